"""Check a table of runs whose columns have their roles, and hold what a fit needs of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.blocks import Groups
from analysis.reading.frames import numbers_of, require_filled
from analysis.reading.settings import Given, Settings
from analysis.reading.two_level import TwoLevel
from analysis.roles.mixtures import as_blends, find_mixture
from analysis.roles.schema import BLOCK, FACTOR, Role, named
from designs.factors import AnyFactor, Choice, DesignError, Factor, Floats, check_names
from designs.model import Condition, Mixture, Model
from hfs_io.errors import AnalysisError
from hfs_io.tables.read_log import ReadLog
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
    failed: pd.DataFrame = pd.DataFrame()  # those of the unfinished rows that speak against their settings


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
    open_scales: frozenset[str]  # the numbers that were only named, with no range and so no scale
    failed: pd.DataFrame

    @property
    def summary(self) -> str:
        factors = f"{counted(len(self.factors), 'factor')} ({listed(map(_described, self.factors), MAX_FACTORS)})"
        blocks = f", {counted(len(self.blocks), 'block')} ({self.block})" if self.block else ""
        return f"{counted(len(self.frame), 'run')} of {self.response}, {factors}{blocks}"

    @cached_property
    def bare_model(self) -> Model:
        return Model(self.factors, (), self.mixture, self.conditions)

    @cached_property
    def coded(self) -> Floats:
        return self.bare_model.code(self.frame)

    @cached_property
    def centre(self) -> Floats:
        """Coded. A mixture's is the mean of its blends."""
        centre, parts = np.zeros(len(self.factors)), self.bare_model.parts
        centre[parts] = np.unique(self.coded[:, parts], axis=0).mean(axis=0)
        return centre

    @cached_property
    def blocks(self) -> Groups:
        return Groups(self.frame[self.block].astype(str) if self.block else np.zeros(len(self.frame)))

    @cached_property
    def two_level(self) -> TwoLevel | None:
        return None if self.mixture or self.conditions else TwoLevel.find(self.factors, self.coded, self.blocks)


def _described(factor: AnyFactor) -> str:
    if isinstance(factor, Choice):
        return f"{factor.name} [{listed(factor.levels, 4)}]"
    return f"{factor.name} on a log scale" if factor.log else factor.name


def _block_of(frame: pd.DataFrame, names: Sequence[str]) -> str | None:
    """Several columns, such as the data set and the fold, make one block of each combination."""
    for name in names:
        require_filled(frame, name, frame[name].isna().to_numpy())
    block = " × ".join(names)
    if len(names) > 1:
        frame[block] = frame[names[0]].astype(str).str.cat(frame[list(names[1:])].astype(str), ", ")
    if names and frame[block].nunique() > MAX_BLOCKS:
        raise AnalysisError(f"column {block!r} has more than the limit of {MAX_BLOCKS:,} blocks")
    return block or None


def prepare(read: Reading, response: str) -> Runs:
    frame, log, blocks = read.frame.copy(), read.log, named(read.roles, BLOCK)
    given = named(read.roles, FACTOR) if read.factors is None else read.factors
    frame[response] = numbers_of(frame, response)
    measured = frame[response].notna().to_numpy()
    missing, frame = frame.index[~measured].tolist(), frame[measured].copy()
    if frame[response].nunique() < 2:
        what = "is the same in every run" if len(frame) > 1 else f"has {counted(len(frame), 'value')}"
        raise AnalysisError(f"the response {response!r} {what}: there is nothing to explain")
    if read.factors is None and not given:
        reasons = "; ".join(f"{each.column}: {each.reason}" for each in read.roles if each.column != response)
        raise AnalysisError(f"no column is a factor: name each with --factor. {reasons}")
    if len(given) > MAX_FACTORS:
        raise AnalysisError(f"{len(given)} factors are more than the limit of {MAX_FACTORS}: choose some with --factor")
    try:
        factors, conditions = Settings(frame, log, read.factors is None, read.is_exported).read(given)
        check_names(factors)
    except DesignError as error:
        raise AnalysisError(str(error)) from None
    if mixture := None if conditions else find_mixture(frame, factors):
        factors = as_blends(frame, factors, mixture)
    open_scales = frozenset(each.name for each in factors if isinstance(each, Factor) and each.name in given)
    block = _block_of(frame, blocks)
    return Runs(
        frame,
        response,
        factors,
        missing,
        block,
        mixture,
        conditions,
        read.roles,
        read.unfinished,
        log,
        open_scales,
        read.failed,
    )
