"""Told runs that look mistyped. They are stored all the same, since only the user can know."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from calibrate.define.definition import Definition
from calibrate.store.database import Record
from calibrate.store.records import Run

_FAR = 3  # times the range of the other results: a slipped decimal mark goes further, and noise does not
_LEAST_OTHERS = 5
_WEIGHING = 0.025  # of a total, by which amounts that were weighed may miss it


def _is_far(cost: float, others: list[float]) -> bool:
    """On a plain scale, or by its ratio, as a fraction is from percentages."""
    if len(others) < _LEAST_OTHERS:
        return False
    values = np.array([cost, min(others), max(others)])
    scales = [values, np.log(values)] if values.min() > 0 else [values]
    return any(max(low - own, own - high) > _FAR * (high - low) > 0 for own, low, high in scales)


def _costs(runs: Iterable[Run]) -> dict[str, list[float]]:
    costs = defaultdict(list)
    for run in runs:
        if run.outcome.cost is not None:
            costs[run.key.instance].append(run.outcome.cost)
    return costs


def slips_in(told: list[Run], record: Record, definition: Definition) -> Iterator[str]:
    """``record`` has the ``told`` runs already. A result is held against the earlier ones, or else its own batch."""
    numbers, space = {each.key: number for number, each in enumerate(record.asked, 1)}, definition.space
    keys = {run.key for run in told}
    before, batch = _costs(run for key, run in record.runs.items() if key not in keys), _costs(told)
    for run in told:
        which = f"run {numbers[run.key]}" if run.key in numbers else "a run of your own"
        if (cost := run.outcome.cost) is not None:
            others = before[run.key.instance]
            if len(others) < _LEAST_OTHERS:
                others = [*others, *batch[run.key.instance]]
                others.remove(cost)
            if _is_far(cost, others):
                yield (
                    f"{which} has {cost:g}, where other runs lie from {min(others):.4g} to {max(others):.4g}. "
                    "If that is a slip, mend it and tell the table again with --correct"
                )
        for each in space.sums:
            total = space.rows_of([run.settings])[0, each.parts].sum()
            if abs(total - each.total) > _WEIGHING * abs(each.total):
                yield f"{which} adds up to {total:g}, and does not keep {each.text}"
