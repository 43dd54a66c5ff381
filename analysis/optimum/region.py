"""The allowed settings as a Pyomo model, on which any fitted surface can be written."""

import math
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis.fitting.surface import Surface
from analysis.optimum.descent import random_points
from designs.factors import AnyFactor, Choice, Factor, Floats, is_categorical, level_count
from designs.limits import Limit, values_at
from designs.model import Model
from hfs_io.errors import AnalysisError

_SAMPLE = 3_000
_STRICTLY = 1e-5  # of a limit's spread: how far < stays from its bound


def _width(factor: AnyFactor) -> int:
    return int(level_count(factor)) if is_categorical(factor) else 1


def _grid(factor: Factor) -> tuple[float, float] | None:
    """If its variable is whole: the natural value at 0, and what each unit adds."""
    return (factor.low, factor.step) if factor.step else (0, 1) if factor.integer else None


def _slot_values(factor: AnyFactor, coded: float) -> list[float]:
    if isinstance(factor, Choice):
        count = len(factor.levels)
        return [(coded + 1) / 2 * (count - 1)] if factor.ordered else list(np.eye(count)[int(coded)])
    return [(float(factor.decode(coded)) - grid[0]) / grid[1] if (grid := _grid(factor)) else coded]


def _coded_value(factor: AnyFactor, slots: Sequence[float]) -> float:
    """The way back from `_slot_values`."""
    if isinstance(factor, Choice):
        return float(factor.code(factor.levels[round(slots[0]) if factor.ordered else int(np.argmax(slots))]))
    if grid := _grid(factor):
        return float(factor.code(grid[0] + grid[1] * round(slots[0])))
    # An interior-point method ends just short of a bound.
    return np.sign(slots[0]) if abs(slots[0]) > 1 - 1e-7 else slots[0]


def _executable(solver: str) -> str:
    found = shutil.which(solver) or shutil.which(solver, path=Path.home() / ".idaes" / "bin")
    if not found:
        raise AnalysisError(f"no program {solver!r} was found on PATH or in ~/.idaes/bin; leave the solver out")
    return found


class Region:
    """The box, within ``radius`` of its centre, and the blends of a mixture.

    A real factor's variable is in coded units, an integer factor's in natural ones, and a stepped one's counts
    its steps. A category has a binary variable for each level.
    """

    def __init__(self, model: Model, radius: float | None) -> None:
        import pyomo.core as pyo  # slow to import, and not needed for a fit

        self._pyo, self.model, self._radius, self.problem = pyo, model, radius, pyo.ConcreteModel()
        problem = self.problem
        problem.x = pyo.Var([(at, level) for at, each in enumerate(model.factors) for level in range(_width(each))])
        problem.more, problem.rules = pyo.VarList(), pyo.ConstraintList()
        self._variables: list[Any] = []
        self._coded: dict[int, Any] = {}
        self._starts: list[Callable[[Floats], float]] = []  # of the further variables, at a coded point
        self._breaches: list[tuple[Limit, Floats, Floats]] = []  # on the sample, with the limit's left side
        for at, factor in enumerate(model.factors):
            self._add(at, factor)
        for variable, owner in enumerate(model.owners):
            for _, parent, levels in model.conditions_on(owner):
                applies = sum(problem.x[parent, level] for level in levels)
                self._variables[variable] = self._variables[variable] * applies
        self._distance = sum(coded**2 for coded in self._coded.values())
        if radius is not None and self._coded:
            problem.rules.add(self._distance <= radius**2)
        if model.mixture:
            shares = [each for each, owner in zip(self._variables, model.owners, strict=True) if owner in model.parts]
            problem.rules.add(sum(shares) == 1)
        for variable in problem.x.values():
            variable.set_value(variable.lb)

    def _own(self, at: int) -> list[Any]:
        return [self.problem.x[at, level] for level in range(_width(self.model.factors[at]))]

    def _add(self, at: int, factor: AnyFactor) -> None:
        pyo, own = self._pyo, self._own(at)
        if is_categorical(factor):
            for binary in own:
                binary.domain = pyo.Binary
            self.problem.rules.add(sum(own) == 1)
            self._variables += [binary - own[-1] for binary in own[:-1]]
            return
        if isinstance(factor, Choice):
            own[0].domain, own[0].bounds = pyo.Integers, (0, len(factor.levels) - 1)
            coded = 2 * own[0] / (len(factor.levels) - 1) - 1
        elif grid := _grid(factor):
            own[0].domain = pyo.Integers
            own[0].bounds = tuple(round((end - grid[0]) / grid[1]) for end in (factor.low, factor.high))
            natural = self._natural(at)
            coded = ((pyo.log(natural) if factor.log else natural) - factor.scale[0]) / factor.scale[1]
        else:
            own[0].bounds, coded = (-1, 1), own[0]
        self._coded[at] = coded
        self._variables.append(float(self.model.stretch[0][at]) + float(self.model.stretch[1][at]) * coded)

    def variable(self, low: float, high: float, start: Callable[[Floats], float], whole: bool = False) -> Any:
        made = self.problem.more.add()
        made.domain, made.bounds = self._pyo.Integers if whole else self._pyo.Reals, (low, high)
        self._starts.append(start)
        return made

    def scaled(self, surface: Surface) -> Any:
        """The surface less its level and over its size, which is about 1 for Ipopt's tolerances."""
        weights = (surface.coefficients - surface.level * surface.model.constant) / surface.size
        pairs = zip(surface.model.terms, weights.tolist(), strict=True)
        return sum(
            weight * math.prod(self._variables[at] for at in term.variables) for term, weight in pairs if term.variables
        )

    def response(self, surface: Surface) -> Any:
        """In its own units."""
        value = surface.level + surface.size * self.scaled(surface)
        if not surface.transform:
            return value
        power, shift, unit = surface.transform
        base = 1 + power * value  # held above 0, smoothly, where the transform ends
        undone = ((base + (base**2 + 1e-12) ** 0.5) / 2) ** (1 / power) if power else self._pyo.exp(value)
        return undone * unit - shift

    def _natural(self, at: int) -> Any:
        factor, own = self.model.factors[at], self._own(at)
        if isinstance(factor, Factor):
            if grid := _grid(factor):
                return grid[0] + grid[1] * own[0]
            value = factor.scale[0] + factor.scale[1] * own[0]
            return self._pyo.exp(value) if factor.log else value
        if not factor.ordered:
            return own
        used = [
            self.variable(0, 1, lambda point, level=level: float(factor.value(point[at]) == level), whole=True)  # type: ignore[misc]
            for level in factor.levels
        ]
        self.problem.rules.add(sum(used) == 1)
        self.problem.rules.add(sum(place * each for place, each in enumerate(used)) == own[0])
        return used

    @cached_property
    def sample(self) -> Floats:
        """Coded points of the region, many of them on its faces."""
        points = random_points(self.model, _SAMPLE, np.random.default_rng(0))
        free = np.setdiff1d(np.flatnonzero(self.model.numeric), self.model.parts).astype(int)
        points[:, free] = (1.3 * points[:, free]).clip(-1, 1)
        if self._radius is not None:
            points[:, free] *= self._radius / np.maximum(np.linalg.norm(points[:, free], axis=1), self._radius)[:, None]
        return points

    def hold_to(self, limits: Sequence[Limit], responses: Mapping[str, Surface]) -> None:
        named = {name for limit in limits for name in limit.node.names}
        values = {each.name: self._natural(at) for at, each in enumerate(self.model.factors) if each.name in named}
        values |= {name: self.response(surface) for name, surface in responses.items() if name in named}
        sampled = values_at(self.model.factors, self.sample) if limits else {}
        sampled |= {name: surface.at(self.sample) for name, surface in responses.items() if name in named}
        for limit in limits:
            excess = np.broadcast_to(limit.excess(sampled), _SAMPLE)
            if not np.isfinite(excess).any():
                raise AnalysisError(f"the limit {limit.text!r} has no value within the factors' ranges")
            spread = float(np.ptp(np.quantile(excess[np.isfinite(excess)], [0.05, 0.95]))) or 1.0
            rule = limit.excess(values, self._pyo) / spread
            if not isinstance(rule, float):
                self.problem.rules.add(rule == 0 if limit.is_equality else rule <= -_STRICTLY * limit.is_strict)
            elif rule > 0:
                raise AnalysisError(f"the limit {limit.text!r} cannot be met by any settings")
            breach = np.nan_to_num((abs(excess) if limit.is_equality else excess.clip(0)) / spread, nan=np.inf)
            self._breaches.append((limit, breach, excess))

    def best_sampled(self, losses: Floats) -> Floats:
        """A few starts: those with the least loss among the points that break the limits least."""
        breach = sum((each for _, each, _ in self._breaches), np.zeros(_SAMPLE))
        near = np.flatnonzero(breach <= np.quantile(breach, 0.01, method="lower"))
        return self.sample[near[np.argsort(losses[near])[:12:2]]]  # type: ignore[no-any-return]

    def minimise(self, loss: Any) -> None:
        # The tiny pull settles a factor with no effect at its centre, and keeps its variable in the model.
        self.problem.objective = self._pyo.Objective(expr=loss + 1e-12 * self._distance)

    def _impossible(self, otherwise: str) -> AnalysisError:
        for limit, _, excess in self._breaches:
            if np.nanmin(excess) > 0 or (limit.is_equality and np.nanmax(excess) < 0):
                missed = f"the nearest settings miss it by about {np.nanmin(abs(excess)):.2g}"
                return AnalysisError(f"the limit {limit.text!r} cannot be met within the factors' ranges: {missed}")
        texts = " and ".join(map(repr, dict.fromkeys(limit.text for limit, _, _ in self._breaches)))
        return AnalysisError(f"{otherwise}{texts and f' and meet {texts}'}: loosen them")

    def solve(self, starts: Floats, solver: str | None, otherwise: str) -> Floats:
        """The best coded point. ``otherwise`` begins the message if there is none."""
        from pyomo.common.collections import ComponentMap
        from pyomo.opt import SolverFactory, check_optimal_termination

        from analysis.ipopt import SOLVER_NAME

        problem, factors, hints = self.problem, self.model.factors, []
        for point in starts:
            slots = [value for factor, x in zip(factors, point, strict=True) for value in _slot_values(factor, x)]
            slots += [start(point) for start in self._starts]
            hints.append(ComponentMap(zip([*problem.x.values(), *problem.more.values()], slots, strict=True)))
        ipopt = SolverFactory(SOLVER_NAME, executable=solver and _executable(solver))
        results = ipopt.solve(problem, hints=hints, starts=12)
        if not check_optimal_termination(results):
            raise self._impossible(f"{otherwise} ({results.solver.termination_condition})")
        return np.array([_coded_value(each, [x.value for x in self._own(at)]) for at, each in enumerate(factors)])
