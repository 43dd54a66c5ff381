"""Find tables in a file: in the sheets of a workbook, in text under any usual delimiter, or in a DataFrame."""

import copy
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Union

from hfs_io.cells import Row, key, text_of
from hfs_io.errors import Alternative, AmbiguousTable, TableError
from hfs_io.files import decode_text, read_bytes
from hfs_io.limits import MAX_TABLE_BYTES, MAX_TITLE_ROWS
from hfs_io.numbers import is_number, stands_for_number
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.sheets import FRAME, Sheet, TextSheet, sheet_of
from hfs_io.tables.workbooks import is_workbook, workbook_sheets
from hfs_io.wording import listed

if TYPE_CHECKING:
    import pandas as pd

Source = Union[Path, "pd.DataFrame"]
HeaderTest = Callable[[Row, Sequence[Row]], bool]  # gets a row, and some of those below it


def source_of(given: "str | Source") -> Source:
    return Path(given) if isinstance(given, str | os.PathLike) else given


def header_of(sheet: Sheet, is_header: HeaderTest) -> Row | None:
    """The widest row near the top that passes the test: a title may repeat a column's name."""
    head = sheet.head
    passed = [row for at, row in enumerate(head[: MAX_TITLE_ROWS + 1]) if is_header(row, head[at + 1 : at + 11])]
    if sheet.frame is not None and head[0] in passed:
        return head[0]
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
    """A DataFrame is a workbook of one sheet, with no ``path``. ``text`` is empty for a workbook."""

    def __init__(self, source: Source, options: ReadOptions, most_bytes: int = MAX_TABLE_BYTES) -> None:
        self.options, self.text, self.is_workbook = options, "", True
        if not isinstance(source, Path):
            self.path, self.name, self.sheets = None, FRAME, [sheet_of(source)]
        elif is_workbook(content := read_bytes(source, most_bytes), source) and content:
            self.path, self.name, self.sheets = source, str(source), workbook_sheets(content, source)
        else:
            self.path, self.name, self.sheets = source, str(source), []
            self.text, self.is_workbook = decode_text(content, source), False
            if not self.text.strip():
                raise TableError(f"{source} is empty: save it again")
        self._guesses: list[Sheet] = [TextSheet(self.name, self.text, delimiter) for delimiter in ";\t,| "]
        if options.sheet is not None and not self.sheet(options.sheet):
            known = f"its sheets are {listed(each.name for each in self.sheets)}" if self.sheets else "it has no sheets"
            raise TableError(f"{self.name} has no sheet {options.sheet!r} with anything on it; {known}")

    def with_sheets(self, change: Callable[[Sheet], Sheet]) -> "Book":
        book = copy.copy(self)
        book.sheets, book._guesses = list(map(change, self.sheets)), list(map(change, self._guesses))
        return book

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

    def only(self, found: Sequence[tuple[Sheet, Row]], what_they_do: str) -> tuple[Sheet, Row]:
        if len(found) > 1:
            names = [sheet.name for sheet, _ in found]
            question = f"{self.name}: several sheets {what_they_do} ({listed(names)})"
            raise AmbiguousTable(question, [Alternative(["--sheet", name]) for name in names])
        return found[0]

    def columns_seen(self) -> str:
        """For a message about a missing column."""
        found = self.headers(lambda row, _: len(row.filled) > 1 and not any(map(is_number, row.cells)))
        found = found or self.headers(lambda *_: True)
        names = [
            (sheet.name and f"on sheet {sheet.name}, ") + listed(filter(None, map(text_of, row.cells)), 30)
            for sheet, row in found
        ]
        if not names:
            return "it has no sheet that is not hidden: name one with --sheet"
        return f"its columns are {'; '.join(names[:5])}"

    def log_other_sheets(self, log: ReadLog, used: Iterable[Sheet], reason: str) -> None:
        names = {each.name for each in used}
        log.left_out += [
            LeftOut("sheet", each.name, "hidden" if each.is_hidden else "not chosen" if self.options.sheet else reason)
            for each in self.sheets
            if each.name not in names
        ]
