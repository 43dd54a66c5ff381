"""Means with their uncertainty."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from designs.factors import Floats


def mean_interval(values: pd.Series) -> tuple[float, float, float]:
    """The mean and its 95% t interval."""
    values = values.dropna()
    if len(values) < 2:
        return values.mean(), np.nan, np.nan
    margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return values.mean(), values.mean() - margin, values.mean() + margin


class Estimate(NamedTuple):
    """A mean, with what its uncertainty is worked out from."""

    mean: float
    error: float  # the standard error; NaN if it is unknown
    freedom: float
    skew: float = 0.0  # of the mean itself

    def interval(self, alpha: float) -> tuple[float, float]:
        """Student's interval, drawn out on the side of a long tail (Johnson, 1978)."""
        if not self.error > 0:
            return self.mean - self.error, self.mean + self.error
        t = float(stats.t.ppf(1 - alpha / 2, self.freedom))
        lean = self.skew * (2 * min(t, 4) ** 2 + 1) / 6
        return self.mean - (t - min(lean, 0)) * self.error, self.mean + (t + max(lean, 0)) * self.error


def over_units(values: Floats) -> Estimate:
    """For values that are a sample of all that there might be."""
    count, mean = len(values), float(values.mean()) if len(values) else np.nan
    if count < 2:
        return Estimate(mean, np.nan, 0)
    error = float(values.std(ddof=1)) / count**0.5
    return Estimate(mean, error, count - 1, float(np.mean(((values - mean) / error) ** 3)) / count**2 if error else 0)


def within_groups(groups: Sequence[Floats]) -> Estimate:
    """For the mean of just these groups' means. Each needs two values, or the scatter between groups stands in."""
    means = np.array([group.mean() for group in groups])
    if min(map(len, groups)) < 2:
        return over_units(np.concatenate(groups))._replace(mean=float(means.mean()))
    parts = np.array([group.var(ddof=1) / len(group) for group in groups]) / len(groups) ** 2
    if not (variance := parts.sum()) > 0:
        return Estimate(float(means.mean()), 0.0, 1)
    shares = parts / variance
    freedom = 1 / np.sum(shares**2 / [len(group) - 1 for group in groups])  # Welch and Satterthwaite
    cubes = sum(np.sum(((group - group.mean()) / (len(group) * len(groups) * variance**0.5)) ** 3) for group in groups)
    return Estimate(float(means.mean()), float(variance**0.5), float(freedom), float(cubes))


def lowest_by_signs(values: Floats, alpha: float) -> float:
    """A lower bound from flipping the signs of paired differences (Hartigan, 1969).

    It is exact where two settings behave alike, and a few very large gains do not weaken it.
    """
    if 2 ** -len(values) > alpha / 8:
        return -np.inf
    chosen = np.random.default_rng(0).random((4000, len(values))) < 0.5
    chosen = chosen[chosen.any(axis=1)]
    return float(np.quantile(chosen @ values / chosen.sum(axis=1), alpha / 2))
