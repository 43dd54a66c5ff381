"""A Gaussian process that guides the sequential search: a quadratic trend, and smooth departures from it."""

import numpy as np
from scipy import linalg, optimize

from designs.factors import Floats

_MOST_FOR_TUNING = 400  # runs used to choose the length scales; the cost grows with the cube


class Surrogate:
    """Numeric inputs run from about -1 to 1; the others are category numbers. Outputs have unit spread."""

    def __init__(self, inputs: Floats, outputs: Floats, numeric: np.ndarray, random: np.random.Generator) -> None:
        self._inputs, self._numeric = inputs, numeric
        sample = random.permutation(len(inputs))[:_MOST_FOR_TUNING]
        # Logarithms of each input's relevance, then of the departures', the trend's and the noise's variance.
        usual = np.log([*[0.3] * inputs.shape[1], 0.5, 0.1, 0.4])
        data = (
            self._gaps(inputs[sample], inputs[sample]),
            self._trend(inputs[sample], inputs[sample]),
            outputs[sample],
        )
        bounds = [(-9, 5)] * len(usual)
        found = optimize.minimize(
            _misfit, usual, (usual, *data), "L-BFGS-B", True, bounds=bounds, options={"maxfun": 30, "maxiter": 30}
        )
        self._weights = np.exp(found.x)
        covariance = self._covariance(inputs, inputs) + self._weights[-1] * np.eye(len(inputs))
        self._root = linalg.cholesky(covariance, lower=True)
        self._dual = linalg.cho_solve((self._root, True), outputs)

    def _gap(self, one: Floats, other: Floats, column: int) -> Floats:
        steps = one[:, column, None] - other[:, column]
        return steps**2 if self._numeric[column] else (steps != 0) * 2.0

    def _gaps(self, one: Floats, other: Floats) -> Floats:
        return np.array([self._gap(one, other, column) for column in range(one.shape[1])])

    def _trend(self, one: Floats, other: Floats) -> Floats:
        return (1 + one[:, self._numeric] @ other[:, self._numeric].T / max(1, self._numeric.sum()) ** 0.5) ** 2

    def _covariance(self, one: Floats, other: Floats) -> Floats:
        distance = np.sqrt(5 * sum(w * self._gap(one, other, at) for at, w in enumerate(self._weights[:-3])))
        return self._weights[-3] * _matern(distance) + self._weights[-2] * self._trend(one, other)

    def mean(self, points: Floats) -> Floats:
        return self._covariance(points, self._inputs) @ self._dual

    def draws(self, points: Floats, count: int, random: np.random.Generator) -> Floats:
        """Surfaces that the runs leave plausible, by ``[point, draw]``."""
        cross = self._covariance(points, self._inputs)
        explained = linalg.solve_triangular(self._root, cross.T, lower=True)
        left = self._covariance(points, points) - explained.T @ explained + 1e-7 * np.eye(len(points))
        return (cross @ self._dual)[:, None] + linalg.cholesky(left, lower=True) @ random.normal(
            size=(len(points), count)
        )


def _matern(distance: Floats) -> Floats:
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def _misfit(logs: Floats, usual: Floats, gaps: Floats, trend: Floats, outputs: Floats) -> tuple[float, Floats]:
    """Minus the log posterior of the parameters, under a wide prior around the usual ones, and its gradient."""
    *relevance, departure, slope, noise = weights = np.exp(logs)
    distance = np.sqrt(5 * np.tensordot(relevance, gaps, 1))
    smooth = _matern(distance)
    root = linalg.cholesky(departure * smooth + slope * trend + noise * np.eye(len(outputs)), lower=True)
    inverse = linalg.cho_solve((root, True), np.eye(len(outputs)))
    dual = inverse @ outputs
    pull = (inverse - np.outer(dual, dual)) / 2
    by_relevance = np.tensordot(gaps, pull * departure * -5 / 6 * (1 + distance) * np.exp(-distance), 2)
    gradient = weights * np.array([*by_relevance, np.sum(pull * smooth), np.sum(pull * trend), np.trace(pull)])
    value = outputs @ dual / 2 + np.log(np.diag(root)).sum()
    return value + np.sum((logs - usual) ** 2) / 6, gradient + (logs - usual) / 3
