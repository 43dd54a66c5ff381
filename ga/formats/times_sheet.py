"""Which sheet of a workbook holds the processing times."""

from ga.formats import vocabulary as named
from ga.formats.machine_rows import counts_machines, describes_machines
from ga.formats.setup_tables import lists_pairs
from hfs_io.cells import Row, words
from hfs_io.errors import InputError
from hfs_io.numbers import SECONDS_IN, is_number
from hfs_io.tables.books import Book
from hfs_io.tables.sheets import Sheet
from hfs_io.tables.summaries import COUNTERS
from hfs_io.tables.table import Table

# What may speak for a sheet, strongest first.
_SIGNS = _BY_NAME, _BY_UNITS, _BY_STAGES, _BY_JOBS = (
    "its name says so",
    "its headings speak of time",
    "it names stages",
    "it names jobs",
)


def is_of_setups(sheet: Sheet, header: Row) -> bool:
    corner = named.corner_names(header.cells[header.filled[0]])
    return lists_pairs(header) or bool(named.SETUP_WORD.search(words(sheet.name))) or corner[0] in named.FROM


def _row_names(table: Table) -> list[str]:
    return table.texts(table.first_filled)


def _columns_of_times(table: Table) -> list[int]:
    """The columns of numbers that have no other meaning. Their cells are not read: a typo must not rule a sheet out."""
    labels = {*named.JOB, *named.OTHER_JOB, *named.STAGE, *named.MACHINE, *COUNTERS}
    rows = set(_row_names(table))
    if rows <= set(table.columns) and not all(map(is_number, rows)):  # jobs against jobs are setups
        return []
    return [
        at
        for at, name in enumerate(table.columns)
        if table.content(at) == "numbers"
        and words(name) not in labels
        and not (named.fact_of(name) or counts_machines(name) or describes_machines(name))
    ]


def _signs(table: Table) -> set[str]:
    """What speaks for a sheet."""
    title, columns, rows = words(table.sheet.name), _columns_of_times(table), _row_names(table)
    names, headings = [table.columns[at] for at in columns], set(map(words, table.columns))
    has_units = any(table.unit(at).casefold() in SECONDS_IN for at in columns)
    signs = {
        _BY_NAME: named.TIMES_TITLE.fullmatch(title),
        _BY_UNITS: has_units or headings & set(named.TIME),
        _BY_STAGES: named.like_stages(names) or named.like_stages(rows),
        _BY_JOBS: headings & {*named.JOB, *named.OTHER_JOB} or named.like_jobs(names) or named.like_jobs(rows),
    }
    return {sign for sign, holds in signs.items() if holds}


def _may_list(table: Table, jobs: list[str]) -> bool:
    """Its rows or its columns are another sheet's jobs: by their names, or by their count if they have only numbers."""
    columns = [table.columns[at] for at in _columns_of_times(table)]
    return any(
        2 * len(set(names) & set(jobs)) > len(jobs) or (len(names) == len(jobs) and all(map(is_number, names)))
        for names in (_row_names(table), columns)
    )


def _beats(own: set[str], other: set[str]) -> bool:
    """Whether the signs for one sheet leave no doubt, beside those for another."""
    if _BY_NAME in own - other and _BY_UNITS not in other - own:
        return True
    # Costs, energy and results are listed by job and by stage too, so that tells only against a sheet with neither.
    return other < own and (not other or _BY_UNITS in own - other)


def times_table(book: Book, found: list[tuple[Sheet, Row]]) -> tuple[Table, list[Sheet]]:
    """The table of times, and the other sheets that could hold them."""
    times = [each for each in found if not is_of_setups(*each)]
    times = times or [each for each in found if book.options.sheet and not lists_pairs(each[1])]
    if not times:
        raise InputError(f"{book.name} holds setups but no processing times: name the table of processing times")
    tables = [Table(*each, book.options) for each in times]
    if len(tables) > 1:
        tables = [table for table in tables if _columns_of_times(table) or _BY_NAME in _signs(table)] or tables[:1]
    if len(tables) == 1:
        return tables[0], []
    signs = {table: _signs(table) for table in tables}
    job_lists = [_row_names(table) for table in tables if _BY_JOBS in signs[table]]
    for table in tables:
        if any(_may_list(table, jobs) for jobs in job_lists):
            signs[table].add(_BY_JOBS)
    # A sheet of money is no rival, whatever it lists.
    signs |= {table: set() for table in tables if named.MONEY_WORD.search(words(table.sheet.name))}
    best = max(tables, key=lambda table: [sign in signs[table] for sign in _SIGNS])
    rivals = [table for table in tables if table is not best]
    if not all(_beats(signs[best], signs[table]) for table in rivals):
        book.only(
            [each for each in times if each[0] in [table.sheet for table in tables]], "may hold the processing times"
        )
    reasons = set[str]().union(*(signs[best] - signs[table] for table in rivals))
    because = " and ".join(sign for sign in _SIGNS if sign in reasons)
    best.log.note(f"The times are from sheet {best.sheet.name}, because {because}; --sheet chooses another.")
    return best, [table.sheet for table in rivals]
