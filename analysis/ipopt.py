"""A Pyomo solver, ``hfs_ipopt``: real Ipopt from CasADi's wheel, with many starts and true integers.

Ipopt alone finds a local optimum and silently relaxes integers. So it is run from many starts inside
a branch and bound. That is a thorough search and not a proof: on a surface that is not convex, a
branch's bound is only the best of its starts.
"""

import heapq
import itertools
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition
from pyomo.repn.plugins.nl_writer import NLWriter

from designs.factors import Floats
from hfs_io.errors import AnalysisError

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

_SOLVED = TerminationCondition.locallyOptimal
_STATUSES = {
    **dict.fromkeys(("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found"), _SOLVED),
    "Search_Direction_Becomes_Too_Small": _SOLVED,  # as exact as the arithmetic allows, which our tolerance asks for
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    **dict.fromkeys(("Maximum_CpuTime_Exceeded", "Maximum_WallTime_Exceeded"), TerminationCondition.maxTimeLimit),
    "Diverging_Iterates": TerminationCondition.unbounded,
}

LocalSolver = Callable[[Floats, Floats, Floats], tuple[Floats, Any]]  # start and bounds -> point, and how it ended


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

    def bundled_ipopt(self, given: Mapping[str, Any], tee: bool) -> LocalSolver:
        width = np.where(self.upper > self.lower, self.upper - self.lower, 1)
        unit = casadi.SX.sym("unit", len(width))  # every variable from 0 to 1, for Ipopt's tolerances
        objective, constraints = self.function(self.lower + width * unit)
        own = _OPTIONS | {"option_file_name": "", "print_level": 5 * tee, **given}
        options = {"ipopt": own, "print_time": False, "calc_lam_p": False, "show_eval_warnings": tee}
        try:
            ipopt = casadi.nlpsol("ipopt", "ipopt", {"x": unit, "f": objective, "g": constraints}, options)
        except RuntimeError as error:
            raise AnalysisError(f"Ipopt refuses the options {dict(given)}: {str(error).splitlines()[-1]}") from None

        def solve(start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Any]:
            x0, lbx, ubx = ((each - self.lower) / width for each in (start, lower, upper))
            found = ipopt(x0=x0, lbx=lbx, ubx=ubx, lbg=self.limits[0], ubg=self.limits[1])
            ending = _STATUSES.get(ipopt.stats()["return_status"], TerminationCondition.error)
            return self.lower + width * found["x"].full().ravel(), ending

        return solve

    def external_ipopt(self, executable: str, given: Mapping[str, Any], tee: bool) -> LocalSolver:
        import pyomo.environ as pyo  # all of Pyomo's plug-ins, which the bundled Ipopt does without

        ipopt = pyo.SolverFactory("ipopt", executable=executable, options=_OPTIONS | {"print_level": 5 * tee, **given})

        def solve(start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Any]:
            self.load(start)
            self._bound(lower, upper)
            try:
                results = ipopt.solve(self.model, load_solutions=False, tee=tee)
                if is_solved := pyo.check_optimal_termination(results):
                    self.model.solutions.load_from(results)
            finally:
                self._bound(self.lower, self.upper)
            point = np.array([variable.value for variable in self.variables], float)
            return point, _SOLVED if is_solved else results.solver.termination_condition

        return solve

    def _bound(self, lower: Floats, upper: Floats) -> None:
        for variable, low, high in zip(self.variables, lower, upper, strict=True):
            variable.bounds = float(low), float(high)


class _Search:
    def __init__(self, problem: _Problem, solve: LocalSolver) -> None:
        self.problem, self.solve, self.random = problem, solve, np.random.default_rng(0)
        self._endings: list[tuple[float, Any]] = []  # of every solve: its objective if it is feasible, and how it ended

    def local_optima(self, lower: Floats, upper: Floats, known: Sequence[Floats], fresh: int) -> list[Any]:
        """The distinct feasible optima from the known and some new starts, as (value, point), best first."""
        # Stretching the sample puts many points on faces and corners, where quadratics have their optima.
        sample = lower + (upper - lower) * self.random.uniform(-0.3, 1.3, (100 * fresh, len(lower))).clip(0, 1)
        objective, breach = self.problem.evaluate(sample)
        promising = sample[np.argsort(objective + 10 * breach)[: 3 * fresh : 3]]
        starts = [*(point.clip(lower, upper) for point in known), *promising]
        solved = [self.solve(start, lower, upper) if (lower < upper).any() else (start, None) for start in starts]
        # A solve that stopped early may still give a good start, so each answer is judged by the model itself.
        points = np.nan_to_num([point for point, _ in solved]).clip(lower, upper)
        objective, breach = self.problem.evaluate(points)
        for value, broken, (_, ending) in zip(objective, breach, solved, strict=True):
            is_feasible = broken <= _FEASIBLE
            ending = ending or (_SOLVED if is_feasible else TerminationCondition.infeasible)
            self._endings.append((value if is_feasible else np.inf, ending))
        optima: list[Any] = []
        for at in np.argsort(objective):
            if breach[at] <= _FEASIBLE and not (optima and objective[at] - optima[-1][0] < 1e-8):
                optima.append((objective[at], points[at]))
        return optima[:3]

    def ending_at(self, point: Floats | None) -> Any:
        """Solved only if Ipopt converged at this value; with no point, infeasible only if Ipopt found it so."""
        if point is None:
            endings = [ending for _, ending in self._endings if ending != _SOLVED] or [TerminationCondition.error]
            return TerminationCondition.infeasible if TerminationCondition.infeasible in endings else endings[0]
        best = self.problem.evaluate(point[None])[0][0]
        gaps = [(abs(value - best), ending) for value, ending in self._endings]
        near = [ending for gap, ending in gaps if gap <= 1e-5 * max(1, abs(best))] or [TerminationCondition.error]
        return _SOLVED if _SOLVED in near else near[0]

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


@SolverFactory.register(SOLVER_NAME, doc="Ipopt from many starts, in a branch and bound")
class MultistartIpopt:
    def __init__(self, executable: str | None = None, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.executable, self.options = executable, Bunch(**(options or {}))

    def __enter__(self) -> "MultistartIpopt":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = False) -> bool:
        return bool(self.executable or casadi.has_nlpsol("ipopt"))

    def solve(
        self,
        model: Any,
        *,
        starts: int = 16,
        hints: Sequence[Any] = (),
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        keepfiles: bool = False,
        symbolic_solver_labels: bool = False,
    ) -> Any:
        """Find the best point. A hint is a start, as a map from variables to values.

        ``options`` are Ipopt's, and ``timelimit`` holds for each of its starts. No file outlives the call.
        """
        given = {**self.options, **(options or {}), **({"max_wall_time": float(timelimit)} if timelimit else {})}
        problem = _Problem(model)
        before = [variable.value for variable in problem.variables]
        if self.executable:
            local = problem.external_ipopt(self.executable, given, tee)
        else:
            local = problem.bundled_ipopt(given, tee)
        known = [np.array([hint[variable] for variable in problem.variables], float) for hint in hints]
        search, results = _Search(problem, local), SolverResults()
        point, completed = search.branch_and_bound(known, starts)
        ending = search.ending_at(point) if completed else TerminationCondition.maxIterations
        results.solver.termination_condition = ending
        results.solver.status = SolverStatus.ok if ending == _SOLVED else SolverStatus.warning
        if point is not None and load_solutions:
            problem.load(point)
            return results
        for variable, value in zip(problem.variables, before, strict=True):
            variable.set_value(value, skip_validation=True)
        if point is not None:
            solution = results.solution.add()
            solution._cuid = False  # it names its variables as the model does
            for variable, value in zip(problem.variables, point, strict=True):
                solution.variable[variable.name] = {"Value": float(value)}
        return results
