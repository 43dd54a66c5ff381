"""Figures as PDF. Embedding a font takes longer than drawing a figure, so a second process shares the work."""

import contextlib
import io
import pickle
import subprocess
import sys
import weakref
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from calibrate.execute.reaper import start
from hfs_io.fonts import give_fonts


def _as_pdf(packed: bytes) -> bytes:
    from matplotlib import rc_context

    figure, style = pickle.loads(packed)
    with rc_context(style):
        give_fonts(figure)  # the helper must find them for itself
        figure.savefig(document := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return document.getvalue()


def main() -> None:
    """The helper only answers, and writes no file. It ends when its input closes."""
    import matplotlib.backends.backend_pdf  # noqa: F401 - while the first figure is still being drawn

    with contextlib.suppress(EOFError):
        while True:
            pickle.dump(_as_pdf(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()


def _ask(helper: Any, packed: bytes) -> bytes:
    pickle.dump(packed, helper.stdin)
    helper.stdin.flush()
    return bytes(pickle.load(helper.stdout))


def _stop(helper: Any, thread: ThreadPoolExecutor) -> None:
    helper.kill()
    thread.shutdown(wait=False, cancel_futures=True)
    helper.wait()
    for pipe in (helper.stdin, helper.stdout):
        with contextlib.suppress(OSError):
            pipe.close()


class Pdfs:
    def __init__(self) -> None:
        self._jobs: list[tuple[str, bytes, Future[bytes]]] = []
        self._helper: Any = None

    def start(self) -> None:
        if not self._helper:
            self._helper = start(__name__, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            self._thread = ThreadPoolExecutor(1)
            self._close = weakref.finalize(self, _stop, self._helper, self._thread)

    def add(self, name: str, figure: Any) -> None:
        from matplotlib import rcParams

        style = {key: rcParams[key] for key in rcParams if key != "backend"}
        packed = pickle.dumps((figure, style))
        self._jobs.append((name, packed, self._thread.submit(_ask, self._helper, packed)))

    def collect(self) -> Iterator[tuple[str, bytes]]:
        """Each name with its PDF. Those that the helper has not reached, or failed on, are made here."""
        for name, packed, job in reversed(self._jobs):
            yield name, _as_pdf(packed) if job.cancel() or job.exception() else job.result()
        if self._helper:
            self._close()
