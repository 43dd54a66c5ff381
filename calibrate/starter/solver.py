"""A sample target: local search on a small travelling salesman problem. Replace it with your own."""

import math
import random

STEPS = 4000


def run(settings: dict, instance: str, seed: int) -> float:
    """Return a cost, or (cost, effort). Use the seed for all randomness, so that a study can be repeated."""
    # An instance is a file's path, or as here a label from the study file.
    layout = random.Random(instance)
    tour = [(layout.random(), layout.random()) for _ in range(40)]
    chance = random.Random(seed)
    for step in range(STEPS):
        i = chance.randrange(len(tour) - 1)
        j = chance.randint(i + 1, min(i + settings["reach"], len(tour) - 1))
        a, b, c, d = tour[i], tour[i + 1], tour[j], tour[(j + 1) % len(tour)]
        longer = math.dist(a, c) + math.dist(b, d) - math.dist(a, b) - math.dist(c, d)
        allowed = 0.0
        if settings["accept"] == "annealing":  # only then are there temperatures among the settings
            first, last = settings["first_temperature"], settings["last_temperature"]
            allowed = chance.expovariate(1) * first * (last / first) ** (step / STEPS)
        if longer <= allowed:
            tour[i + 1 : j + 1] = tour[j:i:-1]
    return sum(math.dist(tour[at - 1], tour[at]) for at in range(len(tour)))
