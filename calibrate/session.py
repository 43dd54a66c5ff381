"""A study while it runs: the folder's lock, the store, the workers and the progress."""

import contextlib
import json
import random
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from calibrate import progress
from calibrate.builtin import relative_time
from calibrate.definition import REFERENCE_RUN, REFERENCE_SEED, changes
from calibrate.errors import StudyError
from calibrate.execution.cluster import Cluster
from calibrate.execution.pool import Executor, Pool
from calibrate.execution.sandbox import Job
from calibrate.instances import Case, Source
from calibrate.store import FILE_NAME, Record, Store, check_folder, locked, read_record
from calibrate.targets import Outcome, Trial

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
    def __init__(self, store: Store, executor: Executor, sources: Sequence[Source], options: RunOptions) -> None:
        self.store, self._executor, self._options = store, executor, options
        self._sources = {source.case.name: (number, source) for number, source in enumerate(sources, 1)}
        self._announced, self._attempted, self._failed = False, 0, 0

    def plan(self, name: str, make: Callable[[], Any]) -> Any:
        """A decision is stored before its runs, so a continued study holds to it."""
        if name not in self.store.record.meta:
            self.store.put(name, make())
        return self.store.record.meta[name]

    def trial(self, stage: str, point: int, instance: str, replicate: int, seed: int, settings: Any) -> Trial:
        number, source = self._sources[instance]
        locator = str(source.place) if isinstance(source.place, str | Path) else instance
        return Trial(stage, point, instance, replicate, seed, settings, locator, number)

    def references(self, cases: Iterable[Case]) -> list[Trial]:
        """The runs of GA_H for the instances that have no reference value."""
        names = [case.name for case in cases if case.reference is None]
        return [self.trial("reference", 0, name, 1, REFERENCE_SEED, REFERENCE_RUN) for name in names]

    def _work(self, trial: Trial) -> float:
        case = self._sources[trial.instance][1].case
        return relative_time(trial.settings, case) if case.jobs else 1.0

    def _is_due(self, trial: Trial) -> bool:
        stored = self.store.record.runs.get(trial[:4])
        return stored is None or (self._options.retry_failed and stored[2].status != "ok")

    def execute(self, label: str, trials: Sequence[Trial], later: Sequence[Trial] = ()) -> None:
        """Make the runs that are not stored yet. Runs like ``later`` will follow, which the estimate allows for."""
        due = [trial for trial in trials if self._is_due(trial)]
        if not due:
            return
        if self.store.record.meta.get("finished"):
            self.store.put("finished", False)
        # The largest instances go first, so that no worker is left alone with a long run at the end.
        sizes = {name: (each.case.jobs * each.case.machines, name) for name, (_, each) in self._sources.items()}
        if sizes[due[0].instance][0]:
            due.sort(key=lambda trial: sizes[trial.instance], reverse=True)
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
        self._announced, runs = True, self.store.record.runs
        self._say(f"Continuing: {stored:,} of these runs are stored." if stored else "Trying the target.")
        tried = due[:1]
        self._executor.run(tried, self._keep)
        if not self.store.record.has_results:
            tried = due[:FIRST_TRIES]
            self._executor.run(tried[1:], self._keep)
            if not self.store.record.has_results:
                raise self._stop(f"the target failed on its first {len(tried)} runs")
        timed = [(runs[trial[:4]][2].seconds or 0) / self._work(trial) for trial in tried]
        count, workers = len(due) + len(later), self._executor.workers
        seconds = max(timed) * sum(map(self._work, [*due, *later])) / workers
        self._say(
            f"About {count:,} runs to make on {workers} worker{'s' * (workers > 1)}: "
            f"roughly {progress.duration(seconds)}, going by the first."
        )
        return due[len(tried) :]

    def finish(self) -> None:
        if Path(sys.argv[0]).stem == "calibrate":  # the report says how to repeat the study
            self.plan("command", lambda: shlex.join(["calibrate", *sys.argv[1:]]))
        self.store.put("finished", True)

    def _say(self, message: str) -> None:
        if self._options.progress:
            progress.say(message)

    def _keep(self, trial: Trial, outcome: Outcome) -> None:
        if trial[:4] not in self.store.record.runs:  # a retry of runs that had failed is expected to fail often
            self._attempted += 1
            self._failed += outcome.status != "ok"
        self.store.add(trial, outcome)
        if self._attempted >= 50 and self._failed > MOST_FAILURES * self._attempted:
            raise self._stop(f"{self._failed} of {self._attempted} runs failed, so the study has stopped")

    def _stop(self, why: str) -> StudyError:
        runs = self.store.record.runs.items()
        key, (seed, settings, outcome) = next(run for run in runs if run[1][2].status != "ok")
        mend = "Mend the target, then run again" + " with --retry-failed" * self.store.record.has_results
        where = f"settings {json.dumps(settings)}, instance {key[2]!r}, seed {seed}"
        return StudyError(f"{why}. {mend}. The first failure ({outcome.status}; {where}):\n{outcome.error}")


def _refuse_another_study(record: Record, definition: dict[str, Any], out: Path | None, retry: bool) -> None:
    if not record.has_results:
        return
    changed = changes(record.meta["definition"], definition)
    mendable = changed.keys() <= {"target_digest", "timeout"}
    if changed and not (mendable and retry):
        mend = "pass --retry-failed to keep the successful runs and repeat the others" if mendable else "restore it"
        raise StudyError(
            f"{out} holds another study: {'; '.join(changed.values())}. Use another folder with --out, or {mend}"
        )


@contextlib.contextmanager
def open_session(
    definition: dict[str, Any], job: Job, sources: Sequence[Source], out: Path | None, options: RunOptions
) -> Iterator[Session]:
    definition = json.loads(json.dumps(definition))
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
        elif record.meta["definition"] != definition:
            store.put("amended", True)
        store.put("definition", definition)
        yield Session(store, executor, sources, options)
