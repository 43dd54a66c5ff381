"""Told runs that look mistyped. They are stored all the same, since only the user can know."""

from collections.abc import Iterator

import numpy as np

from calibrate.define.definition import Definition
from calibrate.store.database import Record
from calibrate.store.records import Run

_FAR = 3  # times the range of the other results: a slipped decimal mark goes further, and noise does not
_LEAST_OTHERS = 5
_WEIGHING = 0.025  # of a total, by which amounts that were weighed may miss it


def slips_in(told: list[Run], record: Record, definition: Definition) -> Iterator[str]:
    """``record`` has the ``told`` runs already."""
    numbers, space = {each.key: number for number, each in enumerate(record.asked, 1)}, definition.space
    costs: dict[str, list[float]] = {}
    for run in record.runs.values():
        if run.outcome.cost is not None:
            costs.setdefault(run.key.instance, []).append(run.outcome.cost)
    ordered = {instance: np.sort(each) for instance, each in costs.items()}
    for run in told:
        which = f"run {numbers[run.key]}" if run.key in numbers else "a run of your own"
        if (cost := run.outcome.cost) is not None and len(own := ordered[run.key.instance]) > _LEAST_OTHERS:
            low, high = np.delete(own, own.searchsorted(cost))[[0, -1]]
            if max(low - cost, cost - high) > _FAR * (high - low) > 0:
                yield (
                    f"{which} has {cost:g}, and all the others lie from {low:.4g} to {high:.4g}. "
                    "If that is a slip, mend it and tell the table again with --correct"
                )
        for each in space.sums:
            total = space.rows_of([run.settings])[0, each.parts].sum()
            if abs(total - each.total) > _WEIGHING * abs(each.total):
                yield f"{which} adds up to {total:g}, and does not keep {each.text}"
