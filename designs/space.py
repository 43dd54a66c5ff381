"""Factors together with their conditions, dependent ranges, sums and forbidden combinations.

Many settings at once are *rows*: a column for each factor, with natural values, a level's place in
its list, or NaN where the factor is inactive.
"""

import dataclasses
import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from designs.evaluation import Compiler, Formula, Levels, holds
from designs.expressions import Lenient, parse
from designs.factors import AnyFactor, Choice, DesignError, Factor, Floats, is_categorical, level_count
from designs.sums import read_sums

MAX_FACTORS = 200
_DIGITS = 4  # of a real factor's range, or of a log factor's value: finer steps only make the answer ugly
_MOST_REPAIRS = 300


class _Rule(NamedTuple):
    text: str
    formula: Formula
    names: list[str]


class Space:
    """``fixed`` values can be named by the expressions, and may have conditions of their own in ``fixed_when``.

    ``factors`` are the given ones, with the widest span in place of a dependent range. Real values are
    rounded to ``digits`` decimals if that is given. With ``strict``, an unknown level is refused.
    """

    def __init__(
        self,
        factors: Sequence[AnyFactor],
        forbidden: Sequence[str] = (),
        fixed: Mapping[str, Any] | None = None,
        fixed_when: Mapping[str, str] | None = None,
        *,
        sums: Sequence[str] = (),
        digits: int | None = None,
        strict: bool = False,
    ) -> None:
        self.factors, self.names = list(factors), [factor.name for factor in factors]
        self._fixed, self._digits, self._strict = dict(fixed or {}), digits, strict
        self._columns = {name: at for at, name in enumerate(self.names)}
        self._levels: dict[str, Levels | None] = {name: Levels([value]) for name, value in self._fixed.items()}
        self._levels |= {f.name: Levels(f.levels, f.ordered) if isinstance(f, Choice) else None for f in factors}
        conditions = {**(fixed_when or {}), **{factor.name: factor.when for factor in factors if factor.when}}
        self._conditions = {name: self._rule(text, f"the condition of {name}") for name, text in conditions.items()}
        self._ranges = {
            factor.name: [self._rule(end, f"the range of {factor.name}") for end in (factor.low, factor.high)]
            for factor in factors
            if isinstance(factor, Factor) and factor.dependent
        }
        self._forbidden = [self._rule(text, "the forbidden rule") for text in forbidden]
        self.sums = read_sums(sums, factors, digits)
        self._order = self._parents_first()
        for name in self._order:
            if name in self._ranges:
                self._widen(self._columns[name])
        self.categorical = np.array([is_categorical(factor) for factor in self.factors])

    @property
    def is_box(self) -> bool:
        """Whether every factor can take each of its values, whatever the others are. Sums are left aside."""
        return not (self._conditions.keys() & self._columns or self._ranges or self._forbidden)

    def _rule(self, given: str | float, role: str) -> _Rule:
        text = given if isinstance(given, str) else repr(given)
        try:
            tree = parse(text)
            compiler = Compiler(self._levels, self._strict and not isinstance(text, Lenient))
            return _Rule(text, compiler.number(tree), tree.names)
        except DesignError as error:
            raise DesignError(f"{role}, {text[:200]!r}: {error}") from None

    def parents(self, name: str) -> list[str]:
        """The names on which a factor's activity or range depends."""
        rules = [*self._ranges.get(name, ()), *filter(None, [self._conditions.get(name)])]
        return list(dict.fromkeys(parent for rule in rules for parent in rule.names))

    def _parents_first(self) -> list[str]:
        try:
            return list(graphlib.TopologicalSorter({name: self.parents(name) for name in self._levels}).static_order())
        except graphlib.CycleError as error:
            circle = " depends on ".join(reversed(error.args[1]))
            raise DesignError(f"the conditions or ranges go in a circle: {circle}; break it") from None

    def _widen(self, column: int) -> None:
        """Give a dependent range the widest ends that its parents, already widened, lead to."""
        factor: Any = self.factors[column]
        values = {name: np.zeros(1) for name in self._fixed}
        for name in set(self.parents(factor.name)) - self._fixed.keys():
            at = self._columns[name]
            unit = np.random.default_rng(at).uniform(-1, 2, 4000).clip(0, 1)  # two thirds at the ends
            values[name] = self._drawn(at, unit)
        with np.errstate(all="ignore"):
            lows, highs = (np.atleast_1d(rule.formula(values)) for rule in self._ranges[factor.name])
        low, high = lows[np.isfinite(lows)].min(initial=np.inf), highs[np.isfinite(highs)].max(initial=-np.inf)
        if not low < high:
            raise DesignError(f"the range of {factor.name}, from {factor.low} to {factor.high}, never has room")
        ends = (math.floor(low), math.ceil(high)) if factor.integer else (float(low), float(high))
        self.factors[column] = dataclasses.replace(factor, low=ends[0], high=ends[1])

    def rows_of(self, settings: Iterable[Mapping[str, Any]]) -> Floats:
        listed = list(settings)
        rows = np.empty((len(listed), len(self.factors)))
        for at, factor in enumerate(self.factors):
            values = [each.get(factor.name, np.nan) for each in listed]
            if isinstance(factor, Choice):
                places = {level: place for place, level in enumerate(factor.levels)}
                values = [places.get(value, np.nan) for value in values]
            rows[:, at] = values
        return rows

    def settings_of(self, row: Floats) -> dict[str, Any]:
        """The active factors' values."""
        return {
            each.name: each.levels[int(x)] if isinstance(each, Choice) else int(x) if each.integer else x
            for each, x in zip(self.factors, row.tolist(), strict=True)
            if x == x
        }

    def to_unit(self, rows: Floats) -> Floats:
        """From 0 to 1 along each range or list of levels."""
        columns = [
            column / (len(factor.levels) - 1) if isinstance(factor, Choice) else (factor.code(column) + 1) / 2
            for factor, column in zip(self.factors, rows.T, strict=True)
        ]
        return np.column_stack(columns)

    def _rounded(self, factor: Factor, values: Floats) -> Floats:
        if factor.step:
            return factor.on_steps(values)
        if factor.integer:
            return np.floor(values + 0.5)
        sizes = (
            values if factor.log and factor.high > 2 * factor.low else np.full(len(values), factor.high - factor.low)
        )
        places = _DIGITS - np.ceil(np.log10(sizes)) if self._digits is None else np.full(len(values), self._digits)
        scale = 10.0 ** abs(places)  # exact, so that the result is the nearest float to a short decimal
        return np.where(places > 0, np.round(values * scale) / scale, np.round(values / scale) * scale) + 0.0

    def value_at(self, column: int, unit: Floats) -> Floats:
        """The nearest values of one factor that can be run."""
        factor, unit = self.factors[column], unit.clip(0, 1)
        if isinstance(factor, Choice):
            return np.round(unit * (len(factor.levels) - 1))
        values = self._rounded(factor, factor.decode(2 * unit - 1)).clip(factor.low, factor.high)
        return np.where(unit == 0, factor.low, np.where(unit == 1, factor.high, values))

    def _drawn(self, column: int, unit: Floats) -> Floats:
        """As `value_at`, but the first and last of several steps get a whole share too."""
        factor = self.factors[column]
        if math.isinf(steps := level_count(factor) - 1) or (isinstance(factor, Factor) and factor.log):
            return self.value_at(column, unit)
        return self.value_at(column, (unit * (steps + 1) - 0.5) / steps)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """A Latin hypercube of full rows, which still need to be settled."""
        units = np.array([(random.permutation(count) + random.random(count)) / count for _ in self.factors])
        rows = np.column_stack([self._drawn(at, unit) for at, unit in enumerate(units)])
        for each in self.sums:
            rows[:, each.parts] = each.drawn(units[each.parts].T)
        return rows

    def balanced(self, full: Floats) -> Floats:
        """With the parts of each sum brought to their total."""
        rows = full.copy()
        for each in self.sums:
            off = np.ix_(~each.holds(rows), np.array(each.parts))
            rows[off] = each.nearest(rows[off])
        return rows

    def middle(self) -> Floats:
        """A full row at the centre of each range, and at each category's first level."""
        row = self.rows_of([{factor.name: factor.value(0) for factor in self.factors}])[0]
        for at, factor in enumerate(self.factors):
            if self._digits is not None and isinstance(factor, Factor):
                row[at] = self.value_at(at, np.array([0.5]))[0]
        return self.balanced(row[None])[0]

    def _bounds(self, name: str, values: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        factor: Any = self.factors[self._columns[name]]
        low, high = (rule.formula(values) + np.zeros(len(values[name])) for rule in self._ranges[name])
        if not factor.integer and self._digits is None:
            return low, high
        scale = 10.0 ** (0 if factor.integer else self._digits or 0)
        return np.ceil(low * scale - 1e-9) / scale + 0.0, np.floor(high * scale + 1e-9) / scale

    def _values(self, full: Floats, random: np.random.Generator | None) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Each name's column, and for each rule the rows that break it."""
        values = dict(zip(self.names, full.T, strict=True)) | {name: np.zeros(len(full)) for name in self._fixed}
        broken = {}
        with np.errstate(all="ignore"):
            for name in self._order:
                if name in self._conditions:
                    values[name] = np.where(holds(self._conditions[name].formula(values)), values[name], np.nan)
                if name in self._ranges:
                    low, high = self._bounds(name, values)
                    column, factor = values[name], self.factors[self._columns[name]]
                    if random and isinstance(factor, Factor):  # or the ends would get all that lies beyond them
                        anew = self._rounded(factor, low + (high - low) * random.random(len(full)))
                        column = np.where((column < low) | (column > high), anew, column)
                    values[name] = np.minimum(np.maximum(column, low), high)  # inactive if an end is
                    broken[name] = (low > high) & ~np.isnan(column)
            for rule in self._forbidden:
                broken[rule.text] = holds(rule.formula(values)) | np.zeros(len(full), bool)
        broken |= {each.text: ~each.holds(full) for each in self.sums}
        return values, broken

    def settle(self, full: Floats, random: np.random.Generator | None = None) -> tuple[Floats, np.ndarray]:
        """Blank the inactive factors, and bring values to their ranges and sums. Also says which rows are allowed."""
        values, broken = self._values(self.balanced(full), random)
        allowed = ~np.any([np.zeros(len(full), bool), *broken.values()], axis=0)
        return np.column_stack([values[name] for name in self.names]), allowed

    def broken_rules(self, full: Floats) -> list[str]:
        """The forbidden rules that one row breaks, and the factors whose ranges it leaves empty."""
        return [rule for rule, rows in self._values(full[None], None)[1].items() if rows[0]]

    def broken_numeric_rules(self, full: Floats) -> dict[str, np.ndarray]:
        """For each forbidden rule between several numbers, the rows that break it."""
        broken = self._values(full, None)[1]
        numbers = {each.name for each in self.factors if isinstance(each, Factor)}
        return {rule.text: broken[rule.text] for rule in self._forbidden if len(numbers & set(rule.names)) > 1}

    def active_fixed(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        if not self._conditions.keys() & self._fixed.keys():
            return self._fixed
        values = self._values(self.rows_of([settings]), None)[0]
        return {name: value for name, value in self._fixed.items() if values[name][0] == 0}

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        """Allowed rows from all over the space. Fewer than asked for, or none, if they are very rare."""
        full = self.draw(count, random)
        involved = {rule.text: rule.names for rule in self._forbidden} | {n: self.parents(n) for n in self._ranges}
        involved |= {each.text: [self.names[at] for at in each.parts] for each in self.sums}
        for _ in range(_MOST_REPAIRS if involved else 0):
            # Only the factors of a broken rule are drawn again, so that many rules can be met at once.
            redraw = np.zeros(full.shape, bool)
            for rule, rows in self._values(full, None)[1].items():
                names = {*involved[rule], *(parent for name in involved[rule] for parent in self.parents(name))}
                redraw |= rows[:, None] & np.array([name in names for name in self.names])
            if not redraw.any():
                break
            full = self.balanced(np.where(redraw, self.draw(count, random), full))
        rows, allowed = self.settle(full, random)
        return rows[allowed]
