"""Response-surface analysis: regression, diagnostics, the optimum and plots."""

from analysis.desirability import Goal, most_desirable
from analysis.diagnostics import Check
from analysis.effect_plots import (
    plot_contour,
    plot_effects,
    plot_half_normal,
    plot_interaction,
    plot_main_effect,
    plot_mixture,
)
from analysis.errors import AnalysisError
from analysis.fit import Analysis, analyze
from analysis.optimum import Optimum
from analysis.residual_plots import (
    plot_predicted,
    plot_qq,
    plot_residual_histogram,
    plot_residuals_by_group,
    plot_residuals_by_order,
    plot_residuals_vs_fitted,
)

__all__ = [
    "Analysis",
    "AnalysisError",
    "Check",
    "Goal",
    "Optimum",
    "analyze",
    "most_desirable",
    "plot_contour",
    "plot_effects",
    "plot_half_normal",
    "plot_interaction",
    "plot_main_effect",
    "plot_mixture",
    "plot_predicted",
    "plot_qq",
    "plot_residual_histogram",
    "plot_residuals_by_group",
    "plot_residuals_by_order",
    "plot_residuals_vs_fitted",
]
