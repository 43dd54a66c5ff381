"""Progress on standard error: a bar in a terminal, and a line now and then elsewhere."""

import contextlib
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_SECONDS_BETWEEN_LINES = 20


def say(message: str) -> None:
    with contextlib.suppress(OSError):  # a closed pipe or a full disk must not stop the study
        print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Tracker:
    """The progress of a whole study. The time left goes by work, not by runs."""

    def __init__(self) -> None:
        console = Console(stderr=True, force_jupyter=False)
        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
        self._task, self._is_terminal = self._bar.add_task(""), console.is_terminal
        self._label, self._runs, self._work, self._runs_done, self._work_done = "", 0, 0.0, 0, 0.0
        self._started = self._shown = time.monotonic()

    def expect(self, label: str, runs: int, work: float) -> None:
        """What is still to be done."""
        self._label, self._runs, self._work = label, self._runs_done + runs, self._work_done + work
        if self._is_terminal:
            self._bar.start()

    def advance(self, work: float) -> None:
        self._runs_done, self._work_done, now = self._runs_done + 1, self._work_done + work, time.monotonic()
        if now - self._shown > (0.1 if self._is_terminal else _SECONDS_BETWEEN_LINES):
            self._shown, left = now, (now - self._started) * (self._work - self._work_done) / self._work_done
            text = f"{self._label}: {self._runs_done:,} of {self._runs:,} runs, about {duration(left)} left"
            self._bar.update(self._task, total=self._work, completed=self._work_done, description=text)
            if not self._is_terminal:
                say(text)

    def close(self) -> None:
        if self._is_terminal:
            self._bar.stop()
