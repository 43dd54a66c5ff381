"""Modular CMA-ES (modcma) on the 24 BBOB functions (ioh): log10 of the error after a fixed number of evaluations."""

import functools
import math
from typing import Any

import ioh
from modcma import c_maes
from space import Scenario, Settings, categorical, integer, real, switch

DIMENSIONS, EVALUATIONS, PRECISION = 5, 800, 1e-8

OWN_RATES = {"learning_rates": ["given"]}
# The step-size rule PSR and the bound correction COTN are left out: their runs do not repeat under the same seed.
PARAMETERS = [
    switch("elitist", "no"),
    switch("active", "no"),
    switch("orthogonal", "no"),
    switch("sequential_selection", "no"),
    switch("threshold_convergence", "no"),
    categorical("weights", ["DEFAULT", "EQUAL", "EXPONENTIAL"], "DEFAULT"),
    categorical("mirrored", ["NONE", "MIRRORED", "PAIRWISE"], "NONE"),
    categorical(
        "sample_transformation",
        ["GAUSSIAN", "SCALED_UNIFORM", "LAPLACE", "LOGISTIC", "CAUCHY", "DOUBLE_WEIBULL"],
        "GAUSSIAN",
    ),
    categorical("ssa", ["CSA", "TPA", "MSR", "XNES", "MXNES", "LPXNES"], "CSA"),
    categorical("matrix_adaptation", ["COVARIANCE", "NONE", "MATRIX", "SEPARABLE", "CHOLESKY"], "COVARIANCE"),
    categorical("bound_correction", ["NONE", "MIRROR", "UNIFORM_RESAMPLE", "SATURATE", "TOROIDAL"], "NONE"),
    categorical("restart_strategy", ["NONE", "RESTART", "IPOP", "BIPOP"], "NONE"),
    categorical("center_placement", ["X0", "UNIFORM"], "X0", when={"restart_strategy": ["RESTART", "IPOP", "BIPOP"]}),
    integer("lambda0", 4, 60, 8, log=True),
    real("parent_share", 0.1, 0.5, 0.5),
    real("sigma0", 0.1, 5, 2, log=True),
    # By default the rates follow from the population's size. The defaults below are their values at its default.
    categorical("learning_rates", ["derived", "given"], "derived"),
    real("cs", 0.05, 1, 0.365, log=True, when=OWN_RATES),
    real(
        "cc", 0.05, 1, 0.45, log=True, when=OWN_RATES | {"matrix_adaptation": ["COVARIANCE", "SEPARABLE", "CHOLESKY"]}
    ),
    real(
        "c1",
        0.005,
        0.4,
        0.047,
        log=True,
        when=OWN_RATES | {"matrix_adaptation": ["COVARIANCE", "MATRIX", "SEPARABLE", "CHOLESKY"]},
    ),
    real(
        "cmu",
        0.005,
        0.5,
        0.038,
        log=True,
        when=OWN_RATES | {"matrix_adaptation": ["COVARIANCE", "MATRIX", "SEPARABLE", "CHOLESKY"]},
    ),
]
FORBIDDEN = [
    {"mirrored": "PAIRWISE", "sequential_selection": "yes"},  # a generation that is cut short has no whole pairs
    # With these, modcma 1.2 gives different results for the same seed.
    {"active": "yes", "sequential_selection": "yes"},
    {"ssa": "XNES", "sequential_selection": "yes"},
]


@functools.cache
def _problem(instance: str) -> Any:
    function, variant = map(int, instance.split("-"))
    return ioh.get_problem(function, variant, DIMENSIONS)


def cma(settings: Settings, instance: str, seed: int) -> float:
    options = {name: {"yes": True, "no": False}.get(value, value) for name, value in settings.items()}
    del options["learning_rates"]
    options["mu0"] = max(1, int(options.pop("parent_share") * options["lambda0"]))
    problem = _problem(instance)
    problem.reset()
    optimum = problem.optimum.y
    c_maes.utils.set_seed(seed % 2**31)
    c_maes.ModularCMAES(
        c_maes.settings_from_dict(DIMENSIONS, budget=EVALUATIONS, target=optimum + PRECISION, **options)
    ).run(problem)
    return math.log10(max(problem.state.current_best.y - optimum, PRECISION))


def _instances(variants: range) -> list[str]:
    return [f"{function}-{variant}" for variant in variants for function in range(1, 25)]


CMA = Scenario(cma, PARAMETERS, _instances(range(1, 2)), _instances(range(2, 17)), 800, FORBIDDEN, scoring_runs=360)
