"""Times in a planner's tables, which may carry units, brought to one."""

from ga.formats.times import time_fault
from hfs_io.cells import Row, text_of, words
from hfs_io.numbers import CLOCK, SECONDS_IN
from hfs_io.tables.read_log import ReadLog
from hfs_io.tables.table import Table

Time = tuple[float, int]  # a value, and the seconds in its unit; 0 if that is not stated

_NAMES = {1: "seconds", 60: "minutes", 3600: "hours", 86400: "days"}


class Clock:
    """Reads every time first. Then `settle` chooses the unit, and `value` converts."""

    def __init__(self) -> None:
        self._units: dict[int, tuple[Table, Row, int]] = {}  # with a cell that has it
        self._others: dict[int, tuple[Table, Row, int]] = {}
        self._columns: dict[tuple[Table, int], int] = {}
        self._has_clock, self._unit = False, 0

    def _unit_of(self, table: Table, column: int) -> int:
        if (table, column) not in self._columns:
            stated = table.unit(column).casefold().partition("/")[0] or words(table.columns[column]).rpartition(" ")[2]
            self._columns[table, column] = SECONDS_IN.get(stated, 0) if table.unit(column) or len(stated) > 1 else 0
        return self._columns[table, column]

    def read(self, table: Table, row: Row, column: int, is_work: bool = True) -> Time | None:
        """Only times of work choose the unit. Dates and transport follow it."""
        if not (found := table.quantity(row, column)):
            return None
        value, unit = found
        if unit and unit != CLOCK and unit.casefold() not in SECONDS_IN:
            raise table.not_a_number(row, column)
        if fault := time_fault(value):
            raise table.error(row.line, fault)
        if unit == CLOCK:
            self._has_clock |= is_work
            value, seconds = (value, 1) if value % 60 else (value / 60, 60)
        else:
            seconds = SECONDS_IN[unit.casefold()] if unit else self._unit_of(table, column)
        if value:
            (self._units if is_work else self._others).setdefault(seconds, (table, row, column))
        return value, seconds

    def settle(self, log: ReadLog) -> None:
        stated = sorted(filter(None, self._units))
        self._unit = min(stated, default=0)
        if 0 in self._units and (len(stated) > 1 or self._has_clock):
            table, row, column = self._units[0]
            raise table.error(
                row.line,
                f"{text_of(row.cells[column])!r} in column {table.name(column)!r} has no unit, and other times do: "
                "write it as they are written, or put (min) or (h) in its column's name",
            )
        if stated and (len(stated) > 1 or self._has_clock):
            example = "; 1:30 is an hour and a half" if self._has_clock else ""
            log.note(f"All times are in {_NAMES[self._unit]}{example}.")
        for seconds, (table, _, column) in self._others.items():
            if seconds and not self._unit:
                log.note(f"{table.name(column)} is in {_NAMES[seconds]}, and the times were taken to be so too.")
            elif self._unit and not seconds:
                log.note(f"{table.name(column)} was taken to be in {_NAMES[self._unit]}, as the times are.")

    def value(self, time: Time) -> float:
        return time[0] * time[1] / self._unit if time[1] and self._unit else time[0]
