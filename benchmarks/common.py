"""What the benchmarks share."""

import csv
import platform
import re
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ga
from ga.engine.vector import instruction_set


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{found[1] if found else platform.processor()}, {instruction_set()} path"


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> tuple[float, Any]:
    started = clock()
    result = work()
    return clock() - started, result


def public_instances(folder: Path) -> Iterator[tuple[str, ga.Instance, int]]:
    """The family, instance and best known makespan of each instance in the folder's best_known.csv, once."""
    seen, files = set(), {}
    with (folder / "best_known.csv").open() as table, warnings.catch_warnings(action="ignore"):
        for row in csv.DictReader(table):
            if row["file"] not in files:
                files[row["file"]] = iter(ga.read(folder / row["file"]))
            instance = next(files[row["file"]])
            if row["instance"] not in seen:
                seen.add(row["instance"])
                yield row["family"], instance, int(row["best_known"])
