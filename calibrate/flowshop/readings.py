"""Four readings of the paper's AG_M, and how near each comes to its Tables 4 and 5."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import ga
from calibrate.define.settings import Settings
from ga.generate import SET_NAMES

_MARKS = {"+neh": ("first_population", "neh"), "+pop": ("neighbourhood_of", "population")}
READINGS = ("ag_m", "ag_m+pop", "ag_m+neh", "ag_m+neh+pop")
SUBSET = tuple(dataclasses.replace(ga.benchmark_set(name), per_size=2) for name in SET_NAMES)


def settings_of(name: str) -> tuple[str, Settings]:
    """The algorithm and the settings that a name such as ``ag_m+neh`` stands for."""
    return ("ag_m", dict(each for mark, each in _MARKS.items() if mark in name)) if name in READINGS else (name, {})


def name_of(algorithm: Mapping[str, Any]) -> str:
    return str(algorithm["algorithm"]) + "".join(
        mark for mark, (key, value) in _MARKS.items() if algorithm.get(key) == value
    )


def _growth(seconds: pd.Series) -> float:
    """The power of the number of jobs that the time grows with, at a given number of stages."""
    means = seconds.dropna().groupby("size").median()
    logs = np.log([[np.e, *map(int, size.split("x"))] for size in means.index])
    return float(np.linalg.lstsq(logs, np.log(means.clip(1e-9)))[0][1]) if len(set(logs[:, 1])) > 1 else np.nan


def readings_table(deviation: pd.DataFrame, seconds: pd.DataFrame) -> pd.DataFrame | None:
    """The distances are root mean squares: over the cells of Table 4, and over its means by size."""
    names = [name for name in READINGS if name in deviation]
    if len(names) < 2 or "ag_m published" not in deviation:
        return None
    cells = deviation[[*names, "ag_m published"]].dropna()
    jobs = [int(size.split("x")[0]) for size in cells.index.get_level_values("size")]
    gaps = cells.sub(cells["ag_m published"], axis=0)
    table = cells.groupby(jobs).mean().T.add_suffix(" jobs")
    table["distance by cell"] = (gaps**2).mean() ** 0.5
    table["distance by size"] = (gaps.groupby("size").mean() ** 2).mean() ** 0.5
    table["power of time"] = [_growth(seconds[name].reindex(cells.index)) for name in table.index]
    return table.rename_axis("reading")
