"""A planner's file: find its tables of times and setups, and make an instance of them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ga.formats import vocabulary as named
from ga.formats.clock import Clock
from ga.formats.forms import Form, read_form
from ga.formats.setup_tables import FIRST, Setups, lists_jobs, lists_pairs, setups_beside
from ga.formats.shop_names import Names
from ga.formats.times import TIMED_FEATURES, build_instance, decimals_of, skips_in
from ga.formats.times_sheet import is_of_setups, times_table
from ga.instance import Instance, check_size
from hfs_io.cells import Row, text_of, words
from hfs_io.errors import InputError
from hfs_io.numbers import is_number, stands_for_number
from hfs_io.shell import quoted
from hfs_io.tables.books import Book, HeaderTest, header_of
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.sheets import Sheet
from hfs_io.tables.table import Table
from hfs_io.wording import listed

# Such as "n,m" or "number of jobs, number of machines".
_SIZE_HEADING = re.compile(r"^n m$|(jobs|tasks|tarefas|tareas|trabajos|machines|stages|maquinas)\b")


def says_job(row: Row, below: Sequence[Row]) -> bool:
    """A header that no benchmark file has. "jobs, machines" heads the size line of one."""
    found = set(map(words, row.cells))
    is_named = bool(found & set(named.JOB) or (found & set(named.STAGE) and found & set(named.MACHINE)))
    is_pair = len(row.filled) > 1 and not found & {"machines", "stages"} and not text_of(row.cells[0]).startswith("# ")
    return lists_pairs(row) or (is_named and is_pair)


def names_a_role(options: ReadOptions) -> HeaderTest:
    known = {*named.JOB, *named.OTHER_JOB, *named.STAGE, *named.OTHER_STAGE, *named.MACHINE}
    known = set(map(words, options.columns.values())) or known

    def test(row: Row, below: Sequence[Row]) -> bool:
        headings = set(map(words, row.cells))
        names = {*headings, *named.corner_names(row.cells[row.filled[0]])}
        is_size = {"jobs", "machines"} <= headings and len(below) > 1 and len(below[1].cells) != len(row.cells)
        return bool(names & known) and len(row.filled) > 1 and not is_size and _heads_numbers(row, below)

    return test


def _heads_numbers(row: Row, below: Sequence[Row]) -> bool:
    return any(
        len(each.filled) > 1 and any(map(stands_for_number, each.cells[: len(row.cells) + 1])) for each in below[:3]
    )


def heads_numbers(row: Row, below: Sequence[Row]) -> bool:
    """Any names over numbers; or numbered columns, after an empty corner."""
    is_names = not any(map(stands_for_number, row.cells)) or (
        row.cells[0] == "" and all(each.cells[0] != "" for each in below)
    )
    return is_names and len(row.filled) > 1 and _heads_numbers(row, below)


def names_stages(book: Book) -> list[tuple[Sheet, Row]]:
    """A header with a stage's name over each column of a text file. No row under it is a benchmark's size."""

    def heads_stages(sheet: Sheet, header: Row) -> bool:
        below = [row for row in sheet.head if row.line > header.line and is_number(row.cells[row.filled[0]])]
        if len(header.filled) < 2 or {len(row.filled) for row in below[:2]} != {len(header.filled)}:
            return False
        if _SIZE_HEADING.search(" ".join(words(header.cells[at]) for at in header.filled[:2])):
            return False
        # Any title splits at its spaces, and may have a comma; but then the numbers under it have none.
        return sheet.delimiter != " " or named.like_stages([header.cells[at] for at in header.filled])

    return [each for each in book.headers(heads_numbers) if heads_stages(*each)]


def _unreadable_setups(source: object) -> InputError:
    return InputError(
        f"{source} is named for setups, but has neither the columns from, to and setup, nor a matrix with the jobs' "
        "names over its columns and beside its rows: mend it, or pass --setups none"
    )


def _setups_in(book: Book, sheets: list[Sheet], names: Names, is_sure: bool) -> list[Table]:
    options, tables = ReadOptions(decimal=book.options.decimal), []
    for sheet in sheets:
        is_named = is_sure or bool(named.SETUP_WORD.search(words(sheet.name)))
        header = header_of(sheet, lists_pairs) or header_of(sheet, lists_jobs(names))
        places = {words(each) for machine in names.machines for each in machine}
        if header and (is_named or is_of_setups(sheet, header) or words(sheet.name) in places):
            tables.append(Table(sheet, header, options))
        elif is_named:
            raise _unreadable_setups(sheet.source)
    return tables


def _setups_tables(book: Book, main: Sheet, names: Names, chosen: str | None, log: ReadLog) -> list[Table]:
    if chosen is not None and chosen.casefold() == "none":
        return []
    if chosen is not None and (sheet := book.sheet(chosen)):
        return _setups_in(book, [sheet], names, True)
    others = [each for each in book.sheets if each.name != main.name and not each.is_hidden and chosen is None]
    tables = _setups_in(book, others, names, False)
    found_beside = setups_beside(book.path) if book.path else []
    for path in found_beside if chosen is None else [Path(chosen)]:
        beside = Book(path, ReadOptions(decimal=book.options.decimal))
        sheets = [sheet for sheet, _ in beside.headers(lists_pairs) or beside.headers(lists_jobs(names))]
        if not sheets:
            raise _unreadable_setups(path)
        tables += _setups_in(beside, sheets, names, True)
        beside.log_other_sheets(log, sheets, f"in {path.name}, with no setups")
        log.sources.append(str(path))
    for path in book.path.parent.iterdir() if book.path and not tables else ():
        if named.SETUP_WORD.fullmatch(words(path.stem)) and path.is_file() and path.suffix.lower() in (".csv", ".xlsx"):
            log.note(f"{path.name} was not read; if it holds these jobs' setups, pass --setups {quoted(str(path))}")
    return tables


def _processing(form: Form, names: Names, clock: Clock) -> NDArray[np.float64]:
    times = np.full((len(names.machines), len(names.jobs)), np.nan)
    lines = np.zeros(times.shape, np.int32)
    for entry in form.entries:
        job = names.job_number[named.fold(entry.job)]
        for machine in names.machines_of(entry):
            if lines[machine, job]:
                place = " ".join(form.table.sheet.row_place(lines[machine, job])).replace("row", "line")
                message = f"job {entry.job} on {entry.stage}/{entry.machine} is already given on {place}: keep one"
                raise form.table.error(entry.line, message)
            lines[machine, job], times[machine, job] = entry.line, clock.value(entry.time) if entry.time else np.nan
    return times


def _name_skips(skips: NDArray[np.bool_], names: Names, log: ReadLog) -> None:
    jobs = list(names.jobs.values())
    said = [
        f"{stage} by {listed((jobs[job] for job in np.flatnonzero(row)), 8)}"
        for stage, row in zip(names.stages.values(), skips, strict=True)
        if row.any()
    ]
    if said:
        log.note(f"A job with no time at a stage skips it. Skipped: {'; '.join(said[:12])}.")


def _matrices(blocks: list[Any], names: Names, decimals: int) -> NDArray[Any]:
    """In the narrowest type that holds them, since a few pairs may stand for very many. The last rows are `FIRST`'s."""
    units = [(np.array(times) * 10.0**decimals).round() for _, _, times in blocks]
    kind = np.min_scalar_type(int(max(each.max() for each in units)))
    matrices = np.zeros((len(names.machines), len(names.jobs) + 1, len(names.jobs)), kind)
    for (machines, pairs, _), values in zip(blocks, units, strict=True):
        previous, following = zip(*pairs, strict=True)
        for machine in machines:
            matrices[machine, previous, following] = values
    return matrices


def read_planner(book: Book, found: list[tuple[Sheet, Row]], setups_at: str | None, log: ReadLog) -> Instance:
    """``found`` are the sheets that may hold the times, with their headers."""
    path, clock = Path(book.name), Clock()
    chosen, rivals = times_table(book, found)
    form = read_form(chosen, clock)
    table = form.table
    if not form.entries:
        raise table.error(table.header_line, "the table has no times: add a row for each job")
    names = Names(form)
    setups, tables = Setups(names, clock), _setups_tables(book, table.sheet, names, setups_at, log)
    check_size(len(names.jobs), len(names.stages), len(names.machines), setups=bool(tables), source=path)
    for each in tables:
        setups.add(each)
    clock.settle(table.log)
    features = form.facts.features(list(names.jobs), list(names.stages))
    log.include(table.close())
    for each in tables:
        log.include(each.close(), f"sheet {each.sheet.name}" if each.sheet.name else Path(each.source).name)
    used = [table.sheet, *(each.sheet for each in tables)]
    log.left_out += [LeftOut("sheet", each.name, "not chosen") for each in rivals if each not in used]
    book.log_other_sheets(log, [*used, *rivals], "no times or setups were found on it")
    processing, blocks = _processing(form, names, clock), list(setups.blocks())
    dates = [features[name] for name in TIMED_FEATURES if name in features]
    decimals = decimals_of(str(path), [processing, *dates, *(np.array(times) for _, _, times in blocks)])
    counts = [sum(owner == stage for owner, _ in names.machines) for stage in names.stages]
    matrices, skips = _matrices(blocks, names, decimals) if blocks else None, skips_in(processing, counts)
    if idle := np.flatnonzero(skips.all(axis=0)).tolist():
        entry = next(each for each in form.entries if names.job_number[named.fold(each.job)] == idle[0])
        raise table.error(entry.line, f"job {entry.job} has no time at any stage: give it one, or --ignore it")
    _name_skips(skips, names, log)
    return build_instance(
        str(path),
        path.stem,
        counts,
        processing,
        None if matrices is None else matrices[:, :FIRST],
        decimals,
        skips=skips,
        anticipatory=setups.anticipatory,
        first_setups=None if matrices is None else matrices[:, FIRST] / 10**decimals,
        **features,
        job_names=list(names.jobs.values()),
        stage_names=list(names.stages.values()),
        machine_names=list(names.machines.values()),
    )
