"""Made-up targets whose true means are known. Each has the factors x and y, from 0 to 1."""

import math
import random
from collections.abc import Callable
from typing import Any, NamedTuple

Settings = dict[str, Any]


class Target(NamedTuple):
    run: Callable[[Settings, str, int], float]  # NaN is a crash
    mean: Callable[[Settings], float]  # over the instances; infinite where the settings bring on crashes
    baseline: tuple[float, float]
    instances: int
    large_gain: bool = False  # a setting gains at least a quarter, and the noise does not hide it
    maximise: bool = False


def _draws(settings: Settings, instance: str, seed: int) -> random.Random:
    """Settings do not share their luck on a seed, which would make paired comparisons too easy."""
    return random.Random(f"{settings['x']} {settings['y']} {instance} {seed}")


def _scatter(draws: random.Random, sigma: float) -> float:
    """Lognormal, with a mean of 1."""
    return math.exp(draws.gauss(-(sigma**2) / 2, sigma))


def _bowl(settings: Settings, x: float = 0.8) -> float:
    return 10 + 20 * (settings["x"] - x) ** 2 + 10 * (settings["y"] - 0.3) ** 2


def _noisy(
    mean: Callable[[Settings], float], sigma: float, baseline: tuple[float, float], count: int, **more: bool
) -> Target:
    def run(settings: Settings, instance: str, seed: int) -> float:
        return mean(settings) * _scatter(_draws(settings, instance, seed), sigma)

    return Target(run, mean, baseline, count, **more)


def _greedy(chance: Callable[[Settings, int], float], penalty: float, count: int, **more: bool) -> Target:
    """A higher x makes the usual run faster, and risks the penalty."""

    def run(settings: Settings, instance: str, seed: int) -> float:
        draws = _draws(settings, instance, seed)
        struck = draws.random() < chance(settings, int(instance))
        return penalty if struck else (10 - 6 * settings["x"]) * _scatter(draws, 0.1)

    def mean(settings: Settings) -> float:
        risk = sum(chance(settings, instance) for instance in range(count)) / count
        if math.isnan(penalty):  # one crash in two hundred runs is let pass
            return math.inf if risk > 0.005 else 10 - 6 * settings["x"]
        return risk * penalty + (1 - risk) * (10 - 6 * settings["x"])

    return Target(run, mean, (0.1, 0.5), count, **more)


def _ramp(settings: Settings, instance: int) -> float:
    return 0.3 * max(0, settings["x"] - 0.3) / 0.7


def _hard_ones(settings: Settings, instance: int) -> float:
    return float(instance in (3, 7) and settings["x"] > 0.68)


def _flaky(settings: Settings, instance: str, seed: int) -> float:
    draws = _draws(settings, instance, seed)
    return math.nan if draws.random() < 0.03 else _bowl(settings) * _scatter(draws, 0.1)


def _unlike(count: int) -> Target:
    """Each instance has a level and a best x of its own."""
    traits = [(1 + at % 3, 0.6 + 0.4 * (at * 0.618 % 1)) for at in range(count)]

    def run(settings: Settings, instance: str, seed: int) -> float:
        level, best = traits[int(instance)]
        return 5 * level + _bowl(settings, best) * _scatter(_draws(settings, instance, seed), 0.15)

    def mean(settings: Settings) -> float:
        return sum(5 * level + _bowl(settings, best) for level, best in traits) / count

    return Target(run, mean, (0.1, 0.8), count, large_gain=True)


TARGETS = {
    "rare catastrophes": _greedy(_ramp, 600, 1),
    "timeouts on 2 of 20 instances": _greedy(_hard_ones, 600, 20, large_gain=True),
    "rare crashes": _greedy(_ramp, math.nan, 1),
    "crashes on 2 of 10 instances": _greedy(_hard_ones, math.nan, 10, large_gain=True),
    "flaky runs": Target(_flaky, _bowl, (0.2, 0.7), 5, large_gain=True),
    "best baseline": _noisy(_bowl, 0.2, (0.8, 0.3), 5),
    "pure noise": _noisy(lambda settings: 10, 0.3, (0.2, 0.7), 3),
    "plateau": _noisy(lambda settings: 10 + 30 * max(0, 0.4 - settings["x"]), 0.1, (0.1, 0.5), 1, large_gain=True),
    "2 instances": _unlike(2),
    "50 instances": _unlike(50),
    "heavy tails": _noisy(_bowl, 0.8, (0.5, 0.5), 8),
    "maximising": _noisy(lambda settings: 30 - _bowl(settings), 0.1, (0.3, 0.7), 4, large_gain=True, maximise=True),
}
