"""A Pyomo solver, ``hfs_ipopt``: real Ipopt from CasADi's wheel, with many starts and true integers.

Ipopt alone finds a local optimum and silently relaxes integers. So it is run from many starts inside
a branch and bound. That is a thorough search and not a proof: on a surface that is not convex, a
branch's bound is only the best of its starts.
"""

import heapq
import itertools
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition
from pyomo.repn.plugins.nl_writer import NLWriter

from analysis.errors import AnalysisError
from designs.factors import Floats

SOLVER_NAME = "hfs_ipopt"
MAX_NODES = 2_000

_FEASIBLE = 1e-7
_OPTIONS = {
    "tol": 1e-11,
    "max_iter": 200,
    "mu_init": 1e-4,  # a small barrier keeps Ipopt in the valley where it starts
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "bound_relax_factor": 0,
    "expect_infeasible_problem": "yes",
    "print_level": 0,
    "sb": "yes",
}

LocalSolver = Callable[[Floats, Floats, Floats], Floats]  # start, lower and upper bounds -> point


class _Problem:
    """A Pyomo model as CasADi functions. A maximised objective arrives negated."""

    def __init__(self, model: Any) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.nl"
            with path.open("w", newline="") as file:
                plain = ("linear_presolve", "scale_model", "export_defined_variables", "symbolic_solver_labels")
                written = NLWriter().write(model, file, **dict.fromkeys(plain, False))
            builder = casadi.NlpBuilder()
            builder.import_nl(str(path))
        self.model, self.variables = model, written.variables  # in the writer's order, unused ones left out
        self.lower, self.upper = np.array(builder.x_lb), np.array(builder.x_ub)
        if not np.isfinite([self.lower, self.upper]).all():
            raise AnalysisError(f"{SOLVER_NAME} needs finite bounds on every variable")
        self.integer = np.array([variable.is_integer() for variable in self.variables])
        self.limits = np.array(builder.g_lb), np.array(builder.g_ub)
        inputs, constraints = casadi.vertcat(*builder.x), casadi.vertcat(casadi.MX(0, 1), *builder.g)
        self.function = casadi.Function("model", [inputs], [builder.f, constraints]).expand()

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's objective, and how far it breaks the constraints."""
        objective, constraints = (each.full() for each in self.function.map(len(points))(points.T))
        constraints = constraints.T.reshape(len(points), -1)
        breach = np.maximum(self.limits[0] - constraints, constraints - self.limits[1])
        return objective.ravel(), breach.max(axis=1, initial=0)

    def load(self, point: Floats) -> None:
        for variable, value in zip(self.variables, point, strict=True):
            variable.set_value(float(value), skip_validation=True)

    def bundled_ipopt(self) -> LocalSolver:
        width = np.where(self.upper > self.lower, self.upper - self.lower, 1)
        unit = casadi.SX.sym("unit", len(width))  # every variable from 0 to 1, for Ipopt's tolerances
        objective, constraints = self.function(self.lower + width * unit)
        options = {"ipopt": _OPTIONS | {"option_file_name": ""}, "print_time": False, "calc_lam_p": False}
        ipopt = casadi.nlpsol("ipopt", "ipopt", {"x": unit, "f": objective, "g": constraints}, options)

        def solve(start: Floats, lower: Floats, upper: Floats) -> Floats:
            x0, lbx, ubx = ((each - self.lower) / width for each in (start, lower, upper))
            found = ipopt(x0=x0, lbx=lbx, ubx=ubx, lbg=self.limits[0], ubg=self.limits[1])
            return self.lower + width * found["x"].full().ravel()

        return solve

    def external_ipopt(self, executable: str) -> LocalSolver:
        ipopt = pyo.SolverFactory("ipopt", executable=executable, options=_OPTIONS)

        def solve(start: Floats, lower: Floats, upper: Floats) -> Floats:
            self.load(start)
            self._bound(lower, upper)
            try:
                results = ipopt.solve(self.model, load_solutions=False)
                if pyo.check_optimal_termination(results):
                    self.model.solutions.load_from(results)
            finally:
                self._bound(self.lower, self.upper)
            return np.array([variable.value for variable in self.variables], float)

        return solve

    def _bound(self, lower: Floats, upper: Floats) -> None:
        for variable, low, high in zip(self.variables, lower, upper, strict=True):
            variable.bounds = float(low), float(high)


class _Search:
    def __init__(self, problem: _Problem, solve: LocalSolver) -> None:
        self.problem, self.solve, self.random = problem, solve, np.random.default_rng(0)

    def local_optima(self, lower: Floats, upper: Floats, known: Sequence[Floats], fresh: int) -> list[Any]:
        """The distinct feasible optima from the known and some new starts, as (value, point), best first."""
        # Stretching the sample puts many points on faces and corners, where quadratics have their optima.
        sample = lower + (upper - lower) * self.random.uniform(-0.3, 1.3, (100 * fresh, len(lower))).clip(0, 1)
        objective, breach = self.problem.evaluate(sample)
        promising = sample[np.argsort(objective + 10 * breach)[: 3 * fresh : 3]]
        starts = [*(point.clip(lower, upper) for point in known), *promising]
        if (lower < upper).any():
            starts = [self.solve(start, lower, upper) for start in starts]
        # Failure is a status, not an exception, so every answer is checked against the constraints.
        points = np.nan_to_num(starts).clip(lower, upper)
        objective, breach = self.problem.evaluate(points)
        optima: list[Any] = []
        for at in np.argsort(objective):
            if breach[at] <= _FEASIBLE and not (optima and objective[at] - optima[-1][0] < 1e-8):
                optima.append((objective[at], points[at]))
        return optima[:3]

    def branch_and_bound(self, hints: Sequence[Floats], starts: int) -> tuple[Floats | None, bool]:
        """The best point with whole integers, and whether the search was completed."""
        problem, tickets = self.problem, itertools.count()
        queue: list[Any] = []

        def add(lower: Floats, upper: Floats, known: Sequence[Floats], fresh: int) -> None:
            if optima := self.local_optima(lower, upper, known, fresh):
                heapq.heappush(queue, (optima[0][0], -next(tickets), lower, upper, [at for _, at in optima]))

        add(problem.lower, problem.upper, hints, starts)
        for _ in range(MAX_NODES):
            if not queue:
                return None, True
            _, _, lower, upper, points = heapq.heappop(queue)
            whole = np.where(problem.integer, points[0].round(), points[0])
            fractions = abs(points[0] - whole)
            if fractions.max() < 1e-6:
                return whole, True  # no open branch has a lower bound
            at, below, above = fractions.argmax(), upper.copy(), lower.copy()
            below[at], above[at] = np.floor(points[0][at]), np.ceil(points[0][at])
            add(lower, below, points, 1)
            add(above, upper, points, 1)
        return None, False


@pyo.SolverFactory.register(SOLVER_NAME, doc="Ipopt from many starts, in a branch and bound")
class MultistartIpopt:
    def __init__(self, executable: str | None = None, **_: Any) -> None:
        self.executable = executable

    def available(self, exception_flag: bool = False) -> bool:
        return bool(self.executable or casadi.has_nlpsol("ipopt"))

    def solve(self, model: Any, *, starts: int = 16, hints: Sequence[Any] = ()) -> Any:
        """Load the best point found into the model. A hint is a start, as a map from variables to values."""
        problem = _Problem(model)
        local = problem.external_ipopt(self.executable) if self.executable else problem.bundled_ipopt()
        known = [np.array([hint[variable] for variable in problem.variables], float) for hint in hints]
        point, completed = _Search(problem, local).branch_and_bound(known, starts)
        results = SolverResults()
        if point is None:
            results.solver.status = SolverStatus.warning
            outcome = TerminationCondition.infeasible if completed else TerminationCondition.maxIterations
        else:
            problem.load(point)
            results.solver.status, outcome = SolverStatus.ok, TerminationCondition.locallyOptimal
        results.solver.termination_condition = outcome
        return results
