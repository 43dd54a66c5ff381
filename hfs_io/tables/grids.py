"""A two-way grid: one setting down the side, one across the top, and the results in the cells."""

import itertools
import re
from collections.abc import Sequence

from hfs_io.cells import Cell, Row, text_of, words
from hfs_io.numbers import is_number, split_unit, stands_for_number, undecorated, without_grouping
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
    """The names of the settings down the side, and then levels, over rows of numbers."""
    first_row = map(undecorated, below[0].cells) if len(below) >= _LEAST_LEVELS else ()
    if sum(map(stands_for_number, first_row)) < _LEAST_LEVELS or is_number(row.cells[0]):
        return False
    cells = [row.cells[at] for at in row.filled if at]
    return are_levels(list(itertools.dropwhile(lambda cell: not is_number(_level(cell)[1]), cells)))


def is_first(sheet: Sheet, header: Row) -> bool:
    """Under another header, it is only a run whose numbers happen to rise."""
    return all(len(row.filled) <= _LEAST_LEVELS for row in sheet.head if row.line < header.line)


def _sides(grid: Table, first_level: int) -> list[int]:
    """The columns of the settings down the side."""
    sides = [at for at in range(first_level) if grid.content(at) != "nothing"]
    written = set(grid.texts(sides[0])) - {""}
    if len(written) == 1 and len(sides) > 1 and not grid.columns[sides[1]]:  # a name, merged beside its levels
        grid.columns[sides[1]] = written.pop()
        grid.use(sides.pop(0))
    for at in sides[:-1]:
        grid.fill_down(at)
    return list(map(grid.use, sides))


def as_runs(grid: Table, response: str) -> Table:
    """A row for each filled cell."""
    levels = {at: _level(grid.columns[at]) for at in grid.free[1:] if is_number(_level(grid.columns[at])[1])}
    sides = _sides(grid, min(levels))
    for at in levels:
        grid.undecorate(grid.use(at))
    drop_summary_rows(grid, grid.texts(sides[0]), list(levels))
    side = sides[-1]
    corner = [
        part.strip() for part in re.split(r"\\|/(?![^(]*\))", grid.columns[side]) if words(part) != words(response)
    ]
    banners = [text_of(row.cells[row.filled[0]]) for row in grid.above[-1:] if row.filled[0] > side]
    down = next(filter(None, [*corner[:1], _level(grid.rows[0].cells[side])[0]]), "down the side")
    names = [*corner[1:], *(name for name, _ in levels.values()), *banners]
    across = next((name for name in names if words(name) not in ("", words(response))), "across the top")
    header = Row(grid.header_line, [*map(grid.name, sides[:-1]), down, across, response])
    runs = [
        Row(row.line, [*(_level(row.cells[each])[1] for each in sides), level, row.cells[at]])
        for row in grid.rows
        for at, (_, level) in levels.items()
        if row.cells[at] != ""
    ]
    table = Table(grid.sheet.with_rows([header, *runs]), header, grid.options)
    table.log = grid.close()
    settings = " and ".join(map(repr, header.cells[:-1]))
    table.log.note(f"This is a two-way grid: each cell was read as the {response} of a run at {settings}.")
    return table
