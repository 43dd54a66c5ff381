"""The shape of a table: named columns over rows, with a log of everything around them that is not used."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property

from hfs_io.cells import BRACKETS, Cell, Row, key, text_of, words
from hfs_io.endings import ending_of
from hfs_io.errors import Alternative, AmbiguousTable, TableError
from hfs_io.numbers import DATE, is_missing, is_number, stands_for_number, undecorated
from hfs_io.shell import quoted
from hfs_io.tables.footnotes import footnote_lines
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.sheets import Sheet
from hfs_io.wording import listed

_RULE = re.compile(r"[-–—=_:*]*|```\w*")  # a line that is drawn, or a fence of Markdown
SAMPLE_ROWS = 2000  # enough to see what a column holds


class TableShape:
    """Each row has one cell a column. A reader calls `use` or `leave` for the columns, `drop` for rows, then `close`.

    ``above`` holds the rows over the header, and ``below`` the further rows of a header: units or lower names.
    """

    def __init__(self, sheet: Sheet, header: Row, options: ReadOptions) -> None:
        self.sheet, self.source, self.header_line, self.options = sheet, sheet.source, header.line, options
        self.log, self._roles = ReadLog(), dict[int, bool]()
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

    @cached_property
    def title(self) -> str:
        """All that stands above the header."""
        return " ".join(text_of(row.cells[at]) for row in self.above for at in row.filled)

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
        cells = [cell for row in self.rows[:SAMPLE_ROWS] if not is_missing(cell := row.cells[column])]
        cells = cells or [cell for row in self.rows if not is_missing(cell := row.cells[column])]
        if not cells:
            return "nothing"
        if 2 * sum(isinstance(cell, str) and bool(DATE.fullmatch(cell)) for cell in cells) > len(cells):
            return "dates"
        return "numbers" if 2 * sum(map(stands_for_number, cells)) >= len(cells) else "text"
