"""A study while it runs: it hands the runs that are not stored yet to the workers, and stores what comes back."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from calibrate.define.instances import Case
from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from calibrate.execute import progress
from calibrate.execute.elsewhere import Waiting
from calibrate.execute.pool import Executor
from calibrate.execute.settling import settled
from calibrate.execute.setup import Setup
from calibrate.execute.targets import Trial
from calibrate.store.database import Record, Store
from calibrate.store.records import EARLIER, UNPAID_STAGES, Outcome, Plan, Run, RunKey
from hfs_io.shell import command_line
from hfs_io.wording import counted

REFERENCE_SEED = 0
FIRST_TRIES = 12  # if these all fail, the target is taken to be broken
_USUAL_BATCH = 8
MOST_FAILURES, ENOUGH_TO_JUDGE = 0.9, 50  # the study stops once more than this share of so many runs has failed


class RunOptions(NamedTuple):
    """How to run. The first four never change a result."""

    workers: int | None = None
    scheduler: str | None = None
    retry_failed: bool = False
    progress: bool = True
    batch: int | None = 0  # how many runs are wanted, to be made elsewhere. None for the open ones, or the usual number
    finish: bool = False
    stop: Callable[[Record], object] | None = None


class Session:
    def __init__(self, store: Store, executor: Executor, setup: Setup, options: RunOptions) -> None:
        self.store, self._executor, self._setup, self._options = store, executor, setup, options
        self._sources = {source.case.name: source for source in setup.sources}
        self._numbers = {name: number for number, name in enumerate(self._sources, 1)}
        self.begun: dict[RunKey, Trial] = {}
        self._made, self._attempted, self._failed = 0, 0, 0
        self._has_worked = any(run.ok and run.key.stage not in UNPAID_STAGES for run in self.record.runs.values())
        self._tracker: progress.Tracker | None = None

    @property
    def record(self) -> Record:
        return self.store.record

    @property
    def _cutoff(self) -> float | None:
        return self.record.calibration.cutoff if self.record.calibration else None

    @property
    def is_finishing(self) -> bool:
        return self._options.finish

    @property
    def can_stop(self) -> bool:
        return self._options.stop is not None

    @cached_property
    def batch(self) -> int:
        """How many runs should be open. Once one is, no more are planned for a batch of 1."""
        if self._options.batch is not None:
            return self._options.batch
        return 1 if self.record.open_numbers and not self._options.finish else _USUAL_BATCH

    def is_told_to_stop(self) -> bool:
        """Only the search asks, so no run of a confirmation has a say."""
        record, stop = self.record, self._options.stop
        if not (record.is_searching and record.has_results):
            return False
        return self._options.finish or bool(stop and stop(record.snapshot()))

    def next_batch(self) -> int | None:
        """How many runs fill the user's batch. None if the study makes its own runs."""
        if self._setup.target:
            return None
        if self._unfinished >= self.batch:
            raise Waiting
        return self.batch - self._unfinished

    def plan(self, name: str, make: Callable[[], Plan]) -> Plan:
        """A decision is stored before its runs, so a continued study holds to it."""
        if name not in self.record.plans:
            self.store.plan(name, make())
        return self.record.plans[name]

    def trial(self, key: RunKey, seed: int, settings: Settings, bound: float | None = None) -> Trial:
        place = self._sources[key.instance].place
        locator = str(place) if isinstance(place, str | Path) else key.instance
        return Trial(key, seed, settings, locator, self._numbers[key.instance], bound or self._cutoff)

    def references(self, cases: Iterable[Case]) -> list[Trial]:
        """The runs that give a reference value to the instances without one, if the target has such a run."""
        if self._setup.reference_run is None:
            return []
        keys = [RunKey("reference", 0, case.name, 1) for case in cases if case.reference is None]
        return [self.trial(key, REFERENCE_SEED, self._setup.reference_run) for key in keys]

    def _work(self, trial: Trial) -> float:
        return self._setup.work(trial.settings, self._sources[trial.key.instance].case)

    def _is_due(self, trial: Trial) -> bool:
        stored = self.record.runs.get(trial.key)
        if trial.key in self.begun or trial.key in self.record.not_made:
            return False
        return stored is None or (self._options.retry_failed and not stored.ok)

    def _failures(self) -> Iterator[Run]:
        return (run for run in self.record.runs.values() if not run.ok and run.key.stage != EARLIER)

    def retry(self) -> None:
        """Repeat the stored runs that failed, if that was asked for."""
        failed = sorted(self._failures(), key=lambda run: run.key)
        self.execute("Failed runs", [self.trial(run.key, run.seed, run.settings) for run in failed])

    def execute(
        self, label: str, trials: Sequence[Trial], later: int = 0, overlap: bool = False, patient: bool = False
    ) -> None:
        """Make the runs that are not stored yet. About ``later`` more will follow, which the estimate allows for.

        With ``overlap``, a study that need not be reproducible returns while the workers still have work in hand.
        A ``patient`` caller has other settings to try, so a few failures do not yet mean a broken target.
        """
        due = [trial for trial in trials if self._is_due(trial)]
        self.begun.update({trial.key: trial for trial in due})
        leave = 2 * self._executor.workers if overlap and not self._setup.reproducible else 0
        if overlap and not self._setup.target:  # a batch may be filled from further rounds
            leave = self._unfinished
        if not due:
            return
        if self.record.finished:
            self.store.note_anew(finished=False)
        # The largest instances go first, so that no worker is left alone with a long run at the end.
        if size := self._setup.size:
            sizes = {name: (size(source.case), name) for name, source in self._sources.items()}
            due.sort(key=lambda trial: sizes[trial.key.instance], reverse=True)
        runs = self._unfinished + later
        work = sum(map(self._work, due)) / len(due) * runs
        if not ((self._made and self.record.has_results) or self._setup.may_fail):
            due = self._begin(due, runs, work, patient)
            runs = self._unfinished + later
        if self._options.progress:
            self._tracker = self._tracker or progress.Tracker()
            self._tracker.expect(label, runs, work)
        self._executor.run(due, self._keep, leave)

    def wait(self) -> None:
        """For the runs that are still under way."""
        if self._unfinished:
            self._executor.run([], self._keep)

    @property
    def _unfinished(self) -> int:
        return len(self.begun) - self._made

    def _begin(self, due: list[Trial], count: int, work: float, patient: bool) -> list[Trial]:
        """Try the target alone, and say how long the study will take. Returns the runs still due."""
        runs = self.record.runs
        if not self._made:
            self._say(f"Continuing: {len(runs):,} runs are stored." if self.record.spent else "Trying the target.")
            if self._options.progress and (notice := self._setup.notice()):
                self._say(notice)
        tried, tries_left = due[:1], FIRST_TRIES - self._made
        self._executor.run(tried, self._keep)
        if not self.record.has_results:
            tried = due[:tries_left]
            self._executor.run(tried[1:], self._keep)
            if not self.record.has_results and patient and self._made < FIRST_TRIES:
                return []
            self.require_results()
        if self.record.calibration and self.record.calibration.measured_budgets:
            self._say("The study runs until its budget is spent. How many runs that buys depends on the settings.")
            return due[len(tried) :]
        timed = [(runs[trial.key].outcome.seconds or 0) / self._work(trial) for trial in tried]
        workers = self._executor.workers
        seconds = max(timed) * work / workers
        self._say(
            f"About {count:,} runs to make on {counted(workers, 'worker')}: "
            f"roughly {progress.duration(seconds)}, going by the first."
        )
        return due[len(tried) :]

    def require_results(self) -> None:
        if self.record.has_results:
            return
        if not self._setup.target:
            raise StudyError("every run failed or was skipped. They are stored: a larger budget continues the search")
        raise self._stop(f"the target failed on its first {self._made} runs")

    def close(self) -> None:
        if self._tracker:
            self._tracker.close()

    def finish(self) -> None:
        self.close()
        if not self._made:
            self._say(f"No new run was made: all {len(self.record.runs):,} were already stored.")
        self.note_command()
        self.store.note(finished=True)

    def note_command(self) -> None:
        """The report says how to repeat the study, and how to add to it."""
        if Path(sys.argv[0]).stem == "calibrate" and sys.argv[1:2] != ["tell"] and not self.record.command:
            self.store.note(command=command_line(["calibrate", *sys.argv[1:]]))

    def _say(self, message: str) -> None:
        if self._options.progress:
            progress.say(message)

    def _keep(self, trial: Trial, outcome: Outcome) -> None:
        if (definition := self.record.calibration) and trial.key.stage != "reference":
            outcome = settled(definition, outcome, trial.bound, is_first=not self._has_worked)
            self._has_worked |= outcome.cost is not None
        if trial.key not in self.record.runs:  # a retry of runs that had failed is expected to fail often
            self._attempted += 1
            self._failed += outcome.cost is None
        self.store.add(Run(trial.key, trial.seed, trial.settings, outcome))
        self._made += 1
        if self._tracker:
            self._tracker.advance(self._work(trial))
        is_broken = self._attempted >= ENOUGH_TO_JUDGE and self._failed > MOST_FAILURES * self._attempted
        if is_broken and not self._setup.may_fail:
            raise self._stop(f"{self._failed} of {self._attempted} runs failed, so the study has stopped")

    def _stop(self, why: str) -> StudyError:
        key, seed, settings, outcome = next(self._failures())
        mend = f"Mend the target, then run again{' with --retry-failed' if self.record.has_results else ''}"
        where = f"settings {json.dumps(settings)}, instance {key.instance!r}, seed {seed}"
        return StudyError(f"{why}. {mend}. The first failure ({outcome.status}; {where}):\n{outcome.error}")
