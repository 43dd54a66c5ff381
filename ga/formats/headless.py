"""Rows of times with no header over them, such as "M1: 54 83 15". They get a header that numbers the columns."""

import numpy as np

from ga.formats import vocabulary as named
from hfs_io.cells import Cell, Row, shape, text_of
from hfs_io.numbers import PLAIN_NUMBER, stands_for_number
from hfs_io.tables.sheets import Sheet
from hfs_io.tables.summaries import counts_up

_SURELY_COUNTING = 4  # numbers; fewer times may be 1, 2, 3 by chance


def _are_numbering(cells: list[Cell], least: int) -> bool:
    texts = list(map(text_of, cells))
    if len(texts) < least or texts[0] not in ("0", "1") or not all(map(PLAIN_NUMBER.fullmatch, texts)):
        return False
    return counts_up(np.array(texts, float))


def _is_size(row: Row, times: Row) -> bool:
    """Two numbers, one of which is that of the times in a row."""
    count = str(sum(map(stands_for_number, times.cells)))
    return len(row.filled) == 2 < len(times.filled) and count in map(text_of, row.cells)


def _times(sheet: Sheet) -> list[Row]:
    """The first rows of a block of numbers, each of which may start with a name. Nothing, if the block is ragged."""
    rows = [row for row in sheet.head if sum(map(stands_for_number, row.cells)) > 1]
    if len(rows) > 1 and _is_size(rows[0], rows[1]):
        rows = rows[1:]
    is_block = len(rows) > 1 and all(row.filled == rows[0].filled for row in rows)
    return rows if is_block and all(stands_for_number(rows[0].cells[at]) for at in rows[0].filled[1:]) else []


def _are_named_alike(one: Cell, other: Cell) -> bool:
    return shape(one) == shape(other) or (named.like_stages([one]) and named.like_stages([other]))


def _is_like(row: Row, times: Row) -> bool:
    start = times.filled[0]
    if stands_for_number(times.cells[start]):
        return any(stands_for_number(row.at(at)) for at in times.filled) and not _is_size(row, times)
    return len(row.filled) > 1 and _are_named_alike(row.at(start), times.cells[start])


def with_header(sheet: Sheet, needs_names: bool) -> tuple[Sheet, Row] | None:
    """A copy of the sheet, and the header that it was given."""
    if not (rows := _times(sheet)):
        return None
    first, start = rows[0], rows[0].filled[0]
    labels = [row.cells[start] for row in rows]
    has_names = not stands_for_number(labels[0])
    if has_names:
        # A first row that is named otherwise than the rest is a header of some kind.
        is_times = _are_named_alike(labels[0], labels[1])
    else:
        is_times = not needs_names and not _are_numbering(first.cells[start:], least=2)
    if not is_times:
        return None
    columns = first.filled[has_names or _are_numbering(labels, _SURELY_COUNTING) :]
    numbers = {at: str(number) for number, at in enumerate(columns, 1)}
    above = [row for row in sheet.rows() if row.line < first.line]
    # The first rows of times may have gaps or slips.
    while above and _is_like(above[-1], first):
        above.pop()
    below = sheet.rows()[len(above) :]
    header = Row(below[0].line, [numbers.get(at, "") for at in range(len(first.cells))])
    if has_names:
        below = [Row(line, [_without_colon(cell) for cell in cells]) for line, cells in below]
    return sheet.with_rows([*above, header, *below]), header


def _without_colon(cell: Cell) -> Cell:
    return cell.removesuffix(":") if isinstance(cell, str) else cell
