"""Find tables in a file: in the sheets of a workbook, or in text under any usual delimiter."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from hfs_io.cells import Cell, Row, key, text_of, words
from hfs_io.errors import InputError
from hfs_io.files import decode_text, read_bytes
from hfs_io.limits import MAX_TABLE_BYTES, MAX_TITLE_ROWS
from hfs_io.numbers import PLAIN_NUMBER, is_number, stands_for_number
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.sheets import Sheet, TextSheet
from hfs_io.tables.table import Table
from hfs_io.tables.workbooks import is_workbook, workbook_sheets
from hfs_io.wording import listed

HeaderTest = Callable[[Row, Sequence[Row]], bool]  # gets a row, and some of those below it


def header_of(sheet: Sheet, is_header: HeaderTest) -> Row | None:
    """The widest row near the top that passes the test: a title may repeat a column's name."""
    head = sheet.head
    passed = [row for at, row in enumerate(head[: MAX_TITLE_ROWS + 1]) if is_header(row, head[at + 1 : at + 11])]
    if sheet.delimiter == " ":  # any sentence splits at its spaces, so the rows below must fit it
        passed = [row for row in passed if _fits_below(row, head)]
    return max(passed, key=lambda row: (_is_over_numbers(sheet, row), len(row.filled)), default=None)


def _is_over_numbers(sheet: Sheet, header: Row) -> bool:
    """A legend repeats the columns' names too, but has no numbers under it."""
    return any(stands_for_number(cell) for row in sheet.head if row.line > header.line for cell in row.cells)


def _fits_below(header: Row, head: list[Row]) -> bool:
    widths = {len(row.filled) for row in head if row.line > header.line}
    lacks_corner = widths == {len(header.filled) + 1} and header.cells[0] != "#"  # as R writes it, but no comment
    return len(header.filled) > 1 and (widths == {len(header.filled)} or lacks_corner)


class Book:
    """``text`` is empty for a workbook."""

    def __init__(self, path: Path, options: ReadOptions, content: bytes | None = None) -> None:
        content = read_bytes(path, MAX_TABLE_BYTES) if content is None else content
        self.path, self.options, self.is_workbook = path, options, is_workbook(content, path)
        self.text = "" if self.is_workbook else decode_text(content, path)
        if not content or not (self.is_workbook or self.text.strip()):
            raise InputError(f"{path} is empty: save it again")
        self.sheets = workbook_sheets(content, path) if self.is_workbook else []
        self._guesses = [TextSheet(str(path), self.text, delimiter) for delimiter in ";\t,| "]
        if options.sheet is not None and not self.sheet(options.sheet):
            known = f"its sheets are {listed(each.name for each in self.sheets)}" if self.sheets else "it has no sheets"
            raise InputError(f"{path} has no sheet {options.sheet!r} with anything on it; {known}")

    def sheet(self, name: str) -> Sheet | None:
        return next((each for each in self.sheets if key(each.name) == key(name)), None)

    @property
    def offered(self) -> list[Sheet]:
        """The sheets on which the main table may be. A text file offers itself under each delimiter."""
        if not self.is_workbook:
            return [*self._guesses]
        chosen = self.options.sheet is not None and self.sheet(self.options.sheet)
        return [chosen] if chosen else [each for each in self.sheets if not each.is_hidden]

    def headers(self, is_header: HeaderTest, spaces: bool = True) -> list[tuple[Sheet, Row]]:
        """At most one for a text file, and one for each sheet."""
        if self.is_workbook:
            return [(each, header) for each in self.offered if (header := header_of(each, is_header))]
        found = [(each, header) for each in self._guesses[:-1] if (header := header_of(each, is_header))]
        if spaces and all(len(header.cells) == 1 for _, header in found):
            found += [(each, header) for each in self._guesses[-1:] if (header := header_of(each, is_header))]
        return [max(found, key=lambda each: (_is_over_numbers(*each), len(each[1].cells)))] if found else []

    def columns_seen(self) -> str:
        """For a message about a missing column."""
        found = self.headers(lambda row, _: not any(map(is_number, row.cells))) or self.headers(lambda *_: True)
        names = [
            (sheet.name and f"on sheet {sheet.name}, ") + listed(filter(None, map(text_of, row.cells)), 30)
            for sheet, row in found
        ]
        return (
            f"its columns are {'; '.join(names[:5])}"
            if names
            else "it has no sheet that is not hidden: name one with --sheet"
        )

    def log_other_sheets(self, log: ReadLog, used: Iterable[Sheet], reason: str) -> None:
        names = {each.name for each in used}
        log.left_out += [
            LeftOut("sheet", each.name, "hidden" if each.is_hidden else "not chosen" if self.options.sheet else reason)
            for each in self.sheets
            if each.name not in names
        ]


def read_any_table(path: Path, options: ReadOptions) -> Table:
    """The table of numbers in a file, whatever its columns are named."""
    book = Book(path, options)

    def is_name(cell: Cell) -> bool:
        """Under the wrong delimiter, a row of numbers falls into pieces such as "5;12"."""
        if not isinstance(cell, str) or re.search(r"\d *[;|\t] *\d", cell):
            return False
        return not PLAIN_NUMBER.fullmatch(cell.replace(",", "."))

    def is_words(row: Row, _: Sequence[Row]) -> bool:
        return len(row.filled) > 1 and all(map(is_name, row.cells))

    def has_digits(sheet: Sheet, header: Row) -> bool:
        below = (text_of(cell) for row in sheet.head if row.line > header.line for cell in row.cells)
        return any(cell[:1].isdigit() or stands_for_number(cell) for cell in below)

    found = [each for each in book.headers(is_words) if has_digits(*each)]
    if len(found) > 1:
        sheets = listed(sheet.name for sheet, _ in found)
        raise InputError(f"{path}: several sheets hold a table of numbers ({sheets}): choose one with --sheet")
    if not found:
        raise InputError(f"{path} has no table with names, that are not numbers, over its columns and numbers in them")
    table = Table(*found[0], options)
    book.log_other_sheets(table.log, [table.sheet], "no table of numbers")
    return table


def read_table(path: Path, *names: str, options: ReadOptions | None = None) -> Table:
    """The table in a file that has a column with one of the names."""
    book = Book(path, options or ReadOptions())
    tests: list[HeaderTest] = [
        lambda row, _: any(key(text_of(cell)) in map(key, names) for cell in row.cells),
        lambda row, _: any(
            words(cell) in filter(None, map(words, names)) for cell in row.cells if isinstance(cell, str)
        ),
    ]
    found = next(filter(None, map(book.headers, tests)), [])
    if len(found) > 1:
        sheets = listed(sheet.name for sheet, _ in found)
        raise InputError(f"{path}: several sheets have a column {names[0]!r} ({sheets}): choose one with --sheet")
    if not found:
        raise InputError(f"{path} has no column {names[0]!r}; {book.columns_seen()}")
    sheet, header = found[0]
    numbers = [cell for cell in header.cells if is_number(cell)]
    needs_transposing = len(numbers) > max(2, len(header.filled) / 2) and not is_number(header.cells[header.filled[0]])
    if book.options.transpose or (needs_transposing and book.options.transpose is None):
        rows = sheet.rows()
        first = next(row for row in rows if 2 * len(row.filled) > len(header.filled))
        table = Table(sheet, first, book.options).transposed()
        table.log.note("The table was turned: each of its columns is a run.")
    else:
        table = Table(sheet, header, book.options)
    book.log_other_sheets(table.log, [sheet], f"no column {names[0]}")
    return table
