"""What a planner's table says of its jobs beside their times: release dates, due dates, weights and transport."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ga.formats.clock import Clock, Time
from ga.formats.vocabulary import fold
from hfs_io.cells import Row, words
from hfs_io.errors import InputError
from hfs_io.shell import quoted
from hfs_io.tables.table import Table

FACTS = ("release", "due", "weight", "transport")
EVERY_STAGE = ""
_MASS = re.compile(r"(?i)k?gs?|lbs?|t|tons?|tonnes?|oz")


class Place(NamedTuple):
    """A cell that holds a fact. For transport, ``stage`` is the one that the job leaves."""

    job: str
    row: Row
    column: int
    stage: str = EVERY_STAGE


class Facts:
    def __init__(self, table: Table, clock: Clock) -> None:
        self._table, self._clock = table, clock
        self._given: dict[str, dict[tuple[str, str], Time]] = {}

    def _read(self, fact: str, places: Iterable[Place]) -> dict[tuple[str, str], Time]:
        table, found = self._table, dict(self._given.get(fact, {}))
        for job, row, column, stage in places:
            if fact == "weight":
                value = None if (weight := table.number(row, column)) is None else (weight, 0)
            else:
                value = self._clock.read(table, row, column, is_work=False)
            if value and (found.setdefault((fold(job), fold(stage)), value) != value or value[0] < 0):
                raise table.error(
                    row.line, f"job {job} has {'a negative' if value[0] < 0 else 'a second, other'} {fact}"
                )
        return found

    def take(self, fact: str, name: str, places: Sequence[Place], is_asked: bool = False) -> str | None:
        """Why the cells were left out, if they were. Only what cannot change a makespan ever is."""
        table = self._table
        may_go = fact in ("due", "weight") and not is_asked
        if may_go and fact == "weight" and ("due" not in self._given or _MASS.fullmatch(table.unit(places[0].column))):
            return "not a stage"
        mend = f"--ignore {quoted(name)} leaves it out"
        if len({each.column for each in places}) == 1 and table.content(places[0].column) == "dates":
            if may_go:
                return "calendar dates, and not working time from the start"
            fault = f"{name} holds calendar dates: give the working time from the start"
            raise InputError(f"{table.error(table.header_line, fault)}; {mend}")
        try:
            self._given[fact] = self._read(fact, places)
        except InputError as error:
            if may_go:
                return "not one number, from 0 up, for each job"
            raise InputError(f"{error}; {mend}") from None
        return None

    def features(self, jobs: Sequence[str], stages: Sequence[str]) -> dict[str, Any]:
        """As `build_instance` takes them. The names are folded."""

        def by_job(fact: str, stage: str = EVERY_STAGE) -> list[float]:
            given = self._given.get(fact, {})
            found = (given.get((job, stage)) or given.get((job, EVERY_STAGE)) for job in jobs)
            return [self._clock.value(each) if each else np.nan for each in found]

        if any(stage == stages[-1] and time[0] for (_, stage), time in self._given.get("transport", {}).items()):
            self._table.log.note("Transport from the last stage leads to no other, and was not counted.")
        features: dict[str, Any] = {name: np.array(by_job(name)) for name in ("release", "due") if name in self._given}
        if "transport" in self._given and len(stages) > 1:
            features["transport"] = np.array([by_job("transport", stage) for stage in stages[:-1]])
        return features | {"weights": by_job("weight")}


def stage_left(name: str, column: int, stages: dict[int, str]) -> str:
    """Where a column of transport times starts: at a stage that it names, or at the one on its left, or at each."""
    order, text = list(dict.fromkeys(stages.values())), f" {words(name)} "
    if named := sorted((at, stage) for stage in order if (at := text.find(f" {words(stage)} ")) >= 0):
        at, stage = named[0]
        is_target = len(named) == 1 and text[:at].endswith((" to", " para", " a")) and stage != order[0]
        return order[order.index(stage) - 1] if is_target else stage
    return stages[max(at for at in stages if at < column)] if min(stages) < column < max(stages) else EVERY_STAGE
