"""What a study stores, as frozen records. Workers import this module, so it imports nothing heavy."""

from dataclasses import dataclass
from typing import NamedTuple

from calibrate.define.settings import Settings

EARLIER = "earlier"  # the stage of runs that were made before the study
UNPAID_STAGES = ("reference", EARLIER)
ADDED = "added"  # with the round's number, the stage of a run that the user made in place of another, or unasked
GROUPS = "groups"  # the stage that sets each group's settings against the recommended ones
LATE_STAGES = ("race", "front", "confirm", GROUPS)  # these judge candidates; the stages before them search
_MESSAGE_LENGTH = 200


class RunKey(NamedTuple):
    stage: str
    point: int
    instance: str
    replicate: int


class Outcome(NamedTuple):
    status: str  # one of `hfs_io.endings.STATUSES`
    cost: float | None = None
    effort: float | None = None
    seconds: float | None = None
    error: str = ""
    results: dict[str, float | str | None] | None = None  # by name, if the target names them

    @property
    def message(self) -> str:
        """The error's last line."""
        return self.error.rpartition("\n")[2][:_MESSAGE_LENGTH]


class Run(NamedTuple):
    key: RunKey
    seed: int
    settings: Settings
    outcome: Outcome

    @property
    def ok(self) -> bool:
        """Whether it gave a cost."""
        return self.outcome.cost is not None

    @property
    def capped(self) -> bool:
        return self.outcome.status == "capped"


class Asked(NamedTuple):
    """A run that was handed out, to be made elsewhere. Once it is told, ``key`` is that of the stored run."""

    key: RunKey
    seed: int
    settings: Settings
    bound: float | None


@dataclass(frozen=True)
class Point:
    """Settings to try. With an instance and a seed, it is one run."""

    number: int
    settings: Settings
    instance: str | None = None
    replicate: int = 1
    seed: int | None = None
    bound: float | None = None  # at which the run is capped, if that is below the cut-off


@dataclass(frozen=True)
class Candidate:
    """Settings that might be recommended."""

    name: str
    point: int
    settings: Settings


@dataclass(frozen=True)
class Plan:
    """One decision of a strategy. Each uses the fields that it needs."""

    points: tuple[Point, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    superseded: tuple[Candidate, ...] = ()  # earlier candidates, whose point numbers stay taken
    instances: tuple[str, ...] = ()
    failures: int = 0  # among the runs that it was made from
    model: tuple[float, ...] = ()  # the parameters of the model that made it, for the next to start from
