"""Workers on this machine."""

import os
import re
import threading
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from calibrate.errors import StudyError
from calibrate.execute.backlog import Backlog
from calibrate.execute.reaper import Reaper
from calibrate.execute.sandbox import Job, Sandbox
from calibrate.execute.targets import Trial
from calibrate.store.records import Outcome

MAX_WORKERS = 1_024
_TERMINATED = re.compile(r"(status -15|status 143|signal 15)$")

Finished = Callable[[Trial, Outcome], None]


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def run(self, trials: Sequence[Trial], finished: Finished, leave: int = 0) -> None:
        """Start the trials in order, and call ``finished`` for each, one call at a time.

        Returns when at most ``leave`` trials, of this call and earlier ones, are still to finish.
        """

    def close(self) -> None: ...


class Pool:
    def __init__(self, job: Job, workers: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = cores if workers is None else workers
        if not 1 <= self.workers <= MAX_WORKERS:
            raise StudyError(f"the number of workers must be from 1 to {MAX_WORKERS:,}, not {workers}")
        self._reaper, self._backlog = Reaper(), Backlog(job.exclusive)
        self._sandboxes = [Sandbox(job, self._reaper) for _ in range(self.workers)]
        self._idle = self._sandboxes[::-1]  # the last one used is the first taken, as it is already loaded
        self._changed, self._stopped, self._leave = threading.Condition(), False, 0
        self._error: BaseException | None = None

    def _put_to_work(self, finished: Finished) -> None:
        while self._idle and not self._stopped and (trial := self._backlog.take()):
            threading.Thread(target=self._serve, args=(self._idle.pop(), trial, finished), daemon=True).start()

    def _serve(self, sandbox: Sandbox, trial: Trial | None, finished: Finished) -> None:
        try:
            while trial:
                outcome = sandbox.run(trial)
                if _TERMINATED.search(outcome.error):
                    time.sleep(1)  # a batch queue signals every process at once, and then this is no failure of the run
                # A run is stored before its worker gets another. One that was cut short is not stored.
                with self._changed:
                    if self._stopped:
                        return
                    finished(trial, outcome)
                    self._backlog.done(trial)
                    if not (trial := self._backlog.take()):
                        self._idle.append(sandbox)
                    if len(self._backlog) <= self._leave:
                        self._changed.notify()
        except BaseException as error:
            with self._changed:
                self._stopped, self._error = True, self._error or error
                self._changed.notify()

    def run(self, trials: Sequence[Trial], finished: Finished, leave: int = 0) -> None:
        with self._changed:
            try:
                self._leave = leave
                self._backlog.add(trials)
                self._put_to_work(finished)
                while len(self._backlog) > leave and not self._error:
                    self._changed.wait(0.2)  # a wait without end would not see Ctrl-C on every platform
                if self._error:
                    raise self._error
            except BaseException:
                self._stopped = True
                raise

    def close(self) -> None:
        with self._changed:
            self._stopped = True
        for sandbox in self._sandboxes:
            sandbox.close()
        self._reaper.close()
