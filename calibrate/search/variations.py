"""Settings that need no model: the initial design, and mutations of given ones."""

import numpy as np
from scipy.spatial.distance import cdist

from calibrate.define.definition import Definition
from calibrate.search.options import SAMPLING
from calibrate.surrogate.encoding import Encoding
from designs.factors import Factor, Floats, level_count


def distinct(rows: Floats) -> Floats:
    """The first of each, in order."""
    first: dict[bytes, int] = {}
    for at, row in enumerate(np.nan_to_num(rows, nan=np.inf)):
        first.setdefault(row.tobytes(), at)
    return rows[list(first.values())]


class Variations:
    """Makes allowed settings that are near given ones. A factor is changed as often as its weight says."""

    def __init__(self, definition: Definition, random: np.random.Generator, weights: Floats | float = 1) -> None:
        self._space, self._random, self._weights = definition.space, random, weights
        self.defaults = self.inside(definition.defaults[None])[0]

    def inside(self, full: Floats) -> Floats:
        """Within the ranges, which a baseline need not be."""
        unit, moved = self._space.to_unit(full), full.copy()
        for column, factor in enumerate(self._space.factors):
            stray = abs(unit[:, column] - 0.5) > 0.5
            stray |= getattr(factor, "integer", False) & (full[:, column] % 1 != 0)
            if isinstance(factor, Factor) and factor.step:
                stray |= factor.on_steps(full[:, column]) != full[:, column]
            if stray.any():
                moved[stray, column] = self._space.value_at(column, unit[stray, column])
        return moved

    def allowed(self, rows: Floats) -> Floats:
        """A factor that has become active starts at the baseline's value."""
        settled, allowed = self._space.settle(self.inside(np.where(np.isnan(rows), self.defaults, rows)))
        return settled[allowed]

    def mutated(self, parents: Floats, count: int, steps: tuple[float, float], changes: float | None = None) -> Floats:
        """Each differs from a parent in about ``changes`` active factors, by steps of the given shares of a range."""
        random, space = self._random, self._space
        rows = parents[random.integers(len(parents), size=count)]
        changes = changes or max(SAMPLING.least_changes, SAMPLING.changes * rows.shape[1] ** 0.5)
        # Those with the least keys change: a weighted draw without replacement (Efraimidis and Spirakis, 2006).
        keys = np.where(np.isnan(rows), np.inf, random.exponential(size=rows.shape) / self._weights)
        numbers = np.minimum(random.geometric(1 / changes, count), rows.shape[1])
        chosen = keys <= np.sort(keys, axis=1)[np.arange(count), numbers - 1, None]
        rows = np.where(np.isnan(rows), self.defaults, rows)
        # A factor that has just become active is often worth another value too.
        chosen |= np.isinf(keys) & (random.random(rows.shape) < SAMPLING.newly_active)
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


def corners(definition: Definition, random: np.random.Generator) -> Floats:
    """Every factor at its low end, and every factor at its high end, if those are allowed."""
    ends = [definition.space.value_at(at, np.array([0.0, 1.0])) for at in range(len(definition.factors))]
    return Variations(definition, random).allowed(np.column_stack(ends))


def far_apart(definition: Definition, rows: Floats, taken: Floats, count: int) -> Floats:
    """Of the rows, each in turn the furthest from those that are taken."""
    encoding, chosen = Encoding(definition), list[int]()
    inputs = encoding.inputs(rows)
    nearest = cdist(inputs, encoding.inputs(taken)).min(axis=1, initial=np.inf)
    for _ in range(count):
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, cdist(inputs, inputs[chosen[-1:]])[:, 0])
    return rows[chosen]


def initial_design(definition: Definition, count: int, random: np.random.Generator) -> Floats:
    """Settings from all over the space. Real defaults are good and most of a wide space is bad, so many stay near."""
    space, variations = definition.space, Variations(definition, random)
    known = space.rows_of(each for each in (definition.baseline, *definition.starts) if each)
    near = variations.mutated(known, 2 * count, SAMPLING.near_steps) if len(known) else known
    near = near[: round(count * SAMPLING.near_share)]
    rows = np.vstack([near, space.sample(count - len(near), random)])
    rows = rows if len(rows) else np.vstack([known, space.sample(SAMPLING.fallback_draws, np.random.default_rng(0))])
    return random.permutation(rows)[np.arange(count) % len(rows)]
