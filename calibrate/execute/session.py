"""A study while it runs: the folder's lock, the store, the workers and the progress."""

import contextlib
import json
import random
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from calibrate.define.definition import AnyDefinition, Settings, changes
from calibrate.define.instances import Case
from calibrate.errors import StudyError
from calibrate.execute import progress
from calibrate.execute.cluster import Cluster
from calibrate.execute.pool import Executor, Pool
from calibrate.execute.sandbox import Job
from calibrate.execute.setup import Setup
from calibrate.execute.targets import Trial
from calibrate.store.database import Record, Store, as_stored, read_record
from calibrate.store.folder import FILE_NAME, check_folder, locked
from calibrate.store.records import Outcome, Plan, Run, RunKey

REFERENCE_SEED = 0
FIRST_TRIES = 12  # if these all fail, the target is taken to be broken
MOST_FAILURES = 0.9  # of at least 50 runs


class RunOptions(NamedTuple):
    """How to run. None of this changes a result."""

    workers: int | None = None
    scheduler: str | None = None
    retry_failed: bool = False
    progress: bool = True


def seeds(study_seed: int, purpose: str) -> Iterator[int]:
    """Distinct positive 31-bit seeds. `random()` is the one stream that Python promises never to change."""
    draws, seen = random.Random(f"{study_seed}/{purpose}"), {0}
    while True:
        if (seed := int(draws.random() * (2**31 - 1))) not in seen:
            seen.add(seed)
            yield seed


class Session:
    def __init__(self, store: Store, executor: Executor, setup: Setup, options: RunOptions) -> None:
        self.store, self._executor, self._setup, self._options = store, executor, setup, options
        self._sources = {source.case.name: source for source in setup.sources}
        self._numbers = {name: number for number, name in enumerate(self._sources, 1)}
        self._announced, self._attempted, self._failed = False, 0, 0

    @property
    def record(self) -> Record:
        return self.store.record

    def plan(self, name: str, make: Callable[[], Plan]) -> Plan:
        """A decision is stored before its runs, so a continued study holds to it."""
        if name not in self.record.plans:
            self.store.plan(name, make())
        return self.record.plans[name]

    def trial(self, key: RunKey, seed: int, settings: Settings) -> Trial:
        place = self._sources[key.instance].place
        locator = str(place) if isinstance(place, str | Path) else key.instance
        return Trial(key, seed, settings, locator, self._numbers[key.instance])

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
        return stored is None or (self._options.retry_failed and not stored.ok)

    def execute(self, label: str, trials: Sequence[Trial], later: Sequence[Trial] = ()) -> None:
        """Make the runs that are not stored yet. Runs like ``later`` will follow, which the estimate allows for."""
        due = [trial for trial in trials if self._is_due(trial)]
        if not due:
            return
        if self.record.finished:
            self.store.note(finished=False)
        # The largest instances go first, so that no worker is left alone with a long run at the end.
        if size := self._setup.size:
            sizes = {name: (size(source.case), name) for name, source in self._sources.items()}
            due.sort(key=lambda trial: sizes[trial.key.instance], reverse=True)
        if not self._announced:
            due = self._begin(due, len(trials) - len(due), later)
        work = sum(map(self._work, due))
        tracker = progress.tracking(label, len(due), work) if self._options.progress else contextlib.nullcontext()
        with tracker as advance:

            def finished(trial: Trial, outcome: Outcome) -> None:
                self._keep(trial, outcome)
                if advance:
                    advance(self._work(trial))

            self._executor.run(due, finished)

    def _begin(self, due: list[Trial], stored: int, later: Sequence[Trial]) -> list[Trial]:
        """Try the target alone, and say how long the study will take. Returns the runs still due."""
        self._announced, runs = True, self.record.runs
        self._say(f"Continuing: {stored:,} of these runs are stored." if stored else "Trying the target.")
        tried = due[:1]
        self._executor.run(tried, self._keep)
        if not self.record.has_results:
            tried = due[:FIRST_TRIES]
            self._executor.run(tried[1:], self._keep)
            if not self.record.has_results:
                raise self._stop(f"the target failed on its first {len(tried)} runs")
        timed = [(runs[trial.key].outcome.seconds or 0) / self._work(trial) for trial in tried]
        count, workers = len(due) + len(later), self._executor.workers
        seconds = max(timed) * sum(map(self._work, [*due, *later])) / workers
        self._say(
            f"About {count:,} runs to make on {workers} worker{'s' * (workers > 1)}: "
            f"roughly {progress.duration(seconds)}, going by the first."
        )
        return due[len(tried) :]

    def finish(self) -> None:
        if Path(sys.argv[0]).stem == "calibrate" and not self.record.command:  # the report says how to repeat it
            self.store.note(command=shlex.join(["calibrate", *sys.argv[1:]]))
        self.store.note(finished=True)

    def _say(self, message: str) -> None:
        if self._options.progress:
            progress.say(message)

    def _keep(self, trial: Trial, outcome: Outcome) -> None:
        if trial.key not in self.record.runs:  # a retry of runs that had failed is expected to fail often
            self._attempted += 1
            self._failed += outcome.status != "ok"
        self.store.add(Run(trial.key, trial.seed, trial.settings, outcome))
        if self._attempted >= 50 and self._failed > MOST_FAILURES * self._attempted:
            raise self._stop(f"{self._failed} of {self._attempted} runs failed, so the study has stopped")

    def _stop(self, why: str) -> StudyError:
        key, seed, settings, outcome = next(run for run in self.record.runs.values() if not run.ok)
        mend = "Mend the target, then run again" + " with --retry-failed" * self.record.has_results
        where = f"settings {json.dumps(settings)}, instance {key.instance!r}, seed {seed}"
        return StudyError(f"{why}. {mend}. The first failure ({outcome.status}; {where}):\n{outcome.error}")


def _refuse_another_study(record: Record, definition: AnyDefinition, out: Path | None, retry: bool) -> None:
    if not record.has_results or record.definition is None:
        return
    changed = changes(record.definition, definition)
    mendable = changed.keys() <= {"target_digest", "timeout"}
    if changed and not (mendable and retry):
        mend = "pass --retry-failed to keep the successful runs and repeat the others" if mendable else "restore it"
        raise StudyError(
            f"{out} holds another study: {'; '.join(changed.values())}. Use another folder with --out, or {mend}"
        )


@contextlib.contextmanager
def open_session(definition: AnyDefinition, setup: Setup, out: Path | None, options: RunOptions) -> Iterator[Session]:
    definition, job = as_stored(definition), Job.of(setup.target, setup.folder, setup.timeout)
    with contextlib.ExitStack() as stack:
        if out:
            check_folder(out)
        executor: Executor = Cluster(job, options.scheduler) if options.scheduler else Pool(job, options.workers)
        stack.callback(executor.close)
        if out:
            stack.enter_context(locked(out))
        record = read_record(out) if out and (out / FILE_NAME).exists() else Record()
        _refuse_another_study(record, definition, out, options.retry_failed)
        store = stack.enter_context(contextlib.closing(Store(out, record)))
        if not record.has_results:
            store.clear()
        elif record.definition != definition:
            store.note(amended=True)
        store.define(definition)
        yield Session(store, executor, setup, options)
