import math
import random


def run(settings, instance, seed):
    if settings["x"] > 0.95 and settings["size"] > 35 and instance == "b":
        return math.nan
    cost = 10 * (settings["x"] - 0.3) ** 2 + (settings["size"] / 20 - 1) ** 2 + (settings["move"] == "swap")
    return (5 + cost + random.Random(seed).gauss(0, 0.1)) * (1 + (instance == "b")), settings["size"]
