"""Three ways to run the same algorithms with the same results, and the choice among them.

The fast kernels take half a minute to compile, and the general ones a few seconds. Until they are cached, a job that is
done sooner without them is run as plain Python, or on the general kernels. A program is likely to come back with more,
so it compiles for all but tiny shops.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ga.engine import general
from ga.engine.decoder import decode_order, make_trace, shop_of
from ga.engine.genetic import evolve
from ga.engine.greedy import wander
from ga.engine.insertion import neh
from ga.engine.jit import variants, without_compiling
from ga.engine.rng import Order
from ga.engine.search import make_search
from ga.instance import Instance

Answer = TypeVar("Answer")

_TIERS = FAST, GENERAL, PLAIN = "fast", "general", "plain"  # the fastest first
# In steps of the decoder, each a job on a machine: what a process does on a tier before it compiles the next.
_PATIENCE = {PLAIN: 1e7, GENERAL: 2e9}
_spent = dict.fromkeys(_TIERS, 0.0)
_TINY = 10  # jobs
_is_last_job = contextvars.ContextVar("is_last_job", default=False)
_STEPS = ("decode", "decode_below", "search_swaps", "best_insertion", "foresight_pays", "foresee")


class Engine(NamedTuple):
    shop: Any
    search: Any
    evolve: Any
    wander: Any
    neh: Any


@functools.cache
def _kernels(tier: str) -> list[Any]:
    own = [evolve, wander, neh, decode_order]
    return own if tier == FAST else variants(own, {name: getattr(general, name) for name in _STEPS}, tier == GENERAL)


def make_engine(instance: Instance, objective: str, tier: str) -> Engine:
    if tier == FAST:
        return Engine(shop := shop_of(instance), make_search(instance, shop), *_kernels(tier)[:3])
    parts = (line := general.line_of(instance, objective)), general.make_search(line)
    return Engine(*(general.as_lists(*parts) if tier == PLAIN else parts), *_kernels(tier)[:3])


def best_tier(instance: Instance, objective: str) -> str:
    return FAST if instance._is_classic and objective == "makespan" else GENERAL


@contextlib.contextmanager
def for_one_job() -> Iterator[None]:
    """For a command that ends after it."""
    before = _is_last_job.set(True)
    try:
        yield
    finally:
        _is_last_job.reset(before)


def on_best_tier(instance: Instance, objective: str, steps: float, work: Callable[[Engine], Answer]) -> Answer:
    """``work`` may be started more than once, and takes about so many steps."""
    best = best_tier(instance, objective)
    steps += instance.n_jobs**2 * instance.n_machines / 10  # for laying out the setups
    for_a_program = (PLAIN,) if instance.n_jobs <= _TINY else ()
    allowed = (PLAIN, GENERAL) if _is_last_job.get() else for_a_program
    tier = next((each for each in allowed if _spent[each] + steps <= _PATIENCE[each]), best)
    for better in _TIERS[_TIERS.index(best) : _TIERS.index(tier)]:
        with without_compiling():
            return work(make_engine(instance, objective, better))
    _spent[tier] += steps
    with np.errstate(over="ignore"):  # the generator wraps round on purpose
        return work(make_engine(instance, objective, tier))


def compiled_makespan(instance: Instance, order: Order) -> int | None:
    """None while so few orders have been asked for that compiling would not pay."""
    _spent[PLAIN] += 10 * instance.n_jobs * instance.n_machines
    with without_compiling() if _spent[PLAIN] < _PATIENCE[PLAIN] else contextlib.nullcontext():
        if instance._is_classic:
            return decode_order(shop := shop_of(instance), make_trace(shop), order)
        line = general.line_of(instance, "makespan")
        return int(_kernels(GENERAL)[-1](line, general.make_search(line).trace, order))
    return None
