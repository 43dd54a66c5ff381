"""The working memory of one run."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.engine.bounds import Gates, make_gates, measure_tails, order_bound
from ga.engine.decoder import Shop, Trace, decode, make_trace
from ga.engine.jit import kernel
from ga.engine.lanes import Batch, make_batch
from ga.engine.rng import Order, Rng
from ga.engine.vector import LANES
from ga.instance import Instance


class Search(NamedTuple):
    trace: Trace
    gates: Gates
    batch: Batch
    # The moves that wait to be decoded, by lane:
    first: NDArray[np.int32]  # the first position that the move changes
    second: NDArray[np.int32]  # a swap's other position
    tried: NDArray[np.int64]  # how many swaps were drawn up to and with this one
    rng_after: Rng  # the generator's state at that point
    moved: NDArray[np.int64]  # [position]: bit set of the lanes whose swap touches it
    tally: NDArray[np.int64]  # swaps decoded and swaps kept so far; steers the speed, never the result


def make_search(instance: Instance, shop: Shop, lanes: bool = True, bits: int | None = None) -> Search:
    gates = make_gates(instance, shop)
    return Search(
        trace=make_trace(shop),
        gates=gates,
        batch=make_batch(instance, shop, gates.size, lanes, bits),
        first=np.zeros(LANES, np.int32),
        second=np.zeros(LANES, np.int32),
        tried=np.zeros(LANES, np.int64),
        rng_after=np.zeros(LANES, np.uint64),
        moved=np.zeros(shop.jobs, np.int64),
        tally=np.array([LANES, 1], np.int64),
    )


@kernel
def decode_below(shop: Shop, search: Search, order: Order, limit: int) -> int:
    """The order's makespan if it is below ``limit``; else any number from ``limit`` up."""
    gates = search.gates
    if gates.size:
        measure_tails(shop, gates, order, len(order) - 1)
        bound = order_bound(gates, order)
        if bound >= limit or gates.size == shop.stages:  # with gates alone the bound is exact
            return bound
    return decode(shop, search.trace, order)
