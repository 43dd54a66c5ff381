"""Spend a budget in rounds that a model of the whole space steers, then race the finalists and confirm the winner.

Each step is planned from what is stored, and from nothing else. So a study can stop anywhere, and can grow.
"""

import itertools
import math

import numpy as np
from threadpoolctl import ThreadpoolController

from calibrate.decide.evidence import Evidence
from calibrate.decide.hazard import Hazard
from calibrate.decide.local import local_surfaces
from calibrate.decide.meetings import MIN_INSTANCES
from calibrate.decide.outlook import MOST_POINTS, Outlook
from calibrate.decide.responses import groups_of
from calibrate.define.definition import Definition, Settings
from calibrate.define.labels import Labels
from calibrate.errors import StudyError
from calibrate.execute.session import Session, seeds
from calibrate.search import confirmation, race
from calibrate.search.allowance import LEAST_BUDGET, Allowance, stage_of
from calibrate.search.booking import RUNS_PER_INSTANCE, Booking, shuffled
from calibrate.search.proposals import Proposals, opening
from calibrate.store.database import Record, last_round
from calibrate.store.records import Candidate, Plan, RunKey

MOST_ROUNDS = 48
_OPENING = 0.12  # of the search
_PROBES = 0.25  # of a round, while it is not known whether mishaps depend on the settings
_LUCKY, _EXPLORING = 0.2, 0.7  # so much of a round follows up lucky runs, for so much of the search
_RELEARN = 1.2  # the model's parameters are learnt again whenever the runs have grown by this factor

surfaces = local_surfaces


def check(definition: Definition) -> None:
    if not definition.budgets or definition.design or definition.replicates:
        raise StudyError(
            "the sequential strategy needs a budget, and takes no design or replicates; "
            'for those set strategy = "design"'
        )
    if definition.budget and definition.budget < LEAST_BUDGET:
        raise StudyError(f"a budget of {definition.budget} runs is too small: the least that works is {LEAST_BUDGET}")


def _random(definition: Definition, name: str) -> np.random.Generator:
    return np.random.default_rng(next(seeds(definition.seed, f"choices of {name}")))


def _is_unexplained(outlook: Outlook) -> bool:
    """Whether mishaps spoil the best settings, while too few runs elsewhere show if they would strike there too."""
    for struck, hazard in ((~outlook.ok, lambda: outlook.failures), (outlook.excess > 0, lambda: outlook.overruns)):
        far = outlook.usual > np.quantile(outlook.usual, 0.75)
        spares_the_far = far.any() and struck[~far].sum() >= 2 and struck[far].mean() < struck[~far].mean() / 2
        if spares_the_far and not hazard().shown:
            return True
    return False


def _hard_instances(definition: Definition, hazards: list[Hazard]) -> list[str]:
    return sorted({definition.cases[at].name for hazard in hazards for at in hazard.instances})


def _never_differed(evidence: Evidence, outlook: Outlook) -> list[str]:
    """Instances whose few runs have all failed or tied, as at a penalty. Quite other settings may get through."""
    losses = np.nan_to_num(outlook.loss, nan=np.inf)
    groups = [each for each in groups_of(outlook.instance) if 2 <= len(each) <= 12 and len(set(losses[each])) == 1]
    return [evidence.definition.cases[outlook.instance[each[0]]].name for each in sorted(groups, key=len)]


def _plan_round(evidence: Evidence, allowance: Allowance, name: str) -> Plan:
    definition, space = evidence.definition, evidence.definition.space
    random, booking = _random(definition, name), Booking(definition, evidence.record, name)
    names = shuffled(definition, (case.name for case in definition.instances))
    names.sort(key=lambda each: not booking.runs_on[each])
    names = names[: max(1, allowance.search // RUNS_PER_INSTANCE)]
    # Of many instances, each gets its few runs in one round. On a large budget, each point runs on several.
    block = RUNS_PER_INSTANCE if len(names) > allowance.search / 8 else 1
    repeats = math.ceil(allowance.search / (0.85 * MOST_POINTS))
    left, first = allowance.search - allowance.spent, max(4, round(_OPENING * allowance.search))
    size = max(2, round(0.8 * allowance.search**0.5), allowance.search // MOST_ROUNDS)
    size = left if left < 1.5 * size else size
    if definition.budgets.keys() - {"runs"}:  # what a run takes is only a guess
        first, size = min(first, max(4, 3 * allowance.spent)), min(size, max(2, math.ceil(left / 2)))

    def book(settings: list[Settings], runs: int, instances: list[str] = names) -> None:
        booking.spread(settings, instances, min(runs, left - len(booking.points)), repeats, block)

    if not evidence.record.plans.keys() - {"design"} or allowance.spent <= evidence.record.grown_from:
        given = [each for each in (definition.baseline, *definition.starts) if each]
        each_gets = int(np.clip(first // 5 // max(1, len(given)), 1, 4))
        book([each for each in given for _ in range(each_gets)], len(given) * each_gets * repeats)
    training = evidence.results.instance < len(definition.instances)
    if allowance.spent < first or np.count_nonzero(~np.isnan(evidence.results.response[training])) < 2:
        count = max(2, first - allowance.spent - len(booking.points))
        book([space.settings_of(row) for row in opening(definition, math.ceil(count / repeats), random)], count)
        return Plan(tuple(booking.points))
    relearn = int(math.log(allowance.spent + size, _RELEARN)) > int(math.log(allowance.spent, _RELEARN))
    outlook = evidence.search_outlook(relearn)
    if _is_unexplained(outlook):
        hard = _hard_instances(definition, [outlook.failures, outlook.overruns])
        count = round(_PROBES * size)
        book(
            [space.settings_of(row) for row in opening(definition, count, random)] if count else [],
            count,
            hard or names,
        )
    proposals = Proposals(definition, outlook, random)
    rows = proposals.plausible(math.ceil(size / repeats))
    # In a wide space every run is alone, and luck says less.
    lucky = round(_LUCKY * min(1, 10 / len(space.factors)) * size / repeats)
    if lucky and allowance.spent < _EXPLORING * allowance.search:
        rows = np.vstack([proposals.lucky(lucky), rows])
    for name_of_hard in _never_differed(evidence, outlook)[: size // 4]:
        book([space.settings_of(row) for row in opening(definition, 2, random)], 1, [name_of_hard])
    hard = _hard_instances(definition, [hazard for hazard, _ in outlook.steering])
    if hard:  # only they can show whether a risk is real
        doubtful = np.flatnonzero(outlook.risk(rows[:size]) > 0)[: max(1, size // 3)]
        book([space.settings_of(row) for row in rows[doubtful]], len(doubtful), hard)
        rows = np.delete(rows, doubtful, axis=0) if len(doubtful) < len(rows) else rows
    turns = 1 if definition.deterministic else size  # a small space may have fewer settings than the round has runs
    chosen = itertools.chain.from_iterable(itertools.repeat(rows, turns))
    booking.spread(map(space.settings_of, chosen), names, size - len(booking.points), repeats, block)
    return Plan(tuple(booking.points), model=tuple(outlook.parameters.tolist()))


def _heats(record: Record) -> list[Plan]:
    return [record.plans[f"race-{at}"] for at in range(1, race.HEATS + 1) if f"race-{at}" in record.plans]


def _plan_heat(evidence: Evidence, allowance: Allowance, name: str) -> Plan:
    heats, record = _heats(evidence.record), evidence.record
    racers = race.survivors(evidence, heats[-1].candidates) if heats else list(record.plans["race"].candidates)
    left = allowance.total - 2 * allowance.pairs - allowance.spent
    if len(racers) < 2:
        return Plan(candidates=tuple(racers))
    earlier = [instance for plan in heats for instance in plan.instances]
    booking = Booking(evidence.definition, record, name)
    return race.heat(evidence, booking, racers, earlier, left // (race.HEATS - len(heats)))


def _plan_confirmation(evidence: Evidence, allowance: Allowance, labels: Labels) -> Plan:
    definition, booking = evidence.definition, Booking(evidence.definition, evidence.record, "confirm")
    winner = race.survivors(evidence, _heats(evidence.record)[-1].candidates, 1.0)[0]
    name, rival = confirmation.rival(definition, labels)
    candidates = (
        Candidate("winner of the race", winner.point, winner.settings),
        Candidate(name, booking.number(rival), rival),
    )
    pairs = max(1, allowance.affordable([each.point for each in candidates]) // 2)
    cases = [case.name for case in definition.test_instances or definition.instances]
    if definition.deterministic:  # stored runs stand in, so more instances fit
        due = {
            each: sum(booking.is_new(one.settings, each) for one in candidates) for each in shuffled(definition, cases)
        }
        fits = sum(due.values()) <= 2 * pairs
        return Plan(candidates=candidates, instances=tuple(cases if fits else list(due)[:pairs]))
    order = sorted(shuffled(definition, cases), key=lambda each: booking.runs_on[each] > 0)
    if len(cases) < MIN_INSTANCES:
        pairs -= pairs % len(cases) * (pairs > len(cases))
    return Plan(candidates=candidates, instances=tuple(order[at % len(order)] for at in range(pairs)))


def _next_step(definition: Definition, record: Record, labels: Labels) -> tuple[str, Plan]:
    evidence, allowance = Evidence(definition, record), Allowance(definition, record)
    if "race" not in record.plans:
        name = f"round-{last_round(record) + 1}"
        # A deterministic target may have no setting left to try.
        if (allowance.spent < allowance.search or not record.has_results) and (
            plan := _plan_round(evidence, allowance, name)
        ).points:
            return name, plan
        booking = Booking(definition, record, "race")
        return "race", race.finalists(evidence, booking, allowance.race, _random(definition, "race"))
    if len(_heats(record)) < race.HEATS:
        name = f"race-{len(_heats(record)) + 1}"
        return name, _plan_heat(evidence, allowance, name)
    return "confirm", _plan_confirmation(evidence, allowance, labels)


def _run(session: Session, definition: Definition, name: str, plan: Plan, later: int) -> None:
    stage, cases = stage_of(name), {case.name: case for case in definition.instances}
    trials = [
        session.trial(
            RunKey(stage, each.number, each.instance, each.replicate),
            each.seed,
            definition.full_settings(each.settings),
        )
        for each in plan.points
        if each.seed and each.instance is not None  # the rounds of format 1 have no seeds, and end where they stopped
    ]
    references = session.references(cases[name] for name in dict.fromkeys(trial.key.instance for trial in trials))
    session.execute("Race" if stage == "race" else "Search", references + trials, later, overlap=not references)


def conduct(session: Session, definition: Definition, labels: Labels) -> None:
    record, threads = session.record, ThreadpoolController()
    session.retry()
    later = 0 if record.finished else Allowance(definition, record).affordable()
    for name, plan in sorted(record.plans.items()):
        _run(session, definition, name, plan, later)
    while "confirm" not in record.plans:
        # One thread is as fast beside busy workers, and gives the same sums on any number of cores.
        with threads.limit(limits=1):
            name, plan = _next_step(definition, record, labels)
        session.store.plan(name, plan)
        _run(session, definition, name, plan, Allowance(definition, record).affordable())
    # Format 1 did not store the confirmation's size.
    confirmation.confirm(session, definition, record.plans["confirm"], max(5, (definition.budget or 0) // 40))
