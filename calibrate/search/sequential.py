"""Spend a budget in rounds that a model of the whole space steers, then race the finalists and confirm the winner.

Each step is planned from what is stored, and from nothing else. So a study can stop anywhere, and can grow.
"""

import math
import warnings
from dataclasses import replace

from threadpoolctl import ThreadpoolController

from calibrate.decide.local import local_surfaces
from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.define.study import MAX_STUDY_RUNS
from calibrate.errors import StudyError
from calibrate.execute.session import Session
from calibrate.history.run_history import RunHistory, history_of
from calibrate.search import confirmation, group_trial, race
from calibrate.search.budget_split import LEAST_BUDGET, BudgetSplit
from calibrate.search.front import plan_front
from calibrate.search.options import SHARES
from calibrate.search.rounds import plan_round, random_for
from calibrate.search.trial_planner import TrialPlanner, run_plan, shuffled
from calibrate.store.database import Record
from calibrate.store.records import EARLIER, Candidate, Plan
from calibrate.surrogate.model import Surrogate
from designs.factors import level_count

surfaces = local_surfaces


def check(definition: Definition) -> None:
    if not definition.budgets or definition.design or definition.replicates:
        raise StudyError(
            "the sequential strategy needs a budget, and takes no design or replicates; "
            'for those set strategy = "design"'
        )
    if definition.budget and definition.budget < LEAST_BUDGET:
        raise StudyError(f"a budget of {definition.budget} runs is too small: the least that works is {LEAST_BUDGET}")


def _plan_confirmation(history: RunHistory, split: BudgetSplit, planner: TrialPlanner, labels: Labels) -> Plan:
    definition, winner = history.definition, race.winner(history, history.record.plans["race"])
    name, rival = confirmation.rival(definition, labels)
    candidates = [Candidate("winner of the race", winner.point, winner.settings)]
    if split.affordable() >= 3 * SHARES.least_pairs and (
        inner := race.well_within(history, winner, random_for(definition, "inner"))
    ):
        candidates.append(Candidate("optimum well within the limits", planner.number(inner), inner))
    candidates.append(Candidate(name, planner.number(rival), rival))
    # Spare pairs would use up a budget of time, and leave the groups nothing.
    room = split.affordable() - split.groups if split.groups else split.runs_left
    pairs = max(1, min(room, SHARES.spare_pairs * max(split.affordable(), 2 * split.pairs)) // len(candidates))
    order = shuffled(definition, (case.name for case in definition.confirming_instances))
    if definition.deterministic:  # stored runs stand in, so more instances may fit
        due = sum(planner.is_new(one.settings, each) for one in candidates for each in order)
        pairs = len(order) if due <= len(candidates) * pairs else pairs
    return Plan(candidates=tuple(candidates), instances=tuple(order[at % len(order)] for at in range(pairs)))


def _next_step(session: Session, definition: Definition, labels: Labels) -> tuple[str, Plan]:
    record = session.record
    split = BudgetSplit(definition, record)
    if record.is_searching and split.spent < split.search:
        name, batch = f"round-{record.last_round + 1}", session.next_batch()
        plan = plan_round(history_of(definition, record), split, name, batch)
        # A deterministic target may have none left to try. A last run or two go to the confirmation, to save a batch.
        is_remnant = batch and record.has_results and split.search - split.spent <= min(SHARES.remnant, batch - 1)
        if plan.points and not is_remnant:
            return name, plan
    session.wait()
    session.require_results()
    history, split = history_of(definition, record), BudgetSplit(definition, record)
    name = f"race-{sum(each.startswith('race') for each in record.plans)}"
    planner = TrialPlanner(definition, record, name, split.purse())
    if "race" not in record.plans:
        return "race", race.finalists(history, planner, random_for(definition, "race"))
    # A finalist that goes wrong is worth runs of the confirmation, but no more than half.
    spare = split.runs_left - split.front - split.groups - max(2, split.pairs)
    if definition.is_external and not Surrogate(history).risks:  # with no risk shown, a race is not worth a batch
        spare = 0
    if (plan := race.heat(history, record.plans["race"], planner, spare)).points:
        return name, plan
    if definition.trade_off and "front" not in record.plans:
        winner, runs = race.winner(history, record.plans["race"]), min(split.front, split.runs_left - 2)
        return "front", plan_front(history, winner, planner, runs, random_for(definition, "front"))
    return "confirm", _plan_confirmation(history, split, planner, labels)


def _run(session: Session, definition: Definition, name: str, plan: Plan, later: int) -> None:
    if name == "front":
        confirmation.confirm(session, definition, plan, name)
    else:
        run_plan(session, definition, name, plan, later)


def _end_search(session: Session, definition: Definition) -> None:
    """What follows gets the runs that it would have had, if the budget had ended the search here."""
    record = session.record
    limit = record.spent + 2 * SHARES.pairs_after_an_end
    by_runs = replace(definition, budget_seconds=None, budget_effort=None)
    while BudgetSplit(by_runs, replace(record, run_limit=limit)).search < record.spent:
        limit += math.ceil(SHARES.confirming * limit)
    if definition.budget and definition.budget >= record.spent + 2 * SHARES.least_pairs:
        limit = min(limit, definition.budget)
    elif definition.budget:
        more = limit - record.spent
        warnings.warn(f"the budget is spent, so the confirmation takes up to {more:,} runs beyond it", stacklevel=2)
    session.store.note(run_limit=limit)


def _is_overspent(definition: Definition, record: Record) -> bool:
    """As after the budget was lowered. Runs that are still open must not take the confirmation's share."""
    if not (record.is_searching and record.has_results):
        return False
    split = BudgetSplit(definition, record)
    least = 2 * (SHARES.least_pairs if definition.measured_budgets else split.pairs)
    return split.runs_left < least


def conduct(session: Session, definition: Definition, labels: Labels) -> None:
    record, threads = session.record, ThreadpoolController()
    session.retry()
    if _is_overspent(definition, record) or (session.is_finishing and session.is_told_to_stop()):
        _end_search(session, definition)
    # A deterministic target may run out of settings.
    most = math.prod(map(level_count, definition.space.factors)) * len(definition.cases)
    most = int(min(most if definition.deterministic else math.inf, MAX_STUDY_RUNS))
    later = 0 if record.finished else min(most, BudgetSplit(definition, record).affordable())
    taught = {key.instance for key in record.runs if key.stage == EARLIER}
    session.execute(
        "References", session.references(case for case in definition.instances if case.name in taught), later
    )
    for name, plan in sorted(record.plans.items(), key=lambda each: each[0] == "front"):
        if not (record.run_limit and name.startswith("round")):
            _run(session, definition, name, plan, later)
    while "confirm" not in record.plans:
        if session.is_told_to_stop():
            session.wait()
            _end_search(session, definition)
        # One thread is as fast beside busy workers, and gives the same sums on any number of cores.
        with threads.limit(limits=1):
            name, plan = _next_step(session, definition, labels)
        session.store.plan(name, plan)
        _run(session, definition, name, plan, min(most, BudgetSplit(definition, record).affordable()))
    confirmation.confirm(session, definition, record.plans["confirm"])
    group_trial.conduct(session, definition, labels, group_trial.surrogates_best)
