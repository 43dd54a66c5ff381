"""One answer for several responses: Derringer and Suich's desirability."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.fit import Analysis
from analysis.optimum.best import Optimum
from analysis.optimum.region import Region
from designs.factors import Floats
from hfs_io.errors import AnalysisError

_LEAST = 1e-6


@dataclass(frozen=True)
class Goal:
    """What is wanted of a response.

    Parameters
    ----------
    analysis
        The response's fit.
    aim
        ``"max"``, ``"min"`` or a target value. Desirability is 1 there.
    low, high
        Where desirability has fallen to 0, in a straight line; by default the least and the most that was measured.
    importance
        The goal's weight beside the others.
    """

    analysis: Analysis
    aim: str | float
    low: float | None = None
    high: float | None = None
    importance: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        low, high = self._ends
        name = self.analysis.response
        if isinstance(self.aim, str) and self.aim not in ("max", "min"):
            raise AnalysisError(f"the goal for {name} is {self.aim!r}: it must be max, min or a number")
        if not -np.inf < low < high < np.inf or not 0 < self.importance < np.inf:
            raise AnalysisError(f"the goal for {name} needs a low end below its high end, and an importance above 0")
        if not isinstance(self.aim, str) and not low < self.aim < high:
            raise AnalysisError(
                f"the target {self.aim:g} for {name} is not between {low:g} and {high:g}: give wider ends"
            )

    @property
    def _ends(self) -> tuple[float, float]:
        measured = self.analysis.runs[self.analysis.response]
        low = measured.min() if self.low is None else self.low
        high = measured.max() if self.high is None else self.high
        return float(low), float(high)

    def _ramps(self, value: Any) -> list[Any]:
        low, high = self._ends
        best = float({"max": high, "min": low}.get(self.aim, self.aim))  # type: ignore[arg-type]
        return [(value - worst) / (best - worst) for worst in (low, high) if worst != best]

    def _at(self, coded: Floats) -> Floats:
        """Below 0 where the response is not acceptable."""
        return np.min(self._ramps(self.analysis._surface.at(coded)), axis=0).clip(max=1)  # type: ignore[no-any-return]


def most_desirable(
    goals: Sequence[Goal],
    *,
    region: str = "box",
    limits: Sequence[str] = (),
    others: Sequence[Analysis] = (),
    solver: str | None = None,
) -> Optimum:
    """The settings with the highest geometric mean of the goals' desirabilities.

    Parameters
    ----------
    goals
        One for each response. The prediction is of the first.
    region, limits, others, solver
        As in `Analysis.optimum`.
    """
    import pyomo.core as pyo

    if not goals:
        raise AnalysisError("desirability needs at least one goal")
    first = goals[0].analysis
    shares = np.array([goal.importance for goal in goals]) / sum(goal.importance for goal in goals)
    others = [*(goal.analysis for goal in goals), *others]
    allowed = Region(first._model, first._region_radius(region))
    allowed.hold_to(*first._limits(limits, others))
    logarithms = []
    for goal in goals:
        score = allowed.variable(_LEAST, 1, lambda point, goal=goal: max(goal._at(point[None])[0], _LEAST))  # type: ignore[misc]
        for ramp in goal._ramps(allowed.response(goal.analysis._surface)):
            allowed.problem.rules.add(score <= ramp)
        logarithms.append(pyo.log(score))
    allowed.minimise(-sum(share * each for share, each in zip(shares.tolist(), logarithms, strict=True)))
    scores = np.array([goal._at(allowed.sample) for goal in goals])
    starts = allowed.best_sampled(-shares @ (np.log(scores.clip(_LEAST)) + scores.clip(max=0)))
    coded = allowed.solve(starts, solver, "no settings keep every response between the ends of its goal")
    overall = float(np.prod([max(goal._at(coded[None])[0], 0) for goal in goals] ** shares))
    return dataclasses.replace(first._optimum_at(coded, others), desirability=overall)
