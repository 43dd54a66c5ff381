"""The coordinator's side of one worker process. Whatever the target does becomes an outcome."""

import contextlib
import json
import math
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from calibrate.errors import StudyError
from calibrate.execute.commands import CommandTarget
from calibrate.execute.memory import over_the_limit, room_left
from calibrate.execute.reaper import Reaper, kill_tree, start
from calibrate.execute.targets import TAIL_BYTES, Tail, Target, Trial
from calibrate.execute.worker import END_OF_OUTPUT, READY_FOR_BOUNDS
from calibrate.store.records import Outcome

LOAD_SECONDS = 600  # for the target's imports, or the first compilation
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.002, 0.05  # seconds between two looks at a run's memory
_FASTEST_GROWTH = 10e9  # bytes a second; the next look comes before a run that grows so fast could pass its limit
_GRACE_SECONDS = 0.05  # after a bound: our own delays must not cut short a run that is within it


def _can_be_imported(name: str) -> bool:
    """By a new process. Each part of a dotted name is looked for, since another package may share the first."""
    parts = name.split(".")
    finders = [finder for finder in sys.meta_path if finder is not PathFinder and hasattr(finder, "find_spec")]
    specs = (finder.find_spec(parts[0], None) for finder in finders)
    spec = PathFinder.find_spec(parts[0]) or next(filter(None, specs), None)
    for part in parts[1:]:
        path = spec and spec.submodule_search_locations
        spec = PathFinder.find_spec(part, list(path)) if path else None
    return spec is not None


@contextlib.contextmanager
def _sent_whole(function: Any) -> Iterator[None]:
    """A function usually travels as its name. Where a worker could not import its module, its code must go."""
    function = getattr(function, "func", function)  # a partial belongs to functools
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    if not module or module.__name__ == "__main__" or _can_be_imported(module.__name__):  # a script's always go whole
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def pack(thing: Any, source: Any, what: str) -> bytes:
    """For a worker. ``source`` is the function or the class whose module it needs."""
    try:
        with _sent_whole(source):
            return bytes(cloudpickle.dumps(thing))
    except Exception as error:  # pickling runs the objects' own code
        raise StudyError(
            f"{what} cannot be sent to a worker ({error}): open files and connections inside the function"
        ) from None


class Job(NamedTuple):
    """All that a worker needs."""

    target: bytes
    folder: str
    timeout: float | None
    memory: int | None
    search_path: list[str]
    exclusive: bool  # as for `Backlog`

    @classmethod
    def of(cls, target: Target, folder: Path, timeout: float | None, memory: int | None = None) -> "Job":
        packed = pack(target, getattr(target, "function", None), "the target")
        search_path = [str(Path(entry).resolve()) for entry in sys.path]
        return cls(packed, str(folder), timeout, memory, search_path, exclusive=isinstance(target, CommandTarget))


class Sandbox:
    """Runs trials one at a time in a process that is replaced after a crash or a timeout."""

    def __init__(self, job: Job, reaper: Reaper) -> None:
        self._job, self._reaper = job, reaper
        self._process: Any = None
        self._lock, self._closed = threading.Lock(), False

    def _start(self) -> None:
        with self._lock:
            if self._closed:
                raise StudyError("the study has been stopped")
            self._process = start("calibrate.execute.worker", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            self._reaper.watch(self._process.pid)
            self._requests, self._output = self._process.stdin, Tail(self._process.stderr)
            self._replies: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
            threading.Thread(target=_listen, args=(self._process, self._replies), daemon=True).start()
        setup = pickle.dumps((self._job.search_path, self._job.folder, self._job.target, self._job.memory))
        loaded = self._ask(setup, max(LOAD_SECONDS, self._job.timeout or 0))
        self._takes_bound = loaded == READY_FOR_BOUNDS
        if loaded.status != "ok":
            self._stop()
            raise StudyError(f"the target cannot be loaded:\n{loaded.error}")

    def run(self, trial: Trial) -> Outcome:
        if self._process is None:
            self._start()
        self._output.content = b""
        request, timeout = json.dumps(trial).encode() + b"\n", self._job.timeout
        if not trial.bound or self._takes_bound or trial.bound > (timeout or threading.TIMEOUT_MAX / 2):
            return self._ask(request, timeout)
        outcome = self._ask(request, trial.bound + _GRACE_SECONDS)
        if outcome.status == "timeout":
            return Outcome("ok", trial.bound, seconds=outcome.seconds)
        return outcome._replace(cost=outcome.cost and min(outcome.cost, trial.bound))

    def _reply(self, timeout: float | None) -> Outcome | None:
        """None if the worker has died."""
        memory, deadline = self._job.memory, time.monotonic() + (timeout or math.inf)
        room = memory or 0
        while (left := deadline - time.monotonic()) > 0:
            pause = min(max(room / _FASTEST_GROWTH, _SHORTEST_PAUSE), _LONGEST_PAUSE)
            with contextlib.suppress(queue.Empty):
                return self._replies.get(timeout=min(left, pause if memory else threading.TIMEOUT_MAX))
            if memory and (process := self._process) and (room := room_left(process.pid, memory)) < 0:
                return over_the_limit(memory)
        return Outcome("timeout", seconds=timeout, error=f"stopped at the timeout of {timeout:g} s")

    def _ask(self, request: bytes, timeout: float | None) -> Outcome:
        started, output = time.perf_counter(), self._output
        with contextlib.suppress(OSError, ValueError):  # a dead worker shows as the end of its replies
            self._requests.write(request)
            self._requests.flush()
        outcome = self._reply(timeout)
        if outcome is None or outcome.status in ("timeout", "memory"):
            code = self._stop()
            output.thread.join(1)
            seconds = time.perf_counter() - started
            outcome = outcome or Outcome("crash", error=f"the worker ended with status {code}")
            outcome = outcome._replace(seconds=outcome.seconds or seconds)
        elif outcome.status == "ok":
            return outcome
        else:
            with output.changed:
                output.changed.wait_for(lambda: END_OF_OUTPUT in output.content, 1)
        return outcome._replace(error=f"{output.text()}\n{outcome.error}".strip()[-TAIL_BYTES:])

    def _stop(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return None
            kill_tree(process.pid)
            self._reaper.forget(process.pid)
            with contextlib.suppress(OSError):
                process.stdin.close()
            return int(process.wait())

    def close(self) -> None:
        self._closed = True
        self._stop()


def _listen(process: Any, replies: "queue.SimpleQueue[Outcome | None]") -> None:
    def notice_exit() -> None:
        # A forked child of a dead worker may keep the pipe open.
        process.wait()
        time.sleep(0.2)
        replies.put(None)

    threading.Thread(target=notice_exit, daemon=True).start()
    with process.stdout, contextlib.suppress(ValueError):
        for line in process.stdout:
            replies.put(Outcome(*json.loads(line)))
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(1)  # let it finish dying, so that its own exit status is the one reported
    replies.put(None)
