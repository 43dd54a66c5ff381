"""The confirmation as blocks: in each, every candidate ran on the same instance with the same seed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calibrate.decide.intervals import Estimate, Sample, over_instances, within_instances
from calibrate.decide.options import JUDGING
from calibrate.decide.verdict import THESE, UNSEEN, scope_of
from calibrate.history.run_history import RunHistory, groups_of
from calibrate.store.records import Candidate
from designs.factors import Floats
from hfs_io.endings import Ending

_NO_RUN = -1


def _is_mostly_equal(values: Floats) -> bool:
    return bool(len(values) and 2 * np.unique(values, return_counts=True)[1].max() > len(values))


@dataclass(frozen=True, eq=False)
class PairedRuns:
    history: RunHistory
    places: dict[str, np.ndarray]  # for each candidate, its run in each block
    instance: np.ndarray  # by block
    scope: str
    instances_in_scope: int  # that the confirmation could have run

    def __len__(self) -> int:
        return len(self.instance)

    def of(self, name: str, values: Floats) -> Floats:
        """From a value for each run of the history, to the candidate's in each block."""
        return np.append(values, np.nan)[self.places[name]]

    def failed(self, name: str) -> np.ndarray:
        return self.of(name, ~self.history.ok) == 1

    def all_finished(self, *names: str) -> bool:
        return all(np.all(self.of(name, self.history.ending) == Ending.FINISHED) for name in names)

    def gains(self, name: str, over: str, values: Floats) -> Floats:
        """By block. Above 0 is good, and NaN marks a failure on either side."""
        return self.history.definition.sign * (self.of(over, values) - self.of(name, values))

    def by_instance(self, values: Floats) -> list[Floats]:
        """One value a block, grouped by instance and less the NaNs."""
        known = ~np.isnan(values)
        return [values[known][group] for group in groups_of(self.instance[known])]

    def estimate(self, values: Floats, has_events: bool = False) -> Estimate:
        """Of the mean over the scope's instances. Which procedure applies depends on how many values there are.

        An instance's few values cannot show the chance of a rare event, so with such events all are taken together.
        """
        groups = self.by_instance(values)
        # An instance on which no block succeeded has no mean, and so is not missed.
        if self.scope == THESE and groups and len(set(self.instance)) == self.instances_in_scope:
            if self.history.definition.deterministic:
                return Estimate(over_instances(groups).mean, 0.0)
            if min(map(len, groups)) >= 2:
                if not has_events:
                    return within_instances(groups)
                return over_instances(np.concatenate(groups)[:, None])._replace(mean=over_instances(groups).mean)
        return over_instances(groups)

    def may_vary(self, values: Floats) -> bool:
        """Whether runs that agree may do so by luck: other repeats differ, or the result is a yes or a no."""
        if self.history.definition.deterministic:
            return False
        is_rate = len(np.unique(values[~np.isnan(values)])) <= 2
        return is_rate or any(np.ptp(each) > 0 for each in self.history.repeats(values))

    def level(self, name: str, values: Floats) -> Estimate:
        """Of a candidate's mean of a result. ``values`` has that for each run of the history."""
        own = self.of(name, values)
        found, groups = self.estimate(own), self.by_instance(own)
        if not groups:
            return found
        units = np.array([each.mean() for each in groups]) if self.scope == UNSEEN else np.concatenate(groups)
        seen = values[~np.isnan(values)]
        is_exact = self.history.definition.deterministic and self.scope == THESE
        # What most of the study's runs gave may be a rare event that has not happened, though no repeat differs.
        may_vary = self.may_vary(values) or (_is_mostly_equal(seen) and not is_exact)
        if not (may_vary and _is_mostly_equal(np.concatenate(groups))):
            return found
        ends = seen.min(), seen.max()
        if np.isin(seen, (0, 1)).all():
            ends = 0, 1
        elif ends[0] == ends[1]:  # it never varied, so only its size suggests how far it might
            ends = ends[0] - abs(ends[0]), ends[0] + abs(ends[0])
        return found._replace(sample=Sample(units, ends))

    def _gain(self, values: Floats, name: str, over: str) -> Estimate:
        found = self.estimate(gains := self.gains(name, over, values))
        if found.standard_error != 0 or not found.mean:
            return found
        is_steady = all(np.ptp(part) == 0 for each in (name, over) for part in self.by_instance(self.of(each, values)))
        if is_steady and self.may_vary(self.history.cost):
            # Any pair might have gone the other way, by as much.
            size = abs(found.mean)
            return found._replace(sample=Sample(np.full(np.sum(~np.isnan(gains)), found.mean), (-size, 2 * size)))
        return found

    def gain(self, name: str, over: str) -> Estimate:
        """On the study's scale, from the blocks in which both gave a cost."""
        return self._gain(self.history.response, name, over)

    def gain_in_units(self, name: str, over: str) -> Estimate:
        return self._gain(self.history.cost, name, over)

    def gain_counting_all(self, name: str, over: str) -> Estimate:
        """From every block. A run that did not finish counts as worse than any of the two's runs on its instance.

        It is worse by a margin that follows the noise. A fixed penalty would either let a lucky gain among the
        survivors pass, or hide a large gain behind failures that strike all settings alike.
        """
        if self.all_finished(name, over):
            return self.gain(name, over)
        history = self.history
        finished = np.array([self.of(each, history.ending) == Ending.FINISHED for each in (name, over)])
        without_penalty = history.response - (history.cost - history.reached) * history.weight
        losses, reached = (
            history.definition.sign * np.array([self.of(name, values), self.of(over, values)])
            for values in (history.response, without_penalty)
        )
        clean = np.diff(losses, axis=0)[0, finished.all(axis=0)]
        spread = clean.std(ddof=1) if len(clean) > 1 else np.nanmean(history.gap)
        # Where one of the two has no result, the other's and the usual gain tell what it would have been.
        implied = reached[::-1] + np.array([[-1], [1]]) * (clean.mean() if len(clean) else 0)
        reached = np.where(np.isnan(reached), implied, reached)
        worst = np.fmax.reduce([*losses, *(reached + JUDGING.bad_margin * spread)])
        bad = pd.Series(worst).groupby(self.instance).transform("max").fillna(0).to_numpy()
        # These gains have no hidden tail, so the interval is Student's alone.
        return self.estimate(np.diff(np.where(finished, losses, bad), axis=0)[0], True)._replace(skewness=0.0)


def paired_runs(history: RunHistory, candidates: Sequence[Candidate], stage: str = "confirm") -> PairedRuns:
    """A candidate that is not in the confirmation's plan has no runs here."""
    definition, plan = history.definition, history.record.plans[stage]
    points, planned = {each.point for each in plan.candidates}, set(plan.instances)
    found: dict[tuple[str, int], dict[int, int]] = {}
    for at, run in enumerate(history.runs):
        # A deterministic run is never repeated, so an earlier one stands in.
        stands_in = definition.deterministic and run.key.instance in planned and not run.capped and history.is_own[at]
        if run.key.point in points and (run.key.stage == stage or stands_in):
            found.setdefault((run.key.instance, 1 if stands_in else run.key.replicate), {})[run.key.point] = at
    blocks = [found[key] for key in sorted(found) if found[key].keys() == points]
    places = {each.name: np.array([block.get(each.point, _NO_RUN) for block in blocks], int) for each in candidates}
    instance = history.instance[places[plan.candidates[0].name]]
    if history.record.pooled:
        return PairedRuns(history, places, 0 * instance, THESE, 1)
    return PairedRuns(history, places, instance, scope_of(definition), len(definition.confirming_instances))
