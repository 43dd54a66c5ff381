"""Results as people print them, and the ways in which a table says that a run failed."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.roles.unfinished import UNFINISHED, is_state
from hfs_io.cells import vocabulary, words
from hfs_io.numbers import EITHER_WAY, PLAIN_NUMBER, is_missing, without_grouping
from hfs_io.tables.columns import Column

# As journals and READMEs print a result: 0.85 ± 0.02, 123*, 12.3 (1), **0.9**
_DECORATED = re.compile(r"[*`]*([+-]?\d[\d.,]*(?:[eE][+-]?\d+)?)\s*(?:[*`†‡]+|(?:±|\+/?-|\().*)")
_NO_RESULT = re.compile(r"\D*|>.*")  # a word such as timeout, or a limit that was passed
_FAILURES = UNFINISHED | vocabulary("to, t o, tle, oom, dnf, inf, infeasible, crash, memout")

# A solver that reports a timeout beside a value has still found that value, so only these states are failures.
_BROKEN = vocabulary("error, fail, failed, crash, crashed, killed, oom, memout, infeasible, invalid")
_SUCCESS_FLAGS = vocabulary("found, success, solved, feasible, valid")
_FAILURE_FLAGS = vocabulary("failed, crashed, infeasible")
_YES, _NO = vocabulary("true, yes, 1"), vocabulary("false, no, 0")


def undecorated(cell: Any) -> Any:
    found = _DECORATED.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] if found else cell


def is_printed_result(cell: Any) -> bool:
    """Text that stands for a result, or for a failure."""
    return isinstance(cell, str) and (words(cell) in _FAILURES or cell[:1] == ">" or undecorated(cell) != cell)


def _value(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    number = undecorated(cell)
    if PLAIN_NUMBER.fullmatch(number):
        return float(number)
    if PLAIN_NUMBER.fullmatch(digits := without_grouping(number)) and not EITHER_WAY.fullmatch(number):
        return float(digits)
    return np.nan if _NO_RESULT.fullmatch(cell) else cell


def as_results(values: pd.Series) -> pd.Series:
    """Numbers, with NaN for a failure. Text that is neither stays."""
    if values.dtype.kind in "fiub":
        return values.astype(float).replace([np.inf, -np.inf], np.nan)
    found = values.astype(object).map({cell: _value(cell) for cell in values.dropna().unique()})
    return found.replace([np.inf, -np.inf], np.nan) if found.dtype.kind == "f" else found


def with_results(frame: pd.DataFrame) -> pd.DataFrame:
    """For sorting the columns: one of results may hold more failures than numbers."""
    frame = frame.copy()
    for name, values in frame.select_dtypes(exclude=["number", "datetime", "timedelta", "bool"]).items():
        texts = [cell for cell in values.dropna().astype(object).unique() if isinstance(cell, str)]
        if all(is_missing(cell) or is_printed_result(cell) for cell in texts):
            numbers = as_results(values)
            always_failed = numbers.isna().all() and not all(map(is_missing, texts))
            frame[name] = numbers.where(values.isna(), np.inf) if always_failed else numbers
    return frame


def failures_in(column: Column) -> NDArray[np.bool_]:
    """The rows that a flag such as "feasible", or a status such as "error", marks as failed."""
    name, failing = set(column.name_words) - {"is", "solution"}, frozenset[str]()
    if name and name <= _SUCCESS_FLAGS | _FAILURE_FLAGS:
        if set(map(words, map(str, column.levels))) <= _YES | _NO:
            failing = _NO if name <= _SUCCESS_FLAGS else _YES
    elif "status" in name and not is_state(column):
        failing = _BROKEN
    codes = [code for code, level in enumerate(column.levels) if words(str(level)) in failing] if failing else []
    return np.isin(column.codes, codes)


def marks_failures(column: Column) -> bool:
    return bool(failures_in(column).any())
