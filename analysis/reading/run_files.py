"""A file of runs as a DataFrame, with an account of all that is in it."""

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading.runs import Reading
from analysis.reading.settings import Given, as_curve, name_of, names_of
from analysis.reading.table_frames import as_named, distinct_names, runs_in
from analysis.roles.inference import assign_roles
from analysis.roles.schema import BLOCK, FACTOR, MEASUREMENT, RESPONSE, Said
from analysis.roles.unfinished import note_unfinished, why_unfinished
from designs.factors import Choice, Factor
from designs.limits import names_in
from designs.plan_file import PlanFile, path_beside, plan_files
from hfs_io.cells import Row, text_of, words
from hfs_io.errors import InputError
from hfs_io.tables.books import read_table
from hfs_io.tables.columns import Column
from hfs_io.tables.labels import RUN_ORDER
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.table import Table

_ROWS_OF_BLENDS = 1_000  # enough to see a constant sum
_LETTERED = re.compile(r"[A-Z]: ?(?=\w)")  # as Design-Expert writes A:Time
_HEADINGS = {"factor": FACTOR, "component": FACTOR, "response": MEASUREMENT}  # and "Factor 1" in the row above


def _texts(table: Table, column: int) -> list[str | None]:
    spelling: dict[str, str] = {}
    texts = (text_of(row.cells[column]) for row in table.rows)
    return [spelling.setdefault(text.casefold(), text) or None for text in texts]


def _levels(table: Table, column: int, choice: Choice) -> list[Any]:
    """A spreadsheet saves the level 1.0 as 1, and True as TRUE."""
    known: dict[Any, Any] = {}
    for level in choice.levels:
        known[str(level).casefold()] = level
        with contextlib.suppress(ValueError):
            known.setdefault(float(str(level)), level)

    def level_in(row: Row) -> Any:
        text = text_of(row.cells[column])
        found = known.get(text.casefold(), known.get(table.lenient(row, column), text or None))
        return text if text in choice.levels else found

    return list(map(level_in, table.rows))


def _follows(table: Table, plan: PlanFile) -> bool:
    """Whether the table has the plan's factors, at about the planned values."""
    for factor in plan.factors:
        if (column := table.find(factor.name)) is None or column not in table.free:
            return False
        if isinstance(factor, Choice):
            if not set(_levels(table, column, factor)) <= {*factor.levels, None}:
                return False
            continue
        with np.errstate(all="ignore"):
            coded = factor.code([table.lenient(row, column) for row in table.rows])
        coded = coded[np.isfinite(coded)]
        if not len(coded) or abs(np.subtract([coded.min(), coded.max()], plan.spans[factor.name])).max() > 0.2:
            return False
    return True


def _planned(table: Table, path: Path) -> PlanFile | None:
    for plan in plan_files(path):
        if _follows(table, plan):
            table.log.note(f"The factors' ranges and scales are from {plan.path.name}.")
            table.log.sources.append(str(plan.path))
            return plan
        if plan.path == path_beside(path):
            table.log.note(f"{plan.path.name} was not used, because the table does not follow that plan.")
    return None


def _put_in_run_order(table: Table) -> None:
    for column in [at for at in table.open if words(table.columns[at]) in RUN_ORDER and at in table.free]:
        order = np.array([table.lenient(row, column) for row in table.rows])
        if not np.isnan(order).any() and len(set(order)) == len(order) and (np.diff(order) < 0).any():
            table.rows = [table.rows[at] for at in order.argsort()]
            table.log.note(f"The runs were put in the order of {table.columns[column]}.")
            return


def _missing_component(table: Table, factors: Mapping[int, Given]) -> int | None:
    """A column that fills the named factors up to a constant: without it the optimum might be no blend."""
    parts = [at for at, each in factors.items() if not isinstance(each, Choice) and table.content(at) == "numbers"]
    if len(parts) < 2 or len(table.rows) < 5:
        return None
    rows = table.rows[:_ROWS_OF_BLENDS]
    sums = np.array([[table.lenient(row, at) for row in rows] for at in parts]).sum(axis=0)
    for column in [at for at in table.free if table.content(at) == "numbers" and table.columns[at]]:
        values = np.array([table.lenient(row, column) for row in rows])
        if values.min() >= 0 and np.ptp(sums + values) < 0.03 * np.ptp(values):
            return column
    return None


def _headed(table: Table, names: Mapping[int, str]) -> dict[str, str]:
    above = table.above[-1] if table.above else Row(0, [])
    found = {name: re.fullmatch(r"(\w+) \d+", words(above.at(at))) for at, name in names.items()}
    return {name: _HEADINGS[each[1]] for name, each in found.items() if each and each[1] in _HEADINGS}


def _strictly(table: Table, column: int, role: str, given: Given | None, loose: pd.Series) -> Any:
    if role == BLOCK:
        return _texts(table, column)
    if isinstance(given, Choice):
        return pd.Series(_levels(table, column, given), loose.index, object)
    is_category = role == FACTOR and not isinstance(given, Factor) and Column("", loose).is_category
    return loose if is_category else table.numbers(column)


def read_runs(
    path: Path,
    responses: Sequence[str],
    factors: Sequence[Given] | None,
    blocks: Sequence[str],
    options: ReadOptions,
    limits: Sequence[str] = (),
    terms: str | Sequence[str] | None = None,
) -> Reading:
    """A column that is named in one of ``limits`` is read too."""
    table, source = read_table(path, responses[0], options=options), "as asked"
    table.log.sources.append(str(path))
    table.obey()
    if not table.rows:
        raise table.error(table.header_line, "the table has no runs under its header")
    names = {table.use(table.need(name)): name for name in responses}
    if len(names) < len(responses):
        raise InputError(f"{path}: a response is named twice")
    first = next(iter(names))
    loose = runs_in(table, first)
    if factors is None and (plan := _planned(table, path)):
        blocks = blocks or [name for name in [plan.block] if name and table.find(name) is not None]
        factors = [
            *map(as_curve, plan.factors),
            *(table.columns[at] for at in table.free if table.is_kept(table.columns[at])),
        ]
        source = f"by {plan.path.name}"
    given = {table.use(table.need(name_of(each))): each for each in factors or ()}
    _put_in_run_order(table)
    if (column := _missing_component(table, given)) is not None:
        given[table.use(column)] = table.columns[column]
        factors = [*(factors or ()), table.columns[column]]
        table.log.note(f"{table.columns[column]} was added to the factors, because it fills them up to a constant.")
    for column, name in [
        *((table.use(table.need(each)), each) for each in blocks),
        *((at, name_of(each)) for at, each in given.items()),
    ]:
        if column in names:
            raise InputError(f"{path}: column {table.name(column)!r} can be only one of response, block and factor")
        names[column] = name
    table.leave_unnamed(spare=table.free if factors is not None else ())
    free = {
        at: _LETTERED.sub("", name, 1) if _LETTERED.match(name) else name
        for at, name in distinct_names(table, table.free).items()
    }
    names |= free
    if len(set(names.values())) < len(names):
        raise table.error(table.header_line, "two columns have the same name: rename one")
    keep = [name for at, name in free.items() if table.is_kept(table.columns[at], name)]
    said = Said(responses, names_of(factors), blocks, keep, terms, source, _headed(table, free))
    return _read(table, as_named(table, loose, names), names, said, given, factors, limits)


def _read(
    table: Table,
    frame: pd.DataFrame,
    names: Mapping[int, str],
    said: Said,
    given: Mapping[int, Given],
    factors: Sequence[Given] | None,
    limits: Sequence[str],
) -> Reading:
    """Loosely to find the roles, and then strictly whatever is used."""
    places, response = {name: at for at, name in names.items()}, said.responses[0]
    reasons = why_unfinished(frame, response, [*said.named, *said.keep])
    unfinished, frame = note_unfinished(frame, reasons, table.log), frame[reasons == ""].copy()
    table.rows = list(itertools.compress(table.rows, reasons == ""))
    frame[response] = table.numbers(places[response])
    for name, column in places.items() if factors is None else ():
        if (
            frame[name].dtype.kind == "O"
            and table.content(column) == "numbers"
            and not Column(name, frame[name]).is_numeric
        ):
            table.numbers(column)  # names the fault, such as formulas that were never calculated
    roles, is_exported = assign_roles(frame, said)
    limited = names_in(limits, list(places))
    for name, role, *_ in roles:
        if role in (RESPONSE, FACTOR, BLOCK) or name in limited:
            column = table.use(table.need(table.columns[places[name]] or name))
            frame[name] = _strictly(table, column, role, given.get(column), frame[name])
    table.require_whole_rows()
    for column in set(table.free) & set(names):
        table.use(column)  # its role accounts for it
    return Reading(frame, roles, factors, unfinished, is_exported, table.close())
