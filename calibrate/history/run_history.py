"""A study's runs in a fixed order, with arrays to match."""

import dataclasses
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibrate.define.definition import Definition
from calibrate.define.groups import Group
from calibrate.define.settings import Settings
from calibrate.history.censoring import endings_of
from calibrate.history.scales import scales_of
from calibrate.store.database import Record
from calibrate.store.records import EARLIER, GROUPS, LATE_STAGES, Candidate, Plan, Run
from designs.factors import Floats

FAILURE_GAPS = 100  # a failure counts as the worst result plus this many gaps: with a mild penalty, crashing wins


@dataclass(frozen=True, eq=False)
class RunHistory:
    """Each array has an entry for each of ``runs``. NaN marks a failure."""

    definition: Definition
    record: Record
    runs: list[Run]
    instance: np.ndarray  # the place in the definition's cases
    ending: np.ndarray  # an `Ending`
    cost: Floats  # as the target gave it, with any penalty
    reached: Floats  # the cost, or the least that a censored run would have had
    reference: Floats
    response: Floats
    weight: Floats  # the response for each unit of cost
    worst: Floats  # on the run's instance, as a loss
    gap: Floats  # from the best there to the worst

    @property
    def ok(self) -> np.ndarray:
        """Whether each run gave a cost."""
        return ~np.isnan(self.response)

    @property
    def is_training(self) -> np.ndarray:
        return self.instance < len(self.definition.instances)

    @cached_property
    def is_own(self) -> np.ndarray:
        """Whether the study made the run itself."""
        return np.array([run.key.stage != EARLIER for run in self.runs], bool)

    @cached_property
    def capped(self) -> np.ndarray:
        return np.array([run.capped for run in self.runs], bool)

    @cached_property
    def result_names(self) -> list[str]:
        """Of the named results that are numbers."""
        found = ((run.outcome.results or {}).items() for run in self.runs)
        return list(dict.fromkeys(name for each in found for name, value in each if isinstance(value, float)))

    @property
    def objective(self) -> str:
        return self.definition.objective or "cost"

    def result(self, name: str) -> Floats:
        """A named result, the cost or the effort."""
        values = []
        for outcome in (run.outcome for run in self.runs):
            plain = {"cost": outcome.cost, "effort": outcome.effort, self.objective: outcome.cost}
            values.append((outcome.results or {}).get(name, plain.get(name)))
        return np.array([np.nan if isinstance(each, str) else each for each in values], float)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Those of the confirmation."""
        return self.record.plans.get("confirm", Plan()).candidates

    @cached_property
    def _places_by_settings(self) -> dict[tuple[object, ...], list[int]]:
        places: dict[tuple[object, ...], list[int]] = {}
        # A candidate's run that was made by hand counts for it, though its settings may be slightly off.
        plans = {stage: self.record.plans.get(stage, Plan()) for stage in LATE_STAGES if self.record.asked}
        meant = {(stage, each.point): each.settings for stage, plan in plans.items() for each in plan.candidates}
        for at, run in enumerate(self.runs):
            if self.is_own[at]:
                places.setdefault(self.definition.identity(meant.get(run.key[:2], run.settings)), []).append(at)
        return places

    def runs_of(self, settings: Settings) -> np.ndarray:
        """Whether each run, in any stage of the study itself, has these settings."""
        return np.isin(np.arange(len(self.runs)), self._places_by_settings.get(self.definition.identity(settings), []))

    def repeats(self, values: Floats) -> list[Floats]:
        """The known values of each point that the study ran more than once on an instance."""
        known = np.flatnonzero(~np.isnan(values) & self.is_own & ~self.capped)
        cells = np.array([self.runs[at].key.point for at in known], int) * len(self.definition.cases)
        return [values[known[each]] for each in groups_of(cells + self.instance[known]) if len(each) > 1]

    def in_group(self, group: Group) -> np.ndarray:
        """Whether each run's instance is of this group."""
        return np.array([self.definition.groups[case.name] == group for case in self.definition.cases])[self.instance]

    def where(self, kept: np.ndarray) -> "RunHistory":
        """Some of the runs, on the scale of them all."""
        parts = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        arrays = {name: part[kept] for name, part in parts.items() if isinstance(part, np.ndarray)}
        return dataclasses.replace(self, runs=list(itertools.compress(self.runs, kept)), **arrays)

    def with_penalty(self, gaps: float = FAILURE_GAPS) -> Floats:
        """The response, with a failure so many gaps beyond the worst, unless the study has stored its own number."""
        penalty = self.worst + (self.record.failure_gaps or gaps) * self.gap
        return np.where(self.ok, self.response, self.definition.sign * penalty)


def in_order(runs: Iterable[Run]) -> list[Run]:
    """Whatever order they finished in."""
    return sorted(list(runs), key=lambda run: (run.key.point, run.key))  # noqa: C414 - a copy, as runs may be ending


def groups_of(codes: np.ndarray) -> list[np.ndarray]:
    """The places of each distinct code."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []


def history_of(definition: Definition, record: Record) -> RunHistory:
    """Less the groups' runs. They follow from the recommendation, and so must not change it."""
    history = whole_history(definition, record)
    return history.where(np.array([run.key.stage != GROUPS for run in history.runs], bool))


def whole_history(definition: Definition, record: Record) -> RunHistory:
    everything, places = in_order(record.runs.values()), {case.name: at for at, case in enumerate(definition.cases)}
    runs = [run for run in everything if run.key.stage != "reference"]
    values = {run.key.instance: run.outcome.cost for run in everything if run.key.stage == "reference"}
    references = np.array([case.reference or values.get(case.name) for case in definition.cases], float)
    instance = np.array([places[run.key.instance] for run in runs], int)
    cost = np.array([run.outcome.cost for run in runs], float)
    searching = np.array([run.key.stage not in LATE_STAGES for run in runs], bool)
    groups = groups_of(instance)
    good = [group[~np.isnan(cost[group])] for group in groups]
    # Earlier runs may be from another machine, and the groups' runs follow from the verdict.
    for stage in (EARLIER, GROUPS):
        others = np.array([run.key.stage != stage for run in runs], bool)
        good = [each[others[each]] if others[each].any() else each for each in good]
    # Later stages must not move the scale on which the search was fitted.
    early = [each[searching[each]] if searching[each].any() else each for each in good]
    base, weight, worst, gap = np.full((4, len(runs)), np.nan)
    cases = np.array([instance[each[0]] for each in groups], int)
    spans = np.array([np.ptp(cost[each]) if len(each) else 0 for each in good])
    is_test = cases >= len(definition.instances)
    scales = scales_of(definition, [cost[each] for each in early], spans, is_test, references[cases])
    for group, *scale in zip(groups, *scales, strict=True):
        base[group], weight[group] = scale
    response = (cost - base) * weight
    loss = definition.sign * response
    for group, all_good, first in zip(groups, good, early, strict=True):
        if len(first):
            worst[group] = np.where(searching[group], loss[first].max(), loss[all_good].max())
            gap[group] = worst[group] - loss[first].min()
    widest = np.nanmax(gap[searching], initial=0)
    gap = np.where(gap > 0, gap, widest or np.maximum(abs(worst), 1))
    ending, reached = endings_of(definition, runs, instance)
    return RunHistory(
        definition, record, runs, instance, ending, cost, reached, references[instance], response, weight, worst, gap
    )
