"""The engine against the baseline at Table 3, and its growth with size: python benchmarks/engine.py

To measure the AVX2 path on a processor with AVX-512, set
NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx,+avx2,+bmi,+bmi2
and for the portable path, with 128-bit vectors as on ARM,
NUMBA_CPU_NAME=nehalem NUMBA_CPU_FEATURES=+sse2,+ssse3,+sse4.1,+sse4.2
"""

import argparse
import dataclasses
import functools
import time
import tracemalloc

import baseline
import numpy as np
from common import processor, timed

import ga


def race(instance: ga.Instance, seed: int) -> list[float]:
    """The baseline's and the engine's processor seconds."""
    solvers = (functools.partial(solve, instance, seed=seed) for solve in (baseline.solve, ga.solve))
    (slow, expected), (fast, found) = (timed(solve, time.process_time) for solve in solvers)
    if found != expected:
        raise SystemExit(f"the engine and the baseline disagree on {instance.name}")
    return [slow, fast]


def ratios(name: str, per_size: int) -> None:
    instances, seconds = ga.benchmark_set(name), {}
    for number, (jobs, stages) in enumerate(instances.sizes):
        chosen = instances[number * instances.per_size : number * instances.per_size + per_size]
        seconds[f"{jobs}x{stages}"] = np.mean([race(each, seed) for seed, each in enumerate(chosen)], axis=0)
    seconds["all"] = sum(seconds.values())
    print(f"\n{name}\n{'size':>8} {'baseline s':>11} {'engine s':>9} {'ratio':>6}")
    for size, (slow, fast) in seconds.items():
        print(f"{size:>8} {slow:11.3f} {fast:9.3f} {slow / fast:6.1f}", flush=True)


def growth() -> None:
    print("\nSSD10_P13's recipe at 10 stages, 20,000 evaluations")
    print(f"{'jobs':>6} {'machines':>9} {'seconds':>8} {'peak MB':>8}")
    for jobs in (100, 250, 500, 1000, 2000):
        recipe = ga.Recipe(name="growth", sizes=((jobs, 10),))
        ga.solve(recipe[0], settings={"evaluations": 20_000})  # a large shop may need wider lanes to be compiled
        tracemalloc.start()
        instance = recipe[0]
        seconds, _ = timed(functools.partial(ga.solve, instance, settings={"evaluations": 20_000}), time.process_time)
        print(f"{jobs:6} {instance.n_machines:9} {seconds:8.2f} {tracemalloc.get_traced_memory()[1] / 1e6:8.0f}")
        tracemalloc.stop()


def cliffs() -> None:
    """Each shop is the plain one, changed just enough to need wider lanes."""
    print("\nAG_M at Table 3 with 10 stages, against the same shop within the narrow lanes' limits")
    print(f"{'':>34} {'SSD10_P13':>10} {'SSD100_P3':>10}")
    rows: dict[str, list[float]] = {}
    for name in ("SSD10_P13", "SSD100_P3"):
        large = dataclasses.replace(ga.benchmark_set(name), sizes=((256, 10),))[0]

        def shop(jobs: int, unit: int = 1, setup_unit: int = 1, setup: int = 0, of: ga.Instance = large) -> ga.Instance:
            times, setups = of.processing[:, :jobs], of.setups[:, :jobs, :jobs].astype(int) * setup_unit
            setups[0, 0, 1] += setup
            return ga.Instance("cliff", of.machines_per_stage, np.where(times < 0, -1, times * unit), setups)

        for label, pair in {
            "A setup of 256, 100 jobs": (shop(100), shop(100, setup=256)),
            "A 256th job": (shop(255), shop(256)),
            "A makespan above 65,535, 100 jobs": (shop(100), shop(100, 60)),
            "All times in seconds, 100 jobs": (shop(100), shop(100, 60, 60)),
            "In seconds, with a 256th job": (shop(255), shop(256, 60, 60)),
        }.items():
            runs = [[timed(functools.partial(ga.solve, each), time.process_time)[0] for each in pair] for _ in range(5)]
            rows.setdefault(label, []).append(np.divide(*np.min(runs, axis=0)[::-1]))
    for label, found in rows.items():
        print(f"{label:>34} {found[0]:10.1f} {found[1]:10.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--per-size", type=int, default=3, choices=range(1, 11), help="instances of each size")
    options = parser.parse_args()
    print(processor())
    for solve in (baseline.solve, ga.solve):  # compile
        solve(ga.benchmark_set("SSD10_P13")[0], seed=0)
    for name in ("SSD10_P13", "SSD100_P3"):
        ratios(name, options.per_size)
    growth()
    cliffs()


if __name__ == "__main__":
    main()
