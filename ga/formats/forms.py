"""What each row and column of a planner's table is."""

import itertools
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ga.formats import vocabulary as named
from ga.formats.clock import Clock, Time
from ga.formats.job_facts import EVERY_STAGE, FACTS, Facts, Place, stage_left
from ga.formats.machine_rows import check_odd_rows, counts_machines, machine_count, take_machine_rows
from ga.formats.orientation import label_column, needs_transposing, transposed
from ga.formats.stage_columns import stage_columns
from hfs_io.cells import Row, text_of, words
from hfs_io.shell import quoted
from hfs_io.tables.summaries import COUNTERS
from hfs_io.tables.table import Table
from hfs_io.tables.totals import drop_long_summaries, drop_summary_rows, leave_summary_columns, refuse_false_totals
from hfs_io.wording import listed

ROLES = ("job", "stage", "machine", "time", *FACTS)


class Entry(NamedTuple):
    line: int
    job: str
    stage: str
    machine: str
    time: Time | None


@dataclass
class Form:
    table: Table
    facts: Facts
    entries: list[Entry] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)  # of identical machines, by folded stage


def _column(table: Table, role: str, *names: str) -> int | None:
    chosen = table.options.columns
    if role in chosen:
        return table.need(chosen[role])
    found = table.find(*names)
    return None if found in [table.find(name) for name in chosen.values()] else found


def _name(table: Table, row: Row, column: int) -> str:
    if row.cells[column] == "":
        mend = f"fill it in, or pass --ignore {quoted(table.place(row))}"
        raise table.error(row.line, f"the {table.columns[column] or 'name'} is empty: {mend}")
    return text_of(row.cells[column])


def _take_fact(form: Form, column: int, fact: str, jobs: list[str], stages: list[str]) -> None:
    """``jobs`` and ``stages`` have a name for each row."""
    table = form.table
    reason: str | None = {"remarks": "remarks", "setup": "setups need a table of their own"}.get(fact, "not a stage")
    if fact in FACTS and table.rows:
        stages = stages if fact == "transport" else [EVERY_STAGE] * len(jobs)
        places = [Place(job, row, column, stage) for job, row, stage in zip(jobs, table.rows, stages, strict=True)]
        reason = form.facts.take(fact, table.name(column), places, fact in table.options.columns)
    table.use(column) if reason is None else table.leave(column, reason)


def _weights_last(facts: dict[Any, str]) -> list[tuple[Any, str]]:
    """Weights count only beside due dates."""
    return sorted(facts.items(), key=lambda each: each[1] == "weight")


def _long(table: Table, clock: Clock, job: int, stage: int, machine: int, time: int) -> Form:
    for column in (job, stage, machine, time):
        table.use(column)
    table.leave_unnamed()
    facts = {at: fact for at in table.free if (fact := named.fact_of(table.columns[at]))}
    facts = {at: fact for at, fact in facts.items() if fact not in table.options.columns}
    facts |= {table.need(name): role for role, name in table.options.columns.items() if role in FACTS}
    drop_long_summaries(table, [job, stage, machine], time)
    table.fill_down(job)
    table.fill_down(stage)
    table.require_whole_rows()
    form = Form(table, Facts(table, clock))
    for row in table.rows:
        names = [_name(table, row, at) for at in (job, stage, machine)]
        form.entries.append(Entry(row.line, names[0], names[1], names[2], clock.read(table, row, time)))
    for column, fact in _weights_last(facts):
        _take_fact(form, column, fact, [each.job for each in form.entries], [each.stage for each in form.entries])
    if words(table.columns[stage]) in named.OTHER_STAGE and stage != machine:
        _refuse_job_shop(form)
    return form


def _refuse_job_shop(form: Form) -> None:
    stages: dict[str, str] = {}
    is_routed = len({(each.job, each.stage) for each in form.entries}) == len(form.entries)
    for line, _, stage, machine, _ in form.entries if is_routed else ():
        if stages.setdefault(machine, stage) != stage:
            message = f"machine {machine} serves both {stages[machine]} and {stage}, as in a job shop"
            raise form.table.error(line, f"{message}: in a flow shop each machine belongs to one stage")


def _by_machine(table: Table, clock: Clock, stage: int, machine: int) -> Form:
    """A row for each machine, and a column for each job."""
    table.use(stage)
    table.use(machine)
    table.leave_unnamed()
    for column in table.free:
        if named.fact_of(table.columns[column]) == "remarks" or table.content(column) in ("text", "dates"):
            table.leave(column, "not times")
    refuse_false_totals(table, drop_summary_rows(table, table.texts(stage), table.free) + leave_summary_columns(table))
    jobs, facts = [table.use(column) for column in table.free], Facts(table, clock)
    labels = [text_of(row.cells[stage] or row.cells[machine]) for row in table.rows]
    found = {}
    for at, row in enumerate(table.rows):
        fact = named.fact_of(labels[at])
        # With a machine of its own, such as a truck, transport is a stage.
        is_stage = fact == "transport" and row.cells[machine] not in ("", labels[at])
        if fact and not is_stage and not table.is_kept_row(row):
            found[at] = fact
    rows, table.rows = table.rows, [row for at, row in enumerate(table.rows) if at not in found]
    for at, fact in _weights_last(found):
        above = [text_of(row.cells[stage]) for row in table.rows if row.line < rows[at].line and row.cells[stage] != ""]
        left = above[-1] if fact == "transport" and above and rows[at].line < table.rows[-1].line else EVERY_STAGE
        places = [Place(table.columns[job], rows[at], job, left) for job in jobs]
        if fact not in FACTS or not places or facts.take(fact, table.place(rows[at]), places):
            table.drop([rows[at]], labels[at])
    table.fill_down(stage)
    table.require_whole_rows()
    form = Form(table, facts)
    for row, at in itertools.product(table.rows, jobs):
        place = _name(table, row, stage), _name(table, row, machine)
        form.entries.append(Entry(row.line, table.columns[at], *place, clock.read(table, row, at)))
    return form


def _take_transport_row(table: Table, job: int) -> Row | None:
    for row in (*table.rows[:2], *table.rows[-3:]):
        if named.fact_of(row.cells[job]) == "transport" and not table.is_kept_row(row):
            table.rows.remove(row)
            return row
    return None


def _wide(table: Table, clock: Clock, job: int | None) -> Form:
    """A row for each job, and a column for each machine."""
    legs = counts = None
    if job is not None:
        table.holds_names(table.use(job))
        legs = _take_transport_row(table, job)
        counts = take_machine_rows(table, job)
    places, facts = stage_columns(table, job)
    labels = [""] * len(table.rows) if job is None else table.texts(job)
    refuse_false_totals(table, drop_summary_rows(table, labels, list(places)))
    if job is not None:
        check_odd_rows(table, job, list(places))
    form = Form(table, Facts(table, clock))
    jobs = [str(number) if job is None else _name(table, row, job) for number, row in enumerate(table.rows, 1)]
    stages = {at: stage for at, (stage, _) in places.items()}
    for column, fact in _weights_last(facts):
        left = stage_left(table.name(column), column, stages) if fact == "transport" else EVERY_STAGE
        _take_fact(form, column, fact, jobs, [left] * len(jobs))
        if fact == "transport":
            way = f"from {left} to the next stage" if left else "between any two stages"
            table.log.note(
                f"{table.name(column)} is the way {way}; --keep {quoted(table.name(column))} makes it a stage."
            )
    if legs:
        form.facts.take(
            "transport", table.place(legs), [Place(each, legs, at, stages[at]) for each in jobs for at in stages]
        )
    refuse_false_totals(table, leave_summary_columns(table))
    places = {table.use(at): place for at, place in places.items() if at in table.free}
    table.require_whole_rows()
    for name, row in zip(jobs, table.rows, strict=True):
        form.entries += [Entry(row.line, name, *place, clock.read(table, row, at)) for at, place in places.items()]
    if counts:
        shared = Counter(named.fold(stage) for stage, _ in places.values())
        for at, (stage, _) in places.items():
            form.counts[named.fold(stage)] = machine_count(table, counts, at, stage, shared[named.fold(stage)])
    return form


def _column_of_counts(table: Table, stage: int | None) -> int | None:
    """Beside the stages, a column such as "Machines" with one number a stage says how many it has, and not which."""
    if stage is None or "machine" in table.options.columns:
        return None
    for at in table.open:
        if counts_machines(table.columns[at]) and table.content(at) == "numbers":
            pairs = {(row.cells[stage], row.cells[at]) for row in table.rows if row.cells[at] != ""}
            stages = {name for name, _ in pairs}
            if len(pairs) == len(stages) and "" not in stages:
                return at
    return None


def _take_counts(form: Form, column: int) -> None:
    for row, entry in zip(form.table.rows, form.entries, strict=True):
        if row.cells[column] != "":
            form.counts[named.fold(entry.stage)] = machine_count(form.table, row, column, entry.stage)


def read_form(table: Table, clock: Clock) -> Form:
    if unknown := [role for role in table.options.columns if role not in ROLES]:
        raise table.error(table.header_line, f"--column has no role {unknown[0]!r}; choose from {', '.join(ROLES)}")
    if not table.rows:
        raise table.error(table.header_line, "the table has no times: add a row for each job")
    if is_transposed := bool(table.options.transpose):
        table = transposed(table)
    table.obey()
    job = _column(table, "job", *named.JOB)
    stage, machine = _column(table, "stage", *named.STAGE), _column(table, "machine", *named.MACHINE)
    time = _column(table, "time", *named.TIME)
    if time is not None:
        job = _column(table, "job", *named.OTHER_JOB) if job is None else job
        stage = _column(table, "stage", *named.OTHER_STAGE) if stage is None else stage
        machine = _column(table, "machine", *named.OTHER_MACHINE) if machine is None else machine
    counts = _column_of_counts(table, stage)
    places = [at for at in (stage, machine) if at is not None and at != counts]
    facts = [at for at in table.open if named.fact_of(table.columns[at]) in ("other", "remarks")]
    counters = [at for at in table.open if words(table.columns[at]) in COUNTERS]
    table.holds_names(*places, *facts, *counters, *([] if job is None else [job]))
    if job is not None and places:
        if time is None:
            numeric = [at for at in table.open if at not in (job, counts, *places) and table.content(at) == "numbers"]
            numeric = [at for at in numeric if table.columns[at] and not named.fact_of(table.columns[at])]
            if len(numeric) != 1:
                message = f"no column 'time' among {listed(table.columns, 30)}: name it with --column time=NAME"
                raise table.error(table.header_line, message)
            table.log.note(f"The times are from {table.columns[time := numeric[0]]}.")
        if stage is None:
            table.log.note("There is no column of stages, so each machine was read as a stage of its own.")
        form = _long(table, clock, job, places[0], places[-1], time)
        if counts is not None and len(places) == 1:
            _take_counts(form, table.use(counts))
        return form
    if len(places) == 2 and not is_transposed:
        return _by_machine(table, clock, *places)
    labels = [job, *places, _column(table, "job", *named.OTHER_JOB)]
    named_labels = [at for at in labels if at is not None]
    label = named_labels[0] if named_labels else label_column(table)
    if not is_transposed and needs_transposing(table, label):
        table.log.note("The table was turned: each of its columns is a job. --no-transpose reads it as it stands.")
        if label is not None:
            table.use(label)
        table.leave_unnamed()
        for column in table.free:
            if column < (label or 0) or table.content(column) in ("text", "dates"):
                table.leave(column, "not times")
        return _wide(transposed(table), clock, 0)
    return _wide(table, clock, label)
