"""Plots of how well a model fits. Each draws on the given axes, or on new ones, and returns them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from analysis.fit import Analysis
from analysis.plots.style import BLUE, GREY, ORANGE, axes, literal
from hfs_io.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOTS: dict[str, Any] = {"s": 16, "color": BLUE, "alpha": 0.8, "linewidths": 0}


@legible
def plot_qq(analysis: Analysis, ax: "Axes | None" = None) -> "Axes":
    """Standardised residuals against normal quantiles, with a pointwise 95% band."""
    ax = axes(ax, "Normal quantile", "Standardised residual", "Normal Q-Q")
    values = np.sort(analysis.residuals["standardised"].dropna())
    ranks = np.arange(1, len(values) + 1)
    expected = stats.norm.ppf((ranks - 0.375) / (len(values) + 0.25))
    low, high = (stats.norm.ppf(stats.beta.ppf(level, ranks, ranks[::-1])) for level in (0.025, 0.975))
    ax.fill_between(expected, low, high, color=GREY, alpha=0.15, linewidth=0)
    ax.plot(expected, expected, color=GREY, linewidth=1)
    ax.scatter(expected, values, **_DOTS)
    return ax


@legible
def plot_residuals_vs_fitted(analysis: Analysis, ax: "Axes | None" = None) -> "Axes":
    """A funnel means unequal variance, and a curve a missing term."""
    scale = " (transformed)" if analysis._regression.transform else ""
    ax = axes(ax, f"Fitted {analysis.response}{scale}", "Residual", "Residuals against fitted values")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.scatter(analysis.residuals["fitted"], analysis.residuals["residual"], **_DOTS)
    return ax


@legible
def plot_residuals_by_order(analysis: Analysis, ax: "Axes | None" = None) -> "Axes":
    """A trend or a wave means that the runs are not independent."""
    ax = axes(ax, "Run order", "Residual", "Residuals in run order")
    ax.locator_params(axis="x", integer=True)
    order = np.arange(1, len(analysis.runs) + 1)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.plot(order, analysis.residuals["residual"], color=BLUE, linewidth=0.5, alpha=0.5)
    ax.scatter(order, analysis.residuals["residual"], **_DOTS)
    return ax


@legible
def plot_residual_histogram(analysis: Analysis, ax: "Axes | None" = None) -> "Axes":
    """The residuals, with the normal curve of the same spread."""
    ax = axes(ax, "Residual", "Runs", "Histogram of residuals")
    residuals = analysis.residuals["residual"].to_numpy()
    edges = ax.hist(residuals, bins=max(5, min(40, round(len(residuals) ** 0.5))), color=BLUE, edgecolor="white")[1]
    if spread := residuals.std():
        grid = np.linspace(-3.2, 3.2, 100) * spread
        ax.plot(grid, stats.norm.pdf(grid, 0, spread) * len(residuals) * (edges[1] - edges[0]), color=ORANGE)
    return ax


@legible
def plot_predicted(analysis: Analysis, ax: "Axes | None" = None) -> "Axes":
    """Each run's fitted value against what was measured."""
    ax = axes(ax, f"Measured {analysis.response}", "Predicted", "Predicted against measured")
    measured = analysis.runs[analysis.response]
    ax.plot(*[[measured.min(), measured.max()]] * 2, color=GREY, linewidth=1)
    ax.scatter(measured, analysis._regression.to_response(analysis.residuals["fitted"].to_numpy()), **_DOTS)
    return ax


@legible
def plot_residuals_by_group(
    residuals: Sequence[float], groups: Sequence[Any], ax: "Axes | None" = None, *, label: str = "Group"
) -> "Axes":
    """Box plots of residuals, with the groups in their order of first appearance.

    Parameters
    ----------
    residuals
        One for each run.
    groups
        Each run's group.
    label
        What the groups are, for the axis.
    """
    ax = axes(ax, label, "Residual", f"Residuals by {label.lower()}")
    grouped = pd.Series(np.asarray(residuals)).dropna().groupby(pd.Series(np.asarray(groups)), sort=False)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.boxplot(
        [values for _, values in grouped],
        medianprops={"color": BLUE, "linewidth": 2},
        flierprops={"marker": ".", "markersize": 3, "markeredgecolor": GREY},
    )
    names = [literal(name) for name, _ in grouped]
    shown = slice(None, None, 1 + len(names) // 30)
    ax.set_xticks(range(1, len(names) + 1)[shown], names[shown], rotation=45, ha="right", rotation_mode="anchor")
    return ax
