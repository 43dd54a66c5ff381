"""The signs that a column was set or measured, and those that its values show by themselves."""

import re
from typing import NamedTuple

import numpy as np
from scipy import stats

from analysis.roles import scales
from hfs_io.tables.columns import FEW_LEVELS, Column


class Heuristic(NamedTuple):
    weight: int  # above 0 for a setting, and below for a measurement
    reason: str


REPEATS = Heuristic(1, "it repeats its levels")
BALANCED = Heuristic(2, "its levels are balanced, as planned ones are")
PICKED = Heuristic(1, "its levels are about equally common")
SHARED = Heuristic(3, "the same values were run on every block or repeat")
CHOSEN = Heuristic(2, "its values are spaced as chosen ones are")
NAMED = Heuristic(2, "it has a few named levels")
DRAWN = Heuristic(2, "its values are spread evenly, as drawn ones are")
SCATTERED = Heuristic(-1, "its values are scattered, as measured ones are")
GAPS = Heuristic(-2, "it has gaps")
MISSING_ALIKE = Heuristic(-4, "it is missing just where the response is")
NAMED_ALIKE = Heuristic(-2, "it is named like the response")
TRACKS = Heuristic(-3, "it rises and falls with the response")
IN_ORDER = Heuristic(-3, "it follows the order of the rows")
TWO_WAYS = Heuristic(-1, "it may follow from other columns, or they from it")
OBSERVED = Heuristic(1, "no column looks chosen, and they move together")
INDEPENDENT = Heuristic(2, "it is independent of the other settings")
MATTERS = Heuristic(2, "the response depends on it")
IN_STEP = Heuristic(-1, "it moves with other settings")
FOLLOWS = Heuristic(-3, "it follows from the settings")
COMPUTED = Heuristic(-5, "it follows from the settings")
UNPLANNED = Heuristic(-4, "it varies in a design that is complete without it")
UNLIKE = Heuristic(-2, "it has no levels, as the settings have")
AMONG = Heuristic(2, "it stands among the settings")
APART = Heuristic(-3, "it stands among the results")

_SLIP = 0.01  # of a design's rows, which may be lost or mistyped
_EXACT = 0.001  # the chance of blocks that are so much alike


def imbalance(column: Column) -> float:
    """The share of rows that would have to move for the counts to mirror each other."""
    counts = np.sort(column.counts) if column.is_category else column.counts
    return float(abs(counts - counts[::-1]).sum() / 4 / counts.sum())


def is_balanced(column: Column) -> bool:
    """Equally common, or mirrored as the three or five levels of a response-surface design are."""
    counts = column.counts
    is_even = counts.min() > 1 and np.ptp(counts) <= max(1, counts.mean() / 10)
    return column.has_levels and bool(is_even or imbalance(column) <= _SLIP * (len(column) <= FEW_LEVELS))


def stems(column: Column) -> set[str]:
    return {re.sub(r"\d+$", "", word) for word in column.name_words} - {""}


def _spacing(column: Column, is_planned: bool) -> Heuristic:
    if column.is_category:
        return NAMED
    levels = column.amounts[np.isfinite(column.amounts)]
    # Rounding spaces a measurement evenly too, but leaves its middle values the most common.
    is_uneven = not is_planned and column.counts.max() > 1
    is_regular = scales.is_regular(levels) and (column.has_levels or not is_uneven)
    if len(levels) > 1 and not (is_uneven and scales.is_dense(levels)) and (is_regular or scales.is_round(levels)):
        return CHOSEN
    return DRAWN if scales.is_flat(column.numbers[np.isfinite(column.numbers)]) else SCATTERED


def is_shared(column: Column, label: Column) -> bool:
    """Whether every block, or every seed, has the same values of it, far more exactly than chance would give."""
    cells = len(column) * len(label)
    if not column.has_levels or not 4 <= cells <= 2 * len(column.codes):
        return False
    rows = column.filled & label.filled
    counts = np.bincount(column.codes[rows] * len(label) + label.codes[rows], minlength=cells).reshape(len(column), -1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)).clip(1) / max(1, counts.sum())
    df = (len(column) - 1) * (len(label) - 1)
    return bool(stats.chi2.cdf(np.sum((counts - expected) ** 2 / expected), df) < _EXACT and counts.sum() > 11)


def own_heuristics(column: Column) -> list[Heuristic]:
    """What a column's values show by themselves."""
    is_planned, is_even = is_balanced(column), stats.chisquare(column.counts).pvalue > 0.05
    spacing = _spacing(column, is_planned)
    if spacing is SCATTERED and len(column) > scales.MOST_LISTED:  # such as one measurement for each group of rows
        return [spacing]
    if column.counts_from_one and len(column) == 2 and not (is_planned or is_even):  # a flag has no spacing
        return [REPEATS]
    counts = [BALANCED] if is_planned else [PICKED] if is_even and column.counts.mean() >= 4 else []
    return [REPEATS, *counts, spacing] if column.has_levels else [*counts, spacing]
