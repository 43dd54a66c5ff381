"""How often is the verdict right, on targets whose truth is known? python benchmarks/verdicts.py

Results are kept in a file, so the command continues.
"""

import argparse
import itertools
import json
import math
import os
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: each study gets one core

import pandas as pd
from in_process import conduct
from verdict_targets import TARGETS

from calibrate import Study
from calibrate.decide.decision import Decision
from calibrate.decide.limits import MET
from calibrate.decide.verdict import UNSEEN
from calibrate.store.database import Record
from designs import Factor

BUDGETS = {"sequential": 300, "design": None}
LEAST_BEFORE_STOPPING, LATEST_RUNS = 30, 15  # about an initial design, and a round
MEASURES = ["falsely better", "harm", "falsely met", "interval holds", "large gain found", "moderate gain found"]


def study_of(name: str, strategy: str, seed: int) -> Study:
    target = TARGETS[name]
    factors, instances = [Factor(each, 0, 1) for each in target.baseline], list(map(str, target.listed(seed)))
    options = {"baseline": target.baseline, "budget": BUDGETS[strategy], "maximise": target.maximise, "seed": seed}
    limits = [f"load <= {target.most_load}"] if target.load else []
    return Study(target.run, factors, instances, limits=limits, **options)


def has_been_lucky(record: Record) -> bool:
    """As an impatient user would stop: just after the best run so far."""
    runs = [run for run in record.runs.values() if run.ok]
    losses = [record.calibration.sign * run.outcome.cost for run in runs]
    return len(runs) >= LEAST_BEFORE_STOPPING and min(losses[-LATEST_RUNS:]) == min(losses)


def judge(task: tuple[str, str, int], finish_early: bool = False) -> dict[str, Any]:
    history, decision = conduct(study_of(*task), has_been_lucky if finish_early else None)
    return judged(task, decision) | {"ended early": bool(history.record.run_limit)}


def judged(task: tuple[str, str, int], decision: Decision) -> dict[str, Any]:
    """Against the truth of the verdict's own scope."""
    name, strategy, seed = task
    target, verdict, settings = TARGETS[name], decision.verdict, decision.settings[decision.recommended]
    before, after = (
        target.truth(each, target.listed(seed), verdict.scope == UNSEEN) for each in (target.baseline, settings)
    )
    gain = (before - after) * (-1 if target.maximise else 1)
    low, high = verdict.interval_in_units
    # A kept baseline's gain is 0 by definition, and one with crashes has no size: neither tests the interval.
    has_interval = verdict.outcome != "baseline kept" and math.isfinite(gain)
    is_found, falsely_met = verdict.outcome == "better" and gain > 0, None
    if target.load:  # instances like the listed ones are the first thousand
        instances = range(1000) if verdict.scope == UNSEEN else target.listed(seed)
        load = statistics.fmean(target.load(settings, each) for each in instances)
        falsely_met = load > target.most_load and decision.checks[decision.recommended][0].state == MET
    return {
        **{"target": name, "strategy": strategy, "seed": seed, "outcome": verdict.outcome, "settings": settings},
        "falsely better": verdict.outcome == "better" and gain <= 0,
        "harm": gain < -0.1 * before,
        "interval holds": low <= gain <= high if has_interval else None,
        "half widths off": abs(2 * gain - low - high) / (high - low) if has_interval and high > low else 0,
        "large gain found": is_found if target.large_gain else None,
        "moderate gain found": is_found if target.moderate_gain else None,
        "falsely met": falsely_met,
    }


def show(rows: pd.DataFrame) -> None:
    if "ended early" in rows and rows["ended early"].any():
        rows = rows[rows["ended early"]]
    rows = rows.assign(kept=rows["outcome"] == "baseline kept").astype(dict.fromkeys(MEASURES, float))
    for by in (["strategy", "target"], ["strategy"]):
        groups = rows.groupby(by, sort=False)
        table = (100 * groups[[*MEASURES, "kept"]].mean()).round(1)
        print(
            table.assign(studies=groups.size(), intervals=groups["interval holds"].count()).to_string(na_rep=""), "\n"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--targets", nargs="+", default=list(TARGETS), choices=TARGETS)
    parser.add_argument("--strategies", nargs="+", default=list(BUDGETS), choices=BUDGETS)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--finish-early", action="store_true", help="end each search just after a lucky run")
    parser.add_argument("--results", type=Path)
    options = parser.parse_args()
    options.results = options.results or Path(f"studies/verdicts{'-early' if options.finish_early else ''}.jsonl")
    options.results.parent.mkdir(parents=True, exist_ok=True)
    options.results.touch()
    rows = map(json.loads, options.results.read_text().splitlines())
    done = {(row["target"], row["strategy"], row["seed"]): row for row in rows}
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    tasks = [
        (name, strategy, seed) for seed, strategy, name in itertools.product(seeds, options.strategies, options.targets)
    ]
    due = [task for task in tasks if task not in done]
    with ProcessPoolExecutor(options.workers) as pool, options.results.open("a") as file:
        judged = pool.map(partial(judge, finish_early=options.finish_early), due, chunksize=4)
        for task, row in zip(due, judged, strict=True):
            done[task] = row
            print(json.dumps(row, default=bool), file=file, flush=True)
    show(pd.DataFrame([done[task] for task in tasks]).sort_values("strategy", kind="stable"))


if __name__ == "__main__":
    main()
