"""What a study shows before it is finished. None of it is confirmed."""

from dataclasses import dataclass

import pandas as pd

from calibrate.decide.explanation import surrogate_importance
from calibrate.decide.status import Status, best_so_far
from calibrate.history.run_history import RunHistory
from calibrate.surrogate.model import Surrogate


@dataclass(frozen=True, eq=False)
class Interim:
    history: RunHistory
    status: Status
    importance: pd.DataFrame | None  # None until the runs show that the settings matter
    progress: pd.DataFrame | None  # None until a run has given a result


def interim_of(history: RunHistory, status: Status) -> Interim:
    if not history.ok.any():
        return Interim(history, status, None, None)
    surrogate = Surrogate(history)
    importance = surrogate_importance(history) if surrogate.has_signal else None
    return Interim(history, status, importance, best_so_far(surrogate, history.definition.baseline))
