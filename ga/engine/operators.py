"""Operators on job orders."""

import numpy as np
from numpy.typing import NDArray

from ga.engine.jit import index, inline, kernel
from ga.engine.rng import Order, Rng, other_than

_GAP = -1


@inline
def copy_order(source: Order, target: Order) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inline
def shared_prefix(one: Order, other: Order) -> int:
    """How many leading positions two orders agree on."""
    for position in range(len(one)):
        if one[position] != other[position]:
            return position
    return len(one)


@inline
def move(order: Order, source: int, target: int) -> None:
    """Take the job at ``source`` out, and put it in again at ``target``."""
    job = order[index(source)]
    for position in range(source, target):
        order[index(position)] = order[index(position + 1)]
    for position in range(source, target, -1):
        order[index(position)] = order[index(position - 1)]
    order[index(target)] = job


@kernel
def shift(rng: Rng, order: Order, position: int) -> None:
    """Move the job at ``position`` to another, random position."""
    if len(order) > 1:
        move(order, position, other_than(rng, len(order), position))


@kernel
def sb2ox(own: Order, other: Order, start: int, stop: int, child: Order, used: NDArray[np.bool_]) -> None:
    """Similar block two-point order crossover, for the child of ``own``.

    The child keeps the blocks of two or more jobs that both parents hold at the same positions, and
    ``own[start:stop]``. The gaps take the missing jobs in the other parent's order.
    """
    jobs = len(own)
    before, here = False, own[0] == other[0]
    for position in range(jobs):
        after = position + 1 < jobs and own[position + 1] == other[position + 1]
        kept = (here and (before or after)) or start <= position < stop
        child[position] = own[position] if kept else _GAP
        used[index(own[position])] = kept
        before, here = here, after
    donor = 0
    for position in range(jobs):
        if child[position] == _GAP:
            while used[index(other[index(donor)])]:
                donor += 1
            child[position] = other[index(donor)]
            donor += 1
