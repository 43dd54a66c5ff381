"""Compare tuners at the same number of target runs: python benchmarks/tuning/run.py

Each recommendation is scored on unseen instances. Results are kept in a file, so the command continues.
"""

import argparse
import json
import os
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: each tuning gets one core

import numpy as np
import pandas as pd
from scenarios import SCENARIOS, TEST
from scipy import stats
from tuners import TUNERS

from calibrate.confirmation import mean_interval

SCORING_RUNS = 200


def tune(task: tuple[str, str, int]) -> dict[str, Any]:
    name, tuner, seed = task
    scenario, times = SCENARIOS[name], []

    def counted(*arguments: Any) -> float:
        started = time.process_time()
        cost = scenario.run(*arguments)
        times.append(time.process_time() - started)
        return cost

    started = time.process_time()
    settings = TUNERS[tuner](scenario._replace(run=counted), seed)
    own_seconds = time.process_time() - started - sum(times)
    if len(times) > scenario.budget:
        raise RuntimeError(f"{tuner} made {len(times)} runs on a budget of {scenario.budget}")
    # The scoring seeds change with the repeat, and are the same for every tuner.
    costs = [scenario.run(settings, TEST[at % len(TEST)], 10**6 * (seed + 1) + at) for at in range(SCORING_RUNS)]
    row = {"scenario": name, "tuner": tuner, "seed": seed, "score": np.mean(costs)}
    return row | {"runs": len(times), "own_seconds": own_seconds, "settings": settings}


def show(results: pd.DataFrame) -> None:
    scores = results.pivot_table("score", ["scenario", "seed"], "tuner", sort=False)

    def with_margin(values: pd.Series) -> str:
        mean, _, high = mean_interval(values)
        return f"{mean:.3f} ± {high - mean:.3f}"

    print("Mean score with its 95% interval; lower is better")
    print(scores.groupby("scenario", sort=False).agg(with_margin).to_string())
    if "sequential" in scores and scores.shape[1] > 1:
        gaps = scores.drop(columns="sequential").sub(scores["sequential"], axis=0)
        print("\nEach tuner less ours, paired by seed; above 0, ours is ahead")
        print(gaps.groupby("scenario", sort=False).agg(with_margin).to_string())
        print("\nSeeds on which each tuner beat ours")
        print((gaps < 0).groupby("scenario", sort=False).sum().to_string())
    print("\nMean rank:", scores.apply(stats.rankdata, axis=1, result_type="broadcast").mean().round(2).to_dict())
    ours = results[results["tuner"] == "sequential"]
    print("Our own processor seconds:", ours.groupby("scenario")["own_seconds"].median().round(1).to_dict())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="+", default=list(SCENARIOS), choices=SCENARIOS)
    parser.add_argument("--tuners", nargs="+", default=list(TUNERS), choices=TUNERS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--results", type=Path, default=Path("studies/tuning.jsonl"))
    options = parser.parse_args()
    options.results.parent.mkdir(parents=True, exist_ok=True)
    options.results.touch()
    rows = [json.loads(line) for line in options.results.read_text().splitlines()]
    done = {(row["scenario"], row["tuner"], row["seed"]): row for row in rows}
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    tasks = [(name, tuner, seed) for name in options.scenarios for seed in seeds for tuner in options.tuners]
    with ProcessPoolExecutor(options.workers) as pool, options.results.open("a") as file:
        due = [task for task in tasks if task not in done]
        for task, row in zip(due, pool.map(tune, due), strict=True):
            done[task] = row
            print(json.dumps(row), file=file, flush=True)
    show(pd.DataFrame([done[task] for task in tasks]))


if __name__ == "__main__":
    main()
