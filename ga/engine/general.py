"""One plain decoder for every feature and both objectives, with the steps that the algorithms need of it.

It has no bounds and no lanes, so it is slower than the paper's kernels and quick to compile. On their problem it gives
their results. Its arrays have one dimension, so that uncompiled it can run on lists.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ga.engine.decoder import NEVER
from ga.engine.jit import index, inline, kernel, wide
from ga.engine.operators import shared_prefix
from ga.engine.rng import Order, Rng, below, other_than
from ga.instance import NO_DUE_DATE, NOT_ELIGIBLE, WEIGHT_DECIMALS, Instance
from hfs_io.errors import InputError

Numbers = Any  # an array, or a list
_TRACING = -1


class Line(NamedTuple):
    """An instance and an objective. An order's cost is its jobs' weighted lateness, plus ``span_weight`` makespans."""

    jobs: int
    stages: int
    machines: int
    first_machine: Numbers  # by stage, and one past the last
    processing: Numbers  # [job, machine]
    setups: Numbers  # [next job, machine, previous job], as in `Shop`; the idle machine's is the first setup
    row: int
    anticipatory: bool
    wait: Numbers  # [job, stage]: from the job's last end until it is here; -1 where it skips the stage
    due: Numbers  # [job]
    weight: Numbers  # [job]
    span_weight: int


class GeneralTrace(NamedTuple):
    """A decoded order, with the machines as they were before each position. One more row is for trials."""

    order: Order  # ends with -1
    free: Numbers  # [position, machine]
    last: Numbers  # [position, machine]
    span: Numbers  # [position]
    lateness: Numbers  # [position]


class GeneralSearch(NamedTuple):
    trace: GeneralTrace
    trial: Order


def _weights(instance: Instance) -> tuple[Numbers, int]:
    """Whole weights so large that the makespan only breaks ties, if 64 bits have room for that."""
    if instance.due is None:
        raise InputError(f"{instance.name} has no due dates, which the tardiness objective needs")
    given = np.ones(instance.n_jobs) if instance.weights is None else instance.weights
    weights = (given * 10**WEIGHT_DECIMALS).round().astype(np.int64) * (instance.due != NO_DUE_DATE)
    weights //= max(1, np.gcd.reduce(weights))
    most, horizon = int(weights.sum(dtype=object)) * instance._horizon, instance._horizon + 1
    if most >= NEVER // 2:
        raise InputError("the weighted lateness could be too large to count: use a coarser unit, or rounder weights")
    return (weights * horizon, 1) if most * horizon < NEVER // 2 else (weights, 0)


_LINES: WeakKeyDictionary[Instance, dict[str, Line]] = WeakKeyDictionary()


def line_of(instance: Instance, objective: str) -> Line:
    """Made once, and freed with the instance."""
    lines = _LINES.setdefault(instance, {})
    if objective not in lines:
        lines[objective] = _make_line(instance, objective)
    return lines[objective]


def _make_line(instance: Instance, objective: str) -> Line:
    jobs, machines = instance.n_jobs, instance.n_machines
    row = jobs + 1 if instance._has_setups else 0
    longest = max((int(each.max()) for each in (instance.setups, instance.first_setups) if each is not None), default=0)
    setups = np.zeros(jobs * machines * row or jobs + 1, np.uint16 if longest < 2**16 else np.int64)
    if instance.setups is not None:
        setups.reshape(jobs, machines, row)[..., :-1] = instance.setups.transpose(2, 0, 1)
    if instance.first_setups is not None:
        setups.reshape(jobs, machines, row)[..., -1] = instance.first_setups.T
    weights, span_weight = _weights(instance) if objective == "tardiness" else (np.zeros(jobs, np.int64), 1)
    return Line(
        jobs,
        instance.n_stages,
        machines,
        np.cumsum([0, *instance.machines_per_stage], dtype=np.int64),
        np.where(instance.processing == NOT_ELIGIBLE, NEVER, instance.processing).T.flatten(),
        setups,
        row,
        instance.anticipatory,
        np.where(False if instance.skips is None else instance.skips, -1, instance._waits).T.flatten(),
        np.zeros(jobs, np.int64) if instance.due is None else instance.due.copy(),
        weights,
        span_weight,
    )


def usual_change(instance: Instance, line: Line | None = None) -> float:
    """What delaying a job by a mean processing time costs: the scale of a temperature."""
    times = instance.processing[instance.processing != NOT_ELIGIBLE]
    weights = [] if line is None else [int(each) for each in line.weight if each]
    return int(times.sum(dtype=object)) / times.size * (sum(weights) / len(weights) if weights else 1)


def make_search(line: Line) -> GeneralSearch:
    rows = line.jobs + 2
    free, last = np.zeros(rows * line.machines, np.int64), np.full(rows * line.machines, line.jobs, np.int32)
    trace = GeneralTrace(
        np.full(line.jobs + 1, -1, np.int32), free, last, np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    )
    return GeneralSearch(trace, np.zeros(line.jobs, np.int32))


def as_lists(line: Line, search: GeneralSearch) -> tuple[Line, GeneralSearch]:
    """Python reads lists three times as fast as arrays."""

    def listed(record: Any) -> Any:
        return record._make(each.tolist() if isinstance(each, np.ndarray) else each for each in record)

    return listed(line), GeneralSearch(listed(search.trace), search.trial.tolist())


@inline
def end_on(line: Line, machine: int, free: int, previous: int, job: int, ready: int) -> int:
    """When a job that is ready would end on a machine that is free after its previous one."""
    number = job * line.machines + machine
    setup = line.setups[index(number * line.row + previous)]
    start = max(free + setup, ready) if line.anticipatory else max(free, ready) + setup
    return start + line.processing[index(number)]  # type: ignore[no-any-return]


@kernel
def _run(line: Line, trace: GeneralTrace, order: Order, start: int, limit: int) -> int:
    """The cost of an order that follows the trace up to ``start``; or any number from ``limit`` up.

    With the limit `_TRACING`, the order becomes the traced one.
    """
    machines, free, last = line.machines, trace.free, trace.last
    here, span, lateness = (line.jobs + 1) * machines, trace.span[start], trace.lateness[start]
    for machine in range(machines):
        free[here + machine], last[here + machine] = free[start * machines + machine], last[start * machines + machine]
    for position in range(start, len(order)):
        job, ready = wide(order[index(position)]), 0
        for stage in range(line.stages):
            wait = line.wait[index(job * line.stages + stage)]
            if wait >= 0:
                best, chosen = NEVER, 0
                for machine in range(line.first_machine[stage], line.first_machine[stage + 1]):
                    at = index(here + machine)
                    end = end_on(line, machine, free[at], wide(last[at]), job, ready + wait)
                    chosen += (machine - chosen) * (end < best)  # not a branch, which would be mispredicted
                    best = min(best, end)
                free[index(here + chosen)], last[index(here + chosen)], ready = best, job, best
        span = max(span, ready)
        lateness += line.weight[index(job)] * max(0, ready - line.due[index(job)])
        if limit == _TRACING:
            row = (position + 1) * machines
            trace.order[position], trace.span[position + 1], trace.lateness[position + 1] = job, span, lateness
            for machine in range(machines):
                free[index(row + machine)] = free[index(here + machine)]
                last[index(row + machine)] = last[index(here + machine)]
        elif lateness + line.span_weight * span >= limit:
            break
    return lateness + line.span_weight * span  # type: ignore[no-any-return]


@kernel
def decode(line: Line, trace: GeneralTrace, order: Order) -> int:
    start = shared_prefix(order, trace.order)
    if start < len(order):
        trace.order[len(order)] = -1
    return _run(line, trace, order, start, wide(_TRACING))


@kernel
def decode_below(line: Line, search: GeneralSearch, order: Order, limit: int) -> int:
    return _run(line, search.trace, order, shared_prefix(order, search.trace.order), limit)


@kernel
def search_swaps(line: Line, search: GeneralSearch, rng: Rng, order: Order, swaps: int) -> int:
    cost = decode(line, search.trace, order)
    for _ in range(swaps):
        one = below(rng, line.jobs)
        other = other_than(rng, line.jobs, one)
        order[one], order[other] = order[other], order[one]
        if decode_below(line, search, order, cost) < cost:
            cost = decode(line, search.trace, order)
        else:
            order[one], order[other] = order[other], order[one]
    return cost


@kernel
def best_insertion(line: Line, search: GeneralSearch, order: Order, job: int, limit: int) -> tuple[int, int]:
    trial, best = search.trial[: len(order) + 1], -1
    decode(line, search.trace, order)
    for position in range(len(order)):
        trial[position + 1] = order[position]
    for position in range(len(trial)):
        trial[position] = job
        cost = decode_below(line, search, trial, limit)
        if cost < limit:
            best, limit = position, cost
        if position < len(order):
            trial[position] = order[position]
    return best, limit


@inline
def foresight_pays(line: Line, search: GeneralSearch) -> bool:
    return False


@inline
def foresee(line: Line, search: GeneralSearch, rng: Rng, plan: Any, population: Any, count: int) -> None:
    """Without lanes there is nothing to gain."""
