"""The surrogate: the mean loss of any settings over the instances, and what else may go wrong with them.

A Gaussian process has the scores, with timeouts and capped runs as censored ones. Runs that *fail* or are *ruinous*
each have a failure model. The *risk* is their chance times their loss, in units of the score's slope.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from calibrate.define.limits import ResultLimit
from calibrate.history.run_history import RunHistory
from calibrate.surrogate.failure_model import FAILURES, FailureModel
from calibrate.surrogate.gaussian_process import GaussianProcess, fit_hyperparameters, prior_mode
from calibrate.surrogate.mean_loss import MeanLoss
from calibrate.surrogate.observations import MOST_POINTS, Observations
from calibrate.surrogate.result_model import ResultModel
from calibrate.surrogate.ruin import ruin_of
from calibrate.surrogate.scores import Scores
from designs.factors import Floats

_SIGNAL = 2.5  # the leave-one-out score from which the settings are shown to matter


def _stored_theta(history: RunHistory, size: int) -> tuple[float, ...]:
    """That of the latest model that a plan was made from, unless it is an earlier release's kind."""
    plans = (history.record.plans.get(f"round-{number}") for number in range(history.record.last_round, 0, -1))
    return next((plan.model for plan in plans if plan and len(plan.model) == size), ())


class Surrogate:
    """Fitted to every run, or with ``training_only`` to those on training instances.

    The hyperparameters are the stored ones. With ``refit``, or if there are none, they are fitted anew. One that
    ``is_final`` gives an answer, and so tolerates less risk. The far end of a front is meant to cost much, so
    ``for_front`` no run is ruinous.
    """

    def __init__(
        self,
        history: RunHistory,
        *,
        training_only: bool = False,
        refit: bool = False,
        gentle: bool = False,
        is_final: bool = False,
        for_front: bool = False,
    ) -> None:
        definition, theta = history.definition, prior_mode(len(history.definition.factors))
        self._start, self.is_final = _stored_theta(history, len(theta)), is_final
        self._theta, self._refit = np.array(self._start) if self._start else theta, refit or not self._start
        self.seen = seen = Observations(history.where(history.is_training) if training_only else history)
        self.encoding, self._results = seen.encoding, dict[str, ResultModel | None]()

        self.ruin = np.zeros(len(seen.runs)) if for_front else ruin_of(seen, self._theta)
        weight, penalty = seen.history.weight, seen.penalty
        self.ruinous = seen.ok & (self.ruin > 0)
        timed_out = seen.timed_out & (self.ruin == 0) & ~np.isnan(weight)
        self._failed = ~seen.ok & ~timed_out
        self.struck = self._failed | (self.ruinous & self._ruin_model.shown)  # the failure models' to predict
        if definition.response == "balanced" and len(set(seen.instance[timed_out & (penalty > 0)])) > 1:
            # Instances that share a cut-off share a scale, and the user never asked to balance them.
            penalty, weight = penalty / weight, np.ones(len(weight))
        self._penalty = float(penalty[timed_out].mean()) if timed_out.any() else 0.0
        self._cutoffs = seen.by_instance(weight) * (seen.reached[timed_out].max() if timed_out.any() else np.inf)
        self._losses = np.where(self.struck, np.nan, seen.reached * weight)
        self.scores = Scores(self._losses, seen.instance, len(definition.cases), seen.censored, gentle)

    @cached_property
    def _failure_model(self) -> FailureModel:
        return self.seen.failure_model(self._failed)

    @cached_property
    def _ruin_model(self) -> FailureModel:
        return self.seen.failure_model(self.ruinous, self.seen.ok)

    @property
    def _ruin_loss(self) -> float:
        return float(self.ruin[self.ruinous].mean()) if self._ruin_model.shown else 0.0

    @cached_property
    def process(self) -> GaussianProcess:
        seen, factor_of = self.seen, self.encoding.factor_of
        data = seen.training_set(self.scores.values, seen.by_instance(self.scores.evened(self._losses)))
        if not self._refit:
            return GaussianProcess(data, factor_of, self._theta)
        filled = data
        if data.censored.any():
            # Where many runs are capped, draws would feed on the noise that they add.
            first = GaussianProcess(data, factor_of, self._theta)
            filled = first.data if seen.capped.any() else first.drawn
        theta = fit_hyperparameters(filled, factor_of, self._start, MOST_POINTS // 2)
        return GaussianProcess(data, factor_of, theta)

    @cached_property
    def mean(self) -> MeanLoss:
        return MeanLoss(self.process, self.scores, self._cutoffs, self._penalty)

    @cached_property
    def gentle(self) -> "Surrogate":
        """Of the same runs, with scores that are nearly in proportion to the losses."""
        return Surrogate(self.seen.history, refit=True, gentle=True)

    @cached_property
    def has_signal(self) -> bool:
        """Whether the settings are shown to make any difference."""
        return self.process.leave_one_out_score() > _SIGNAL or bool(self.risk(self.seen.points).any())

    @property
    def risks(self) -> list[tuple[FailureModel, float]]:
        """The failure models that steer, each with what one event costs in scores."""
        models = (self._failure_model, self.seen.failure_loss), (self._ruin_model, self._ruin_loss)
        return [(model, loss / self.mean.slope) for model, loss in models if model.shown]

    def risk(self, rows: Floats) -> Floats:
        tolerance = FAILURES.final_tolerance if self.is_final else FAILURES.tolerance
        parts = (loss * model.added_chance(self.encoding.features(rows), tolerance) for model, loss in self.risks)
        return sum(parts, np.zeros(len(rows)))

    def risk_samples(self, rows: Floats, count: int, random: np.random.Generator) -> Floats:
        """By ``[row, sample]``."""
        parts = (loss * model.samples(self.encoding.features(rows), count, random).T for model, loss in self.risks)
        return sum(parts, np.zeros((len(rows), count)))

    def usual_score(self, rows: Floats) -> Floats:
        return self.mean.score(self.encoding.inputs(rows))

    def expected_score(self, rows: Floats) -> Floats:
        return self.usual_score(rows) + self.risk(rows)

    def doubt(self, rows: Floats, others: Floats) -> Floats:
        """The standard deviation of each row's score less the others' mean. It grows away from the runs."""
        covariance = self.process.covariance(self.encoding.inputs(np.vstack([rows, others])), self.mean.weights)
        own, theirs = slice(len(rows)), slice(len(rows), None)
        shared = covariance[own, theirs].mean(axis=1)
        return np.sqrt((np.diag(covariance)[own] - 2 * shared + covariance[theirs, theirs].mean()).clip(0))

    def expected_loss(self, rows: Floats) -> Floats:
        """Of a run that does not fail, penalties included: on the study's scale, but from an arbitrary zero."""
        usual = self.mean.loss(self.encoding.inputs(rows))
        return usual + self._ruin_loss * self._ruin_model.added_chance(self.encoding.features(rows))

    def loss_with_failures(self, rows: Floats) -> Floats:
        """A failure's penalty is a convention, so here it counts for no more than the spread of the losses."""
        model, seen = self._failure_model, self.seen
        risk = seen.failure_loss * model.added_chance(self.encoding.features(rows)) if model.shown else 0
        return self.expected_loss(rows) + np.minimum(risk, np.ptp(seen.loss[seen.ok]))

    def result(self, name: str) -> ResultModel | None:
        """None if no run has given it."""
        if name not in self._results:
            values = np.where(self.seen.capped, np.nan, self.seen.history.result(name))
            self._results[name] = None if np.isnan(values).all() else ResultModel(self.seen, values)
        return self._results[name]

    def breach(self, rows: Floats, limits: Sequence[ResultLimit], margins: ArrayLike = (0,)) -> Floats:
        """By ``[row, margin]``: the sum of the limits' `ResultModel.excess`."""
        margins = np.asarray(margins, float)
        parts = (model.excess(rows, each, margins) for each in limits if (model := self.result(each.result)))
        return sum(parts, np.zeros((len(rows), len(margins))))

    def margin_within(self, most: float) -> float:
        """Of the study's limits. One that no point keeps, as under a rare event, would outweigh the cost everywhere."""
        margins = np.array([most, most / 2, 0])
        is_kept = (self.breach(self.seen.points, self.seen.definition.result_limits(), margins) == 0).any(axis=0)
        return float(margins[is_kept.argmax()]) if is_kept.any() else 0.0
