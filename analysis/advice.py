"""Hold a model's optimum against the measured runs, and say which of the two to use."""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from analysis.blocks import Groups
from analysis.checking.notes import why_no_prediction
from analysis.desirability import Goal
from analysis.fit import Analysis
from analysis.fitting.regression import Regression
from analysis.fitting.rescaling import rescaled
from analysis.optimum.best import Optimum
from analysis.optimum.descent import lowest, random_points
from analysis.roles.scales import CLEAR
from designs.factors import Factor, Floats, plain_value
from designs.limits import values_at

_FAR_BEYOND = 1 / 3  # of the runs' range. A parabola through three levels dips by an eighth at most
_BEYOND_A_TRIAL = 0.1  # the same, where a run was made near the optimum
_PAST_A_BOUND = 0.02  # of the runs' range: noise may take a true optimum that is at a bound so far past it
_NEAR = 0.3  # a coded distance in each factor, within which a run is a trial of the optimum
_MOVED = 0.3  # a coded distance, by which two optima are different answers
_STARTS = 50  # of a quick descent
_SLACK = 1e-9  # by which a run on the edge of a limit may seem to break it


class BestRun(NamedTuple):
    settings: dict[str, Any]
    mean: float


class Advice(NamedTuple):
    best_run: BestRun | None  # None if no run meets the limits
    objections: list[str]  # to the model's optimum. With any, the best run is advised
    cautions: list[str]

    @property
    def follows_model(self) -> bool:
        return not (self.objections and self.best_run)


def _allowing_for_blocks(fit: Regression) -> pd.Series:
    """Each run's result in its own units, less its block's effect."""
    values, points = fit.values, pd.Index(map(bytes, fit.coded + 0.0))
    counts = pd.Series(fit.blocks.codes, points).groupby(level=0).value_counts()
    # Blocks that all settings meet alike cancel. Beside a run that diverged, their roundoff would hide the others.
    if len(fit.blocks) > 1 and (counts.nunique() > 1 or len(counts) < points.nunique() * len(fit.blocks)):
        values = values - fit.blocks.means(values - fit.matrix @ fit.coefficients)[fit.blocks.codes]
    return pd.Series(fit.to_response(values), points)


def _measured(analysis: Analysis, points: Floats) -> Floats:
    """The mean at each of these coded settings; NaN where it has no run."""
    means = _allowing_for_blocks(analysis._regression).groupby(level=0).mean()
    return means.reindex(list(map(bytes, points + 0.0))).to_numpy()  # type: ignore[no-any-return]


def _mostly_failing(fit: Regression) -> set[tuple[float, ...]]:
    """The coded settings at which half of the runs, or more, failed or timed out."""
    failures: Counter[tuple[float, ...]] = Counter()
    for row in fit.runs.failed.to_dict("records"):
        # The fit has no place for a level that never finished, or for a row that lacks its settings.
        with contextlib.suppress(ValueError, TypeError), np.errstate(all="ignore"):
            if np.isfinite(point := fit.model.code(row)[0]).all():
                failures[tuple(point)] += 1
    finished = Counter(map(tuple, fit.coded))
    return {point for point, count in failures.items() if count >= finished[point]}


def _distance(point: Floats, others: Iterable[Any]) -> float:
    """To the nearest of them."""
    return min((math.dist(point, each) for each in others), default=math.inf)


def _objections(fit: Regression, optimum: Optimum, sign: int, means: Floats, points: Floats) -> Iterator[str]:
    """``means`` are those at ``points``, times the ``sign`` that makes lower better."""
    best, promised, spread = np.nanmin(means), sign * optimum.predicted, np.ptp(fit.to_response(fit.values))
    distances = np.where(np.isnan(means), np.inf, abs(points - fit.model.code(optimum.settings)).max(axis=1))
    if best - promised > (_FAR_BEYOND if distances.min() > _NEAR else _BEYOND_A_TRIAL) * spread:
        yield f"the model promises {optimum.predicted:.4g}, which is far beyond every run near its optimum"
    measured = fit.runs.frame[fit.runs.response]
    # Costs and shares end at 0. Shares, if the runs come near it, also end at 1 or 100.
    bounds = [0.0] if (sign * measured > 0).all() else []
    bounds += [-top for top in (1.0, 100.0) if sign < 0 and 0.8 * top < measured.max() <= top]
    if any(promised < bound - _PAST_A_BOUND * spread for bound in bounds):
        yield f"the model promises {optimum.predicted:.4g}, past the bound that every run kept"
    # The best of many settings is partly lucky, so the margin grows with their number.
    noise = abs(optimum.interval[1] - optimum.interval[0]) / 2 / stats.t.ppf(0.975, fit.test_df)
    margin = stats.t.ppf(1 - 0.025 / len(means), fit.test_df) * noise
    if promised - best > margin + _SLACK * spread:
        yield "the best run was clearly better than the model's optimum, so the model misses the best region"
    nearest, fitted = distances.argmin(), sign * fit.model.matrix(points) @ fit.coefficients
    is_preferred = distances[nearest] <= _NEAR and fitted[nearest] < fitted[np.nanargmin(means)]
    scatter, df = fit.pure_error
    if df and not fit.transform:  # repeats show the noise, free of the model's own misfit
        margin = stats.t.ppf(1 - 0.025 / len(means), df) * np.sqrt(2 * scatter / df * len(points) / len(fit.values))
    if is_preferred and means[nearest] - best > margin + _PAST_A_BOUND * spread:
        yield "the runs nearest to the model's optimum were clearly worse than the best ones"


def _quick_optimum(fit: Regression, sign: int) -> Floats:
    starts = random_points(fit.model, _STARTS, np.random.default_rng(0))
    return lowest(fit.model, sign * fit.coefficients[None], starts)[0]  # type: ignore[no-any-return]


def _on_scales(fit: Regression, sign: int) -> Iterator[str]:
    for at, factor in enumerate(fit.runs.factors):
        other = rescaled(fit, at)
        if other and other.evidence > -CLEAR and isinstance(factor, Factor):
            value = other.fit.runs.factors[at].value(_quick_optimum(other.fit, sign)[at])
            if abs(factor.code(value) - _quick_optimum(fit, sign)[at]) > _MOVED:
                scale = "plain" if factor.log else "log"
                yield f"The answer depends on the scale of {factor.name}: a {scale} one fits too, with {value:.3g}."


def _on_whole_numbers(fit: Regression, optimum: Optimum) -> Iterator[str]:
    """A temperature may be set between its levels, and a population may not. Only the user knows which."""
    values = {name: value for name, value in optimum.settings.items() if name in fit.runs.open_scales and value % 1}
    columns = {name: fit.runs.frame[name].dropna() for name in values}
    whole = [
        f"{name} = {values[name]:.0f}" for name, each in columns.items() if each.min() >= 0 and not (each % 1).any()
    ]
    if whole:
        yield f"If a setting must be whole, as in all runs, take {', '.join(whole)}; or give its --factor :integer."


def advise(
    analysis: Analysis,
    optimum: Optimum,
    maximise: bool,
    limits: Sequence[str],
    others: Sequence[Analysis],
    goals: Sequence[Goal],
) -> Advice:
    """The best run is one that meets the ``limits``, by its measured means. With ``goals`` it is the most desirable."""
    fit, sign = analysis._regression, -1 if maximise else 1
    rows = np.unique(Groups.of_rows(fit.coded).codes, return_index=True)[1]
    points = fit.coded[rows]
    measured = {each.response: _measured(each, points) for each in (*others, analysis)}
    losses = sign * measured[analysis.response]
    if goals:
        scores = [np.min(goal._ramps(measured[goal.analysis.response]), axis=0).clip(1e-9, 1) for goal in goals]
        losses = -np.array([goal.importance for goal in goals]) @ np.log(scores)
    for limit in analysis._limits(limits, others)[0]:
        excess = limit.excess(values_at(fit.model.factors, points) | measured)
        losses = np.where((abs(excess) if limit.is_equality else excess) <= _SLACK, losses, np.nan)
    judged = [goal.analysis for goal in goals] or [analysis]
    objections = [reason for each in judged if (reason := why_no_prediction(each._regression))]
    cautions = [] if goals or limits else list(_on_scales(fit, sign))
    failing = _mostly_failing(fit)
    works = np.array([tuple(point) not in failing for point in points])
    if not np.isnan(losses[works]).all():
        losses = np.where(works, losses, np.nan)
    promised = fit.model.code(optimum.settings)[0]
    if _distance(promised, failing) < _distance(promised, points[works]):
        objections.insert(0, "the runs nearest to the model's optimum mostly failed or timed out")
    if np.isnan(losses).all():
        return Advice(None, objections, cautions)
    best = int(np.nanargmin(losses))
    row = fit.runs.frame.iloc[rows[best]]
    active = [each.name for each in itertools.compress(fit.model.factors, fit.model.active(points[best]))]
    best_run = BestRun({name: plain_value(row[name]) for name in active}, float(measured[analysis.response][best]))
    if not goals:
        objections += _objections(fit, optimum, sign, losses, points)
    if not objections:
        cautions += _on_whole_numbers(fit, optimum)
        if not goals and not min(optimum.interval) <= best_run.mean <= max(optimum.interval) and not fit.exact:
            cautions.append("No run came near the promised value, so the runs cannot confirm it: make a run there.")
    return Advice(best_run, objections[:1], cautions)
