"""A small simulated annealing, written for this benchmark."""

from typing import Any

import numba
import numpy as np
from space import Scenario, Settings, categorical, integer, numbered, real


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


def annealing(settings: Settings, instance: str, seed: int) -> float:
    """Annealing on a slightly asymmetric travelling salesman problem, with a choice of move: the tour's length."""
    random = np.random.default_rng(int(instance))
    cities = random.random((40, 2))
    distances = np.linalg.norm(cities[:, None] - cities, axis=2) + 0.15 * random.random((40, 40))
    move = MOVES.index(settings["move"])
    return float(_anneal(distances, move, settings["start"], settings["end"], settings["reach"], seed % 2**32))


ANNEALING = Scenario(
    annealing,
    [
        categorical("move", MOVES),
        real("start", 0.01, 10, log=True),
        real("end", 0.0001, 0.5, log=True),
        integer("reach", 2, 39),
    ],
    numbered(0, 10),
    numbered(100, 40),
    budget=600,
)
