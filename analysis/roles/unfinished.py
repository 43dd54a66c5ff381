"""Runs whose result is not a finished run's."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import AnalysisError
from analysis.roles.frames import describe_rows
from hfs_io.cells import vocabulary, words
from hfs_io.tables.columns import MOST_LEVELS, Column
from hfs_io.tables.read_log import ReadLog
from hfs_io.wording import counted

# The states of Optuna, MLflow, Ray Tune, Weights & Biases, Hyperopt and runs.csv.
_FINISHED = vocabulary("complete, completed, finished, terminated, ok, success, done")
UNFINISHED = vocabulary(
    """pruned, fail, failed, running, waiting, killed, scheduled, crashed, pending, paused, preempted, preempting,
    error, timeout, capped, memory, invalid"""
)
_INFINITE = re.compile(r"[+-]?∞")
_RAYS_PROGRESS = "training_iteration"


def _state(level: object) -> str:
    return words(str(level).removeprefix("TrialState."))


def is_state(column: Column) -> bool:
    states = set(map(_state, column.words[: len(UNFINISHED)]))
    return not column.is_numeric and bool(states & _FINISHED) and states <= _FINISHED | UNFINISHED


def _stopped_early(frame: pd.DataFrame) -> np.ndarray:
    """Ray Tune has no state: a scheduler's victims have fewer iterations than those that it let finish."""
    progress = Column(_RAYS_PROGRESS, frame[_RAYS_PROGRESS])
    settings = (Column(str(name), values) for name, values in frame.items() if str(name).startswith("config"))
    is_chosen = any(np.array_equal(each.codes, progress.codes) for each in settings)
    return (progress.codes < len(progress) - 1) & bool(not is_chosen and progress.counts[-1:].sum() > 1)


def why_unfinished(frame: pd.DataFrame, name: str, taken: Collection[str]) -> np.ndarray:
    """The reason for each row, or "". ``name`` is the response's, and the ``taken`` columns hold no states."""
    response, reasons = Column(name, frame[name]), np.full(len(frame), "", object)
    reasons[np.isinf(response.numbers)] = f"{name} is infinite"
    for code, level in enumerate(response.words[:MOST_LEVELS], len(response.amounts)):
        if _INFINITE.fullmatch(str(level)) or _state(level) in UNFINISHED:
            reasons[response.codes == code] = f"{name} is {level}"
    if _RAYS_PROGRESS in frame and _RAYS_PROGRESS not in taken:
        reasons[_stopped_early(frame) & response.filled] = f"{_RAYS_PROGRESS} is short of the others'"
    for title, values in frame.select_dtypes(exclude="number").items():
        if title not in taken and is_state(column := Column(str(title), values)):
            for code, level in enumerate(column.levels):
                if _state(level) in UNFINISHED:
                    reasons[column.codes == code] = f"{title} is {level}"
    return reasons


def note_unfinished(frame: pd.DataFrame, reasons: np.ndarray, log: ReadLog) -> list[Any]:
    """Returns the labels of those rows."""
    groups = {reason: frame.index[reasons == reason].tolist() for reason in dict.fromkeys(reasons) if reason}
    kinds = "; ".join(f"{len(rows):,} where {reason} ({describe_rows(frame, rows)})" for reason, rows in groups.items())
    if kinds:
        log.note(f"Of {counted(len(frame), 'run')}, these did not finish with a result and are left out: {kinds}.")
    if kinds and all(reasons):
        raise AnalysisError(f"no run finished with a result: {kinds}")
    return frame.index[reasons != ""].tolist()
