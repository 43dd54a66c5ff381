"""Why a candidate that is ahead of the baseline is still not to be recommended.

A veto can only take a recommendation away. Nothing here touches a gain or its interval.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from calibrate.decide.intervals import is_mostly_positive
from calibrate.decide.options import JUDGING
from calibrate.decide.paired_runs import PairedRuns
from calibrate.decide.verdict import UNSEEN
from calibrate.store.records import Candidate
from calibrate.surrogate.failure_model import FailureModel
from calibrate.surrogate.model import Surrogate
from designs.factors import Floats


def fails_less(pairs: PairedRuns, name: str, than: str) -> bool:
    """By a sign test: over blocks, which is McNemar's, or for unseen instances over instances."""
    fewer = pairs.of(than, ~pairs.history.ok) - pairs.of(name, ~pairs.history.ok)
    units = np.array([group.sum() for group in pairs.by_instance(fewer)]) if pairs.scope == UNSEEN else fewer
    return is_mostly_positive(units)


class Vetoes:
    """A few dozen runs of a candidate cannot show a rare ruinous one. All the runs near it can."""

    def __init__(self, pairs: PairedRuns, surrogate: Surrogate, candidates: Sequence[Candidate], baseline: str) -> None:
        seen = surrogate.seen
        self._pairs, self._seen, self._baseline = pairs, seen, baseline
        rows = seen.definition.space.rows_of(each.settings for each in candidates)
        # Being one of the candidates may itself be the cause.
        distinct = np.unique(np.nan_to_num(rows, nan=np.inf), axis=0)
        marks, own_marks = (
            (np.nan_to_num(each, nan=np.inf)[:, None] == distinct).all(axis=2) for each in (seen.rows, rows)
        )
        self._marks, self._features = marks, np.hstack([seen.encoding.features(rows), own_marks])
        self._names = [each.name for each in candidates]
        self._failures = seen.failure_model(~seen.ok, marks=marks)
        self.failures_count = self._failures.probability > JUDGING.failures_caused
        self._ruin = np.where(seen.ok, np.fmax(surrogate.ruin, seen.penalty), 0)  # a rare timeout is ruin too

    @cached_property
    def _ruin_model(self) -> FailureModel:
        return self._seen.failure_model(self._ruin > 0, self._seen.ok, self._marks)

    def _may_cancel_the_gain(self, name: str, losses: Floats, model: FailureModel) -> bool:
        """``losses`` has each run's loss from the model's kind of event, and 0 where there was none."""
        pairs, baseline, struck = self._pairs, self._baseline, losses > 0
        events = np.nan_to_num(pairs.of(name, struck) + pairs.of(baseline, struck))
        is_exact = pairs.history.definition.deterministic and pairs.gain(name, baseline).standard_error == 0
        if is_exact or not struck.any() or events.sum() >= JUDGING.enough_events:
            return False
        usual = pairs.estimate(np.where(events > 0, np.nan, pairs.gains(name, baseline, pairs.history.response))).mean
        samples = model.samples(self._features, JUDGING.samples, np.random.default_rng(0))
        chances = dict(zip(self._names, samples.T, strict=True))
        return bool(np.mean(losses[struck].mean() * (chances[name] - chances[baseline]) > max(0, usual)) > JUDGING.ruin)

    def _loses_in_own_units(self, name: str, alpha: float, favoured: bool | None) -> bool:
        """The user did not ask for the balanced scale. Only noise in the own units may be overruled by a clear gain."""
        own, gain = self._pairs.gain_in_units(name, self._baseline), self._pairs.gain(name, self._baseline)
        is_balanced = self._seen.definition.response == "balanced"
        if not is_balanced or self.failures_count or np.isclose(own.mean, gain.mean, atol=0):
            return False
        is_clear = favoured or gain.interval(alpha)[0] > 0
        return own.mean < 0 and (not is_clear or own.mean < -own.standard_error)

    def _rests_on_survivors(self, name: str) -> bool:
        """Whether it fails often, and gains no more than losing the worst runs could explain."""
        gains = pd.Series(self._pairs.gains(name, self._baseline, self._pairs.history.response))
        is_large = gains.mean() > JUDGING.bad_margin * gains.std()
        return bool(self._pairs.failed(name).mean() >= JUDGING.often_failing and not is_large)

    def is_shown_better(self, name: str, alpha: float) -> bool:
        """By a gain that stands when every run counts, or by failing less where the settings cause failures."""
        pairs, baseline = self._pairs, self._baseline
        gains = pairs.gain(name, baseline), pairs.gain_counting_all(name, baseline)
        is_safer = self.failures_count and fails_less(pairs, name, baseline)
        return is_safer or all(each.interval(alpha)[0] > 0 for each in gains)

    def reason(self, name: str, alpha: float, favoured: bool | None) -> str | None:
        """``favoured`` is the surrogate's view of the candidate."""
        seen = self._seen
        failures = np.where(seen.ok, 0, seen.failure_loss * self.failures_count)
        if fails_less(self._pairs, self._baseline, name) or self._may_cancel_the_gain(name, failures, self._failures):
            return "failures"
        if self._rests_on_survivors(name) and not self.is_shown_better(name, alpha):
            return "survivors"
        if self._may_cancel_the_gain(name, self._ruin, self._ruin_model):
            return "penalties"
        return "own units" if self._loses_in_own_units(name, alpha, favoured) else None
