"""How far a study has come, and the best that it has found so far."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calibrate.decide.evidence import Evidence
from calibrate.define.definition import Definition, Settings
from calibrate.store.database import Record
from calibrate.store.records import LATE_STAGES, Run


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


def _in_time_order(runs: list[Run]) -> list[int]:
    def place(at: int) -> tuple[int, int, int]:
        key = runs[at].key
        late = 1 + LATE_STAGES.index(key.stage) if key.stage in LATE_STAGES else 0
        return late, int(key.stage.partition("-")[2] or 0), runs[at].seed

    return sorted(range(len(runs)), key=place)


def best_so_far(evidence: Evidence) -> pd.DataFrame:
    """For each run in turn: the gain over the baseline that the final model expects there, and the best yet."""
    outlook, definition = evidence.outlook, evidence.definition
    order, baseline = _in_time_order(outlook.runs), definition.space.rows_of([evidence.candidates[-1].settings])
    gains = (outlook.expected_loss(baseline) - outlook.expected_loss(outlook.points))[outlook.point[order]]
    columns = {"gain": gains, "best": np.maximum.accumulate(gains), "failed": ~outlook.ok[order]}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(order) + 1, name="runs"))


def _favourite(definition: Definition, record: Record) -> Settings | None:
    evidence = Evidence(definition, record)
    if not any(run.ok for run in evidence.results.runs):
        return None
    outlook = evidence.outlook
    worked = outlook.points[np.unique(outlook.point[outlook.ok])]
    over = (
        np.nan_to_num(outlook.expected_effort(worked) - cap).clip(0)
        if (cap := definition.effort_cap)
        else np.zeros(len(worked))
    )
    return definition.space.settings_of(worked[np.lexsort([outlook.expected_score(worked), over])[0]])


def status_of(record: Record, recommended: Settings | None) -> Status:
    runs, definition = [run for run in record.runs.values() if run.key.stage != "reference"], record.definition
    failed = [run.outcome for run in runs if not run.ok]
    budgets, best = {}, recommended
    if isinstance(definition, Definition):
        for what, limit in definition.budgets.items():
            budgets[what] = len(runs) if what == "runs" else sum(getattr(run.outcome, what) or 0 for run in runs), limit
        if best is None and (best := _favourite(definition, record)) is not None:
            best |= definition.space.active_fixed(best)
    return Status(
        finished=record.finished,
        runs=len(runs),
        stages=dict(Counter("search" if run.key.stage.startswith("round") else run.key.stage for run in runs)),
        budgets=budgets,
        failures=dict(Counter(each.status for each in failed)),
        error=failed[-1].error.rpartition("\n")[2][:200] if failed else "",
        best=best,
        confirmed=recommended is not None,
    )
