"""Which factors matter over the whole range, and which of the changes from the baseline bring the gain."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from calibrate.decide.options import EXPLAINING
from calibrate.define.definition import Definition
from calibrate.define.settings import Settings
from calibrate.history.run_history import RunHistory
from calibrate.surrogate.model import Surrogate
from designs.factors import Floats

Predictor = Callable[[Floats], Floats]  # from rows of settings to their loss, from any zero


def importance(definition: Definition, predict: Predictor) -> pd.DataFrame:
    """Each factor's share of the variation over all allowed settings, its interactions included.

    These are Sobol's total effects, by Jansen's estimator, scaled to sum to 1. A factor is credited
    only where it is active. ``effect`` is how far a new value of it typically moves the response.
    """
    space, random = definition.space, np.random.default_rng(0)
    count = int(np.clip(EXPLAINING.predictions // len(space.factors), EXPLAINING.least_rows, EXPLAINING.most_rows))
    rows = space.sample(count, random)
    rows = rows if len(rows) else space.rows_of(each for each in (definition.baseline, *definition.starts) if each)
    full, others = np.where(np.isnan(rows), space.draw(len(rows), random), rows), space.draw(len(rows), random)
    before, variances = predict(rows), []
    for column in range(len(space.factors)):
        moved, allowed = space.settle(np.where(np.arange(rows.shape[1]) == column, others, full))
        differs = allowed & ~np.isnan(rows[:, column]) & (moved[:, column] != rows[:, column])
        changes = predict(moved[differs]) - before[differs] if differs.any() else np.zeros(0)
        variances.append(np.sum(changes**2) / max(1, allowed.sum()))
    total = sum(variances)
    columns = {"share": np.array(variances) / total if total else 0.0, "effect": np.sqrt(variances)}
    table = pd.DataFrame(columns, pd.Index(space.names, name="factor"))
    return table.sort_values("share", ascending=False, kind="stable")


@functools.lru_cache(maxsize=1)  # the local quadratic and the report both ask
def surrogate_importance(history: RunHistory) -> pd.DataFrame:
    """By a surrogate whose scores are nearly in proportion to the losses."""
    return importance(history.definition, Surrogate(history, refit=True, gentle=True).loss_with_failures)


def _path(definition: Definition, predict: Predictor, start: Floats, goal: Floats) -> list[tuple[int, Floats]]:
    """Each step's factor, and the settings after it. The change that helps most goes first."""
    space, steps = definition.space, []
    # A factor that a step switches on arrives with its final value, unless the baseline lists one.
    dormant = space.rows_of([definition.dormant])[0]
    full = np.where(np.isnan(start), np.where(np.isnan(dormant), goal, dormant), start)
    full, now = definition.filled(full), start
    left = set(np.flatnonzero(~np.isnan(goal) & (full != goal)).tolist())
    while due := [column for column in sorted(left) if not np.isnan(now[column])]:
        options = np.where(np.arange(len(goal)) == np.array(due)[:, None], goal, full)
        settled, allowed = space.settle(options)
        best = int(np.lexsort([predict(settled), ~allowed])[0])
        full, now = options[best], settled[best]
        left.remove(due[best])
        steps.append((due[best], now))
    return steps


def ablation(
    definition: Definition, predict: Predictor, baseline: Settings, recommended: Settings, measured: float
) -> pd.DataFrame:
    """A row for the baseline, then one for each change. ``gain`` is over the baseline, with all changes so far.

    The two ends are measured. The steps between share the measured gain as the model predicts. Without a
    measured gain there are no steps.
    """
    space = definition.space
    start, goal = space.rows_of([baseline, recommended])
    steps = [] if np.isnan(measured) else _path(definition, predict, start, goal)
    losses = predict(np.array([start, *(row for _, row in steps)]))
    gains = losses[0] - losses
    agrees = gains[-1] > 0 and measured > 0
    shares = gains / gains[-1] if agrees else np.full(len(gains), np.nan)
    enough = next((at for at, share in enumerate(shares) if share >= EXPLAINING.kept_gain), len(shares))
    names = [space.names[column] for column, _ in steps]
    table = pd.DataFrame(
        {
            "factor": pd.Series([None, *names], dtype=object),
            "from": pd.Series([None, *((definition.dormant | baseline).get(name) for name in names)], dtype=object),
            "to": pd.Series([None, *(recommended[name] for name in names)], dtype=object),
            "gain": [*(shares * measured if agrees else gains)[:-1], measured if steps else 0.0],
            "share": np.diff(shares, prepend=0),
            "source": ["measured" if at in (0, len(steps)) else "predicted" for at in range(len(gains))],
            "optional": [
                at > enough
                and not (definition.limits or definition.trade_off)  # a change may be there for another result
                and not definition.sums
                and not space.broken_rules(definition.filled(steps[enough - 1][1]))
                for at in range(len(gains))
            ],
        }
    )
    return table.rename_axis("step")
