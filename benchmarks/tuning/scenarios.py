"""What the tuners are compared on. Each cost is on one scale for all instances, so no tuner has to normalise it."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.optimize import differential_evolution

import ga
from designs import Choice, Factor

TRAIN = [str(number) for number in range(10)]
TEST = [str(number) for number in range(100, 140)]


class Scenario(NamedTuple):
    run: Callable[[dict[str, Any], str, int], float]
    factors: list[Factor | Choice]
    budget: int
    held_out: bool = False  # not run until the tuner was final


@functools.cache
def _shop(number: int, plain: bool) -> tuple[ga.Instance, float]:
    sizes = [(30, 10), (50, 5)] if plain else [(20, 5), (20, 10), (30, 5), (50, 5)]
    recipe = ga.Recipe(
        name="tuning",
        sizes=(sizes[number % len(sizes)],),
        first=number,
        machines=(1, 1 if plain else 3),
        setups=(1, 49),
    )
    return recipe[0], ga.solve(recipe[0], "ga_h", {"evaluations": 20_000}).makespan


def ag_m(settings: dict[str, Any], instance: str, seed: int) -> float:
    shop, reference = _shop(int(instance), plain=False)
    return 100 * (ga.solve(shop, "ag_m", settings | {"evaluations": 8_000}, seed=seed).makespan / reference - 1)


def iterated_greedy(settings: dict[str, Any], instance: str, seed: int) -> float:
    shop, reference = _shop(int(instance), plain=True)
    return 100 * (ga.solve(shop, "ig", settings | {"evaluations": 100_000}, seed=seed).makespan / reference - 1)


def evolution(settings: dict[str, Any], instance: str, seed: int) -> float:
    """SciPy's differential evolution on a shifted, rotated Rastrigin or Rosenbrock function: log10 of the error."""
    random, size = np.random.default_rng(int(instance)), 5
    shift, rotation = random.uniform(-2, 2, (size, 1)), np.linalg.qr(random.normal(size=(size, size)))[0]

    def error(points: Any) -> Any:
        x = rotation @ (points - shift)
        if int(instance) % 2:
            return np.sum(100 * (x[1:] + 1 - (x[:-1] + 1) ** 2) ** 2 + x[:-1] ** 2, axis=0)
        return np.sum(x**2 + 3 * (1 - np.cos(2 * np.pi * x)), axis=0)

    rounds = 1000 // (size * settings["popsize"]) - 1
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "seed": seed}
    return math.log10(1e-3 + differential_evolution(error, [(-5, 5)] * size, maxiter=rounds, **settings, **options).fun)


@numba.njit(cache=True)
def _anneal(distances: Any, move: int, start: float, end: float, reach: int, seed: int) -> float:
    np.random.seed(seed)
    size, steps = len(distances), 6_000
    tour, length = np.random.permutation(size), np.inf
    for step in range(steps):
        trial, i = tour.copy(), np.random.randint(size - 1)
        j = min(size - 1, i + 1 + np.random.randint(reach))
        kind = np.random.randint(3) if move == 3 else move
        if kind == 0:
            trial[i], trial[j] = tour[j], tour[i]
        elif kind == 1:
            trial[i:j], trial[j] = tour[i + 1 : j + 1], tour[i]
        else:
            trial[i : j + 1] = tour[i : j + 1][::-1]
        new = 0.0
        for at in range(size):
            new += distances[trial[at - 1], trial[at]]
        if new - length < -start * (end / start) ** (step / steps) * np.log(np.random.random()):
            tour, length = trial, new
    return length


MOVES = ["swap", "insert", "reverse", "mixed"]


def annealing(settings: dict[str, Any], instance: str, seed: int) -> float:
    """Annealing on a slightly asymmetric travelling salesman problem, with a choice of move: the tour's length."""
    random = np.random.default_rng(int(instance))
    cities = random.random((40, 2))
    distances = np.linalg.norm(cities[:, None] - cities, axis=2) + 0.15 * random.random((40, 40))
    move = MOVES.index(settings["move"])
    return float(_anneal(distances, move, settings["start"], settings["end"], settings["reach"], seed % 2**32))


def valley(settings: dict[str, Any], instance: str, seed: int) -> float:
    """A bent valley in a plateau, beside a cliff and a broad decoy, under skewed noise. Factor e does nothing."""
    a, b, c, d = (settings[name] for name in "abcd")
    offset = np.random.default_rng(int(instance)).normal(size=2)
    bend = b - 0.2 - 2.5 * (a - 0.4) ** 2 + 0.01 * offset[0]
    pit = math.exp(-((bend / 0.15) ** 2) - ((a - 0.7) / 0.4) ** 2 - abs(c - 0.3) / 0.4)
    decoy = math.exp(-((a - 0.15) ** 2 + (b - 0.85) ** 2) / 0.1)
    height = 3 - 3 * pit - 0.9 * decoy - 0.8 * d + 6 * (d > 0.8)
    return height + 0.3 * offset[1] + 0.6 * np.random.default_rng(seed).lognormal(0, 0.6)


SCENARIOS = {
    "ag_m": Scenario(
        ag_m,
        [
            Factor("population_size", 4, 200, integer=True, log=True),
            Factor("crossover_rate", 0, 1),
            Factor("local_search_rate", 0, 1),
            Factor("neighbourhood", 0.1, 10, log=True),
            Factor("restart_after", 1, 50, integer=True, log=True),
            Factor("keep_fraction", 0.05, 0.9),
        ],
        1080,
    ),
    "annealing": Scenario(
        annealing,
        [
            Choice("move", MOVES),
            Factor("start", 0.01, 10, log=True),
            Factor("end", 0.0001, 0.5, log=True),
            Factor("reach", 2, 39, integer=True),
        ],
        600,
    ),
    "valley": Scenario(valley, [Factor(name, 0, 1) for name in "abcde"], 800),
    "ig": Scenario(
        iterated_greedy,
        [Factor("destroy", 1, 25, integer=True), Factor("temperature", 0.01, 50, log=True)],
        400,
        held_out=True,
    ),
    "evolution": Scenario(
        evolution,
        [
            Factor("popsize", 2, 30, integer=True, log=True),
            Factor("mutation", 0.05, 1.5),
            Factor("recombination", 0, 1),
        ],
        400,
        held_out=True,
    ),
}
