"""Response-surface analysis: regression, diagnostics, the optimum and plots."""

import sys

from analysis.checking import checks
from analysis.checking.checks import Check
from analysis.desirability import Goal, most_desirable
from analysis.fit import Analysis, analyze
from analysis.optimum.best import Optimum
from analysis.plots import effects, residuals
from analysis.plots.effects import (
    plot_contour,
    plot_effects,
    plot_half_normal,
    plot_interaction,
    plot_main_effect,
    plot_mixture,
)
from analysis.plots.residuals import (
    plot_predicted,
    plot_qq,
    plot_residual_histogram,
    plot_residuals_by_group,
    plot_residuals_by_order,
    plot_residuals_vs_fitted,
)
from hfs_io.errors import AnalysisError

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

# Programs and pickles may name the modules in which these were released.
sys.modules.update(
    {"analysis.diagnostics": checks, "analysis.effect_plots": effects, "analysis.residual_plots": residuals}
)
