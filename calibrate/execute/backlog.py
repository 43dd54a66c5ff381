"""The trials that are waiting or under way."""

from collections import deque
from collections.abc import Iterable

from calibrate.execute.targets import Trial


class Backlog:
    """If ``exclusive``, a point never runs twice at once on an instance: runners name scratch files after both."""

    def __init__(self, exclusive: bool) -> None:
        self._exclusive, self._unfinished = exclusive, 0
        self._waiting: deque[Trial] = deque()
        self._held: dict[tuple[int, str], deque[Trial]] = {}  # for each pair under way, the trials that wait for it

    def __len__(self) -> int:
        return self._unfinished

    def add(self, trials: Iterable[Trial]) -> None:
        for trial in trials:
            self._waiting.append(trial)
            self._unfinished += 1

    def take(self) -> Trial | None:
        """The first trial that may start now."""
        while self._waiting:
            trial = self._waiting.popleft()
            pair = trial.key.point, trial.key.instance
            if pair not in self._held:
                if self._exclusive:
                    self._held[pair] = deque()
                return trial
            self._held[pair].append(trial)
        return None

    def done(self, trial: Trial) -> None:
        self._unfinished -= 1
        self._waiting.extendleft(reversed(self._held.pop((trial.key.point, trial.key.instance), ())))
