"""The shape of a fitted quadratic: its stationary point and its ridge."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from analysis.fitting.regression import Regression
from designs.factors import Floats
from hfs_io.errors import AnalysisError


def _natural(fit: Regression, coded: Floats) -> dict[str, Floats]:
    return {each.name: each.decode(x) for each, x in zip(fit.model.factors, coded.T, strict=True)}  # type: ignore


def shape_of(fit: Regression, curved: bool) -> dict[str, Any]:
    """The point of zero slope and the eigenvalues, where the surface is a quadratic in numbers alone."""
    if not curved or not fit.model.is_plain_quadratic:
        return {"stationary_point": None, "eigenvalues": None}
    linear, square = fit.model.quadratic(fit.coefficients)
    eigenvalues, point = np.linalg.eigvalsh(square), None
    # A surface that is flat or straight in some direction has no such point.
    if abs(eigenvalues).min() > 1e-12 * max(abs(eigenvalues).max(), abs(linear).max()):
        coded = np.linalg.solve(2 * square, -linear)
        with np.errstate(over="ignore"):  # far outside a log factor's range
            point = {
                "coded": {factor.name: x for factor, x in zip(fit.model.factors, coded, strict=True)},
                "natural": _natural(fit, coded),
                "predicted": fit.predict(coded[None])["predicted"][0],
                "kind": "minimum" if eigenvalues[0] > 0 else "maximum" if eigenvalues[-1] < 0 else "saddle",
                "inside_box": abs(coded).max() <= 1,
            }
    return {"stationary_point": point, "eigenvalues": eigenvalues[::-1]}


def _lowest_on_sphere(linear: Floats, square: Floats, radius: float) -> Floats:
    """The minimum of ``linear @ x + x @ square @ x`` at a given distance from the centre."""
    if radius == 0:
        return np.zeros(len(linear))
    size = max(abs(linear).max(), abs(square).max(), 1e-300)
    eigenvalues, axes = np.linalg.eigh(square / size)
    slopes, gaps = axes.T @ linear / size / 2, eigenvalues - eigenvalues[0]

    def excess(log_shift: float) -> float:
        return float(np.linalg.norm(slopes / (gaps + np.exp(log_shift))) - radius)

    least = np.log(1e-12)
    if excess(least) > 0:
        return axes @ (-slopes / (gaps + np.exp(optimize.brentq(excess, least, 50, xtol=1e-13))))
    # No slope along the most downward axis: the rest of the distance goes along it.
    point = -slopes / (gaps + np.exp(least))
    point[0] = np.sqrt(max(radius**2 - np.sum(point[1:] ** 2), 0))
    return axes @ point


def ridge_of(fit: Regression, maximise: bool, radii: Floats) -> pd.DataFrame:
    if not fit.model.is_plain_quadratic:
        raise AnalysisError("a ridge path needs factors that are all numbers, no mixture and no term above a square")
    linear, square = fit.model.quadratic(fit.coefficients * (-1 if maximise else 1))
    coded = np.array([_lowest_on_sphere(linear, square, radius) for radius in radii])
    path = pd.concat([pd.DataFrame(_natural(fit, coded)), fit.predict(coded)["predicted"]], axis=1)
    return path.set_axis(pd.Index(radii, name="radius"))
