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
from calibrate.history.run_history import in_order
from calibrate.history.table_rows import TableRow, is_same, level_of, outcome_of, rows_in
from calibrate.store.database import read_record
from calibrate.store.records import EARLIER, Run, RunKey
from designs.factors import AnyFactor, Choice
from hfs_io.wording import listed

DIGEST_MARK = "2:"  # a digest without it is of the rows as release 4544cf7 read them
_MOST_NAMED = 6


class EarlierRuns(NamedTuple):
    runs: list[Run]
    digest: str
    left_out: tuple[str, ...]  # for each reason, how many rows and which


def _of_study(folder: Path) -> Iterator[TableRow]:
    record = read_record(folder)
    if not isinstance(record.definition, Definition):
        raise StudyError(f"{folder} holds no calibration, so it has no earlier runs to give")
    digests = {case.name: case.digest for case in record.definition.cases}
    for (stage, point, instance, _), _, settings, outcome in in_order(record.runs.values()):
        own = {"cost": outcome.cost, "effort": outcome.effort} | (outcome.results or {})
        if stage != "reference":
            results = {name: value for name, value in own.items() if value is not None}
            yield TableRow(f"point {point}", settings, results, instance, outcome.status, digests[instance])


def _with_new_factors(rows: list[TableRow], definition: Definition) -> list[TableRow]:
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


def _value(factor: AnyFactor, given: Any) -> Any:
    """NaN if the factor cannot take it."""
    if isinstance(factor, Choice):
        return level_of(factor, given)
    if not (isinstance(given, int | float) and factor.low <= given <= factor.high):
        return np.nan
    nearest = float(factor.on_steps(given)) if factor.step else round(given) if factor.integer else given
    return nearest if math.isclose(nearest, given) else np.nan


def _settings(definition: Definition, row: TableRow) -> Settings | str:
    """Or else why the row does not fit the space."""
    space = definition.space
    given = space.rows_of([{each.name: _value(each, row.values.get(each.name, np.nan)) for each in space.factors}])[0]
    settled, allowed = space.settle(definition.filled(given)[None])
    for name, before, after in zip(space.names, given, settled[0], strict=True):
        if not np.isnan(after) and before != after:
            return f"with {name} outside the study's space" if name in row.values else f"with no {name}"
    settings = space.settings_of(settled[0])
    for name, value in space.active_fixed(settings).items():
        if not is_same(value, row.values.get(name, value)):
            return f"with another {name} than the fixed one"
    return settings if allowed[0] else "with forbidden settings"


def _instance(definition: Definition, row: TableRow, names: dict[str, int]) -> int | str:
    """Its place among the study's instances, or else why the row cannot be used."""
    is_plain = len(definition.cases) == 1 and not (row.instance and definition.cases[0].name)
    at = 0 if is_plain else names.get(row.instance, names.get(Path(row.instance).name))
    if at is None or (not is_plain and row.digest not in ("", definition.cases[at].digest)):
        return "on an instance that the study does not have"
    return at if at < len(definition.instances) else "on an instance that is kept for the confirmation"


def read_earlier(source: Any, folder: Path, definition: Definition) -> EarlierRuns:
    """``source`` is a path, a DataFrame, or what makes one."""
    source = folder / source if isinstance(source, str | os.PathLike) else pd.DataFrame(source)
    is_study = isinstance(source, Path) and source.is_dir()
    rows = _with_new_factors(list(_of_study(source) if is_study else rows_in(source, definition)), definition)
    names, runs = {case.name: at for at, case in enumerate(definition.cases)}, []
    points, turns, left_out = dict[object, int](), Counter[tuple[int, str]](), dict[str, list[str]]()
    for row in rows:
        parts: Any = _settings(definition, row), _instance(definition, row, names), outcome_of(definition, row)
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
    return EarlierRuns(runs, DIGEST_MARK + hashlib.sha256(repr([row[1:6] for row in rows]).encode()).hexdigest(), notes)
