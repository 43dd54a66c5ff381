"""The interval of a mean: Student's, lengthened on the side of a long tail by Hall's transformation.

There are k instances. Instance i has n_i values, with mean m_i and variance v_i. The estimate is m, the mean of the
m_i. With t Student's quantile, e the standard error and a = skewness / (6 sqrt(count)) of the values that e is from,

    G(r) = (cbrt(1 + 6a(r - a)) - 1) / 2a        (Hall, 1992, with t quantiles as in Willink, 2005)
    interval = m - max(t, G(t)) e  to  m - min(-t, G(-t)) e.

G is not let shorten the interval, since a few lucky outliers would then pass for a sure gain.
`benchmarks/intervals.py` sets this beside other procedures.

Values that are mostly equal, as those of a rare event, show too little of their spread. Their interval has
Stringer's (1963) bounds instead: the mean is the integral of the chance of exceeding each level, and each such chance
gets its Clopper-Pearson bound. For values of 0 and 1, that is the Clopper-Pearson interval itself.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from designs.factors import Floats

ALPHA = 0.05
_LEAST_FOR_SKEWNESS = 3
_GROWTHS = np.geomspace(1, 1000, 142)  # in steps of 5%. A confirmation any larger is no advice


class Sample(NamedTuple):
    """Mostly equal values, between ends that any value is taken to keep within."""

    values: Floats
    ends: tuple[float, float]

    def bounds(self, alpha: float, growth: float) -> tuple[float, float]:
        levels, count = np.unique([*self.values, *self.ends]), growth * len(self.values)
        above = growth * np.sum(self.values[:, None] > levels[:-1], axis=0)
        least = np.where(above > 0, stats.beta.ppf(alpha / 2, above, count - above + 1), 0)
        most = np.where(above < count, stats.beta.isf(alpha / 2, above + 1, count - above), 1)
        return float(levels[0] + least @ np.diff(levels)), float(levels[0] + most @ np.diff(levels))


class Estimate(NamedTuple):
    mean: float
    standard_error: float = np.nan  # if it is unknown
    degrees_of_freedom: float = 1
    skewness: float = 0.0  # of the mean itself: that of the values, over the root of their count
    sample: Sample | None = None

    def interval(self, alpha: float = ALPHA, growth: float = 1) -> tuple[float, float]:
        """With ``growth``, what so many times as many values of the same kind would give."""
        if self.sample:
            return self.sample.bounds(alpha, growth)
        t, skewness = float(stats.t.ppf(1 - alpha / 2, growth * self.degrees_of_freedom)), self.skewness / growth**0.5
        below, above = max(t, _hall(t, skewness)), -min(-t, _hall(-t, skewness))
        error = self.standard_error / growth**0.5
        return self.mean - below * error, self.mean + above * error

    def growth_to_clear(self, value: float, alpha: float = ALPHA) -> float:
        """How many times as many values would take the interval clear of this one; infinite if too many."""
        for growth in _GROWTHS:
            low, high = self.interval(alpha, growth)
            if value < low or value > high:
                return float(growth)
        return np.inf


def _hall(quantile: float, skewness: float) -> float:
    """G, with its fraction reduced so that it holds at a = 0 too."""
    shifted = quantile - skewness / 6
    root = float(np.cbrt(1 + skewness * shifted))
    return 3 * shifted / (root**2 + root + 1)


def is_mostly_positive(differences: Floats) -> bool:
    """By a one-sided sign test."""
    above, below = np.sum(differences > 0), np.sum(differences < 0)
    return bool(stats.binom.sf(above - 1, above + below, 0.5) < ALPHA)


def skewness_of(values: Floats) -> float:
    """Adjusted for the sample's size, as in SciPy with ``bias=False``. It is 0 where it cannot be known."""
    count, away = len(values), values - values.mean()
    if count < _LEAST_FOR_SKEWNESS or not (spread := away.std(ddof=1)):
        return 0.0
    return float(np.sum((away / spread) ** 3) * count / ((count - 1) * (count - 2)))


def over_instances(groups: Sequence[Floats] | Floats) -> Estimate:
    """The instances are a sample of others like them: e² is the variance of the m_i over k, on k - 1 degrees."""
    means, count = np.array([group.mean() for group in groups]), len(groups)
    if count < 2:
        return Estimate(float(means[0]) if count else np.nan)
    return Estimate(
        float(means.mean()), float(means.std(ddof=1)) / count**0.5, count - 1, skewness_of(means) / count**0.5
    )


def within_instances(groups: Sequence[Floats]) -> Estimate:
    """Just these instances, each with two values or more: e² = sum(v_i / n_i) / k², on Satterthwaite's degrees."""
    mean, sizes = float(np.mean([group.mean() for group in groups])), np.array([len(group) for group in groups])
    parts = np.array([group.var(ddof=1) for group in groups]) / sizes / len(groups) ** 2
    if not (variance := float(parts.sum())) > 0:
        return Estimate(mean, 0.0)
    degrees = 1 / np.sum((parts / variance) ** 2 / (sizes - 1))
    return Estimate(
        mean, variance**0.5, float(degrees), skewness_of(np.concatenate(groups)) / float(sizes.sum()) ** 0.5
    )


def over_strata(strata: Sequence[Floats], sizes: Sequence[int]) -> Estimate:
    """A stratified sample: each stratum's values count by its size, and only the spread within it is noise.

    Its interval is Student's alone. A few values in each stratum cannot show a skewness.
    """
    if not all(map(len, strata)):
        return Estimate(np.nan)
    scaled = [values * size / np.mean(sizes) for values, size in zip(strata, sizes, strict=True)]
    if min(map(len, scaled)) < 2:
        return Estimate(float(np.mean([values.mean() for values in scaled])))
    return within_instances(scaled)._replace(skewness=0.0)


def mean_interval(values: pd.Series) -> tuple[float, float, float]:
    """The mean and its plain t interval."""
    values = values.dropna()
    estimate = Estimate(values.mean(), values.sem(), max(1, len(values) - 1))
    return estimate.mean, *estimate.interval()
