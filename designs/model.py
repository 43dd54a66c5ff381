"""The terms of a response surface, built from numbers alone: no name is ever read as a formula."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from designs.factors import AnyFactor, Choice, DesignError, Factor, Floats, code_all, is_categorical, level_count

KINDS = ("linear", "interactions", "quadratic")
GROUPS = ("linear", "interactions", "squares", "higher terms")
Effect = tuple[int, ...]  # the numbers of the factors that are multiplied, in rising order


class Term(NamedTuple):
    name: str
    variables: tuple[int, ...]  # multiplied together; none for the intercept
    factors: Effect  # the factor of each variable

    @property
    def group(self) -> str:
        degree = len(self.factors)
        return GROUPS[0 if degree < 2 else 3 if degree > 2 else 2 if self.factors[0] == self.factors[1] else 1]


class Mixture(NamedTuple):
    parts: tuple[int, ...]  # the factors that add up
    total: float


class Condition(NamedTuple):
    """A factor that applies only under some levels of a category. Elsewhere its variables are 0."""

    child: int
    parent: int
    levels: tuple[int, ...]


def contrasts(codes: Floats, levels: int) -> Floats:
    """Columns for level effects that sum to zero; the last level is minus the others."""
    return np.vstack([np.eye(levels - 1), -np.ones(levels - 1)])[codes.astype(int)]


def product_name(names: Iterable[str]) -> str:
    return ":".join(f"{name}^{power}" if power > 1 else name for name, power in Counter(names).items()) or "intercept"


def effects_of(factors: Sequence[AnyFactor], kind: str, mixture: Mixture | None = None) -> list[Effect]:
    """All that can exist. A factor with two levels has no square, nor has a part of a mixture."""
    numbers, parts = range(len(factors)), mixture.parts if mixture else ()
    if kind == "linear":
        return [(number,) for number in numbers]
    # Beside a mixture, a factor's products with all the parts add up to the factor itself.
    effects: list[Effect] = [(number,) for number in parts or numbers]
    effects += itertools.combinations(numbers, 2)
    curved = [at for at, each in enumerate(factors) if not is_categorical(each) and level_count(each) > 2]
    return effects + [(at, at) for at in curved if kind == "quadratic" and at not in parts]


@dataclass(frozen=True)
class Model:
    """A variable is a factor's coded value, one contrast of a categorical factor, or a share of a mixture.

    A mixture's model is Scheffé's: it has no intercept, since the shares add up to one.
    """

    factors: tuple[AnyFactor, ...]
    terms: tuple[Term, ...]
    mixture: Mixture | None = None
    conditions: tuple[Condition, ...] = ()

    @classmethod
    def of(
        cls,
        factors: Sequence[AnyFactor],
        effects: Iterable[Effect],
        mixture: Mixture | None = None,
        conditions: Sequence[Condition] = (),
    ) -> "Model":
        bare = cls(tuple(factors), (), mixture, tuple(conditions))
        own = [np.flatnonzero(bare.owners == number).tolist() for number in range(len(factors))]
        names = bare.variable_names
        first: list[Effect] = [(part,) for part in mixture.parts] if mixture else [()]
        terms = [
            Term(product_name(names[at] for at in variables), variables, effect)
            for effect in {*first, *effects}
            for variables in itertools.product(*(own[number] for number in effect))
        ]
        terms.sort(
            key=lambda term: (GROUPS.index(term.group), term.factors not in first, len(term.factors), term.variables)
        )
        return replace(bare, terms=tuple(terms))

    @classmethod
    def full(cls, factors: Sequence[AnyFactor]) -> "Model":
        return cls.of(factors, effects_of(factors, "quadratic"))

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @property
    def effects(self) -> list[Effect]:
        return list(dict.fromkeys(term.factors for term in self.terms if term.factors))

    @property
    def parts(self) -> list[int]:
        return list(self.mixture.parts) if self.mixture else []

    @cached_property
    def variable_names(self) -> list[str]:
        return [
            f"{factor.name}[{level}]" if is_categorical(factor) else factor.name
            for factor in self.factors
            for level in (factor.levels[:-1] if isinstance(factor, Choice) and not factor.ordered else [None])
        ]

    @cached_property
    def constant(self) -> Floats:
        """The coefficients of a surface that is 1 everywhere. The first is never 0."""
        return (np.arange(len(self.terms)) < max(1, len(self.parts))).astype(float)

    @cached_property
    def numeric(self) -> np.ndarray:
        """Which factors are numbers, or ordered."""
        return np.array([not is_categorical(factor) for factor in self.factors], bool)

    @property
    def has_squares(self) -> bool:
        return any(term.group == "squares" for term in self.terms)

    @property
    def is_plain_quadratic(self) -> bool:
        """In numbers that are free of each other, which a canonical analysis needs."""
        is_numbers = all(isinstance(factor, Factor) for factor in self.factors)
        return is_numbers and not self.mixture and all(len(term.factors) < 3 for term in self.terms)

    @cached_property
    def owners(self) -> np.ndarray:
        """The factor of each variable."""
        widths = [int(level_count(factor)) - 1 if is_categorical(factor) else 1 for factor in self.factors]
        return np.arange(len(self.factors)).repeat(widths)

    @cached_property
    def stretch(self) -> tuple[Floats, Floats]:
        """For each factor, its variable at the coded value 0, and what a coded unit adds to that."""
        scales = np.tile([0.0, 1.0], (len(self.factors), 1))
        for at, factor in enumerate(self.factors):
            if self.mixture and at in self.parts and isinstance(factor, Factor):
                scales[at] = np.divide(factor.scale, self.mixture.total)
        return scales[:, 0], scales[:, 1]

    def conditions_on(self, number: int) -> list[Condition]:
        """A factor's own, then its parent's, and so on."""
        own = [each for each in self.conditions if each.child == number]
        return own and [*own, *self.conditions_on(own[0].parent)]

    def active(self, coded: Floats) -> np.ndarray:
        """Which factors apply at each point."""
        active = np.ones(coded.shape, bool)
        for child, *_ in self.conditions:
            for _, parent, levels in self.conditions_on(child):
                active[..., child] &= np.isin(coded[..., parent], levels)
        return active

    def activated(self, point: Floats, *numbers: int) -> Floats:
        """A coded point like this one, at which the factors apply."""
        point = point.copy()
        for _, parent, levels in itertools.chain.from_iterable(map(self.conditions_on, numbers)):
            point[parent] = point[parent] if point[parent] in levels else levels[0]
        return point

    def code(self, natural: Any, error: type[ValueError] = DesignError) -> Floats:
        """As `code_all`, but a factor needs no value where it does not apply, and is 0 there."""
        children = sorted((each.child for each in self.conditions), key=lambda at: len(self.conditions_on(at)))
        free = [at for at in range(len(self.factors)) if at not in children]
        if absent := [self.factors[at].name for at in free if self.factors[at].name not in natural]:
            raise error(f"a prediction needs a value for {', '.join(absent)}")
        known = code_all([self.factors[at] for at in free], natural)
        coded = np.zeros((len(known), len(self.factors)))
        coded[:, free] = known
        for at in children:
            factor, rows = self.factors[at], self.active(coded)[:, at]
            if rows.any():
                if factor.name not in natural:
                    raise error(f"a prediction needs a value for {factor.name}")
                values = np.broadcast_to(np.asarray(natural[factor.name], object), len(rows))
                coded[rows, at] = factor.code(values[rows])
        return coded

    def variables(self, coded: Floats) -> Floats:
        columns = [
            contrasts(column, int(level_count(factor))) if is_categorical(factor) else column
            for factor, column in zip(self.factors, (self.stretch[0] + self.stretch[1] * coded).T, strict=True)
        ]
        return self.active(coded)[:, self.owners] * np.column_stack(columns)

    def matrix(self, coded: Floats) -> Floats:
        variables = self.variables(coded)
        return np.column_stack([variables[:, term.variables].prod(axis=1) for term in self.terms])

    def quadratic(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The terms of degree 1 and 2 as ``linear @ z + z @ square @ z`` in the variables; stacked for several rows."""
        size, stack = len(self.owners), coefficients.shape[:-1]
        linear, square = np.zeros((*stack, size)), np.zeros((*stack, size, size))
        for term, coefficient in zip(self.terms, np.moveaxis(coefficients, -1, 0), strict=True):
            if len(term.variables) == 1:
                linear[..., term.variables[0]] = coefficient
            elif len(term.variables) == 2:
                one, other = term.variables
                square[..., one, other] += coefficient / 2
                square[..., other, one] += coefficient / 2
        return linear, square

    def to_natural(self) -> tuple[list[str], Floats]:
        """The terms in the natural values, or their logarithms, and the matrix from coded coefficients to theirs.

        Converting a coded fit avoids the ill-conditioning of a fit in natural units.
        """
        scales = [factor.scale if isinstance(factor, Factor) else (0, 1) for factor in self.factors]
        if self.mixture:
            scales = [(0, self.mixture.total) if at in self.parts else each for at, each in enumerate(scales)]
        rows = {term.variables: np.zeros(len(self.terms)) for term in self.terms}
        for column, term in enumerate(self.terms):
            # Multiply out the product of (natural - centre) / half.
            for kept in itertools.product((True, False), repeat=len(term.variables)):
                parts = zip(kept, (scales[number] for number in term.factors), strict=True)
                if weight := math.prod((1 if keep else -centre) / half for keep, (centre, half) in parts):
                    variables = tuple(itertools.compress(term.variables, kept))
                    rows.setdefault(variables, np.zeros(len(self.terms)))[column] += weight
        is_log = [isinstance(each := self.factors[owner], Factor) and each.log for owner in self.owners]
        names = [f"ln({name})" if log else name for name, log in zip(self.variable_names, is_log, strict=True)]
        return [product_name(names[at] for at in variables) for variables in rows], np.array(list(rows.values()))

    def removable(self) -> list[Effect]:
        """The effects that no higher effect of the model contains."""
        effects = self.effects
        inside = {
            lower for each in effects for size in range(len(each)) for lower in itertools.combinations(each, size)
        }
        return [effect for effect in effects if effect not in inside | {(part,) for part in self.parts}]

    def without(self, effect: Effect) -> "Model":
        return replace(self, terms=tuple(term for term in self.terms if term.factors != effect))
