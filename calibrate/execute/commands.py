"""A program as a target. This module runs in the workers, so it imports nothing heavy."""

import errno
import json
import math
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from calibrate.define.irace.calls import Call, spelled, switch_words
from calibrate.define.settings import Settings
from calibrate.execute.targets import Runner, Tail, Trial, outcome_of
from calibrate.execute.windows import batch_line
from calibrate.store.records import Outcome

_BOUND = "{bound}"
_RESULT_BYTES = 2**18  # of standard output are kept, which a JSON object must fit
# A terminal shows none of these. Colours and titles vanish; any other moves the cursor, and so begins a line anew.
_INVISIBLE = re.compile(r"\x1b\[[0-9;:]*m|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)|\x1b\([A-Z]|[\x07\ufeff]")
_NEW_LINE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\x08+|\r\n?")


def setting_words(switches: dict[str, str], settings: Settings) -> list[str]:
    """A setting without a switch follows as ``--name value``, with every digit and no exponent."""
    words = switch_words(switches, settings)
    for name, value in settings.items():
        if name not in switches:
            words += [f"--{name}", format(Decimal(repr(value)), "f") if isinstance(value, float) else spelled(value)]
    return words


def _needs_our_python(program: Path) -> bool:
    """A Python script, unless the system can start it by its #! line, which may name another environment."""
    if program.suffix.lower() != ".py":
        return False
    if sys.platform == "win32" or not os.access(program, os.X_OK):
        return True
    with program.open("rb") as file:
        return not file.readline().startswith(b"#!")


def _start(words: list[str]) -> "subprocess.Popen[bytes]":
    streams: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    if _needs_our_python(Path(words[0])):
        words = [sys.executable, *words]
    if sys.platform == "win32":
        # A runner in Python would fail on printing a letter outside the code page.
        return subprocess.Popen(batch_line(words) or words, env={"PYTHONIOENCODING": "utf-8", **os.environ}, **streams)
    try:
        return subprocess.Popen(words, **streams)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        return subprocess.Popen(["/bin/sh", *words], **streams)  # a script with no #! line, which a shell would run


def _visible(text: str) -> str:
    return _NEW_LINE.sub("\n", _INVISIBLE.sub("", text)).strip()


def _result_in(text: str) -> Any:
    """The JSON object that the text ends with, or else the words of its last line."""
    text = _visible(text)
    for start in reversed([each.start() for each in re.finditer(r"(?m)^[ \t]*\{", text)] if text.endswith("}") else []):
        try:
            return json.loads(text[start:])
        except (ValueError, RecursionError):
            continue
    return text.rpartition("\n")[2].split()


@dataclass(frozen=True)
class CommandTarget:
    """A program that follows irace's target-runner protocol."""

    command: tuple[str, ...]
    switches: dict[str, str]  # irace's labels
    call: Call | None = None  # from a scenario, whose instances are shell text

    def load(self) -> Runner:
        return Runner(self._run, _BOUND in (self.call.line if self.call else " ".join(self.command)))

    def arguments(self, trial: Trial) -> list[str]:
        numbers = trial.key.point, trial.instance_number, trial.seed
        settings = setting_words(self.switches, trial.settings)
        if self.call:
            return [*self.command, *self.call.words(*numbers, trial.locator, settings, trial.bound)]
        command = [word.replace(_BOUND, spelled(trial.bound)) if trial.bound else word for word in self.command]
        return [*command, *map(str, numbers), trial.locator, *settings]

    def _once(self, trial: Trial) -> Outcome:
        process = _start(self.arguments(trial))
        assert process.stdout and process.stderr
        # Its standard error goes on to the worker's, of which the coordinator keeps the end.
        output, errors = Tail(process.stdout, size=_RESULT_BYTES), Tail(process.stderr, echo=2)
        code = process.wait()
        output.thread.join(2)  # a child left behind may hold the pipes open
        errors.thread.join(0.2 if output.text() and not code else 2)
        if code:
            how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
            return Outcome("exit", error=f"{output.text()[-500:]}\nthe command {how}".strip())
        # irace reads all of both streams, so its runners may print the time on a line of its own, or on standard error.
        whole = outcome_of(re.split(r"[ \t]+|\r?\n", f"{output.text()} {errors.text()}".strip()))
        if self.call and whole.status == "ok":
            return whole
        return outcome_of(_result_in(_visible(output.text()) or errors.text()))

    def _run(self, trial: Trial) -> Outcome:
        call = self.call or Call()
        for _ in range(1 + call.retries):
            if (outcome := self._once(trial)).status in ("ok", "non-finite"):
                break
        if call.bound and call.penalty != 1 and (outcome.cost or 0) >= call.bound:
            outcome = outcome._replace(cost=float(call.bound * call.penalty))
        if self.call and outcome.effort is not None:  # irace keeps a time within these
            outcome = outcome._replace(effort=min(max(outcome.effort, call.least_time), trial.bound or math.inf))
        return outcome
