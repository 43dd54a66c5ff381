"""Anneal a whole schedule by exchanging operations within a stage.

While the other stages stand, each job has a fixed arrival and a fixed way to the end. So the longest path through a
changed piece of a machine is known from that piece alone, and a move is judged against the makespan in constant time.
Lateness has no such shortcut: there each move is timed in full.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.engine.board import Best, Board, arrival, copy_jobs, cost_of, is_taken, keep_if_best, retime, time_stage
from ga.engine.decoder import NEVER, Times
from ga.engine.general import Line, end_on
from ga.engine.jit import entry, index, inline, kernel, wide
from ga.engine.operators import move
from ga.engine.rng import Order, Rng, below, other_than

_NEAR = 4  # places: how far most moves reach


class Paths(NamedTuple):
    tail: Times  # [machine, place]: the longest path from the moment that the machine is free for this place
    after: Times  # [stage, job]: the longest path from the moment that the job has left the stages before this one
    alike: NDArray[np.bool_]  # [stage]: whether its machines are identical
    one: Order  # the jobs that a move brings to its first piece
    other: Order


class Piece(NamedTuple):
    machine: int
    place: int
    size: int


def make_paths(line: Line, board: Board) -> Paths:
    tables = (
        line.processing.reshape(line.jobs, line.machines, 1),
        line.setups[: line.jobs * line.machines * line.row].reshape(line.jobs, line.machines, line.row),
    )
    stages = zip(line.first_machine[:-1], line.first_machine[1:], strict=True)
    alike = [all((table[:, first:stop] == table[:, [first]]).all() for table in tables) for first, stop in stages]
    return Paths(
        np.zeros_like(board.end), np.zeros_like(board.done), np.array(alike), board.job[0].copy(), board.job[0].copy()
    )


@inline
def _draw(line: Line, board: Board, stage: int, rng: Rng) -> tuple[Piece, Piece]:
    """Two pieces that run at about the same time. A first size of 0 means no move; on one machine, the first is all."""
    first = line.first_machine[index(stage)]
    count = line.first_machine[index(stage + 1)] - first
    one, other = first + below(rng, count), first + below(rng, count)
    size, other_size, kind = board.size[index(one)], board.size[index(other)], below(rng, 64)
    place, reach = 1 + below(rng, size), 1 + below(rng, _NEAR if kind & 7 else size)
    if one == other or size == 0:
        length = 2 + below(rng, reach)
        return Piece(one, place, length * (place + length - 1 <= size)), Piece(one, place, 0)
    time, at = board.end[index(one), index(place - 1)], min(other_size, place - 1)
    while at and board.end[index(other), index(at)] > time:
        at -= 1
    while at < other_size and board.end[index(other), index(at + 1)] <= time:
        at += 1
    at = min(max(1, at + 1 + below(rng, 2) + below(rng, reach) - below(rng, reach)), other_size + 1)
    given, taken = min(size - place + 1, 1 + (kind >= 48)), min(other_size - at + 1, (kind >= 16) + (kind >= 56))
    return Piece(one, place, given), Piece(other, at, taken)


@inline
def _lift(board: Board, piece: Piece, jobs: Order) -> None:
    for at in range(piece.size):
        jobs[index(at)] = board.job[index(piece.machine), index(piece.place + at)]


@inline
def _turn(rng: Rng, jobs: Order, size: int) -> None:
    """The first job goes last, the last goes first, or both."""
    kind = below(rng, 3)
    if kind < 2:
        move(jobs, kind * (size - 1), (1 - kind) * (size - 1))
    else:
        jobs[0], jobs[index(size - 1)] = jobs[index(size - 1)], jobs[0]


@kernel
def _splice(board: Board, piece: Piece, jobs: Order, size: int) -> None:
    row, last, shift = board.job[piece.machine], board.size[piece.machine], size - piece.size
    for step in range(last - piece.place - piece.size + 1 if shift else 0):
        place = last - step if shift > 0 else piece.place + piece.size + step
        row[index(place + shift)] = row[index(place)]
    for at in range(size):
        row[index(piece.place + at)] = jobs[index(at)]
    board.size[piece.machine] = last + shift


@inline
def _setup(line: Line, board: Board, machine: int, place: int) -> int:
    job, previous = board.job[index(machine), index(place)], board.job[index(machine), index(place - 1)]
    return wide(line.setups[index((job * line.machines + machine) * line.row + previous)])


@kernel
def _measure(line: Line, board: Board, paths: Paths, stage: int, machine: int, changed: int) -> None:
    """A machine's ends from the place ``changed`` on, and all its tails."""
    row, size = index(machine), board.size[machine]
    free, previous, tail = board.end[row, changed - 1], wide(board.job[row, changed - 1]), 0
    for place in range(changed, size + 1):
        job = wide(board.job[row, index(place)])
        free, previous = end_on(line, machine, free, previous, job, arrival(line, board, stage, job)), job
        board.end[row, index(place)] = free
    paths.tail[row, size + 1] = 0
    for place in range(size, 0, -1):
        job = board.job[row, index(place)]
        own = _setup(line, board, machine, place) + line.processing[index(job * line.machines + machine)]
        tail = paths.tail[row, index(place)] = own + max(tail, paths.after[index(stage + 1), index(job)])


@inline
def _longest_now(board: Board, paths: Paths, stage: int, piece: Piece) -> int:
    """Through the piece or the operation behind it."""
    longest, row = 0, index(piece.machine)
    for place in range(piece.place, min(piece.place + piece.size, board.size[row]) + 1):
        onward = max(
            paths.after[index(stage + 1), index(board.job[row, index(place)])], paths.tail[row, index(place + 1)]
        )
        longest = max(longest, board.end[row, index(place)] + onward)
    return longest


@inline
def _longest_then(
    line: Line, board: Board, paths: Paths, stage: int, piece: Piece, jobs: Order, size: int, rest: Piece
) -> int:
    """The same, with other jobs in the piece's place, which are followed by what is now behind ``rest``."""
    row, place, longest = index(piece.machine), rest.place + rest.size, 0
    free, previous = board.end[row, index(piece.place - 1)], wide(board.job[row, index(piece.place - 1)])
    for at in range(size):
        job = wide(jobs[index(at)])
        free = min(NEVER, end_on(line, piece.machine, free, previous, job, arrival(line, board, stage, job)))
        previous = job
        longest = max(longest, free + paths.after[index(stage + 1), index(job)])
    if place <= board.size[index(rest.machine)]:
        job = wide(board.job[index(rest.machine), index(place)])
        onward = max(paths.after[index(stage + 1), index(job)], paths.tail[index(rest.machine), index(place + 1)])
        free = end_on(line, piece.machine, free, previous, job, arrival(line, board, stage, job))
        longest = max(longest, free + onward)
    return longest


@kernel
def _visit(
    line: Line, board: Board, paths: Paths, stage: int, rng: Rng, moves: int, temperature: float, slack: int
) -> None:
    """Paths within ``slack`` of the makespan are pushed down; shorter ones are free to change."""
    harmless = 0
    for machine in range(line.first_machine[stage], line.first_machine[stage + 1]):
        _measure(line, board, paths, stage, machine, wide(1))
        harmless = max(harmless, _longest_now(board, paths, stage, Piece(machine, 1, line.jobs)) - slack)
    for _ in range(moves):
        one, other = _draw(line, board, stage, rng)
        if one.size == 0:
            continue
        is_pair = one.machine != other.machine
        swaps_ends = is_pair and paths.alike[stage] and below(rng, 10) == 0
        if swaps_ends:
            one, other = Piece(one.machine, one.place, 0), Piece(other.machine, other.place, 0)
        _lift(board, other if is_pair else one, paths.one)
        if is_pair:
            _lift(board, one, paths.other)
        else:
            _turn(rng, paths.one, one.size)
        size, now = other.size if is_pair else one.size, max(harmless, _longest_now(board, paths, stage, one))
        then = _longest_then(line, board, paths, stage, one, paths.one, size, other if swaps_ends else one)
        if is_pair:
            now = max(now, _longest_now(board, paths, stage, other))
            rest = one if swaps_ends else other
            then = max(then, _longest_then(line, board, paths, stage, other, paths.other, one.size, rest))
        if is_taken(rng, float(then - now), temperature):
            if swaps_ends:
                one = Piece(one.machine, one.place, board.size[one.machine] - one.place + 1)
                other = Piece(other.machine, other.place, board.size[other.machine] - other.place + 1)
                _lift(board, other, paths.one)
                _lift(board, one, paths.other)
            _splice(board, one, paths.one, other.size if is_pair else one.size)
            _measure(line, board, paths, stage, one.machine, one.place)
            if is_pair:
                _splice(board, other, paths.other, one.size)
                _measure(line, board, paths, stage, other.machine, other.place)


@kernel
def _pass_tails_on(line: Line, board: Board, paths: Paths, stage: int) -> None:
    for job in range(line.jobs):
        paths.after[stage, job] = paths.after[stage + 1, job]
    for machine in range(line.first_machine[stage], line.first_machine[stage + 1]):
        for place in range(1, board.size[machine] + 1):
            job, prepared = board.job[machine, place], _setup(line, board, machine, place) * line.anticipatory
            paths.after[stage, job] = line.wait[job * line.stages + stage] + paths.tail[machine, place] - prepared


@entry
def sweep(
    line: Line, board: Board, best: Best, paths: Paths, rng: Rng, sweeps: int, temperature: float, slack: int
) -> None:
    """Each sweep goes back through the stages and forth again, with as many moves at each as there are jobs."""
    keep_if_best(line, board, best, retime(line, board, wide(0)))
    for _ in range(sweeps):
        for stage in range(line.stages - 1, -1, -1):
            _visit(line, board, paths, stage, rng, line.jobs, temperature, slack)
            _pass_tails_on(line, board, paths, stage)
        for stage in range(line.stages):
            _visit(line, board, paths, stage, rng, line.jobs, temperature, slack)
            time_stage(line, board, stage)
        keep_if_best(line, board, best, cost_of(line, board))


@kernel
def _swap_jobs(line: Line, board: Board, first_stage: int, one: int, other: int) -> None:
    """At this stage and each later one that both visit."""
    for stage in range(first_stage, line.stages):
        if line.wait[one * line.stages + stage] >= 0 and line.wait[other * line.stages + stage] >= 0:
            for machine in range(line.first_machine[stage], line.first_machine[stage + 1]):
                for place in range(1, board.size[machine] + 1):
                    job = board.job[machine, place]
                    board.job[machine, place] = other if job == one else one if job == other else job


@kernel
def _is_allowed(line: Line, board: Board, first: int) -> bool:
    for machine in range(first, line.machines):
        for place in range(1, board.size[machine] + 1):
            if line.processing[index(board.job[index(machine), index(place)] * line.machines + machine)] == NEVER:
                return False
    return True


@entry
def anneal_fully(
    line: Line, board: Board, spare: Board, best: Best, paths: Paths, rng: Rng, moves: int, temperature: float
) -> None:
    """For any objective. Two jobs may also change places from some stage on."""
    cost, stale = retime(line, board, wide(0)), line.stages
    keep_if_best(line, board, best, cost)
    copy_jobs(board, spare, wide(0), line.machines)
    for _ in range(moves):
        stage = below(rng, line.stages)
        one, other = _draw(line, board, stage, rng)
        if one.size == 0:
            continue
        job = wide(board.job[one.machine, one.place])
        if below(rng, 4) == 0:
            near = wide(board.job[other.machine, other.place]) if other.size else other_than(rng, line.jobs, job)
            stage *= below(rng, 2)
            _swap_jobs(line, board, stage, job, near)
        elif one.machine == other.machine:
            _lift(board, one, paths.one)
            _turn(rng, paths.one, one.size)
            _splice(board, one, paths.one, one.size)
        else:
            _lift(board, other, paths.one)
            _lift(board, one, paths.other)
            _splice(board, one, paths.one, other.size)
            _splice(board, other, paths.other, one.size)
        first, found = line.first_machine[stage], NEVER
        if _is_allowed(line, board, first):
            found, stale = retime(line, board, min(stage, stale)), stage
        if found < NEVER and is_taken(rng, float(found - cost), temperature):
            cost, stale = found, line.stages
            keep_if_best(line, board, best, cost)
            copy_jobs(board, spare, first, line.machines)
        else:
            copy_jobs(spare, board, first, line.machines)
