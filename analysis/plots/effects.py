"""Plots of what the factors do, in natural units. Each draws on the given axes, or on new ones, and returns them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from analysis.checking.importance import profile
from analysis.fit import Analysis
from analysis.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, axes, literal
from designs.factors import AnyFactor, Factor, Floats
from hfs_io.errors import AnalysisError
from hfs_io.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _number(analysis: Analysis, name: str) -> int:
    names = [factor.name for factor in analysis.factors]
    if name not in names:
        raise AnalysisError(f"there is no factor {name!r}; the factors are {', '.join(names)}")
    return names.index(name)


def place_on_axis(axis: Any, factor: AnyFactor, coded: Floats) -> Floats:
    """Set an axis up for a factor; return where the coded values lie on it."""
    from matplotlib import ticker

    if not isinstance(factor, Factor):
        axis.set_ticks(factor.code(factor.levels), [literal(level) for level in factor.levels])
        return coded
    if factor.log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if factor.high < 60 * factor.low else (1,), numticks=5))
        if factor.high < 5 * factor.low:
            axis.set_major_locator(ticker.MaxNLocator(4, integer=factor.integer))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10], integer=factor.integer))
    return factor.decode(coded)


@legible
def plot_effects(analysis: Analysis, ax: "Axes | None" = None, *, most: int = 15) -> "Axes":
    """The largest standardised effects. Those past the line are significant at 5%.

    Parameters
    ----------
    most
        How many to show.
    """
    table, exact = analysis.coefficients[analysis._model.constant == 0], not analysis._regression.is_testable
    ax = axes(ax, "Size of coded coefficient" if exact else "Standardised effect, |t|", "", "Largest effects")
    sizes = table["coefficient" if exact else "t"].abs().nlargest(most)[::-1]
    rising = table["coefficient"][sizes.index].to_numpy() > 0
    for chosen, colour, label in ((rising, ORANGE, "positive coefficient"), (~rising, BLUE, "negative coefficient")):
        if chosen.any():
            ax.barh(np.flatnonzero(chosen), sizes[chosen], color=colour, label=label)
    ax.set_yticks(range(len(sizes)), [literal(name) for name in sizes.index], fontsize=9)
    if not exact:
        ax.axvline(
            stats.t.ppf(0.975, analysis._regression.test_df), color="black", linestyle="--", lw=1, label="p = 0.05"
        )
    if len(sizes):
        ax.legend(frameon=False, loc="lower right", fontsize=9)
    return ax


@legible
def plot_half_normal(analysis: Analysis, ax: "Axes | None" = None) -> "Axes":
    """The effects of a two-level design. Those that are only noise follow the line, and active ones are named."""
    if analysis.effects is None:
        raise AnalysisError("a half-normal plot needs an orthogonal two-level design")
    ax = axes(ax, "Size of the effect", "Half-normal quantile", "Half-normal plot")
    sizes, lenth = analysis.effects["effect"].abs().sort_values(), analysis._regression.lenth
    quantiles = stats.halfnorm.ppf((np.arange(len(sizes)) + 0.5) / len(sizes))
    active = (sizes > (lenth.margin if lenth else np.inf)).to_numpy()
    ax.scatter(sizes, quantiles, s=24, color=np.where(active, RED, BLUE), zorder=3)
    for at in range(len(sizes))[-min(12, max(3, active.sum())) :]:
        ax.annotate(
            literal(sizes.index[at]), (sizes.iloc[at], quantiles[at]), (6, -3), textcoords="offset points", size=9
        )
    if lenth:
        ax.plot([0, lenth.pseudo_standard_error * quantiles[-1]], [0, quantiles[-1]], color=GREY, lw=1, label="noise")
        ax.axvline(lenth.margin, color="black", linestyle="--", lw=1, label="Lenth's margin, 5%")
        ax.legend(frameon=False, loc="lower right", fontsize=9)
    ax.set(xlim=(0, 1.15 * ax.get_xlim()[1]), ylim=(0, None))
    return ax


@legible
def plot_main_effect(analysis: Analysis, factor: str, ax: "Axes | None" = None) -> "Axes":
    """The prediction along one factor with its 95% band. The others are at their centre, or first level."""
    ax, number = axes(ax, factor, analysis.response), _number(analysis, factor)
    coded, line = profile(analysis._regression, number)
    places = place_on_axis(ax.xaxis, analysis.factors[number], coded)
    if isinstance(analysis.factors[number], Factor):
        ax.fill_between(places, line["mean_low"], line["mean_high"], color=BLUE, alpha=0.18, linewidth=0)
        ax.plot(places, line["predicted"], color=BLUE)
    else:
        ax.vlines(places, line["mean_low"], line["mean_high"], color=BLUE)
        ax.plot(places, line["predicted"], "o", color=BLUE)
        ax.margins(x=0.2)
    return ax


@legible
def plot_interaction(analysis: Analysis, factor: str, by: str, ax: "Axes | None" = None) -> "Axes":
    """The prediction along one factor at several values of another. Parallel lines mean no interaction.

    Parameters
    ----------
    by
        The other factor's name.
    """
    ax, along, across = axes(ax, factor, analysis.response), _number(analysis, factor), _number(analysis, by)
    if across in analysis._model.parts:
        raise AnalysisError(f"{by} is a part of a mixture and cannot change alone: put it first, or use plot_mixture")
    other = analysis.factors[across]
    values = dict.fromkeys(map(other.value, (-1, 0, 1))) if isinstance(other, Factor) else other.levels
    for at, value in enumerate(values):
        through = analysis._model.activated(analysis._regression.runs.centre, across)
        through[across] = other.code(value)
        coded, line = profile(analysis._regression, along, through)
        ax.plot(
            place_on_axis(ax.xaxis, analysis.factors[along], coded),
            line["predicted"],
            color=(BLUE, GREY, ORANGE, GREEN, PURPLE, SKY)[at % 6],
            linestyle=("-", ":", "--", "-.")[at % 4],
            label=f"{value:.4g}" if isinstance(value, float) else " " + literal(value),  # "_x" would be hidden
        )
    ax.legend(title=literal(by), frameon=False, fontsize=9, title_fontsize=9)
    return ax


@legible
def plot_contour(
    analysis: Analysis, x: str, y: str, ax: "Axes | None" = None, *, through: Mapping[str, Any] | None = None
) -> "Axes":
    """Contours in two factors, with the runs projected on them.

    Parameters
    ----------
    x, y
        The names of two factors that are numbers.
    """
    numbers = [_number(analysis, name) for name in (x, y)]
    if set(numbers) & set(analysis._model.parts):
        raise AnalysisError("the parts of a mixture cannot change alone: use plot_mixture")
    ax = axes(ax, x, y)
    model, coded = analysis._model, analysis._regression.coded
    point = model.activated(model.code(through or analysis.optimum().settings)[0], *numbers)
    runs = coded[model.active(coded)[:, numbers].all(axis=1)][:, numbers]
    if not analysis._model.numeric[numbers].all() or x == y or not len(runs):
        raise AnalysisError("contours need two different factors that are numbers, or ordered, and apply together")
    grids = np.meshgrid(*(np.linspace(min(-1, each.min()), max(1, each.max()), 41) for each in runs.T))
    points = np.tile(point, (grids[0].size, 1))
    points[:, numbers] = np.column_stack([grid.ravel() for grid in grids])
    heights = analysis._regression.predict(points)["predicted"].to_numpy().reshape(grids[0].shape)

    def placed(*coded: Floats) -> list[Floats]:
        parts = zip((ax.xaxis, ax.yaxis), numbers, coded, strict=True)
        return [place_on_axis(axis, analysis.factors[number], values) for axis, number, values in parts]

    filled = ax.contourf(*placed(*grids), heights, levels=12, cmap="cividis")
    ax.figure.colorbar(filled, ax=ax, label=literal(analysis.response))
    (run_x, run_y), (best_x, best_y) = placed(*np.unique(runs, axis=0).T), placed(*point[numbers])
    size = 14 if len(runs) < 100 else 5
    ax.scatter(run_x, run_y, s=size, color="white", edgecolor="black", lw=0.4, clip_on=False)
    ax.scatter(best_x, best_y, s=220, marker="*", color=RED, edgecolor="white", clip_on=False, zorder=5)
    return ax


@legible
def plot_mixture(
    analysis: Analysis, parts: Sequence[str] = (), ax: "Axes | None" = None, *, through: Mapping[str, Any] | None = None
) -> "Axes":
    """Contours over the blends of three parts, with the runs projected on them.

    Parameters
    ----------
    parts
        Their names; by default the first three.
    """
    model = analysis._model
    numbers = [_number(analysis, name) for name in parts] or model.parts[:3]
    if not model.mixture or len(set(numbers) & set(model.parts)) != 3 or len(numbers) != 3:
        raise AnalysisError("this plot needs three parts of a mixture")
    ax, point = axes(ax, "", ""), model.code(through or analysis.optimum().settings)[0]
    middle, half = (each[numbers] for each in model.stretch)
    low, corners = middle - half, np.array([[0.5, 0.75**0.5], [0, 0], [1, 0]])
    room = max((middle + half * point[numbers] - low).sum(), 1e-9)
    grid = np.array([(one, other, 60 - one - other) for one in range(61) for other in range(61 - one)]) / 60
    points = np.tile(point, (len(grid), 1))
    points[:, numbers] = (low + room * grid - middle) / half
    inside = points[:, numbers].max(axis=1) <= 1 + 1e-9

    def placed(coded: Floats) -> tuple[Floats, Floats]:
        above = (half * (coded[:, numbers] + 1)).clip(0)
        above = above[above.sum(axis=1) > 1e-9]
        across, up = (above / above.sum(axis=1, keepdims=True) @ corners).T
        return across, up

    if np.linalg.matrix_rank(grid[inside]) == 3:
        filled = ax.tricontourf(
            *placed(points[inside]), analysis._surface.at(points[inside]), levels=12, cmap="cividis"
        )
        ax.figure.colorbar(filled, ax=ax, label=literal(analysis.response), shrink=0.8)
    ax.fill(*corners.T, fill=False, edgecolor=GREY, lw=0.8)
    for corner, number, share in zip(corners, numbers, low + room, strict=True):
        label = literal(f"{analysis.factors[number].name} = {share * model.mixture.total:.3g}")
        ax.annotate(label, corner, (0, 12 if corner[1] else -20), textcoords="offset points", ha="center", size=10)
    ax.scatter(*placed(analysis._regression.coded), s=14, color="white", edgecolor="black", lw=0.4, zorder=4)
    ax.scatter(*placed(point[None]), s=220, marker="*", color=RED, edgecolor="white", zorder=5)
    ax.set(aspect="equal", xlim=(-0.12, 1.12), ylim=(-0.12, 0.98))
    ax.set_axis_off()
    return ax
