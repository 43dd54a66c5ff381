"""Progress on standard error: a bar in a terminal, and a line now and then elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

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


@contextlib.contextmanager
def tracking(label: str, runs: int, work: float) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each finished run's share of the work. Time left goes by work, not by runs."""
    console, started = Console(stderr=True, force_jupyter=False), time.monotonic()
    columns = TextColumn(label, markup=False), BarColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task("", total=work)
    finished, done, shown = 0, 0.0, started

    def advance(amount: float) -> None:
        nonlocal finished, done, shown
        finished, done, now = finished + 1, done + amount, time.monotonic()
        if now - shown > (0.1 if console.is_terminal else _SECONDS_BETWEEN_LINES):
            shown = now
            text = f"{finished:,} of {runs:,} runs, about {duration((now - started) * (work - done) / done)} left"
            bar.update(task, completed=done, description=text)
            if not console.is_terminal:
                say(f"{label}: {text}")

    with bar if console.is_terminal else contextlib.nullcontext():
        yield advance
