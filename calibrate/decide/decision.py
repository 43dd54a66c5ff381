"""What the confirmation measured, and which candidate is recommended."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from calibrate.decide.intervals import mean_interval
from calibrate.define.definition import Definition, Settings
from calibrate.store.database import Record
from calibrate.store.records import Candidate

MIN_INSTANCES = 5  # with fewer, an interval is over runs and speaks for those instances only


@dataclass(frozen=True, eq=False)
class Decision:
    recommended: str
    settings: dict[str, Settings]  # by candidate
    measured: pd.DataFrame  # a row for each candidate
    paired: pd.DataFrame  # as from `paired_results`
    raced: bool  # whether earlier runs chose the first candidate
    cap: float | None

    @property
    def settings_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.settings, dtype=object).rename_axis("factor")


def paired_results(runs: pd.DataFrame) -> pd.DataFrame:
    """A column for each point, and a row for each unit: an instance, or a run where instances are few."""
    table = runs.pivot(index=["instance", "replicate"], columns="point", values="counted_as")
    return table.groupby("instance").mean() if runs["instance"].nunique() >= MIN_INSTANCES else table


def measure(candidates: Sequence[Candidate], runs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Each candidate's measured response and effort, and its failures in any stage."""
    confirming = runs[runs["stage"] == "confirm"]
    results, failed, rows = paired_results(confirming), runs[runs["status"] != "ok"], {}
    for each in candidates:
        own = confirming[confirming["point"] == each.point]
        same = failed[(failed[list(names)] == pd.Series(each.settings, dtype=object)[list(names)]).all(axis=1)]
        rows[each.name] = {
            "point": each.point,
            **dict(zip(("measured", "measured_low", "measured_high"), mean_interval(results[each.point]), strict=True)),
            "effort": own["effort"].mean(),
            "runs": len(own),
            "failures": len(same),
        }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="candidate"))


def _best_measured(measured: pd.DataFrame, sign: int, cap: float | None) -> str:
    """Fewest failures; then within the cap, or nearest to it; then the best mean; then the least effort."""
    excess = (measured["effort"] - 1.02 * cap).clip(lower=0) if cap else 0
    keys = measured.assign(excess=excess, loss=sign * measured["measured"])
    return str(keys.sort_values(["failures", "excess", "loss", "effort"], kind="stable").index[0])


def decide(definition: Definition, record: Record, runs: pd.DataFrame, cap: float | None) -> Decision:
    candidates, raced = record.plans["confirm"].candidates, "race" in record.plans
    measured, paired = measure(candidates, runs, definition.names), paired_results(runs[runs["stage"] == "confirm"])
    if raced:  # the confirmation only measures the winner, unless the rival is clearly better
        winner, rival = (paired[point] for point in measured["point"])
        recommended = str(measured.index[int(mean_interval(definition.sign * (winner - rival))[1] > 0)])
    else:
        recommended = _best_measured(measured, definition.sign, cap)
    return Decision(recommended, {each.name: each.settings for each in candidates}, measured, paired, raced, cap)
