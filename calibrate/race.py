"""A race: candidates run on common instances and seeds, and those that are clearly worse drop out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.confirmation import full_settings
from calibrate.definition import Definition
from calibrate.instances import Case
from calibrate.responses import run_table
from calibrate.session import Session, seeds

FIRST_LAPS = 4
_STAGES = 5  # the race pauses about this often to drop candidates
_ALPHA = 0.05


def _survivors(runs: pd.DataFrame, alive: list[int], sign: int) -> list[int]:
    runs = runs[(runs["stage"] == "race") & runs["point"].isin(alive)]
    failures = (runs["status"] != "ok").groupby(runs["point"]).sum()
    alive = [point for point in alive if failures[point] == failures.min()]
    losses = sign * runs.pivot(index=["instance", "replicate"], columns="point", values="counted_as")[alive].dropna()
    if len(losses) < 2:
        return alive
    gaps = losses.sub(losses[losses.mean().idxmin()], axis=0)
    worse = gaps.mean() > stats.t.ppf(1 - _ALPHA, len(gaps) - 1) * gaps.std() / np.sqrt(len(gaps))
    return [point for point in alive if not worse[point]]


def race(
    session: Session,
    definition: Definition,
    cases: Sequence[Case],
    candidates: Sequence[Mapping[str, Any]],
    budget: int,
) -> list[int]:
    """The points of the candidates that are left when the budget is spent."""
    settings = {each["point"]: full_settings(definition, each["settings"]) for each in candidates}
    alive, stream, lap, left = list(settings), seeds(definition.seed, "race"), 0, budget
    while len(alive) > 1 and left >= len(alive):
        laps = min(left // len(alive), max(FIRST_LAPS, budget // _STAGES // len(alive)))
        slots = [(cases[at % len(cases)].name, at // len(cases) + 1, next(stream)) for at in range(lap, lap + laps)]
        session.execute(
            "Race", [session.trial("race", point, *slot, settings[point]) for slot in slots for point in alive]
        )
        lap, left = lap + laps, left - laps * len(alive)
        alive = session.plan(
            f"race after {lap}",
            lambda racing=alive: _survivors(run_table(definition, session.store.record), racing, definition.sign),  # type: ignore[misc]
        )
    return alive
