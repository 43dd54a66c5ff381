"""The header that pandas writes for columns with several levels, as in a pivot table.

          cost  cost  time  time
algorithm GA    SA    GA    SA       a row for each level, after the level's name
instance                             and one for the names of the index
ta001     3153  3045  4.3   6.3
"""

from hfs_io.cells import Cell, Row, text_of
from hfs_io.numbers import is_number
from hfs_io.tables.sheets import Sheet

_LEVELS = (2, 3)


def _has_index_names(head: list[Row], at: int) -> bool:
    """Further down, a row with only its first cell would be a heading, and so would this one."""
    if len(head) <= at + 1 or head[0].at(0) != "":
        return False
    width = len(head[at].filled)
    is_first = head[at].filled == list(range(width)) and not any(map(is_number, head[at].cells))
    are_levels = all(row.at(width) != "" and len(row.filled) > 1 for row in head[1:at]) and head[0].at(width) != ""
    return is_first and are_levels and all(row.filled[-1] >= width for row in head[at + 1 :])


def _spread(row: Row, places: range) -> list[str]:
    """A workbook has a merged cell where text repeats the name."""
    names: list[str] = []
    for at in places:
        names.append(text_of(row.at(at)) or names[-1])
    return names


def with_one_header(sheet: Sheet) -> Sheet:
    """A level that has one value becomes the title. Any other sheet stays as it is."""
    count = next((each for each in _LEVELS if _has_index_names(sheet.head, each)), None)
    if count is None or sheet.frame is not None:
        return sheet
    *upper, index = sheet.head[: count + 1]
    names: list[Cell] = [index.cells[at] for at in index.filled]
    places = range(len(names), upper[-1].filled[-1] + 1)
    levels = [_spread(row, places) for row in upper]
    varying = [level for level in levels if len(set(level)) > 1] or levels
    title = " ".join(level[0] for level in levels if level not in varying)
    if varying == levels[-1:] and all(map(is_number, levels[-1])):  # a two-way grid
        names[-1] = f"{text_of(names[-1])}\\{text_of(upper[-1].at(len(names) - 1))}"
    header = Row(index.line, [*names, *map(" ".join, zip(*varying, strict=True))])
    folded = [Row(upper[0].line, [title]), header] if title else [header]
    return sheet.with_rows([*folded, *sheet.rows()[count + 1 :]])
