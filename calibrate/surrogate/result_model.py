"""A Gaussian process for a result beside the cost, such as the effort: for its logarithm, if that is less skewed."""

import numpy as np
from scipy import stats

from calibrate.define.limits import ResultLimit
from calibrate.surrogate.gaussian_process import GaussianProcess, fit_hyperparameters
from calibrate.surrogate.observations import Observations
from designs.factors import Floats

_POINTS_FOR_HYPERPARAMETERS = 250  # such results are mostly smooth, so few are enough
_CONFIRMING_RUNS = 8  # about the fewest whose mean a limit is judged by
_SAMPLED_INSTANCES = 60  # a confirmation seldom has more
BETWEEN_SHARE = 0.25  # of their variance. The whole would cost much of a gain, and a second candidate lies further in
_WIDEST_RATIO = 1e6  # the logarithm of a value that is nearly 0 would bend the whole fit


class ResultModel:
    """``values`` has an entry for each run, and some are known."""

    def __init__(self, seen: Observations, values: Floats) -> None:
        known, self._encoding = values[~np.isnan(values)], seen.encoding
        is_positive = known.min() * _WIDEST_RATIO > known.max() > known.min() * (1 + 1 / _WIDEST_RATIO)
        self._is_log = is_positive and abs(stats.skew(np.log(known))) < abs(stats.skew(known))
        scaled, factor_of = np.log(values) if self._is_log else values, seen.encoding.factor_of
        self._centre, self._spread = np.nanmean(scaled), np.nanstd(scaled) or 1 / _WIDEST_RATIO
        levels = seen.by_instance(scaled)
        data = seen.training_set((scaled - self._centre) / self._spread, levels)
        data = data._replace(censored=np.zeros_like(data.censored))  # only the cost is cut off
        weights = np.isin(np.arange(len(levels)), data.instance) * (np.exp(levels) if self._is_log else 1.0)
        theta = fit_hyperparameters(data, factor_of, (), _POINTS_FOR_HYPERPARAMETERS)
        self._process = GaussianProcess(data, factor_of, theta)
        self._weights = weights / weights.sum()
        # Other instances than the search's, or only some of them, have a mean of their own.
        sampled = len(seen.definition.test_instances)
        if not sampled and len(levels) > _SAMPLED_INSTANCES:
            sampled = _SAMPLED_INSTANCES
        self._between = BETWEEN_SHARE * np.var(levels[weights > 0] / self._spread) / sampled if sampled else 0
        if self._is_log:  # a mean lies above the exponential of the logarithms' mean
            self._centre += np.log(np.nanmean(values / self.mean(seen.points)[seen.point]))

    def mean(self, rows: Floats) -> Floats:
        scaled = self._centre + self._spread * self.score(rows)
        return np.exp(scaled) if self._is_log else scaled

    def score(self, rows: Floats) -> Floats:
        """The prediction, from the results' mean and in their spread."""
        return self._process.means(self._encoding.inputs(rows), self._weights[None])[:, 0]

    def excess(self, rows: Floats, limit: ResultLimit, margins: Floats) -> Floats:
        """By ``[row, margin]``: how far past the limit, in the result's spread, with so many standard errors added.

        The error is the model's, and that of the confirmation's mean.
        """
        inputs, bound = self._encoding.inputs(rows), limit.bound
        if self._is_log:
            bound = np.log(max(bound, np.exp(self._centre) / _WIDEST_RATIO))
        beyond = limit.sign * (self.score(rows) - (bound - self._centre) / self._spread)
        noise = self._process.kernel.variances.noise / _CONFIRMING_RUNS + self._between
        variances = self._process.variance(inputs, self._weights) if margins.any() else np.zeros(len(rows))
        return (beyond[:, None] + np.outer(np.sqrt(variances + noise), margins)).clip(0)
