"""Fit a factor on its other scale, plain or logarithmic, to see which one the runs bear out."""

import dataclasses
from typing import NamedTuple

import numpy as np

from analysis.fitting.regression import Regression
from analysis.roles.scales import CLEAR, is_planned
from designs.factors import Factor
from designs.model import Model

_LEAST_RATIO = 4  # between a factor's ends: over a narrower range the two scales hardly differ
_MOST_RATIO = 200  # over a wider one, a plain scale would crowd half of a log scale's runs into one point


class Rescaled(NamedTuple):
    fit: Regression
    evidence: float  # the log-likelihood ratio for this scale


def rescaled(fit: Regression, at: int) -> Rescaled | None:
    """None if the user or a plan gave the factor's scale, or its levels show one."""
    runs, factor = fit.runs, fit.runs.factors[at]
    if not isinstance(factor, Factor) or factor.name not in runs.open_scales or runs.mixture or not fit.df:
        return None
    if not 0 < _LEAST_RATIO * factor.low <= factor.high or is_planned(np.unique(runs.frame[factor.name].dropna())):
        return None
    if factor.log and factor.high > _MOST_RATIO * factor.low:
        return None
    factors = (*runs.factors[:at], dataclasses.replace(factor, log=not factor.log), *runs.factors[at + 1 :])
    model = Model.of(factors, fit.model.effects, None, runs.conditions)
    other = fit.recoded(dataclasses.replace(runs, factors=factors), model)
    floor = 1e-20 * fit.total_ss  # of an exact fit
    return Rescaled(other, fit.df / 2 * float(np.log((fit.residual_ss + floor) / (other.residual_ss + floor))))


def best_scales(fit: Regression) -> Regression:
    """The spacing of the levels has chosen each scale. A fit that is clearly better overrules it."""
    for at in range(len(fit.runs.factors)):
        if (other := rescaled(fit, at)) and other.evidence > CLEAR:
            fit = other.fit
    return fit
