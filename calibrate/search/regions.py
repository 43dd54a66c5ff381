"""The region that a round samples, and how the runs so far move and shrink it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.search.surrogate import Surrogate
from designs.factors import AnyFactor, Floats, code_all, is_categorical, level_count, settings_at

MARGIN = 0.35  # runs this far outside a region, in its widths, still inform it
LEAST_SHRINK = 0.7  # a factor keeps at least this share of its width from one round to the next
MOST_FITTED = 900
_DRAWS = 300


class Region(NamedTuple):
    """Coded limits for each numeric factor, and for each categorical one the share of runs that each level gets."""

    low: list[float]
    high: list[float]
    shares: list[list[float] | None]

    @classmethod
    def whole(cls, factors: Sequence[AnyFactor]) -> "Region":
        counts = [int(level_count(factor)) if is_categorical(factor) else 0 for factor in factors]
        return cls([-1.0] * len(factors), [1.0] * len(factors), [[1 / n] * n if n else None for n in counts])

    @property
    def numeric(self) -> np.ndarray:
        return np.array([shares is None for shares in self.shares])

    def widened(self, margin: float) -> "Region":
        low, high = np.array(self.low), np.array(self.high)
        pad = margin * (high - low)
        return Region((low - pad).clip(-1, 1).tolist(), (high + pad).clip(-1, 1).tolist(), self.shares)

    def scaled(self, coded: Floats) -> Floats:
        """Numeric factors from -1 to 1 across the region."""
        low, high = np.array(self.low), np.array(self.high)
        return np.where(self.numeric, (2 * coded - low - high) / (high - low), coded)

    def distance(self, coded: Floats) -> Floats:
        """At most 1 inside the region. A dropped level is further than anything else."""
        distance = abs(self.scaled(coded)[:, self.numeric]).max(axis=1, initial=0)
        for column, shares in enumerate(self.shares):
            if shares:
                distance = distance + 1e6 * (np.array(shares)[coded[:, column].astype(int)] == 0)
        return distance

    def place(self, unit: Floats) -> Floats:
        """Points of the unit cube as coded points. The outer tenths land on the edges, where optima often lie."""
        low, high = np.array(self.low), np.array(self.high)
        coded = low + (high - low) * (1.1 * unit - 0.05).clip(0, 1)
        for column, shares in enumerate(self.shares):
            if shares:
                coded[:, column] = np.searchsorted(np.cumsum(shares)[:-1], unit[:, column] * sum(shares), "right")
        return coded


def runnable(factors: Sequence[AnyFactor], coded: Floats) -> Floats:
    """The codes of the values that would really be run."""
    coded = coded.round(4)
    for column, factor in enumerate(factors):
        if level_count(factor) < np.inf and not is_categorical(factor):
            coded[:, column] = factor.code([factor.value(x) for x in coded[:, column]])
    return coded


def sample(factors: Sequence[AnyFactor], region: Region, count: int, random: np.random.Generator) -> list[Any]:
    """The settings of a Latin hypercube over the region."""
    unit = stats.qmc.LatinHypercube(len(factors), seed=random).random(count)
    return [settings_at(factors, point) for point in region.place(unit).round(4)]


def scores(losses: pd.Series, instances: pd.Series) -> Floats:
    """Losses on one scale for all instances.

    Each is measured from its instance's median, in units of that instance's scatter, so noisy
    instances weigh less. A logarithmic tail keeps a few terrible runs from bending the fit,
    while a few excellent ones still stand out.
    """
    centred = losses - losses.groupby(instances).transform("median")
    sizes = centred.abs().groupby(instances)
    scatter = sizes.transform("median").where(lambda median: median > 0, sizes.transform("mean"))
    values = (centred / scatter / 1.5).fillna(0).to_numpy()
    values = np.where(values > 0, np.arcsinh(values), 4 * np.arcsinh(values / 4))
    return np.asarray((values - values.mean()) / (values.std() or 1))


def _fit_risk(
    coded: Floats, runs: pd.DataFrame, numeric: np.ndarray, random: np.random.Generator
) -> Callable[[Floats], Floats]:
    """A penalty where runs fail more often than elsewhere. Failing on one instance outweighs any score.

    It spans the whole range, because a region in which an instance always fails looks even from within.
    Instances that never fail, or always do, say nothing about the settings and are left out.
    """
    failures = runs["status"] != "ok"
    telling = np.flatnonzero(failures.groupby(runs["instance"]).transform("nunique") > 1)
    if len(telling) > MOST_FITTED:
        telling = random.choice(telling, MOST_FITTED, replace=False)
    failed, instances = failures.to_numpy()[telling], runs["instance"].iloc[telling].nunique()
    if failed.all() or not failed.any():
        return lambda points: np.zeros(len(points))
    model = Surrogate(coded[telling], (failed - failed.mean()) / failed.std(), numeric, random)
    usual = np.quantile(model.mean(coded[telling]), 0.1)
    return lambda points: 8 * np.maximum(0, instances * failed.std() * (model.mean(points) - usual) - 0.2)


class Outlook:
    """What the runs in and around a region say about where the best settings lie."""

    def __init__(
        self, factors: Sequence[AnyFactor], region: Region, runs: pd.DataFrame, random: np.random.Generator
    ) -> None:
        """``runs`` has the settings, the ``instance``, the ``status`` and the ``loss`` of each run."""
        self._factors, self._region, self._random = factors, region, random
        self._window = region.widened(MARGIN)
        coded = code_all(factors, runs)
        distance = self._window.distance(coded)
        count = min(MOST_FITTED, max(np.sum(distance <= 1 + 1e-9), 10 * len(factors)))
        near = np.argsort(distance, kind="stable")[:count]
        self._coded, self._scores = coded[near], scores(runs["loss"].iloc[near], runs["instance"].iloc[near])
        self._surrogate = Surrogate(self._window.scaled(self._coded), self._scores, region.numeric, random)
        self._risk = _fit_risk(coded, runs, region.numeric, random)

    def predict(self, coded: Floats) -> Floats:
        return self._surrogate.mean(self._window.scaled(coded)) + self._risk(coded)

    def _around(self, centres: Floats, count: int, step: float) -> Floats:
        window = self._window
        points = centres[self._random.integers(len(centres), size=count)]
        noise = step * (np.array(window.high) - window.low) * self._random.normal(size=points.shape)
        return runnable(self._factors, np.where(window.numeric, (points + noise).clip(window.low, window.high), points))

    def _lowest(self, points: Floats, count: int) -> Floats:
        return points[np.argsort(self.predict(points), kind="stable")[:count]]

    def optima(self) -> tuple[Floats, Floats]:
        """The predicted best point, and the best points of many plausible surfaces."""
        spread = runnable(self._factors, self._window.place(self._random.random((1500, len(self._factors)))))
        promising = self._lowest(np.vstack([spread, self._coded[self._window.distance(self._coded) <= 1 + 1e-9]]), 200)
        best = promising[:10]
        for step in (0.15, 0.07, 0.03, 0.01):
            best = self._lowest(np.vstack([best, self._around(best, 150, step)]), 10)
        pool = np.vstack(
            [best[:1], spread[:150], promising, self._around(promising[:60], 250, 0.12), self._around(best, 100, 0.06)]
        )
        draws = self._surrogate.draws(self._window.scaled(pool), _DRAWS, self._random) + self._risk(pool)[:, None]
        return best[0], pool[draws.argmin(axis=0)]

    def near(self, optima: Floats, count: int) -> Floats:
        """Points to try, close to the plausible optima."""
        return self._around(optima, count, 0.04)

    def best_of(self, coded: Floats) -> Floats:
        """The best of the points in the window, where predictions hold; if there is none, the nearest point."""
        outside = np.maximum(self._window.distance(coded), 1 + 1e-9)
        return np.asarray(coded[np.lexsort([self.predict(coded), outside])[0]])

    def best_run(self) -> Floats:
        return np.asarray(self._coded[self._scores.argmin()])

    def next_region(self, best: Floats, optima: Floats) -> Region:
        """Where most plausible optima lie. A factor that the runs have not decided stays wide."""
        low, high = np.quantile(optima, [0.05, 0.95], axis=0)
        low, high = np.minimum(low, best), np.maximum(high, best)
        # A whole-number factor keeps room for three values, so that the search can still move along it.
        least = [_step_at(factor, x) * 2.2 for factor, x in zip(self._factors, best, strict=True)]
        before = np.array(self._region.high) - self._region.low
        width = np.array([high - low, LEAST_SHRINK * before, least, np.full(len(low), 0.002)]).max(axis=0).clip(max=2)
        start = ((low + high - width) / 2).clip(-1, 1 - width)
        shares: list[list[float] | None] = []
        for column, old in enumerate(self._region.shares):
            wins = (
                np.bincount(np.append(optima[:, column], [best[column]] * 30).astype(int), minlength=len(old))
                if old
                else None
            )
            shares.append(None if wins is None else (np.sqrt(wins) * (wins > 0.01 * _DRAWS)).round(2).tolist())
        return Region(start.round(4).tolist(), (start + width).round(4).tolist(), shares)


def _step_at(factor: AnyFactor, coded: float) -> float:
    """The coded distance between neighbouring values."""
    if is_categorical(factor) or level_count(factor) == np.inf:
        return 0.0
    if getattr(factor, "log", False):
        return float(np.ptp(factor.code([factor.value(coded), factor.value(coded) + 1])))
    return 2 / (level_count(factor) - 1)
