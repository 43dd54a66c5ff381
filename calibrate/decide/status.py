"""How far a study has come, and the best that it has found so far."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calibrate.decide.candidates import favourite
from calibrate.define.settings import Settings
from calibrate.history.run_history import history_of
from calibrate.store.database import Record
from calibrate.store.records import EARLIER, LATE_STAGES, UNPAID_STAGES, Run
from calibrate.surrogate.model import Surrogate


@dataclass(frozen=True)
class Status:
    finished: bool
    runs: int
    stages: dict[str, int]  # runs by stage, with the rounds together
    budgets: dict[str, tuple[float, float]]  # what is spent, and the limit
    failures: dict[str, int]  # by status
    error: str  # of one failed run
    best: Settings | None
    confirmed: bool  # whether the best is a finished study's recommendation, or only the model's favourite
    cautions: tuple[str, ...] = ()  # on the limits that it does not meet
    open_runs: list[int] | None = None  # if the runs are made elsewhere: the numbers of those that are awaited


def _in_time_order(runs: list[Run]) -> list[int]:
    def place(at: int) -> tuple[int, int, int]:
        key = runs[at].key
        late = 1 + LATE_STAGES.index(key.stage) if key.stage in LATE_STAGES else 0
        return late - (key.stage == EARLIER), int(key.stage.partition("-")[2] or 0), runs[at].seed

    return sorted(range(len(runs)), key=place)


def best_so_far(surrogate: Surrogate, zero: Settings | None) -> pd.DataFrame:
    """For each run in turn: the gain that the final model expects there, and the best yet within the limits.

    The gain is over ``zero``, or else over the first run that succeeded. A failed run has none. Earlier runs
    are numbered up to 0.
    """
    seen = surrogate.seen
    order = _in_time_order(seen.runs)
    losses = np.where(seen.ok, surrogate.expected_loss(seen.points)[seen.point], np.nan)[order]
    start = surrogate.expected_loss(seen.definition.space.rows_of([zero])) if zero else losses[seen.ok[order]][0]
    breach = surrogate.breach(seen.points, seen.definition.result_limits())[seen.point[order], 0]
    best = np.fmax.accumulate(np.where(breach == breach[seen.ok[order]].min(), start - losses, np.nan))
    columns = {"gain": start - losses, "best": best, "failed": ~seen.ok[order]}
    first = 1 - np.sum(~seen.history.is_own)
    return pd.DataFrame(columns, pd.RangeIndex(first, first + len(order), name="runs"))


def status_of(record: Record, recommended: Settings | None, cautions: Sequence[str] = ()) -> Status:
    runs, definition = [run for run in record.runs.values() if run.key.stage not in UNPAID_STAGES], record.calibration
    failed = [run.outcome for run in runs if not run.ok]
    budgets, best = {}, recommended
    if definition:
        for what, limit in definition.budgets.items():
            budgets[what] = len(runs) if what == "runs" else sum(getattr(run.outcome, what) or 0 for run in runs), limit
        if best is None and any(run.ok and run.key.stage != "reference" for run in record.runs.values()):
            best = favourite(surrogate := Surrogate(history_of(definition, record)))
            row = definition.space.rows_of([best])
            broken = [each for each in definition.result_limits() if surrogate.breach(row, [each]).any()]
            cautions = [f"By the model, these settings break the limit {each}." for each in broken]
            best = definition.with_fixed(best)
    return Status(
        finished=record.finished,
        runs=len(runs),
        stages=dict(Counter(run.key.stage.partition("-")[0].replace("round", "search") for run in runs)),
        budgets=budgets,
        failures=dict(Counter(each.status for each in failed)),
        error=failed[-1].message if failed else "",
        best=best,
        confirmed=recommended is not None,
        cautions=tuple(cautions),
        open_runs=record.open_numbers if definition and definition.is_external else None,
    )
