"""From times as files hold them to an instance."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ga.instance import MAX_DECIMALS, MAX_TIME, NO_DUE_DATE, NOT_ELIGIBLE, Instance
from hfs_io.errors import InputError

TIMED_FEATURES = ("first_setups", "transport", "release", "due")


def time_fault(value: float) -> str | None:
    """What is wrong with a time, if anything."""
    if value < 0:
        return f"the time {value:g} is negative: times start at 0"
    if value > MAX_TIME:
        return f"a time is above the limit of {MAX_TIME:,}: use a coarser unit"
    return None


def _decimals(times: NDArray[Any]) -> int:
    if times.dtype.kind != "f":
        return 0
    for decimals in range(MAX_DECIMALS + 1):
        scaled = times * 10**decimals
        if not (abs(scaled - scaled.round()) > 1e-14 * scaled).any():  # allows a spreadsheet's rounding
            return decimals
    return MAX_DECIMALS + 1


def decimals_of(source: str, groups: Sequence[NDArray[Any]]) -> int:
    """How many decimals make all the times whole."""
    decimals = max(map(_decimals, groups))
    if decimals > MAX_DECIMALS:
        warnings.warn(f"{source}: times were rounded to {MAX_DECIMALS} decimals", stacklevel=2)
    return min(decimals, MAX_DECIMALS)


def skips_in(processing: NDArray[Any], machines_per_stage: Sequence[int]) -> NDArray[np.bool_]:
    """A job skips a stage at which it has no time on any machine."""
    return np.logical_and.reduceat(np.isnan(processing), np.cumsum([0, *machines_per_stage[:-1]]))


def build_instance(
    source: str,
    name: str,
    machines_per_stage: Sequence[int],
    processing: NDArray[Any],
    setups: NDArray[Any] | None = None,
    decimals: int | None = None,
    **features: Any,
) -> Instance:
    """Scale decimal times to whole units. NaN means not eligible, no due date, or the usual weight.

    With ``decimals``, the setups are in those units already.
    """
    times = {name: features[name] for name in TIMED_FEATURES if features.get(name) is not None}
    if decimals is None:
        decimals = decimals_of(source, [processing, *times.values(), *(() if setups is None else setups)])
        if setups is not None and (decimals or setups.dtype.kind == "f"):
            setups = (setups * 10.0**decimals).round()
    units = np.nan_to_num((processing * 10.0**decimals).round(), nan=NOT_ELIGIBLE)
    for feature, each in times.items():
        features[feature] = np.nan_to_num((each * 10.0**decimals).round(), nan=NO_DUE_DATE if feature == "due" else 0)
    if "weights" in features:
        features["weights"] = np.nan_to_num(features["weights"], nan=1)
    try:
        return Instance(name, tuple(machines_per_stage), units, setups, decimals=decimals, **features)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
