"""Run the algorithms on an instance."""

import math
import operator
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ga.engine.decoder import Shop, shop_of
from ga.engine.genetic import UNLIMITED, Plan, evolve, make_population
from ga.engine.greedy import BEST, SPENT, make_walk, wander
from ga.engine.insertion import neh
from ga.engine.rng import Order, seeded
from ga.engine.search import Search, make_search
from ga.instance import NOT_ELIGIBLE, Instance
from ga.settings import AgM, GaH, Ig, make_settings, round_half_up


@dataclass(frozen=True)
class Solution:
    """The best job order that a run found. Jobs are numbered from 0.

    An evaluation is one candidate order considered, whether decoded or rejected by a bound.
    """

    makespan: float
    sequence: list[int]
    evaluations: int

    def __str__(self) -> str:
        order = " ".join(map(str, self.sequence))
        return f"Makespan {self.makespan} after {self.evaluations:,} evaluations: {order}"


def solve(
    instance: Instance, algorithm: str = "ag_m", settings: Mapping[str, Any] | None = None, *, seed: int = 0
) -> Solution:
    """Schedule an instance. The same seed gives the same result on every platform.

    Parameters
    ----------
    algorithm
        ``"ag_m"``, ``"ga_h"``, ``"neh"`` or ``"ig"``.
    settings
        Values that differ from the algorithm's defaults. AG_M's are the paper's Table 3.
    """
    shop = shop_of(instance)
    checked = make_settings(algorithm, settings)
    return run(instance, shop, make_search(instance, shop), checked, operator.index(seed))


def run(instance: Instance, shop: Shop, search: Search, settings: Any, seed: int) -> Solution:
    if isinstance(settings, AgM | GaH):
        makespan, order, evaluations = _genetic(instance, shop, search, settings, seed)
    elif isinstance(settings, Ig):
        makespan, order, evaluations = _greedy(instance, shop, search, settings, seed)
    else:
        order = _neh_priorities(instance)
        makespan, evaluations = neh(shop, search, order), shop.jobs * (shop.jobs + 1) // 2
    return Solution(instance.to_time(makespan), order.tolist(), int(evaluations))


def _neh_priorities(instance: Instance) -> Order:
    """Jobs by falling sum over the stages of their mean eligible time; exact, so that ties are ties."""
    eligible = instance.processing != NOT_ELIGIBLE
    starts = [machines.start for machines in instance.stage_machines]
    sums = np.add.reduceat(instance.processing * eligible, starts).T.tolist()
    counts = np.add.reduceat(eligible.astype(int), starts).T.tolist()
    common = math.lcm(*{count for row in counts for count in row})
    totals = [
        sum(time * (common // count) for time, count in zip(times, machines, strict=True))
        for times, machines in zip(sums, counts, strict=True)
    ]
    return np.array(sorted(range(instance.n_jobs), key=lambda job: -totals[job]), np.int32)


def genetic_plan(settings: AgM | GaH, jobs: int) -> Plan:
    searches = isinstance(settings, AgM)
    return Plan(
        iterations=settings.iterations if isinstance(settings, AgM) and not settings.evaluations else UNLIMITED,
        budget=settings.evaluations or UNLIMITED,
        crossover_rate=settings.crossover_rate,
        shift_rate=getattr(settings, "mutation_rate", 0.0),
        local_search_rate=getattr(settings, "local_search_rate", 0.0),
        swaps=round_half_up(getattr(settings, "neighbourhood", 0) * jobs) if jobs > 1 else 0,
        restart_after=settings.restart_after,
        keep=max(1, round_half_up(settings.keep_fraction * settings.population_size)),
        given=0 if searches else 1,
    )


def _genetic(instance: Instance, shop: Shop, search: Search, settings: AgM | GaH, seed: int) -> tuple[int, Order, int]:
    plan, population = genetic_plan(settings, shop.jobs), make_population(shop, settings.population_size)
    if plan.given:
        population.orders[0] = _neh_priorities(instance)
        neh(shop, search, population.orders[0])
    best, evaluations = evolve(shop, search, seeded(seed), plan, population)
    return population.makespans[best], population.orders[best], evaluations


def default_budget(instance: Instance) -> int:
    """Iterated greedy's evaluations: a few seconds' worth from 50 jobs up. Plain flow shops are far cheaper."""
    plain = instance.n_machines == instance.n_stages
    return min(instance.n_jobs, 50) ** 2 * (20_000 if plain else 2_000)


def _greedy(instance: Instance, shop: Shop, search: Search, settings: Ig, seed: int) -> tuple[int, Order, int]:
    timed = settings.seconds is not None
    deadline = time.perf_counter() + (settings.seconds or 0) if timed else math.inf
    budget = settings.evaluations or (UNLIMITED if timed else default_budget(instance))
    order = _neh_priorities(instance)
    walk, rng = make_walk(order, neh(shop, search, order)), seeded(seed)
    times = instance.processing[instance.processing != NOT_ELIGIBLE]
    temperature = settings.temperature * (int(times.sum(dtype=object)) / times.size) / 10
    destroy = min(settings.destroy, shop.jobs)
    stride = 2_000 if timed else 200_000
    # Pauses, for the clock and for Ctrl-C, fall between rounds and change nothing.
    while time.perf_counter() < deadline:
        if not wander(shop, search, rng, walk, destroy, temperature, walk.tally[SPENT] + stride, budget):
            break
    return walk.tally[BEST], walk.best, walk.tally[SPENT]
