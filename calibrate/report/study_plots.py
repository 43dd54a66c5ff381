"""Plots of a study as a whole."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import analysis
from analysis.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, axes, literal
from calibrate.decide.findings import Findings
from calibrate.decide.interim import Interim
from calibrate.errors import StudyError
from calibrate.report import words
from calibrate.report.gain_words import PLAIN_NAMES, the
from calibrate.report.page import settings_shown, shown
from calibrate.store.records import LATE_STAGES
from hfs_io.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 12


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
    surfaces, runs = findings.surfaces, findings.runs
    if surfaces.quality is None:
        raise StudyError(surfaces.problem)
    runs = runs[runs["point"].isin(surfaces.points.index) & ~runs["stage"].isin(LATE_STAGES)]
    if surfaces.is_local:  # each of its points is one run
        runs = surfaces.points.reset_index()
    residuals = runs["response"] - surfaces.quality.predict(runs)["predicted"].to_numpy()
    residuals -= residuals.groupby(runs["instance"]).transform("mean")  # an instance's own level is no misfit
    groups = findings.labels.sizes or {case.name: case.name[-24:] for case in findings.definition.instances}
    order = np.argsort(runs["instance"].map({name: at for at, name in enumerate(groups)}).to_numpy(), kind="stable")
    label = "Instance size" if findings.labels.sizes else "Instance"
    return analysis.plot_residuals_by_group(
        residuals.iloc[order], runs["instance"].map(groups).iloc[order], ax, label=label
    )


@legible
def plot_candidates(findings: Findings, ax: "Axes | None") -> "Axes":
    ax = axes(ax, "Response, less the recommended candidate's (95% interval)", "", "Confirmation runs")
    table = findings.candidates.sort_values("difference", ascending=findings.definition.maximise)
    rows, colours = range(len(table)), [RED if name == findings.decision.recommended else BLUE for name in table.index]
    ax.axvline(0, color=GREY, linewidth=1)
    ax.hlines(rows, table["difference_low"], table["difference_high"], colors=colours)
    ax.scatter(table["difference"], rows, color=colours, zorder=3)
    ax.set_yticks(rows, [literal(PLAIN_NAMES.get(name, name)) for name in table.index])
    ax.margins(y=0.15)
    return ax


@legible
def plot_effort(findings: Findings, ax: "Axes | None") -> "Axes":
    from matplotlib import ticker

    curve, candidates, points = findings.effort_curve, findings.candidates, findings.surfaces.points
    if curve.empty:
        raise StudyError("there is no effort surface: the target reports no effort, or always the same")
    unit = findings.labels.effort or "Effort"
    ax = axes(ax, f"{unit} (log scale)", "Response", "Quality against effort")
    ax.scatter(points["effort"], points["response"], s=12, color="0.7", label="design points")
    ax.plot(curve["effort"], curve["response"], color="black", linewidth=1.2, label="model's best under a cap")
    styles = zip((RED, BLUE, GREEN, ORANGE, PURPLE, SKY, GREY), "o^sDvPX", strict=True)
    for (name, row), (colour, marker) in zip(candidates.rename(PLAIN_NAMES).iterrows(), styles, strict=False):
        ax.vlines(row["effort"], row["measured_low"], row["measured_high"], color=colour, linewidth=1)
        ax.scatter(row["effort"], row["measured"], color=colour, marker=marker, zorder=3, label=f"measured: {name}")
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=8))
    ax.xaxis.set_major_formatter(ticker.EngFormatter(sep="") if findings.labels.effort else "{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


@legible
def plot_trade_off(findings: Findings, ax: "Axes | None") -> "Axes":
    definition, front = findings.definition, findings.front.table
    if front.empty:
        raise StudyError("there is no front: the study has no trade_off, or none of its points succeeded")
    first, second = (front.iloc[:, len(definition.factors) + at] for at in (0, 1))
    low, high, left, right = front.iloc[:, -4:].to_numpy(float).T
    labels = (
        f"{literal(str(aim.name))} ({'higher' if sign < 0 else 'lower'} is better)"
        for aim, sign in ((second, definition.trade_off_sign), (first, definition.sign))
    )
    ax = axes(ax, *labels, "The trade-off")  # type: ignore[call-arg]
    ax.plot(second, first, color=GREY, linewidth=1)
    ax.vlines(second, low, high, color=BLUE, linewidth=1)
    ax.hlines(first, left, right, color=BLUE, linewidth=1)
    ax.scatter(second, first, color=BLUE, zorder=3)
    for number, place in zip(front.index, zip(second, first, strict=True), strict=True):
        ax.annotate(str(number), place, xytext=(5, 5), textcoords="offset points", fontsize=9)
    return ax


def importance_in(findings: Findings | Interim) -> pd.DataFrame:
    if findings.importance is None:
        raise StudyError("the runs so far do not show that any factor makes a difference")
    return findings.importance


@legible
def plot_importance(findings: Findings | Interim, ax: "Axes | None") -> "Axes":
    from matplotlib import ticker

    shares = importance_in(findings)["share"]
    rest = {f"{len(shares) - MOST_BARS} others": shares.iloc[MOST_BARS:].sum()} if len(shares) > MOST_BARS else {}
    bars = [*shares.head(MOST_BARS).items(), *rest.items()]
    ax = axes(ax, "Share of the variation", "", "Importance over the whole range")
    ax.barh(range(len(bars)), [share for _, share in bars], color=[BLUE] * (len(bars) - len(rest)) + [GREY] * len(rest))
    ax.set_yticks(range(len(bars)), [literal(name) for name, _ in bars])
    ax.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    ax.invert_yaxis()
    return ax


@legible
def plot_ablation(findings: Findings, ax: "Axes | None") -> "Axes":
    steps, verdict = findings.ablation, findings.decision.verdict
    values = settings_shown(steps.iloc[1:].set_index("factor")[["to"]], findings.definition.space.factors)["to"]
    names = [verdict.baseline, *(f"{name} = {shown(to) or to}" for name, to in values.items())]
    gains = steps["gain"].tolist()
    if (more := len(names) - MOST_BARS) > 1:
        names, gains = [*names[:MOST_BARS], f"{more} more changes"], [*gains[:MOST_BARS], gains[-1]]
    label, last = f"Gain, {words.unit(findings)}, with all the changes so far", len(names) - 1
    ax = axes(ax, label, "", "From the baseline to the recommendation")
    ax.axvline(0, color=GREY, linewidth=1)
    ax.plot(gains, range(len(gains)), color=BLUE, marker="o", markerfacecolor="white", label="predicted")
    ax.hlines(last, *verdict.interval, color=RED)
    ax.scatter([0, gains[-1]], [0, last], color=RED, zorder=3, label="measured, with its 95% interval")
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.margins(y=0.4 / len(names))
    ax.invert_yaxis()
    ax.legend(frameon=False, fontsize=9, loc="best")
    return ax


@legible
def plot_progress(findings: Findings | Interim, ax: "Axes | None") -> "Axes":
    if (progress := findings.progress) is None:
        raise StudyError("there is no progress to plot: no run has a result, or the study is one finished design")
    if isinstance(findings, Interim):
        definition = findings.history.definition
        zero = "the baseline" if definition.baseline else "the first success"
        unit = words.unit_of(definition, findings.history.weight)
    else:
        baseline, unit = findings.decision.verdict.baseline, words.unit(findings)
        zero = "the first success" if findings.decision.ruled_out.get(baseline) == "no success" else the(baseline)
    ax = axes(ax, "Runs spent", f"Expected gain over {zero},\n{unit}", "The best so far")
    best = progress["best"].dropna()
    # The many poor settings would squeeze the line flat, so they are drawn at the bottom edge.
    floor = min(0, best.iloc[len(best) // 50]) - 0.6 * (abs(best.iloc[-1]) or progress["gain"].abs().max() or 1)
    gains = progress["gain"].clip(lower=floor).fillna(floor)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.scatter(progress.index, gains, s=5, color="0.7", lw=0, label="a run's settings", rasterized=True)
    if progress["failed"].any():
        failed = gains[progress["failed"]]
        ax.scatter(failed.index, failed, s=14, color=ORANGE, marker="x", lw=0.8, label="failed")
    ax.step(best.index, best.clip(lower=floor), where="post", color=BLUE, label="best so far")
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
