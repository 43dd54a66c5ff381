"""A table whose cells can be read as numbers, with their decimal marks and units."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from hfs_io.cells import Cell, Row, text_of
from hfs_io.errors import Alternative, TableError
from hfs_io.numbers import CLOCK, EITHER_WAY, is_formula, is_missing, split_unit, without_grouping
from hfs_io.shell import quoted
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut
from hfs_io.tables.shape import SAMPLE_ROWS, TableShape
from hfs_io.tables.sheets import Sheet

Quantity = tuple[float, str]  # a value and its unit, which is mostly ""


class Table(TableShape):
    def __init__(self, sheet: Sheet, header: Row, options: ReadOptions) -> None:
        super().__init__(sheet, header, options)
        self._known: dict[tuple[str, int], Quantity | None] = {}
        self._labels: set[int] = set()

    def holds_names(self, *columns: int) -> None:
        """A name such as 10.1 is no number, so it proves no decimal mark. Say so before any number is read."""
        self._labels.update(columns)

    @cached_property
    def _proven_marks(self) -> dict[int, set[str]]:
        """The decimal marks that the numbers of each column prove."""
        marks = {}
        for at in self.open:
            if at not in self._labels and self.content(at) == "numbers":
                cells = {row.cells[at] for row in self.rows}
                texts = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
                digits = (found[0] for text in texts if (found := split_unit(text)) and found[1] != CLOCK)
                marks[at] = {
                    max(".,", key=each.rfind)
                    for each in digits
                    if "." in without_grouping(each) and not EITHER_WAY.fullmatch(each)
                }
        return marks

    def _decimal_mark(self, row: Row, column: int, digits: str) -> str:
        """For a number such as 1,250."""
        own = self._proven_marks.get(column, set())
        if self.options.decimal or len(own) == 1:
            return self.options.decimal or min(own)
        mark, delimiter, whole = digits[-4], self.sheet.delimiter, digits[:-4] + digits[-3:]
        other = "." if mark == "," else ","
        proven = set[str]().union(*self._proven_marks.values())
        is_usual = mark == ("," if delimiter == ";" else ".")
        # Against the custom of the file's delimiter, another column is too little: it may hold names, such as 10.1.
        if proven == {mark} or (proven == {other} and not (is_usual and delimiter in (",", ";"))):
            return min(proven)
        settled = not proven and is_usual
        doubtful = column in self._columns_of_hundreds
        if not settled or (doubtful and delimiter not in (",", ";")):
            raise self.ambiguity(
                row.line,
                f"{digits!r} in column {self.name(column)!r} can be read two ways",
                Alternative(["--decimal", other], whole),
                Alternative(["--decimal", mark], f"{digits.replace(',', '.')}0"),
            )
        if doubtful or (delimiter not in (",", ";") and self._columns_of_hundreds):
            self.log.note(
                f"In {self.name(column)}, '{mark}' was read as the decimal mark; "
                f"for thousands, --decimal {quoted(other)}."
            )
        return mark

    @cached_property
    def _columns_of_hundreds(self) -> set[int]:
        """Beside a whole 900, 1.250 looks like a thousand and more."""
        rows = self.rows[:SAMPLE_ROWS]
        return {at for row in rows for at, cell in enumerate(row.cells) if re.fullmatch(r"[1-9]\d\d", text_of(cell))}

    def quantity(self, row: Row, column: int) -> Quantity | None:
        """None where the cell is empty or marked as missing."""
        cell = row.cells[column]
        if not isinstance(cell, str):
            return cell, ""
        if (cell, column) not in self._known:
            self._known[cell, column] = None if is_missing(cell) else self._parsed(row, column, cell)
        return self._known[cell, column]

    def _parsed(self, row: Row, column: int, cell: str) -> Quantity:
        digits, unit = split_unit(cell) or ("nan", "")
        is_decimal = EITHER_WAY.fullmatch(digits) and self._decimal_mark(row, column, digits) == digits[-4]
        value = float(digits.replace(",", ".") if is_decimal else without_grouping(digits))
        if not math.isfinite(value):
            raise self.not_a_number(row, column)
        return value, unit

    def not_a_number(self, row: Row, column: int) -> TableError:
        cell, name = text_of(row.cells[column]), self.name(column)
        fault = "is not a number: correct it"
        if is_formula(cell):
            count = sum(is_formula(each.cells[column]) for each in self.rows)
            which = f"one of {count:,} formulas that were" if count > 1 else "a formula that was"
            fault = f"is {which} never calculated: open the workbook, recalculate and save it"
        return self.error(row.line, f"{cell[:60]!r} in column {name!r} {fault}, or --ignore its row or column")

    def number(self, row: Row, column: int) -> float | None:
        """A plain number, with no unit."""
        if (found := self.quantity(row, column)) and found[1]:
            raise self.not_a_number(row, column)
        return found[0] if found else None

    def numbers(self, column: int, wanted: Iterable[bool] | None = None) -> list[float]:
        """A column, which may have one unit throughout, such as %. h:mm gives minutes.

        NaN marks a gap, or a row that is not ``wanted``.
        """
        rows = zip(self.rows, itertools.repeat(True) if wanted is None else wanted, strict=False)
        found = [self.quantity(row, column) if is_wanted else None for row, is_wanted in rows]
        units = {each[1]: row for each, row in zip(found[::-1], self.rows[::-1], strict=True) if each and any(each)}
        if len(units) > 1:
            one, other = sorted(units.values(), key=lambda row: row.line)[:2]
            bare = [each[0] for each in found if each and not each[1]]
            # A sign that was typed on some rows only does no harm, unless the others may be fractions.
            if units.keys() != {"", "%"} or max(bare) <= 1:
                cells = f"{text_of(other.cells[column])!r} and, on line {one.line}, {text_of(one.cells[column])!r}"
                raise self.error(other.line, f"column {self.name(column)!r} has {cells}: give every number in one unit")
        if unit := max(units, default=""):
            self.log.note(f"{self.name(column)} is in {'minutes, from h:mm' if unit == CLOCK else unit}.")
        scale = 60 if unit == CLOCK else 1
        return [each[0] / scale if each else math.nan for each in found]

    def rewrite_as_numbers(self, column: int, wanted: Iterable[bool], scale: float = 1) -> None:
        """The ``wanted`` cells lose their unit. The others, such as "timeout", stay as they are."""
        cells = zip(self.rows, self.numbers(column, wanted), strict=True)
        self.rewrite(column, [row.cells[column] if math.isnan(number) else number * scale for row, number in cells])

    def lenient(self, row: Row, column: int) -> float:
        """For weighing evidence: NaN for whatever is not a number."""
        try:
            return (self.quantity(row, column) or (math.nan,))[0]
        except TableError:
            return math.nan

    def transposed(self, names: Sequence[str] = ()) -> "Table":
        """With its rows as columns, less those that are left out. Its first column gives their names, or ``names``."""
        rows, kept = [Row(self.header_line, list[Cell](self.columns)), *self.below, *self.rows], set(self.open)
        sheet = self.sheet.transposed(
            [Row(line, [cell if at in kept else "" for at, cell in enumerate(cells)]) for line, cells in rows]
        )
        if names:
            sheet.filled_rows.insert(0, Row(sheet.filled_rows[0].line, [*names]))
        table = Table(sheet, sheet.filled_rows[0], self.options)
        titles = [LeftOut(*self.sheet.row_place(row.line), "above the header") for row in self.above]
        table.log.left_out[:0], table.log.notes = [*titles, *self.log.left_out], self.log.notes
        table.title = self.title
        return table
