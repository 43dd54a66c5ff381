"""Schedules in which each later stage takes the jobs as they arrive, and two searches for the first stage's order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.engine.board import Best, Board, cost_of, is_taken, keep_if_best
from ga.engine.decoder import NEVER
from ga.engine.general import Line, end_on
from ga.engine.jit import entry, index, kernel, wide
from ga.engine.operators import copy_order, move
from ga.engine.rng import Order, Rng, below, other_than

Floats = NDArray[np.float64]
REMOVED = 3  # jobs in a round on the fluid shop


class Orders(NamedTuple):
    current: Order
    trial: Order
    queue: Order
    energy: Floats  # one number: the current order's


def make_orders(order: Order) -> Orders:
    return Orders(order.copy(), order.copy(), order.copy(), np.array([np.inf]))


class Fluid(NamedTuple):
    """The shop with each stage as one machine that is as fast as all its own. A job's remaining time is a lag.

    Taillard's acceleration holds there, and its best orders keep the real bottlenecks busy.
    """

    work: Floats  # [job, stage]
    lag: Floats  # [job, stage]: before the stage; the last column is after the last
    head: Floats  # [position, stage]
    tail: Floats  # [position, stage]


def make_fluid(line: Line) -> Fluid:
    starts, waits = line.first_machine[:-1], line.wait.reshape(line.jobs, line.stages)
    shortest = np.minimum.reduceat(line.processing.reshape(line.jobs, line.machines), starts, axis=1) * (waits >= 0)
    work, lag = shortest / np.diff(line.first_machine), np.zeros((line.jobs, line.stages + 1))
    lag[:, :-1] += waits.clip(0)
    lag[:, 1:] += shortest - work
    return Fluid(
        np.ascontiguousarray(work), lag, np.zeros((line.jobs + 1, line.stages)), np.zeros((line.jobs + 1, line.stages))
    )


@kernel
def _dispatch(line: Line, board: Board, order: Order, queue: Order) -> int:
    copy_order(order, queue)
    for stage in range(line.stages):
        first, stop, before = line.first_machine[stage], line.first_machine[stage + 1], board.done[stage]
        for position in range(1, line.jobs if stage else 0):  # an insertion sort, since few jobs overtake
            job, at = queue[position], position
            while at and before[index(queue[index(at - 1)])] > before[index(job)]:
                queue[index(at)] = queue[index(at - 1)]
                at -= 1
            queue[index(at)] = job
        for machine in range(first, stop):
            board.size[machine] = 0
        for position in range(line.jobs):
            job = wide(queue[position])
            ready, wait = before[index(job)], line.wait[index(job * line.stages + stage)]
            if wait >= 0:
                best, chosen = NEVER, first
                for machine in range(first, stop):
                    at, size = index(machine), index(board.size[index(machine)])
                    end = end_on(line, machine, board.end[at, size], wide(board.job[at, size]), job, ready + wait)
                    chosen += (machine - chosen) * (end < best)
                    best = min(best, end)
                at, ready = index(chosen), best
                board.size[at] += 1
                board.job[at, index(board.size[at])], board.end[at, index(board.size[at])] = job, ready
            board.done[index(stage + 1), index(job)] = ready
    return cost_of(line, board)


@entry
def anneal_order(
    line: Line, board: Board, best: Best, orders: Orders, rng: Rng, steps: int, temperature: float
) -> None:
    trial = orders.trial
    for _ in range(steps):
        copy_order(orders.current, trial)
        if orders.energy[0] < np.inf:
            one = below(rng, line.jobs)
            other = other_than(rng, line.jobs, one)
            if below(rng, 2):
                move(trial, one, other)
            else:
                trial[one], trial[other] = trial[other], trial[one]
        cost, ends = _dispatch(line, board, trial, orders.queue), 0
        keep_if_best(line, board, best, cost)
        for machine in range(line.machines):
            ends += board.end[machine, board.size[machine]]
        # Very many orders share a makespan. Machines that finish early show which are nearer to a lower one.
        energy = cost + line.span_weight * ends / line.machines / 2
        if is_taken(rng, energy - orders.energy[0], temperature):
            orders.energy[0] = energy
            copy_order(trial, orders.current)


@kernel
def _insert(fluid: Fluid, order: Order, length: int) -> float:
    """Move the job at ``length`` to its best place among those before it; return the makespan."""
    work, lag, head, tail, stages = fluid.work, fluid.lag, fluid.head, fluid.tail, fluid.work.shape[1]
    for stage in range(stages):
        tail[length, stage] = 0
    for position in range(length):
        job, time = index(order[position]), 0.0
        for stage in range(stages):
            time = head[position + 1, stage] = max(time + lag[job, stage], head[position, stage]) + work[job, stage]
        back = length - 1 - position
        job, time = index(order[back]), 0.0
        for stage in range(stages - 1, -1, -1):
            at = index(stage)
            time = tail[index(back), at] = (
                max(time + lag[job, index(stage + 1)], tail[index(back + 1), at]) + work[job, at]
            )
    job, least, place, makespan = index(order[length]), np.inf, 0, 0.0
    for position in range(length + 1):
        time = longest = delay = 0.0
        for stage in range(stages):
            time = max(time + lag[job, stage], head[position, stage]) + work[job, stage]
            longest, delay = max(longest, time + tail[position, stage]), delay + time - head[position, stage]
        longest = max(longest, time + lag[job, stages])
        if longest + delay / 1000 < least:  # of equal places, the one that holds the stages up least
            least, place, makespan = longest + delay / 1000, position, longest
    move(order, length, place)
    return makespan


@entry
def wander_fluid(
    line: Line, fluid: Fluid, board: Board, best: Best, orders: Orders, rng: Rng, rounds: int, temperature: float
) -> None:
    """Iterated greedy on the fluid shop, whose first round is NEH. The orders it takes are tried for real."""
    trial, jobs = orders.trial, line.jobs
    for _ in range(rounds):
        copy_order(orders.current, trial)
        removed, makespan = min(REMOVED, jobs), 0.0
        for taken in range(removed):
            move(trial, below(rng, jobs - taken), jobs - 1)
        for length in range(jobs - removed if orders.energy[0] < np.inf else 0, jobs):
            makespan = _insert(fluid, trial, length)
        if is_taken(rng, makespan - orders.energy[0], temperature):
            orders.energy[0] = makespan
            copy_order(trial, orders.current)
            keep_if_best(line, board, best, _dispatch(line, board, trial, orders.queue))
