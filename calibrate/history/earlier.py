"""Runs that were made before the study, from a table or from another study's folder."""

import hashlib
import math
import os
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from calibrate.define.definition import Definition
from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from calibrate.history.columns import Columns
from calibrate.history.run_history import in_order
from calibrate.store.database import read_record
from calibrate.store.records import EARLIER, Outcome, Run, RunKey
from designs.factors import AnyFactor, Choice
from hfs_io.cells import text_of
from hfs_io.endings import AT_A_LIMIT, STATUSES, Ending, status_word
from hfs_io.numbers import is_missing, is_number
from hfs_io.tables.books import Source
from hfs_io.tables.columns import Column
from hfs_io.tables.frames import frame_of
from hfs_io.tables.reader import read_table
from hfs_io.tables.statuses import run_endings
from hfs_io.tables.totals import drop_other_rows
from hfs_io.wording import listed

DIGEST_MARK = "2:"  # a digest without it is of the rows as release 4544cf7 read them
_MOST_NAMED = 6


class EarlierRow(NamedTuple):
    place: str
    values: Settings  # by the name of a factor, a fixed setting or a result; a gap has no entry
    instance: str
    status: str = "ok"
    digest: str = ""  # of the instance, if it is known


class EarlierRuns(NamedTuple):
    runs: list[Run]
    digest: str
    left_out: tuple[str, ...]  # for each reason, how many rows and which


def _cost_names(definition: Definition) -> list[str]:
    return list(dict.fromkeys([definition.objective or "cost", "cost"]))


def _of_study(folder: Path) -> Iterator[EarlierRow]:
    record = read_record(folder)
    if not isinstance(record.definition, Definition):
        raise StudyError(f"{folder} holds no calibration, so it has no earlier runs to give")
    digests = {case.name: case.digest for case in record.definition.cases}
    for (stage, point, instance, _), _, settings, outcome in in_order(record.runs.values()):
        own = {"cost": outcome.cost, "effort": outcome.effort} | (outcome.results or {})
        if stage != "reference":
            values = {name: value for name, value in own.items() if value is not None} | settings
            yield EarlierRow(f"point {point}", values, instance, outcome.status, digests[instance])


def _status(ending: Ending, mark: str) -> str:
    """As a study stores it. A run that was stopped early has no status, since its value is no bound on its cost."""
    word = status_word(mark)
    if ending == Ending.FINISHED or word in STATUSES:
        return word or "ok"
    return "error" if ending == Ending.FAILED else "timeout" if word in AT_A_LIMIT else ""


def _of_table(source: Source, definition: Definition) -> Iterator[EarlierRow]:
    table, columns = read_table(source, *_cost_names(definition)), Columns(definition.factors)
    cost = table.need(*_cost_names(definition))
    table.undecorate(cost)
    drop_other_rows(table, cost)
    places = {_cost_names(definition)[0]: cost}
    for name in (*definition.names, *definition.fixed, *definition.named_results, "effort"):
        if (at := table.find(columns.of.get(name, name), name)) is not None and at not in places.values():
            places[name] = at
    instance = table.need("instance") if len(definition.cases) > 1 else table.find("instance")
    for at in [*places.values(), *([] if instance is None else [instance])]:
        if table.use(at) == instance or table.name(at) in definition.names:
            table.fill_down(at, holds_names=at == instance)
    table.leave_unnamed(spare=table.free)
    table.require_whole_rows()
    frame = frame_of(table, {at: str(at) for at in (cost, *table.free)})
    result, *others = (Column(table.name(at), frame[str(at)]) for at in (cost, *table.free))
    found = run_endings(result, others)
    levels = {each.name: set(map(str, each.levels)) for each in definition.factors if isinstance(each, Choice)}
    for row, ending, mark in zip(table.rows, found.endings, found.marks, strict=True):
        values: Settings = {}
        for name, column in places.items():
            cell = row.cells[column]
            if text_of(cell) in levels.get(name, ()):
                values[name] = text_of(cell)
            elif not is_missing(cell) or (name in levels and cell != ""):
                values[name] = table.number(row, column) if is_number(cell) else text_of(cell)
        label = "" if instance is None else text_of(row.cells[instance])
        yield EarlierRow(table.place(row), values, label, _status(ending, mark))


def _with_new_factors(rows: list[EarlierRow], definition: Definition) -> list[EarlierRow]:
    """A factor that no earlier run has was then at its baseline's value. A conditional one may only be inactive."""
    baseline, unconditional = definition.baseline or {}, [each.name for each in definition.factors if not each.when]
    for name in [name for name in definition.names if not any(name in row.values for row in rows)]:
        if name in baseline:
            warnings.warn(
                f"the earlier runs have no {name}, and are used at its baseline, {baseline[name]!r}", stacklevel=2
            )
            rows = [row._replace(values=row.values | {name: baseline[name]}) for row in rows]
        elif name in unconditional:
            raise StudyError(
                f"the earlier runs have no column {name!r}: add one, or give the value that they had in the baseline"
            )
    return rows


def _is_same(level: Any, value: Any) -> bool:
    try:
        return str(level).casefold() == str(value).casefold() or float(level) == float(value)
    except (TypeError, ValueError):
        return False


def _value(factor: AnyFactor, given: Any) -> Any:
    """NaN if the factor cannot take it."""
    if isinstance(factor, Choice):
        exact = [level for level in factor.levels if str(level) == str(given)]
        return next(iter(exact or [level for level in factor.levels if _is_same(level, given)]), np.nan)
    if not (isinstance(given, int | float) and factor.low <= given <= factor.high):
        return np.nan
    nearest = float(factor.on_steps(given)) if factor.step else round(given) if factor.integer else given
    return nearest if math.isclose(nearest, given) else np.nan


def _settings(definition: Definition, row: EarlierRow) -> Settings | str:
    """Or else why the row does not fit the space."""
    space = definition.space
    given = space.rows_of([{each.name: _value(each, row.values.get(each.name, np.nan)) for each in space.factors}])[0]
    settled, allowed = space.settle(np.where(np.isnan(given), definition.defaults, given)[None])
    for name, before, after in zip(space.names, given, settled[0], strict=True):
        if not np.isnan(after) and before != after:
            return f"with {name} outside the study's space" if name in row.values else f"with no {name}"
    settings = space.settings_of(settled[0])
    for name, value in space.active_fixed(settings).items():
        if not _is_same(value, row.values.get(name, value)):
            return f"with another {name} than the fixed one"
    return settings if allowed[0] else "with forbidden settings"


def _instance(definition: Definition, row: EarlierRow, names: dict[str, int]) -> int | str:
    """Its place among the study's instances, or else why the row cannot be used."""
    is_plain = len(definition.cases) == 1 and not (row.instance and definition.cases[0].name)
    at = 0 if is_plain else names.get(row.instance, names.get(Path(row.instance).name))
    if at is None or (not is_plain and row.digest not in ("", definition.cases[at].digest)):
        return "on an instance that the study does not have"
    return at if at < len(definition.instances) else "on an instance that is kept for the confirmation"


def _outcome(definition: Definition, row: EarlierRow) -> Outcome | str:
    numbers = {
        name: float(value)
        for name, value in row.values.items()
        if isinstance(value, int | float) and math.isfinite(value)
    }
    if not (status := row.status):
        return "that were stopped early or never made"
    if STATUSES[status] == Ending.FAILED or status == "timeout":
        return Outcome(status, error="in an earlier run")
    if (cost := next((numbers[name] for name in _cost_names(definition) if name in numbers), None)) is None:
        return "with no cost"
    results: Any = {
        name: numbers[name] for name in (definition.objective, *definition.named_results) if name in numbers
    }
    return Outcome(status, cost, numbers.get("effort"), results=results or None)


def read_earlier(source: Any, folder: Path, definition: Definition) -> EarlierRuns:
    """``source`` is a path, a DataFrame, or what makes one."""
    source = folder / source if isinstance(source, str | os.PathLike) else pd.DataFrame(source)
    is_study = isinstance(source, Path) and source.is_dir()
    rows = _with_new_factors(list(_of_study(source) if is_study else _of_table(source, definition)), definition)
    names, runs = {case.name: at for at, case in enumerate(definition.cases)}, []
    points, turns, left_out = dict[object, int](), Counter[tuple[int, str]](), dict[str, list[str]]()
    for row in rows:
        parts: Any = _settings(definition, row), _instance(definition, row, names), _outcome(definition, row)
        if reason := next((each for each in parts if isinstance(each, str)), None):
            left_out.setdefault(reason, []).append(row.place)
            continue
        pair = points.setdefault(definition.identity(parts[0]), len(points) + 1), definition.cases[parts[1]].name
        turns[pair] += 1
        runs.append(Run(RunKey(EARLIER, *pair, turns[pair]), 0, definition.full_settings(parts[0]), parts[2]))
    notes = tuple(
        f"{len(places):,} {why} ({listed(dict.fromkeys(places), _MOST_NAMED)})" for why, places in left_out.items()
    )
    if not any(run.ok for run in runs):
        raise StudyError(f"none of the {len(rows):,} earlier runs can be used: {'; '.join(notes) or 'all failed'}")
    return EarlierRuns(runs, DIGEST_MARK + hashlib.sha256(repr([row[1:] for row in rows]).encode()).hexdigest(), notes)
