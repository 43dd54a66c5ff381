"""SplitMix64: the project's own generator, so that a seed gives the same run everywhere."""

import numpy as np
from numpy.typing import NDArray

from ga.engine.jit import inline

Rng = NDArray[np.uint64]
Order = NDArray[np.int32]


def seeded(seed: int) -> Rng:
    return np.array([seed % 2**64], np.uint64)


@inline
def next_bits(rng: Rng) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def below(rng: Rng, count: int) -> int:
    """A whole number from 0 to ``count - 1``."""
    return int(np.int64(next_bits(rng) >> np.uint64(32)) * count >> 32)


@inline
def uniform(rng: Rng) -> float:
    return float(np.int64(next_bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def other_than(rng: Rng, count: int, taken: int) -> int:
    """A whole number below ``count`` that is not ``taken``. Needs ``count`` of 2 or more."""
    drawn = below(rng, count - 1)
    return drawn + (drawn >= taken)


@inline
def shuffle(rng: Rng, order: Order) -> None:
    """Fill ``order`` with a random permutation."""
    for position in range(len(order)):
        order[position] = position
    for position in range(len(order) - 1, 0, -1):
        other = below(rng, position + 1)
        order[position], order[other] = order[other], order[position]


@inline
def chance(worsening: float) -> float:
    """``exp(-worsening)`` to within 0.1%, by arithmetic that every platform rounds alike."""
    value = 1 / (1 + worsening / 4096)
    for _ in range(12):
        value *= value
    return value
