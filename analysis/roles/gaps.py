"""What the gaps in a setting's column mean: it does not apply, or it is None."""

from collections.abc import Sequence

import numpy as np

from hfs_io.tables.columns import MOST_LEVELS, Column


def parent_of(child: Column, others: Sequence[Column]) -> Column | None:
    """The column under some of whose levels the child is always empty, and under whose others never."""
    if np.count_nonzero(~child.applies) < 2:
        return None
    for column in sorted(others, key=lambda each: (not each.filled.all(), not each.is_category, len(each))):
        if column is not child and column.has_levels and len(column) <= MOST_LEVELS:
            under = np.unique(column.codes[child.applies])
            is_under_some = 0 < len(under) < len(column) and under[0] >= 0
            if is_under_some and not np.isin(column.codes[~child.applies], under).any():
                return column
    return None


def is_gap_a_level(column: Column, is_exported: bool) -> bool:
    """pandas writes None as an empty cell. A level is about as common as the others, and a forgotten cell is rare."""
    gaps = np.count_nonzero(~column.filled)
    if not gaps or not 0 < len(column) < MOST_LEVELS or not column.has_levels:
        return False
    counts = np.append(column.counts, gaps)
    return is_exported or bool(gaps > 1 and counts.max() <= (2 if column.words else 1.25) * counts.min())
