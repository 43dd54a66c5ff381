"""From a file or a DataFrame to its finished runs, with each column's role."""

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading.frames import describe_rows
from analysis.reading.runs import Reading
from analysis.reading.settings import Given, as_curve, name_of
from analysis.roles.exports import layout_of
from analysis.roles.heuristics import is_balanced
from analysis.roles.inference import assign_roles
from analysis.roles.schema import BLOCK, FACTOR, MEASUREMENT, RESPONSE, Role, given_roles
from designs.factors import Choice, Factor
from designs.limits import names_in
from designs.plan_file import PlanFile, path_beside, plan_files
from hfs_io.cells import Row, text_of, words
from hfs_io.errors import TableError
from hfs_io.shell import quoted
from hfs_io.tables.books import Source
from hfs_io.tables.columns import Column, columns_of
from hfs_io.tables.frames import frame_of
from hfs_io.tables.labels import RUN_ORDER, names_instances, why_block, why_bookkeeping
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.reader import read_table
from hfs_io.tables.statuses import run_endings
from hfs_io.tables.table import Table
from hfs_io.tables.totals import drop_other_rows
from hfs_io.wording import counted

_ROWS_OF_BLENDS = 1_000  # enough to see a constant sum
_LETTERED = re.compile(r"^[A-Z]: ?(?=\w)")  # as Design-Expert writes A:Time
_HEADINGS = {"factor": FACTOR, "component": FACTOR, "response": MEASUREMENT}  # and "Factor 1" in the row above


def _texts(table: Table, column: int) -> list[str | None]:
    spelling: dict[str, str] = {}
    return [spelling.setdefault(text.casefold(), text) or None for text in table.texts(column)]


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


def _has_other_setting(table: Table, plan: PlanFile) -> bool:
    """A column that was planned too, but is not in this plan. The table is then of another experiment."""
    known = [table.find(name) for name in (plan.block or "", *(factor.name for factor in plan.factors))]
    others = {at: name for at, name in _free_names(table).items() if at not in known}
    columns = columns_of(frame_of(table, others)) if others else []
    return any(
        len(each) > 1 and is_balanced(each) and not (why_bookkeeping(each) or why_block(each)) for each in columns
    )


def _planned(table: Table, path: Path) -> PlanFile | None:
    for plan in plan_files(path):
        if _follows(table, plan) and (plan.path == path_beside(path) or not _has_other_setting(table, plan)):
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


def _missing_component(table: Table, factors: Sequence[Given]) -> list[str]:
    """A column that fills the named factors up to a constant: without it the optimum might be no blend."""
    given = {table.need(name_of(each)): each for each in factors}
    parts = [at for at, each in given.items() if not isinstance(each, Choice) and table.content(at) == "numbers"]
    if len(parts) < 2 or len(table.rows) < 5:
        return []
    rows = table.rows[:_ROWS_OF_BLENDS]
    sums = np.array([[table.lenient(row, at) for row in rows] for at in parts]).sum(axis=0)
    for column in [at for at in table.free if at not in given and table.content(at) == "numbers" and table.columns[at]]:
        values = np.array([table.lenient(row, column) for row in rows])
        if values.min() >= 0 and np.ptp(sums + values) < 0.03 * np.ptp(values):
            table.log.note(f"{table.columns[column]} was added to the factors, because it fills them up to a constant.")
            return [table.columns[column]]
    return []


def _free_names(table: Table) -> dict[int, str]:
    """The columns that the user did not name. A name that stands twice gets its place."""
    names = {}
    for at in (at for at in table.free if table.columns[at]):
        name = table.columns[at] if table.sheet.frame is not None else _LETTERED.sub("", table.columns[at])
        is_twice = table.columns.count(table.columns[at]) > 1
        names[at] = f"{name} ({' '.join(table.sheet.column_place(at))})" if is_twice else name
    return names


def _headed(table: Table, names: Mapping[int, str]) -> list[Role]:
    above = table.above[-1] if table.above else Row(0, [])
    found = {name: re.fullmatch(rf"({'|'.join(_HEADINGS)}) \d+", words(above.at(at))) for at, name in names.items()}
    return [Role(name, _HEADINGS[each[1]], "by the row over the names") for name, each in found.items() if each]


def _finished(
    table: Table, names: Mapping[int, str], roles: Sequence[Role]
) -> tuple[pd.DataFrame, list[Any], pd.DataFrame]:
    """The runs that finished, the labels of the others, and those that failed. Only the first stay in the table."""
    frame = frame_of(table, names)
    taken = {each.column for each in roles} | (layout_of(list(frame.columns)).settings or set())
    columns = {each.name: each for each in columns_of(frame)}
    settings = [columns[name] for name in taken if name != roles[0].column]
    found = run_endings(columns[roles[0].column], [columns[name] for name in frame if name not in taken], settings)
    reasons = found.columns + " is " + found.marks
    groups = {reason: frame.index[reasons == reason] for reason in dict.fromkeys(reasons[found.endings > 0])}
    kinds = "; ".join(f"{len(rows):,} where {reason} ({describe_rows(frame, rows)})" for reason, rows in groups.items())
    if found.endings.all():
        raise TableError(f"{table.source}: no run finished with a result: {kinds}")
    if kinds:
        undo = "".join(
            f" --ignore {quoted(name)} keeps those that it marks." for name in found.told_by(roles[0].column)
        )
        table.log.note(f"Of {counted(len(frame), 'run')}, these did not finish and are left out: {kinds}.{undo}")
    table.rows = list(itertools.compress(table.rows, found.endings == 0))
    return frame[found.endings == 0].copy(), frame.index[found.endings > 0].tolist(), frame[found.went_wrong]


def _strictly(table: Table, column: int, role: str, given: Given | None, loose: pd.Series) -> Any:
    """A DataFrame's numbers and labels need no more reading."""
    is_typed = table.sheet.frame is not None
    if role == BLOCK:
        return loose if is_typed and loose.dtype.kind in "iub" else _texts(table, column)
    if isinstance(given, Choice):
        return pd.Series(_levels(table, column, given), loose.index, object)
    is_category = role == FACTOR and not isinstance(given, Factor) and Column("", loose).is_category
    return loose if is_category or (is_typed and loose.dtype.kind == "b") else table.numbers(column)


def read_runs(
    source: Source,
    responses: Sequence[str],
    factors: Sequence[Given] | None,
    blocks: Sequence[str],
    options: ReadOptions,
    limits: Sequence[str] = (),
    terms: str | Sequence[str] | None = None,
) -> Reading:
    """Loosely to find the roles, and then strictly whatever is used. A column that ``limits`` name is used."""
    table, reason = read_table(source, responses[0], options=options), "as asked"
    for name in responses:
        table.undecorate(table.use(table.need(name)))
    drop_other_rows(table, table.need(responses[0]))
    if isinstance(source, Path):  # a DataFrame keeps its order and its factors, since its owner indexes it by them
        if factors is None and (plan := _planned(table, source)):
            blocks = blocks or [name for name in [plan.block] if name and table.find(name) is not None]
            kept = [table.columns[at] for at in table.free if table.is_kept(table.columns[at])]
            factors, reason = [*map(as_curve, plan.factors), *kept], f"by {plan.path.name}"
        _put_in_run_order(table)
        factors = factors and [*factors, *_missing_component(table, factors)]
    given = {table.need(name_of(each)): each for each in factors or ()}
    roles = given_roles(responses, list(dict.fromkeys(blocks)), list(map(name_of, given.values())), reason)
    names = {table.use(table.need(each.column)): each.column for each in roles}
    if len(names) < len(roles):
        raise table.error(table.header_line, "a column can be only one of response, block and factor")
    for column in range(table.sheet.row_names):
        table.use(column)
    table.leave_unnamed(spare=table.free if factors is not None else ())
    free = _free_names(table)
    names |= free
    places = {name: at for at, name in names.items()}
    if len(places) < len(names):
        raise table.error(table.header_line, "two columns have the same name: rename one")
    for name in places.keys() - {*responses, *(layout_of(list(places)).settings or ())}:
        table.fill_down(places[name], holds_names=name in blocks or names_instances(name))
    if factors is None:
        kept = [name for at, name in free.items() if table.is_kept(table.columns[at], name)]
        kept += names_in([terms] if isinstance(terms, str) else terms or (), list(free.values()))
        roles += [Role(name, FACTOR, "as asked") for name in kept] + _headed(table, free)
    frame, unfinished, failed = _finished(table, names, roles)
    frame[responses[0]] = table.numbers(places[responses[0]])
    for column, name in free.items() if factors is None else ():
        has_text = frame[name].dtype.kind == "O" and not Column(name, frame[name]).is_numeric
        if has_text and table.content(column) == "numbers":
            table.numbers(column)  # names the fault, such as formulas that were never calculated
    roles, is_exported = assign_roles(frame, roles, are_factors_given=factors is not None)
    limited = names_in(limits, list(places))
    for name, role, *_ in roles:
        if role in (RESPONSE, FACTOR, BLOCK) or name in limited:
            column = table.use(table.need(table.columns[places[name]] or name))
            frame[name] = _strictly(table, column, role, given.get(column), frame[name])
    table.require_whole_rows()
    for column in free:
        table.use(column)  # its role accounts for it
    return Reading(frame, roles, factors, unfinished, is_exported, table.close(), failed)
