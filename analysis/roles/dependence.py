"""How far some columns explain another, by a quadratic in their ranks."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from analysis.blocks import Groups
from designs.factors import Floats
from hfs_io.tables.columns import MOST_LEVELS, Column, cells_of

_MOST_ROWS = 600  # they show any dependence that is strong enough to count, and bound the time
_LEAST_DF = 8  # with fewer runs left over, finding no dependence shows nothing
_MOST_TERMS = 60


class Explained(NamedTuple):
    share: float  # an adjusted R²
    p: float  # NaN where the rows are too few to tell


_UNKNOWN = Explained(0.0, np.nan)


def _variables(column: Column, rows: np.ndarray) -> Floats:
    """Centred, with 0 for a gap."""
    codes = column.codes[rows]
    if column.is_category:
        found = (codes[:, None] == np.unique(codes)[1:MOST_LEVELS]).astype(float)
    else:
        found = np.where(codes < 0, np.nan, stats.rankdata(codes) / len(codes))[:, None]
    return np.nan_to_num(found - np.nansum(found, axis=0) / max(1, np.count_nonzero(~np.isnan(found[:, :1]))))


def _terms(columns: Sequence[Column], rows: np.ndarray, room: float) -> Floats:
    """Straight lines, and then squares and products while there is room."""
    each = [_variables(column, rows) for column in columns]
    terms = [np.zeros((len(rows), 0)), *each]
    squares = [one**2 for one, column in zip(each, columns, strict=True) if len(column) > 2 and not column.is_category]
    room -= sum(one.shape[1] for one in each)
    if len(squares) <= room:
        terms, room = terms + squares, min(room - len(squares), _MOST_TERMS)
        pairs = list(itertools.combinations(each, 2))
        if sum(one.shape[1] * other.shape[1] for one, other in pairs) <= room:
            terms += [(one[:, :, None] * other[:, None]).reshape(len(rows), -1) for one, other in pairs]
    return np.hstack(terms)


def _left_over(target: Floats, terms: Floats, groups: Groups) -> tuple[float, int]:
    target, terms = groups.within(target), groups.within(terms)
    weights, _, rank, _ = np.linalg.lstsq(terms, target, rcond=1e-8)
    return float(np.sum((target - terms @ weights) ** 2)), len(target) - int(rank) - len(groups)


def _sample(rows: np.ndarray, block: Column | None) -> np.ndarray:
    """Whole blocks, so that each still has runs to compare."""
    random = np.random.default_rng(0)
    rows = random.permutation(rows) if len(rows) > _MOST_ROWS else rows
    if block is not None and len(block) > _MOST_ROWS / 10:
        rows = rows[np.argsort(block.codes[rows], kind="stable")]
    return rows[:_MOST_ROWS]


def _compare(target: Floats, before: tuple[float, int], after: tuple[float, int]) -> Explained:
    (total, total_df), (rest, df) = before, after
    if df < 2 or total_df <= df or total <= 1e-12 * np.sum(target**2):
        return _UNKNOWN
    f = max(total - rest, 0) / (total_df - df) / max(rest / df, 1e-14 * total)
    return Explained(1 - rest / df / (total / total_df), float(stats.f.sf(f, total_df - df, df)))


def follows(column: Column, settings: Sequence[Column], block: Column | None) -> Explained:
    """How far a column follows from the settings and the block. Repeats of a run count once."""
    rows = _sample(np.flatnonzero(column.filled), block)
    rows = rows[np.unique(cells_of([column, *settings, *filter(None, [block])], rows), return_index=True)[1]]
    target, together = _variables(column, rows), Groups(np.zeros(len(rows)))
    groups = Groups(block.codes[rows]) if block else together
    terms = _terms(settings, rows, (len(rows) - len(groups)) * 0.6)
    return _compare(target, _left_over(target, terms[:, :0], together), _left_over(target, terms, groups))


def adds(column: Column, response: Column, settings: Sequence[Column], block: Column | None) -> Explained:
    """How much a column explains of what the settings and the block leave of the response."""
    rows = _sample(np.flatnonzero(np.isfinite(response.numbers) & column.filled), block)
    if len(rows) < 3:
        return _UNKNOWN
    target, groups = _variables(response, rows), Groups(block.codes[rows] if block else np.zeros(len(rows)))
    terms = _terms(settings, rows, (len(rows) - len(groups)) * 0.5)
    more = np.hstack([terms, _terms([column], rows, len(rows) / 3)])
    after = _left_over(target, more, groups)
    found = _compare(target, _left_over(target, terms, groups), after)
    return found if after[1] >= _LEAST_DF or found.p < 0.01 else _UNKNOWN


def rank_correlation(one: Column, other: Column) -> float:
    rows = _sample(np.flatnonzero(np.isfinite(one.numbers) & np.isfinite(other.numbers)), None)
    ranks = [stats.rankdata(each.numbers[rows]) for each in (one, other)]
    return float(np.corrcoef(ranks)[0, 1]) if len(rows) > 2 and all(map(np.ptp, ranks)) else 0.0
