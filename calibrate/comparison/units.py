"""Results that are given in different units. Times are brought to seconds, and any others are refused."""

import re
from collections.abc import Sequence

import numpy as np

from calibrate.comparison.column_names import names_kind_of_instance
from hfs_io.cells import text_of
from hfs_io.numbers import SECONDS_IN, split_unit
from hfs_io.tables.columns import Column, Floats
from hfs_io.tables.shape import SAMPLE_ROWS
from hfs_io.tables.table import Table
from hfs_io.wording import listed

_SECONDS_IN = SECONDS_IN | {"ms": 0.001}
# GA (ms), or GA_time_ms. After an underscore, "d" or "h" is more often a variant's letter.
_STATED = re.compile(rf"(?<=[(\[])(?:{'|'.join(_SECONDS_IN)})(?=[)\]]$)|(?<=_)(?:ms|s|secs?|seconds|min|minutes)$")
_CONVERTED = "The times were brought to seconds."


def _written(table: Table, column: int) -> str:
    texts = (text_of(row.cells[column]) for row in table.rows[:SAMPLE_ROWS])
    return max((found[1] for text in texts if (found := split_unit(text))), default="")


def _unit(table: Table, column: int) -> str:
    stated = _STATED.search(table.columns[column])
    return _written(table, column) or (stated[0] if stated else "")


def _units(table: Table) -> dict[int, str]:
    numeric = [at for at in table.open[1:] if table.content(at) == "numbers"]
    return {at: _unit(table, at) for at in numeric if not names_kind_of_instance(table.columns[at])}


def _are_all_times(units: dict[int, str]) -> bool:
    """One alone would not show that, since "GA (min)" may as well be a minimum."""
    return _SECONDS_IN.keys() >= set(units.values())


def states_time(name: str) -> bool:
    return bool(_STATED.search(name))


def to_seconds(table: Table) -> None:
    units = _units(table)
    if len(set(units.values())) < 2 or not _are_all_times(units):
        return
    for at, unit in units.items():
        table.rewrite_as_numbers(at, [bool(split_unit(text)) for text in table.texts(at)], _SECONDS_IN[unit])
    table.log.note(_CONVERTED)


def require_one_unit(table: Table, results: Sequence[Column]) -> None:
    units = {each.name: unit for each in results if (unit := _unit(table, each.place))}
    if len(set(units.values())) > 1 and not _are_all_times(_units(table)):
        given = listed(f"{name} in {unit}" for name, unit in units.items())
        raise table.error(table.header_line, f"the results differ in their units ({given}): give all in one")


def by_unit_column(table: Table) -> Floats:
    """What each row's result is to be multiplied by, where a column gives its unit."""
    column = table.find("unit", "units", "time unit")
    units = [] if column is None else table.texts(column)
    if len(set(units)) < 2 or not _SECONDS_IN.keys() >= set(units):
        return np.ones(len(table.rows))
    table.log.note(_CONVERTED)
    return np.array([_SECONDS_IN[unit] for unit in units])
