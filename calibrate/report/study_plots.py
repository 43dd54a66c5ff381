"""Plots of a study as a whole."""

from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from analysis.effect_plots import place_on_axis
from analysis.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, axes, literal
from calibrate.errors import StudyError
from calibrate.responses import LATE_STAGES
from calibrate.sequential import rounds_of
from designs.factors import is_categorical

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from calibrate.result import Result


def plot_four(fitted: analysis.Analysis, grid: Any = None) -> Any:
    if grid is None:
        from matplotlib import pyplot

        grid = pyplot.subplots(2, 2, figsize=(9, 6.4), layout="constrained")[1]
    plots = (
        analysis.plot_qq,
        analysis.plot_residuals_vs_fitted,
        analysis.plot_residuals_by_order,
        analysis.plot_residual_histogram,
    )
    for plot, ax in zip(plots, np.ravel(grid), strict=True):
        plot(fitted, ax)
    return grid


def plot_residuals_by_size(result: "Result", ax: "Axes | None") -> "Axes":
    runs = result.runs[result.runs["point"].isin(result.points.index) & ~result.runs["stage"].isin(LATE_STAGES)]
    residuals = runs["response"] - result.analysis.predict(runs)["predicted"].to_numpy()
    residuals -= residuals.groupby(runs["instance"]).transform("mean")  # an instance's own level is no misfit
    cases = sorted(result._definition.instances, key=lambda case: (case.jobs, case.stages))
    groups = {case.name: f"{case.jobs}x{case.stages}" if case.jobs else case.name[-24:] for case in cases}
    order = np.argsort(runs["instance"].map({name: at for at, name in enumerate(groups)}).to_numpy(), kind="stable")
    label = "Instance size" if cases[0].jobs else "Instance"
    return analysis.plot_residuals_by_group(
        residuals.iloc[order], runs["instance"].map(groups).iloc[order], ax, label=label
    )


def plot_candidates(result: "Result", ax: "Axes | None") -> "Axes":
    ax = axes(ax, "Response, less the recommended candidate's (95% interval)", "", "Confirmation runs")
    table = result.candidates.sort_values("difference", ascending=result._definition.maximise)
    rows, colours = range(len(table)), [RED if name == result.recommended else BLUE for name in table.index]
    ax.axvline(0, color=GREY, linewidth=1)
    ax.hlines(rows, table["difference_low"], table["difference_high"], colors=colours)
    ax.scatter(table["difference"], rows, color=colours, zorder=3)
    ax.set_yticks(rows, [literal(name) for name in table.index])
    ax.margins(y=0.15)
    return ax


def plot_effort(result: "Result", ax: "Axes | None") -> "Axes":
    from matplotlib import ticker

    curve, candidates = result.effort_curve, result.candidates
    if curve.empty:
        raise StudyError("there is no effort surface: the target reports no effort, or always the same")
    unit = "Evaluations a run" if result._definition.algorithm else "Effort"
    ax = axes(ax, f"{unit} (log scale)", "Response", "Quality against effort")
    ax.scatter(result.points["effort"], result.points["response"], s=12, color="0.7", label="design points")
    ax.plot(curve["effort"], curve["response"], color="black", linewidth=1.2, label="model's best under a cap")
    styles = zip((RED, BLUE, GREEN, ORANGE, PURPLE, SKY, GREY), "o^sDvPX", strict=True)
    for (name, row), (colour, marker) in zip(candidates.iterrows(), styles, strict=False):
        ax.vlines(row["effort"], row["measured_low"], row["measured_high"], color=colour, linewidth=1)
        ax.scatter(row["effort"], row["measured"], color=colour, marker=marker, zorder=3, label=f"measured: {name}")
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=8))
    ax.xaxis.set_major_formatter(ticker.EngFormatter(sep="") if result._definition.algorithm else "{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_path(result: "Result", factor: Any, ax: "Axes") -> "Axes":
    """One factor through the rounds: the values tried, and the region's edges."""
    ax, number = axes(ax, "Round", factor.name), result._definition.factors.index(factor)
    rounds = rounds_of(result._record)
    for at, planned in enumerate(rounds, 1):
        coded = factor.code([each["settings"][factor.name] for each in planned["points"]])
        ax.scatter(
            at + np.linspace(-0.3, 0.3, len(coded)),
            place_on_axis(ax.yaxis, factor, coded),
            s=3,
            color=BLUE,
            alpha=0.4,
            lw=0,
        )
        if not is_categorical(factor):
            edges = np.array([planned["low"][number], planned["high"][number]])
            ax.hlines(place_on_axis(ax.yaxis, factor, edges), at - 0.4, at + 0.4, color="black", linewidth=0.8)
    ax.axhline(
        float(place_on_axis(ax.yaxis, factor, factor.code(result.settings[factor.name]))), color=RED, linewidth=1.2
    )
    ax.set_xticks(range(1, len(rounds) + 1))
    return ax
