"""Designs that are searched for: D-optimal runs, and blocks that disturb the effects least."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from designs.factors import AnyFactor, Choice, DesignError, Factor, Floats
from designs.limits import Limit, values_at
from designs.model import KINDS, Model, effects_of

MAX_SEARCHED_RUNS = 1_000
_CANDIDATES = 4_000
_NEARLY_ALIASED = 0.1  # finished runs that tell this little of a term, where one good run tells about 1, tell nothing
_WORK = 2e8  # runs times candidates times terms, over all the starts


def _levels(factor: AnyFactor, steps: int) -> Floats:
    if isinstance(factor, Choice):
        return factor.code(factor.levels)
    return np.unique(factor.code([factor.value(x) for x in np.linspace(-1, 1, steps).tolist()]))


class _Candidates:
    def __init__(self, factors: Sequence[AnyFactor], limits: Sequence[Limit], steps: int, seed: int) -> None:
        self._factors, self._limits, self.random = factors, limits, np.random.default_rng(seed % 2**64)
        self._levels = [_levels(each, steps) for each in factors]
        self._is_whole_grid = math.prod(map(len, self._levels)) <= _CANDIDATES
        if self._is_whole_grid:
            points = np.array(list(itertools.product(*self._levels)))
        else:
            points = np.column_stack([self.random.choice(each, _CANDIDATES) for each in self._levels])
        for limit in [each for each in limits if not each.is_strict]:
            points = self._some(np.vstack([points, *(self._onto(limit, points, at) for at in self._movers(limit))]), 8)
        self.points = self._some(self._allowed(points), 1)

    def _some(self, points: Floats, share: int) -> Floats:
        return self.random.permutation(np.unique(points, axis=0))[: share * _CANDIDATES]

    def _excess(self, limit: Limit, points: Floats) -> Floats:
        return np.broadcast_to(limit.excess(values_at(self._factors, points)), len(points))

    def _movers(self, limit: Limit) -> list[int]:
        return [
            at for at, each in enumerate(self._factors) if isinstance(each, Factor) and each.name in limit.node.names
        ]

    def _onto(self, limit: Limit, points: Floats, at: int) -> Floats:
        """The points moved along one factor to where the limit binds: the best runs lie on the region's edge."""
        factor, low, high = self._factors[at], points.copy(), points.copy()
        low[:, at], high[:, at] = -1, 1
        crossing = self._excess(limit, low) * self._excess(limit, high) < 0
        low, high = low[crossing], high[crossing]
        side = self._excess(limit, low) > 0
        for _ in range(48):
            middle = (low + high) / 2
            is_low = ((self._excess(limit, middle) > 0) == side)[:, None]
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        low[:, at] = factor.code([factor.value(x) for x in low[:, at].tolist()])
        return low

    def _allowed(self, points: Floats) -> Floats:
        for limit in self._limits:
            excess = self._excess(limit, points)
            dust = 1e-10 * np.nanmax(abs(np.append(excess, 1)))
            points = points[(abs(excess) if limit.is_equality else excess) <= (-dust if limit.is_strict else dust)]
        return points

    def near(self, design: Floats) -> Floats:
        """The design's points first; then each with one factor changed, unless the whole grid is there already."""
        found = []
        for at, levels in enumerate([] if self._is_whole_grid else self._levels):
            found.append(design.repeat(len(levels), axis=0))
            found[-1][:, at] = np.tile(levels, len(design))
        return np.vstack([design, self._some(self._allowed(np.vstack(found)), 1) if found else design[:0], self.points])


def _exchanged(matrix: Floats, runs: int, known: Floats) -> list[int]:
    """Fedorov's exchange: each of the first rows, in turn, gives way to the row that adds most to the determinant.

    ``known`` is the information that other runs have given already.
    """
    chosen = list(range(runs))
    inverse = np.linalg.inv(known + matrix[:runs].T @ matrix[:runs] + 1e-6 * np.eye(matrix.shape[1]))
    variances = np.sum(matrix @ inverse * matrix, axis=1)
    for at in range(runs):
        shared = matrix @ (inverse @ matrix[at])
        gains = (1 + variances) * (1 - variances[at]) + shared**2
        if gains[best := int(gains.argmax())] > 1 + 1e-6:
            for row, sign in ((best, 1), (at, -1)):
                direction = inverse @ matrix[row]
                weight = sign / (1 + sign * matrix[row] @ direction)
                inverse -= weight * np.outer(direction, direction)
                variances -= weight * (matrix @ direction) ** 2
            chosen[at] = best
    return chosen


def _known(rows: Floats, blocks: Floats) -> tuple[Floats, int]:
    """The information in finished runs, which compare only within their blocks; and the fewest runs to add to them."""
    within = rows - np.array([rows[blocks == each].mean(axis=0) for each in range(blocks.max() + 1)])[blocks]
    rank = int(np.sum(np.linalg.svd(within, compute_uv=False) > _NEARLY_ALIASED))
    has_error_term = len(rows) > rank + blocks.max() + 1
    return within.T @ within, rows.shape[1] - rank + (0 if has_error_term else 1)


def d_optimal(
    factors: Sequence[AnyFactor],
    runs: int | None,
    kind: str,
    limits: Sequence[Limit],
    seed: int,
    done: tuple[Floats, Floats] | None = None,
) -> Floats:
    """The runs that estimate a model's coefficients most precisely together, as far as an exchange search finds.

    They may be a new block beside runs that are ``done``, whose coded rows and block numbers are given.
    """
    if kind not in KINDS:
        raise DesignError(f"there is no model {kind!r}; choose {', '.join(KINDS)}")
    model = Model.of(factors, effects_of(factors, kind))
    steps = 3 if kind == "quadratic" else 2
    if limits:
        steps = 9 if len(factors) < 4 else 5
    candidates = _Candidates(factors, limits, steps, seed)
    if len(candidates.points) < 2:
        raise DesignError("no settings, or only one, meet the limits within the factors' ranges: loosen them")
    # Under an equality, as in a mixture, some terms repeat others.
    _, sizes, directions = np.linalg.svd(model.matrix(candidates.points), full_matrices=False)
    basis = (directions / sizes.clip(1e-300)[:, None])[sizes > 1e-8 * sizes[0]].T * len(candidates.points) ** 0.5
    terms = basis.shape[1]
    known, least = _known(model.matrix(done[0]) @ basis, done[1]) if done else (np.zeros((terms, terms)), terms)
    if runs is None and least == 1:  # that run would only measure its own block
        raise DesignError(f"these runs can estimate the {kind} model already: say how many to add with --runs")
    runs = (least if done else terms + 5) if runs is None else runs
    if not least <= runs <= MAX_SEARCHED_RUNS:
        raise DesignError(
            f"the {kind} model has {terms} terms: give {least} to {MAX_SEARCHED_RUNS:,} runs, or a smaller model"
        )
    found: list[tuple[float, Floats]] = []
    for _ in range(int(np.clip(_WORK / (8 * runs * len(candidates.points) * terms), 1, 30))):
        design = candidates.points[candidates.random.integers(len(candidates.points), size=runs)]
        for _ in range(12 if terms < 100 else 4):
            points = candidates.near(design)
            design = points[chosen := _exchanged(model.matrix(points) @ basis, runs, known)]
            if chosen == list(range(runs)):
                break
        matrix = model.matrix(design) @ basis
        found.append((round(np.linalg.slogdet(known + matrix.T @ matrix)[1], 9), design))
    return max(found, key=lambda each: each[0])[1]


def _swapped(similar: Floats, labels: Floats) -> tuple[float, Floats]:
    """Swap runs between blocks while that brings the blocks' sums nearer to 0."""
    own = similar.diagonal()
    while True:
        sums = similar @ np.eye(labels.max() + 1)[labels]
        moving = sums[:, labels] - sums[np.arange(len(labels)), labels, None]
        change = (moving + moving.T + own + own[:, None] - 2 * similar) * (labels != labels[:, None])
        one, other = np.unravel_index(change.argmin(), change.shape)
        if change[one, other] > -1e-9:
            return round(float(sums[np.arange(len(labels)), labels].sum()), 6), labels
        labels[[one, other]] = labels[[other, one]]


def blocks_for(factors: Sequence[AnyFactor], coded: Floats, count: int, seed: int) -> Floats:
    """A block for each run, from 0. The blocks are as near to orthogonal to the terms as a search can make them."""
    runs, random = len(coded), np.random.default_rng(seed % 2**64)
    if not 2 <= count <= runs // 2 or runs > MAX_SEARCHED_RUNS:
        raise DesignError(
            f"{runs:,} runs cannot make {count} blocks: each needs two runs, of at most {MAX_SEARCHED_RUNS:,}"
        )
    model = Model.full(factors)
    matrix = model.matrix(coded)
    weights = [5 if len(term.factors) == 1 else 1 for term in model.terms] / np.maximum(matrix.std(axis=0), 1e-6)
    matrix = (matrix - matrix.mean(axis=0)) * weights
    similar = matrix @ matrix.T
    starts = [random.permutation(runs) % count for _ in range(5)]
    if count.bit_count() == 1:  # the classical way: by the signs of high interactions
        bits = count.bit_length() - 1
        signed = (
            ((coded > 0) @ random.integers(2, size=(len(factors), bits))) % 2 @ 2 ** np.arange(bits) for _ in range(500)
        )
        even = [each for each in signed if np.ptp(np.bincount(each, minlength=count)) <= 1]
        starts += sorted(even, key=lambda each: np.sum((np.eye(count)[each].T @ matrix) ** 2))[:1]
    cost, labels = min((_swapped(similar, each) for each in starts), key=lambda each: each[0])
    for _ in range(min(3_000, 4_000_000 // runs**2)):  # shake a few runs loose, and settle again
        if cost == 0:
            break
        shaken, some = labels.copy(), random.permutation(runs)[: max(6, runs // 3)]
        shaken[some] = shaken[random.permutation(some)]
        cost, labels = min(_swapped(similar, shaken), (cost, labels), key=lambda each: each[0])
    return labels
