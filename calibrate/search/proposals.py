"""Which settings the surrogate would try next."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from calibrate.define.limits import ResultLimit
from calibrate.search.options import FRONT, SAMPLING
from calibrate.search.variations import Variations, distinct, initial_design
from calibrate.surrogate.mean_loss import LEADERS
from calibrate.surrogate.model import Surrogate
from designs.factors import Floats


class Proposals:
    """Within the study's limits and any ``more``. A final surrogate's answer keeps a margin from them.

    It is also held to a cautious bound, as the model knows least where it promises most (Picheny et al., 2013).
    """

    def __init__(
        self,
        surrogate: Surrogate,
        random: np.random.Generator,
        more: Sequence[ResultLimit] = (),
        margin: float = SAMPLING.limit_margin,
    ) -> None:
        self._definition = definition = surrogate.seen.definition
        self._surrogate, self._random = surrogate, random
        self._margin = surrogate.margin_within(margin) if surrogate.is_final else 0
        self._limits = (*definition.result_limits(), *more)
        telling = surrogate.process.kernel.inverse_squared_scales**0.5
        self._variations = Variations(definition, random, telling / telling.mean() + SAMPLING.least_weight)
        self.tried = self._lowest(surrogate.seen.points, LEADERS)

    def within(self, limit: ResultLimit) -> "Proposals":
        return Proposals(self._surrogate, self._random, [limit])

    def _expected(self, rows: Floats) -> Floats:
        breach = self._surrogate.breach(rows, self._limits, [self._margin])[:, 0]
        return self._surrogate.expected_score(rows) + SAMPLING.breach * breach + self._second_aim(rows)

    def _second_aim(self, rows: Floats) -> Floats:
        """Of settings that are equal in cost, those with the better second aim are on the front."""
        model = self._surrogate.result(name) if (name := self._definition.trade_off) else None
        return FRONT.tie_break * self._definition.trade_off_sign * model.score(rows) if model else np.zeros(len(rows))

    def _lowest(self, rows: Floats, count: int, doubts: Floats | float = 0) -> Floats:
        return rows[np.argsort(self._expected(rows) + SAMPLING.caution * doubts, kind="stable")[:count]]

    def climbed(self) -> Floats:
        """The best settings that the model predicts near those that were tried, best first."""
        best = self._variations.allowed(self.tried[: SAMPLING.climbers])
        best = best if len(best) else initial_design(self._definition, SAMPLING.climbers, self._random)
        for _ in range(SAMPLING.final_climbs if self._surrogate.is_final else 1):
            near = self._variations.mutated(best, SAMPLING.pool // 2, SAMPLING.climb_steps)
            rows = distinct(np.vstack([best, near]))
            doubts = self._surrogate.doubt(rows, self.tried) if self._surrogate.is_final else 0
            best = self._lowest(rows, SAMPLING.climbers, doubts)
        return best

    def near_surprises(self, count: int) -> Floats:
        """Near the runs that most beat their prediction. A smooth model takes a narrow valley for noise."""
        seen, scores = self._surrogate.seen, self._surrogate.scores.values
        surprises = scores - self._surrogate.usual_score(seen.points)[seen.point]
        parents = seen.rows[np.argsort(surprises, kind="stable")[: SAMPLING.climbers]]
        return self._variations.mutated(parents, count, SAMPLING.climb_steps)

    def thompson_samples(self, count: int, apart_from: Floats | None = None) -> Floats:
        """The best settings of each of ``count`` samples from the posterior (Thompson, 1933); then spare ones.

        With ``apart_from``, they keep a distance from those rows and from each other, while there is room.
        """
        surrogate, random, best = self._surrogate, self._random, self.climbed()
        near = self._variations.mutated(np.vstack([best, self.tried]), SAMPLING.pool, SAMPLING.pool_steps)
        anywhere = self._definition.space.sample(int(SAMPLING.anywhere * SAMPLING.pool), random)
        rows = distinct(np.vstack([best, near, anywhere]))
        inputs = surrogate.encoding.inputs(rows)
        samples = surrogate.process.centred_samples(inputs, surrogate.mean.weights, count, random)
        # Each sample has a risk and a view of the limits of its own, so that the edge of what is allowed gets tried.
        samples += surrogate.usual_score(rows)[:, None] + surrogate.risk_samples(rows, count, random)
        if self._limits:
            samples += SAMPLING.breach * surrogate.breach(rows, self._limits, random.normal(size=count))
        chosen: list[int] = []
        avoided = None if apart_from is None else surrogate.encoding.inputs(apart_from)
        for sample in samples.T[: len(rows)]:
            sample[chosen] = np.inf
            if avoided is not None:
                taken = np.vstack([avoided, inputs[chosen]])
                is_crowded = (cdist(inputs, taken) < SAMPLING.spacing).any(axis=1)
                sample[is_crowded & ~is_crowded.all()] = np.inf
            chosen.append(int(sample.argmin()))
        return np.vstack([rows[chosen], np.delete(rows, chosen, axis=0)])
