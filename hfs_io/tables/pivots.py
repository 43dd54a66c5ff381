"""Undo the stacked header that pandas writes for columns with several levels, as in a pivot table.

          cost  cost  time  time     a level with no name says what is measured
algorithm GA    SA    GA    SA       a level with a name was a column, and becomes one again
instance                             the names of the index
ta001     3153  3045  4.3   6.3
"""

import itertools
from collections import defaultdict

from hfs_io.cells import Cell, Row, text_of
from hfs_io.numbers import is_number
from hfs_io.tables.sheets import Sheet

_LEVELS = (2, 3, 4)
_TITLE_CELLS = 2  # at most, as in "Date, 2024-03-01"
_MARGINS = "All"  # pandas' name for the totals


def _has_index_names(head: list[Row], at: int) -> bool:
    """Between the runs, a row with only its first cell would be a heading, and so would this one."""
    if len(head) <= at + 1 or any(map(is_number, head[at].cells)):
        return False
    width, upper = len(head[at].filled), head[:at]
    are_named = [row.at(width - 1) != "" for row in upper]
    are_levels = all(row.at(width) != "" and row.filled[0] >= width - 1 for row in upper)
    has_values = [row.filled[-1] >= width for row in head[at + 1 :]]
    is_index = head[at].filled == list(range(width)) and has_values[0] and has_values == sorted(has_values)[::-1]
    # Unlike a plain header over a first run, the outer level has one name for several columns.
    is_stacked = len(set(head[0].cells[width:]) - {""}) < max(row.filled[-1] for row in upper) + 1 - width
    return is_index and are_levels and are_named == sorted(are_named) and (is_stacked or not any(are_named))


def _label(levels: list[Row], column: int) -> tuple[Cell, ...]:
    """A workbook has a merged cell where text repeats the name."""
    return tuple(next(row.at(at) for at in range(column, 0, -1) if row.at(at) != "") for row in levels)


def unstacked(sheet: Sheet, response: str) -> Sheet:
    """With one header. ``response`` names the values if nothing else does. Any other sheet stays as it is."""
    titles = list(itertools.takewhile(lambda row: row.at(0) != "" and len(row.filled) <= _TITLE_CELLS, sheet.head))
    head = sheet.head[len(titles) :]
    count = next((each for each in _LEVELS if _has_index_names(head, each)), None)
    if count is None or sheet.frame is not None:
        return sheet
    *upper, index = head[: count + 1]
    width = len(index.filled)
    named, unnamed = ([row for row in upper if (row.at(width - 1) != "") == wanted] for wanted in (True, False))
    places: dict[tuple[Cell, ...], dict[str, int]] = defaultdict(dict)
    for at in range(width, max(row.filled[-1] for row in upper) + 1):
        if _MARGINS not in (label := _label(named, at)):
            places[label][" ".join(map(text_of, _label(unnamed, at))) or response] = at
    measures = list(dict.fromkeys(name for each in places.values() for name in each))
    rows = [*titles, Row(index.line, [*index.cells[:width], *(row.at(width - 1) for row in named), *measures])]
    side = index.cells[:width]
    for row in sheet.rows()[len(titles) + count + 1 :]:
        if row.filled[-1] < width:  # a note under the table
            rows.append(row)
            continue
        side = [side[at] if row.at(at) == "" else row.at(at) for at in range(width)]
        for label, own in places.items() if row.at(0) != _MARGINS else ():
            values = [row.at(own[name]) if name in own else "" for name in measures]
            rows.append(Row(row.line, [*side, *label, *values]))
    return sheet.with_rows(rows)
