"""A schedule as the jobs of each machine, in any order, and its times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.engine.decoder import NEVER, Times
from ga.engine.general import Line, end_on
from ga.engine.jit import index, inline, kernel, wide
from ga.engine.rng import Rng, chance, uniform


class Board(NamedTuple):
    """A machine's places count from 1. Place 0 holds the idle machine, as job number ``jobs``."""

    job: NDArray[np.int32]  # [machine, place]
    size: NDArray[np.int64]  # [machine]: how many jobs it has
    end: Times  # [machine, place]
    done: Times  # [stage, job]: when the job has left the stages before this one


class Best(NamedTuple):
    board: Board  # only its jobs are kept up to date
    cost: Times  # one number


def make_best(line: Line) -> Best:
    return Best(make_board(line), np.array([NEVER]))


def make_board(line: Line, orders: list[list[int]] | None = None) -> Board:
    shape = line.machines, line.jobs + 2
    board = Board(
        np.full(shape, line.jobs, np.int32),
        np.zeros(line.machines, np.int64),
        np.zeros(shape, np.int64),
        np.zeros((line.stages + 1, line.jobs), np.int64),
    )
    for machine, jobs in enumerate(orders or ()):
        board.job[machine, 1 : len(jobs) + 1], board.size[machine] = jobs, len(jobs)
    return board


def orders_on(board: Board) -> list[list[int]]:
    return [row[1 : size + 1].tolist() for row, size in zip(board.job, board.size, strict=True)]


@kernel
def copy_jobs(source: Board, target: Board, first: int, stop: int) -> None:
    for machine in range(first, stop):
        target.size[machine] = source.size[machine]
        for place in range(source.size[machine] + 1):
            target.job[machine, place] = source.job[machine, place]


@inline
def arrival(line: Line, board: Board, stage: int, job: int) -> int:
    return board.done[index(stage), index(job)] + line.wait[index(job * line.stages + stage)]  # type: ignore[no-any-return]


@kernel
def time_stage(line: Line, board: Board, stage: int) -> None:
    for job in range(line.jobs):
        board.done[stage + 1, job] = board.done[stage, job]
    for machine in range(line.first_machine[stage], line.first_machine[stage + 1]):
        free, previous = 0, line.jobs
        for place in range(1, board.size[machine] + 1):
            job = wide(board.job[index(machine), index(place)])
            free, previous = end_on(line, machine, free, previous, job, arrival(line, board, stage, job)), job
            board.end[index(machine), index(place)] = board.done[index(stage + 1), index(job)] = free


@kernel
def cost_of(line: Line, board: Board) -> int:
    span = lateness = 0
    for job in range(line.jobs):
        end = board.done[line.stages, job]
        span, lateness = max(span, end), lateness + line.weight[job] * max(0, end - line.due[job])
    return lateness + line.span_weight * span  # type: ignore[no-any-return]


@kernel
def retime(line: Line, board: Board, first_stage: int) -> int:
    for stage in range(first_stage, line.stages):
        time_stage(line, board, stage)
    return cost_of(line, board)


@kernel
def keep_if_best(line: Line, board: Board, best: Best, cost: int) -> None:
    if cost < best.cost[0]:
        best.cost[0] = cost
        copy_jobs(board, best.board, wide(0), line.machines)


@inline
def is_taken(rng: Rng, worsening: float, temperature: float) -> bool:
    """Annealing's rule."""
    return worsening <= 0 or (worsening < 12 * temperature and uniform(rng) < chance(worsening / temperature))
