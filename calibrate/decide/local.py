"""The quadratic that explains the neighbourhood of a search's answer."""

import dataclasses

import numpy as np
import pandas as pd

from calibrate.decide.explanation import surrogate_importance
from calibrate.decide.options import LOCAL_FIT
from calibrate.decide.surfaces import FitOptions, Surfaces, runs_to_fit
from calibrate.history.columns import Columns
from calibrate.history.run_history import RunHistory
from calibrate.store.records import RunKey
from calibrate.surrogate.model import Surrogate
from designs.factors import AnyFactor, Choice, is_categorical
from designs.model import Model


def _narrowed(factor: AnyFactor, values: pd.Series) -> AnyFactor:
    if isinstance(factor, Choice):
        levels = [level for level in factor.levels if level in set(values)]
        return dataclasses.replace(factor, levels=levels, when=None)
    whole = factor.integer and not (values % 1).any()
    return dataclasses.replace(factor, low=values.min(), high=values.max(), integer=whole, when=None, step=None)


def _term_count(factors: tuple[AnyFactor, ...]) -> int:
    """Less those between two categories, which are fitted only where the runs allow."""
    return sum(sum(is_categorical(factors[at]) for at in term.factors) < 2 for term in Model.full(factors).terms)


def _points(runs: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return runs.set_index("point")[[*names, "instance", "effort"]].assign(response=runs["counted_as"].to_numpy())


def _of_stored_runs(history: RunHistory, runs: pd.DataFrame, options: FitOptions) -> Surfaces:
    """In all the factors, of the runs that the study lists."""
    definition, factors = history.definition, history.definition.factors
    runs = runs[runs.set_index(list(RunKey._fields)).index.isin(list(map(tuple, history.record.fitted)))]
    points = _points(runs, definition.names)
    varied = tuple(_narrowed(each, points[each.name]) for each in factors if points[each.name].nunique() > 1)
    held = {name: points[name].iloc[0] for name in definition.names if points[name].nunique() == 1}
    block = "instance" if points["instance"].nunique() > 1 else None
    return Surfaces(definition, varied, points, options, block=block, held=held)


def _nearest(history: RunHistory, surrogate: Surrogate, runs: pd.DataFrame, factors: list[AnyFactor]) -> pd.DataFrame:
    """The nearer runs to the answer, among those in which the factors are active and at common levels."""
    definition, answer = history.definition, history.candidates[0].settings
    rows = surrogate.seen.rows[runs.index]
    runs = runs[~np.isnan(rows[:, [definition.names.index(each.name) for each in factors]]).any(axis=1)]
    places = [
        surrogate.process.kernel.scaled(surrogate.encoding.inputs(each))
        for each in (surrogate.seen.rows[runs.index], definition.space.rows_of([answer]))
    ]
    order = np.argsort(np.sum((places[0] - places[1]) ** 2, axis=1), kind="stable")
    count = int(
        np.clip(LOCAL_FIT.nearer_share * len(runs), LOCAL_FIT.runs_per_factor * len(factors), LOCAL_FIT.most_runs)
    )
    for factor in filter(lambda each: not is_categorical(each), factors):
        # The nearest runs may all lie at one end of a range, and show nothing of its slope.
        firsts = np.sort(
            np.unique(surrogate.seen.rows[runs.index[order], definition.names.index(factor.name)], True)[1]
        )
        count = max(count, min(LOCAL_FIT.most_runs, int(firsts[: LOCAL_FIT.least_values].max(initial=0)) + 1))
    runs = runs.iloc[np.sort(order[:count])]
    for factor in filter(is_categorical, factors):  # a rare level could not carry its own terms
        levels = surrogate.seen.rows[runs.index, definition.names.index(factor.name)].astype(int)
        counts = np.bincount(levels, minlength=1)
        least = max(
            np.sort(counts)[::-1][: LOCAL_FIT.most_levels].min(),
            min(counts.max(), 2 * len(factors) + LOCAL_FIT.spare_runs_of_a_level),
        )
        runs = runs[counts[levels] >= least]
    return runs


def local_surfaces(history: RunHistory, options: FitOptions) -> Surfaces:
    """In the factors that matter most: as many of them as the runs near the answer can carry."""
    definition, answer = history.definition, history.candidates[0].settings
    runs = runs_to_fit(history).dropna(subset="counted_as")
    if history.record.fitted:
        return _of_stored_runs(history, runs, options)
    ranked = [name for name in surrogate_importance(history).index if name in answer][: LOCAL_FIT.most_factors]
    columns, surrogate = Columns(definition.factors), Surrogate(history)
    while True:
        factors = [each for each in definition.space.factors if each.name in ranked]
        near = _nearest(history, surrogate, runs, factors)
        factors = [columns.factor(each) for each in factors]
        points = _points(near, [each.name for each in factors]).infer_objects()
        varied = tuple(
            _narrowed(each, points[each.name]) for each in factors if points[each.name].nunique(dropna=False) > 1
        )
        blocks = points["instance"].nunique()
        block = "instance" if 1 < blocks <= len(points) / 2 else None
        held = {
            name: columns.cells(answer).get(name)
            for name in columns.name_of
            if name not in [each.name for each in varied]
        }
        is_carried = len(points) >= LOCAL_FIT.runs_per_term * _term_count(varied) + (blocks if block else 0)
        if len(ranked) <= 1 or (is_carried and Surfaces(definition, varied, points, FitOptions(), block).quality):
            return Surfaces(definition, varied, points, options, block=block, held=held)
        ranked.pop()
