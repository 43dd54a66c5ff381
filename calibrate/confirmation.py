"""Run the candidates on common instances and seeds, and recommend from what was measured."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.builtin import TABLE_3
from calibrate.definition import Definition
from calibrate.instances import Case
from calibrate.session import Session, seeds
from calibrate.targets import Trial

CONFIRMATION_RUNS = 20  # for each candidate, at least
MIN_INSTANCES = 5  # with fewer, an interval is over runs and speaks for those instances only


def full_settings(definition: Definition, settings: Mapping[str, Any]) -> dict[str, Any]:
    """What the target gets: the factors' values and the fixed ones."""
    algorithm = {"algorithm": definition.algorithm} if definition.algorithm else {}
    return {**algorithm, **settings, **definition.fixed}


def reference_trials(session: Session, definition: Definition, cases: Sequence[Case]) -> list[Trial]:
    return session.references(cases) if definition.algorithm and definition.response == "reference" else []


def baseline_name(definition: Definition) -> str:
    from_paper = definition.algorithm == "ag_m" and (definition.baseline or {}).items() <= TABLE_3.items()
    return "Table 3" if from_paper else "baseline"


def numbered(named: Mapping[str, Any], known: Sequence[Mapping[str, Any]], first: int) -> list[dict[str, Any]]:
    """Candidates with point numbers. Equal settings share a point, and so their runs."""
    points, candidates = list(known), []
    numbers = itertools.count(max([first, *(each["point"] + 1 for each in known)]))
    for name, settings in named.items():
        point = next((each["point"] for each in points if each["settings"] == settings), None) or next(numbers)
        candidates.append({"name": name, "point": point, "settings": settings})
        points.append(candidates[-1])
    return candidates


def confirmation_size(definition: Definition) -> int:
    """Each candidate's runs in a study with one design: the same number on every instance."""
    cases = len(definition.test_instances or definition.instances)
    return cases * math.ceil(CONFIRMATION_RUNS / cases)


def confirm(session: Session, definition: Definition, candidates: Sequence[Mapping[str, Any]], size: int) -> None:
    cases = list(definition.test_instances or definition.instances)
    if size < len(cases):  # a sample spread over the list, which often runs from small to large
        cases = [cases[int((at + 0.5) * len(cases) / size)] for at in range(size)]
    points = {each["point"]: full_settings(definition, each["settings"]) for each in candidates}
    trials = [
        session.trial("confirm", point, cases[at % len(cases)].name, at // len(cases) + 1, seed, settings)
        for at, seed in zip(range(size), seeds(definition.seed, "confirm"), strict=False)
        for point, settings in points.items()
    ]
    session.execute("Confirmation", trials + reference_trials(session, definition, cases))


def mean_interval(values: pd.Series) -> tuple[float, float, float]:
    """The mean and its 95% t interval."""
    values = values.dropna()
    if len(values) < 2:
        return values.mean(), np.nan, np.nan
    margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return values.mean(), values.mean() - margin, values.mean() + margin


def paired_results(runs: pd.DataFrame) -> pd.DataFrame:
    """A column for each point, and a row for each unit: an instance, or a run where instances are few."""
    table = runs.pivot(index=["instance", "replicate"], columns="point", values="counted_as")
    return table.groupby("instance").mean() if runs["instance"].nunique() >= MIN_INSTANCES else table


def measure(candidates: Sequence[Mapping[str, Any]], runs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Each candidate's measured response and effort, and its failures in any stage."""
    confirming = runs[runs["stage"] == "confirm"]
    results, failed, rows = paired_results(confirming), runs[runs["status"] != "ok"], {}
    for each in candidates:
        own = confirming[confirming["point"] == each["point"]]
        same = failed[(failed[list(names)] == pd.Series(each["settings"], dtype=object)[list(names)]).all(axis=1)]
        rows[each["name"]] = {
            "point": each["point"],
            **dict(
                zip(("measured", "measured_low", "measured_high"), mean_interval(results[each["point"]]), strict=True)
            ),
            "effort": own["effort"].mean(),
            "runs": len(own),
            "failures": len(same),
        }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="candidate"))


def recommend(measured: pd.DataFrame, sign: int, cap: float | None) -> str:
    """Fewest failures; then within the cap, or nearest to it; then the best mean; then the least effort."""
    excess = (measured["effort"] - 1.02 * cap).clip(lower=0) if cap else 0
    keys = measured.assign(excess=excess, loss=sign * measured["measured"])
    return str(keys.sort_values(["failures", "excess", "loss", "effort"], kind="stable").index[0])
