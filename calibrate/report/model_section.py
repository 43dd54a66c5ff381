"""The parts of a report that are about the fitted model. Studies and analysed tables share them."""

import itertools
import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import analysis
from analysis import Analysis, Check, Optimum
from analysis.checking.notes import POOR_PREDICTION
from analysis.outline import offer_of, outline_of
from calibrate.report.page import Page, joined, shown, span
from calibrate.report.study_plots import plot_four
from designs.factors import is_categorical

_MOST_LISTED = 10


def range_words(fitted: Analysis, maximise: bool, region: str = "box") -> pd.Series:
    ranges = fitted.optimum_ranges(maximise=maximise, region=region)
    texts = []
    for row in ranges.itertuples():
        numbers = shown(row.low, 3) if row.low == row.high else span(row.low, row.high)
        texts.append(" or ".join(map(str, row.levels)) if row.levels else numbers)
    return pd.Series(texts, ranges.index)


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    names = {"low": "95% from", "high": "to", "ss": "SS", "ms": "MS", "f": "F", "vif": "VIF"}
    return frame.rename(columns=lambda name: names.get(name, name.replace("cooks", "Cook's").replace("_", " ")))


def _strongest_pairs(fitted: Analysis) -> list[tuple[str, str]]:
    """The pairs of factors that interact in the model, the strongest first."""
    model = outline_of(fitted).fit.model
    strength = {effect: 0.0 for effect in model.effects if len(effect) == len(set(effect)) == 2}
    for term, size in zip(model.terms, fitted.coefficients["coefficient"].abs(), strict=True):
        if term.factors in strength:
            strength[term.factors] = max(strength[term.factors], size)
    ranked = sorted(strength, key=lambda pair: -strength[pair])
    return [(fitted.factors[one].name, fitted.factors[other].name) for one, other in ranked]


def _add_panels(page: Page, name: str, items: list[Any], across: int, size: tuple[float, float], **grid: Any) -> None:
    def draw_all(axes: Any) -> None:
        for ax, item in itertools.zip_longest(axes, items):
            if item is None:
                ax.remove()
                continue
            item(ax)
            if grid.get("sharey") and not ax.get_subplotspec().is_first_col():
                ax.set_ylabel("")

    if items:
        columns, rows = min(across, len(items)), math.ceil(len(items) / across)
        page.figure(name, draw_all, (max(4.5, size[0] * columns), size[1] * rows), nrows=rows, ncols=columns, **grid)


def _add_figures(page: Page, fitted: Analysis, optimum: Optimum) -> None:
    fit = outline_of(fitted).fit
    if fit.df:
        page.figure("residuals", lambda axes: plot_four(fitted, axes), (9, 6.4), nrows=2, ncols=2)
        page.figure("predicted", lambda ax: analysis.plot_predicted(fitted, ax), (4.5, 3.6))
    if fit.lenth:
        page.figure("half_normal", lambda ax: analysis.plot_half_normal(fitted, ax), (6, 4))
    if bars := min(15, np.sum(fit.model.constant == 0)):
        page.figure("effects", lambda ax: analysis.plot_effects(fitted, ax), (8, 1.6 + 0.22 * bars))
    names = [factor.name for factor in fitted.factors]
    parts = [names[at] for at in fit.model.parts]
    pairs = [
        pair[::-1] if pair[1] in parts else pair for pair in _strongest_pairs(fitted) if not set(pair) <= set(parts)
    ]
    effects = [partial(analysis.plot_main_effect, fitted, name) for name in names]
    _add_panels(page, "main_effects", effects, 4, (2.3, 2.4), sharey=True)
    interactions = [partial(analysis.plot_interaction, fitted, *pair) for pair in pairs[:3]]
    _add_panels(page, "interactions", interactions, 3, (3.1, 3), sharey=True)
    ranked = fitted.importance["swing"].sort_values(ascending=False, kind="stable").index
    numeric = [name for name in ranked if not is_categorical(fitted.factors[names.index(name)]) and name not in parts]
    numeric = [name for name in numeric if name in optimum.settings]
    planes = [numeric[at : at + 2] for at in (0, 2) if at + 1 < len(numeric)]
    if len(numeric) == 3:
        planes.append(numeric[::2])
    through = optimum.settings
    if len(parts) > 2:
        corners = sorted([name for name in ranked if name in parts][:3], key=names.index)
        page.figure("mixture", lambda ax: analysis.plot_mixture(fitted, corners, ax, through=through), (6, 4.4))
    contours = [partial(analysis.plot_contour, fitted, x, y, through=through) for x, y in planes]
    _add_panels(page, "contours", contours, 2, (4.6, 3.7))


class ModelSection(NamedTuple):
    """What the page's text needs."""

    headline: str
    rows: str  # what the fitted rows are
    checks: list[Check]
    cautions: list[str]
    cannot_predict: bool
    notes: list[str]
    matter: str
    undecided: str
    unusual: pd.DataFrame
    summary: Any  # as in summary.json


def add_model(
    page: Page, fitted: Analysis, maximise: bool, optimum: Optimum | None = None, rows: str = "runs"
) -> ModelSection:
    """Add the model's figures and tables to the page."""
    outline = outline_of(fitted, rows)
    _add_figures(page, fitted, optimum or fitted.optimum(maximise=maximise))
    for name in ("coefficients", "natural_coefficients", "anova", "importance", "residuals"):
        table = getattr(fitted, name)
        page.table(name, table, _labelled(table))
    if fitted.effects is not None:
        page.table("two_level_effects", fitted.effects)
    if outline.fit.model.is_plain_quadratic:
        page.table("ridge", fitted.ridge(maximise=maximise))
    residuals, matters = fitted.residuals, fitted.importance["matters"]
    unusual = residuals[(residuals["studentised"].abs() > 3) | (residuals["cooks_distance"] > 1)]
    return ModelSection(
        headline=outline.headline,
        rows=rows,
        checks=fitted.checks,
        cautions=outline.cautions,
        cannot_predict=outline.fit.predicted_r2 < POOR_PREDICTION,
        notes=[*outline.remarks, *offer_of(fitted)],
        matter=joined(matters.index[matters]),
        undecided=joined(matters.index[~matters]),
        unusual=_labelled(unusual.nlargest(_MOST_LISTED, "cooks_distance")),
        summary=fitted.to_dict(),
    )
