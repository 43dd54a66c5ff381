"""Run the algorithms on an instance."""

import math
import operator
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ga.engine.general import Line, usual_change
from ga.engine.genetic import UNLIMITED, GeneticPlan, make_population
from ga.engine.greedy import BEST, SPENT, make_walk
from ga.engine.rng import Order, seeded
from ga.engine.tiers import Engine, best_tier, make_engine, on_best_tier
from ga.instance import NO_DUE_DATE, NOT_ELIGIBLE, Instance
from ga.per_stage import PerStage
from ga.schedules import makespan, with_machine_orders
from ga.settings import AgM, GaH, Ig, evaluations_of, make_settings, round_half_up, swaps_of, usual_greedy_budget
from hfs_io.docstrings import with_shared_parameters

_LEAST_PER_STAGE = 100_000  # evaluations, after an algorithm that has no budget of them


@dataclass(frozen=True)
class Solution:
    """The best job order that a run found. Jobs are numbered from 0.

    An evaluation is one candidate order considered, whether decoded or rejected by a bound. `schedule`,
    `makespan`, `tardiness` and `plot_gantt` take the ``sequence``. With an order for each stage, it lists the jobs
    as they start, and carries each machine's own order in ``sequence.machines``.
    """

    makespan: float
    sequence: list[int]
    evaluations: int

    def __str__(self) -> str:
        order = " ".join(map(str, self.sequence))
        return f"Makespan {self.makespan} after {self.evaluations:,} evaluations: {order}"


@with_shared_parameters
def solve(
    instance: Instance, algorithm: str = "ag_m", settings: Mapping[str, Any] | None = None, *, seed: int = 0
) -> Solution:
    """Schedule an instance. The same seed gives the same result on every platform.

    Parameters
    ----------
    algorithm
        ``"ag_m"``, ``"ga_h"``, ``"neh"`` or ``"ig"``.
    settings
        Values that differ from the algorithm's defaults. AG_M's are the paper's Table 3. All take
        ``objective``, which is ``"makespan"`` or ``"tardiness"``, and ``order``: ``"same"`` or ``"per-stage"``.
    seed
        Of the random draws.
    """
    checked, seed = make_settings(algorithm, settings), operator.index(seed)
    return (_per_stage if checked.order == "per-stage" else _in_one_order)(instance, checked, seed)


def _in_one_order(instance: Instance, settings: Any, seed: int) -> Solution:
    jobs = instance.n_jobs
    evaluations = evaluations_of(settings, jobs, default_budget(instance, settings.objective))
    evaluations += jobs**2 / 2 * (not isinstance(settings, AgM) or settings.first_population == "neh")
    steps = math.inf if getattr(settings, "seconds", None) else evaluations * (jobs * instance.n_machines + 50)
    return on_best_tier(instance, settings.objective, steps, lambda engine: run(instance, engine, settings, seed))


def _per_stage(instance: Instance, settings: Any, seed: int) -> Solution:
    """Iterated greedy gets little of the budget, since the second search does better with it. A GA gets half."""
    second, seconds = PerStage(instance, settings.objective, seed), getattr(settings, "seconds", None)
    budget, is_greedy = getattr(settings, "evaluations", None), isinstance(settings, Ig)
    if is_greedy:
        budget = budget or (second.default_budget if seconds is None else math.inf)
        steps = 1e8 * min(seconds or math.inf, 6)
        own = min(budget / 10, default_budget(instance) / 10, steps / instance.n_jobs / instance.n_machines)
        settings = replace(settings, evaluations=max(1, int(own)), seconds=None)
    elif budget:
        settings = replace(settings, evaluations=max(1, budget // 2))
    second.compile(_priorities(instance, "makespan"))
    started, first = time.perf_counter(), _in_one_order(instance, settings, seed)
    if instance.n_jobs == 1:
        return first
    left = budget - first.evaluations if budget else max(first.evaluations, _LEAST_PER_STAGE)
    seconds = math.inf if seconds is None else max(0.8 * seconds, seconds - (time.perf_counter() - started))
    sequence = with_machine_orders(instance, second.improve(np.array(first.sequence, np.int32), left, seconds))
    return Solution(makespan(instance, sequence), sequence, first.evaluations + second.evaluations)


def _compile(engine: Engine, settings: Any) -> None:
    """Calls that do nothing else."""
    shop, search, order = engine.shop, engine.search, np.zeros(engine.shop.jobs, np.int32)
    if getattr(settings, "first_population", "neh") == "neh":
        engine.neh(shop._replace(jobs=0), search, order)
    if isinstance(settings, Ig):
        engine.wander(shop, search, seeded(0), make_walk(order, 0), 0, 0.0, 0, 0)
    elif isinstance(settings, AgM | GaH):
        engine.evolve(
            shop, search, seeded(0), genetic_plan(settings, 1)._replace(budget=0), make_population(len(order), 2)
        )


def compile_for(instance: Instance, settings: Any) -> None:
    """Before many runs, or runs that are timed: have the fastest kernels ready."""
    _compile(make_engine(instance, settings.objective, best_tier(instance, settings.objective)), settings)
    if settings.order == "per-stage":
        PerStage(instance, settings.objective, 0).compile(_priorities(instance, "makespan"))


def run(instance: Instance, engine: Engine, settings: Any, seed: int) -> Solution:
    if isinstance(settings, AgM | GaH):
        cost, order, evaluations = _genetic(instance, engine, settings, seed)
    elif isinstance(settings, Ig):
        cost, order, evaluations = _greedy(instance, engine, settings, seed)
    else:
        order = _priorities(instance, settings.objective)
        cost, evaluations = engine.neh(engine.shop, engine.search, order), len(order) * (len(order) + 1) // 2
    span = instance.to_time(cost) if settings.objective == "makespan" else makespan(instance, order.tolist())
    return Solution(span, order.tolist(), int(evaluations))


def _priorities(instance: Instance, objective: str) -> Order:
    """NEH's: by falling sum over the stages of the mean eligible time, exact so that ties are ties; or by due date."""
    eligible = instance.processing != NOT_ELIGIBLE
    starts = [machines.start for machines in instance.stage_machines]
    sums = np.add.reduceat(instance.processing * eligible, starts).T.tolist()
    counts = np.add.reduceat(eligible.astype(int), starts).clip(1).T.tolist()
    common = math.lcm(*{count for row in counts for count in row})
    totals = [
        sum(time * (common // count) for time, count in zip(times, machines, strict=True))
        for times, machines in zip(sums, counts, strict=True)
    ]
    order = sorted(range(instance.n_jobs), key=lambda job: -totals[job])
    if objective == "tardiness" and instance.due is not None:
        order.sort(key=np.where(instance.due == NO_DUE_DATE, np.inf, instance.due).tolist().__getitem__)
    return np.array(order, np.int32)


def genetic_plan(settings: AgM | GaH, jobs: int) -> GeneticPlan:
    return GeneticPlan(
        iterations=settings.iterations if isinstance(settings, AgM) and not settings.evaluations else UNLIMITED,
        budget=settings.evaluations or UNLIMITED,
        crossover_rate=settings.crossover_rate,
        shift_rate=getattr(settings, "mutation_rate", 0.0),
        local_search_rate=getattr(settings, "local_search_rate", 0.0),
        swaps=round_half_up(swaps_of(settings, jobs)) if jobs > 1 else 0,
        restart_after=settings.restart_after,
        keep=max(1, round_half_up(settings.keep_fraction * settings.population_size)),
        given=int(getattr(settings, "first_population", "neh") == "neh"),
    )


def _genetic(instance: Instance, engine: Engine, settings: AgM | GaH, seed: int) -> tuple[int, Order, int]:
    plan = genetic_plan(settings, instance.n_jobs)
    population = make_population(instance.n_jobs, settings.population_size)
    if plan.given:
        population.orders[0] = _priorities(instance, settings.objective)
        engine.neh(engine.shop, engine.search, population.orders[0])
    best, evaluations = engine.evolve(engine.shop, engine.search, seeded(seed), plan, population)
    return population.makespans[best], population.orders[best], evaluations


def default_budget(instance: Instance, objective: str = "makespan") -> int:
    """Iterated greedy's evaluations. Those of a plain flow shop are far cheaper, and those of other features dearer."""
    usual = usual_greedy_budget(instance.n_jobs)
    if not instance._is_classic or objective != "makespan":
        return min(usual, 5 * 10**9 // (instance.n_jobs * instance.n_machines))
    return usual * (10 if instance.n_machines == instance.n_stages else 1)


def _greedy(instance: Instance, engine: Engine, settings: Ig, seed: int) -> tuple[int, Order, int]:
    shop, search, timed = engine.shop, engine.search, settings.seconds is not None
    budget = settings.evaluations or (UNLIMITED if timed else default_budget(instance, settings.objective))
    order, rng, destroy = _priorities(instance, settings.objective), seeded(seed), min(settings.destroy, shop.jobs)
    temperature = settings.temperature * usual_change(instance, shop if isinstance(shop, Line) else None) / 10
    if timed:
        _compile(engine, settings)  # before the clock starts
    deadline = time.perf_counter() + (settings.seconds or 0) if timed else math.inf
    walk, stride = make_walk(order, engine.neh(shop, search, order)), 2_000 if timed else 200_000
    # Pauses, for the clock and for Ctrl-C, fall between rounds and change nothing.
    while time.perf_counter() < deadline:
        if not engine.wander(shop, search, rng, walk, destroy, temperature, walk.tally[SPENT] + stride, budget):
            break
    return walk.tally[BEST], walk.best, walk.tally[SPENT]
