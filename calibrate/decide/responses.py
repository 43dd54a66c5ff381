"""From stored runs to a response that is comparable across instances."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from calibrate.decide.columns import Columns
from calibrate.define.definition import Definition
from calibrate.define.instances import Case
from calibrate.store.records import LATE_STAGES, Outcome, Run, RunKey
from designs.factors import Factor, Floats

FAILURE_GAPS = 100  # a failure counts as the worst result plus this many gaps: with a mild penalty, crashing wins
FAR_SCALE = 10  # an instance's scale is its own once it is this many times the usual one, or as much smaller


class Results(NamedTuple):
    """The target's runs in a fixed order, with arrays to match. NaN marks a failure."""

    runs: list[Run]
    instance: np.ndarray  # the place in the definition's cases
    cost: Floats
    reference: Floats
    response: Floats
    weight: Floats  # the response for each unit of cost
    worst: Floats  # on the run's instance, as a loss
    gap: Floats  # from the best there to the worst

    def with_penalty(self, gaps: float | Floats, sign: int) -> Floats:
        """The response, with a failure so many gaps beyond the worst."""
        return np.where(np.isnan(self.response), sign * (self.worst + gaps * self.gap), self.response)


def _in_order(runs: Iterable[Run]) -> list[Run]:
    """Whatever order they finished in."""
    return sorted(list(runs), key=lambda run: (run.key.point, run.key))  # noqa: C414 - a copy, as runs may be ending


def groups_of(codes: np.ndarray) -> list[np.ndarray]:
    """The places of each distinct code."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []


def _balanced_units(losses: Sequence[Floats]) -> Floats:
    """1 for an instance of the usual scale, so that a rare ruinous run keeps its weight. Others are brought to it.

    Only differences are used, so a constant added to the costs changes nothing. Equal costs count
    once, so a penalty that most runs met does not set the scale.
    """
    gaps = [np.unique(each)[1:] - each.min() if len(each) else each for each in losses]
    known = [at for at, each in enumerate(gaps) if len(each) >= 2]
    units = np.ones(len(gaps))
    middles = {at: gaps[at][(len(gaps[at]) - 1) // 2] for at in known}
    usual = np.exp(np.median(np.log(list(middles.values())))) if known else 1
    for at in known:
        if gaps[at][len(gaps[at]) // 4] > FAR_SCALE * usual or FAR_SCALE * gaps[at][-1] < usual:
            units[at] = middles[at] / usual
    return units


def _scales(definition: Definition, costs: Sequence[Floats], references: Floats) -> tuple[Floats, Floats]:
    """For each instance, the cost whose response is 0, and the response for each unit of cost."""
    sign = definition.sign
    if definition.response == "raw":
        return np.zeros(len(costs)), np.ones(len(costs))
    best = np.array([sign * (sign * each).min() if len(each) else np.nan for each in costs])
    if definition.response == "balanced":
        return best, 1 / _balanced_units([sign * each for each in costs])
    typical = np.array([abs(each).mean() if len(each) else np.nan for each in costs])
    base, unit = {
        "reference": (references, references),
        "best": (best, np.where(best != 0, best, typical)),
        "relative": (best, typical),
    }[definition.response]
    return base, 100 / np.where(unit != 0, abs(unit), 1)


def results_of(definition: Definition, stored: Iterable[Run]) -> Results:
    everything, places = _in_order(stored), {case.name: at for at, case in enumerate(definition.cases)}
    runs = [run for run in everything if run.key.stage != "reference"]
    values = {run.key.instance: run.outcome.cost for run in everything if run.key.stage == "reference"}
    references = np.array([case.reference or values.get(case.name) for case in definition.cases], float)
    instance = np.array([places[run.key.instance] for run in runs], int)
    cost = np.array([run.outcome.cost for run in runs], float)
    searching = np.array([run.key.stage not in LATE_STAGES for run in runs], bool)
    groups = groups_of(instance)
    good = [group[~np.isnan(cost[group])] for group in groups]
    # Later stages must not move the scale on which the search was fitted.
    early = [each[searching[each]] if searching[each].any() else each for each in good]
    base, weight, worst, gap = np.full((4, len(runs)), np.nan)
    scales = _scales(definition, [cost[each] for each in early], references[[instance[each[0]] for each in groups]])
    for group, *scale in zip(groups, *scales, strict=True):
        base[group], weight[group] = scale
    response = (cost - base) * weight
    loss = definition.sign * response
    for group, all_good, first in zip(groups, good, early, strict=True):
        if len(first):
            worst[group] = np.where(searching[group], loss[first].max(), loss[all_good].max())
            gap[group] = worst[group] - loss[first].min()
    widest = np.nanmax(gap[searching], initial=0)
    gap = np.where(gap > 0, gap, widest or np.maximum(abs(worst), 1))
    return Results(runs, instance, cost, references[instance], response, weight, worst, gap)


def stored_runs(stored: Iterable[Run], settings: Sequence[str] = ()) -> pd.DataFrame:
    """The runs in a fixed order, with a column for the named settings."""
    runs = _in_order(stored)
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


def run_table(definition: Definition, results: Results, first_rule: bool = False) -> pd.DataFrame:
    """Every run of the target, with its ``response`` and, failures included, what it is ``counted_as``."""
    columns = Columns(definition.factors)
    cells = [run._replace(settings=columns.cells(run.settings)) for run in results.runs]
    runs = stored_runs(cells, list(columns.name_of)).infer_objects()
    for factor in map(columns.factor, definition.factors):
        if runs[factor.name].isna().any():  # it is inactive in some runs, and whole numbers must not become 5.0
            values = [run.settings.get(factor.name) for run in cells]
            kind = (
                "Int64"
                if set(map(type, values)) <= {int, type(None)}
                else float
                if isinstance(factor, Factor)
                else object
            )
            runs[factor.name] = pd.Series(values, dtype=kind)
    counted = results.with_penalty(1 if first_rule else FAILURE_GAPS, definition.sign)
    return runs.copy().assign(reference=results.reference, response=results.response, counted_as=counted)


def point_means(runs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """One row a point: its settings, mean response and effort, and how many of its runs failed."""
    groups = runs.assign(failures=runs["status"] != "ok").groupby("point")
    means = groups[list(names)].first()
    means["response"], means["effort"] = groups["counted_as"].mean(), groups["effort"].mean()
    return means.assign(runs=groups.size(), failures=groups["failures"].sum())
