"""Plots of a study as a whole."""

from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from analysis.effect_plots import place_on_axis
from analysis.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, axes, literal
from calibrate.decide.findings import Findings
from calibrate.decide.responses import LATE_STAGES
from calibrate.errors import StudyError
from designs.factors import is_categorical

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


def plot_residuals_by_size(findings: Findings, ax: "Axes | None") -> "Axes":
    if findings.quality is None:
        raise StudyError(findings.problem)
    runs = findings.runs[findings.runs["point"].isin(findings.points.index) & ~findings.runs["stage"].isin(LATE_STAGES)]
    residuals = runs["response"] - findings.quality.predict(runs)["predicted"].to_numpy()
    residuals -= residuals.groupby(runs["instance"]).transform("mean")  # an instance's own level is no misfit
    groups = findings.labels.sizes or {case.name: case.name[-24:] for case in findings.definition.instances}
    order = np.argsort(runs["instance"].map({name: at for at, name in enumerate(groups)}).to_numpy(), kind="stable")
    label = "Instance size" if findings.labels.sizes else "Instance"
    return analysis.plot_residuals_by_group(
        residuals.iloc[order], runs["instance"].map(groups).iloc[order], ax, label=label
    )


def plot_candidates(findings: Findings, ax: "Axes | None") -> "Axes":
    ax = axes(ax, "Response, less the recommended candidate's (95% interval)", "", "Confirmation runs")
    table = findings.candidates.sort_values("difference", ascending=findings.definition.maximise)
    rows, colours = range(len(table)), [RED if name == findings.decision.recommended else BLUE for name in table.index]
    ax.axvline(0, color=GREY, linewidth=1)
    ax.hlines(rows, table["difference_low"], table["difference_high"], colors=colours)
    ax.scatter(table["difference"], rows, color=colours, zorder=3)
    ax.set_yticks(rows, [literal(name) for name in table.index])
    ax.margins(y=0.15)
    return ax


def plot_effort(findings: Findings, ax: "Axes | None") -> "Axes":
    from matplotlib import ticker

    curve, candidates = findings.effort_curve, findings.candidates
    if curve.empty:
        raise StudyError("there is no effort surface: the target reports no effort, or always the same")
    unit = findings.labels.effort or "Effort"
    ax = axes(ax, f"{unit} (log scale)", "Response", "Quality against effort")
    ax.scatter(findings.points["effort"], findings.points["response"], s=12, color="0.7", label="design points")
    ax.plot(curve["effort"], curve["response"], color="black", linewidth=1.2, label="model's best under a cap")
    styles = zip((RED, BLUE, GREEN, ORANGE, PURPLE, SKY, GREY), "o^sDvPX", strict=True)
    for (name, row), (colour, marker) in zip(candidates.iterrows(), styles, strict=False):
        ax.vlines(row["effort"], row["measured_low"], row["measured_high"], color=colour, linewidth=1)
        ax.scatter(row["effort"], row["measured"], color=colour, marker=marker, zorder=3, label=f"measured: {name}")
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=8))
    ax.xaxis.set_major_formatter(ticker.EngFormatter(sep="") if findings.labels.effort else "{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_path(findings: Findings, factor: Any, ax: "Axes") -> "Axes":
    """One factor through the rounds: the values tried, and the region's edges."""
    ax, number = axes(ax, "Round", factor.name), findings.definition.factors.index(factor)
    rounds = [plan for plan in findings.record.plans.values() if plan.region]
    for at, planned in enumerate(rounds, 1):
        coded = factor.code([each.settings[factor.name] for each in planned.points])
        ax.scatter(
            at + np.linspace(-0.3, 0.3, len(coded)),
            place_on_axis(ax.yaxis, factor, coded),
            s=3,
            color=BLUE,
            alpha=0.4,
            lw=0,
        )
        if planned.region and not is_categorical(factor):
            edges = np.array([planned.region[0][number], planned.region[1][number]])
            ax.hlines(place_on_axis(ax.yaxis, factor, edges), at - 0.4, at + 0.4, color="black", linewidth=0.8)
    ax.axhline(
        float(
            place_on_axis(
                ax.yaxis, factor, factor.code(findings.decision.settings[findings.decision.recommended][factor.name])
            )
        ),
        color=RED,
        linewidth=1.2,
    )
    ax.set_xticks(range(1, len(rounds) + 1))
    return ax
