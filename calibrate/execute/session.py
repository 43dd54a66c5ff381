"""A study while it runs: the folder's lock, the store, the workers and the progress."""

import contextlib
import json
import random
import shlex
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from calibrate.define.definition import AnyDefinition, Settings, changes, growth
from calibrate.define.instances import Case
from calibrate.errors import STOPPED, StudyError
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
        self._begun: set[RunKey] = set()
        self._made, self._attempted, self._failed = 0, 0, 0
        self._tracker: progress.Tracker | None = None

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
        return trial.key not in self._begun and (stored is None or (self._options.retry_failed and not stored.ok))

    def retry(self) -> None:
        """Repeat the stored runs that failed, if that was asked for."""
        failed = sorted((run for run in self.record.runs.values() if not run.ok), key=lambda run: run.key)
        self.execute("Failed runs", [self.trial(run.key, run.seed, run.settings) for run in failed])

    def execute(self, label: str, trials: Sequence[Trial], later: int = 0, overlap: bool = False) -> None:
        """Make the runs that are not stored yet. About ``later`` more will follow, which the estimate allows for.

        With ``overlap``, a study that need not be reproducible returns while the workers still have work in hand.
        """
        due = [trial for trial in trials if self._is_due(trial)]
        self._begun.update(trial.key for trial in due)
        leave = 2 * self._executor.workers if overlap and not self._setup.reproducible else 0
        if not due:
            return
        if self.record.finished:
            self.store.note(finished=False, recommended="", first_rule=False, corrected="")
        # The largest instances go first, so that no worker is left alone with a long run at the end.
        if size := self._setup.size:
            sizes = {name: (size(source.case), name) for name, source in self._sources.items()}
            due.sort(key=lambda trial: sizes[trial.key.instance], reverse=True)
        runs = self._unfinished + later
        work = sum(map(self._work, due)) / len(due) * runs
        if not self._made:
            due = self._begin(due, runs, work)
            runs -= self._made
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
        return len(self._begun) - self._made

    def _begin(self, due: list[Trial], count: int, work: float) -> list[Trial]:
        """Try the target alone, and say how long the study will take. Returns the runs still due."""
        runs = self.record.runs
        self._say(f"Continuing: {len(runs):,} runs are stored." if runs else "Trying the target.")
        if self._options.progress and (notice := self._setup.notice()):
            self._say(notice)
        tried = due[:1]
        self._executor.run(tried, self._keep)
        if not self.record.has_results:
            tried = due[:FIRST_TRIES]
            self._executor.run(tried[1:], self._keep)
            if not self.record.has_results:
                raise self._stop(f"the target failed on its first {len(tried)} runs")
        timed = [(runs[trial.key].outcome.seconds or 0) / self._work(trial) for trial in tried]
        workers = self._executor.workers
        seconds = max(timed) * work / workers
        self._say(
            f"About {count:,} runs to make on {workers} worker{'s' * (workers > 1)}: "
            f"roughly {progress.duration(seconds)}, going by the first."
        )
        return due[len(tried) :]

    def close(self) -> None:
        if self._tracker:
            self._tracker.close()

    def finish(self) -> None:
        self.close()
        if not self._made:
            self._say(f"No new run was made: all {len(self.record.runs):,} were already stored.")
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
        self._made += 1
        if self._tracker:
            self._tracker.advance(self._work(trial))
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
    changed, grown = changes(record.definition, definition), growth(record.definition, definition)
    changed = {key: words for key, words in changed.items() if key not in grown}
    mendable = changed.keys() <= {"target_digest", "uses", "timeout"}
    if changed and not (mendable and retry):
        mend = "pass --retry-failed to keep the successful runs and repeat the others" if mendable else "restore it"
        raise StudyError(
            f"{out} holds another study: {'; '.join(changed.values())}. Use another folder with --out, or {mend}"
        )


@contextlib.contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    """A batch queue ends a job with SIGTERM. Leave as for Ctrl-C, unless the program has a handler of its own."""

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # a second one must not cut the closing short
        progress.say(STOPPED)
        raise SystemExit(128 + number)

    ours = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextlib.contextmanager
def open_session(definition: AnyDefinition, setup: Setup, out: Path | None, options: RunOptions) -> Iterator[Session]:
    definition, job = as_stored(definition), Job.of(setup.target, setup.folder, setup.timeout)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_stopping_on_sigterm())
        if out:
            check_folder(out)
        executor: Executor = Cluster(job, options.scheduler) if options.scheduler else Pool(job, options.workers)
        workers = stack.enter_context(contextlib.ExitStack())
        workers.callback(executor.close)
        if out:
            stack.enter_context(locked(out))
        record = read_record(out) if out and (out / FILE_NAME).exists() else Record()
        _refuse_another_study(record, definition, out, options.retry_failed)
        store = stack.enter_context(contextlib.closing(Store(out, record)))
        if not record.has_results or record.definition is None:
            store.clear()
        else:
            grown = growth(record.definition, definition)
            if changes(record.definition, definition).keys() - grown:
                store.note(amended=True)
            if grown and changes(record.definition, definition).keys() & grown:
                store.grow(definition)
        store.define(definition)
        session = stack.enter_context(contextlib.closing(Session(store, executor, setup, options)))
        stack.enter_context(workers.pop_all())  # closed first of all, so that no run ends after the store has closed
        yield session
