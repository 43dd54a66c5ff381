"""A file as grids of cells, before any of them has a meaning."""

import contextlib
import csv
import io
import itertools
import numbers
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from hfs_io.cells import Cell, Cleaned, Row, letters
from hfs_io.errors import TableError
from hfs_io.limits import MAX_CELLS, MAX_TABLE_BYTES, MAX_TITLE_ROWS

FRAME = "the table"  # what a message calls a DataFrame
_HEAD_ROWS = MAX_TITLE_ROWS + 12


def check_cells(count: int, source: object) -> None:
    if count > MAX_CELLS:
        raise TableError(f"{source} has more than the limit of {MAX_CELLS:,} cells")


@dataclass(eq=False)
class Sheet:
    """``filled_rows`` leaves out the empty ones. In a turned sheet, a row's line is its column's number in the file."""

    source: str
    name: str = ""
    filled_rows: list[Row] = field(default_factory=list)
    delimiter: str = ""
    is_hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: dict[tuple[int, int], int] = field(default_factory=dict)  # from a line and a column to the last column
    transposed_from: list[int] = field(default_factory=list)  # the lines that are now columns
    frame: Any = None  # the DataFrame that it was made of, whose first row is line 2
    row_names: int = 0  # how many of the first columns are that DataFrame's index

    @property
    def head(self) -> list[Row]:
        return self.filled_rows[:_HEAD_ROWS]

    def rows(self) -> list[Row]:
        return self.filled_rows

    def with_rows(self, rows: list[Row]) -> "Sheet":
        copy = Sheet(**{each.name: getattr(self, each.name) for each in fields(Sheet)})
        copy.filled_rows, copy.frame, copy.row_names = rows, None, 0
        return copy

    def row_place(self, line: int) -> tuple[str, str]:
        """Where the user finds a row: its kind and its name."""
        if self.frame is not None:
            index = self.frame.index
            return (str(index.name or "row"), str(index[line - 2])) if line > 1 else ("the", "header")
        return ("column", letters(line - 1)) if self.transposed_from else ("row", str(line))

    def column_place(self, column: int) -> tuple[str, str]:
        return ("row", str(self.transposed_from[column])) if self.transposed_from else ("column", letters(column))

    def transposed(self, rows: list[Row]) -> "Sheet":
        check_cells(len(rows) * max(len(row.cells) for row in rows), self.source)
        columns = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
        lines = [row.line for row in rows]
        return Sheet(
            self.source,
            self.name,
            [row for at, cells in enumerate(columns, 1) if (row := Row(at, list(cells))).filled],
            self.delimiter,
            hidden_rows={column + 1 for column in self.hidden_columns},
            hidden_columns={at for at, line in enumerate(lines) if line in self.hidden_rows},
            transposed_from=lines,
        )


def sheet_of(frame: Any) -> Sheet:
    """A DataFrame as it would be saved, with its index if that holds names."""
    check_cells(frame.size, FRAME)
    cleaned = Cleaned()

    def cell(value: Any) -> Cell:
        return float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else cleaned[str(value)]

    def name(label: Any) -> str:
        text = " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)
        return "" if label is None or re.fullmatch(r"Unnamed: \d+", text) else text

    has_names = any(frame.index.names) or frame.index.dtype.kind == "O"
    index_names = frame.index.names if has_names else []
    columns = [frame.index.get_level_values(at) for at in range(len(index_names))]
    columns += [column for _, column in frame.items()]
    cells = [
        ["" if is_gap else cell(value) for value, is_gap in zip(each, each.isna(), strict=True)] for each in columns
    ]
    # An index may share its name with a column, which then has the name.
    header = [*(None if each in frame.columns else each for each in index_names), *frame.columns]
    rows = [Row(line, list(row)) for line, row in enumerate(zip(*cells, strict=True), 2) if set(row) != {""}]
    if not rows:
        raise TableError(f"{FRAME} is empty")
    return Sheet(FRAME, "", [Row(1, [*map(name, header)]), *rows], frame=frame, row_names=len(index_names))


class TextSheet(Sheet):
    """Text under one guess at its delimiter. Only its head is parsed until the guess is taken up."""

    def __init__(self, source: str, text: str, delimiter: str) -> None:
        super().__init__(source, delimiter=delimiter)
        self._text = text

    def _parsed(self, text: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        line, clean = 1, Cleaned().__getitem__
        try:
            for raw in reader:
                if any(cells := list(map(clean, raw))):
                    yield Row(line, cells)  # type: ignore[arg-type]
                line = reader.line_num + 1
        except csv.Error as error:
            raise TableError(f"{self.source}, line {line}: {error}; look for a quote that is not closed") from None

    @cached_property
    def head(self) -> list[Row]:  # type: ignore[override]
        rows: list[Row] = []
        # Under another delimiter the text may be sound; under this one `rows` says what is wrong.
        with contextlib.suppress(TableError):
            rows.extend(itertools.islice(self._parsed(self._text[: 2**21]), _HEAD_ROWS))
        return rows

    def rows(self) -> list[Row]:
        if not self.filled_rows:
            if len(self._text) > MAX_TABLE_BYTES:
                raise TableError(
                    f"{self.source} is larger than the limit of {MAX_TABLE_BYTES // 2**20} MiB for a table"
                )
            check_cells(self._text.count(self.delimiter) + self._text.count("\n"), self.source)
            self.filled_rows = list(self._parsed(self._text))
        return self.filled_rows
