"""A fit's assumptions, each with its test and what that means in plain words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.checking import diagnostics
from analysis.checking.variance import curvature, lack_of_fit
from analysis.fitting.regression import Regression

ALPHA = 0.05
_ROBUST = "The robust standard errors in use allow for it."


@dataclass(frozen=True)
class Check:
    """One assumption. ``passed`` is None where the runs cannot test it."""

    name: str
    passed: bool | None
    p: float | None
    sentence: str


# The test's name, what passing and failing mean, and the remedy.
_WORDS = {
    "normality": (
        "Shapiro-Wilk",
        "The residuals look normally distributed",
        "The residuals are not normally distributed, so p-values and intervals are only approximate",
        "Try --transform box-cox or --transform log.",
    ),
    "equal variance": (
        "Breusch-Pagan",
        "The scatter is about the same at low and high fitted values",
        "The scatter changes with the fitted value, so the standard errors may mislead",
        "Try --transform box-cox, or --robust for standard errors that allow for it.",
    ),
    "independence": (
        "Durbin-Watson",
        "The residuals show no pattern in run order",
        "Neighbouring residuals in run order are related, so something may have drifted",
        "If the rows are in run order, group them with --block, or repeat the runs in a random order.",
    ),
    "lack of fit": (
        "F test",
        "The model misses by no more than repeated runs differ",
        "The model misses by more than repeated runs differ, so its optimum may be off",
        "Try --transform box-cox or narrower ranges, and rely on confirmation runs.",
    ),
    "curvature": (
        "F test",
        "The centre points lie on the plane of the corners",
        "The centre points lie off the plane of the corners, so the best settings may be inside the ranges",
        "Add the star points of a face-centred design, and fit a quadratic.",
    ),
}


def _check(name: str, p: float | None, why_untested: str, remedy: str | None = None) -> Check:
    test, good, bad, usual_remedy = _WORDS[name]
    if p is None:
        return Check(name, None, None, f"{name.capitalize()} cannot be tested: {why_untested}.")
    evidence = f"({test} p {'< 0.001' if p < 0.001 else f'= {p:.3f}'})"
    sentence = f"{good} {evidence}." if p >= ALPHA else f"{bad} {evidence}. {remedy or usual_remedy}"
    return Check(name, p >= ALPHA, p, sentence)


def statistics_of(fit: Regression) -> dict[str, Any]:
    errors, noisy = fit.errors, not fit.exact and fit.df > 1
    variance = fit.residual_ss / fit.df if fit.df else np.nan
    return {
        "residual_ss": fit.residual_ss,
        "residual_sd": variance**0.5,
        "r2": fit.r2,
        "adjusted_r2": 1 - variance * (len(errors) - 1) / fit.total_ss,
        "press": fit.press,
        "predicted_r2": fit.predicted_r2,
        "lack_of_fit": lack_of_fit(fit),
        "lack_of_fit_within_blocks": lack_of_fit(fit, within_blocks=True),
        "curvature": curvature(fit),
        "shapiro_wilk": diagnostics.shapiro_wilk(errors) if noisy else None,
        "durbin_watson": diagnostics.durbin_watson(errors, fit.basis, fit.blocks) if noisy else None,
        "breusch_pagan_fitted": diagnostics.breusch_pagan(errors, fit.values - errors) if noisy else None,
    }


def checks_of(fit: Regression, statistics: dict[str, Any]) -> list[Check]:
    def p(test: str, key: str = "p") -> Any:
        return (statistics[test] or {}).get(key)

    design = fit.runs.two_level
    why = "the model fits every run exactly" if fit.exact else "too few runs are left over"
    no_repeats = "it needs repeated runs that differ, and more settings than terms"
    tried = "A transform has not cured it: look for stray runs, or narrow the ranges."
    remedy = tried if fit.transform else None
    checks = [
        _check("normality", p("shapiro_wilk"), why, remedy),
        _check("equal variance", p("breusch_pagan_fitted"), why, _ROBUST if fit.robust else remedy),
        _check("independence", p("durbin_watson", "p_two_sided"), why),
        _check("lack of fit", p("lack_of_fit"), why if fit.exact else no_repeats, remedy),
    ]
    if design and not design.corners.all() and not fit.model.has_squares:
        checks.append(_check("curvature", p("curvature"), why))
    return checks
