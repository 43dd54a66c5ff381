"""Workers on a Dask cluster. Each of Dask's threads drives a sandbox, so faults behave as they do locally."""

import contextlib
import itertools
import json
import pickle
import sys
import threading
import uuid
from collections.abc import Sequence
from typing import Any

from calibrate.errors import StudyError
from calibrate.execute.backlog import Backlog
from calibrate.execute.pool import Finished
from calibrate.execute.reaper import Reaper
from calibrate.execute.sandbox import Job, Sandbox
from calibrate.execute.targets import Trial
from calibrate.store.records import Outcome

_CONNECT_SECONDS = 15

# On a Dask worker: the sandbox of each thread, and the study that it serves.
_sandboxes: dict[int, tuple[str, Sandbox, Reaper]] = {}
_ended: set[str] = set()  # studies whose runs may still be queued here
_changing = threading.Lock()


def _run_there(study: str, job: bytes, trial: str) -> Any:
    thread = threading.get_ident()
    with _changing:
        if study in _ended:
            return "the study has been stopped"
        if thread in _sandboxes and _sandboxes[thread][0] != study:
            _release(thread)
        if thread not in _sandboxes:
            own, reaper = pickle.loads(job), Reaper()
            paths = [*sys.path, *own.search_path]  # this machine's packages first
            _sandboxes[thread] = study, Sandbox(own._replace(search_path=paths), reaper), reaper
        sandbox = _sandboxes[thread][1]
    try:
        return tuple(sandbox.run(Trial.from_line(trial)))
    except StudyError as error:
        return str(error)


def _release(thread: int) -> None:
    _, sandbox, reaper = _sandboxes.pop(thread)
    sandbox.close()
    reaper.close()


def _release_study(study: str) -> None:
    """Dask cannot stop a task that has begun, and starts a queued one as soon as a thread is free."""
    with _changing:
        _ended.add(study)
        for thread in [thread for thread, entry in _sandboxes.items() if entry[0] == study]:
            _release(thread)


class Cluster:
    def __init__(self, job: Job, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise StudyError('--scheduler needs Dask: in the checkout, run pip install ".[dask]"') from None
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise StudyError(f"no Dask scheduler answers at {address} ({error}): check the address") from None
        self._study = uuid.uuid4().hex
        self._job = self._client.submit(bytes, pickle.dumps(job), pure=False)  # sent once, not with each run
        self._backlog, self._done = Backlog(job.exclusive), distributed.as_completed(loop=self._client.loop)
        self._running: dict[Any, Trial] = {}

    @property
    def workers(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def _top_up(self, window: int) -> None:
        while len(self._running) < window and (trial := self._backlog.take()):
            future = self._client.submit(_run_there, self._study, self._job, json.dumps(trial), pure=False)
            self._running[future] = trial
            self._done.add(future)

    def run(self, trials: Sequence[Trial], finished: Finished, leave: int = 0) -> None:
        import distributed

        if not self._client.nthreads():
            print("Waiting for a Dask worker to join.", file=sys.stderr)
        self._backlog.add(trials)
        self._top_up(window := 4 * self.workers)
        for count in itertools.takewhile(lambda _: len(self._backlog) > leave, itertools.count()):
            future = next(self._done)
            try:
                answer = future.result()
            except distributed.KilledWorker:
                answer = Outcome("crash", seconds=0, error="several Dask workers died during this run")
            except Exception as error:
                raise StudyError(f"the Dask cluster failed ({error!r}); the same command continues") from None
            if isinstance(answer, str):
                raise StudyError(answer)
            finished(trial := self._running.pop(future), Outcome(*answer))
            self._backlog.done(trial)
            if count % window == 0:  # workers come and go
                window = 4 * self.workers
            self._top_up(window)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be gone
            self._client.run(_release_study, self._study, on_error="ignore")
            self._client.cancel(list(self._running))
        self._client.close()
