"""The project's one reader of tables: CSV in its many dialects, and xlsx."""

import csv
import io
import itertools
import math
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from hfs_io.errors import InputError
from hfs_io.files import decode_text, read_bytes
from hfs_io.limits import MAX_CELLS, MAX_TABLE_BYTES, MAX_TITLE_ROWS
from hfs_io.numbers import EITHER_WAY, MISSING, PLAIN_NUMBER, plain_digits, without_grouping
from hfs_io.writing import FORMULA_STARTS

Cell = str | float  # a spreadsheet's numbers arrive as numbers


class Row(NamedTuple):
    line: int
    cells: list[Cell]


def key(name: str) -> str:
    """A name, less what people vary: letter case, spacing, hyphens and underscores."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


@dataclass(frozen=True)
class Table:
    """The rows below the header, each with one cell a column."""

    source: str
    header_line: int
    columns: list[str]
    rows: list[Row]
    delimiter: str

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.source}, line {line}: {message}")

    def find(self, *names: str) -> int | None:
        """The column with one of the names, whatever its case. An exact match comes first."""
        for name in names:
            found = [at for at, column in enumerate(self.columns) if column == name]
            found = found or [at for at, column in enumerate(self.columns) if key(column) == key(name)]
            if len(found) > 1:
                raise self.error(self.header_line, f"{len(found)} columns are named {name!r}: rename one")
            if found:
                return found[0]
        return None

    def need(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            raise self.error(self.header_line, f"no column {names[0]!r} among {', '.join(self.columns)}")
        return column

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks that the table's own numbers prove."""
        marks = set()
        for cell in (cell for row in self.rows for cell in row.cells if isinstance(cell, str)):
            plain = without_grouping(cell)
            if "." in plain and PLAIN_NUMBER.fullmatch(plain) and not EITHER_WAY.fullmatch(cell):
                marks.add(max(".,", key=cell.rfind))
        return marks

    def number(self, row: Row, column: int) -> float | None:
        """A cell as a number; None where it is empty or marked as missing."""
        cell = row.cells[column]
        if not isinstance(cell, str):
            return cell
        if cell.casefold() in MISSING:
            return None
        text, place = plain_digits(cell).removeprefix("'"), f"{cell!r} in column {self.columns[column]!r}"
        if EITHER_WAY.fullmatch(text):
            usual = "," if self.delimiter == ";" else "."
            marks = self._decimal_marks or {usual} & {text[-4]}
            if len(marks) != 1:
                whole = text[:-4] + text[-3:]
                raise self.error(row.line, f"{place} can be read two ways: write {whole} or {text}0")
            text = text.replace(",", ".") if text[-4] in marks else without_grouping(text)
        else:
            text = without_grouping(text)
        if not PLAIN_NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.error(row.line, f"{place} is not a number: correct it, or leave the cell empty")
        return float(text)


def _clean(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308:
        return float(value)
    text = "" if value is None else unicodedata.normalize("NFC", str(value))
    text = re.sub("[\xa0\u202f\u2009]", " ", text).replace("\u200b", "").strip()
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text


def _text_rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield Row(line, [_clean(cell) for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}; look for a quote that is not closed") from None


def _sheets(content: bytes, path: Path) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and most files are text

    sheets: dict[str, list[Row]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_TABLE_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {MAX_TABLE_BYTES // 2**20} MiB")
        stored, typed = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values) for values in (True, False)
        )
        for sheet, formulas in zip(stored.worksheets, typed.worksheets, strict=True):
            if sheet.sheet_state == "visible":
                sheets[sheet.title] = list(_limited(_sheet_rows(sheet, formulas), str(path)))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the ZIP, XML or openpyxl layer, in any way
        raise InputError(f"{path} is not a readable xlsx workbook ({error}): save it again") from None
    return sheets


def _sheet_rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    for each in (sheet, formulas):
        each.reset_dimensions()  # some programs write a wrong size
    for line, (cells, typed) in enumerate(zip(sheet.rows, formulas.values, strict=True), 1):
        # A formula that was never calculated must not pass for an empty cell.
        values = (
            formula if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(cells, typed, strict=True)
        )
        yield Row(line, [_clean(value) for value in values])


def _limited(rows: Iterable[Row], source: str) -> Iterator[Row]:
    """The rows that are not empty."""
    cells = 0
    for row in rows:
        cells += len(row.cells) + 1
        if cells > MAX_CELLS:
            raise InputError(f"{source} has more than the limit of {MAX_CELLS:,} cells")
        if any(cell != "" for cell in row.cells):
            yield row


HeaderTest = Callable[[set[str]], bool]  # gets the keys of a row's cells


def _find_header(rows: Iterable[Row], is_header: HeaderTest) -> Row | None:
    """The widest row near the top that passes the test: a title may repeat a column's name."""
    top = itertools.islice(rows, MAX_TITLE_ROWS + 1)
    passed = [row for row in top if is_header({key(text_of(cell)) for cell in row.cells})]
    return max(passed, key=lambda row: sum(cell != "" for cell in row.cells), default=None)


def _table(source: str, header: Row, rows: Iterable[Row], delimiter: str) -> Table:
    named = [at for at, cell in enumerate(header.cells) if cell != ""]
    table = Table(source, header.line, [text_of(header.cells[at]) for at in named], [], delimiter)
    for line, cells in rows:
        comment = text_of(cells[0]).startswith("#") and len(cells) <= named[-1]
        if line <= header.line or cells == header.cells or comment:
            continue
        if delimiter and len(cells) <= named[-1]:
            raise table.error(
                line, f"{len(cells)} cells under a header of {named[-1] + 1}: complete the row or delete it"
            )
        cells = cells + [""] * (len(header.cells) - len(cells))
        # Unnamed columns before the first named one are row numbers, as pandas and R write them.
        stray = [at for at in range(named[0], len(cells)) if cells[at] != "" and at not in named]
        if stray:
            raise table.error(line, f"{text_of(cells[stray[0]])!r} is in a column with no name: name or clear it")
        table.rows.append(Row(line, [cells[at] for at in named]))
    return table


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def tables_in(content: bytes, path: Path, is_header: HeaderTest) -> list[Table]:
    """The tables whose header passes the test: at most one for a text file, and one for each sheet."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old xls or a protected workbook: save it as xlsx or CSV")
    if is_workbook(content) or path.suffix.lower() == ".xlsx":
        return [
            _table(f"{path}, sheet {name}", header, rows, "")
            for name, rows in _sheets(content, path).items()
            if (header := _find_header(rows, is_header))
        ]
    text, source = decode_text(content, path), str(path)
    headers = {
        delimiter: header
        for delimiter in ";\t,|"
        if (header := _find_header(_limited(_text_rows(text, delimiter, source), source), is_header))
    }
    if not headers:
        return []
    if len(content) > MAX_TABLE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_TABLE_BYTES // 2**20} MiB for a table")
    delimiter = max(headers, key=lambda each: len(headers[each].cells))
    return [_table(source, headers[delimiter], _limited(_text_rows(text, delimiter, source), source), delimiter)]


def read_table(path: Path, *names: str) -> Table:
    """The table in a file that has a column with one of the names."""
    content, wanted = read_bytes(path, MAX_TABLE_BYTES), {key(name) for name in names}
    tables = tables_in(content, path, lambda keys: bool(keys & wanted))
    if len(tables) > 1:
        sheets = "; ".join(table.source for table in tables)
        raise InputError(f"several sheets have a column {names[0]!r} ({sheets}): keep one, or hide the others")
    if not tables:
        others = tables_in(content, path, lambda keys: True)
        seen = f"; its columns are {', '.join(others[0].columns)}" if others else "; the file is empty"
        raise InputError(f"{path} has no column {names[0]!r}{seen[:500]}")
    return tables[0]
