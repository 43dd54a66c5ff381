"""Which way round a planner's table lies, and what each of its rows and columns is."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ga.formats import vocabulary as named
from ga.formats.clock import Clock, Time
from ga.formats.job_facts import EVERY_STAGE, FACTS, Facts, Place, stage_left
from ga.formats.stage_columns import stage_columns
from hfs_io.account import listed
from hfs_io.cells import Cell, Row, text_of, words
from hfs_io.numbers import is_number
from hfs_io.summaries import names_a_summary, summaries
from hfs_io.tables import Table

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
    chosen = table.choices.columns
    if role in chosen:
        return table.need(chosen[role])
    found = table.find(*names)
    return None if found in [table.find(name) for name in chosen.values()] else found


def _name(table: Table, row: Row, column: int) -> str:
    if row.cells[column] == "":
        mend = f"fill it in, or pass --ignore '{table.place(row)}'"
        raise table.error(row.line, f"the {table.columns[column] or 'name'} is empty: {mend}")
    return text_of(row.cells[column])


def _drop_summaries(table: Table, label: int | None, columns: list[int]) -> None:
    rows = [row for row in table.rows if not table.is_kept(table.place(row))]
    values = np.array([[table.lenient(row, at) for at in columns] for row in rows]).reshape(len(rows), len(columns))
    labels = ["" if label is None else text_of(row.cells[label]) for row in rows]
    for at, reason, is_sure in summaries(labels, values):
        if is_sure:
            table.drop([rows[at]], reason)
        else:
            place = table.place(rows[at])
            table.account.note(f"{place.capitalize()} ({reason}) was read as data; --ignore '{place}' leaves it out.")


def _take_fact(form: Form, column: int, fact: str, jobs: list[str], stages: list[str]) -> None:
    """``jobs`` and ``stages`` have a name for each row."""
    table = form.table
    reason: str | None = {"remarks": "remarks", "setup": "setups need a table of their own"}.get(fact, "not a stage")
    if fact in FACTS and table.rows:
        stages = stages if fact == "transport" else [EVERY_STAGE] * len(jobs)
        places = [Place(job, row, column, stage) for job, row, stage in zip(jobs, table.rows, stages, strict=True)]
        reason = form.facts.take(fact, table.name(column), places, fact in table.choices.columns)
    table.use(column) if reason is None else table.leave(column, reason)


def _weights_last(facts: dict[Any, str]) -> list[tuple[Any, str]]:
    """Weights count only beside due dates."""
    return sorted(facts.items(), key=lambda each: each[1] == "weight")


def _long(table: Table, clock: Clock, job: int, stage: int, machine: int, time: int) -> Form:
    for column in (job, stage, machine, time):
        table.use(column)
    table.leave_unnamed()
    facts = {at: fact for at in table.free if (fact := named.fact_of(table.columns[at]))}
    facts = {at: fact for at, fact in facts.items() if fact not in table.choices.columns}
    facts |= {table.need(name): role for role, name in table.choices.columns.items() if role in FACTS}
    for row in [row for row in table.rows if not table.is_kept(table.place(row))]:
        labels = [text_of(row.cells[at]) for at in (job, stage, machine)]
        is_part = "" in labels and re.search(r"(?i)total|\bsum\b|soma|suma", " ".join(labels))
        if is_part or any(map(names_a_summary, labels)):
            table.drop([row], " ".join(filter(None, dict.fromkeys(labels))))
    _fill_down(table, job, stage)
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


def _fill_down(table: Table, *columns: int) -> None:
    """A name over a group of rows, as merged cells and pivot tables leave it."""
    for column in columns:
        gaps = [at for at, row in enumerate(table.rows) if row.cells[column] == ""]
        names = [row.cells[column] for row in table.rows if row.cells[column] != ""]
        # One gap among repeated names is a slip, and not a group.
        if gaps and gaps[0] and all(one != other for one, other in itertools.pairwise(names)):
            for at in gaps:
                line, cells = table.rows[at]
                table.rows[at] = Row(line, [*cells[:column], table.rows[at - 1].cells[column], *cells[column + 1 :]])
            table.account.note(f"An empty {table.name(column)} was taken from the row above.")


def _by_machine(table: Table, clock: Clock, stage: int, machine: int) -> Form:
    """A row for each machine, and a column for each job."""
    table.use(stage), table.use(machine)
    table.leave_unnamed()
    for column in table.free:
        if named.fact_of(table.columns[column]) == "remarks" or table.content(column) in ("text", "dates"):
            table.leave(column, "not times")
    _drop_summaries(table, stage, table.free)
    _leave_summary_columns(table)
    jobs, facts = [table.use(column) for column in table.free], Facts(table, clock)
    labels = {at: text_of(row.cells[stage] or row.cells[machine]) for at, row in enumerate(table.rows)}
    found = {
        at: fact
        for at, label in labels.items()
        if (fact := named.fact_of(label)) and not table.is_kept(table.place(table.rows[at]))
    }
    # With a machine of its own, such as a truck, transport is a stage.
    found = {
        at: fact
        for at, fact in found.items()
        if fact != "transport" or table.rows[at].cells[machine] in ("", labels[at])
    }
    rows, table.rows = table.rows, [row for at, row in enumerate(table.rows) if at not in found]
    for at, fact in _weights_last(found):
        above = [text_of(row.cells[stage]) for row in table.rows if row.line < rows[at].line and row.cells[stage] != ""]
        left = above[-1] if fact == "transport" and above and rows[at].line < table.rows[-1].line else EVERY_STAGE
        places = [Place(table.columns[job], rows[at], job, left) for job in jobs]
        if fact not in FACTS or not places or facts.take(fact, table.place(rows[at]), places):
            table.drop([rows[at]], labels[at])
    _fill_down(table, stage)
    table.require_whole_rows()
    entries = [
        Entry(
            row.line,
            table.columns[at],
            _name(table, row, stage),
            _name(table, row, machine),
            clock.read(table, row, at),
        )
        for row in table.rows
        for at in jobs
    ]
    return Form(table, facts, entries)


def _leave_summary_columns(table: Table) -> None:
    columns = [at for at in table.free if not table.is_kept(table.columns[at])]
    values = np.array([[table.lenient(row, at) for row in table.rows] for at in columns])
    for at, reason, is_sure in summaries(
        [table.columns[at] for at in columns], values.reshape(len(columns), len(table.rows))
    ):
        name = table.columns[columns[at]]
        if is_sure:
            table.leave(
                columns[at], reason.removeprefix(f"{name}, ") if reason != name else "worked out from the others"
            )
        else:
            table.account.note(f"Column {reason}, was read as data; --ignore '{name}' leaves it out.")


def _take_row(table: Table, job: int | None, is_it: Callable[[Cell], Any]) -> Row | None:
    """A row that is about the stages, such as how many identical machines each has."""
    for row in (*table.rows[:2], *table.rows[-3:]) if job is not None else ():
        if is_it(row.cells[job or 0]) and not table.is_kept(table.place(row)):
            table.rows.remove(row)
            return row
    return None


def _wide(table: Table, clock: Clock, job: int | None) -> Form:
    """A row for each job, and a column for each machine."""
    if job is not None:
        table.use(job)
    counts = _take_row(table, job, lambda label: named.MACHINE_COUNTS.fullmatch(words(label)))
    legs = _take_row(table, job, lambda label: named.fact_of(label) == "transport")
    table.drop(
        [row for row in table.rows if job is not None and words(row.cells[job]) in (*named.SETUP, "setups")],
        "not a job",
    )
    places, facts = stage_columns(table, job)
    _drop_summaries(table, job, list(places))
    form = Form(table, Facts(table, clock))
    jobs = [str(number) if job is None else _name(table, row, job) for number, row in enumerate(table.rows, 1)]
    stages = {at: stage for at, (stage, _) in places.items()}
    for column, fact in _weights_last(facts):
        left = stage_left(table.name(column), column, stages) if fact == "transport" else EVERY_STAGE
        _take_fact(form, column, fact, jobs, [left] * len(jobs))
        if fact == "transport":
            way = f"from {left} to the next stage" if left else "between any two stages"
            table.account.note(
                f"{table.name(column)} is the way {way}; --keep '{table.name(column)}' makes it a stage."
            )
    if legs:
        form.facts.take(
            "transport", table.place(legs), [Place(each, legs, at, stages[at]) for each in jobs for at in stages]
        )
    _leave_summary_columns(table)
    places = {table.use(at): place for at, place in places.items() if at in table.free}
    table.require_whole_rows()
    for name, row in zip(jobs, table.rows, strict=True):
        form.entries += [Entry(row.line, name, *place, clock.read(table, row, at)) for at, place in places.items()]
    shared = Counter(named.fold(stage) for stage, _ in places.values())
    for at, (stage, _) in places.items() if counts else ():
        assert counts is not None
        count = table.number(counts, at)
        if count is not None and (count % 1 or not 1 <= count <= 1000 or (count > 1 and shared[named.fold(stage)] > 1)):
            message = (
                f"{stage} has {count:g} machines: give a whole number from 1 to 1,000, for a stage with one column"
            )
            raise table.error(counts.line, message)
        form.counts[named.fold(stage)] = int(count or 1)
    return form


def _is_sideways(table: Table, label: int) -> bool:
    """Whether the jobs run across the columns. The names of the rows and columns weigh more than the corner's."""
    if table.choices.transpose is not None or "job" in table.choices.columns:
        return bool(table.choices.transpose)
    down = [row.cells[label] for row in table.rows]
    across = [table.columns[at] for at in table.open if at != label and table.columns[at]]
    for_turning = named.like_stages(down) + named.like_jobs(across)
    against = named.like_stages(across) + named.like_jobs(down)
    corner = named.corner_names(table.columns[label])[0]
    if corner in (*named.JOB, *named.OTHER_JOB):
        if (
            not for_turning + against
            and len(across) > len(down)
            and all(is_number(each) or len(each) == 1 for each in across)
        ):
            table.account.note("Each row was read as a job; if the jobs run across the columns, pass --transpose.")
        return for_turning > 0 and not against
    if corner in (*named.STAGE, *named.OTHER_STAGE, *named.MACHINE, *named.OTHER_MACHINE):
        return for_turning >= against
    if for_turning == against:
        raise table.error(
            table.header_line,
            f"nothing shows whether the jobs are the rows ({listed(map(text_of, down), 3)}) or the columns "
            f"({listed(across, 3)}): pass --no-transpose for the rows, or --transpose for the columns",
        )
    return for_turning > against


def _label_column(table: Table) -> int | None:
    """Of a table in which no heading says "job": the first column, unless that holds times."""
    first = next(at for at in table.open if table.content(at) != "nothing")
    is_times = table.content(first) == "numbers" and named.like_stages([table.columns[first]])
    return None if is_times else first


def read_form(table: Table, clock: Clock) -> Form:
    if unknown := [role for role in table.choices.columns if role not in ROLES]:
        raise table.error(table.header_line, f"--column has no role {unknown[0]!r}; choose from {', '.join(ROLES)}")
    if not table.rows:
        raise table.error(table.header_line, "the table has no times: add a row for each job")
    if is_turned := bool(table.choices.transpose):
        table = table.turned()
    table.obey()
    job = _column(table, "job", *named.JOB)
    stage, machine = _column(table, "stage", *named.STAGE), _column(table, "machine", *named.MACHINE)
    time = _column(table, "time", *named.TIME)
    if time is not None:
        job = _column(table, "job", *named.OTHER_JOB) if job is None else job
        stage = _column(table, "stage", *named.OTHER_STAGE) if stage is None else stage
        machine = _column(table, "machine", *named.OTHER_MACHINE) if machine is None else machine
    places = [at for at in (stage, machine) if at is not None]
    if job is not None and places:
        if time is None:
            numeric = [at for at in table.open if at not in (job, *places) and table.content(at) == "numbers"]
            numeric = [at for at in numeric if table.columns[at] and not named.fact_of(table.columns[at])]
            if len(numeric) != 1:
                message = f"no column 'time' among {listed(table.columns, 30)}: name it with --column time=NAME"
                raise table.error(table.header_line, message)
            table.account.note(f"The times are from {table.columns[time := numeric[0]]}.")
        if stage is None:
            table.account.note("There is no column of stages, so each machine was read as a stage of its own.")
        return _long(table, clock, job, places[0], places[-1], time)
    if len(places) == 2 and not is_turned:
        return _by_machine(table, clock, *places)
    labels = [job, *places, _column(table, "job", *named.OTHER_JOB)]
    label = (
        next((at for at in labels if at is not None), None)
        if any(at is not None for at in labels)
        else _label_column(table)
    )
    if label is not None and not is_turned and _is_sideways(table, label):
        table.account.note("The table was turned: each of its columns is a job. --no-transpose reads it as it stands.")
        table.use(label)
        table.leave_unnamed()
        for column in table.free:
            if column < label or table.content(column) in ("text", "dates"):
                table.leave(column, "not times")
        return _wide(table.turned(), clock, 0)
    return _wide(table, clock, label)
