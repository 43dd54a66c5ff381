"""A made-up function that is far from quadratic."""

import math

import numpy as np
from space import Scenario, Settings, numbered, real


def valley(settings: Settings, instance: str, seed: int) -> float:
    """A bent valley in a plateau, beside a cliff and a broad decoy, under skewed noise. Factor e does nothing."""
    a, b, c, d = (settings[name] for name in "abcd")
    offset = np.random.default_rng(int(instance)).normal(size=2)
    bend = b - 0.2 - 2.5 * (a - 0.4) ** 2 + 0.01 * offset[0]
    pit = math.exp(-((bend / 0.15) ** 2) - ((a - 0.7) / 0.4) ** 2 - abs(c - 0.3) / 0.4)
    decoy = math.exp(-((a - 0.15) ** 2 + (b - 0.85) ** 2) / 0.1)
    height = 3 - 3 * pit - 0.9 * decoy - 0.8 * d + 6 * (d > 0.8)
    return height + 0.3 * offset[1] + 0.6 * np.random.default_rng(seed).lognormal(0, 0.6)


VALLEY = Scenario(valley, [real(name, 0, 1) for name in "abcde"], numbered(0, 10), numbered(100, 40), budget=800)
