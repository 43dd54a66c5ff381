"""Plan one round of the search."""

import itertools
import math

import numpy as np

from calibrate.define.definition import Definition
from calibrate.define.seeds import seeds
from calibrate.define.settings import Settings
from calibrate.execute.session import FIRST_TRIES
from calibrate.history.run_history import RunHistory
from calibrate.search.budget_split import BudgetSplit, amounts_of
from calibrate.search.capping import bounds_of
from calibrate.search.front import along_the_front
from calibrate.search.options import ROUNDS, SAMPLING
from calibrate.search.proposals import Proposals
from calibrate.search.trial_planner import TrialPlanner, shuffled
from calibrate.search.variations import Variations, corners, far_apart, initial_design
from calibrate.store.records import Plan
from calibrate.surrogate.model import Surrogate
from calibrate.surrogate.observations import MOST_POINTS, Observations
from designs.factors import Floats


def random_for(definition: Definition, name: str) -> np.random.Generator:
    return np.random.default_rng(next(seeds(definition.seed, f"choices of {name}")))


def _stuck(seen: Observations) -> list[str]:
    """Instances that hardly any setting has got through, so that the model can learn nothing from them."""
    runs, finished = np.bincount(seen.instance), np.bincount(seen.instance, seen.finished | seen.capped)
    is_stuck = (finished <= ROUNDS.stuck_share * runs) & (runs > 1) & (runs < ROUNDS.most_stuck_runs)
    return [seen.definition.cases[at].name for at in np.argsort(runs, kind="stable") if is_stuck[at]]


def _open_rows(history: RunHistory) -> Floats:
    """The settings of the runs that are handed out, and not yet told."""
    record = history.record
    return history.definition.space.rows_of(record.asked[number - 1].settings for number in record.open_numbers)


def shares_of(surrogate: Surrogate, names: list[str]) -> dict[str, float]:
    """Of the runs: by the root of an instance's slope for each second, after Neyman (1934).

    His rule for unrelated strata has the slope itself. The root allows for what instances teach about each other.
    """
    seen, definition = surrogate.seen, surrogate.seen.definition
    worth = surrogate.mean.slopes
    for taken in amounts_of(definition, seen.runs).values():
        prices = seen.by_instance(taken)
        worth = worth / prices.clip(ROUNDS.even_share * prices.mean() or 1)
    shares = ROUNDS.even_share + (1 - ROUNDS.even_share) * worth**0.5 / np.mean(worth**0.5)
    by_name = dict(zip((case.name for case in definition.cases), shares.tolist(), strict=True))
    return {name: by_name[name] for name in names}


def plan_round(history: RunHistory, split: BudgetSplit, name: str, batch: int | None = None) -> Plan:
    """With a ``batch``, the user has chosen the round's size."""
    definition, space = history.definition, history.definition.space
    random = random_for(definition, name)
    planner = TrialPlanner(definition, history.record, name, split.purse(), bounds_of(history))
    names = shuffled(definition, (case.name for case in definition.instances))
    names.sort(key=lambda each: not planner.runs_on[each])
    names = names[: max(1, split.search // ROUNDS.runs_per_instance)]
    # Of many instances, each gets its few runs in one round. On a large budget, each point runs on several.
    block = ROUNDS.runs_per_instance if len(names) > split.search / ROUNDS.few_runs_per_instance else 1
    repeats = math.ceil(split.search / (ROUNDS.model_room * MOST_POINTS))
    left, first = split.search - split.spent, max(ROUNDS.least_initial, round(ROUNDS.initial * split.search))
    size = max(2, round(ROUNDS.size * split.search**0.5), split.search // ROUNDS.most)
    size = left if left < ROUNDS.last_size * size else size
    if definition.capping or definition.measured_budgets:  # early runs show what later ones may take
        first = min(first, max(ROUNDS.least_initial, ROUNDS.initial_growth * split.spent))
        size = min(size, max(2, math.ceil(left / 2)))
    size = min(batch, left) if batch else size

    def book(settings: list[Settings], runs: int, instances: list[str] = names) -> None:
        planner.spread(settings, dict.fromkeys(instances, 1), min(runs, left - len(planner.points)), repeats, block)

    if not history.record.plans.keys() - {"design"} or split.spent <= history.record.grown_from:
        given = [each for each in (definition.baseline, *definition.starts) if each]
        each_gets = int(np.clip(ROUNDS.given_share * first // max(1, len(given)), 1, ROUNDS.most_runs_of_given))
        book([each for each in given for _ in range(each_gets)], len(given) * each_gets * repeats)
    known = split.spent + int(np.sum(~history.is_own))
    if known < first or np.count_nonzero(history.ok & history.is_training) < 2:
        count = max(1, size - len(planner.points)) if batch else max(2, first - known - len(planner.points))
        rows = initial_design(definition, math.ceil(count / repeats), random)
        if batch and batch <= ROUNDS.most_spread:
            made = space.rows_of([*(run.settings for run in history.runs), *(each.settings for each in planner.points)])
            pool = initial_design(definition, ROUNDS.spread_pool * count, random)
            rows = far_apart(definition, pool, np.vstack([made, _open_rows(history)]), count)
        elif known >= first and history.ok.any():  # nearly all of the space fails, so look beside what did not
            worked = space.rows_of(run.settings for run in history.runs if run.ok)
            rows = np.vstack([Variations(definition, random).mutated(worked, count, SAMPLING.climb_steps, 1), rows])
        elif not history.ok.any():  # a cliff has a safe end, which is tried before the target is taken to be broken
            at = max(0, FIRST_TRIES - 2 - split.spent - len(planner.points)) // repeats
            rows = np.vstack([rows[:at], corners(definition, random), rows[at:]])
        book([space.settings_of(row) for row in rows], count)
        return Plan(tuple(planner.points))
    refit = int(math.log(known + size, ROUNDS.refit_growth)) > int(math.log(known, ROUNDS.refit_growth))
    surrogate = Surrogate(history, training_only=True, refit=refit, for_front=bool(definition.trade_off))
    proposals, count = Proposals(surrogate, random), math.ceil(size / repeats)
    if definition.trade_off:
        rows = along_the_front(proposals, surrogate, count, random)
    else:
        rows = proposals.thompson_samples(count, _open_rows(history) if batch else None)
    if len(space.factors) <= ROUNDS.following_factors and (following := int(ROUNDS.following_up * count)):
        rows = np.vstack([proposals.near_surprises(following), rows])
    for stuck in _stuck(surrogate.seen)[: int(ROUNDS.stuck_share * size)]:
        book([space.settings_of(row) for row in space.sample(1, random)], 1, [stuck])
    hard = sorted({definition.cases[at].name for model, _ in surrogate.risks for at in model.instances})
    if hard:  # only they can show whether a risk is real
        doubtful = np.flatnonzero(surrogate.risk(rows[:size]) > 0)[: max(1, int(ROUNDS.doubtful_share * size))]
        book([space.settings_of(row) for row in rows[doubtful]], len(doubtful), hard)
        rows = np.delete(rows, doubtful, axis=0) if len(doubtful) < len(rows) else rows
    turns = 1 if definition.deterministic else size  # a small space may have fewer settings than the round has runs
    chosen = itertools.chain.from_iterable(itertools.repeat(rows, turns))
    shares = shares_of(surrogate, names)
    planner.spread(map(space.settings_of, chosen), shares, size - len(planner.points), repeats, block)
    return Plan(tuple(planner.points), model=tuple(surrogate.process.theta.tolist()))
