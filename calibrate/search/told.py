"""Take back a table of runs that were made elsewhere. All of it is stored, or none."""

import itertools
import math
import warnings
from typing import Any

import numpy as np

from calibrate.define.definition import Definition
from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from calibrate.execute.settling import settled
from calibrate.history.columns import Columns
from calibrate.history.table_rows import TableRow, is_same, level_of, outcome_of, rows_in
from calibrate.search.as_made import plans_as_made
from calibrate.search.budget_split import Purse
from calibrate.search.slips import slips_in
from calibrate.search.trial_planner import TrialPlanner
from calibrate.store.database import Record, Store
from calibrate.store.records import ADDED, EARLIER, LATE_STAGES, Asked, Outcome, Run
from designs.factors import AnyFactor, Choice
from hfs_io.cells import vocabulary
from hfs_io.endings import STOPPED_EARLY
from hfs_io.tables.books import Source
from hfs_io.tables.options import ReadOptions
from hfs_io.wording import listed

_GIVEN_UP = vocabulary("cancelled, skipped, not run") | STOPPED_EARLY  # other runs may yet end
_SLIGHTLY_OFF = 0.1  # of a range: a laboratory cannot set a candidate's values exactly
_MOST_SLIPS = 3  # more would push the answer off the screen
_SAVED_DIGITS = 1e-12  # a spreadsheet keeps 15 digits


def number_column(definition: Definition) -> str:
    return Columns(definition.factors).of_results(["run"])["run"]


def _agree(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_agree(one[name], other[name]) for name in one)
    return one == other or (isinstance(one, float) and math.isclose(one, other or 0, rel_tol=_SAVED_DIGITS))


def _value(factor: AnyFactor, given: Any) -> Any:
    """A number may lie outside its range, or between its steps: it is what was run."""
    if isinstance(factor, Choice):
        if (level := level_of(factor, given)) != level:
            raise StudyError(f"{factor.name} is {given!r}, which is none of {listed(factor.levels)}")
        return level
    if not isinstance(given, int | float) or (factor.log and given <= 0) or (factor.integer and given % 1):
        kind = "a whole number" if factor.integer else "a number"
        raise StudyError(f"{factor.name} is {given!r}, and must be {kind}{' above 0' if factor.log else ''}")
    return int(given) if factor.integer else float(given)


def _as_run(definition: Definition, row: TableRow, asked: Settings) -> Settings:
    """The row's settings. Where it has none, those that were asked for hold."""
    space = definition.space
    values = asked | {
        each.name: _value(each, row.values[each.name]) for each in space.factors if each.name in row.values
    }
    given = space.rows_of([values])
    active = space.settings_of(space.settle(definition.filled(given))[0][0])
    if lacking := [name for name in active if name not in values]:
        raise StudyError(f"it has no value for {listed(lacking)}")
    settings = definition.full_settings({name: values[name] for name in active})
    for name, value in space.active_fixed(settings).items():
        if not is_same(value, row.values.get(name, value)):
            raise StudyError(f"{name} is fixed at {value!r}, and the study has no place for a run with another value")
    return asked if _agree(settings, asked) else settings


def _outcome(definition: Definition, row: TableRow, bound: float | None) -> Outcome | None:
    """None while the run has no result."""
    found, name = outcome_of(definition, row), definition.objective or "cost"
    if isinstance(found, str):
        if row.status and name in row.results:
            raise StudyError(f"{name} is {row.results[name]!r}: write a number, failed, timeout or skipped")
        return None
    if found.cost is None:
        return found._replace(error="it was told as failed")
    known = {"cost": found.cost, "effort": found.effort} | (found.results or {})
    if lacking := [each for each in definition.named_results if known.get(each) is None]:
        raise StudyError(f"it has {name} but no number for {listed(lacking)}")
    seconds = row.results.get("seconds")
    found = found._replace(seconds=seconds if isinstance(seconds, float) else None)
    found = found._replace(results={name: found.cost} | found.results) if found.results else found
    return settled(definition, found, bound, is_first=False)


class _Telling:
    """What a table changes, before any of it is stored."""

    def __init__(self, definition: Definition, record: Record, correct: bool) -> None:
        self._definition, self._correct, self._stored = definition, correct, dict(record.runs)
        self.asked, self.not_made, self.runs = list(record.asked), list(record.not_made), list[Run]()
        self._planner = TrialPlanner(definition, record, f"{ADDED}-{record.last_round}", Purse(definition, []))
        self._unclaimed = [run for run in record.runs.values() if run.key.stage != EARLIER]
        self.asked_again: list[int] = []
        self.has_edits = False  # in the settings of runs that stay open

    def _keep(self, run: Run) -> None:
        self.runs.append(run)
        self._stored[run.key] = run

    def _is_near(self, settings: Settings, asked: Settings) -> bool:
        space = self._definition.space
        gaps = abs(np.diff(space.to_unit(space.rows_of([settings, asked])), axis=0)[0])
        return settings.keys() == asked.keys() and not (gaps > np.where(space.categorical, 0, _SLIGHTLY_OFF)).any()

    def _hold_against(self, stored: Run, told: Run) -> None:
        """A run that is told twice must be the same."""
        if not _agree(told.settings, stored.settings):
            raise StudyError("it is stored with other settings. For a new run, leave its number empty")
        same = [_agree(getattr(told.outcome, name), getattr(stored.outcome, name)) for name in ("cost", "results")]
        if all(same) and told.ok == stored.ok:
            return
        if not self._correct:
            was, now = (run.outcome.results or run.outcome.cost if run.ok else "failed" for run in (stored, told))
            raise StudyError(f"it is stored as {was}, and the table has {now}. If the table is right, pass --correct")
        self._keep(told)

    def numbered(self, row: TableRow, number: int) -> None:
        key, seed, asked, bound = self.asked[number - 1]
        if row.instance and key.instance and not is_same(row.instance, key.instance):
            raise StudyError(f"it was asked for on {key.instance}, not {row.instance}. Leave its number empty")
        if (outcome := _outcome(self._definition, row, bound)) is None:
            self.has_edits |= key not in self._stored and _as_run(self._definition, row, asked) != asked
            if row.mark in _GIVEN_UP and key.stage in LATE_STAGES and key not in self._stored:
                self.asked_again.append(number)
            elif row.mark in _GIVEN_UP and key not in self._stored and key not in self.not_made:
                self.not_made.append(key)
            return
        stored = self._stored.get(key)
        settings = _as_run(self._definition, row, stored.settings if stored else asked)
        if stored:
            self._hold_against(stored, Run(key, seed, settings, outcome))
            return
        is_as_asked = settings == asked or (key.stage in LATE_STAGES and self._is_near(settings, asked))
        if key in self.not_made or not is_as_asked:
            if key.stage in LATE_STAGES:
                self.asked_again.append(number)
            else:
                self.not_made.append(key)
            key = self._planner.new_key(settings, key.instance)
            self.asked[number - 1] = Asked(key, seed, settings, bound)
        self._keep(Run(key, seed, settings, outcome))

    def unnumbered(self, row: TableRow) -> None:
        """It is a run that was told before, or one that is open, or else one of the user's own."""
        if (outcome := _outcome(self._definition, row, self._definition.cutoff)) is None:
            return
        settings, cases = _as_run(self._definition, row, {}), self._definition.cases
        instance = next((each.name for each in cases if len(cases) == 1 or is_same(each.name, row.instance)), None)

        seed, alike = row.results.get("seed"), []
        for number, each in enumerate(self.asked, 1):
            is_same_run = each.key.instance == instance and seed in (None, each.seed)
            # Candidates share their seeds. A run of the search has its own, whatever its settings became.
            if is_same_run and (_agree(settings, each.settings) or (seed and each.key.stage not in LATE_STAGES)):
                alike.append(number)
        waiting = [at for at in alike if self.asked[at - 1].key not in self._stored]
        if alike and seed is not None:
            self.numbered(row, alike[0])
            return
        for run in self._unclaimed:
            if (
                run.key.instance == instance
                and _agree(settings, run.settings)
                and _agree(outcome.cost, run.outcome.cost)
            ):
                if waiting:
                    raise StudyError(f"it may be a stored run, or run {waiting[0]}: keep the runs' numbers or seeds")
                self._unclaimed.remove(run)
                return
        if waiting:
            self.numbered(row, waiting[0])
            return
        if instance not in [each.name for each in self._definition.instances]:
            raise StudyError("a run that was not asked for must name one of the study's training instances")
        self._keep(Run(self._planner.new_key(settings, str(instance)), 0, settings, outcome))


def _take(telling: _Telling, definition: Definition, source: Source, options: ReadOptions | None = None) -> list[str]:
    """Returns the faults."""
    faults, column = [], number_column(definition)
    for row in rows_in(source, definition, column, "seconds", "seed", options=options):
        number = row.results.get(column)
        try:
            if number is None:
                telling.unnumbered(row)
            elif number in range(1, len(telling.asked) + 1):
                telling.numbered(row, int(number))
            else:
                raise StudyError("no such run was asked for. For a run of your own, leave its number empty")
        except StudyError as error:
            which = f"{number:g}" if isinstance(number, float) else number
            faults.append(f"{row.place}{'' if number is None else f', run {which}'}: {error}")
    return faults


def has_news(record: Record, definition: Definition, source: Source) -> bool:
    """Whether the table holds anything that the study does not."""
    telling = _Telling(definition, record, correct=True)
    faults = _take(telling, definition, source)
    return bool(faults or telling.runs or telling.has_edits or telling.not_made != record.not_made)


def store_told(store: Store, definition: Definition, source: Source, options: ReadOptions, correct: bool) -> None:
    telling = _Telling(definition, store.record, correct)
    if faults := _take(telling, definition, source, options):
        raise StudyError("\n".join(["nothing of the table was stored:", *faults[:10]]))
    if telling.runs or telling.not_made != store.record.not_made:
        runs = store.record.runs | {run.key: run for run in telling.runs}
        plans = plans_as_made(store.record.plans, runs, definition)
        store.add_all(telling.runs, plans, asked=telling.asked, not_made=telling.not_made, finished=False)
    else:
        warnings.warn("the table has no new result", stacklevel=2)
    for slip in itertools.islice(slips_in(telling.runs, store.record, definition), _MOST_SLIPS):
        warnings.warn(slip, stacklevel=2)
    if telling.asked_again:
        numbers = listed(telling.asked_again)
        warnings.warn(f"the confirmation needs run {numbers} as it was asked for, and asks again", stacklevel=2)
