"""Spend a budget in rounds that close in on the best settings, then race the candidates and confirm the winner."""

import dataclasses
import functools
import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.model import Model
from calibrate.decide.responses import LATE_STAGES, run_table
from calibrate.decide.surfaces import FitOptions, Surfaces
from calibrate.define.definition import Definition, Settings
from calibrate.define.instances import Case
from calibrate.define.labels import Labels
from calibrate.errors import StudyError
from calibrate.execute.session import Session, seeds
from calibrate.search import confirmation
from calibrate.search.race import FIRST_LAPS, race
from calibrate.search.regions import Outlook, Region, sample
from calibrate.store.database import Record
from calibrate.store.records import Plan, Point, RunKey
from designs.factors import AnyFactor, Choice, code_all, is_categorical, settings_at

MOST_ROUNDS = 9
AIMED_SHARE = 0.6  # of a later round goes near the plausible optima; the rest covers the region
MOST_CANDIDATES = 5
RUNS_PER_INSTANCE = 25  # the search uses only as many instances as it can give about this many runs


class Shares(NamedTuple):
    """How a budget is divided."""

    rounds: list[int]
    race: int
    confirmation: int  # for each of two candidates


def _terms(definition: Definition) -> int:
    return len(Model.full(definition.factors).terms)


def _shares(definition: Definition, budget: int) -> Shares | None:
    """None if the budget is too small."""
    confirming = max(5, budget // 40)
    racing = max(2 * FIRST_LAPS, int(0.08 * budget))
    search = budget - racing - 2 * confirming
    first, least = max(_terms(definition) + 5, search // 4), max(10, _terms(definition) // 2)
    later = min(MOST_ROUNDS - 1, (search - first) // least)
    if later < 2:
        return None
    return Shares(
        [search - later * ((search - first) // later), *[(search - first) // later] * later], racing, confirming
    )


def check(definition: Definition) -> None:
    if not definition.budget or definition.design or definition.replicates or definition.effort_cap:
        raise StudyError(
            "the sequential strategy needs a budget, and takes no design, replicates or effort_cap; "
            'for those set strategy = "design"'
        )
    if _shares(definition, definition.budget) is None:
        least = next(budget for budget in itertools.count(definition.budget) if _shares(definition, budget))
        raise StudyError(
            f"a budget of {definition.budget} runs is too small for {len(definition.factors)} factors: "
            f"the least that works is {least}"
        )


def rounds_of(record: Record) -> list[Plan]:
    names = itertools.takewhile(record.plans.__contains__, (f"round-{number}" for number in itertools.count(1)))
    return [record.plans[name] for name in names]


def _region(planned: Plan) -> Region:
    assert planned.region
    return Region(*planned.region)


def _random(definition: Definition, purpose: str) -> np.random.Generator:
    return np.random.default_rng(next(seeds(definition.seed, purpose)))


def _outlook(definition: Definition, record: Record, random: np.random.Generator) -> Outlook:
    runs = run_table(definition, record).dropna(subset="counted_as")
    runs = runs[runs["stage"] != "confirm"]
    region = _region(rounds_of(record)[-1])
    return Outlook(definition.factors, region, runs.assign(loss=definition.sign * runs["counted_as"]), random)


def _plan_round(definition: Definition, record: Record, size: int, cases: list[Case]) -> Plan:
    earlier = rounds_of(record)
    random, done = _random(definition, f"round {len(earlier)}"), sum(len(each.points) for each in earlier)
    region, aimed = Region.whole(definition.factors), []
    if earlier:
        outlook = _outlook(definition, record, random)
        best, optima = outlook.optima()
        region = outlook.next_region(best, optima)
        aimed = [settings_at(definition.factors, each) for each in outlook.near(optima, int(size * AIMED_SHARE))]
    chosen = aimed + sample(definition.factors, region, size - len(aimed), random)
    chosen = [chosen[at] for at in random.permutation(size)]
    points = [
        Point(number + 1, settings, cases[number % len(cases)].name) for number, settings in enumerate(chosen, done)
    ]
    return Plan(tuple(points), region=region)


def _narrowed(factor: AnyFactor, values: pd.Series) -> AnyFactor:
    if isinstance(factor, Choice):
        return dataclasses.replace(factor, levels=[level for level in factor.levels if level in set(values)])
    return dataclasses.replace(factor, low=values.min(), high=values.max())


def surfaces(definition: Definition, record: Record, runs: pd.DataFrame, options: FitOptions) -> Surfaces:
    """A quadratic with instances as blocks, on the runs of every round that lie in the final region."""
    runs = runs[~runs["stage"].isin(LATE_STAGES)].dropna(subset="counted_as")
    distance = _region(rounds_of(record)[-1]).distance(code_all(definition.factors, runs))
    enough = min(len(runs), 2 * _terms(definition) + runs["instance"].nunique())
    runs = runs[distance <= max(1 + 1e-9, np.sort(distance)[enough - 1])]
    for factor in filter(is_categorical, definition.factors):  # a rare level could not carry its own terms
        counts = runs[factor.name].map(runs[factor.name].value_counts())
        runs = runs[counts >= min(counts.max(), len(definition.factors) + 3)]
    points = runs.set_index("point")[[*definition.names, "instance", "effort"]].assign(
        response=runs["counted_as"].to_numpy()
    )
    varied = tuple(_narrowed(each, points[each.name]) for each in definition.factors if points[each.name].nunique() > 1)
    return Surfaces(definition, varied, points, options, block="instance" if points["instance"].nunique() > 1 else None)


def _hardest_first(record: Record) -> list[str]:
    """The instances on which some of the search's runs failed and some did not."""
    tried = [(key.instance, run.ok) for key, run in record.runs.items() if key.stage.startswith("round")]
    failures = Counter(name for name, ok in sorted(tried) if not ok)
    return [name for name, _ in failures.most_common() if (name, True) in tried]


def _plan_race(definition: Definition, record: Record, budget: int) -> Plan:
    outlook, runs = (_outlook(definition, record, _random(definition, "candidates")), run_table(definition, record))
    best, plausible = outlook.optima()
    named = {"predicted best": settings_at(definition.factors, best)}
    if hardest := _hardest_first(record)[:1]:
        # One candidate is known to get through the instance on which runs failed most.
        safe = runs[(runs["instance"] == hardest[0]) & (runs["status"] == "ok")]
        named["known to work"] = settings_at(definition.factors, outlook.best_of(code_all(definition.factors, safe)))
    if optimum := surfaces(definition, record, runs, FitOptions()).optimum("ball"):
        named["optimum of the final quadratic"] = named["predicted best"] | optimum.settings
    named["best single run"] = settings_at(definition.factors, outlook.best_run())
    if definition.baseline and not definition.algorithm and _within(definition, definition.baseline):
        named["baseline"] = definition.baseline
    named |= {
        f"plausible optimum {at}": settings_at(definition.factors, each) for at, each in enumerate(plausible[:20], 1)
    }
    first = 1 + sum(len(each.points) for each in rounds_of(record))
    distinct = {each.point: each for each in reversed(confirmation.numbered(named, [], first))}
    return Plan(
        candidates=tuple(distinct[point] for point in sorted(distinct))[: min(MOST_CANDIDATES, budget // FIRST_LAPS)]
    )


def _within(definition: Definition, settings: Settings) -> bool:
    return bool(Region.whole(definition.factors).distance(code_all(definition.factors, settings))[0] <= 1)


def _plan_confirmation(definition: Definition, record: Record, survivors: list[int], labels: Labels) -> Plan:
    racers = [each for each in record.plans["race"].candidates if each.point in survivors]
    # The race cannot tell these apart by itself, so the model decides, with the race's runs added.
    coded = code_all(definition.factors, pd.DataFrame([each.settings for each in racers]))
    winner = racers[_outlook(definition, record, _random(definition, "winner")).predict(coded).argmin()]
    rival = definition.baseline or settings_at(definition.factors, [0] * len(definition.factors))
    named = {
        "winner of the race": winner.settings,
        labels.baseline if definition.baseline else "centre": rival,
    }
    return Plan(candidates=confirmation.numbered(named, record.plans["race"].candidates, 0))


def conduct(session: Session, definition: Definition, labels: Labels) -> None:
    shares, record = _shares(definition, definition.budget or 0), session.record
    assert shares is not None
    shuffled = sorted(zip(seeds(definition.seed, "instances"), definition.instances, strict=False))
    cases = [case for _, case in shuffled[: max(3, sum(shares.rounds) // RUNS_PER_INSTANCE)]]
    stream, left = seeds(definition.seed, "rounds"), definition.budget or 0
    for number, size in enumerate(shares.rounds, 1):
        stage = f"round-{number}"
        planned = session.plan(stage, functools.partial(_plan_round, definition, record, size, cases))
        trials = [
            session.trial(
                RunKey(stage, each.number, str(each.instance), 1), next(stream), definition.full_settings(each.settings)
            )
            for each in planned.points
        ]
        left -= size
        references = session.references(cases)
        later = list(itertools.islice(itertools.cycle(trials), left))
        session.execute(f"Round {number} of {len(shares.rounds)}", trials + references, later)
    racers = session.plan("race", lambda: _plan_race(definition, record, shares.race)).candidates
    hardest = session.plan("hardest", lambda: Plan(instances=tuple(_hardest_first(record)))).instances
    cases.sort(key=lambda case: hardest.index(case.name) if case.name in hardest else len(hardest))
    survivors = race(session, definition, cases, racers, shares.race)
    final = session.plan("confirm", lambda: _plan_confirmation(definition, record, survivors, labels))
    confirmation.confirm(session, definition, final.candidates, shares.confirmation)
