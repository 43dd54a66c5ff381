"""What a two-level design adds: its effects, what is aliased with each, and Lenth's measure of their noise."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from analysis.blocks import Groups
from designs.factors import AnyFactor, Floats, is_categorical
from designs.model import Effect

_MOST_PRODUCTS = 5_000
_MOST_RUNS = 1_024


class Lenth(NamedTuple):
    """Lenth (1989): the small effects stand in for an error term."""

    pseudo_standard_error: float
    df: float
    margin: float  # an effect beyond it is active, at 5%
    simultaneous_margin: float  # the same, for all the effects at once


def lenth(effects: Floats) -> Lenth | None:
    sizes, count = abs(effects), len(effects)
    if count < 3 or np.median(sizes) <= 1e-11 * sizes.max():
        return None
    error = 1.5 * float(np.median(sizes[sizes < 3.75 * np.median(sizes)]))
    margins = stats.t.ppf([0.975, (1 + 0.95 ** (1 / count)) / 2], count / 3) * error
    return Lenth(error, count / 3, *margins.tolist()) if error > 1e-11 * sizes.max() else None


class Chains(NamedTuple):
    columns: dict[Effect, Floats]  # of the effects that can be told apart
    aliases: dict[Effect, list[tuple[Effect, int]]]  # with their signs
    with_blocks: list[Effect]
    is_partial: bool  # some interactions are mixed into several main effects, as in Plackett-Burman designs


class TwoLevel:
    def __init__(self, factors: Sequence[AnyFactor], signs: Floats, blocks: Groups) -> None:
        self._factors, self.corners = factors, (signs != 0).all(axis=1)
        self._signs, self._blocks = signs[self.corners], Groups(blocks.codes[self.corners])

    @classmethod
    def find(cls, factors: Sequence[AnyFactor], coded: Floats, blocks: Groups) -> "TwoLevel | None":
        """If each run is at a corner or at the centre."""
        spread = 2 * (coded - coded.min(axis=0)) / np.maximum(np.ptp(coded, axis=0), 1e-300) - 1
        counts = np.array([len(np.unique(column)) for column in coded.T])
        signs, most = spread.round(), [2 if is_categorical(factor) else 3 for factor in factors]
        if len(factors) < 2 or (counts > most).any() or abs(spread - signs).max() > 0.35 or sum(counts == 3) == 1:
            return None
        is_whole = np.isin((signs == 0).sum(axis=1), [0, sum(counts == 3)]).all()
        is_at_ends = (abs(spread) == 1).sum() == (signs != 0).sum()
        return cls(factors, signs, blocks) if is_whole and is_at_ends and (signs != 0).all(axis=1).sum() >= 4 else None

    def name(self, effect: Effect) -> str:
        return ":".join(self._factors[at].name for at in effect)

    @cached_property
    def chains(self) -> Chains | None:
        """None unless the main effects are orthogonal."""
        runs, count = self._signs.shape
        products = (each for order in range(1, count + 1) for each in itertools.combinations(range(count), order))
        chosen: list[Effect] = []
        found, basis, is_partial = Chains({}, {}, [], False), np.zeros((min(runs, _MOST_RUNS), runs)), False
        highest_order = 3 if count < 9 else 2  # of the aliases that are worth listing
        for effect in itertools.islice(products, _MOST_PRODUCTS):
            if len(effect) > highest_order and len(chosen) + len(found.with_blocks) >= len(basis) - 1:
                break
            column = self._signs[:, effect].prod(axis=1)
            overlaps, in_blocks = basis[: len(chosen)] @ column / runs, abs(self._blocks.means(column))
            if not overlaps.any() and not in_blocks.any() and len(chosen) < len(basis):
                basis[len(chosen)], found.columns[effect], found.aliases[effect] = column, column, []
                chosen.append(effect)
            elif len(effect) == 1:
                return None
            elif abs(overlaps).max() == 1:
                at = abs(overlaps).argmax()
                if len(effect) <= max(highest_order, len(chosen[at])):
                    found.aliases[chosen[at]].append((effect, int(overlaps[at])))
            elif in_blocks.min() == 1 and abs(column.mean()) < 1:
                found.with_blocks.append(effect)
            else:
                is_partial |= len(effect) == 2 and bool(overlaps[:count].any())
        return found._replace(is_partial=is_partial)

    def sizes(self, values: Floats) -> Floats:
        """Each effect: the mean at its high level less that at its low."""
        columns = self.chains.columns.values() if self.chains else ()
        return np.array([2 * np.mean(column * values[self.corners]) for column in columns])

    def lenth(self, values: Floats) -> Lenth | None:
        """Only where the effects use up every corner run, and leave none for an error term."""
        sizes = self.sizes(values)
        return lenth(sizes) if len(sizes) == len(self._signs) - len(self._blocks) else None

    def table(self, values: Floats) -> pd.DataFrame | None:
        if not self.chains:
            return None
        aliases = [
            ", ".join(f"-{self.name(each)}" if sign < 0 else self.name(each) for each, sign in chain)
            for chain in self.chains.aliases.values()
        ]
        names = pd.Index(map(self.name, self.chains.columns), name="term")
        table = pd.DataFrame({"effect": self.sizes(values), "aliases": aliases}, names)
        if found := self.lenth(values):
            table.insert(1, "active", table["effect"].abs() > found.margin)
        return table
