"""From the columns that were set to factors: their scales, their levels, and what their gaps mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading.frames import column_of, numbers_of, require_filled
from analysis.roles import gaps
from analysis.roles.scales import MOST_LISTED, is_logarithmic
from designs.factors import AnyFactor, Choice, Factor
from designs.model import Condition
from hfs_io.cells import key
from hfs_io.errors import AnalysisError
from hfs_io.shell import quoted
from hfs_io.tables.columns import NONE, Column
from hfs_io.tables.read_log import ReadLog
from hfs_io.wording import listed

Given = AnyFactor | str
_DECADES = 50  # a ratio between levels, beyond which a plain scale would crowd the small ones at 0


def name_of(given: Given) -> str:
    return given.name if isinstance(given, Factor | Choice) else given


def as_curve(given: Given) -> Given:
    """Three or more listed numbers as the range that they span, so that a peak between them can be found."""
    if not isinstance(given, Choice) or given.ordered:
        return given
    if len(given.levels) < 3 or {*map(type, given.levels)} - {int, float}:
        return given
    return Factor(given.name, min(given.levels), max(given.levels), log=is_logarithmic(np.array(given.levels, float)))


def _check_range(factor: Factor, low: float, high: float) -> None:
    if factor.log and low <= 0:
        raise AnalysisError(f"the log factor {factor.name!r} holds {low:g}: it must be above 0")
    is_coded = low == -high and 1 <= high <= 3 and not factor.low < 0 < factor.high
    if is_coded or high <= factor.low or low >= factor.high:
        advice = "the table seems to be in coded units, so give" if is_coded else "correct the range, or give"
        raise AnalysisError(
            f"{factor.name} is to run from {factor.low:g} to {factor.high:g}, but the runs are from {low:g} to "
            f"{high:g}: {advice} the name alone, as in --factor {quoted(factor.name)}"
        )


def _none_among(levels: Sequence[Any]) -> list[Any]:
    return [level for level in levels if str(level).casefold() in NONE]


@dataclass
class Settings:
    """Rewrites the factors' columns of ``frame`` as it goes. Scales are plain, unless it ``chooses_scales``."""

    frame: pd.DataFrame
    log: ReadLog
    chooses_scales: bool
    is_exported: bool

    def _category(self, column: Column, given: Given, applies: np.ndarray) -> Choice:
        name = column.name
        if isinstance(given, Choice):
            spelled = {key(str(level)): level for level in given.levels}
            codes, found = pd.factorize(self.frame[name])
            values = [each if each in given.levels else spelled.get(key(str(each)), each) for each in found]
            levels, gap = list(given.levels), _none_among(given.levels)
        else:
            codes, gap = column.codes, _none_among(column.words) or ["None"]
            values = column.levels if column.words else [each if each % 1 else int(each) for each in column.amounts]
            levels = [values[at] for at in np.unique(codes[applies & column.filled])]
            gap = gap if gaps.is_gap_a_level(column, self.is_exported) else []
        if (empty := (codes < 0) & applies).any():
            require_filled(self.frame, name, empty & (not gap))
            levels += [each for each in gap[:1] if each not in levels]
            if not isinstance(given, Choice):
                self.log.note(f"The empty cells of {name} were read as the level {gap[0]}.")
        chosen = np.fromiter([*values, gap[0] if gap else None], object)[codes]
        self.frame[name] = pd.Series(np.where(applies, chosen, np.nan), self.frame.index, object)
        if len(levels) < 2:
            raise AnalysisError(f"factor {name!r} has the same value in every run: leave it out")
        choice = given if isinstance(given, Choice) else Choice(name, levels)
        choice.code(chosen[applies])
        return choice

    def _number(self, given: Factor | str, applies: np.ndarray) -> AnyFactor:
        name = name_of(given)
        self.frame[name] = self.frame[name].where(applies)
        self.frame[name] = numbers_of(self.frame, name)
        require_filled(self.frame, name, self.frame[name].isna().to_numpy() & applies)
        values = self.frame[name].to_numpy()[applies]
        low, high = values.min(), values.max()
        if isinstance(given, Factor) and low < high:
            _check_range(given, low, high)
            return given
        levels = np.unique(values)
        is_crowded = low == 0 and len(levels) <= MOST_LISTED and high > _DECADES * levels[:2].max()
        if self.chooses_scales and is_crowded and is_logarithmic(levels[1:]):
            self.log.note(f"The levels of {name} are 0 and then spaced by ratios, so they are fitted in their order.")
            return Choice(name, levels.tolist(), ordered=True)
        if self.chooses_scales:
            return Factor(name, low, high, log=is_logarithmic(values))
        if is_logarithmic(values):
            on_logs = quoted(f"{name}={low:g}:{high:g}:log")
            self.log.note(f"The levels of {name} are spaced by ratios: try --factor {on_logs}.")
        return Factor(name, low, high)

    def _factor(self, column: Column, given: Given, is_conditional: bool, is_parent: bool) -> AnyFactor:
        applies = column.applies if is_conditional else np.ones(len(column.codes), bool)
        if len(np.unique(column.codes[applies])) < 2 and column.filled.any():
            raise AnalysisError(f"factor {column.name!r} has the same value in every run: leave it out")
        if is_conditional:
            has_words = not column.is_numeric or (column.is_category and column.applies.sum() == column.filled.sum())
        else:
            has_words = column.is_category or gaps.is_gap_a_level(column, self.is_exported)
        if is_parent and isinstance(given, Choice):
            given = Choice(given.name, given.levels)  # with no order
        if isinstance(given, Choice) or is_parent or (has_words and isinstance(given, str)):
            return self._category(column, given, applies)
        return self._number(given, applies)

    def read(self, given: Sequence[Given]) -> tuple[tuple[AnyFactor, ...], tuple[Condition, ...]]:
        columns = [Column(name_of(each), column_of(self.frame, name_of(each))) for each in given]
        parents = {
            at: parent
            for at, (column, each) in enumerate(zip(columns, given, strict=True))
            if not (isinstance(each, Choice) and _none_among(each.levels))
            and (parent := gaps.parent_of(column, columns))
        }
        factors = tuple(
            self._factor(column, given[at], at in parents, column in parents.values())
            for at, column in enumerate(columns)
        )
        conditions = []
        for child, parent in parents.items():
            factor = factors[columns.index(parent)]
            under = list(dict.fromkeys(self.frame[parent.name][columns[child].applies]))
            conditions.append(Condition(child, columns.index(parent), tuple(sorted(map(int, factor.code(under))))))
            self.log.note(
                f"{columns[child].name} applies only where {parent.name} is {listed(under)}, and is fitted there."
            )
        return factors, tuple(conditions)
