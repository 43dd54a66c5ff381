"""The best place for a job in a partial order, and NEH, which builds an order from such steps."""

from ga.engine.bounds import copy_heads, insertion_bound, measure_heads, measure_tails
from ga.engine.decoder import NEVER, Shop, decode, place_job, rewind
from ga.engine.jit import entry, index, inline, kernel, wide
from ga.engine.lanes import run_steps, step_for_all, step_for_one
from ga.engine.operators import move
from ga.engine.rng import Order
from ga.engine.search import Search
from ga.engine.vector import LANES


@kernel
def _decode_alone(shop: Shop, search: Search, order: Order, job: int, position: int, limit: int) -> int:
    rewind(shop, search.trace, position)
    span = search.trace.span[position]
    for step in range(position, len(order) + 1):
        span = max(span, place_job(shop, search.trace, job if step == position else order[index(step - 1)]))
        if span >= limit:
            break
    return span


@inline
def _decode_together(shop: Shop, search: Search, order: Order, job: int, waiting: int) -> None:
    start, steps, lane = wide(search.first[0]), 0, 0
    for position in range(start, len(order) + 1):
        if lane < waiting and search.first[lane] == position:
            step_for_one(search.batch, steps, job, lane)
            steps, lane = steps + 1, lane + 1
        if position < len(order):
            step_for_all(search.batch, steps, order[index(position)])
            steps += 1
    run_steps(shop, search.batch, search.trace, order, start, steps)


@kernel
def best_insertion(shop: Shop, search: Search, order: Order, job: int, limit: int) -> tuple[int, int]:
    """The first position that gives the least makespan below ``limit``, and that makespan.

    Where no position gets below ``limit``, the result is -1 and ``limit``.
    """
    gates, length, best = search.gates, len(order), -1
    measure_tails(shop, gates, order, length - 1)
    if gates.size == shop.stages:
        measure_heads(shop, gates, order)
        for position in range(length + 1):
            makespan = insertion_bound(shop, gates, order, job, position, limit)
            if makespan < limit:
                best, limit = position, makespan
        return best, limit
    decode(shop, search.trace, order)
    copy_heads(gates, search.trace, wide(0), length)
    # The last position is cheap to decode, and no worse one can win.
    limit = min(limit, _decode_alone(shop, search, order, job, length, limit) + 1)
    together, waiting = search.batch.usable and limit <= search.batch.saturated, 0
    for position in range(length + 1):
        if gates.size == 0 or insertion_bound(shop, gates, order, job, position, limit) < limit:
            search.first[waiting] = position
            waiting += 1
        if waiting and (not together or waiting == LANES or position == length):
            if together:
                _decode_together(shop, search, order, job, waiting)
            for lane in range(waiting):
                if together:
                    makespan = wide(search.batch.span[0, lane])
                else:
                    makespan = _decode_alone(shop, search, order, job, position, limit)
                if makespan < limit:
                    best, limit = search.first[lane], makespan
            waiting = 0
    return best, limit


@kernel
def insert_rest(shop: Shop, search: Search, order: Order, placed: int) -> int:
    """Insert each job from position ``placed`` on at its best place among those before; return the makespan."""
    makespan = 0
    for length in range(placed, shop.jobs):
        position, makespan = best_insertion(shop, search, order[:length], wide(order[length]), wide(NEVER))
        move(order, length, position)
    return makespan


@entry
def neh(shop: Shop, search: Search, order: Order) -> int:
    """Turn a priority list into NEH's order; return its makespan."""
    return insert_rest(shop, search, order, wide(0))
