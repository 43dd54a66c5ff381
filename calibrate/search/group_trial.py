"""After the confirmation: find each group's best settings, and run them all beside the recommended ones."""

import itertools
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from calibrate.decide.by_group import COMMON, candidate_name, members
from calibrate.decide.decision import decide
from calibrate.decide.options import GROUPING
from calibrate.define.definition import Definition
from calibrate.define.groups import Group
from calibrate.define.labels import Labels
from calibrate.define.settings import Settings
from calibrate.execute.session import Session
from calibrate.history.run_history import RunHistory, history_of
from calibrate.search import confirmation
from calibrate.search.budget_split import BudgetSplit, group_blocks
from calibrate.search.proposals import Proposals
from calibrate.search.rounds import random_for
from calibrate.search.trial_planner import shuffled
from calibrate.store.records import GROUPS, Candidate, Plan
from calibrate.surrogate.model import Surrogate

Best = Callable[[RunHistory], Settings]  # from the runs on one group's training instances


def surrogates_best(history: RunHistory) -> Settings:
    definition = history.definition
    # A group's optimum may lie where the search ran little. Gentle scores keep the slopes that lead there.
    surrogate = Surrogate(history, refit=True, gentle=True, is_final=True)
    proposals = Proposals(surrogate, random_for(definition, GROUPS))
    return definition.space.settings_of(proposals.climbed()[0])


def _slots(history: RunHistory, groups: list[Group], blocks: int) -> tuple[str, ...]:
    """The groups in turn: on the confirmation's instances if each has enough there, or else on the search's."""
    definition = history.definition
    pool = members(definition, history.record.plans["confirm"].instances)
    if not pool.keys() >= set(groups):
        pool = members(definition, [case.name for case in definition.instances])
    if not groups or blocks < GROUPING.least_instances * len(groups):
        return ()
    orders = [shuffled(definition, pool[group]) for group in groups]
    one_pass = [name for turn in itertools.zip_longest(*orders) for name in turn if name]
    return tuple(itertools.islice(one_pass if definition.deterministic else itertools.cycle(one_pass), blocks))


def _plan(history: RunHistory, common: Settings, best: Best) -> Plan:
    definition, record, found = history.definition, history.record, {}
    for group in members(definition, [case.name for case in definition.instances]):
        own = history.where(history.in_group(group) & history.is_training)
        if own.ok.sum() >= GROUPING.least_instances:
            found[group] = best(own)
    # A deterministic run is never repeated, so settings that have been run keep their number.
    tried = [Candidate("", run.key.point, run.settings) for run in history.runs if definition.deterministic]
    named = {COMMON: common} | {candidate_name(group): each for group, each in found.items()}
    candidates = confirmation.numbered(named, tried, 1 + max(key.point for key in record.runs))
    # The runs grow with the square of the groups, so with no budget too they may at most double the study.
    runs = min(BudgetSplit(definition, record).affordable(), record.spent)
    if record.extensions and (before := record.plans.get(GROUPS)):  # added pairs have changed the recommendation
        runs = len(before.instances) * len(before.candidates)
    affordable = runs // len({each.point for each in candidates})
    return Plan(
        candidates=candidates, instances=_slots(history, list(found), min(affordable, group_blocks(definition)))
    )


def conduct(session: Session, definition: Definition, labels: Labels, best: Best) -> None:
    if not definition.group_sizes:
        return
    history, plan = history_of(definition, session.record), session.record.plans.get(GROUPS)
    with threadpool_limits(1):  # the same sums on any number of cores
        decision = decide(history, Surrogate(history), labels.baseline, definition.effort_cap)
        common = decision.answer
        if not plan or plan.candidates[0].settings != common:  # retried runs may change the recommendation
            session.store.plan(GROUPS, _plan(history, common, best))
    confirmation.confirm(session, definition, session.record.plans[GROUPS], GROUPS)
