"""What is being tuned. This module runs in the workers, so it imports nothing heavy."""

import importlib
import importlib.util
import json
import math
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

from calibrate.store.records import Outcome, RunKey

TAIL_BYTES = 2_000  # how much of a run's output is kept


class Trial(NamedTuple):
    """One run to make."""

    key: RunKey
    seed: int
    settings: dict[str, Any]
    locator: str  # what the target is given as its instance
    instance_number: int

    @classmethod
    def from_line(cls, line: str | bytes) -> "Trial":
        key, *rest = json.loads(line)
        return cls(RunKey(*key), *rest)


Runner = Callable[[Trial], Outcome]


class Target(Protocol):
    def load(self) -> Runner:
        """Get ready to run, once in each worker. This is outside any run's timeout."""


class Tail:
    """Drains a stream and keeps only its end, so that a flood fills neither memory nor disk."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.content = b""
        self.changed = threading.Condition()
        self.thread = threading.Thread(target=self._drain, args=(stream,), daemon=True)
        self.thread.start()

    def _drain(self, stream: Any) -> None:
        with stream:
            while chunk := stream.read1(2**16):
                with self.changed:
                    self.content = (self.content + chunk)[-TAIL_BYTES:]
                    self.changed.notify_all()

    def text(self) -> str:
        return self.content.decode(errors="replace").replace("\0", "").strip()


def outcome_of(returned: Any) -> Outcome:
    """Read a cost, or a cost and an effort."""
    values = list(returned) if isinstance(returned, tuple | list) else [returned]
    try:
        numbers = [float(value) for value in values if not isinstance(value, bool)]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    if len(numbers) != len(values) or len(numbers) not in (1, 2):
        return Outcome("unreadable", error=f"expected a cost, or a cost and an effort, not {returned!r}"[:300])
    if not all(math.isfinite(number) and abs(number) < 1e100 for number in numbers):
        return Outcome("non-finite", error=f"the target gave {' '.join(map(str, numbers))}")
    return Outcome("ok", numbers[0], numbers[1] if len(numbers) > 1 else None)


@dataclass(frozen=True)
class FunctionTarget:
    """A Python function, or where to find one: ``"solver.py:run"`` or ``"package.module:run"``."""

    function: Callable[..., Any] | str
    folder: Path

    def load(self) -> Runner:
        function = self.function if callable(self.function) else self._find(self.function)
        return lambda trial: outcome_of(function(trial.settings, trial.locator, trial.seed))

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


def _spelled(value: Any) -> str:
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")  # every digit, and no exponent, as irace does
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class CommandTarget:
    """A program that follows irace's target-runner protocol."""

    command: tuple[str, ...]
    switches: dict[str, str]  # irace's labels; a setting without one is passed as `--name value`

    def load(self) -> Runner:
        return self._run

    def arguments(self, trial: Trial) -> list[str]:
        words = [*self.command, str(trial.key.point), str(trial.instance_number), str(trial.seed), trial.locator]
        for name, value in trial.settings.items():
            if name in self.switches:  # irace joins the two, and its shell then splits at spaces
                words += (self.switches[name] + _spelled(value)).split()
            else:
                words += [f"--{name}", _spelled(value)]
        return words

    def _run(self, trial: Trial) -> Outcome:
        # The program shares the worker's standard error, of which the coordinator keeps the end.
        process = subprocess.Popen(self.arguments(trial), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        assert process.stdout is not None
        output = Tail(process.stdout)
        code = process.wait()
        output.thread.join(2)  # a child left behind may hold the pipe open
        if code:
            how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
            return Outcome("exit", error=f"{output.text()[-500:]}\nthe command {how}".strip())
        # irace reads the whole output. Where that is more than two numbers, the last line is taken.
        whole = outcome_of(output.text().split())
        return outcome_of(output.text().rpartition("\n")[2].split()) if whole.status == "unreadable" else whole
