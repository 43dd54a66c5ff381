"""The executor of a study whose runs are made elsewhere. It collects the runs that are due, and makes none."""

from collections.abc import Sequence

from calibrate.execute.pool import Finished
from calibrate.execute.targets import Trial


class Waiting(Exception):
    """The study cannot go on until more runs are told."""


class Elsewhere:
    workers = 1

    def __init__(self) -> None:
        self._count = 0

    def run(self, trials: Sequence[Trial], finished: Finished, leave: int = 0) -> None:
        self._count += len(trials)
        if self._count > leave:
            raise Waiting

    def close(self) -> None:
        pass
