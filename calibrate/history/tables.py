"""Runs as pandas tables."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from calibrate.define.instances import Case
from calibrate.history.columns import Columns
from calibrate.history.run_history import RunHistory, in_order
from calibrate.store.records import Outcome, Run, RunKey
from designs.factors import Factor


def stored_runs(stored: Iterable[Run], settings: Sequence[str] = ()) -> pd.DataFrame:
    """The runs in a fixed order, with a column for the named settings."""
    runs = in_order(stored)
    rows = [(*run.key, *map(run.settings.get, settings), run.seed, *run.outcome[:-1]) for run in runs]
    frame = pd.DataFrame(rows, columns=[*RunKey._fields, *settings, "seed", *Outcome._fields[:-1]], dtype=object)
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


def result_columns(history: RunHistory) -> dict[str, str]:
    """By a result's name. The effort, and a cost that is the objective, have theirs already."""
    names = dict.fromkeys(name for run in history.runs for name in run.outcome.results or ())
    own = {"effort": "effort"} | ({"cost": "cost"} if history.objective == "cost" or "cost" not in names else {})
    return Columns(history.definition.factors).of_results(name for name in names if name not in own) | own


def run_table(history: RunHistory) -> pd.DataFrame:
    """Every run of the target, with its ``response`` and, failures included, what it is ``counted_as``."""
    definition, columns = history.definition, Columns(history.definition.factors)
    cells = [run._replace(settings=columns.cells(run.settings)) for run in history.runs]
    runs = stored_runs(cells, list(columns.name_of)).infer_objects()
    for factor in map(columns.factor, definition.factors):
        if runs[factor.name].isna().any():  # it is inactive in some runs, and whole numbers must not become 5.0
            values = [run.settings.get(factor.name) for run in cells]
            are_whole = set(map(type, values)) <= {int, type(None)}
            other_kind = float if isinstance(factor, Factor) else object
            runs[factor.name] = pd.Series(values, dtype="Int64" if are_whole else other_kind)
    counted = history.with_penalty()
    if definition.capped_as_cutoff:
        counted = counted + np.where(runs["status"] == "capped", (definition.cutoff - history.cost) * history.weight, 0)
    results = pd.DataFrame([run.outcome.results or {} for run in history.runs]).rename(columns=result_columns(history))
    runs = runs.join(results.drop(columns=runs.columns, errors="ignore"))
    return runs.copy().assign(reference=history.reference, response=history.response, counted_as=counted)


def runs_for_users(history: RunHistory, cost_name: str | None) -> pd.DataFrame:
    """As in runs.csv. ``cost_name`` is a second name for the cost."""
    runs, factors = run_table(history), Columns(history.definition.factors).name_of
    if cost_name:
        runs[cost_name] = runs["cost"]
    elif runs["reference"].isna().all():
        del runs["reference"]
    first = ["stage", "point", *factors, "instance", "replicate", "seed", "status", "response"]
    return runs[[*first, *(name for name in runs if name not in (*first, "error")), "error"]]


def point_means(runs: pd.DataFrame, names: Sequence[str], results: Sequence[str] = ()) -> pd.DataFrame:
    """One row a point: its settings, its mean response, effort and other results, and how many of its runs failed."""
    groups = runs.assign(failures=runs["cost"].isna()).groupby("point")
    means = groups[list(names)].first()
    means["response"], means["effort"] = groups["counted_as"].mean(), groups["effort"].mean()
    for column in results:
        means[column] = groups[column].mean()
    return means.assign(runs=groups.size(), failures=groups["failures"].sum())
