"""The best settings on a fitted surface, as a Pyomo model."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from analysis.descent import descend, random_points
from analysis.errors import AnalysisError
from analysis.model import Model
from designs.factors import AnyFactor, Choice, Floats, is_categorical, level_count


@dataclass(frozen=True)
class Optimum:
    """Settings with the surface's prediction for them.

    ``interval`` is the 95% prediction interval of one new run. ``extrapolated`` says that the point
    lies further from the centre than any run, or outside the values that a factor was run at.
    """

    settings: dict[str, Any]
    coded: dict[str, float]
    predicted: float
    interval: tuple[float, float]
    extrapolated: bool


class Surface(NamedTuple):
    model: Model
    coefficients: Floats


def _expression(surface: Surface, variables: list[Any]) -> Any:
    """The surface less its constant, scaled to about 1 for Ipopt's tolerances."""
    pairs = zip(surface.model.terms[1:], surface.coefficients[1:] / _size(surface), strict=True)
    return sum(float(weight) * np.prod([variables[at] for at in term.variables]) for term, weight in pairs)


def _size(surface: Surface) -> float:
    return float(abs(surface.coefficients[1:]).max(initial=0)) or 1.0


def build_model(surface: Surface, radius: float | None, cap: tuple[Surface, float] | None) -> Any:
    """Minimise the surface in the box, and within ``radius`` of its centre, with another surface under a cap.

    A real factor's variable is in coded units, an integer factor's in natural ones, and a category
    has a binary variable for each level.
    """
    import pyomo.environ as pyo  # slow to import, and not needed for a fit

    problem = pyo.ConcreteModel()
    factors = surface.model.factors
    slots = [(at, level) for at, each in enumerate(factors) for level in range(_width(each))]
    problem.x, problem.rules = pyo.Var(slots), pyo.ConstraintList()
    variables, numeric = [], []
    for at, factor in enumerate(factors):
        own = [problem.x[at, level] for level in range(_width(factor))]
        if is_categorical(factor):
            for binary in own:
                binary.domain = pyo.Binary
            problem.rules.add(sum(own) == 1)
            variables += [binary - own[-1] for binary in own[:-1]]
            continue
        if isinstance(factor, Choice):
            own[0].domain, own[0].bounds = pyo.Integers, (0, len(factor.levels) - 1)
            coded = 2 * own[0] / (len(factor.levels) - 1) - 1
        elif factor.integer:
            own[0].domain, own[0].bounds = pyo.Integers, (factor.low, factor.high)
            coded = ((pyo.log(own[0]) if factor.log else own[0]) - factor.scale[0]) / factor.scale[1]
        else:
            own[0].bounds, coded = (-1, 1), own[0]
        variables.append(coded)
        numeric.append(coded)
    distance = sum(coded**2 for coded in numeric)
    # The tiny pull settles a factor with no effect at its centre, and keeps its variable in the model.
    problem.objective = pyo.Objective(expr=_expression(surface, variables) + 1e-12 * distance)
    if radius is not None and numeric:
        problem.rules.add(distance <= radius**2)
    if cap is not None:
        problem.rules.add(_expression(cap[0], variables) <= (cap[1] - cap[0].coefficients[0]) / _size(cap[0]))
    for variable in problem.x.values():
        variable.set_value(variable.lb)
    return problem


def _width(factor: AnyFactor) -> int:
    return int(level_count(factor)) if is_categorical(factor) else 1


def _slot_values(factor: AnyFactor, coded: float) -> list[float]:
    if isinstance(factor, Choice):
        return (
            [(coded + 1) / 2 * (len(factor.levels) - 1)] if factor.ordered else list(np.eye(_width(factor))[int(coded)])
        )
    return [float(factor.decode(coded)) if factor.integer else coded]


def solution_of(problem: Any, factors: tuple[AnyFactor, ...]) -> Floats:
    """The coded point that a solved model holds."""
    point = []
    for at, factor in enumerate(factors):
        values = [problem.x[at, level].value for level in range(_width(factor))]
        if isinstance(factor, Choice):
            point.append(
                float(factor.code(factor.levels[round(values[0]) if factor.ordered else int(np.argmax(values))]))
            )
        elif factor.integer:
            point.append(float(factor.code(round(values[0]))))
        else:  # an interior-point method ends just short of a bound
            point.append(np.sign(values[0]) if abs(values[0]) > 1 - 1e-7 else values[0])
    return np.array(point)


def _executable(solver: str) -> str:
    found = shutil.which(solver) or shutil.which(solver, path=Path.home() / ".idaes" / "bin")
    if not found:
        raise AnalysisError(f"no program {solver!r} was found on PATH or in ~/.idaes/bin; leave the solver out")
    return found


def minimise(surface: Surface, radius: float | None, cap: tuple[Surface, float] | None, solver: str | None) -> Floats:
    import pyomo.environ as pyo

    from analysis.ipopt import SOLVER_NAME

    model, problem = surface.model, build_model(surface, radius, cap)
    # A quick descent from very many points finds the valleys. Ipopt starts in the deepest, and elsewhere.
    points, values = descend(
        model, surface.coefficients[None], random_points(model, 400, np.random.default_rng(0)), radius
    )
    hints = []
    for point in points[0, np.unique((values[0] / _size(surface)).round(3), return_index=True)[1][:4]]:
        slots = [value for factor, x in zip(model.factors, point, strict=True) for value in _slot_values(factor, x)]
        hints.append(pyo.ComponentMap(zip(problem.x.values(), slots, strict=True)))
    ipopt = pyo.SolverFactory(SOLVER_NAME, executable=solver and _executable(solver))
    results = ipopt.solve(problem, hints=hints, starts=12)
    if not pyo.check_optimal_termination(results):
        outcome = results.solver.termination_condition
        raise AnalysisError(f"no settings were found within the region and the cap ({outcome}): loosen them")
    return solution_of(problem, model.factors)
