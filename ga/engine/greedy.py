"""Iterated greedy, after Ruiz and Stützle (2007)."""

from typing import NamedTuple

import numpy as np

from ga.engine.decoder import Shop, Times
from ga.engine.insertion import best_insertion, insert_rest
from ga.engine.jit import entry, index, kernel, wide
from ga.engine.operators import copy_order, move
from ga.engine.rng import Order, Rng, below, chance, shuffle, uniform
from ga.engine.search import Search

CURRENT, BEST, SPENT, ROUNDS = range(4)


class Walk(NamedTuple):
    """All the state of a run, so that Python can pause it to look at the clock."""

    current: Order
    best: Order
    candidate: Order
    turn: Order  # the jobs, in the order in which the local search tries them
    tally: Times  # by CURRENT and BEST (makespans), SPENT (evaluations) and ROUNDS


def make_walk(order: Order, makespan: int) -> Walk:
    return Walk(order.copy(), order.copy(), order.copy(), order.copy(), np.array([makespan, makespan, 0, 0], np.int64))


@kernel
def _descend(shop: Shop, search: Search, rng: Rng, walk: Walk, makespan: int, budget: int) -> int:
    """Move each job in turn to its best place, until no job's move lowers the makespan.

    A job also moves to an earlier place that is just as good, which lets the search cross plateaus.
    """
    order, jobs = walk.candidate, shop.jobs
    shuffle(rng, walk.turn)
    tried = fruitless = 0
    while fruitless < jobs and walk.tally[SPENT] + jobs <= budget:
        job, position = wide(walk.turn[index(tried % jobs)]), 0
        while order[index(position)] != job:
            position += 1
        move(order, position, jobs - 1)
        position, found = best_insertion(shop, search, order[: jobs - 1], job, makespan + 1)
        move(order, jobs - 1, position)
        walk.tally[SPENT] += jobs
        tried, fruitless = tried + 1, 0 if found < makespan else fruitless + 1
        makespan = found
    return makespan


@entry
def wander(
    shop: Shop, search: Search, rng: Rng, walk: Walk, destroy: int, temperature: float, pause: int, budget: int
) -> bool:
    """Do rounds until ``pause`` evaluations are spent. Returns whether ``budget`` has room for more."""
    tally, jobs = walk.tally, shop.jobs
    while tally[SPENT] < pause:
        removed = destroy if tally[ROUNDS] else 0  # the first round only improves NEH's order
        rebuilding = removed * (2 * jobs - removed + 1) // 2
        if tally[SPENT] + rebuilding > budget:
            return False
        copy_order(walk.current, walk.candidate)
        for taken in range(removed):
            move(walk.candidate, below(rng, jobs - taken), jobs - 1)
        makespan = insert_rest(shop, search, walk.candidate, jobs - removed) if removed else tally[CURRENT]
        tally[SPENT] += rebuilding
        tally[ROUNDS] += 1
        makespan = _descend(shop, search, rng, walk, makespan, budget)
        worse_by = makespan - tally[CURRENT]
        if worse_by <= 0 or (temperature > 0 and uniform(rng) < chance(worse_by / temperature)):
            copy_order(walk.candidate, walk.current)
            tally[CURRENT] = makespan
        if makespan < tally[BEST]:
            copy_order(walk.candidate, walk.best)
            tally[BEST] = makespan
    return True
