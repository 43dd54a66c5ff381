"""Was a column set or measured? Each sign has a weight, and their sum decides.

No sign is proof: a count of iterations repeats its values, and settings that were tuned by hand drift together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.roles import dependence, heuristics
from analysis.roles.heuristics import Heuristic
from analysis.roles.mixtures import parts_among
from hfs_io.tables.columns import Column

SURE = 3  # the sum that settles a role, either way
_LEVEL = 0.01  # of the tests of dependence. Many are made, and a real dependence is strong
# Shares of a column that the settings explain.
_IN_STEP = 0.35  # settings that were tuned by hand drift together so far
_FOLLOWS = 0.5  # a noisy measurement, such as a time
_COMPUTED = 0.9  # a count or a formula
_TRACKS, _MIRRORS = 0.85, 0.95  # rank correlations; a drawn setting that outweighs the others may reach the first
_AS_LIKELY = 0.8  # of the best reading's weight
_SURELY_DRAWN = 100  # so many values are not spread evenly by chance
_ROUNDS = 4  # the settings seldom change after the second


class Score(NamedTuple):
    seen: list[Heuristic]
    changes_answer: bool  # the response depends on it, or the runs are too few to tell

    @property
    def total(self) -> int:
        return sum(each.weight for each in self.seen)

    def reasons(self, side: int, most: int = 2) -> str:
        seen = sorted((each for each in self.seen if each.weight * side > 0), key=lambda each: -abs(each.weight))
        return ", and ".join(each.reason for each in seen[:most])


def _is_design(columns: Sequence[Column]) -> bool:
    """Whether the columns are balanced and uncorrelated, as planned ones are and random ones seldom."""
    columns = [each for each in columns if heuristics.is_balanced(each)]
    if len(columns) < 2:
        return False
    correlations = np.atleast_2d(np.corrcoef([each.codes for each in columns]))
    return bool(np.median(abs(correlations[np.triu_indices(len(columns), 1)])) < 0.05)


@dataclass
class Scorer:
    """Weighs the columns that may be settings. ``complete`` names those whose gaps have a meaning."""

    candidates: Sequence[Column]
    response: Column
    known: Sequence[Column]  # to be settings
    results: Sequence[Column]  # all that are known to be measured
    block: Column | None
    repeats: Sequence[Column]  # such as seeds
    complete: set[str]
    is_grouped: bool  # a tool wrote the table, with its settings side by side
    _tested: dict[tuple[Column, frozenset[Column]], tuple[float, list[Heuristic]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._own = {each.name: list(self._beside_response(each)) for each in self.candidates}
        planned = [each for each in self.candidates if heuristics.BALANCED in self._own[each.name]]
        self._is_designed = bool(planned) and _is_design([*planned, *filter(None, [self.block]), *self.repeats])
        # The parts of a blend follow from each other, and are set all the same.
        numeric = [each for each in self.candidates if not each.words and each.filled.all() and each.amounts[0] >= 0]
        before = [each for each in numeric if each.place < self.response.place]
        groups = numeric, [each for each in numeric if each.has_levels], before
        found = ([group[at] for at in parts_among(np.array([each.numbers for each in group]).T)] for group in groups)
        self._parts = next(filter(None, found), [])

    def _beside_response(self, column: Column) -> Iterator[Heuristic]:
        yield from (seen := heuristics.own_heuristics(column))
        labels = filter(None, [self.block, *self.repeats])
        if heuristics.BALANCED not in seen and any(heuristics.is_shared(column, each) for each in labels):
            yield heuristics.SHARED
        if not column.filled.all() and column.name not in self.complete:
            yield heuristics.MISSING_ALIKE if np.array_equal(column.filled, self.response.filled) else heuristics.GAPS
        if heuristics.BALANCED not in seen and heuristics.stems(column) & heuristics.stems(self.response):
            yield heuristics.NAMED_ALIKE
        is_free = heuristics.SCATTERED in seen or heuristics.DRAWN in seen
        least = _TRACKS if heuristics.SCATTERED in seen else _MIRRORS
        if is_free and abs(dependence.rank_correlation(column, self.response)) > least:
            yield heuristics.TRACKS
        if column.is_whole and len(self.candidates) > 1 and (np.diff(column.numbers) == 1).all():
            yield heuristics.IN_ORDER

    def _by_place(
        self, column: Column, settings: Sequence[Column], measured: Sequence[Column], is_suspect: bool
    ) -> Iterator[Heuristic]:
        """People keep the settings together, and the results together."""
        results = [each.place for each in (*self.results, *measured) if each is not column]
        low = max((place for place in results if place < column.place), default=-np.inf)
        high = min((place for place in results if place > column.place), default=np.inf)
        near = {each.place > column.place for each in settings if low < each.place < high}
        if len(near) == 2:
            yield heuristics.AMONG
            if self.is_grouped:  # it then counts twice
                yield heuristics.AMONG
        elif (self.response.place > column.place) in near and not is_suspect:  # at their far end
            yield heuristics.AMONG
        elif settings and not near:
            yield heuristics.APART

    def _by_dependence(self, column: Column, settings: Sequence[Column]) -> Iterator[Heuristic]:
        own = self._own[column.name]
        if column in self._parts:
            settings = [each for each in settings if each not in self._parts]
        is_chosen = heuristics.CHOSEN in own or heuristics.NAMED in own
        is_planned = (
            heuristics.BALANCED in own
            or heuristics.SHARED in own
            or (is_chosen and (not column.has_levels or heuristics.imbalance(column) < 0.1))
        )
        if heuristics.BALANCED in own:  # no unplanned column gives a balanced one
            settings = [each for each in settings if each.has_levels]
        is_drawn = heuristics.DRAWN in own and len(column) > _SURELY_DRAWN
        if is_unplanned := not (is_planned or is_drawn) and self._is_designed:
            yield heuristics.UNPLANNED
        elif (
            not (is_chosen or is_drawn or column.has_levels) and settings and all(map(heuristics.is_balanced, settings))
        ):
            yield heuristics.UNLIKE
        share, p = dependence.follows(column, settings, self.block)
        if p < _LEVEL and share > _IN_STEP:
            # Of two that move together, either may be the setting. And those that are tuned by hand drift together.
            is_mutual = not self.block and len(settings) == 1 and not settings[0].has_levels
            is_loose = share < (_COMPUTED if is_chosen else _FOLLOWS)
            if is_loose or is_mutual:
                yield heuristics.IN_STEP
            else:
                yield heuristics.FOLLOWS if share < _COMPUTED else heuristics.COMPUTED
        elif not is_unplanned:
            yield heuristics.INDEPENDENT

    def _score(self, column: Column, settings: Sequence[Column], measured: Sequence[Column]) -> Score:
        settings = [each for each in settings if each is not column]
        if (question := (column, frozenset(settings))) not in self._tested:
            p = dependence.adds(column, self.response, settings, self.block).p
            self._tested[question] = p, list(self._by_dependence(column, settings))
        p, found = self._tested[question]
        seen = [*self._own[column.name], *found]
        seen += self._by_place(column, settings, measured, min(each.weight for each in seen) <= -SURE)
        # Another result explains the response too, so this counts only where nothing suggests one.
        looks_set = min(each.weight for each in seen) >= heuristics.SCATTERED.weight
        if p < _LEVEL and heuristics.INDEPENDENT in seen and looks_set:
            seen.append(heuristics.MATTERS)
        return Score(seen, not p > 5 * _LEVEL)

    def _settle(self, order: Sequence[Column]) -> dict[str, Score]:
        """In this order, each against those before it; then each against all, from the last."""
        found: dict[str, Score] = {}
        for turn in range(_ROUNDS):
            before = dict(found)
            for column in reversed(order) if turn else order:
                settings = [each for each in order if each.name in found and found[each.name].total >= SURE]
                measured = [each for each in order if each.name in found and found[each.name].total <= -SURE]
                found[column.name] = self._score(column, [*self.known, *settings], measured)
            if found == before:
                break
        return found

    def score_all(self) -> dict[str, Score]:
        """Of two columns that move together, the first to be judged becomes the setting. So try several orders."""
        by_values = sorted(
            self.candidates,
            key=lambda each: (-Score(self._own[each.name], False).total, each.place > self.response.place),
        )
        with threadpool_limits(1):  # the problems are tiny
            readings = [self._settle(order) for order in (by_values, self.candidates, self.candidates[::-1])]
        weights = [sum(each.total for each in found.values() if each.total >= SURE) for found in readings]
        best = readings[int(np.argmax(weights))]
        likely = [found for found, weight in zip(readings, weights, strict=True) if weight > _AS_LIKELY * max(weights)]
        for other in likely:
            for name in [name for name in best if best[name].total * other[name].total <= -(SURE**2)]:
                reason = best[name].reasons(1, 1) or other[name].reasons(1, 1)
                best[name] = Score([Heuristic(1, reason), heuristics.TWO_WAYS], True)
        return self._all_in_doubt(best) or best

    def _all_in_doubt(self, found: dict[str, Score]) -> dict[str, Score] | None:
        """Observed values that all move together, as a year's statistics do, show no setting to judge the others by."""
        settings = [each for each in found.values() if each.total >= SURE]
        sides = {each.place > self.response.place for each in self.candidates}
        is_set = len(settings) > 1 or any(heuristics.CHOSEN in each.seen for each in settings)
        if is_set or self.known or len(sides) > 1 or len(found) < 2 or any(each.has_levels for each in self.candidates):
            return None
        return dict.fromkeys(found, Score([heuristics.OBSERVED], True))
