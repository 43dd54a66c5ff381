import random


def run(settings, instance, seed):
    return random.Random(f"{settings['x']} {seed}").gauss(10, 1)
