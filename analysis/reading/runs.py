"""Check a table of runs whose columns have their roles, and hold what a fit needs of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.blocks import Groups
from analysis.errors import AnalysisError
from analysis.reading.settings import Given, Settings, fill_dittos, name_of
from analysis.reading.two_level import TwoLevel
from analysis.roles.frames import column_of, numbers_of, require_filled
from analysis.roles.inference import assign_roles
from analysis.roles.mixtures import as_blends, find_mixture
from analysis.roles.schema import BLOCK, FACTOR, Role, Said, named
from analysis.roles.unfinished import note_unfinished, why_unfinished
from designs.factors import AnyFactor, Choice, DesignError, Floats, check_names
from designs.model import Condition, Mixture, Model
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.summaries import summaries
from hfs_io.wording import counted, listed

MAX_FACTORS = 30
MAX_BLOCKS = 2_000


class Reading(NamedTuple):
    """The finished runs of a table, and what each column is."""

    frame: pd.DataFrame
    roles: list[Role]
    factors: Sequence[Given] | None  # None where neither the user nor a plan names them
    unfinished: list[Any]  # the labels of the rows that are gone
    is_exported: bool
    log: ReadLog


@dataclass(frozen=True, eq=False)
class Runs:
    frame: pd.DataFrame  # the rows with a response
    response: str
    factors: tuple[AnyFactor, ...]
    missing: list[Any]  # the labels of the other rows
    block: str | None
    mixture: Mixture | None
    conditions: tuple[Condition, ...]
    roles: list[Role]
    unfinished: list[Any]
    log: ReadLog

    @cached_property
    def bare_model(self) -> Model:
        return Model(self.factors, (), self.mixture, self.conditions)

    @cached_property
    def coded(self) -> Floats:
        return self.bare_model.code(self.frame)

    @cached_property
    def centre(self) -> Floats:
        """Coded. A mixture's is the mean of its blends."""
        centre, parts = np.zeros(len(self.factors)), list(self.mixture.parts if self.mixture else ())
        centre[parts] = np.unique(self.coded[:, parts], axis=0).mean(axis=0)
        return centre

    @cached_property
    def blocks(self) -> Groups:
        return Groups(self.frame[self.block].astype(str) if self.block else np.zeros(len(self.frame)))

    @cached_property
    def two_level(self) -> TwoLevel | None:
        return None if self.mixture or self.conditions else TwoLevel.find(self.factors, self.coded, self.blocks)


def without_summaries(frame: pd.DataFrame, log: ReadLog) -> pd.DataFrame:
    """Such as the row that ``frame.loc["mean"] = frame.mean()`` adds."""
    if frame.index.dtype.kind != "O":
        return frame
    is_own = ~frame.index.duplicated(keep=False)
    labels = [label if own and isinstance(label, str) else "" for label, own in zip(frame.index, is_own, strict=True)]
    found = {
        at: why for at, why, is_sure in summaries(labels, frame.select_dtypes("number").to_numpy(float)) if is_sure
    }
    log.left_out += [LeftOut("row", str(frame.index[at]), why) for at, why in found.items()]
    return frame[~np.isin(np.arange(len(frame)), list(found))]


def read_frame(table: pd.DataFrame, said: Said, factors: Sequence[Given] | None, log: ReadLog) -> Reading:
    if not isinstance(table, pd.DataFrame):
        raise AnalysisError("analysis.analyze takes a DataFrame; for a CSV or xlsx file use calibrate.analyze")
    frame = without_summaries(table.rename(columns=str), log)
    for name in (*said.named, *(frame.columns if factors is None else ())):
        column_of(frame, name)
    reasons = why_unfinished(frame, said.responses[0], said.named)
    unfinished, frame = note_unfinished(frame, reasons, log), frame[reasons == ""].copy()
    frame[said.responses[0]] = numbers_of(frame, said.responses[0])
    roles, is_exported = assign_roles(frame, said)
    return Reading(frame, roles, factors, unfinished, is_exported, log)


def _described(factor: AnyFactor) -> str:
    if isinstance(factor, Choice):
        return f"{factor.name} [{listed(factor.levels, 4)}]"
    return factor.name + " on a log scale" * factor.log


def _block_of(frame: pd.DataFrame, names: Sequence[str]) -> str | None:
    """Several columns, such as the data set and the fold, make one block of each combination."""
    for name in names:
        require_filled(frame, name, frame[name].isna().to_numpy())
    if len(names) > 1:
        frame[" × ".join(names)] = frame[names[0]].astype(str).str.cat(frame[list(names[1:])].astype(str), ", ")
    if names and frame[" × ".join(names)].nunique() > MAX_BLOCKS:
        raise AnalysisError(f"column {' × '.join(names)!r} has more than the limit of {MAX_BLOCKS:,} blocks")
    return " × ".join(names) or None


def prepare(read: Reading, response: str) -> Runs:
    frame, log, blocks = read.frame.copy(), read.log, named(read.roles, BLOCK)
    given = named(read.roles, FACTOR) if read.factors is None else read.factors
    fill_dittos(frame, [] if read.is_exported else [*map(name_of, given), *blocks], log)
    frame[response] = numbers_of(frame, response)
    measured = frame[response].notna().to_numpy()
    missing, frame = frame.index[~measured].tolist(), frame[measured].copy()
    if frame[response].nunique() < 2:
        what = "is the same in every run" if len(frame) else "has no values"
        raise AnalysisError(f"the response {response!r} {what}: there is nothing to explain")
    if read.factors is None and not given:
        reasons = "; ".join(f"{each.column}: {each.reason}" for each in read.roles if each.column != response)
        raise AnalysisError(f"no column is a factor: name each with --factor. {reasons}")
    if len(given) > MAX_FACTORS:
        raise AnalysisError(f"{len(given)} factors are more than the limit of {MAX_FACTORS}: choose some with --factor")
    try:
        guide = frame[response].to_numpy() if read.factors is None else None
        factors, conditions = Settings(frame, log, guide, read.is_exported).read(given)
        check_names(factors)
    except DesignError as error:
        raise AnalysisError(str(error)) from None
    if mixture := None if conditions else find_mixture(frame, factors):
        factors = as_blends(frame, factors, mixture)
    log.summary = (
        f"{counted(len(frame), 'run')} of {response}, "
        f"{counted(len(factors), 'factor')} ({listed(map(_described, factors), MAX_FACTORS)})"
    )
    if block := _block_of(frame, blocks):
        log.summary += f", {counted(frame[block].nunique(), 'block')} ({block})"
    return Runs(frame, response, factors, missing, block, mixture, conditions, read.roles, read.unfinished, log)
