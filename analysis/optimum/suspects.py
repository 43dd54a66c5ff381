"""A fit that is too good, or that promises too much, casts doubt on a role that was only inferred."""

import numpy as np

from analysis.fitting.regression import HIGH_VIF, Regression
from analysis.optimum.descent import descend, random_points
from analysis.roles.schema import FACTOR, MEASUREMENT, Role

_PERFECT = 1e-4  # of the variation within blocks: what rounding leaves, and noise seldom
_STARTS = 100


def _promises_too_much(fit: Regression) -> bool:
    """Whether an optimum is further beyond the runs than they are from each other."""
    starts = random_points(fit.model, _STARTS, np.random.default_rng(0))
    lowest, highest = descend(fit.model, np.outer([1, -1], fit.coefficients), starts)[1].min(axis=1) * [1, -1]
    return bool(max(fit.values.min() - lowest, highest - fit.values.max()) > np.ptp(fit.values))


def suspects_in(fit: Regression) -> list[Role]:
    inferred = [each for each in fit.runs.roles if each.role == FACTOR and each.support is not None]
    if not inferred or len(fit.model.factors) < 2 or fit.model.mixture:
        return []
    suspects, reason = [], ""
    if fit.df > 2 and fit.residual_ss < _PERFECT * np.sum(fit.blocks.within(fit.values) ** 2):
        suspects, reason = [each for each in inferred if each.looks_measured], "with it the fit is perfect"
    if not suspects and _promises_too_much(fit):
        vifs = fit.coefficient_table(natural=False)["vif"]
        terms = [term for term, vif in zip(fit.model.terms, vifs, strict=True) if vif > HIGH_VIF]
        tangled = {fit.model.factors[at].name for term in terms for at in term.factors}
        suspects = [each for each in inferred if each.column in tangled and each.looks_measured]
        reason = "it moves with other settings, and with it the optimum is far beyond every run"
    return [each._replace(reason=reason, sure=False, alternative=MEASUREMENT) for each in suspects]
