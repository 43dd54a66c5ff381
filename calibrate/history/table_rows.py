"""The rows of a user's table of runs, in a study's terms."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from calibrate.define.definition import Definition
from calibrate.define.settings import Settings
from calibrate.history.columns import Columns
from calibrate.store.records import Outcome
from designs.factors import Choice, Factor
from hfs_io.cells import Row, text_of
from hfs_io.endings import AT_A_LIMIT, STATUSES, Ending, ending_of, status_word
from hfs_io.numbers import PLAIN_NUMBER, is_missing, is_number
from hfs_io.tables.books import Source
from hfs_io.tables.columns import Column
from hfs_io.tables.frames import frame_of
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.reader import read_table
from hfs_io.tables.statuses import run_endings
from hfs_io.tables.totals import drop_other_rows
from hfs_io.wording import listed


class TableRow(NamedTuple):
    place: str
    values: Settings  # by the name of a factor or a fixed setting; a gap has no entry
    results: Settings  # the same for the other columns, whose names a factor may have too
    instance: str
    status: str = "ok"
    digest: str = ""  # of the instance, if it is known
    mark: str = ""  # the word by which it did not finish


def _cost_names(definition: Definition) -> list[str]:
    """The objective's name; and "cost", unless that is another result's."""
    if definition.objective and "cost" in definition.named_results:
        return [definition.objective]
    return list(dict.fromkeys([definition.objective or "cost", "cost"]))


def _status(ending: Ending, mark: str) -> str:
    """As a study stores it. A run that was stopped early has no status, since its value is no bound on its cost."""
    word = status_word(mark)
    if ending == Ending.FINISHED or word in STATUSES:
        return word or "ok"
    return "error" if ending == Ending.FAILED else "timeout" if word in AT_A_LIMIT else ""


def rows_in(
    source: Source, definition: Definition, *more: str, options: ReadOptions | None = None
) -> Iterator[TableRow]:
    """``more`` are further columns to read. With any, a row need not name its instance."""
    table, columns = read_table(source, *_cost_names(definition), options=options), Columns(definition.factors)
    named = [at for name in _cost_names(definition) if (at := table.find(name)) is not None]
    cost = next((at for at in named if table.content(at) != "nothing"), table.need(*_cost_names(definition)))
    table.undecorate(cost)
    drop_other_rows(table, cost)
    settings = {name: table.find(columns.of.get(name, name), name) for name in (*definition.names, *definition.fixed)}
    places = {at: name for name, at in settings.items() if at is not None and at != cost}
    results = {cost: _cost_names(definition)[0]}
    for name in (*definition.named_results, "effort", *more):
        if (at := table.find(name)) is not None and at not in places | results:
            results[at] = name
    instance = table.need("instance") if len(definition.cases) > 1 and not more else table.find("instance")
    for at in [*places, *results, *([] if instance is None else [instance])]:
        if table.use(at) == instance or table.name(at) in definition.names:
            table.fill_down(at, holds_names=at == instance)
    table.leave_unnamed(spare=table.free)
    table.require_whole_rows()
    for at in results:
        if any(text.endswith("%") for text in table.texts(at)):  # other units might change from one table to the next
            table.rewrite_as_numbers(at, [is_number(row.cells[at]) for row in table.rows])
    frame = frame_of(table, {at: str(at) for at in (cost, *table.free)})
    result, *others = (Column(table.name(at), frame[str(at)]) for at in (cost, *table.free))
    found = run_endings(result, others)
    if strange := sorted({mark for mark in found.marks[result.filled] if mark and ending_of(mark) is None}):
        warnings.warn(f"{table.source}: runs with the mark {listed(strange)} are taken as unfinished", stacklevel=2)
    levels = {each.name: set(map(str, each.levels)) for each in definition.factors if isinstance(each, Choice)}

    ranges = {each.name: (each.low, each.high) for each in definition.space.factors if isinstance(each, Factor)}

    def number_in(row: Row, column: int) -> float | None:
        """The settings keep the full stops that `ask` wrote, though the results were typed with commas."""
        number, text = table.number(row, column), text_of(row.cells[column])
        low, high = ranges.get(places.get(column, ""), (-math.inf, math.inf))
        is_misread = number and PLAIN_NUMBER.fullmatch(text) and not low <= number <= high
        return float(text) if is_misread and low <= float(text) <= high else number

    def cells_in(row: Row, names: dict[int, str]) -> Settings:
        values: Settings = {}
        for column, name in names.items():
            cell = row.cells[column]
            if text_of(cell) in levels.get(name, ()):
                values[name] = text_of(cell)
            elif not is_missing(cell) or (name in levels and cell != ""):
                values[name] = number_in(row, column) if is_number(cell) else text_of(cell)
        return values

    for row, ending, mark in zip(table.rows, found.endings, found.marks, strict=True):
        label, status = "" if instance is None else text_of(row.cells[instance]), _status(ending, mark)
        values, measured = cells_in(row, places), cells_in(row, results)
        yield TableRow(table.place(row), values, measured, label, status, mark=status_word(mark))


def is_same(level: Any, value: Any) -> bool:
    try:
        return str(level).casefold() == str(value).casefold() or float(level) == float(value)
    except (TypeError, ValueError):
        return False


def level_of(factor: Choice, given: Any) -> Any:
    """NaN if it has none that is spelled so."""
    exact = [level for level in factor.levels if str(level) == str(given)]
    return next(iter(exact or [level for level in factor.levels if is_same(level, given)]), np.nan)


def outcome_of(definition: Definition, row: TableRow) -> Outcome | str:
    numbers = {
        name: float(value)
        for name, value in row.results.items()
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
