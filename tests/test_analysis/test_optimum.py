"""Ipopt's optimum against independent ones: every face of the box, enumeration and SCIP."""

import itertools
import math
import os
import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import analysis
from analysis.fitting.surface import Surface
from analysis.optimum.best import minimise
from designs import Choice, Factor, make_design
from designs.model import Model


def random_surface(factors, seed, curvature=1.0):
    model = Model.full(factors)
    weights = [curvature if len(term.variables) == 2 else 1 for term in model.terms]
    return Surface(model, np.random.default_rng(seed).normal(size=len(weights)) * weights)


def height(surface, point):
    return (surface.model.matrix(np.array([point], float)) @ surface.coefficients)[0]


def lowest_on_any_face(surface):
    linear, square = surface.model.quadratic(surface.coefficients)
    best = np.inf
    for face in itertools.product((-1.0, 0.0, 1.0), repeat=len(linear)):
        point, free = np.array(face), np.array(face) == 0
        point[free] = np.linalg.solve(2 * square[np.ix_(free, free)], -(linear + 2 * square @ point)[free])
        if abs(point).max() <= 1:
            best = min(best, surface.coefficients[0] + linear @ point + point @ square @ point)
    return best


def exact(factors, formula):
    table = make_design(factors).natural
    return analysis.analyze(table.assign(y=formula(table)), "y", factors)


@pytest.mark.parametrize("seed", range(20))
def test_the_box_minimum_is_the_lowest_point_of_any_face(seed):
    surface = random_surface([Factor(f"x{at}", -1, 1) for at in range(7)], seed)
    assert height(surface, minimise(surface, None, None, None)) == pytest.approx(lowest_on_any_face(surface))


@pytest.mark.parametrize("seed", range(10))
def test_integer_ordered_and_categorical_factors_against_enumeration(seed):
    factors = [
        Factor("a", 1, 6, integer=True),
        Factor("b", 1, 40, integer=True, log=True),
        Choice("c", ["x", "y", "z"]),
        Choice("d", ["low", "mid", "high"], ordered=True),
    ]
    surface = random_surface(factors, seed)
    values = [range(1, 7), range(1, 41), factors[2].levels, factors[3].levels]
    grid = itertools.product(*(each.code(list(levels)) for each, levels in zip(factors, values, strict=True)))
    best = (surface.model.matrix(np.array(list(grid))) @ surface.coefficients).min()
    assert height(surface, minimise(surface, None, None, None)) == pytest.approx(best)


@pytest.mark.skipif("scip_direct" not in pyo.SolverFactory, reason="this Pyomo is too old to drive SCIP")
@pytest.mark.parametrize("seed", range(8))
def test_ball_cap_and_integers_against_scip(seed):
    factors = [Factor("n", 30, 50, integer=True), Factor("g", 5, 15, integer=True)]
    factors += [Factor(name, 0, 1) for name in "abc"]
    surface, effort = random_surface(factors, seed), random_surface(factors, seed + 100, curvature=0.05)
    radius, cap = (3**0.5 if seed % 2 else None), (effort, effort.coefficients[0] - 0.5)
    problem = pyo.ConcreteModel()
    problem.whole = pyo.Var([0, 1], domain=pyo.Integers, bounds=lambda _, at: (factors[at].low, factors[at].high))
    problem.real = pyo.Var(range(3), bounds=(-1, 1))
    x = [(problem.whole[0] - 40) / 10, (problem.whole[1] - 10) / 5, *problem.real.values()]

    def written(of):
        terms = zip(of.model.terms, of.coefficients.tolist(), strict=True)
        return sum(weight * math.prod(x[at] for at in term.variables) for term, weight in terms)

    problem.objective, problem.cap = (
        pyo.Objective(expr=written(surface)),
        pyo.Constraint(expr=written(effort) <= cap[1]),
    )
    if radius:
        problem.ball = pyo.Constraint(expr=sum(each**2 for each in x) <= radius**2)
    assert pyo.check_optimal_termination(pyo.SolverFactory("scip_direct").solve(problem))
    found = minimise(surface, radius, cap, None)
    assert height(effort, found) <= cap[1] + 1e-6
    assert np.linalg.norm(found) <= (radius or np.inf) + 1e-6
    assert height(surface, found) == pytest.approx(pyo.value(problem.objective), abs=1e-4)


def test_a_maximised_sum_of_squares_is_at_a_corner():
    found = exact([Factor(name, -2, 2) for name in "abc"], lambda t: t.a**2 + t.b**2 + t.c**2)
    best = found.optimum(maximise=True)
    assert [abs(value) for value in best.settings.values()] == [2, 2, 2]
    assert best.predicted == pytest.approx(12)
    assert best.extrapolated
    assert not found.optimum(maximise=True, region="ball").extrapolated


def test_the_best_integer_point_is_not_the_rounded_one():
    factors = [Factor(name, 0, 10, integer=True) for name in "ab"]
    # The real minimum, (4.4, 2.4), lies in a narrow valley that passes close to (5, 4) but not to (4, 2).
    found = exact(factors, lambda t: 50 * (t.b - 2.4 - 8 / 3 * (t.a - 4.4)) ** 2 + (t.a - 4.4) ** 2)
    assert found.optimum().settings == {"a": 5, "b": 4}


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_size_of_the_response_does_not_matter(scale):
    found = exact([Factor("a", 0, 1), Factor("b", 0, 1)], lambda t: scale * ((t.a - 0.3) ** 2 + (t.b - 0.6) ** 2))
    assert found.optimum().settings == pytest.approx({"a": 0.3, "b": 0.6})


def test_a_cap_that_nothing_meets_is_refused():
    factors = [Factor("a", 0, 1), Factor("b", 0, 1)]
    with pytest.raises(analysis.AnalysisError, match="cap"):
        exact(factors, lambda t: t.a - t.b).optimum(cap=(exact(factors, lambda t: 5 + t.a), 1))


STAND_IN = """
import sys, casadi
if "-v" in sys.argv or "--version" in sys.argv:
    sys.exit(print("Ipopt 3.14.0, ASL(20190605)"))
nl = casadi.NlpBuilder()
nl.import_nl(sys.argv[1])
ipopt = casadi.nlpsol("ipopt", "ipopt", {"x": casadi.vertcat(*nl.x), "f": nl.f})
x = ipopt(x0=nl.x_init, lbx=nl.x_lb, ubx=nl.x_ub)["x"].full().ravel()
with open(sys.argv[1][:-3] + ".sol", "w") as file:
    print("Solved\\n\\nOptions", 3, 1, 1, 0, 0, 0, len(x), len(x), *x, "objno 0 0", sep="\\n", file=file)
"""


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script with a #! line")
def test_an_ipopt_program_on_the_path(tmp_path, monkeypatch):
    """No wheel ships the program, so a stand-in speaks its protocol."""
    found = analysis.analyze(pd.DataFrame({"a": range(6), "y": [9, 4, 1.1, 0, 1, 4]}), "y")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(analysis.AnalysisError, match="no program 'ipopt'"):
        found.optimum(solver="ipopt")
    (tmp_path / "ipopt").write_text(f"#!{sys.executable}{STAND_IN}")
    (tmp_path / "ipopt").chmod(0o755)
    assert found.optimum(solver="ipopt").settings == pytest.approx(found.optimum().settings, rel=1e-5)


def valley():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(-2, 2))
    model.cost = pyo.Objective(expr=100 * (model.y - model.x**2) ** 2 + (1 - model.x) ** 2)
    return model


def test_the_solver_takes_pyomos_usual_arguments_and_reports_ipopts_status(capfd):
    import analysis.ipopt

    solver, model = pyo.SolverFactory(analysis.ipopt.SOLVER_NAME), valley()
    stopped = solver.solve(valley(), options={"max_iter": 1})
    assert stopped.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "EXIT" not in capfd.readouterr().out
    solver.options["tol"] = 1e-9
    results = solver.solve(model, tee=True, starts=1, load_solutions=False)
    assert (pyo.check_optimal_termination(results), model.x.value) == (True, None)
    assert "EXIT: Optimal Solution Found" in capfd.readouterr().out
    model.solutions.load_from(results)
    assert (model.x.value, model.y.value) == pytest.approx((1, 1), abs=1e-5)
    with pytest.raises(analysis.AnalysisError, match="no_such_option"):
        solver.solve(model, options={"no_such_option": 1})
