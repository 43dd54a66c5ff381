"""One model of the whole space: what a setting usually costs, and what may go wrong with it.

Two things can go wrong. A run *fails*, or it *overruns*: it gives a cost far above both its
instance's level and what its neighbours got, as a penalised timeout does.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from calibrate.decide.encoding import Encoding
from calibrate.decide.hazard import DOUBT, Hazard, fit_hazard
from calibrate.decide.process import Data, Process, learn, squared_distances, usual_parameters
from calibrate.decide.responses import FAILURE_GAPS, Results, groups_of
from calibrate.decide.scores import Scores, scores_of
from calibrate.define.definition import Definition
from designs.factors import Floats

MOST_POINTS = 1200  # in the process, whose work grows with the cube
_FAR_GAPS = 8  # an overrun is this many usual gaps above its instance's best, and more where its neighbours are poor
_NEIGHBOURS = 10

Scoring = Callable[[Floats, np.ndarray], Scores]


class Outlook:
    """``parameters`` are an earlier outlook's. With ``relearn``, or without them, they are learnt anew."""

    doubt = DOUBT

    def __init__(
        self,
        definition: Definition,
        results: Results,
        used: np.ndarray,
        parameters: Sequence[float] = (),
        relearn: bool = False,
        scoring: Scoring = scores_of,
    ) -> None:
        self._definition, self.encoding = definition, Encoding(definition)
        self.runs = [run for run, is_used in zip(results.runs, used, strict=True) if is_used]
        self.rows, self.instance = definition.space.rows_of(run.settings for run in self.runs), results.instance[used]
        self.loss, self.ok = definition.sign * results.response[used], ~np.isnan(results.response[used])
        distinct, self.point = np.unique(np.nan_to_num(self.rows, nan=np.inf), axis=0, return_inverse=True)
        self.points, self.point = np.where(np.isinf(distinct), np.nan, distinct), self.point.ravel()
        self._inputs, self._random = self.encoding.inputs(self.points), np.random.default_rng(len(self.runs))
        self.slots = np.unique([run.seed * 2**20 for run in self.runs] + self.instance, return_inverse=True)[1]
        self.parameters = np.array(parameters) if len(parameters) else usual_parameters(len(definition.factors))
        self._relearn, self._failure_cost = relearn or not len(parameters), FAILURE_GAPS * np.nanmean(results.gap[used])
        costs, weights = definition.sign * results.cost[used], results.weight[used]
        self._set_scores(scoring, self.ok, costs, weights)
        self.usual = self._commonly(self.score)
        self.near_best = self.usual <= np.quantile(self.usual, 0.15)  # the runs whose settings usually do well
        self.overruns_steer = self._overruns_spoil_the_best()
        if self.overruns_steer:  # they have a model of their own
            self._set_scores(scoring, self.ok & (self.excess == 0), costs, weights)

    def _set_scores(self, scoring: Scoring, scored: np.ndarray, costs: Floats, weights: Floats) -> None:
        self.scores, self.score = scoring(costs[scored], self.instance[scored]), np.full(len(self.runs), np.nan)
        self.score[scored], slopes = self.scores.values, np.zeros(len(self._definition.cases))
        slopes[self.instance[scored]] = self.scores.slopes * weights[scored]
        self.slope = float(slopes[slopes > 0].mean())  # the study's loss for each unit of score
        self._usual_slope = float(np.median(slopes[slopes > 0]))
        # The mean weighs an instance by its slope, but the slopes are noisy, and a few large ones would take over.
        self._importance = slopes**0.5 / np.sum(slopes**0.5)

    @cached_property
    def _neighbours(self) -> np.ndarray:
        """The successful runs that are nearest to each run."""
        places = self._inputs.places * np.exp(self.parameters[self.encoding.owners.places] / 2)
        good = np.flatnonzero(self.ok)
        good = good[np.random.default_rng(0).permutation(len(good))[: 2 * MOST_POINTS]]
        count = min(_NEIGHBOURS, len(good))
        distances = squared_distances(places, places[self.point[good]])
        return np.asarray(good[np.argpartition(distances, count - 1, axis=1)[:, :count]][self.point])

    def _commonly(self, values: Floats) -> Floats:
        """For each run, a value that its neighbours commonly reach. Mishaps hardly move it."""
        return np.sort(values[self._neighbours], axis=1)[:, (self._neighbours.shape[1] - 1) * 2 // 5]

    @cached_property
    def excess(self) -> Floats:
        """For each overrun, its loss above its instance's best; 0 for any other run."""
        above, gaps = np.zeros((2, len(self.runs)))
        for group in groups_of(np.where(self.ok, self.instance, -1)):
            if self.ok[group[0]]:
                above[group] = self.loss[group] - self.loss[group].min()
                distinct = np.unique(above[group])
                gaps[group] = 2 * distinct[max(1, len(distinct) // 4)] if len(distinct) > 3 else np.nan
        known = gaps[gaps > 0]
        # Runs that have closed in on a smooth optimum differ by almost nothing, so the first runs set a floor.
        first = np.unique(above[[run.key.stage in ("round-1", "design") for run in self.runs]])
        floor = first[max(1, len(first) // 4)] if len(first) > 3 else 0
        in_gaps = above / np.fmax(gaps, max(floor, np.median(known)) if len(known) else np.inf)
        return np.where(in_gaps > _FAR_GAPS * (1 + self._commonly(in_gaps) / 2), above, 0)

    @cached_property
    def features(self) -> Floats:
        return self.encoding.features(self.rows)

    @cached_property
    def failures(self) -> Hazard:
        return fit_hazard(self.features, ~self.ok, self.instance, self.slots)

    @cached_property
    def overruns(self) -> Hazard:
        ok = self.ok
        return fit_hazard(self.features[ok], self.excess[ok] > 0, self.instance[ok], self.slots[ok])

    @property
    def overrun_cost(self) -> float:
        return float(self.excess[self.excess > 0].mean()) if self.excess.any() else 0.0

    def _overruns_spoil_the_best(self) -> bool:
        """Elsewhere they are bad scores like any other, and a model of their own would only add noise."""
        if not self.excess.any() or not self.overruns.shown:
            return False
        risk = self.overruns.excess(self.features[self.near_best]).mean()
        return bool(risk * self.overrun_cost > 1.0 * self._usual_slope)

    def data(self, values: Floats) -> Data:
        """The points with a value. Of very many, the half that are best and a sample of the others."""
        known = ~np.isnan(values)
        points, rows = np.unique(self.point[known], return_inverse=True)
        counts = np.bincount(rows).astype(float)
        shares = sparse.csr_array(
            (1 / counts[rows], (rows, self.instance[known])), (len(points), len(self._importance))
        )
        data = Data(self._inputs.take(points), np.bincount(rows, values[known]) / counts, counts, shares)
        if len(points) <= MOST_POINTS:
            return data
        order = np.argsort(np.bincount(rows, self.usual[known]) / counts - np.log(counts), kind="stable")
        half = MOST_POINTS // 2
        return data.take(np.concatenate([order[:half], self._random.choice(order[half:], half, replace=False)]))

    @cached_property
    def process(self) -> Process:
        values = self.score.copy()
        if not self.ok.all() and self.failures.shown:
            # Failures that no sharp rule accounts for would leave holes that look worth exploring.
            stray = ~self.ok & (self.failures.excess(self.features) < 0.5 * self.failures.share)
            values[stray] = np.maximum(self.usual[stray], 0) + 1.5
        data = self.data(values)
        if self._relearn:
            is_first = np.array_equal(self.parameters, usual_parameters(len(self._definition.factors)))
            self.parameters = learn(
                data, self.encoding.owners, () if is_first else self.parameters.tolist(), self._random
            )
        return Process(data, self.encoding.owners, self.parameters, self._importance)

    @property
    def has_signal(self) -> bool:
        """Whether the settings are shown to make any difference."""
        return self.process.foresight() > 2.5 or bool(self.risk(self.points).any())

    @property
    def steering(self) -> list[tuple[Hazard, float]]:
        """The hazards that steer, each with what one mishap costs in slopes."""
        failures = [(self.failures, self._failure_cost)] if not self.ok.all() and self.failures.shown else []
        overruns = [(self.overruns, self.overrun_cost)] if self.overruns_steer else []
        return [(hazard, cost / self.slope) for hazard, cost in failures + overruns]

    def risk(self, rows: Floats) -> Floats:
        """The expected loss from mishaps that the settings bring on, in slopes."""
        parts = (cost * hazard.excess(self.encoding.features(rows), self.doubt) for hazard, cost in self.steering)
        return sum(parts, np.zeros(len(rows)))

    def risk_draws(self, rows: Floats, count: int, random: np.random.Generator) -> Floats:
        """Plausible values of `risk`, by ``[row, draw]``."""
        parts = (cost * hazard.draws(self.encoding.features(rows), count, random).T for hazard, cost in self.steering)
        return sum(parts, np.zeros((len(rows), count)))

    def usual_score(self, rows: Floats) -> Floats:
        return self.process.mean(self.encoding.inputs(rows))

    def expected_score(self, rows: Floats) -> Floats:
        return self.scores.raised(self.usual_score(rows), self.risk(rows))

    def expected_loss(self, rows: Floats) -> Floats:
        """On the study's scale, but from an arbitrary zero."""
        usual = self.scores.loss_above_median(self.usual_score(rows))
        # A failure's penalty is a convention, and must not drown all else in an explanation.
        most = max(self.overrun_cost, float(np.ptp(self.loss[self.ok]))) / self.slope
        return self.slope * (usual + np.minimum(self.risk(rows), most))

    @cached_property
    def _effort(self) -> tuple[Process, float, float] | None:
        efforts = np.array([run.outcome.effort for run in self.runs], float)
        if not (efforts > 0).any():
            return None
        logs = np.log(np.maximum(efforts, efforts[efforts > 0].min()))
        centre, spread = np.nanmean(logs), np.nanstd(logs) or 1.0
        data, means = self.data((logs - centre) / spread), np.zeros(len(self._importance))
        for group in groups_of(self.instance[~np.isnan(logs)]):
            means[self.instance[~np.isnan(logs)][group[0]]] = np.exp(logs[~np.isnan(logs)][group].mean())
        few = data.take(self._random.permutation(len(data.means))[:250])
        process = Process(
            data, self.encoding.owners, learn(few, self.encoding.owners, (), self._random), means / means.sum()
        )
        # The mean of the efforts lies above the exponential of their logarithms' mean.
        predicted = np.exp(centre + spread * process.mean(self._inputs))[self.point]
        return process, centre + np.log(np.nanmean(efforts / predicted)), spread

    def expected_effort(self, rows: Floats) -> Floats:
        """NaN if the target reports none."""
        if not self._effort:
            return np.full(len(rows), np.nan)
        process, centre, spread = self._effort
        return np.exp(centre + spread * process.mean(self.encoding.inputs(rows)))
