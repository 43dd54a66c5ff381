"""The settings that may be recommended, and what was measured of each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from calibrate.decide.intervals import mean_interval
from calibrate.decide.options import CAUTIONING
from calibrate.decide.paired_runs import PairedRuns
from calibrate.define.settings import Settings
from calibrate.history.run_history import RunHistory
from calibrate.store.records import Candidate
from calibrate.surrogate.model import Surrogate
from designs.factors import Floats

RESERVE = "best point that worked"


def favourite(surrogate: Surrogate) -> Settings:
    """Of the settings that have succeeded in the study, those that the model likes best within the limits."""
    seen, worked = surrogate.seen, surrogate.seen.worked
    over = surrogate.breach(worked, seen.definition.result_limits(), [1])[:, 0]
    order = np.lexsort([surrogate.expected_score(worked), over, ~seen.definition.allows(worked)])
    return seen.definition.space.settings_of(worked[order[0]])


def candidates_of(history: RunHistory, surrogate: Surrogate) -> tuple[Candidate, ...]:
    """Those of the confirmation. If they have only ever failed, the search's next best joins them."""
    if any(history.ok[history.runs_of(each.settings)].any() for each in history.candidates):
        return history.candidates
    settings = favourite(surrogate)
    point = history.runs[int(history.runs_of(settings).argmax())].key.point
    return (*history.candidates, Candidate(RESERVE, point, settings))


def _level(groups: list[Floats]) -> tuple[float, float, float]:
    """The mean of the instances' means, with a plain t interval over them; or, where they are few, over the runs."""
    means = pd.Series([group.mean() for group in groups], dtype=float)
    if len(groups) >= CAUTIONING.few_instances or not groups:
        return mean_interval(means)
    runs = pd.Series(np.concatenate(groups))
    return mean_interval(runs - runs.mean() + means.mean())


def measured_table(pairs: PairedRuns, candidates: Sequence[Candidate]) -> pd.DataFrame:
    """Each candidate's mean response and effort in its successful confirmation runs, and its failures in any stage."""
    history, rows = pairs.history, {}
    efforts = np.array([run.outcome.effort for run in history.runs], float)
    for each in candidates:
        mean, low, high = _level(pairs.by_instance(pairs.of(each.name, history.response)))
        rows[each.name] = {
            "point": each.point,
            **{"measured": mean, "measured_low": low, "measured_high": high},
            "effort": pd.Series(pairs.of(each.name, efforts)).mean(),
            "runs": len(pairs) * (each.name != RESERVE),
            "failures": int(np.sum(~history.ok[history.runs_of(each.settings)])),
        }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="candidate"))
