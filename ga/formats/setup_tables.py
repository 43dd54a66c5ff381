"""Setups, as a list of pairs or as matrices, on a sheet or in a file beside the times."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ga.formats import vocabulary as named
from ga.formats.clock import Clock, Time
from ga.formats.shop_names import Names
from ga.formats.vocabulary import fold
from hfs_io.cells import Cell, Row, text_of, words
from hfs_io.numbers import is_missing, is_number
from hfs_io.tables.books import HeaderTest
from hfs_io.tables.summaries import names_a_summary
from hfs_io.tables.table import Table
from hfs_io.tables.workbooks import SUFFIXES

Scope = tuple[str, str]  # a folded stage and machine; empty for all
Pairs = dict[tuple[int, int], tuple[Table, int, Time]]  # with the place that gave each
FIRST = -1  # in place of the previous job, for a machine's first

_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "sim", "si"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nao"), False
)
_SETUPS_FILE = re.compile(r"(?i)(.*?)[._ -]+(set-?ups?|changeovers?|prepara[cç](?:[aã]o|[oõ]es|i[oó]n))")
_SCOPE_WORDS = re.compile(r"\b(times?|matrix|on|for|at|of|de|tempos?|tiempos?|matriz)\b")


def owner_of(path: Path) -> str | None:
    """The stem, in lower case, of the table whose setups a file of this name would hold."""
    found = _SETUPS_FILE.fullmatch(path.stem)
    return found[1].casefold() if found else None


def setups_beside(path: Path) -> list[Path]:
    """The files, such as ``line.setups.csv`` for ``line.csv``, that hold a table's setups."""
    found = [other for other in sorted(path.parent.iterdir()) if owner_of(other) == path.stem.casefold()]
    alike = [other for other in found if other.suffix.lower() == path.suffix.lower()]
    # One of another kind belongs to a table of that kind, if there is one.
    tables = (".csv", ".tsv", ".txt", *SUFFIXES)
    return alike or [
        each for each in found if each.suffix.lower() in tables and not path.with_suffix(each.suffix).exists()
    ]


def lists_pairs(row: Row, _: Sequence[Row] = ()) -> bool:
    found = set(map(words, row.cells))
    return bool(found & set(named.FROM) and found & set(named.TO) - {"a"}) or (
        {"de", "a"} <= found and "b" not in found
    )


def lists_jobs(names: Names) -> HeaderTest:
    """The header of a matrix: jobs over its columns, as beside its rows."""

    def is_job(cell: Cell) -> bool:
        return fold(text_of(cell)) in names.jobs

    def test(row: Row, below: Sequence[Row]) -> bool:
        across = [cell for cell in row.cells[1:] if cell != ""]
        is_data = is_job(row.cells[0]) and is_number(row.cells[-1])
        return (
            not is_data
            and 2 * sum(map(is_job, across)) >= len(across) > 1
            and any(is_job(cell) for each in below for cell in each.cells[:3])
        )

    return test


class Setups:
    def __init__(self, names: Names, clock: Clock) -> None:
        self._names, self._clock, self._scopes = names, clock, dict[Scope, Pairs]()
        self.anticipatory = True

    def _job(self, table: Table, line: int, cell: Cell) -> int:
        if (number := self._names.job_number.get(fold(text_of(cell)))) is None:
            raise table.error(line, f"the job {text_of(cell)!r} has no processing times: correct the name or add it")
        return number

    def _previous(self, table: Table, line: int, cell: Cell) -> int:
        is_start = fold(text_of(cell)) not in self._names.jobs and (is_missing(cell) or words(cell) in named.START)
        return FIRST if is_start else self._job(table, line, cell)

    def _read_anticipation(self, table: Table) -> None:
        if (column := table.find(*named.ANTICIPATORY)) is not None:
            answers = {_ANSWERS.get(words(row.cells[column])) for row in table.rows if row.cells[column] != ""}
            if None in answers or len(answers) > 1:
                raise table.error(table.header_line, f"{table.name(column)} must be yes for all setups, or no for all")
            self.anticipatory &= False not in answers
            table.use(column)

    def _named_scope(self, *texts: str) -> Scope:
        """A sheet or a corner may be named for its stage or its machine, as in "Setups Cut"."""
        for text in texts:
            rest = " ".join(_SCOPE_WORDS.sub(" ", named.SETUP_WORD.sub(" ", words(text))).split())
            for stage, machine in self._names.machines:
                for scope, name in (
                    ((stage, ""), stage),
                    (("", machine), machine),
                    ((stage, machine), f"{stage} {machine}"),
                ):
                    if words(name) in (rest, words(text)):
                        return scope
        return "", ""

    def _is_total(self, name: str) -> bool:
        return names_a_summary(name) and fold(name) not in self._names.jobs

    def _cells(self, table: Table) -> Iterator[tuple[Row, Cell, Cell, int]]:
        """Each setup's row, its two jobs and its column."""
        if lists_pairs(Row(0, [*table.columns])):
            previous, following = (table.use(table.need(*each)) for each in (named.FROM, named.TO))
            table.holds_names(previous, following)
            time = table.use(table.need(*named.SETUP, *named.TIME))
            table.leave_unnamed()
            table.require_whole_rows()
            yield from ((row, row.cells[previous], row.cells[following], time) for row in table.rows)
            return
        label = table.use(next(at for at in table.free if table.content(at) != "nothing"))
        table.holds_names(label)
        table.leave_unnamed()
        columns = [
            table.use(at) for at in table.free if table.content(at) != "text" and not self._is_total(table.columns[at])
        ]
        table.drop([row for row in table.rows if self._is_total(text_of(row.cells[label]))], "a total")
        table.require_whole_rows()
        corner = named.corner_names(table.columns[label])
        is_transposed = corner[0] in named.TO and corner[-1] in named.FROM
        table.log.note(f"A {'column' if is_transposed else 'row'} of setups is for the job that ran before.")
        for row in table.rows:
            for at in columns:
                one, other = row.cells[label], table.columns[at]
                if fold(text_of(one)) != fold(other):  # the diagonal may hold any mark
                    yield (row, other, one, at) if is_transposed else (row, one, other, at)

    def add(self, table: Table) -> None:
        self._read_anticipation(table)
        scope_columns = [table.find(*each) for each in (named.STAGE, named.MACHINE)]
        if not lists_pairs(Row(0, [*table.columns])):  # a matrix's corner may have such a name
            scope_columns = [
                at if at is not None and fold(table.columns[at + 1 :][0]) not in self._names.jobs else None
                for at in scope_columns
            ]
        titles = [text_of(row.cells[row.filled[0]]) for row in table.above[-1:]]
        usual = self._named_scope(table.sheet.name, table.columns[0], *titles)
        for column in scope_columns:
            if column is not None:
                table.holds_names(table.use(column))
        for row, previous, following, column in self._cells(table):
            stage, machine = ("" if at is None else fold(text_of(row.cells[at])) for at in scope_columns)
            given = self._scopes.setdefault((stage, machine) if stage or machine else usual, {})
            pair = self._previous(table, row.line, previous), self._job(table, row.line, following)
            if pair in given:
                other, line, _ = given[pair]
                if other is not table:
                    mend = "keep one, or name each for its stage or machine"
                    raise table.error(row.line, f"there are several tables of setups (also {other.source}): {mend}")
                raise table.error(row.line, f"this setup is already given on line {line}: keep one")
            given[pair] = table, row.line, self._clock.read(table, row, column) or (0, 0)

    def blocks(self) -> Iterator[tuple[list[int], list[tuple[int, int]], list[float]]]:
        """Machines, pairs of jobs and their times. One machine's override its stage's, which override those for all."""
        for (stage, machine), given in sorted(
            self._scopes.items(), key=lambda item: (bool(item[0][1]), bool(item[0][0]))
        ):
            machines = enumerate(self._names.machines)
            covered = [at for at, each in machines if stage in ("", each[0]) and machine in ("", each[1])]
            if not covered:
                table, line, _ = next(iter(given.values()))
                unknown = "/".join(filter(None, (stage, machine)))
                raise table.error(line, f"{unknown!r} is not among the stages and machines: correct the name")
            yield covered, list(given), [self._clock.value(time) for _, _, time in given.values()]
