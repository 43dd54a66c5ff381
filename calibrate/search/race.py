"""A race: candidates run on common instances and seeds, and those that are clearly worse drop out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.decide.responses import run_table
from calibrate.define.definition import Definition
from calibrate.define.instances import Case
from calibrate.execute.session import Session, seeds
from calibrate.store.records import Candidate, Plan, RunKey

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
    candidates: Sequence[Candidate],
    budget: int,
) -> list[int]:
    """The points of the candidates that are left when the budget is spent."""
    settings = {each.point: definition.full_settings(each.settings) for each in candidates}
    alive, stream, lap, left = list(settings), seeds(definition.seed, "race"), 0, budget
    while len(alive) > 1 and left >= len(alive):
        laps = min(left // len(alive), max(FIRST_LAPS, budget // _STAGES // len(alive)))
        slots = [(cases[at % len(cases)].name, at // len(cases) + 1, next(stream)) for at in range(lap, lap + laps)]
        session.execute(
            "Race",
            [
                session.trial(RunKey("race", point, name, replicate), seed, settings[point])
                for name, replicate, seed in slots
                for point in alive
            ],
        )
        lap, left = lap + laps, left - laps * len(alive)
        kept = _survivors(run_table(definition, session.record), alive, definition.sign)
        stayed = Plan(candidates=tuple(each for each in candidates if each.point in kept))
        alive = [each.point for each in session.plan(f"race after {lap}", lambda: stayed).candidates]  # noqa: B023
    return alive
