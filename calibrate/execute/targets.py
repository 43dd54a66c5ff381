"""What is being tuned. This module runs in the workers, so it imports nothing heavy."""

import importlib
import importlib.util
import inspect
import json
import os
import pickle
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

from calibrate.define.settings import Settings, from_json
from calibrate.store.records import Outcome, RunKey

TAIL_BYTES = 2_000  # how much of a run's output is kept
_RESULT_LENGTH = 200  # of a named result that is no number
_LARGEST = 1e100  # beyond it, sums of squares may overflow


class Trial(NamedTuple):
    """One run to make."""

    key: RunKey
    seed: int
    settings: Settings
    locator: str  # what the target is given as its instance
    instance_number: int
    bound: float | None = None  # the running time at which it is to stop

    @classmethod
    def from_line(cls, line: str | bytes) -> "Trial":
        key, *rest = json.loads(line)
        return cls(RunKey(*key), *rest)


class Runner(NamedTuple):
    run: Callable[[Trial], Outcome]
    takes_bound: bool = False  # whether it stops by itself at a trial's bound


class Target(Protocol):
    def load(self) -> Runner:
        """Get ready to run, once in each worker. This is outside any run's timeout."""


class Tail:
    """Drains a stream and keeps only its end, so that a flood fills neither memory nor disk."""

    def __init__(self, stream: IO[bytes], echo: int | None = None, size: int = TAIL_BYTES) -> None:
        """All of it is passed on to the file descriptor ``echo``, if that is given."""
        self.content, self._echo, self._size = b"", echo, size
        self.changed = threading.Condition()
        self.thread = threading.Thread(target=self._drain, args=(stream,), daemon=True)
        self.thread.start()

    def _drain(self, stream: Any) -> None:
        with stream:
            while chunk := stream.read1(2**16):
                if self._echo:
                    os.write(self._echo, chunk)
                with self.changed:
                    self.content = (self.content + chunk)[-self._size :]
                    self.changed.notify_all()

    def text(self) -> str:
        return self.content.decode(errors="replace").replace("\0", "").strip()


def _number(value: Any) -> float:
    """An array of one value counts as that value."""
    return float(value.item() if getattr(value, "shape", ()) in ((1,), (1, 1)) else value)


def _result(value: Any) -> float | str | None:
    """None for a number that is not finite."""
    try:
        number = _number(value)
    except (TypeError, ValueError, OverflowError):
        return None if value is None else str(value)[:_RESULT_LENGTH].encode(errors="replace").decode()
    return number if abs(number) < _LARGEST else None


def outcome_of(returned: Any) -> Outcome:
    """Read a cost, a cost and an effort, or named results. The study says which of those is the cost."""
    if hasattr(returned, "keys") and len(returned):
        results = {str(name): _result(value) for name, value in returned.items()}
        cost, effort = (each if isinstance(each := results.get(name), float) else None for name in ("cost", "effort"))
        return Outcome("ok", cost, effort, results=results)
    values = list(returned) if isinstance(returned, tuple | list) else [returned]
    try:
        numbers = [_number(value) for value in values if not isinstance(value, bool)]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    if len(numbers) != len(values) or len(numbers) not in (1, 2):
        return Outcome(
            "unreadable", error=f"expected a cost, a cost and an effort, or named results, not {returned!r}"[:300]
        )
    if not all(abs(number) < _LARGEST for number in numbers):
        return Outcome("non-finite", error=f"the target gave {' '.join(map(str, numbers))}")
    return Outcome("ok", numbers[0], numbers[1] if len(numbers) > 1 else None)


def _takes_bound(function: Callable[..., Any]) -> bool:
    try:
        return "bound" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # a compiled function may have no signature
        return False


@dataclass(frozen=True)
class FunctionTarget:
    """A Python function, or where to find one: ``"solver.py:run"`` or ``"package.module:run"``."""

    function: Callable[..., Any] | str
    folder: Path
    objects: dict[str, bytes] = field(default_factory=dict)  # the instances that are not text, pickled, by name
    factors: frozenset[str] = frozenset()

    def load(self) -> Runner:
        function = self.function if callable(self.function) else self._find(self.function)
        takes_bound = _takes_bound(function)

        def run(trial: Trial) -> Outcome:
            # A new copy each time, so that a run that changes its instance cannot affect the next.
            packed = self.objects.get(trial.key.instance)
            instance = pickle.loads(packed) if packed else trial.locator
            bound = {}
            if takes_bound and trial.bound:
                bound["bound"] = int(trial.bound) if trial.bound % 1 == 0 else trial.bound
            return outcome_of(function(from_json(trial.settings, self.factors), instance, trial.seed, **bound))

        return Runner(run, takes_bound)

    def _find(self, reference: str) -> Any:
        place, _, name = reference.rpartition(":")
        if place.endswith(".py"):
            path = self.folder / place
            sys.path.insert(0, str(path.parent))  # as when the file is run as a script
            spec: Any = importlib.util.spec_from_file_location(path.stem, path)
            module = importlib.util.module_from_spec(spec)
            sys.modules.setdefault(path.stem, module)
            spec.loader.exec_module(module)
        else:
            sys.path.insert(0, str(self.folder))
            module = importlib.import_module(place)
        return getattr(module, name)
