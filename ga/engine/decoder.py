"""The ECT decoder: each job goes to the eligible machine on which it ends first."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ga.engine.jit import entry, index, inline, kernel, wide
from ga.engine.operators import shared_prefix
from ga.engine.rng import Order
from ga.engine.vector import MAX_ROW
from ga.instance import NOT_ELIGIBLE, Instance

Times = NDArray[np.int64]

NEVER = 2**61  # the processing time of an ineligible machine; above any makespan
HALF_ROW = MAX_ROW // 2
# In place of a row length: long rows of setups below 16 keep their second half in the upper four
# bits of the first. That halves both the look-ups and the table, which then fits the cache.
FOLDED = -1


class Shop(NamedTuple):
    """An instance, laid out so that all the data of one job lie together."""

    jobs: int
    stages: int
    machines: int
    first_machine: NDArray[np.int64]  # by stage, and one past the last
    processing: Times  # [job, machine]
    # Flat [next job, machine, previous job]. "Previous job" number `jobs` is the idle machine's,
    # with no setup. Without setups `row` is 0, and all look-ups fall in one row of zeros.
    setups: NDArray[Any]
    row: int


class Trace(NamedTuple):
    """A decoded order, and the machines' state while decoding."""

    order: Order  # ends with -1
    end: Times  # [position, stage]
    machine: NDArray[np.int32]  # [position, stage]
    span: Times  # makespan of the jobs before each position
    free: Times  # [machine]
    last: NDArray[np.int32]  # [machine]: the job it ran last


def aligned_zeros(count: int, dtype: Any) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + size].view(dtype)


_SHOPS: WeakKeyDictionary[Instance, Shop] = WeakKeyDictionary()


def shop_of(instance: Instance) -> Shop:
    """The instance's shop, made once and freed with it."""
    if instance not in _SHOPS:
        _SHOPS[instance] = make_shop(instance)
    return _SHOPS[instance]


def make_shop(instance: Instance, fold: bool = True) -> Shop:
    jobs, machines, setups = instance.n_jobs, instance.n_machines, instance.setups
    processing = np.where(instance.processing == NOT_ELIGIBLE, NEVER, instance.processing).T.copy()
    first_machine = np.cumsum([0, *instance.machines_per_stage], dtype=np.int64)
    if setups is None:
        zeros = np.zeros(jobs + 1, np.uint8)
        return Shop(jobs, instance.n_stages, machines, first_machine, processing, zeros, 0)
    folded = fold and HALF_ROW <= jobs < MAX_ROW and setups.max() < 16
    row = HALF_ROW if folded else jobs + 1
    # A vector look-up may read past the last row.
    flat = aligned_zeros(jobs * machines * row + MAX_ROW, setups.dtype if setups.itemsize < 4 else np.int64)
    table = flat[:-MAX_ROW].reshape(jobs, machines, row)
    for machine, matrix in enumerate(setups):
        table[:, machine, : min(row, jobs)] = matrix[:row].T
        if folded:
            table[:, machine, : jobs - row] |= matrix[row:].T << 4
    return Shop(jobs, instance.n_stages, machines, first_machine, processing, flat, FOLDED if folded else row)


def make_trace(shop: Shop) -> Trace:
    return Trace(
        order=np.full(shop.jobs + 1, -1, np.int32),
        end=np.zeros((shop.jobs, shop.stages), np.int64),
        machine=np.zeros((shop.jobs, shop.stages), np.int32),
        span=np.zeros(shop.jobs + 1, np.int64),
        free=np.zeros(shop.machines, np.int64),
        last=np.zeros(shop.machines, np.int32),
    )


@inline
def _setup_time(shop: Shop, row: int, machine: int, previous: int, job: int) -> int:
    number = job * shop.machines + machine
    if row == FOLDED:
        return shop.setups[index(number * HALF_ROW + (previous & HALF_ROW - 1))] >> (previous >> 7 << 2) & 15
    return shop.setups[index(number * row + previous)]


@inline
def _place(shop: Shop, trace: Trace, row: int, job: int, first: int, count: int, ready: int) -> tuple[int, int]:
    """Put a job on the best of ``count`` machines; return its end and that machine. Ties go to the first."""
    best, chosen = NEVER, first
    for offset in range(count):
        machine = first + offset
        setup = wide(_setup_time(shop, row, machine, trace.last[index(machine)], job))
        end = max(trace.free[index(machine)] + setup, ready) + shop.processing[index(job), index(machine)]
        chosen += (machine - chosen) * (end < best)  # not a branch, which would be mispredicted
        best = min(best, end) if offset else end
    trace.free[index(chosen)] = best
    trace.last[index(chosen)] = job
    return best, chosen


@inline
def place(shop: Shop, trace: Trace, row: int, job: int, stage: int, ready: int) -> tuple[int, int]:
    first = shop.first_machine[index(stage)]
    count = shop.first_machine[index(stage + 1)] - first
    # A constant count lets the compiler write the usual cases out, with no loop.
    if count == 1:
        return _place(shop, trace, row, job, first, 1, ready)
    if count == 2:
        return _place(shop, trace, row, job, first, 2, ready)
    if count == 3:
        return _place(shop, trace, row, job, first, 3, ready)
    return _place(shop, trace, row, job, first, count, ready)


@inline
def place_job(shop: Shop, trace: Trace, job: int) -> int:
    """Pass a job through all stages without recording it; return its end."""
    ready = 0
    for stage in range(shop.stages):
        ready, _ = place(shop, trace, shop.row, job, stage, ready)
    return ready


@kernel
def rewind(shop: Shop, trace: Trace, position: int) -> None:
    """Set the machines as they were before ``position`` of the traced order."""
    for machine in range(shop.machines):
        trace.free[machine] = 0
        trace.last[machine] = shop.jobs
    unseen = shop.machines
    while position > 0 and unseen > 0:
        position -= 1
        for stage in range(shop.stages):
            used = index(trace.machine[index(position), stage])
            if trace.last[used] == shop.jobs:
                trace.last[used] = trace.order[index(position)]
                trace.free[used] = trace.end[index(position), stage]
                unseen -= 1


@inline
def _trace_from(shop: Shop, trace: Trace, row: int, order: Order, start: int) -> None:
    for position in range(start, len(order)):
        job, ready = order[index(position)], 0
        trace.order[index(position)] = job
        for stage in range(shop.stages):
            ready, machine = place(shop, trace, row, job, stage, ready)
            trace.end[index(position), stage] = ready
            trace.machine[index(position), stage] = machine
        trace.span[index(position + 1)] = max(trace.span[index(position)], ready)


@kernel
def decode(shop: Shop, trace: Trace, order: Order) -> int:
    """Trace a full or partial order from where it departs from the last one; return its makespan."""
    start, length = shared_prefix(order, trace.order), len(order)
    if start < length:
        rewind(shop, trace, start)
        trace.order[length] = -1
    if shop.row == FOLDED:  # a copy of the loop for each kind of row, with no branch inside
        _trace_from(shop, trace, FOLDED, order, start)
    else:
        _trace_from(shop, trace, max(shop.row, 0), order, start)
    return trace.span[length]


@entry
def decode_order(shop: Shop, trace: Trace, order: Order) -> int:
    return decode(shop, trace, order)
