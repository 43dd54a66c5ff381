"""The paper's calibration."""

import dataclasses
from pathlib import Path
from typing import Any

import ga
from calibrate.define.study import Study
from calibrate.execute.session import RunOptions
from calibrate.flowshop.plugin import prepare
from calibrate.result import Result
from calibrate.running import conduct


def paper_study(quick: bool, seed: int) -> Study:
    instances = ga.benchmark_set("SSD10_P13")
    if not quick:
        return Study("ag_m", instances=instances, seed=seed)
    small = dataclasses.replace(instances, sizes=tuple(size for size in instances.sizes if size[0] <= 100), per_size=1)
    return Study("ag_m", instances=small, test_instances=dataclasses.replace(small, first=11, per_size=3), seed=seed)


def reproduce(out: str | Path | None = None, *, quick: bool = False, seed: int = 0, **options: Any) -> Result:
    """The paper's calibration: 62 points on the 110 regenerated SSD10_P13 instances.

    ``quick`` takes one instance of each size up to 100 jobs. Other options are those of `run`.
    """
    return conduct(prepare(paper_study(quick, seed)), out, RunOptions(**options))
