"""How often the 95% range of an optimal setting holds the truth: python benchmarks/ranges.py"""

import argparse
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads

import numpy as np

import analysis
from designs import make_design

# The factors, the design and the noise, beside curvatures from 2 to 5.
CASES = [(2, "face-centred", 0.3), (3, "box-behnken", 0.1), (3, "box-behnken", 1.0), (4, "latin-hypercube", 0.5)]


def coverage(count: int, kind: str, noise: float, experiments: int) -> float:
    """Each experiment has a bowl of its own, whose lowest point is inside the ranges."""
    design, random, held = make_design(count, kind), np.random.default_rng(0), []
    for _ in range(experiments):
        best, axes = random.uniform(-0.6, 0.6, count), np.linalg.qr(random.normal(size=(count, count)))[0]
        truth = ((design.coded.to_numpy() - best) @ axes) ** 2 @ random.uniform(2, 5, count)
        table = design.natural.assign(y=truth + random.normal(0, noise, len(design)))
        ranges = analysis.analyze(table, "y", design.factors).optimum_ranges()
        held.append(np.mean((ranges["low"] <= best) & (best <= ranges["high"])))
    return float(np.mean(held))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=1000)
    experiments = parser.parse_args().experiments
    for case in CASES:
        print("{} factors, {}, noise {}:".format(*case), f"{coverage(*case, experiments):.1%}")
