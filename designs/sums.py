"""Factors that must add up to a total, as the parts of a blend do."""

import math
from collections.abc import Sequence

import numpy as np

from designs.expressions import Node
from designs.factors import AnyFactor, DesignError, Factor, Floats
from designs.limits import comparisons_in

_DIGITS = 4  # of the total, to which real parts are rounded
_DUST = 1e-9  # of the total: what adding decimals leaves
_TRIES = 100  # blends near one whose steps miss the total; and as many from all over, of which one must meet it


def _added(node: Node) -> list[str]:
    if node.kind not in ("name", "+"):
        raise DesignError("it must be like 'a + b + c = 1'")
    return [node.value] if node.kind == "name" else [name for part in node.parts for name in _added(part)]


class Sum:
    """``parts`` are places among the factors. Real parts have ``digits`` decimals, if that is given."""

    def __init__(self, text: str, factors: Sequence[AnyFactor], digits: int | None) -> None:
        self.text, names = text, [factor.name for factor in factors]
        node, *others = comparisons_in(text, names)
        sides = sorted(node.parts, key=lambda side: side.kind == "constant")
        if others or node.kind != "==" or sides[-1].kind != "constant" or not isinstance(sides[-1].value, float):
            raise DesignError("it must be like 'a + b + c = 1'")
        self.total, added = sides[1].value, _added(sides[0])
        plain = {each.name: each for each in factors if isinstance(each, Factor) and not (each.when or each.dependent)}
        if unfit := [name for name in added if name not in plain]:
            raise DesignError(f"{unfit[0]!r} is no factor with a range of numbers and no condition")
        if not 2 <= len(added) == len(set(added)):
            raise DesignError("it must add two or more different factors")
        self.parts, parts = [names.index(name) for name in added], [plain[name] for name in added]
        self._low, self._high = np.array([(each.low, each.high) for each in parts], float).T
        if not self._low.sum() < self.total < self._high.sum():
            raise DesignError(f"their ranges leave a choice only between {self._low.sum():g} and {self._high.sum():g}")
        self._room = self.total - self._low.sum()
        fine = 10.0 ** (math.ceil(math.log10(self._room)) - _DIGITS if digits is None else -digits)
        self._is_real = np.array([not (each.step or each.integer) for each in parts])
        self._units = np.array([each.step or (1 if each.integer else fine) for each in parts], float)
        draws = np.random.default_rng(0).random((_TRIES, len(parts)))
        self._nudges, blends = (2 * draws - 1) * self._units.max(), self._rounded(self._spread(draws))
        self._blends = blends[self._adds_up(blends)]
        if not len(self._blends):
            raise DesignError("the factors' steps and whole numbers cannot reach that total")

    def _adds_up(self, values: Floats) -> np.ndarray:
        return abs(values.sum(axis=1) - self.total) <= _DUST * self._room

    def holds(self, rows: Floats) -> np.ndarray:
        return self._adds_up(rows[:, self.parts])

    def _spread(self, units: Floats) -> Floats:
        return self._low - np.log1p(-units) * np.minimum(self._high - self._low, self._room)

    def drawn(self, units: Floats) -> Floats:
        """From uniform draws, blends that are spread evenly: those are exponential draws over their sum."""
        return self.nearest(self._spread(units))

    def nearest(self, values: Floats) -> Floats:
        """Blends on the factors' steps that meet the total."""
        found = self._rounded(values)
        for at in np.flatnonzero(~self._adds_up(found) & ~np.isnan(found).any(axis=1)):
            near = self._rounded(found[at] + self._nudges)
            choices = np.vstack([near[self._adds_up(near)], self._blends])
            found[at] = choices[np.sum((choices - found[at]) ** 2, axis=1).argmin()]
        return found

    def _rounded(self, values: Floats) -> Floats:
        """The parts in proportion to these, as far as their ranges and steps allow. Steps may miss the total."""
        spans = self._high - self._low
        amounts = (values - self._low).clip(0)
        amounts = np.minimum(amounts * self._room / amounts.sum(axis=1, keepdims=True).clip(_DUST * self._room), spans)
        lacking, free = self._room - amounts.sum(axis=1, keepdims=True), spans - amounts
        return self._on_steps(amounts + free * lacking / free.sum(axis=1, keepdims=True), spans)

    def _on_steps(self, wanted: Floats, spans: Floats) -> Floats:
        """Round down, and give a step each to the largest remainders. What is left goes wherever it fits."""
        dust, units, rows = _DUST * self._room, self._units, np.arange(len(wanted))
        amounts = np.floor((wanted + dust) / units) * units
        for _ in self.parts:
            fits = units <= np.minimum(self._room - amounts.sum(axis=1, keepdims=True), spans - amounts) + dust
            chosen = np.where(fits, (wanted - amounts) / units, -np.inf).argmax(axis=1)
            amounts[rows, chosen] += np.where(fits[rows, chosen], units[chosen], 0)
        for at in np.argsort(-units, kind="stable"):
            left = np.minimum(self._room - amounts.sum(axis=1), spans[at] - amounts[:, at])
            amounts[:, at] += left if self._is_real[at] else np.floor((left + dust) / units[at]) * units[at]
        return np.round(self._low + amounts, 12 - math.ceil(math.log10(self._room))) + 0.0


def read_sums(texts: Sequence[str], factors: Sequence[AnyFactor], digits: int | None) -> list[Sum]:
    sums: list[Sum] = []
    for text in texts:
        try:
            new = Sum(text, factors, digits)
            if any(set(new.parts) & set(each.parts) for each in sums):
                raise DesignError("it shares a factor with another sum")
        except DesignError as error:
            raise DesignError(f"the sum {text[:200]!r} cannot be used: {error}") from None
        sums.append(new)
    return sums
