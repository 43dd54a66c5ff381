"""The figures of a comparison."""

import math
from typing import TYPE_CHECKING

import numpy as np

from analysis.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, axes, literal
from calibrate.comparison.pairs import undivided_groups
from calibrate.comparison.rank_statistics import RankStatistics
from hfs_io.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS, _LINES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY), ("-", "--", ":", "-.")
_MOST_STEPS = 400  # of a profile: more cannot be seen
_MOST_TICKS = 20


def diagram_rows(statistics: RankStatistics) -> float:
    """The diagram's height, in lines of text."""
    return 0.5 * len(undivided_groups(statistics.order, statistics.pairs)) + math.ceil(len(statistics.order) / 2) + 0.5


@legible
def plot_critical_difference(statistics: RankStatistics, ax: "Axes | None" = None) -> "Axes":
    ranks, groups = statistics.ranks, undivided_groups(statistics.order, statistics.pairs)
    ax, count, top = axes(ax, "Mean rank (1 is the best)", ""), len(ranks), 0.5 * len(groups)
    low, high = math.floor(ranks.min()), math.ceil(ranks.max())
    low, high = (low, high) if low < high else (1, count)
    margin = (high - low) / 25
    for at, (name, rank) in enumerate(ranks.items()):
        is_left = at < count / 2
        edge, depth = (low - margin, top + at + 1) if is_left else (high + margin, top + count - at)
        ax.plot([rank, rank, edge], [0, depth, depth], color=GREY, lw=0.9, clip_on=False)
        text = f"{literal(name)} ({rank:.2f})"
        side = {"xytext": (-4, 0), "ha": "right"} if is_left else {"xytext": (4, 0), "ha": "left"}
        ax.annotate(text, (edge, depth), textcoords="offset points", va="center", annotation_clip=False, **side)  # type: ignore[arg-type]
    for at, group in enumerate(groups):
        # A bar would take in those between its ends, so a pair that skips some gets a dotted line.
        is_run = statistics.order.index(group[-1]) - statistics.order.index(group[0]) < len(group)
        line, width = ("-", 3.5) if is_run else (":", 1.3)
        ax.plot(ranks[group], [0.5 * at + 0.5] * len(group), "o", ls=line, lw=width, ms=5, color=BLUE, clip_on=False)
    ticks = range(low, high + 1, math.ceil((high - low) / _MOST_TICKS))
    ax.set(xlim=(low, high), ylim=(diagram_rows(statistics), 0), yticks=[], xticks=ticks)
    ax.xaxis.set(ticks_position="top", label_position="top")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    return ax


@legible
def plot_profiles(statistics: RankStatistics, ax: "Axes | None" = None) -> "Axes":
    results = statistics.results
    losses = (results.sign * results.means).where(results.failed == 0)
    best = losses.min(axis=1) if results.is_paired else results.sign * results.best_found
    is_relative = results.is_relative and best.ne(0).all()
    gaps = losses.sub(best, axis=0).div(best.abs() / 100 if is_relative else 1, axis=0)
    measure = "Percent behind" if is_relative else f"Distance in {results.response} from"
    ax = axes(ax, f"{measure} the best algorithm", f"Share of the {results.unit}s within that")
    furthest = 1.05 * gaps.max().max()
    furthest = furthest if furthest > 0 else 1.0
    for at, name in enumerate(statistics.order):
        own = np.sort(gaps[name].dropna())
        steps = np.unique([0, *own[:: len(own) // _MOST_STEPS + 1], *own[-1:], furthest])
        shares = np.searchsorted(own, steps, "right") / results.failed[name].count()
        ax.step(steps, shares, where="post", color=_COLOURS[at % 7], ls=_LINES[at % 4], label=" " + literal(name))
    if furthest > 50 * (usual := gaps[gaps > 0].stack().median()):
        ax.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(usual)))
    ax.set(xlim=(0, furthest), ylim=(-0.02, 1.02))
    ax.legend(
        frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1), ncols=math.ceil(len(statistics.order) / 20)
    )
    return ax


@legible
def plot_means(statistics: RankStatistics, ax: "Axes | None" = None) -> "Axes":
    ax, table = axes(ax, f"Mean {statistics.results.value_name}, with its 95% interval", ""), statistics.overall
    places = np.arange(len(table))
    ax.hlines(places, table["low"], table["high"], color=BLUE)
    ax.plot(table["mean"], places, "o", color=BLUE)
    ax.set_yticks(places, list(map(literal, table.index)))
    ax.set_ylim(len(table) - 0.5, -0.5)
    return ax
