"""Decode `LANES` similar orders at once.

The orders are given as one list of steps. A step is a job and the lanes that take it next, so every
lane sees its own order, and a job that many lanes share is looked up once.

Times are 16 or 32 bits wide and saturate. A lane's makespan is exact below that: while the chosen
machine's end is below it, no saturated end could have been chosen in its place.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.engine import vector as v
from ga.engine.decoder import FOLDED, HALF_ROW, NEVER, Shop, Trace, aligned_zeros, rewind
from ga.engine.jit import index, inline, kernel
from ga.engine.vector import LANES, MAX_ROW, Lanes
from ga.instance import Instance

Words = NDArray[Any]  # uint16 or uint32; each is compiled when it is first needed

_MOST_ROWS = 4_000_000  # 256 MB, of which a run touches little


class Batch(NamedTuple):
    usable: bool
    saturated: int  # the largest time that a lane holds
    processing: Words  # [job, machine]
    setups: NDArray[Any]  # the shop's; their type chooses how they are looked up
    job: NDArray[np.int32]  # [step]
    ready: Words  # [step, lane]: 0 where the lane takes the step's job, saturated where it does not
    free: Words  # [machine, lane]
    last: Words  # [machine, lane]
    gate_end: Words  # [step and gate, lane]
    span: Words  # [1, lane]


def _likely_makespan(shop: Shop, setups: NDArray[Any] | None) -> float:
    """A generous guess. A wrong one costs time, and changes no result."""
    eligible, starts = shop.processing < NEVER, shop.first_machine[:-1]
    times = np.add.reduceat(shop.processing * eligible, starts, axis=1) / np.add.reduceat(eligible * 1, starts, axis=1)
    sample = slice(None, None, 1 + shop.jobs // 16)
    setup = 0 if setups is None else setups[:, sample, sample].mean()
    loads = (times.sum(axis=0) + shop.jobs * setup) / np.diff(shop.first_machine)
    return float(1.3 * (loads.max() + times.mean(axis=0).sum() + shop.stages * setup))


def make_batch(instance: Instance, shop: Shop, gates: int, wanted: bool, bits: int | None = None) -> Batch:
    longest_setup = 0 if shop.setups.itemsize < 8 else int(shop.setups.max())
    bits = bits or (16 if _likely_makespan(shop, instance.setups) < 2**16 else 32)
    word = np.uint16 if bits == 16 and shop.setups.itemsize < 8 else np.uint32
    saturated = v.SATURATED[np.iinfo(word).bits]
    # Enough for two steps a lane, as swaps need, and for half of each lane's jobs, as relatives may.
    steps = shop.jobs + LANES * (2 + shop.jobs // 2)
    usable = wanted and longest_setup <= saturated and steps * (gates + 1) <= _MOST_ROWS
    steps = steps if usable else 0

    def rows(count: int) -> Words:
        return aligned_zeros(count * LANES, word).reshape(count, LANES)

    return Batch(
        usable=usable,
        saturated=saturated,
        processing=np.minimum(shop.processing, saturated).astype(word),
        setups=shop.setups.view(np.int8) if shop.row > MAX_ROW and shop.setups.itemsize == 1 else shop.setups,
        job=np.zeros(steps, np.int32),
        ready=rows(steps),
        free=rows(shop.machines),
        last=rows(shop.machines),
        gate_end=rows(steps * gates),
        span=rows(1),
    )


@inline
def step_for_all(batch: Batch, step: int, job: int) -> None:
    batch.job[index(step)] = job
    v.store(batch.ready, step, v.splat(batch.span, 0))


@inline
def step_for_none(batch: Batch, step: int, job: int) -> None:
    batch.job[index(step)] = job
    v.store(batch.ready, step, v.saturated(batch.span))


@inline
def step_for_one(batch: Batch, step: int, job: int, lane: int) -> None:
    step_for_none(batch, step, job)
    batch.ready[index(step), index(lane)] = 0


@inline
def _prepared(shop: Shop, batch: Batch, row: int, job: int, machine: int) -> Lanes:
    """When the machine is free and set up for the job."""
    free, last = v.load(batch.free, machine), v.load(batch.last, machine)
    number = job * shop.machines + machine
    if row == FOLDED:
        both = v.look_up(batch.setups, number * HALF_ROW, HALF_ROW, v.bit_and(last, v.splat(batch.span, HALF_ROW - 1)))
        upper = v.if_below(last, v.splat(batch.span, HALF_ROW), both, v.shift_right(both, v.splat(batch.span, 4)))
        return v.add(free, v.bit_and(upper, v.splat(batch.span, 15)))
    return v.add(free, v.look_up(batch.setups, number * row, row, last)) if row else free


@inline
def _place(shop: Shop, batch: Batch, row: int, job: int, first: int, count: int, ready: Lanes) -> Lanes:
    # A lane that skips the step is ready at the largest time, so no machine is better and none is chosen.
    best, chosen = v.saturated(batch.span), v.saturated(batch.span)
    for offset in range(count):
        start = v.larger(_prepared(shop, batch, row, job, first + offset), ready)
        end = v.add(start, v.splat(batch.span, batch.processing[index(job), index(first + offset)]))
        chosen = v.if_below(end, best, v.splat(batch.span, offset), chosen)
        best = v.smaller(best, end)
    for offset in range(count):
        machine, this = first + offset, v.splat(batch.span, offset)
        v.store(batch.free, machine, v.if_equal(chosen, this, best, v.load(batch.free, machine)))
        v.store(batch.last, machine, v.if_equal(chosen, this, v.splat(batch.span, job), v.load(batch.last, machine)))
    return best


@inline
def _run(shop: Shop, batch: Batch, row: int, steps: int) -> None:
    span, gates_passed = v.load(batch.span, 0), 0
    for step in range(steps):
        job, ready = batch.job[step], v.load(batch.ready, step)
        for stage in range(shop.stages):
            first = shop.first_machine[stage]
            count = shop.first_machine[stage + 1] - first
            # A constant count lets the compiler write the usual cases out, with no loop.
            if count == 1:
                ready = _place(shop, batch, row, job, first, 1, ready)
                v.store(batch.gate_end, gates_passed, ready)
                gates_passed += 1
            elif count == 2:
                ready = _place(shop, batch, row, job, first, 2, ready)
            elif count == 3:
                ready = _place(shop, batch, row, job, first, 3, ready)
            else:
                ready = _place(shop, batch, row, job, first, count, ready)
        span = v.if_equal(v.load(batch.ready, step), v.splat(batch.span, 0), v.larger(span, ready), span)
    v.store(batch.span, 0, span)


@kernel
def run_steps(shop: Shop, batch: Batch, trace: Trace, start: int, steps: int) -> None:
    """Decode the steps after the trace's first ``start`` jobs; leave the makespans in ``batch.span``."""
    rewind(shop, trace, start)
    for machine in range(shop.machines):
        v.store(batch.free, machine, v.splat(batch.span, min(trace.free[machine], batch.saturated)))
        v.store(batch.last, machine, v.splat(batch.span, trace.last[machine]))
    v.store(batch.span, 0, v.splat(batch.span, min(trace.span[start], batch.saturated)))
    # One copy of the loop for each kind of row, so that the look-ups inside it need no branch.
    if shop.row == FOLDED:
        _run(shop, batch, FOLDED, steps)
    elif shop.row > HALF_ROW:
        _run(shop, batch, max(shop.row, HALF_ROW + 1), steps)
    elif shop.row > 0:
        _run(shop, batch, min(max(shop.row, 1), HALF_ROW), steps)
    else:
        _run(shop, batch, 0, steps)
