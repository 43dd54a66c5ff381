"""Columns that are worked out from others: copies in other units, ranks, products, and repeats behind a mean."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.roles.heuristics import BALANCED, own_heuristics
from analysis.roles.mixtures import parts_among
from analysis.roles.scales import is_round
from hfs_io.cells import key
from hfs_io.tables.columns import Column, count_cells

_BY_CHANCE = 5  # with more levels than this, numbers are one column's copy only if they keep its order
_RESCALED = 0.9995  # a correlation that only rounding keeps from 1
_MOST_REPEATS = 50


def _pattern(column: Column) -> bytes:
    """The same for two columns if each is a function of the other."""
    codes = column.codes
    if column.is_category or len(column) <= _BY_CHANCE:
        return pd.factorize(codes)[0].tobytes()  # type: ignore[no-any-return]
    return min(codes.tobytes(), np.where(codes < 0, -1, len(column) - 1 - codes).tobytes())


def _is_coded(column: Column, group: Sequence[Column]) -> bool:
    """1, 2, 3 may as well be the setting, and a column of long numbers follow from it."""
    if column.is_category:
        return False
    has_natural = any(each is not column and (each.is_category or is_round(each.amounts)) for each in group)
    return bool(column.amounts[0] == -column.amounts[-1] or (column.counts_from_one and has_natural))


def _rank_as_original(column: Column, group: Sequence[Column], is_swept: bool) -> tuple[int, ...]:
    is_weighed = is_swept or any(each.is_category for each in group)
    weight = sum(each.weight for each in own_heuristics(column)) if is_weighed else 0
    return _is_coded(column, group) and not is_swept, -weight, column.is_category, not column.counts_from_one


def copies(columns: Sequence[Column]) -> Iterator[tuple[Column, Column]]:
    """Each copy with its original: the one in natural units, whose values look the most chosen."""
    alike: dict[bytes, list[Column]] = {}
    for column in columns:
        alike.setdefault(_pattern(column), []).append(column)
    for group in alike.values():
        if len(group) > 1 and not (len(group) == 2 and parts_among(np.column_stack([each.numbers for each in group]))):
            is_swept = not group[0].has_levels
            first, *others = sorted(group, key=lambda each: _rank_as_original(each, group, is_swept))
            yield from ((each, first) for each in others if not is_swept or _is_rescaled(each, first))


def _is_rescaled(one: Column, other: Column) -> bool:
    """Without repeats, two columns may keep the same order and yet differ, as two series that both grow do."""
    if one.is_category or other.is_category:
        return True
    rows = np.isfinite(one.numbers) & np.isfinite(other.numbers)
    pair = [one.numbers[rows], other.numbers[rows]]
    logs = [np.log(each) if each.min() > 0 else each for each in pair]
    return bool(abs(np.atleast_2d(np.corrcoef([pair[0], logs[0], pair[1], logs[1]]))[:2, 2:]).max() > _RESCALED)


def ranks_alike(column: Column, response: Column) -> bool:
    """A rank or a percentage of the response puts the runs in the same order. So may the only setting of a sweep."""
    return len(column) > _BY_CHANCE and not column.is_category and _pattern(column) == _pattern(response)


def repeats_behind(mean: Column, columns: Sequence[Column]) -> list[Column]:
    """Neighbouring columns whose mean or sum is another, to within its rounding."""
    rows = np.flatnonzero(np.isfinite(mean.numbers))[:200]
    columns = [each for each in columns if not each.is_category and BALANCED not in own_heuristics(each)]
    values, target = np.array([each.numbers[rows] for each in columns]), mean.numbers[rows]
    for first in range(len(columns)):
        sums = np.nancumsum(values[first : first + _MOST_REPEATS], axis=0)
        counts = np.cumsum(np.isfinite(values[first : first + _MOST_REPEATS]), axis=0).clip(1)
        for joined, slack in ((sums / counts, 0.05), (sums, 0.0)):
            is_it = abs(joined - target).max(axis=1) <= (slack + 1e-9) * target.std()
            group = columns[first : first + 1 + int(is_it.argmax())]
            # Repeats agree with each other. Independent settings that add up to the response do not.
            if len(group) > 1 and np.nanstd(values[first : first + len(group)], axis=0).mean() < target.std() / 2:
                return group
    return []


def names_product(column: Column, others: Sequence[Column]) -> bool:
    """AB or A*B beside A and B. By its values alone it could as well be one more factor of a fraction."""
    name = re.sub(r"[\s*×:·]", "", key(column.name))
    named = [each for each in others if each is not column and key(each.name).replace(" ", "") in name]
    for group in itertools.chain.from_iterable(itertools.permutations(named[:6], size) for size in (2, 3, 4)):
        if name in (sign.join(key(each.name).replace(" ", "") for each in group) for sign in ("", "x", ".")):
            return count_cells([*group, column]) == count_cells(group)
    return False
