"""A table: named columns over rows, with an account of everything around them that is not used."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property

from hfs_io.cells import BRACKETS, Cell, Row, key, text_of, words
from hfs_io.errors import InputError
from hfs_io.numbers import (
    CLOCK,
    DATE,
    EITHER_WAY,
    is_formula,
    is_missing,
    is_number,
    split_unit,
    stands_for_number,
    without_grouping,
)
from hfs_io.shell import quoted
from hfs_io.tables.footnotes import footnote_lines
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.sheets import Sheet
from hfs_io.wording import listed

Quantity = tuple[float, str]  # a value and its unit, which is mostly ""

_RULE = re.compile(r"[-–—=_:*]*|```\w*")  # a line that is drawn, or a fence of Markdown
_SAMPLE_ROWS = 2000  # enough to see what a column holds


class Table:
    """Each row has one cell a column. A reader calls `use` or `leave` for the columns, `drop` for rows, then `close`.

    ``above`` holds the rows over the header, and ``below`` the further rows of a header: units or lower names.
    """

    def __init__(self, sheet: Sheet, header: Row, options: ReadOptions) -> None:
        self.sheet, self.source, self.header_line, self.options = sheet, sheet.source, header.line, options
        self.log, self._roles = ReadLog(), dict[int, bool]()
        self._known: dict[tuple[str, int], Quantity | None] = {}
        self._labels: set[int] = set()
        self.above = [row for row in sheet.rows() if row.line < header.line]
        self.rows = self._body(header, sheet.rows()[len(self.above) + 1 :])
        self.columns = [text_of(cell) for cell in header.cells]
        while self.columns and not self.columns[-1]:
            self.columns.pop()
        # R writes no name over its row names.
        if sheet.delimiter and {(len(row.cells), row.cells[-1] != "") for row in self.rows} == {
            (len(header.cells) + 1, True)
        }:
            labels = [row.cells[0] for row in self.rows]
            if len(set(labels)) == len(labels) and (sheet.delimiter != "," or labels[:3] == ["1", "2", "3"]):
                self.columns.insert(0, "")
        self.below = self._take_lower_header()
        self._square()

    def _body(self, header: Row, rows: list[Row]) -> list[Row]:
        """The rows less comments, repeated headers and the notes at the foot."""

        def is_comment(row: Row) -> bool:
            first = text_of(row.cells[0])
            if not first.startswith("#") or re.fullmatch(r"#\S*\d\S*", first):
                return False
            is_short = len(row.filled) == 1 or (bool(self.sheet.delimiter) and len(row.cells) < len(header.filled))
            return is_short or not any(map(is_number, row.cells))

        footnotes, kept = footnote_lines(header, rows), []
        for row in rows:
            if row.cells == header.cells:
                self._note_row(row, "the header again")
            elif _RULE.fullmatch(text_of(row.cells[-1])) and all(_RULE.fullmatch(text_of(cell)) for cell in row.cells):
                self._note_row(row, "only marks")
            elif row.line in footnotes or is_comment(row):
                self._note_row(row, "a note")
            else:
                kept.append(row)
        return kept

    def _take_lower_header(self) -> list[Row]:
        """Up to two first rows that have words, and no number, over the columns of numbers."""
        taken: list[Row] = []
        while len(taken) < 2 and len(self.rows) > 1:
            row, later = self.rows[0], self.rows[1:][-20:]
            numeric = [
                at for at in range(len(row.cells)) if 2 * sum(is_number(each.at(at)) for each in later) > len(later)
            ]
            cells = [row.cells[at] for at in numeric if not is_missing(row.cells[at])]
            # Machines may be numbered under their stage's name, which leaves gaps in the header.
            start = next((at for at, name in enumerate(self.columns) if name), 0)
            is_numbered = row.at(start) == "" and "" in self.columns[start:] and not taken
            is_numbered = is_numbered and all(each.at(start) != "" for each in later)
            if not cells or (any(map(stands_for_number, cells)) and not is_numbered):
                break
            if len(cells) == 1 < len(numeric) and any(
                row.at(at) == each.at(at) != "" for each in later for at in row.filled
            ):
                break  # a run with a word for its result
            taken.append(self.rows.pop(0))
        return taken

    def _square(self) -> None:
        named = len(self.columns)
        width = max([named, *{len(row.cells) for row in (*self.below, *self.rows)}])
        self.columns += [""] * (width - named)
        self._short = [row for row in self.rows if len(row.cells) < named] if self.sheet.delimiter else []
        for rows in (self.rows, self.below):
            rows[:] = [
                row if len(row.cells) == width else Row(row.line, row.cells + [""] * (width - len(row.cells)))
                for row in rows
            ]

    def error(self, line: int, message: str) -> InputError:
        place = " ".join(self.sheet.row_place(line)) if self.sheet.transposed_from else f"line {line}"
        return InputError(f"{self.source}, {place}: {message}")

    def place(self, row: Row) -> str:
        """As --ignore and --keep take it."""
        return " ".join(self.sheet.row_place(row.line))

    def name(self, column: int) -> str:
        return self.columns[column] or " ".join(self.sheet.column_place(column))

    def find(self, *names: str) -> int | None:
        """The column with one of the names. An exact match comes first, then any letter case, then the bare words."""
        spellings: tuple[Callable[[str], str], ...] = (str, key, words, lambda name: words(re.sub("^[A-Z]:", "", name)))
        for spelling in spellings:
            for name in filter(spelling, names):
                found = [at for at in self.open if spelling(self.name(at)) == spelling(name)]
                if len(found) > 1:
                    raise self.error(self.header_line, f"{len(found)} columns are named {name!r}: rename one")
                if found:
                    return found[0]
        return None

    def need(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            raise self.error(self.header_line, f"no column {names[0]!r} among {listed(filter(None, self.columns), 40)}")
        return column

    @property
    def open(self) -> list[int]:
        """The columns that are not left out."""
        return [at for at in range(len(self.columns)) if self._roles.get(at, True)]

    @property
    def free(self) -> list[int]:
        """The columns that have no role yet."""
        return [at for at in range(len(self.columns)) if at not in self._roles]

    def use(self, column: int) -> int:
        self._roles[column] = True
        return column

    def holds_names(self, *columns: int) -> None:
        """A name such as 10.1 is no number, so it proves no decimal mark. Say so before any number is read."""
        self._labels.update(columns)

    def leave(self, column: int, reason: str) -> None:
        self._roles[column] = False
        if self.columns[column] or any(row.cells[column] != "" for row in self.rows):
            kind, place = self.sheet.column_place(column)
            self.log.left_out.append(LeftOut(kind, self.columns[column] or place, reason))

    def _note_row(self, row: Row, reason: str) -> None:
        self.log.left_out.append(LeftOut(*self.sheet.row_place(row.line), reason))

    def drop(self, rows: Iterable[Row], reason: str) -> None:
        lines = set()
        for row in rows:
            self._note_row(row, reason)
            lines.add(row.line)
        if lines:
            self.rows = [row for row in self.rows if row.line not in lines]

    def is_kept(self, *names: str) -> bool:
        return bool(self.options.keep) and any(key(name) in map(key, self.options.keep) for name in names)

    def obey(self) -> None:
        """Leave out what the user said to ignore."""
        for option in ("keep", "ignore"):
            for given in getattr(self.options, option):
                rows = [row for row in self.rows if key(given).replace("line ", "row ") == key(self.place(row))]
                column = None if rows else self.find(given)
                if not rows and column is None:
                    known = listed(filter(None, self.columns), 40)
                    raise self.error(
                        self.header_line, f"--{option} {given!r} is neither a row, such as 'row 7', nor one of {known}"
                    )
                if option == "ignore":
                    self.drop(rows, "as asked") if column is None else self.leave(column, "as asked")

    def leave_unnamed(self, spare: Collection[int] = ()) -> None:
        """Row names and notes at the side are left out. Numbers with no name may be a row that has slipped."""
        named = [at for at, name in enumerate(self.columns) if name]
        for column in self.free:
            if self.columns[column] or column in spare:
                continue
            numbers = [row for row in self.rows if is_number(row.cells[column])]
            apart = any(all(row.cells[at] == "" for row in self.rows) for at in range(named[-1] + 1, column))
            if numbers and column > named[0] and not apart:
                cell, place = text_of(numbers[0].cells[column]), self.name(column)
                raise self.error(
                    numbers[0].line,
                    f"{cell!r} is in a column with no name: name or clear it, or pass --ignore {quoted(place)}",
                )
            self.leave(column, "row names" if column < named[0] else "it has no name")

    def require_whole_rows(self) -> None:
        """A short row in a text file may have been cut off. Cells that nothing reads may be missing."""
        last, lines = max(at for at, used in self._roles.items() if used), {row.line for row in self.rows}
        for line, cells in self._short:
            if line in lines and len(cells) <= last:
                width = max(at for at, name in enumerate(self.columns) if name) + 1
                raise self.error(line, f"{len(cells)} cells under a header of {width}: complete the row or delete it")

    def close(self) -> ReadLog:
        """Whatever has no role by now is named as left out."""
        for column in self.free:
            self.leave(column, "not used")
        left, self.log.left_out = self.log.left_out, []
        for row in self.above:
            self._note_row(row, "above the header")
        for row in self.below:
            self._note_row(row, "units")
        self.log.left_out += left
        rows = (
            [self.place(row) for row in self.rows if row.line in self.sheet.hidden_rows]
            if self.sheet.hidden_rows
            else []
        )
        columns = [self.name(at) for at in self.open if at in self.sheet.hidden_columns]
        if hidden := rows + columns:
            self.log.note(
                f"Hidden, and used all the same: {listed(hidden)}. --ignore {quoted(hidden[0])} leaves one out."
            )
        return self.log

    def unit(self, column: int) -> str:
        """From the header's brackets, or the row of units."""
        given = [text_of(row.cells[column]) for row in self.below] + BRACKETS.findall(self.columns[column])
        return next((each.strip("()[] .") for each in reversed(given) if each), "")

    def content(self, column: int) -> str:
        """What a column mostly holds: "nothing", "numbers", "dates" or "text"."""
        cells = [cell for row in self.rows[:_SAMPLE_ROWS] if not is_missing(cell := row.cells[column])]
        cells = cells or [cell for row in self.rows if not is_missing(cell := row.cells[column])]
        if not cells:
            return "nothing"
        if 2 * sum(isinstance(cell, str) and bool(DATE.fullmatch(cell)) for cell in cells) > len(cells):
            return "dates"
        return "numbers" if 2 * sum(map(stands_for_number, cells)) >= len(cells) else "text"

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
        other, proven = ",."[mark == ","], set[str]().union(*self._proven_marks.values())
        is_usual = mark == ("," if delimiter == ";" else ".")
        # Against the custom of the file's delimiter, another column is too little: it may hold names, such as 10.1.
        if proven == {mark} or (proven == {other} and not (is_usual and delimiter in (",", ";"))):
            return min(proven)
        settled = not proven and is_usual
        doubtful = column in self._columns_of_hundreds
        if not settled or (doubtful and delimiter not in (",", ";")):
            raise self.error(
                row.line,
                f"{digits!r} in column {self.name(column)!r} can be read two ways: "
                f"pass --decimal {quoted(other)} for {whole}, "
                f"or --decimal {quoted(mark)} for {digits.replace(',', '.')}0",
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
        rows = self.rows[:_SAMPLE_ROWS]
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

    def not_a_number(self, row: Row, column: int) -> InputError:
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

    def numbers(self, column: int) -> list[float]:
        """A whole column, which may have one unit throughout, such as %. NaN marks a gap, and h:mm gives minutes."""
        found = [self.quantity(row, column) for row in self.rows]
        units = {each[1]: row for each, row in zip(found[::-1], self.rows[::-1], strict=True) if each and any(each)}
        if len(units) > 1:
            one, other = sorted(units.values())[:2]
            bare = [each[0] for each in found if each and not each[1]]
            # A sign that was typed on some rows only does no harm, unless the others may be fractions.
            if units.keys() != {"", "%"} or max(bare) <= 1:
                cells = f"{text_of(other.cells[column])!r} and, on line {one.line}, {text_of(one.cells[column])!r}"
                raise self.error(other.line, f"column {self.name(column)!r} has {cells}: give every number in one unit")
        if unit := max(units, default=""):
            self.log.note(f"{self.name(column)} is in {'minutes, from h:mm' if unit == CLOCK else unit}.")
        scale = 60 if unit == CLOCK else 1
        return [each[0] / scale if each else math.nan for each in found]

    def lenient(self, row: Row, column: int) -> float:
        """For weighing evidence: NaN for whatever is not a number."""
        try:
            return (self.quantity(row, column) or (math.nan,))[0]
        except InputError:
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
        return table
