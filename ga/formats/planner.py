"""A planner's tables: processing times in long or wide form, and setups."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.formats.times import build_instance, time_fault
from ga.instance import Instance, check_size
from hfs_io.errors import InputError
from hfs_io.tables import Row, Table, key, read_table, tables_in, text_of

_JOB = ("job", "jobs", "job name", "job id")
_STAGE = ("stage", "stage name")
_MACHINE = ("machine", "machine name")
_TIME = ("time", "processing", "processing time", "duration")
_FROM = ("from", "from job", "previous", "previous job")
_TO = ("to", "to job", "next", "next job")
_SETUP = ("setup", "setup time", "time", "duration")
_REMARKS = ("comment", "comments", "description", "note", "notes", "remark", "remarks")
SETUPS_FILE = re.compile(r"(?i)(.*)[._ -]setups?")  # the stem of a CSV file that accompanies another


class _Entry(NamedTuple):
    line: int
    job: str
    stage: str
    machine: str
    time: float | None


def _is_setups(keys: set[str]) -> bool:
    return bool(keys & set(_FROM) and keys & set(_TO))


def _is_header(keys: set[str]) -> bool:
    named = bool(keys & set(_JOB) or (keys & set(_STAGE) and keys & set(_MACHINE)))
    # "jobs, machines" heads the size line of a benchmark file.
    return _is_setups(keys) or (named and len(keys - {""}) > 1 and not keys & {"machines", "stages"})


def _name(table: Table, row: Row, column: int) -> str:
    if row.cells[column] == "":
        raise table.error(row.line, f"the {table.columns[column]} is empty: fill it in, or delete the row")
    return text_of(row.cells[column])


def _time(table: Table, row: Row, column: int) -> float | None:
    time = table.number(row, column)
    if time is not None and (fault := time_fault(time)):
        raise table.error(row.line, fault)
    return time


def _entries(table: Table) -> Iterator[_Entry]:
    job, stage, machine = table.find(*_JOB), table.find(*_STAGE), table.find(*_MACHINE)
    others = [
        column
        for column, heading in enumerate(table.columns)
        if column not in (job, stage, machine) and key(heading) not in _REMARKS
    ]
    if job is not None and (stage, machine) != (None, None):
        stage, time = table.need(*_STAGE), table.need(*_TIME)
        for row in table.rows:
            names = (_name(table, row, at) for at in (job, stage, stage if machine is None else machine))
            yield _Entry(row.line, next(names), next(names), next(names), _time(table, row, time))
        return
    for row in table.rows:
        if key(text_of(row.cells[job or 0])) in ("total", "totals", "sum"):
            raise table.error(row.line, "this looks like a row of totals: delete it, or give it another name")
        for column in others:
            heading, cell = table.columns[column], _time(table, row, column)
            if key(heading) in ("total", "totals", "sum"):
                raise table.error(table.header_line, f"{heading!r} looks like totals: delete or rename the column")
            if job is not None:  # a row for each job, a column for each "stage/machine"
                stage_name, _, machine_name = (part.strip() for part in heading.partition("/"))
                yield _Entry(row.line, _name(table, row, job), stage_name, machine_name or stage_name, cell)
            else:  # a row for each machine, a column for each job
                assert stage is not None and machine is not None
                yield _Entry(row.line, heading, _name(table, row, stage), _name(table, row, machine), cell)


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())


class _Names:
    """The jobs, stages and machines in the order of their first rows. Letter case does not count."""

    def __init__(self, table: Table, entries: list[_Entry]) -> None:
        self.jobs: dict[str, str] = {}
        self.stages: dict[str, str] = {}
        machines: dict[tuple[str, str], str] = {}
        for entry in entries:
            self.jobs.setdefault(_fold(entry.job), entry.job)
            self.stages.setdefault(_fold(entry.stage), entry.stage)
            machines.setdefault((_fold(entry.stage), _fold(entry.machine)), entry.machine)
        if all(re.fullmatch("[0-9]{1,9}", stage) for stage in self.stages):
            self.stages = dict(sorted(self.stages.items(), key=lambda item: int(item[0])))
        else:
            self._check_routes(table, entries)
        rank = {stage: at for at, stage in enumerate(self.stages)}
        self.machines = dict(sorted(machines.items(), key=lambda item: rank[item[0][0]]))
        self.job_number = {job: at for at, job in enumerate(self.jobs)}

    def _check_routes(self, table: Table, entries: list[_Entry]) -> None:
        rank = {stage: at for at, stage in enumerate(self.stages)}
        seen: dict[str, dict[str, int]] = {}
        for entry in entries:
            route, stage = seen.setdefault(_fold(entry.job), {}), _fold(entry.stage)
            if stage not in route and rank[stage] < max(route.values(), default=0):
                raise table.error(
                    entry.line,
                    f"job {entry.job} lists its stages in another order than {', '.join(self.stages.values())}: "
                    "list every job's stages in the order of the line, or number the stages",
                )
            route[stage] = rank[stage]


def _processing(table: Table, entries: list[_Entry], names: _Names) -> NDArray[np.float64]:
    machine_number = {machine: at for at, machine in enumerate(names.machines)}
    times = np.full((len(names.machines), len(names.jobs)), np.nan)
    lines = np.zeros(times.shape, np.int32)
    for line, job, stage, machine, time in entries:
        cell = machine_number[_fold(stage), _fold(machine)], names.job_number[_fold(job)]
        if lines[cell]:
            message = f"job {job} on {stage}/{machine} is already given on line {lines[cell]}: keep one"
            raise table.error(line, message)
        lines[cell], times[cell] = line, np.nan if time is None else time
    for stage, stage_name in names.stages.items():
        own = [number for (owner, _), number in machine_number.items() if owner == stage]
        for stranded in np.flatnonzero(np.isnan(times[own]).all(axis=0))[:1]:
            raise table.error(
                lines[own, stranded].max() or lines[:, stranded].max(),
                f"job {list(names.jobs.values())[stranded]} has no eligible machine at stage {stage_name}: "
                "give it a time on at least one",
            )
    return times


def _setups(table: Table, names: _Names) -> NDArray[np.float64]:
    scope_columns = table.find(*_STAGE), table.find(*_MACHINE)
    job_columns, setup = (table.need(*_FROM), table.need(*_TO)), table.need(*_SETUP)
    scopes: dict[tuple[str, ...], dict[tuple[int, ...], tuple[int, float]]] = {}
    for row in table.rows:
        scope = tuple("" if at is None else _fold(text_of(row.cells[at])) for at in scope_columns)
        jobs = [_name(table, row, column) for column in job_columns]
        for job in jobs:
            if _fold(job) not in names.job_number:
                raise table.error(row.line, f"the job {job!r} has no processing times: correct the name or add it")
        pair, given = tuple(names.job_number[_fold(job)] for job in jobs), scopes.setdefault(scope, {})
        if pair in given:
            raise table.error(row.line, f"this setup is already given on line {given[pair][0]}: keep one")
        given[pair] = row.line, _time(table, row, setup) or 0
    setups = np.zeros((len(names.machines), len(names.jobs), len(names.jobs)))
    # A row for one machine overrides a row for its stage, which overrides a row for all.
    for (stage, machine), given in sorted(scopes.items(), key=lambda item: (bool(item[0][1]), bool(item[0][0]))):
        covered = [at for at, each in enumerate(names.machines) if stage in ("", each[0]) and machine in ("", each[1])]
        lines, times = zip(*given.values(), strict=True)
        if not covered:
            unknown = "/".join(filter(None, (stage, machine)))
            raise table.error(lines[0], f"{unknown!r} is not among the stages and machines: correct the name")
        previous, following = zip(*given, strict=True)
        for number in covered:
            setups[number, previous, following] = times
    return setups


def setups_beside(path: Path) -> list[Path]:
    """The files, such as ``line.setups.csv`` for ``line.csv``, that hold a table's setups."""
    matches = ((other, SETUPS_FILE.fullmatch(other.stem)) for other in sorted(path.parent.iterdir()))
    return [other for other, match in matches if match and match[1] == path.stem and other.suffix == path.suffix]


def read_planner(content: bytes, path: Path) -> Instance | None:
    """The instance in a planner's table; None if the file has no such table."""
    tables = tables_in(content, path, _is_header)
    if not tables:
        return None
    setups = [table for table in tables if _is_setups({key(column) for column in table.columns})]
    times = [table for table in tables if table not in setups]
    if not times:
        raise InputError(f"{path} holds setups but no processing times: name the table of processing times")
    setups += [read_table(other, *_FROM) for other in setups_beside(path)]
    for what, found in (("processing times", times), ("setups", setups)):
        if len(found) > 1:
            raise InputError(f"there are several tables of {what} ({'; '.join(t.source for t in found)}): keep one")
    table = times[0]
    entries = list(_entries(table))
    if not entries:
        raise table.error(table.header_line, "the table has no times: add a row for each job")
    names = _Names(table, entries)
    try:
        check_size(len(names.jobs), len(names.stages), len(names.machines), setups=bool(setups))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return build_instance(
        str(path),
        path.stem,
        [sum(owner == stage for owner, _ in names.machines) for stage in names.stages],
        _processing(table, entries, names),
        _setups(setups[0], names) if setups else None,
        job_names=list(names.jobs.values()),
        stage_names=list(names.stages.values()),
        machine_names=list(names.machines.values()),
    )
