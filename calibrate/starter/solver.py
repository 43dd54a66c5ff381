"""A sample target: simulated annealing on a small travelling salesman problem. Replace it with your own."""

import math
import random


def run(settings: dict, instance: str, seed: int) -> float:
    """Return a cost, or (cost, effort). Use the seed for all randomness, so that a study can be repeated."""
    # An instance is a file's path, or as here a label from the study file.
    layout = random.Random(instance)
    tour = [(layout.random(), layout.random()) for _ in range(40)]
    chance, temperature = random.Random(seed), settings["first_temperature"]
    cooling = (settings["last_temperature"] / temperature) ** (1 / settings["steps"])
    for _ in range(settings["steps"]):
        i = chance.randrange(len(tour) - 1)
        j = chance.randint(i + 1, min(i + settings["reach"], len(tour) - 1))
        a, b, c, d = tour[i], tour[i + 1], tour[j], tour[(j + 1) % len(tour)]
        longer = math.dist(a, c) + math.dist(b, d) - math.dist(a, b) - math.dist(c, d)
        if longer <= 0 or chance.random() < math.exp(-longer / temperature):
            tour[i + 1 : j + 1] = tour[j:i:-1]
        temperature *= cooling
    return sum(math.dist(tour[at - 1], tour[at]) for at in range(len(tour)))
