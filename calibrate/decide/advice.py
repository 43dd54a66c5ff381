"""What would settle an open question: more pairs of runs, or more instances."""

import math
from typing import NamedTuple

import numpy as np

from calibrate.decide.intervals import Estimate, within_instances
from calibrate.decide.limits import LimitCheck
from calibrate.decide.options import JUDGING
from calibrate.decide.paired_runs import PairedRuns
from calibrate.decide.verdict import UNSEEN
from designs.factors import Floats


class Advice(NamedTuple):
    """About how many. None where no reasonable number would do."""

    pairs: int | None = None  # in all
    runs: int | None = None  # more
    instances: int | None = None  # more
    is_forecast: bool = True  # or else only a next step


def _more(count: int, growth: float) -> int | None:
    return int(float(f"{math.ceil(count * (growth - 1)):.2g}")) if 1 < growth < np.inf else None


def _with_pairs(pairs: PairedRuns, more: int | None, instances: int | None = None, is_forecast: bool = True) -> Advice:
    if pairs.history.definition.deterministic:  # an instance is run once
        more = min(more or 0, pairs.instances_in_scope - len(pairs))
    if not more:
        return Advice(instances=instances)
    points = len({each.point for each in pairs.history.candidates})
    return Advice(len(pairs) + more, more * points, instances, is_forecast)


def _advice(pairs: PairedRuns, estimate: Estimate, values: Floats, growth: float) -> Advice:
    """For an estimate from ``values``, by block, that needs ``growth`` times as much evidence.

    On unseen instances, runs shrink only the part of its variance that lies within them.
    """
    groups, instances, two_passes = pairs.by_instance(values), None, 2 * pairs.instances_in_scope
    if pairs.scope != UNSEEN and not estimate.sample and len(pairs) < two_passes < growth * len(pairs):
        # From then on, how the instances differ no longer counts as noise, and that may be most of it.
        return _with_pairs(pairs, two_passes - len(pairs), is_forecast=False)
    if pairs.scope == UNSEEN and growth * len(groups) > pairs.instances_in_scope:
        instances = _more(pairs.instances_in_scope, growth * len(groups) / pairs.instances_in_scope)
        has_repeats = min(map(len, groups)) > 1 and estimate.standard_error > 0 and not estimate.sample
        within = min(1, (within_instances(groups).standard_error / estimate.standard_error) ** 2) if has_repeats else 0
        room = 1 / growth - (1 - within)
        growth = within / room if room > 0 else np.inf
    return _with_pairs(pairs, _more(len(pairs), growth), instances)


def advice_for(pairs: PairedRuns, name: str, baseline: str, alpha: float) -> Advice:
    """If the gain is as measured. ``alpha`` is that of the next look."""
    gains = pairs.gain(name, baseline), pairs.gain_counting_all(name, baseline)
    if not all(each.mean > JUDGING.least_to_forecast * each.standard_error for each in gains):
        return Advice() if pairs.scope == UNSEEN else _with_pairs(pairs, len(pairs), is_forecast=False)
    growth = max(each.growth_to_clear((1 - 1 / JUDGING.settling_margin) * each.mean, alpha) for each in gains)
    return _advice(pairs, gains[0], pairs.gains(name, baseline, pairs.history.response), growth)


def advice_for_limit(pairs: PairedRuns, name: str, check: LimitCheck) -> Advice:
    """If the mean stays as measured."""
    values = pairs.of(name, pairs.history.result(check.limit.result))
    return _advice(pairs, check.estimate, values, check.estimate.growth_to_clear(check.limit.bound))
