"""Run the candidates on common instances and seeds."""

import dataclasses
import itertools
from collections import Counter, deque
from collections.abc import Mapping, Sequence

import numpy as np

from calibrate.decide.paired_runs import paired_runs
from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.define.seeds import seeds
from calibrate.define.settings import Settings
from calibrate.execute.session import Session
from calibrate.execute.targets import Trial
from calibrate.history.run_history import history_of, in_order
from calibrate.search.budget_split import Purse
from calibrate.search.options import SAMPLING
from calibrate.store.records import GROUPS, UNPAID_STAGES, Candidate, Plan, RunKey


def numbered(named: Mapping[str, Settings], known: Sequence[Candidate], first: int) -> tuple[Candidate, ...]:
    """Candidates with point numbers. Equal settings share a point, and so their runs."""
    points = list(known)
    numbers = itertools.count(max([first, *(each.point + 1 for each in known)]))
    for name, settings in named.items():
        point = next((each.point for each in points if each.settings == settings), None) or next(numbers)
        points.append(Candidate(name, point, settings))
    return tuple(points[len(known) :])


def rival(definition: Definition, labels: Labels) -> tuple[str, Settings]:
    """What the answer is set against: the baseline, or else the centre or the nearest allowed settings."""
    if definition.baseline:
        return labels.baseline, definition.baseline
    space = definition.space
    rows, allowed = space.settle(space.middle()[None])
    if not allowed[0]:
        rows = np.vstack(
            [space.sample(SAMPLING.fallback_draws, np.random.default_rng(0)), space.rows_of(definition.starts)]
        )
        rows = rows[np.argsort(np.nansum((space.to_unit(rows) - space.to_unit(space.middle()[None])) ** 2, axis=1))]
    return "centre", space.settings_of(rows[0])


def extend(session: Session, definition: Definition, pairs: int) -> bool:
    """Plan so many pairs in all, the new ones on the instances that have fewest. False if there are that many."""
    plan, names = session.record.plans["confirm"], [case.name for case in definition.confirming_instances]
    pairs = min(pairs, len(names)) if definition.deterministic else pairs
    if pairs <= len(paired_runs(history_of(definition, session.record), plan.candidates)):
        return False
    slots = list(plan.instances[:pairs])
    counts = Counter(slots)
    turns = ((turn, name) for turn in itertools.count() for name in names)
    slots += itertools.islice((name for turn, name in turns if turn >= counts[name]), pairs - len(slots))
    session.store.extend_confirmation(dataclasses.replace(plan, instances=tuple(slots)))
    return True


def confirm(session: Session, definition: Definition, plan: Plan, stage: str = "confirm") -> None:
    """A run of each candidate for each entry of the plan's instances, as far as a budget of time goes."""
    cases = {case.name: case for case in definition.cases}
    points = {each.point: definition.full_settings(each.settings) for each in plan.candidates}
    grown, turns = session.record.grown_from, Counter[str]()
    session.wait()  # runs that are still under way cost budget, and may stand in
    later = (GROUPS,) if stage == GROUPS else (stage, "confirm", GROUPS)
    earlier = [run for run in in_order(session.record.runs.values()) if run.key.stage not in (*later, *UNPAID_STAGES)]
    made = {(run.key.point, run.key.instance) for run in earlier if definition.deterministic and not run.capped}
    trials, stream = deque[Trial](), seeds(definition.seed, f"{stage} {grown}" if grown else stage)
    for name, seed in zip(plan.instances, stream, strict=False):
        turns[name] += 1
        # The baseline goes first. If it is so slow that its block cannot be finished, no gain is flattered by that.
        due = [point for point in reversed(points) if (point, name) not in made]
        if definition.is_external and (list(turns).index(name) + turns[name]) % 2 == 0:
            due.reverse()  # runs by hand are made in their order, and a drift must favour no candidate
        trials.extend(session.trial(RunKey(stage, at, name, turns[name]), seed, points[at]) for at in due)
    # Runs are made while their worst fits the budget. Only earlier batches count, so a stop changes nothing.
    least = len(trials) if session.record.extensions else len(points)  # added pairs are beyond the budget
    while trials:
        purse, batch = Purse(definition, earlier), list[Trial]()
        while trials and (purse.pay(None) or len(batch) < least):
            batch.append(trials.popleft())
        least = 0
        if not batch:
            break
        references = session.references(cases[name] for name in dict.fromkeys(each.key.instance for each in batch))
        session.execute("Groups" if stage == GROUPS else "Confirmation", batch + references)
        session.wait()
        earlier += [session.record.runs[each.key] for each in batch]
