"""What a strategy must offer, and the list of them."""

from typing import Protocol

from calibrate.decide.surfaces import FitOptions, Surfaces
from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.errors import StudyError
from calibrate.execute.session import Session
from calibrate.history.run_history import RunHistory
from calibrate.search import one_design, sequential
from hfs_io.wording import suggest


class Strategy(Protocol):
    """A module with these three functions is one."""

    def check(self, definition: Definition) -> None:
        """Refuse what cannot be run, before anything is stored."""

    def conduct(self, session: Session, definition: Definition, labels: Labels) -> None:
        """Make the runs that are missing. A plan named ``confirm`` has the candidates."""

    def surfaces(self, history: RunHistory, options: FitOptions) -> Surfaces:
        """The quadratic that explains the answer."""


STRATEGIES: dict[str, Strategy] = {"design": one_design, "sequential": sequential}


def strategy_of(definition: Definition) -> Strategy:
    if definition.strategy not in STRATEGIES:
        raise StudyError(f"there is no strategy {definition.strategy!r}; {suggest(definition.strategy, STRATEGIES)}")
    return STRATEGIES[definition.strategy]
