"""A table: named columns over rows, with a log of everything around them that is not used."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property

from hfs_io.cells import BRACKETS, Cell, Row, key, text_of, words
from hfs_io.endings import ending_of
from hfs_io.errors import Alternative, AmbiguousTable, TableError
from hfs_io.numbers import (
    CLOCK,
    DATE,
    EITHER_WAY,
    is_formula,
    is_missing,
    is_number,
    split_unit,
    stands_for_number,
    undecorated,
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
        self.rewritten: set[int] = set()  # the columns whose cells are no longer as they were given
        self.above = [row for row in sheet.rows() if row.line < header.line]
        self.rows = self._body(header, sheet.rows()[len(self.above) + 1 :])
        self.columns = [text_of(cell) for cell in header.cells]
        while self.columns and not self.columns[-1]:
            self.columns.pop()
        # R writes no name over its row names.
        is_longer = all(len(row.cells) == len(header.cells) + 1 and row.cells[-1] != "" for row in self.rows)
        if sheet.delimiter and self.rows and is_longer:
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
            if not cells or (any(stands_for_number(undecorated(cell)) for cell in cells) and not is_numbered):
                break
            if row.at(start) != "" and all(map(ending_of, cells)):
                break  # a run that did not finish
            shares_a_cell = any(row.at(at) == each.at(at) for each in later for at in row.filled)
            if len(cells) == 1 < len(numeric) and shares_a_cell:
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

    def error(self, line: int, message: str) -> TableError:
        is_by_lines = not self.sheet.transposed_from and self.sheet.frame is None
        place = f"line {line}" if is_by_lines else " ".join(self.sheet.row_place(line))
        return TableError(f"{self.source}, {place}: {message}")

    def ambiguity(self, line: int, question: str, *alternatives: Alternative) -> AmbiguousTable:
        return AmbiguousTable(str(self.error(line, question)), alternatives)

    def keep_or_ignore(self, line: int, question: str, name: str) -> AmbiguousTable:
        return self.ambiguity(line, question, Alternative(["--keep", name]), Alternative(["--ignore", name]))

    def spread(self, row: Row) -> list[str]:
        """Each name over its group of columns: as far as its merged cell goes, or else up to the next name."""
        merged = {start: last for (line, start), last in self.sheet.merged.items() if line == row.line}
        names, start = [], 0
        for at in range(len(self.columns)):
            start = at if row.at(at) != "" else start
            names.append(text_of(row.at(start)) if not merged or at <= merged.get(start, start) else "")
        return names

    def join_headers(self) -> None:
        """Make one name of two, such as "GA" over "mean". Either row may have been taken for the header."""
        header, repeats = Row(self.header_line, [*self.columns]), len(self.columns) - len(set(self.columns))
        if self.below and ("" in self.columns[1:] or repeats):
            upper, lower = header, self.below.pop(0)
        elif self.above and not self.below and repeats > 1:
            upper, lower = self.above.pop(), header
        else:
            return
        self.columns = [f"{name} {text_of(lower.at(at))}".strip() for at, name in enumerate(self.spread(upper))]

    def rewrite(self, column: int, cells: Sequence[Cell]) -> None:
        self.rewritten.add(column)
        self.rows = [
            Row(line, [*old[:column], cell, *old[column + 1 :]])
            for (line, old), cell in zip(self.rows, cells, strict=True)
        ]

    def fill_down(self, column: int, holds_names: bool = True) -> None:
        """Give each row the value that is written once over its group, as merged cells and pivot tables leave it.

        Where a value stands on successive rows, a gap is a gap. Unless the column ``holds_names``, a gap may also be
        a level or mean "does not apply": so the groups must be of one size, or be those of the first column.
        """
        cells = [row.cells[column] for row in self.rows]
        written = [at for at, cell in enumerate(cells) if cell != ""]
        is_repeated = any(one == other != "" for one, other in itertools.pairwise(cells))
        if len(written) == len(cells) or written[:1] != [0] or is_repeated:
            return
        sizes = {end - start for start, end in itertools.pairwise([*written, len(cells)])}
        are_groups = len(sizes) == 1 or (column == self.first_filled and 2 * len(written) <= len(cells))
        if holds_names or (are_groups and len({cells[at] for at in written}) > 1):
            for at in range(1, len(cells)):
                cells[at] = cells[at - 1] if cells[at] == "" else cells[at]
            self.rewrite(column, cells)
            self.log.note(f"{self.name(column)} is written once for each group of rows, and was filled down.")

    def undecorate(self, column: int) -> None:
        """Leave only the number of a result that is in bold, or has its spread after it."""
        plain = {cell: undecorated(cell) for cell in {row.cells[column] for row in self.rows}}
        if any(cell != number for cell, number in plain.items()):
            self.rewrite(column, [plain[row.cells[column]] for row in self.rows])

    def texts(self, column: int) -> list[str]:
        return [text_of(row.cells[column]) for row in self.rows]

    @property
    def first_filled(self) -> int:
        return next((at for at in self.open if self.content(at) != "nothing"), 0)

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

    def is_kept_row(self, row: Row) -> bool:
        return bool(self.options.keep) and self.is_kept(self.place(row))

    def obey(self) -> None:
        """Leave out what the user said to ignore."""
        for option in ("keep", "ignore"):
            for given in getattr(self.options, option):
                rows = [row for row in self.rows if key(given).replace("line ", "row ") == key(self.place(row))]
                column = None if rows else self.find(given)
                if column is None and not rows:  # a row may have a name in its first cell
                    rows = [row for row in self.rows if key(given) == key(text_of(row.cells[0]))]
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
        self._refuse_longer_rows(named[-1] + 1)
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

    def _refuse_longer_rows(self, width: int) -> None:
        """If a label holds the delimiter, each number has slipped under the next name."""
        last = len(self.columns) - 1
        if not (self.sheet.delimiter and self.rows and last >= width and all(map(is_number, self.texts(last)))):
            return
        first = self.rows[0]
        if "=" in text_of(first.cells[1]) or (last in self.free and not is_number(first.cells[1])):
            cause = f"a label such as {text_of(first.cells[0])!r} seems to hold {self.sheet.delimiter!r}"
            mend = "put the label in quotes, or give every column a name in the header"
            raise self.error(first.line, f"every row is longer than the header of {width} names; {cause}: {mend}")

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
        rows = [self.place(row) for row in self.rows if row.line in self.sheet.hidden_rows]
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
        return table
