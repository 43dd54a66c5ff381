"""The points of a trade-off that fresh runs tell apart."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.decide.intervals import ALPHA
from calibrate.decide.limits import checks_of
from calibrate.decide.paired_runs import PairedRuns, paired_runs
from calibrate.history.columns import Columns
from calibrate.history.run_history import RunHistory
from designs.factors import Floats


class Front(NamedTuple):
    table: pd.DataFrame  # a row for each point: its settings, each result's mean, and the two aims' intervals
    runs: int = 0  # of each point
    is_shown: bool = False  # whether its ends differ in both aims


class _Aim(NamedTuple):
    """By point, signed so that lower is better."""

    means: Floats
    least_difference: float  # that is beyond the noise


def _aim(pairs: PairedRuns, names: list[str], result: str, sign: int) -> _Aim:
    """By Tukey's test for points in blocks. Each point has few runs, so the noise is judged from them all."""
    values = pd.DataFrame([pairs.of(name, pairs.history.result(result)) for name in names])
    if values.min(axis=None) > 0:  # the noise of a size grows with it
        values = values.map(np.log)
    values = sign * (values - values.mean())
    means, degrees = values.mean(axis=1), int(values.count().sum()) - sum(values.shape) + 1
    if pairs.history.definition.deterministic or len(names) < 2:
        return _Aim(means.to_numpy(), 0.0)
    if degrees < 1:
        return _Aim(means.to_numpy(), np.inf)
    variance = np.nansum(values.sub(means, axis=0) ** 2) / degrees / values.count(axis=1).min()
    return _Aim(means.to_numpy(), float(stats.studentized_range.isf(ALPHA, len(names), degrees) * variance**0.5))


def _told_apart(cost: _Aim, second: _Aim, undominated: np.ndarray) -> list[int]:
    """From the best cost on, those whose second aim differs. Both ends stay, if they do."""
    first, last = undominated[0], undominated[-1]
    if not second.means[first] - second.means[last] > second.least_difference:
        is_as_good = cost.means[0] - cost.means[first] <= cost.least_difference
        return [0 if is_as_good else first]  # the search's own best, unless another is shown to beat it
    if not cost.means[last] - cost.means[first] > cost.least_difference:
        return [first, last]
    kept = [first]
    for at in undominated[1:-1]:
        nearest = min(second.means[kept[-1]] - second.means[at], second.means[at] - second.means[last])
        if nearest > second.least_difference:
            kept.append(at)
    return [*kept, last]


def front_of(history: RunHistory, failures_count: bool) -> Front:
    """A point is left out if it breaks a limit, is dominated, or fails where the settings cause failures."""
    definition, columns = history.definition, Columns(history.definition.factors)
    if not (definition.trade_off and (plan := history.record.plans.get("front"))):
        return Front(pd.DataFrame())
    pairs = paired_runs(history, plan.candidates, "front")
    signs = {history.objective: definition.sign, definition.trade_off: definition.trade_off_sign}
    results = {name: f"{name}_" if name in columns.name_of else name for name in [*signs, *history.result_names]}
    failures = {each.name: pairs.failed(each.name).sum() for each in plan.candidates}
    most_failures = min(min(failures.values()) if failures_count else np.inf, len(pairs) - 1)
    rows = {}
    for each in plan.candidates:
        is_within = not any(check.breach for check in checks_of(pairs, each.name, definition.result_limits()))
        if is_within and failures[each.name] <= most_failures:
            found = {name: pairs.level(each.name, history.result(name)) for name in results}
            ends = [end for name in signs for end in found[name].interval()]
            cells = columns.cells(each.settings)
            rows[each.name] = [*map(cells.get, columns.name_of), *(found[name].mean for name in results), *ends]
    header = [*columns.name_of, *results.values(), *(f"{name}_{end}" for name in signs for end in ("low", "high"))]
    table, kept, is_shown = pd.DataFrame(rows.values(), columns=header), [], False
    if rows:
        losses = table[[results[name] for name in signs]].to_numpy(float) * list(signs.values())
        order = np.lexsort(losses.T[::-1])
        # In the order of the cost, a point is undominated if it beats all before it on the second aim.
        undominated = order[losses[order, 1] < np.minimum.accumulate(np.append(np.inf, losses[order, 1]))[:-1]]
        cost, second = (_aim(pairs, list(rows), name, sign) for name, sign in signs.items())
        kept = _told_apart(cost, second, undominated) if len(undominated) else []
        is_shown = len(kept) > 1 and bool(np.ptp(cost.means[[kept[0], kept[-1]]]) > cost.least_difference)
    numbers = pd.RangeIndex(1, len(kept) + 1, name="number")
    return Front(table.iloc[kept].set_axis(numbers), len(pairs), is_shown)
