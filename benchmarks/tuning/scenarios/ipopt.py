"""Ipopt, as CasADi ships it, on small non-convex problems: iterations, and ten times the cut-off for a failure."""

import functools
from typing import Any

import casadi
import numpy as np
from space import Scenario, Settings, categorical, integer, numbered, real, switch

CUT_OFF = 80

MONOTONE, ADAPTIVE = {"mu_strategy": ["monotone"]}, {"mu_strategy": ["adaptive"]}
QUALITY = {"mu_oracle": ["quality-function"]}
NORMS = ["1-norm", "2-norm-squared", "max-norm", "2-norm"]
# The tolerances are not tuned: every setting has to reach the same accuracy.
PARAMETERS = [
    categorical("mu_strategy", ["monotone", "adaptive"], "monotone"),
    real("mu_init", 1e-4, 100, 0.1, log=True, when=MONOTONE),
    real("mu_linear_decrease_factor", 0.01, 0.9, 0.2, when=MONOTONE),
    real("mu_superlinear_decrease_power", 1.05, 1.95, 1.5, when=MONOTONE),
    real("barrier_tol_factor", 0.5, 1000, 10, log=True, when=MONOTONE),
    switch("mu_allow_fast_monotone_decrease", "yes", when=MONOTONE),
    categorical("mu_oracle", ["probing", "loqo", "quality-function"], "quality-function", when=ADAPTIVE),
    categorical(
        "adaptive_mu_globalization",
        ["kkt-error", "obj-constr-filter", "never-monotone-mode"],
        "obj-constr-filter",
        when=ADAPTIVE,
    ),
    real("mu_max_fact", 1, 1e5, 1000, log=True, when=ADAPTIVE),
    categorical("quality_function_norm_type", NORMS, "2-norm-squared", when=QUALITY),
    categorical("quality_function_centrality", ["none", "log", "reciprocal", "cubed-reciprocal"], "none", when=QUALITY),
    real("sigma_max", 1, 1000, 100, log=True, when=QUALITY),
    real("tau_min", 0.5, 0.9999, 0.99),
    real("bound_push", 1e-4, 1, 0.01, log=True),
    real("bound_frac", 1e-4, 0.5, 0.01, log=True),
    real("slack_bound_push", 1e-4, 10, 0.01, log=True),
    categorical("bound_mult_init_method", ["constant", "mu-based"], "constant"),
    real("bound_mult_init_val", 0.001, 1000, 1, log=True, when={"bound_mult_init_method": ["constant"]}),
    real("constr_mult_init_max", 0.01, 1e5, 1000, log=True),
    switch("least_square_init_primal", "no"),
    switch("least_square_init_duals", "no"),
    categorical("nlp_scaling_method", ["none", "gradient-based"], "gradient-based"),
    real("nlp_scaling_max_gradient", 1, 1e4, 100, log=True, when={"nlp_scaling_method": ["gradient-based"]}),
    categorical(
        "alpha_for_y",
        ["primal", "bound-mult", "min", "max", "full", "min-dual-infeas", "safer-min-dual-infeas"],
        "primal",
    ),
    switch("accept_every_trial_step", "no"),
    integer("max_soc", 0, 8, 4, when={"accept_every_trial_step": ["no"]}),
    real("alpha_red_factor", 0.1, 0.9, 0.5, when={"accept_every_trial_step": ["no"]}),
    integer("watchdog_shortened_iter_trigger", 1, 20, 10, when={"accept_every_trial_step": ["no"]}),
    real("first_hessian_perturbation", 1e-6, 10, 1e-4, log=True),
    real("perturb_inc_fact", 1.5, 30, 8, log=True),
    real("perturb_dec_fact", 0.05, 0.9, 0.333333),
]
FIXED = {"max_iter": CUT_OFF, "acceptable_iter": 0, "print_level": 0, "sb": "yes"}


def _packing(random: np.random.Generator) -> tuple[Any, Any, Any, dict[str, Any]]:
    """Grow circles of unequal size within the unit square."""
    count = 5
    sizes, centres, scale = random.uniform(0.5, 1, count), casadi.SX.sym("centres", 2, count), casadi.SX.sym("scale")
    gaps = [
        casadi.sumsqr(centres[:, a] - centres[:, b]) - (scale * (sizes[a] + sizes[b])) ** 2
        for a in range(count)
        for b in range(a)
    ]
    limits = {"x0": [*random.random(2 * count), 0.1], "lbx": 0, "ubx": 1, "lbg": 0}
    return casadi.vertcat(casadi.vec(centres), scale), -scale, casadi.vertcat(*gaps), limits


def _oscillator(random: np.random.Generator) -> tuple[Any, Any, Any, dict[str, Any]]:
    """Bring a Van der Pol oscillator to rest with a bounded force."""
    steps, step, damping = 8, 0.4, random.uniform(0.5, 2)
    path = casadi.SX.sym("path", 3, steps)  # position, speed and force
    position, speed, defects = *random.uniform(-2, 2, 2), []
    for at in range(steps):
        new_position, new_speed, force = casadi.vertsplit(path[:, at])
        acceleration = damping * (1 - new_position**2) * new_speed - new_position + force
        defects += [new_position - position - step * new_speed, new_speed - speed - step * acceleration]
        position, speed = new_position, new_speed
    reach = np.tile([5, 5, random.uniform(0.3, 1)], steps)
    limits = {"x0": random.uniform(-1, 1, 3 * steps), "lbx": -reach, "ubx": reach, "lbg": 0, "ubg": 0}
    return casadi.vec(path), casadi.sumsqr(path), casadi.vertcat(*defects), limits


def _quadratic(random: np.random.Generator) -> tuple[Any, Any, Any, dict[str, Any]]:
    """An indefinite quadratic over a box, a ball and three half-spaces."""
    size = 10
    x = casadi.SX.sym("x", size)
    cost = casadi.bilin(random.normal(size=(size, size)), x, x) + casadi.dot(random.normal(size=size), x)
    constraints = casadi.vertcat(casadi.sumsqr(x) - size / 2, casadi.mtimes(random.normal(size=(3, size)), x) - 1)
    return x, 10 * cost, constraints, {"x0": random.uniform(-1, 1, size), "lbx": -1, "ubx": 1, "ubg": 0}


@functools.cache
def _problem(number: int) -> tuple[casadi.Function, dict[str, casadi.Function], dict[str, Any]]:
    """With its derivatives, which would otherwise take longer to build than the problem takes to solve."""
    x, cost, constraints, limits = (_packing, _oscillator, _quadratic)[number % 3](np.random.default_rng(number))
    problem = casadi.Function("problem", [x, casadi.SX(0, 1)], [cost, constraints], ["x", "p"], ["f", "g"])
    solver = casadi.nlpsol("solver", "ipopt", problem)
    names = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
    return problem, {option: solver.get_function(name) for option, name in names.items()}, limits


def ipopt(settings: Settings, instance: str, seed: int) -> float:
    problem, derivatives, limits = _problem(int(instance))
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
    solver = casadi.nlpsol("solver", "ipopt", problem, derivatives | quiet | {"ipopt": settings | FIXED})
    solver(**limits)
    outcome = solver.stats()
    return float(outcome["iter_count"] if outcome["return_status"] == "Solve_Succeeded" else 10 * CUT_OFF)


IPOPT = Scenario(ipopt, PARAMETERS, numbered(0, 15), numbered(1000, 210), budget=700, deterministic=True)
