"""From stored runs to a table with a response that is comparable across instances."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from calibrate.define.definition import Definition
from calibrate.define.instances import Case
from calibrate.store.database import Record
from calibrate.store.records import Outcome, RunKey

LATE_STAGES = ("race", "confirm")  # these judge candidates; the stages before them search


def stored_runs(record: Record, settings: Sequence[str] = ()) -> pd.DataFrame:
    """The runs in a fixed order, whatever order they finished in, with a column for the named settings."""
    runs = sorted(record.runs.values(), key=lambda run: (run.key.point, run.key))
    rows = [(*run.key, *map(run.settings.get, settings), run.seed, *run.outcome) for run in runs]
    frame = pd.DataFrame(rows, columns=[*RunKey._fields, *settings, "seed", *Outcome._fields], dtype=object)
    return frame.astype(
        {"point": int, "replicate": int, "seed": int} | dict.fromkeys(("cost", "effort", "seconds"), float)
    )


def with_reference(runs: pd.DataFrame, cases: Sequence[Case]) -> pd.DataFrame:
    """Move the reference runs into a column, beside any best known values."""
    is_reference = runs["stage"] == "reference"
    values = dict(zip(runs["instance"][is_reference], runs["cost"][is_reference], strict=True))
    values |= {case.name: case.reference for case in cases if case.reference is not None}
    runs = runs[~is_reference].infer_objects().reset_index(drop=True)
    return runs.assign(reference=runs["instance"].map(values).astype(float))


def percent_above(cost: pd.Series, base: pd.Series, scale: pd.Series) -> pd.Series:
    return 100 * (cost - base) / scale.abs().where(scale != 0, 1)


def run_table(definition: Definition, record: Record) -> pd.DataFrame:
    """Every run of the target, with its ``response`` and, failures included, what it is ``counted_as``."""
    runs = with_reference(stored_runs(record, definition.names), definition.cases)
    sign, searching = definition.sign, ~runs["stage"].isin(LATE_STAGES)

    def by_instance(values: pd.Series, how: str) -> pd.Series:
        # Later stages must not move the scale on which the search was fitted.
        early = values.where(searching).groupby(runs["instance"]).transform(how)
        return early.fillna(values.groupby(runs["instance"]).transform(how))

    cost = runs["cost"]
    best, typical = sign * by_instance(sign * cost, "min"), by_instance(cost.abs(), "mean")
    runs["response"] = {
        "raw": cost,
        "reference": percent_above(cost, runs["reference"], runs["reference"]),
        "best": percent_above(cost, best, best.where(best != 0, typical)),
        "relative": percent_above(cost, best, typical),
    }[definition.response]
    loss = sign * runs["response"]
    worst = by_instance(loss, "max").where(searching, loss.groupby(runs["instance"]).transform("max"))
    gap = worst - by_instance(loss, "min")
    widest = gap[searching].max()
    gap = gap.where(gap > 0, widest if widest > 0 else np.maximum(worst.abs(), 1))
    runs["counted_as"] = runs["response"].fillna(sign * (worst + gap))
    return runs


def point_means(runs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """One row a point: its settings, mean response and effort, and how many of its runs failed."""
    groups = runs.assign(failures=runs["status"] != "ok").groupby("point")
    means = groups[list(names)].first()
    means["response"], means["effort"] = groups["counted_as"].mean(), groups["effort"].mean()
    return means.assign(runs=groups.size(), failures=groups["failures"].sum())
