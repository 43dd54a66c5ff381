"""Lower bounds on the makespan after a swap, from the stages that have one machine.

Such a stage (a *gate*) runs the jobs in the order's own sequence, whatever ECT does elsewhere.
Between two gates a job needs at least its shortest eligible time at each stage. So any chain that
moves along a gate from job to job, or with one job from gate to gate, is no longer than the makespan.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.engine.decoder import Shop, Times, Trace
from ga.engine.jit import index, inline, kernel
from ga.engine.rng import Order
from ga.instance import Instance


class Gates(NamedTuple):
    size: int  # how many there are
    stage: NDArray[np.int64]  # [gate]
    processing: Times  # [job, gate]
    lag: Times  # [job, gate]: least time from the gate before; the last column is from the last gate
    setups: NDArray[Any]  # flat [previous job, next job, gate], so one pair's setups share a cache line
    pair: int  # the stride of "next job" in `setups`; 0 without setups
    # For the current order:
    head: Times  # [position, gate]: when the gate has finished the jobs before this position
    tail: Times  # [position, gate]: the longest chain from this operation's start to the end
    work: Times  # [position, gate]: the gate's work from this operation's start on, setups included
    route: NDArray[np.int32]  # [position]: the gate at which the longest chain reaches it; -1 if it does not


def make_gates(instance: Instance, shop: Shop) -> Gates:
    starts = shop.first_machine[:-1]
    stages = np.flatnonzero(np.diff(shop.first_machine) == 1).astype(np.int64)
    shortest = np.minimum.reduceat(shop.processing, starts, axis=1)
    processing = shortest[:, stages].copy()
    shortest[:, stages] = 0
    passed = shortest.cumsum(axis=1)[:, [*stages, -1]]
    setups = np.zeros(len(stages), shop.setups.dtype)
    if instance.setups is not None:
        setups = np.zeros((shop.jobs + 1) * shop.jobs * len(stages), shop.setups.dtype)
        table = setups.reshape(shop.jobs + 1, shop.jobs, len(stages))
        for gate, machine in enumerate(starts[stages]):
            table[:-1, :, gate] = instance.setups[machine]
    return Gates(
        size=len(stages),
        stage=stages,
        processing=np.ascontiguousarray(processing),
        lag=np.ascontiguousarray(np.diff(passed, axis=1, prepend=0)),
        setups=setups,
        pair=len(stages) if shop.row else 0,
        head=np.zeros((shop.jobs + 1, len(stages)), np.int64),
        tail=np.zeros((shop.jobs + 1, len(stages)), np.int64),
        work=np.zeros((shop.jobs + 1, len(stages)), np.int64),
        route=np.zeros(shop.jobs + 1, np.int32),
    )


@inline
def pair_start(shop: Shop, gates: Gates, previous: int, job: int) -> int:
    return (previous * shop.jobs + job) * gates.pair


@inline
def gate_setup(gates: Gates, pair: int, gate: int) -> int:
    return gates.setups[index(pair + gate)]


@inline
def no_pair(shop: Shop, gates: Gates) -> int:
    """Setups of zero, for after the last job."""
    return pair_start(shop, gates, shop.jobs, 0)


@kernel
def copy_heads(gates: Gates, trace: Trace, start: int, length: int) -> None:
    for position in range(start, length):
        for gate in range(gates.size):
            gates.head[index(position + 1), gate] = trace.end[index(position), index(gates.stage[gate])]


@kernel
def measure_tails(shop: Shop, gates: Gates, order: Order, changed: int) -> None:
    """Bring the tails up to date for an order that is new up to position ``changed``."""
    if gates.size == 0:
        return
    length = len(order)
    for gate in range(gates.size):
        gates.tail[length, gate] = gates.work[length, gate] = 0
    for position in range(changed, -1, -1):
        here, behind, job = index(position), index(position + 1), order[index(position)]
        pair = pair_start(shop, gates, job, order[behind]) if position + 1 < length else no_pair(shop, gates)
        onward = 0
        for gate in range(gates.size - 1, -1, -1):
            at = index(gate)
            setup, own = gate_setup(gates, pair, gate), gates.processing[index(job), at]
            onward = own + max(onward + gates.lag[index(job), index(gate + 1)], setup + gates.tail[behind, at])
            gates.tail[here, at] = onward
            gates.work[here, at] = own + setup + gates.work[behind, at]


@inline
def order_bound(gates: Gates, order: Order) -> int:
    """The longest chain of all: the first job's way to the first gate, and its tail from there."""
    return gates.lag[index(order[0]), 0] + gates.tail[0, 0]


@kernel
def find_route(shop: Shop, gates: Gates, order: Order) -> None:
    """Follow the longest chain of the tails."""
    gate = 0
    for position in range(shop.jobs if gates.size else 0):
        here, job = index(position), index(order[position])
        gates.route[here] = gate
        while gate >= 0:
            onward = gate + 1 if gate + 1 < gates.size else -1  # a job that ends late ends the chain
            through = gates.processing[job, index(gate)] + gates.lag[job, index(gate + 1)]
            if gates.tail[here, index(gate)] != through + (gates.tail[here, index(onward)] if onward >= 0 else 0):
                break
            gate = onward


@inline
def swap_bound(shop: Shop, gates: Gates, order: Order, first: int, second: int) -> int:
    """A makespan that swapping positions ``first < second`` of the current order cannot beat."""
    early, late = order[index(second)], order[index(first)]  # as they stand after the swap
    adjacent, ends_order = second == first + 1, second + 1 == shop.jobs
    into_early = pair_start(shop, gates, order[index(first - 1)] if first else shop.jobs, early)
    from_early = pair_start(shop, gates, early, late if adjacent else order[index(first + 1)])
    into_late = pair_start(shop, gates, order[index(second - 1)], late)
    from_late = no_pair(shop, gates) if ends_order else pair_start(shop, gates, late, order[index(second + 1)])
    before_late = index(order[index(second - 1)])
    route_in, route_out = gates.route[index(first + 1)], gates.route[index(second)]
    bound = early_end = late_end = routed = 0
    for gate in range(gates.size):
        at = index(gate)
        # The jobs before `first` are untouched, so their ends are exact.
        free = gates.head[index(first), at]
        early_end = max(free + gate_setup(gates, into_early, gate), early_end + gates.lag[index(early), at])
        early_end += gates.processing[index(early), at]
        start = early_end + gate_setup(gates, from_early, gate)
        if not adjacent:
            # The jobs between keep their sequence, so chains through them keep their lengths:
            # the one along this gate, and the piece of the longest chain.
            if gate == route_in:
                routed = start + gates.tail[index(first + 1), at]
            start += gates.work[index(first + 1), at] - gates.work[index(second - 1), at]
            if gate == route_out:
                start = max(start, routed - gates.tail[index(second - 1), at])
            start += gates.processing[before_late, at] + gate_setup(gates, into_late, gate)
        late_end = max(start, late_end + gates.lag[index(late), at]) + gates.processing[index(late), at]
        # The jobs after `second` keep their sequence too, and with it their tails.
        bound = max(bound, late_end + gate_setup(gates, from_late, gate) + gates.tail[index(second + 1), at])
    return max(bound, late_end + gates.lag[index(late), index(gates.size)])


@kernel
def measure_heads(shop: Shop, gates: Gates, order: Order) -> None:
    """The heads where every stage is a gate. This is the plain flow shop's decoder."""
    for position in range(len(order)):
        job, end = order[index(position)], 0
        pair = pair_start(shop, gates, order[index(position - 1)] if position else shop.jobs, job)
        for gate in range(gates.size):
            end = max(end, gates.head[index(position), gate] + gate_setup(gates, pair, gate))
            end += gates.processing[index(job), gate]
            gates.head[index(position + 1), gate] = end


@inline
def insertion_bound(shop: Shop, gates: Gates, order: Order, job: int, position: int, limit: int) -> int:
    """A makespan that inserting ``job`` at ``position`` cannot beat. Stops early at ``limit``.

    The jobs before keep their heads and the jobs after keep their tails. Where every stage is a gate
    the bound is exact: this is Taillard's acceleration, with setups.
    """
    into = pair_start(shop, gates, order[index(position - 1)] if position else shop.jobs, job)
    out = pair_start(shop, gates, job, order[index(position)]) if position < len(order) else no_pair(shop, gates)
    bound = end = 0
    for gate in range(gates.size):
        free = gates.head[index(position), gate] + gate_setup(gates, into, gate)
        end = max(free, end + gates.lag[index(job), gate]) + gates.processing[index(job), gate]
        bound = max(bound, end + gate_setup(gates, out, gate) + gates.tail[index(position), gate])
        if bound >= limit:
            break
    return max(bound, end + gates.lag[index(job), index(gates.size)])
