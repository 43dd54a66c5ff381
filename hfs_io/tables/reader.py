"""The way in for tables of runs and results: find the header, put the table upright, and obey the user."""

import re
from collections.abc import Callable, Sequence

from hfs_io.cells import Cell, Row, key, text_of, words
from hfs_io.errors import TableError
from hfs_io.numbers import PLAIN_NUMBER, is_number, stands_for_number
from hfs_io.tables import grids, labels
from hfs_io.tables.books import Book, Source
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.pivots import unstacked
from hfs_io.tables.sheets import Sheet
from hfs_io.tables.table import Table

_FAR_LONGER = 10  # times as many rows


def _is_name(cell: Cell) -> bool:
    """Under the wrong delimiter, a row of numbers falls into pieces such as "5;12"."""
    if not isinstance(cell, str) or re.search(r"\d *[;|\t] *\d", cell):
        return False
    return not PLAIN_NUMBER.fullmatch(cell.replace(",", "."))


def _is_any_header(row: Row, _: Sequence[Row]) -> bool:
    """Names alone; or numbers too, after a corner such as "Algorithm"."""
    corner = text_of(row.cells[0])
    has_corner = labels.names_algorithms(corner) or labels.names_instances(corner)
    return len(row.filled) > 1 and (has_corner or all(map(_is_name, row.cells)))


def _has_digits(sheet: Sheet, header: Row) -> bool:
    below = (text_of(cell) for row in sheet.head if row.line > header.line for cell in row.cells)
    return any(cell[:1].isdigit() or stands_for_number(cell) for cell in below)


def _headers_with(book: Book, names: Sequence[str]) -> list[tuple[Sheet, Row]]:
    """An exact name comes before its bare words."""
    keys, bare = set(map(key, names)), set(map(words, names)) - {""}
    found = book.headers(lambda row, _: any(key(text_of(cell)) in keys for cell in row.cells))
    return found or book.headers(
        lambda row, _: any(isinstance(cell, str) and words(cell) in bare for cell in row.cells)
    )


def _without_digests(found: list[tuple[Sheet, Row]]) -> list[tuple[Sheet, Row]]:
    """Beside a long table of runs, a short sheet with other columns only sums it up."""
    sheet, header = max(found, key=lambda each: len(each[0].filled_rows))
    most = len(sheet.filled_rows) / _FAR_LONGER
    return [each for each in found if len(each[0].filled_rows) >= most or each[1].cells == header.cells]


def _grid_in(book: Book, named: Sequence[tuple[Sheet, Row]]) -> Table | None:
    """``named`` are the rows that name the response. A grid does so in its title or its corner, if at all."""
    headers = [row for _, row in named if len(row.filled) > 1]
    found = [each for each in book.headers(grids.is_header) if grids.is_first(*each) and headers in ([], [each[1]])]
    if not found or book.options.transpose is not None:
        return None
    grid = Table(*book.only(found, "hold a two-way grid"), book.options)
    return grid if not headers or grids.are_levels(grid.texts(grid.first_filled)) else None


def _upright(book: Book, table: Table, needs_transposing: bool, meaning: str) -> Table:
    book.log_other_sheets(table.log, [table.sheet], "not the table that is wanted")
    if needs_transposing if book.options.transpose is None else book.options.transpose:
        table = table.transposed()
        table.log.note(f"The table was turned: {meaning}.")
    table.log.sources += [str(book.path)] if book.path else []
    table.obey()
    return table


def read_any_table(source: Source, options: ReadOptions, lists_algorithms: Callable[[Table], bool]) -> Table:
    """The table of numbers, whatever its columns are named. It is transposed if it has a row for each algorithm."""
    book = Book(source, options).with_sheets(lambda sheet: unstacked(sheet, options.response or "result"))
    found = [each for each in book.headers(_is_any_header) if _has_digits(*each)]
    found = found or [(sheet, sheet.head[0]) for sheet in book.sheets if sheet.frame is not None]
    if not found:
        raise TableError(f"{book.name} has no table with names, that are not numbers, over its columns of numbers")
    table = Table(*book.only(found, "hold a table of numbers"), options)
    table.join_headers()
    return _upright(book, table, lists_algorithms(table), "each of its rows is an algorithm")


def read_table(source: Source, *names: str, options: ReadOptions | None = None) -> Table:
    """The table that has a column with one of the names, or a two-way grid of its values."""
    book = Book(source, options or ReadOptions()).with_sheets(lambda sheet: unstacked(sheet, names[0]))
    found = _headers_with(book, names)
    if grid := _grid_in(book, found):
        return _upright(book, grids.as_runs(grid, names[0]), False, "")
    if not found:
        raise TableError(f"{book.name} has no column {names[0]!r}; {book.columns_seen()}")
    sheet, header = book.only(_without_digests(found), f"have a column {names[0]!r}")
    numbers = [cell for cell in header.cells if is_number(cell)]
    is_sideways = len(numbers) > max(2, len(header.filled) / 2) and not is_number(header.cells[header.filled[0]])
    is_sideways = is_sideways and not (sheet.frame is not None and header == sheet.head[0])
    if book.options.transpose or (is_sideways and book.options.transpose is None):
        header = next(row for row in sheet.rows() if 2 * len(row.filled) > len(header.filled))
    return _upright(book, Table(sheet, header, book.options), is_sideways, "each of its columns is a run")
