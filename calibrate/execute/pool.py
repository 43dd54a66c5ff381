"""Workers on this machine."""

import collections
import os
import queue
import threading
from collections.abc import Callable, Sequence
from typing import Protocol

from calibrate.errors import StudyError
from calibrate.execute.reaper import Reaper
from calibrate.execute.sandbox import Job, Sandbox
from calibrate.execute.targets import Trial
from calibrate.store.records import Outcome

MAX_WORKERS = 1_024

Finished = Callable[[Trial, Outcome], None]


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def run(self, trials: Sequence[Trial], finished: Finished) -> None:
        """Start the trials in order, and call ``finished`` for each, one call at a time."""

    def close(self) -> None: ...


class Pool:
    def __init__(self, job: Job, workers: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = cores if workers is None else workers
        if not 1 <= self.workers <= MAX_WORKERS:
            raise StudyError(f"the number of workers must be from 1 to {MAX_WORKERS:,}, not {workers}")
        self._reaper = Reaper()
        self._sandboxes = [Sandbox(job, self._reaper) for _ in range(self.workers)]

    def run(self, trials: Sequence[Trial], finished: Finished) -> None:
        waiting, turn, stopped = collections.deque(trials), threading.Lock(), threading.Event()
        ends: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

        def serve(sandbox: Sandbox) -> None:
            try:
                while True:
                    with turn:
                        if stopped.is_set() or not waiting:
                            break
                        trial = waiting.popleft()
                    outcome = sandbox.run(trial)
                    # A run is stored before its worker gets another. One that was cut short is not stored.
                    with turn:
                        if not stopped.is_set():
                            finished(trial, outcome)
                ends.put(None)
            except BaseException as error:
                ends.put(error)

        busy = self._sandboxes[: len(trials)]
        try:
            for sandbox in busy:
                threading.Thread(target=serve, args=(sandbox,), daemon=True).start()
            for _ in busy:
                if error := _next_end(ends):
                    raise error
        finally:
            with turn:
                stopped.set()

    def close(self) -> None:
        for sandbox in self._sandboxes:
            sandbox.close()
        self._reaper.close()


def _next_end(ends: "queue.SimpleQueue[BaseException | None]") -> BaseException | None:
    while True:
        try:
            return ends.get(timeout=0.2)  # a wait without end would not see Ctrl-C on every platform
        except queue.Empty:
            pass
