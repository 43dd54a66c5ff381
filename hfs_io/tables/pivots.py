"""Undo the stacked header that pandas writes for columns with several levels, as in a pivot table.

          cost  cost  time  time     a level with no name says what is measured
algorithm GA    SA    GA    SA       a level with a name was a column, and becomes one again
instance                             the names of the index
ta001     3153  3045  4.3   6.3
"""

from collections import defaultdict

from hfs_io.cells import Cell, Row, text_of
from hfs_io.numbers import is_number
from hfs_io.tables.sheets import Sheet

_LEVELS = (2, 3, 4)
_MARGINS = "All"  # pandas' name for the totals


def _has_index_names(head: list[Row], at: int) -> bool:
    """Further down, a row with only its first cell would be a heading, and so would this one."""
    if len(head) <= at + 1 or any(map(is_number, head[at].cells)):
        return False
    width, upper = len(head[at].filled), head[:at]
    are_named = [row.at(width - 1) != "" for row in upper]
    are_levels = all(row.at(width) != "" and row.filled[0] >= width - 1 for row in upper)
    is_index = head[at].filled == list(range(width)) and all(row.filled[-1] >= width for row in head[at + 1 :])
    return is_index and are_levels and are_named == sorted(are_named)


def _label(levels: list[Row], column: int) -> tuple[Cell, ...]:
    """A workbook has a merged cell where text repeats the name."""
    return tuple(next(row.at(at) for at in range(column, 0, -1) if row.at(at) != "") for row in levels)


def unstacked(sheet: Sheet, response: str) -> Sheet:
    """With one header. ``response`` names the values if nothing else does. Any other sheet stays as it is."""
    count = next((each for each in _LEVELS if _has_index_names(sheet.head, each)), None)
    if count is None or sheet.frame is not None:
        return sheet
    *upper, index = sheet.head[: count + 1]
    width = len(index.filled)
    named, unnamed = ([row for row in upper if (row.at(width - 1) != "") == wanted] for wanted in (True, False))
    places: dict[tuple[Cell, ...], dict[str, int]] = defaultdict(dict)
    for at in range(width, max(row.filled[-1] for row in upper) + 1):
        if _MARGINS not in (label := _label(named, at)):
            places[label][" ".join(map(text_of, _label(unnamed, at))) or response] = at
    measures = list(dict.fromkeys(name for each in places.values() for name in each))
    rows = [Row(index.line, [*index.cells[:width], *(row.at(width - 1) for row in named), *measures])]
    side = index.cells[:width]
    for row in sheet.rows()[count + 1 :]:
        side = [side[at] if row.at(at) == "" else row.at(at) for at in range(width)]
        for label, own in places.items() if row.at(0) != _MARGINS else ():
            rows.append(
                Row(row.line, [*side, *label, *(row.at(own[name]) if name in own else "" for name in measures)])
            )
    return sheet.with_rows(rows)
