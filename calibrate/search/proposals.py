"""Which settings to try next."""

import numpy as np

from calibrate.decide.outlook import MOST_POINTS, Outlook
from calibrate.decide.process import squared_distances
from calibrate.define.definition import Definition
from designs.factors import Floats, level_count

_PARENTS = 20
_POOL = 500
_KNOWN = 0.25  # of the noise: a setting whose difference from the best is this certain needs no more runs
_STRETCHES = (1, 1.5, 2.2, 3.3, 5, 8)
_NEAR = 0.2  # of the usual distance between two settings
_PLAINNESS = 0.03  # of the predicted gain may be given up for settings nearer to the baseline
_BOLD, _WARY = 1.0, 0.7  # how much of the model's uncertainty is drawn: in the search, and for the finalists


def distinct(rows: Floats) -> Floats:
    """The first of each, in order."""
    first: dict[bytes, int] = {}
    for at, row in enumerate(np.nan_to_num(rows, nan=np.inf)):
        first.setdefault(row.tobytes(), at)
    return rows[list(first.values())]


class Variations:
    """Makes allowed settings that are near given ones."""

    def __init__(self, definition: Definition, random: np.random.Generator) -> None:
        self._space, self._random = definition.space, random
        self.home = self.inside(definition.home[None])[0]

    def inside(self, full: Floats) -> Floats:
        """Within the ranges, which a baseline need not be."""
        unit, moved = self._space.to_unit(full), full.copy()
        for column, factor in enumerate(self._space.factors):
            stray = abs(unit[:, column] - 0.5) > 0.5
            stray |= getattr(factor, "integer", False) & (full[:, column] % 1 != 0)
            if stray.any():
                moved[stray, column] = self._space.value_at(column, unit[stray, column])
        return moved

    def allowed(self, rows: Floats) -> Floats:
        """A factor that has become active starts at the baseline's value."""
        settled, allowed = self._space.settle(self.inside(np.where(np.isnan(rows), self.home, rows)))
        return settled[allowed]

    def changed(
        self, parents: Floats, count: int, changes: float, steps: tuple[float, float], weights: Floats
    ) -> Floats:
        """Each differs from a parent in about ``changes`` factors, by steps of the given shares of a range."""
        random, space = self._random, self._space
        rows = parents[random.integers(len(parents), size=count)]
        # Those with the least keys change: a weighted draw without replacement, among the active factors.
        keys = np.where(np.isnan(rows), np.inf, random.exponential(size=rows.shape) / weights)
        numbers = np.minimum(random.geometric(1 / max(1, changes), count), rows.shape[1])
        chosen = keys <= np.sort(keys, axis=1)[np.arange(count), numbers - 1, None]
        rows = np.where(np.isnan(rows), self.home, rows)
        # A factor that has just become active is often worth another value too.
        chosen |= np.isinf(keys) & (random.random(rows.shape) < 0.3)
        sizes = np.exp(random.uniform(np.log(steps[0]), np.log(steps[1]), (count, 1))) * random.normal(size=rows.shape)
        unit = space.to_unit(rows)
        for column in np.flatnonzero(chosen.any(axis=0)).tolist():
            some, levels = chosen[:, column], level_count(space.factors[column])
            if space.categorical[column]:
                rows[some, column] = (rows[some, column] + random.integers(1, int(levels), some.sum())) % levels
            else:
                step = sizes[some, column]
                step = np.sign(step) * np.maximum(abs(step), 1 / (levels - 1))  # far enough to reach the next value
                rows[some, column] = space.value_at(column, unit[some, column] + step)
        return self.allowed(rows)

    def mixed(self, parents: Floats, others: Floats, count: int) -> Floats:
        """Each is a parent with some of another's values."""
        one, other = (each[self._random.integers(len(each), size=count)] for each in (parents, others))
        taken = self._random.random(one.shape) < self._random.uniform(0.1, 0.5, (count, 1))
        return self.allowed(np.where((taken & ~np.isnan(other)) | np.isnan(one), other, one))


def opening(definition: Definition, count: int, random: np.random.Generator) -> Floats:
    """Settings from all over the space. Real defaults are good and most of a wide space is bad, so many stay near."""
    space, variations = definition.space, Variations(definition, random)
    known = space.rows_of(each for each in (definition.baseline, *definition.starts) if each)
    near = known[:0]
    if len(known):
        changes, even = max(2, 0.15 * len(space.factors)), np.ones(len(space.factors))
        near = variations.changed(known, 2 * count, changes, (0.2, 0.5), even)[: round(count * 0.5)]
    rows = np.vstack([near, space.sample(count - len(near), random)])
    rows = rows if len(rows) else np.vstack([known, space.sample(500, np.random.default_rng(0))])
    return random.permutation(rows)[np.arange(count) % len(rows)]


class Proposals:
    def __init__(self, definition: Definition, outlook: Outlook, random: np.random.Generator) -> None:
        self._definition, self._outlook, self._random = definition, outlook, random
        self._variations = Variations(definition, random)
        telling = outlook.process.relevance**0.5
        self._weights = telling / telling.mean() + 0.3
        self._changes = max(1.5, len(telling) ** 0.5 * 0.7)
        self.tried = self._lowest(outlook.points, _PARENTS)

    def _over_cap(self, rows: Floats) -> Floats:
        """A penalty, in scores."""
        if not (cap := self._definition.effort_cap):
            return np.zeros(len(rows))
        return 30 * np.nan_to_num(np.log(self._outlook.expected_effort(rows) / cap)).clip(0)

    def _expected(self, rows: Floats) -> Floats:
        return self._outlook.expected_score(rows) + self._over_cap(rows)

    def _lowest(self, rows: Floats, count: int) -> Floats:
        return rows[np.argsort(self._expected(rows), kind="stable")[:count]]

    def _near(self, parents: Floats, count: int, steps: tuple[float, float]) -> Floats:
        return self._variations.changed(parents, count, self._changes, steps, self._weights)

    def climbed(self, rounds: int) -> Floats:
        """The best settings that the model predicts near those that were tried, best first."""
        best, home = self._variations.allowed(self.tried[:8]), self._variations.home[None]
        best = best if len(best) else opening(self._definition, 8, self._random)
        for turn in range(rounds):
            steps = (0.03, 0.4) if turn < rounds - 1 else (0.003, 0.1)
            mixed = self._variations.mixed(best, np.vstack([self.tried, home, home]), 40)
            best = self._lowest(distinct(np.vstack([best, mixed, self._near(best, 120, steps)])), 8)
        return best

    def simplified(self, row: Floats) -> Floats:
        """The same, less the changes from the baseline that bring next to nothing. They only add risk."""
        if not self._definition.baseline:
            return row
        home = self._variations.home
        own, baseline = self._expected(np.vstack([row, self._definition.space.settle(home[None])[0]]))
        most = own + _PLAINNESS * max(0, baseline - own)
        while len(changed := np.flatnonzero(~np.isnan(row) & (row != home))) > 1:
            options = self._variations.allowed(np.where(np.arange(len(row)) == changed[:, None], home, row))
            options = options[(~np.isnan(options) & (options != home)).sum(axis=1) < len(changed)]
            if not len(options) or (scores := self._expected(options)).min() > most:
                break
            row = options[scores.argmin()]
        return row

    def lucky(self, count: int) -> Floats:
        """Near lone runs that did far better than predicted. A smooth model takes a narrow valley for noise."""
        outlook = self._outlook
        seen, scores = outlook.rows[~np.isnan(outlook.score)], outlook.score[~np.isnan(outlook.score)]
        seen, scores = seen[-MOST_POINTS:], scores[-MOST_POINTS:]
        surprises = scores - outlook.usual_score(seen)
        places, top = (
            outlook.process.placed(outlook.encoding.inputs(seen)),
            np.argsort(surprises)[: max(4, len(seen) // 8)],
        )
        near = _NEAR**2 * np.median(squared_distances(places[:60], places[:60]))
        company = np.maximum(1, (squared_distances(places[top], places) <= near).sum(axis=1))
        parents = seen[top[np.argsort(surprises[top] / company)[:6]]]
        rows = self._variations.changed(parents, 4 * count, len(self._weights) ** 0.5, (0.03, 0.15), self._weights)
        return rows[:count]

    def plausible(self, count: int, wary: bool = False) -> Floats:
        """The best settings of surfaces drawn from the model, which is Thompson sampling; then spare ones."""
        best = self.climbed(3)
        size = _POOL if len(self._weights) > 4 else _POOL // 2
        parents = np.vstack([best, self.tried])
        anywhere = self._definition.space.sample(size // 4, self._random)
        rows = distinct(np.vstack([best, self._near(parents, 2 * size, (0.03, 0.5)), anywhere]))
        outlook = self._outlook
        # Each surface has a plausible risk of its own, so that the edge of what is safe gets tried.
        risks = outlook.risk(rows)[:, None].repeat(count, 1) if wary else outlook.risk_draws(rows, count, self._random)
        usual, penalty = outlook.usual_score(rows), self._over_cap(rows)
        # Half of the pool is the most promising; the rest is there for what the model may have missed.
        order = np.argsort(outlook.scores.raised(usual, np.quantile(risks, 0.3, axis=1)) + penalty, kind="stable")
        kept = np.concatenate([order[: size // 2], self._random.permutation(order[size // 2 :])[: size // 2]])
        rows, boldness = rows[kept], _WARY if wary else _BOLD
        departures = outlook.process.departures(outlook.encoding.inputs(rows), count, self._random)
        usual, risks, penalty = usual[kept], risks[kept], penalty[kept]
        is_known = (departures - departures[0]).var(axis=1) < _KNOWN**2 * outlook.process.noise
        chosen: list[int] = []
        for draw in range(min(count, len(rows))):
            # A run where the model is already sure teaches little, so every other draw gets bolder until it leaves.
            for stretch in _STRETCHES if draw % 2 and not wary else _STRETCHES[:1]:
                surface = outlook.scores.raised(usual + stretch * boldness * departures[:, draw], risks[:, draw])
                surface += penalty
                surface[chosen] = np.inf
                if not is_known[surface.argmin()]:
                    break
            chosen.append(int(surface.argmin()))
        return np.vstack([rows[chosen], np.delete(rows, chosen, axis=0)])
