"""Check a table of runs, and refuse one that cannot support the model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import AnalysisError
from designs.factors import AnyFactor, Choice, DesignError, Factor, Floats, check_names

MAX_FACTORS = 30
MAX_BLOCKS = 2_000
BOOKKEEPING = {"run", "point", "order", "run order", "run_order", "runorder", "stdorder", "std order", "std_order"}


class Runs(NamedTuple):
    frame: pd.DataFrame  # the rows with a response
    factors: tuple[AnyFactor, ...]
    missing: list[Any]  # the labels of the others


def describe_rows(frame: pd.DataFrame, labels: Sequence[Any]) -> str:
    more = f" and {len(labels) - 20} more" if len(labels) > 20 else ""
    return f"{frame.index.name or 'row'} {', '.join(map(str, labels[:20]))}{more}"


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    count = list(frame.columns).count(name)
    if count != 1:
        columns = ", ".join(map(str, frame.columns))
        raise AnalysisError(f"the table has {count or 'no'} columns named {name!r}; its columns are {columns}")
    return frame[name]


def _numbers(frame: pd.DataFrame, name: str) -> pd.Series:
    column = _column(frame, name).replace(r"^\s*$", np.nan, regex=True)
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    bad = (column.notna() & ~(numbers.abs() < 1e150)).to_numpy()
    if bad.any():
        rows = describe_rows(frame, list(frame.index[bad]))
        raise AnalysisError(f"column {name!r} holds {column[bad].iloc[0]!r}, not a finite number, in {rows}")
    return numbers


def _complete(frame: pd.DataFrame, name: str) -> None:
    if (empty := _column(frame, name).isna().to_numpy()).any():
        rows = describe_rows(frame, list(frame.index[empty]))
        raise AnalysisError(f"column {name!r} is empty in {rows}: fill it in, or delete the run")


def _factor(frame: pd.DataFrame, given: AnyFactor | str) -> AnyFactor:
    name = given.name if isinstance(given, Factor | Choice) else given
    if not isinstance(given, Choice):
        frame[name] = _numbers(frame, name)
    _complete(frame, name)
    if frame[name].nunique() == 1:
        raise AnalysisError(f"factor {name!r} has the same value in every run: leave it out")
    if isinstance(given, Factor) and given.log and frame[name].min() <= 0:
        raise AnalysisError(f"the log factor {name!r} holds {frame[name].min():g}: it must be above 0")
    if isinstance(given, Choice):
        given.code(frame[name])
    return given if isinstance(given, Factor | Choice) else Factor(name, frame[name].min(), frame[name].max())


def prepare(table: pd.DataFrame, response: str, factors: Sequence[AnyFactor | str] | None, block: str | None) -> Runs:
    if not isinstance(table, pd.DataFrame):
        raise AnalysisError("analysis.analyze takes a DataFrame; for a CSV or xlsx file use calibrate.analyze")
    frame = table.rename(columns=str)
    frame[response] = _numbers(frame, response)
    measured = frame[response].notna().to_numpy()
    missing, frame = frame.index[~measured].tolist(), frame[measured].copy()
    if frame[response].nunique() < 2:
        what = "is the same in every run" if len(frame) else "has no values"
        raise AnalysisError(f"the response {response!r} {what}: there is nothing to explain")
    if factors is None:
        factors = [name for name in frame.columns if name not in (response, block) and name.lower() not in BOOKKEEPING]
    if len(factors) > MAX_FACTORS:
        raise AnalysisError(f"{len(factors)} factors are more than the limit of {MAX_FACTORS}")
    try:
        checked = tuple(_factor(frame, factor) for factor in factors)
        check_names(checked)
    except DesignError as error:
        raise AnalysisError(str(error)) from None
    roles = [response, block, *(factor.name for factor in checked)]
    if repeated := [name for name in roles if name is not None and roles.count(name) > 1]:
        raise AnalysisError(f"column {repeated[0]!r} can be only one of response, block and factor")
    if block is not None:
        _complete(frame, block)
        if frame[block].nunique() > MAX_BLOCKS:
            raise AnalysisError(f"column {block!r} has more than the limit of {MAX_BLOCKS:,} blocks")
    return Runs(frame, checked, missing)


def check_estimable(matrix: Floats, names: Sequence[str]) -> None:
    """Refuse too few runs, and terms that are combinations of earlier ones."""
    runs, terms = matrix.shape
    if len(set(names)) < terms:
        raise AnalysisError(f"two terms would both be named {max(names, key=names.count)!r}: rename that column")
    unit = matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    kept: list[int] = []
    aliases, basis = [], np.zeros((runs, 0))
    for column in range(terms):
        rest = unit[:, column]
        for _ in range(2):  # a second pass removes what rounding left of the first
            rest = rest - basis @ (basis.T @ rest)
        if (length := np.linalg.norm(rest)) > 1e-10:
            kept.append(column)
            basis = np.column_stack([basis, rest / length])
        else:
            weights = np.linalg.lstsq(unit[:, kept], unit[:, column])[0]
            partners = [names[at] for at, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-7]
            aliases.append(f"{names[column]} with {', '.join(partners[:6]) or 'zero'}")
    faults = []
    if runs <= terms:
        faults.append(f"too few runs: {runs} runs for {terms} terms, which need at least {terms + 1}")
    if aliases:
        faults.append(f"the design cannot tell these aliased terms apart: {'; '.join(aliases[:30])}")
    if faults:
        raise AnalysisError(f"{'; and '.join(faults)}. Add runs at other settings, or fit a smaller model")
