"""A two-way grid: one setting down the side, one across the top, and the results in the cells."""

import re
from collections.abc import Sequence

from hfs_io.cells import Cell, Row, text_of, words
from hfs_io.numbers import is_number, split_unit, stands_for_number, without_grouping
from hfs_io.tables.sheets import Sheet
from hfs_io.tables.table import Table
from hfs_io.tables.totals import drop_summary_rows

_LEAST_LEVELS = 2
_NAMED_LEVEL = re.compile(r"(.*?\S)(?: ?= ?|(?<=[^\W\d]) (?=\d))(.+)")  # heat=120, or pH 5


def _level(cell: Cell) -> tuple[str, Cell]:
    """The setting's name, if the cell gives it, and the level."""
    found = _NAMED_LEVEL.fullmatch(text_of(cell))
    return (found[1].strip(), found[2]) if found else ("", cell)


def are_levels(cells: Sequence[Cell]) -> bool:
    """Numbers that rise or fall, but for one other cell such as "Mean"."""
    found = filter(None, (split_unit(text_of(_level(cell)[1])) for cell in cells))
    values = [float(without_grouping(digits)) for digits, _ in found]
    is_ordered = values in (sorted(set(values)), sorted(set(values), reverse=True))
    return is_ordered and len(values) >= max(_LEAST_LEVELS, len(cells) - 1)


def is_header(row: Row, below: Sequence[Row]) -> bool:
    """A corner and then levels, over rows of numbers."""
    has_numbers = len(below) >= _LEAST_LEVELS and sum(map(stands_for_number, below[0].cells)) >= _LEAST_LEVELS
    return has_numbers and not is_number(row.cells[0]) and are_levels([row.cells[at] for at in row.filled if at])


def is_first(sheet: Sheet, header: Row) -> bool:
    """Under another header, it is only a run whose numbers happen to rise."""
    return all(len(row.filled) <= _LEAST_LEVELS for row in sheet.head if row.line < header.line)


def as_runs(grid: Table, response: str) -> Table:
    """A row for each filled cell."""
    side = grid.use(grid.first_filled)
    down_the_side = set(grid.texts(side)) - {""}
    if len(down_the_side) == 1 and not grid.columns[side + 1]:  # the setting's name, merged beside its levels
        side = grid.use(side + 1)
        grid.columns[side] = down_the_side.pop()
    levels = {at: _level(grid.columns[at]) for at in grid.free if is_number(_level(grid.columns[at])[1])}
    drop_summary_rows(grid, grid.texts(side), list(map(grid.use, levels)))
    corner = [
        part.strip() for part in re.split(r"\\|/(?![^(]*\))", grid.columns[side]) if words(part) != words(response)
    ]
    banners = [text_of(row.cells[row.filled[0]]) for row in grid.above[-1:] if row.filled[0] > side]
    down = next(filter(None, [*corner[:1], _level(grid.rows[0].cells[side])[0]]), "down the side")
    names = [*corner[1:], *(name for name, _ in levels.values()), *banners]
    across = next((name for name in names if words(name) not in ("", words(response))), "across the top")
    header = Row(grid.header_line, [down, across, response])
    runs = [
        Row(row.line, [_level(row.cells[side])[1], level, row.cells[at]])
        for row in grid.rows
        for at, (_, level) in levels.items()
        if row.cells[at] != ""
    ]
    table = Table(grid.sheet.with_rows([header, *runs]), header, grid.options)
    table.log = grid.close()
    table.log.note(f"This is a two-way grid: each cell was read as the {response} of a run at {down!r} and {across!r}.")
    return table
