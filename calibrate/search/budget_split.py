"""How a budget of runs, seconds or effort is shared between the search, the race and the confirmation."""

import math
from collections.abc import Sequence

import numpy as np

from calibrate.decide.by_group import members
from calibrate.decide.options import GROUPING
from calibrate.define.definition import Definition
from calibrate.define.study import MAX_STUDY_RUNS
from calibrate.errors import StudyError
from calibrate.history.run_history import in_order
from calibrate.search.options import SHARES
from calibrate.store.database import Record
from calibrate.store.records import UNPAID_STAGES, Run

LEAST_BUDGET = 10


def stage_of(plan_name: str) -> str:
    return "race" if plan_name.startswith("race") else plan_name


def group_blocks(definition: Definition) -> int:
    """How many the groups' trial takes if it can."""
    return max(SHARES.group_blocks * len(definition.group_sizes), len(definition.confirming_instances))


def group_runs(definition: Definition, runs: int) -> int:
    """Of so many runs, those that are kept for the groups' trial: none if its share could show nothing."""
    groups = len(members(definition, [case.name for case in definition.instances])) if definition.group_sizes else 0
    blocks = min(group_blocks(definition), int(SHARES.trial * runs) // (groups + 1))
    return blocks * (groups + 1) if blocks >= GROUPING.least_instances * groups > 0 else 0


def amounts_of(definition: Definition, runs: Sequence[Run]) -> dict[str, np.ndarray]:
    """The runs' seconds and efforts, for each that has a budget and is known."""
    found = {}
    for what in definition.measured_budgets:
        amounts = np.array([getattr(run.outcome, what) for run in runs], float)
        if not np.isnan(amounts).all():
            found[what] = np.nan_to_num(amounts, nan=float(np.nanmean(amounts)))  # a failed run reports no effort
        elif any(run.ok for run in runs):
            raise StudyError("budget_effort needs a target that gives its effort after its cost")
    return found


class Purse:
    """The seconds and effort that are left after some runs. New runs are paid for at their worst.

    That is a run's bound and the most overhead seen; or, without a cut-off, the most that any run took.
    """

    def __init__(self, definition: Definition, runs: Sequence[Run]) -> None:
        amounts, self._cutoff = amounts_of(definition, runs), definition.cutoff or 0
        times = np.nan_to_num(np.array([run.outcome.cost for run in runs], float)).clip(0, self._cutoff)
        limits = np.array([definition.budgets[what] for what in amounts])
        taken = np.array(list(amounts.values())).reshape(len(amounts), len(runs))
        self._left, self._most = limits - taken.sum(axis=1), SHARES.dearest_run * limits
        self._overdraft = SHARES.overdraft * limits
        self._rates = np.minimum(1, taken.sum(axis=1) / (times.sum() or math.inf))  # the cost may count in small steps
        self._overheads = (taken - self._rates[:, None] * times).max(axis=1, initial=0)
        self._seen = taken.max(axis=1, initial=0)

    def worst(self, bound: float | None) -> np.ndarray:
        worst = self._overheads + self._rates * (bound or self._cutoff)
        return np.where(worst <= self._most, worst, np.minimum(self._seen, self._most))

    def hold(self, bounds: Sequence[float | None]) -> None:
        self._left = self._left - sum(map(self.worst, bounds))

    def pay(self, bound: float | None) -> bool:
        """For a run with this bound, if something is left and its worst is within the overdraft."""
        if is_enough := bool(np.all(self._left > (self.worst(bound) - self._overdraft).clip(0))):
            self.hold([bound])
        return is_enough


class BudgetSplit:
    """All counts are of runs. Seconds and effort are turned into runs by what the latest ones took."""

    def __init__(self, definition: Definition, record: Record) -> None:
        record, budget = record.snapshot(), record.run_limit or definition.budget  # runs may be ending
        closed = record.closed
        self._definition = definition
        self._runs = [run for run in in_order(record.runs.values()) if run.key.stage not in UNPAID_STAGES]
        self._under_way = [
            point.bound
            for name, plan in record.plans.items()
            for point in plan.points
            if point.seed and (stage_of(name), point.number, point.instance, point.replicate) not in closed
            if not (record.run_limit and name.startswith("round"))
        ]
        self.spent = len(self._runs) + len(self._under_way)
        self.runs_left = (budget or MAX_STUDY_RUNS) - self.spent
        self.total = self.spent + self.affordable()
        fresh, cases = self.total - record.grown_from, len(definition.confirming_instances)
        pairs = max(
            round(SHARES.confirming * self.total), min(SHARES.usual_pairs, int(SHARES.usual_pairs_share * self.total))
        )
        if cases <= 2 * pairs:  # whole passes, so that every instance counts alike
            # On the study's own instances, a second pass tells the noise from how the instances differ.
            fits_twice = not definition.test_instances and 2 * cases <= SHARES.second_pass * (budget or 0)
            pairs = cases * max(1 + fits_twice, round(pairs / cases))
        pairs = min(pairs, cases) if definition.deterministic else pairs
        self.pairs = min(pairs, max(SHARES.least_pairs, int(SHARES.most_confirming * fresh)))
        self.front = int(SHARES.trial * fresh) if definition.trade_off else 0
        self.groups = group_runs(definition, fresh)
        candidates = 3 if definition.result_limits() else 2
        kept = math.ceil(SHARES.racing * self.total) + self.front + self.groups + candidates * self.pairs
        self.search = self.spent + min(self.runs_left - kept, self.affordable(kept))

    def _kept(self, runs: int, what: str, taken: np.ndarray, worst: float) -> float:
        """For so many runs after the search. They are not capped, and the baseline may be far dearer than the rest."""
        definition, limit = self._definition, self._definition.budgets[what]
        baseline = definition.identity(definition.baseline or {})
        own = taken[[definition.identity(run.settings) == baseline for run in self._runs]]
        dear = min(self.pairs, SHARES.dear_pairs) * (own if len(own) else taken).mean()
        # The search's latest runs may be on its dearest instances, and make the later ones look dearer than they are.
        share = min(runs, SHARES.most_confirming * self.total + self.front + self.groups) / max(1, self.total)
        usual = max(limit * share, min(dear, SHARES.most_confirming * limit))
        return usual + max(0, 2 * worst - SHARES.overdraft * limit)

    def affordable(self, kept: int = 0) -> int:
        """How many more runs fit, with the seconds and effort for ``kept`` more set aside."""
        budgets, amounts, room = self._definition.budgets, amounts_of(self._definition, self._runs), self.runs_left
        if len(amounts) < len(self._definition.measured_budgets):
            return min(room, SHARES.first_runs + 2 * SHARES.least_pairs)
        for (what, taken), worst in zip(amounts.items(), Purse(self._definition, self._runs).worst(None), strict=True):
            left = budgets[what] - taken.sum() - (kept and self._kept(kept, what, taken, worst))
            if (each := taken[-max(SHARES.least_recent, int(SHARES.recent_share * len(taken))) :].mean()) > 0:
                room = min(room, math.floor(left / each) - len(self._under_way))
        return max(0, room)

    def purse(self) -> Purse:
        """Less the runs under way, and one pair for the confirmation."""
        purse = Purse(self._definition, self._runs)
        purse.hold([*self._under_way, None, None])
        return purse
