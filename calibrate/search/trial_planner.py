"""Turn settings into runs: point numbers, instances and seeds."""

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping

from calibrate.define.definition import Definition
from calibrate.define.seeds import seeds
from calibrate.define.settings import Settings
from calibrate.execute.session import Session
from calibrate.search.budget_split import Purse, stage_of
from calibrate.store.database import Record
from calibrate.store.records import EARLIER, Plan, Point, RunKey


def shuffled(definition: Definition, names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: next(seeds(definition.seed, f"instance {name}")))


class TrialPlanner:
    """Knows every run that is stored or planned, and adds those of one new plan. ``bounds`` are by instance."""

    def __init__(
        self, definition: Definition, record: Record, name: str, purse: Purse, bounds: Mapping[str, float] | None = None
    ) -> None:
        self._purse, self._bounds = purse, bounds or {}
        self._definition, self._stage = definition, stage_of(name)
        self._seeds = seeds(definition.seed, f"{name} {record.grown_from}")
        known = {key: run.settings for key, run in dict(record.runs).items() if key.stage != "reference"}
        for plan_name, plan in record.plans.items():
            for each in plan.points:
                if each.seed:
                    known[RunKey(stage_of(plan_name), each.number, str(each.instance), each.replicate)] = each.settings
        by_point = {each.number: each.settings for each in record.plans.get("design", Plan()).points}
        by_point |= {key.point: settings for key, settings in known.items()}
        by_point |= {each.point: each.settings for plan in record.plans.values() for each in plan.candidates}
        self._numbers = {definition.identity(by_point[point]): point for point in sorted(by_point, reverse=True)}
        self._last = max(by_point, default=0)
        unusable = {key for key, run in dict(record.runs).items() if run.capped or key.stage == EARLIER}
        self._keys, self._pairs = set(known), {(key.point, key.instance) for key in known.keys() - unusable}
        self.runs_on = Counter(key.instance for key in known)
        self.points: list[Point] = []

    def number(self, settings: Settings) -> int:
        """Equal settings have one number."""
        identity = self._definition.identity(settings)
        if identity not in self._numbers:
            self._numbers[identity] = self._last = self._last + 1
        return self._numbers[identity]

    def is_new(self, settings: Settings, instance: str) -> bool:
        return (self._numbers.get(self._definition.identity(settings)), instance) not in self._pairs

    def new_key(self, settings: Settings, instance: str) -> RunKey:
        key = RunKey(self._stage, self.number(settings), instance, 1)
        while key in self._keys:
            key = key._replace(replicate=key.replicate + 1)
        self._keys.add(key)
        return key

    def add(self, settings: Settings, instance: str) -> bool:
        """False if the run would only repeat another, or might pass a budget of time."""
        bound = self._bounds.get(instance)
        if (self._definition.deterministic and not self.is_new(settings, instance)) or not self._purse.pay(bound):
            return False
        key = self.new_key(settings, instance)
        self._pairs.add((key.point, instance))
        self.runs_on[instance] += 1
        self.points.append(Point(key.point, settings, instance, key.replicate, next(self._seeds), bound))
        return True

    def spread(
        self, settings: Iterable[Settings], instances: Mapping[str, float], runs: int, repeats: int, block: int
    ) -> None:
        """Give each setting ``repeats`` runs, ``block`` at a time on the instance that is most behind its share."""
        goal = len(self.points) + runs
        queue = [(self.runs_on[name] // block / instances[name], at, name) for at, name in enumerate(instances)]
        heapq.heapify(queue)
        for each in settings:
            passed: list[tuple[float, int, str]] = []
            made = 0
            while made < repeats and len(self.points) < goal:
                if not queue:
                    if self._definition.deterministic or made < len(passed):
                        break
                    queue, passed = sorted(passed), []
                _, at, name = heapq.heappop(queue)
                made += self.add(each, name)
                passed.append((self.runs_on[name] // block / instances[name], at, name))
            for entry in passed:
                heapq.heappush(queue, entry)
            if len(self.points) >= goal or not (made or self._definition.deterministic):
                return


def run_plan(session: Session, definition: Definition, name: str, plan: Plan, later: int = 0) -> None:
    stage, cases = stage_of(name), {case.name: case for case in definition.instances}
    trials = [
        session.trial(
            RunKey(stage, each.number, each.instance, each.replicate),
            each.seed,
            definition.full_settings(each.settings),
            each.bound,
        )
        for each in plan.points
        if each.seed and each.instance is not None  # the rounds of format 1 have no seeds, and end where they stopped
    ]
    references = session.references(cases[name] for name in dict.fromkeys(trial.key.instance for trial in trials))
    session.execute(
        "Race" if stage == "race" else "Search",
        references + trials,
        later,
        overlap=not references and stage != "race",
        patient=True,
    )
