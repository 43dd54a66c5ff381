"""Tests of a regression's residuals."""

import warnings
from typing import Any

import numpy as np
from scipy import integrate, sparse, stats

from analysis.blocks import Groups
from designs.factors import Floats

_MAX_EXACT_RUNS = 1_500  # beyond, Durbin-Watson's normal approximation is used

Test = dict[str, Any] | None


def shapiro_wilk(residuals: Floats) -> Test:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # past 5,000 runs the p-value is approximate
        result = stats.shapiro(residuals / residuals.std())
    return {"w": float(result.statistic), "p": float(result.pvalue)}


def breusch_pagan(residuals: Floats, fitted: Floats) -> Test:
    """Koenker's studentised test against the fitted values."""
    from statsmodels.stats.diagnostic import het_breuschpagan  # slow to import

    squares = residuals**2
    if fitted.std() <= 1e-10 * residuals.std() or squares.std() <= 1e-10 * squares.mean():
        return None
    # Both on a unit scale, since the test's own regression would lose a small spread beside a large mean.
    explaining = np.column_stack([np.ones(len(fitted)), (fitted - fitted.mean()) / fitted.std()])
    lm, p, _, _ = het_breuschpagan(residuals / residuals.std(), explaining, robust=True)
    return {"lm": float(lm), "p": float(p)}


def durbin_watson(residuals: Floats, matrix: Floats, blocks: Groups | None = None) -> Test:
    """The statistic with its two-sided p-value, which depends on the design. ``matrix`` is less the blocks' means."""
    runs, basis = len(residuals), np.linalg.qr(matrix)[0]
    levels = blocks.members / np.sqrt(blocks.sizes) if blocks else sparse.csr_array((runs, 0))
    df = runs - basis.shape[1] - levels.shape[1]
    statistic = float(np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2))
    if df < 2:
        return {"d": statistic, "p_two_sided": None}
    if runs <= _MAX_EXACT_RUNS:
        free = np.diff(np.linalg.qr(np.column_stack([levels.toarray(), basis]), mode="complete")[0][:, -df:], axis=0)
        below = _chance_negative(np.linalg.eigvalsh(free.T @ free) - statistic)
    else:
        difference = sparse.eye_array(runs - 1, runs, k=1) - sparse.eye_array(runs - 1, runs)
        steps = [difference @ sparse.csr_array(levels), difference @ basis]
        trace = 2 * (runs - 1) - sum((each**2).sum() for each in steps)
        trace_of_square = 2 * (3 * runs - 4) - 2 * sum(((difference.T @ each) ** 2).sum() for each in steps)
        trace_of_square += sum(((one.T @ other) ** 2).sum() for one in steps for other in steps)
        variance = 2 * (trace_of_square - trace**2 / df) / (df * (df + 2))
        below = stats.norm.cdf(statistic, trace / df, variance**0.5)
    return {"d": statistic, "p_two_sided": float(np.clip(2 * min(below, 1 - below), 0, 1))}


def _chance_negative(weights: Floats) -> float:
    """The chance that a weighted sum of independent chi-squares is negative, by Imhof's integral."""
    weights = weights / max(float(np.linalg.norm(weights)), 1e-300)

    def integrand(log_u: float) -> float:
        scaled = weights * np.exp(log_u)
        return float(np.sin(np.arctan(scaled).sum() / 2) * np.exp(-np.log1p(scaled**2).sum() / 4))

    area = integrate.quad(integrand, -40, 60, points=[-5, 0, 3, 10], limit=500, epsabs=1e-13, full_output=True)
    return float(0.5 - area[0] / np.pi)
