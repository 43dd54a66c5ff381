"""A Gaussian process over settings and instances.

A score is the sum of a smooth surface that all instances share, one of the instance's own, an
effect of each factor alone, the instance's level, and noise. Each factor has its own relevance.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize, sparse

from designs.factors import Floats

_LEVELS = 1.0  # the variance of an instance's level: so wide that only contrasts on one instance count
_RELEVANCE = 4  # of all the factors together, before the runs say otherwise
_USUAL = (0.5, 0.15, 0.3, 0.3)  # the variances of the shared surface, an instance's own, the effects and the noise
_MOST_FOR_LEARNING = 600  # points that the parameters are learnt from; the work grows with the cube


class Inputs(NamedTuple):
    """Settings as the process sees them. Each column belongs to one factor."""

    places: Floats  # distances are measured here
    effects: Floats  # a basis for each factor's effect alone
    trend: Floats  # how far the settings are from the baseline

    def take(self, rows: Any) -> "Inputs":
        return Inputs(*(part[rows] for part in self))


class Owners(NamedTuple):
    """The factor of each column of `Inputs`."""

    places: np.ndarray
    effects: np.ndarray


class Data(NamedTuple):
    """A row for each distinct point, with the mean of its runs."""

    inputs: Inputs
    means: Floats
    counts: Floats
    shares: sparse.csr_array  # of its runs, by instance

    def take(self, rows: Any) -> "Data":
        return Data(self.inputs.take(rows), self.means[rows], self.counts[rows], self.shares[rows])


def squared_distances(one: Floats, other: Floats) -> Floats:
    squares = one @ (-2 * other.T)
    squares += np.sum(one**2, axis=1)[:, None]
    squares += np.sum(other**2, axis=1)
    return np.maximum(squares, 0, out=squares)


def _matern(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The kernel of smoothness 5/2, and the part of it that its derivative shares."""
    squares = squared_distances(one * 5**0.5, other * 5**0.5)
    shared = np.sqrt(squares)
    decay = np.exp(-shared)
    shared += 1
    shared *= decay
    squares *= decay
    squares /= 3
    squares += shared
    return squares, shared


def usual_parameters(factors: int) -> Floats:
    """Logarithms of each factor's relevance, then of the four variances. A wide space starts smooth."""
    return np.log([*[_RELEVANCE / factors] * factors, *_USUAL])


def _effect_weights(relevance: Floats, variance: float, owners: Owners) -> Floats:
    return (variance / _RELEVANCE * relevance)[owners.effects]


def misfit(logs: Floats, data: Data, owners: Owners, together: Floats) -> tuple[float, Floats]:
    """Minus the log posterior of the parameters, and its gradient."""
    weights, inputs = np.exp(logs), data.inputs
    relevance, (shared, own, alone, noise) = weights[:-4], weights[-4:]
    places = inputs.places * np.sqrt(relevance[owners.places])
    effects = inputs.effects * np.sqrt(_effect_weights(relevance, alone, owners))
    smooth, slope = _matern(places, places)
    size = shared + own * together
    linear = np.column_stack([effects, inputs.trend, np.ones(len(places))])
    covariance = size * smooth + _LEVELS * together + linear @ linear.T
    covariance[np.diag_indices_from(covariance)] += noise / data.counts
    root = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
    dual = linalg.cho_solve((root, True), data.means, check_finite=False)
    value = data.means @ dual / 2 + np.log(np.diag(root)).sum()
    # Each derivative is half the sum of `pull` times the covariance's own derivative.
    pull = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    pull += np.tril(pull, -1).T
    pull -= np.outer(dual, dual)
    slope *= size
    slope *= pull
    by_place = -5 / 6 * (slope.sum(axis=1) @ places**2 - np.sum(places * (slope @ places), axis=0))
    by_effect = np.sum(effects * (pull @ effects), axis=0) / 2
    smooth *= pull
    by_factor = np.bincount(owners.places, by_place) + np.bincount(owners.effects, by_effect)
    by_variance = [
        shared * smooth.sum() / 2,
        own * np.vdot(smooth, together) / 2,
        by_effect.sum(),
        noise * np.diag(pull) @ (0.5 / data.counts),
    ]
    away = logs - usual_parameters(len(relevance))
    # The priors are normal, with these precisions.
    firmness = np.array([*[0.5] * len(relevance), 0.5, 0.3, 0.3, 0.2])
    return value + firmness @ away**2 / 2, np.concatenate([by_factor, by_variance]) + firmness * away


def learn(data: Data, owners: Owners, start: Sequence[float], random: np.random.Generator) -> Floats:
    """Parameters that suit the data. A few steps are enough from those that suited most of it."""
    if len(data.means) > _MOST_FOR_LEARNING:
        data = data.take(random.permutation(len(data.means))[:_MOST_FOR_LEARNING])
    first = np.array(start) if len(start) else usual_parameters(owners.places.max() + 1)
    steps, bounds = 10 if len(start) else 25, [(-11, 7)] * (len(first) - 4) + [(-6, 3)] * 3 + [(-9, 2)]
    arguments = data, owners, (data.shares @ data.shares.T).toarray()
    options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-4}
    return np.round(optimize.minimize(misfit, first, arguments, "L-BFGS-B", True, bounds=bounds, options=options).x, 3)


class Process:
    """Predicts the mean over the instances, each counting by its ``importance``."""

    def __init__(self, data: Data, owners: Owners, parameters: Floats, importance: Floats) -> None:
        weights = np.exp(parameters)
        self.relevance, (shared, own, alone, self.noise) = weights[:-4], weights[-4:]
        self._data = data
        self._stretch = np.sqrt(self.relevance[owners.places])
        self._effect_sizes = np.sqrt(_effect_weights(self.relevance, alone, owners))
        self._places, self._linear = self.placed(data.inputs), self._linear_part(data.inputs)
        together, overlap = (data.shares @ data.shares.T).toarray(), data.shares @ importance
        covariance = (shared + own * together) * _matern(self._places, self._places)[0]
        covariance += _LEVELS * together + self._linear @ self._linear.T + np.diag(self.noise / data.counts)
        self._root = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        self._dual = linalg.cho_solve((self._root, True), data.means, check_finite=False)
        self._sizes, self._levels = shared + own * overlap, _LEVELS * overlap
        self._own_size, self._own_level = shared + own * (importance @ importance), _LEVELS * (importance @ importance)

    def placed(self, inputs: Inputs) -> Floats:
        """Coordinates in which distance means dissimilarity."""
        return inputs.places * self._stretch

    def _linear_part(self, inputs: Inputs) -> Floats:
        return np.column_stack([inputs.effects * self._effect_sizes, inputs.trend, np.ones(len(inputs.trend))])

    def mean(self, inputs: Inputs) -> Floats:
        smooth = _matern(self.placed(inputs), self._places)[0] @ (self._sizes * self._dual)
        return smooth + self._linear_part(inputs) @ (self._linear.T @ self._dual) + self._levels @ self._dual

    def foresight(self) -> float:
        """How much better each point is predicted from the others than by its instances alone, in standard errors."""
        inverse = linalg.cho_solve((self._root, True), np.eye(len(self._root)), check_finite=False)
        data = self._data
        levels = np.linalg.inv(_LEVELS * (data.shares @ data.shares.T).toarray() + 1 + np.diag(1 / data.counts))
        misses = [each @ data.means / np.diag(each) for each in (levels, inverse)]
        gains = misses[0] ** 2 - misses[1] ** 2
        return float(gains.mean() / (gains.std() + 1e-12) * len(gains) ** 0.5)

    def departures(self, inputs: Inputs, count: int, random: np.random.Generator) -> Floats:
        """How far from the mean the runs leave it plausible that the surface lies, by ``[point, draw]``."""
        places, linear = self.placed(inputs), self._linear_part(inputs)
        cross = _matern(places, self._places)[0] * self._sizes + linear @ self._linear.T + self._levels
        explained = linalg.solve_triangular(self._root, cross.T, lower=True, check_finite=False)
        left = (
            self._own_size * _matern(places, places)[0] + linear @ linear.T + self._own_level - explained.T @ explained
        )
        left[np.diag_indices_from(left)] += 1e-6
        return linalg.cholesky(left, lower=True, check_finite=False) @ random.normal(size=(len(left), count))
