"""The words for a limit: met, broken, or not shown to hold."""

import numpy as np

from calibrate.decide.limits import BROKEN, MET, LimitCheck
from calibrate.define.limits import ResultLimit
from calibrate.report.page import shown, with_interval


def limit_name(limit: ResultLimit) -> str:
    return f"the effort cap of {shown(limit.bound)}" if limit.is_cap else f"the limit {limit}"


def standing(check: LimitCheck) -> str:
    """What follows the name of some settings."""
    verb = {MET: "meets", BROKEN: "breaks"}.get(check.state, "may break" if check.breach else "is not shown to meet")
    return f"{verb} {limit_name(check.limit)}"


def measured(check: LimitCheck) -> str:
    low, high = check.interval
    if low == high:  # the seed does not change this result
        return f"a mean {check.limit.result} of {shown(check.mean, 6)}"
    mean, interval = with_interval(check.mean, low, high)
    interval = interval or "unknown"
    if (sample := check.estimate.sample) and not np.ptp(sample.values):
        interval += f", if no run lies outside {shown(sample.ends[0])} to {shown(sample.ends[1])}"
    return f"a mean {check.limit.result} of {mean} (95% interval {interval})"


def in_full(check: LimitCheck) -> str:
    return f"{standing(check)}, with {measured(check)}"
