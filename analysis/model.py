"""The terms of a response surface, built from numbers alone: no name is ever read as a formula."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from designs.factors import AnyFactor, Choice, Factor, Floats, is_categorical, level_count

GROUPS = ("linear", "interactions", "squares")


class Term(NamedTuple):
    name: str
    variables: tuple[int, ...]  # multiplied together; none for the intercept
    factors: tuple[int, ...]  # the factor of each variable

    @property
    def group(self) -> str:
        return GROUPS[0 if len(self.factors) == 1 else 2 if self.factors[0] == self.factors[1] else 1]


class Quadratic(NamedTuple):
    """``constant + linear @ z + z @ square @ z`` over a model's variables; stacked for several at once."""

    constant: Floats
    linear: Floats
    square: Floats


def contrasts(codes: Floats, levels: int) -> Floats:
    """Columns for level effects that sum to zero; the last level is minus the others."""
    return np.vstack([np.eye(levels - 1), -np.ones(levels - 1)])[codes.astype(int)]


@dataclass(frozen=True)
class Model:
    """A variable is a factor's coded value, or one contrast of a categorical factor."""

    factors: tuple[AnyFactor, ...]
    terms: tuple[Term, ...]

    @classmethod
    def full(cls, factors: Sequence[AnyFactor], quadratic: bool = True) -> "Model":
        """Every term that can exist. Two categorical factors have no interaction, and two levels no square."""
        named = [
            (f"{factor.name}[{level}]" if is_categorical(factor) else factor.name, number)
            for number, factor in enumerate(factors)
            for level in (factor.levels[:-1] if isinstance(factor, Choice) and not factor.ordered else [None])
        ]
        linear = [Term(name, (variable,), (number,)) for variable, (name, number) in enumerate(named)]
        terms = [Term("intercept", (), ()), *linear]
        if quadratic:
            numeric = [term for term in linear if not is_categorical(factors[term.factors[0]])]
            terms += [
                Term(f"{a.name}:{b.name}", a.variables + b.variables, a.factors + b.factors)
                for a, b in itertools.combinations(linear, 2)
                if a in numeric or b in numeric
            ]
            curved = [term for term in numeric if level_count(factors[term.factors[0]]) > 2]
            terms += [Term(f"{term.name}^2", term.variables * 2, term.factors * 2) for term in curved]
        return cls(tuple(factors), tuple(terms))

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @cached_property
    def numeric(self) -> np.ndarray:
        """Which factors are numbers, or ordered."""
        return np.array([not is_categorical(factor) for factor in self.factors])

    @cached_property
    def owners(self) -> np.ndarray:
        """The factor of each variable."""
        widths = [int(level_count(factor)) - 1 if is_categorical(factor) else 1 for factor in self.factors]
        return np.arange(len(self.factors)).repeat(widths)

    def variables(self, coded: Floats) -> Floats:
        return np.column_stack(
            [
                contrasts(column, int(level_count(factor))) if is_categorical(factor) else column
                for factor, column in zip(self.factors, coded.T, strict=True)
            ]
        )

    def matrix(self, coded: Floats) -> Floats:
        variables = self.variables(coded)
        return np.column_stack([variables[:, term.variables].prod(axis=1) for term in self.terms])

    def quadratic(self, coefficients: Floats) -> Quadratic:
        size, stack = len(self.owners), coefficients.shape[:-1]
        linear, square = np.zeros((*stack, size)), np.zeros((*stack, size, size))
        for term, coefficient in zip(self.terms, np.moveaxis(coefficients, -1, 0), strict=True):
            if len(term.variables) == 1:
                linear[..., term.variables[0]] = coefficient
            elif term.variables:
                one, other = term.variables
                square[..., one, other] += coefficient / 2
                square[..., other, one] += coefficient / 2
        return Quadratic(coefficients[..., 0], linear, square)

    def to_natural(self) -> Floats:
        """The matrix that turns coded coefficients into those of the natural values, or their logarithms.

        Converting a coded fit avoids the ill-conditioning of a fit in natural units.
        """
        scales = [factor.scale if isinstance(factor, Factor) else (0, 1) for factor in self.factors]
        row = {term.variables: at for at, term in enumerate(self.terms)}
        matrix = np.zeros((len(self.terms), len(self.terms)))
        for column, term in enumerate(self.terms):
            # Multiply out the product of (natural - centre) / half.
            for kept in itertools.product((True, False), repeat=len(term.variables)):
                parts = zip(kept, (scales[number] for number in term.factors), strict=True)
                weight = np.prod([(1 if keep else -centre) / half for keep, (centre, half) in parts])
                matrix[row[tuple(itertools.compress(term.variables, kept))], column] += weight
        return matrix

    def removable(self) -> list[tuple[int, ...]]:
        """The effects, each as its factors, that no higher effect of the model contains."""
        effects = list(dict.fromkeys(term.factors for term in self.terms[1:]))
        inside = {(number,) for effect in effects if len(effect) == 2 for number in effect}
        return [effect for effect in effects if effect not in inside]

    def without(self, effect: tuple[int, ...]) -> "Model":
        return Model(self.factors, tuple(term for term in self.terms if term.factors != effect))
