"""A user's own terms, such as ``A + B + A:B``. The text is matched against the factors' names, and never run."""

import itertools
import re
from collections.abc import Sequence

from designs.factors import AnyFactor, is_categorical
from designs.limits import with_placeholders
from designs.model import Effect
from hfs_io.errors import AnalysisError

_MOST_EFFECTS, _HIGHEST_DEGREE = 2_000, 8


class _Reader:
    """R's notation: ``+`` adds, ``-`` removes, ``:`` multiplies, ``*`` crosses and ``(A + B)^2`` crosses in pairs.

    Unlike in R, ``A^2`` is a square.
    """

    def __init__(self, text: str, names: Sequence[str]) -> None:
        plain, stand_ins = with_placeholders(text, names)
        self._numbers = {word: at for at, word in enumerate(stand_ins)}
        plain = plain.rpartition("~")[2].replace("**", "^").replace("²", "^2").replace(",", "+")
        self._left = ["", *reversed(re.findall(r"\bI\(|[\w.]+|\S", plain))]
        self._names = names

    def _take(self, *signs: str) -> str:
        return self._left.pop() if self._left[-1] in signs else ""

    def whole(self) -> set[Effect]:
        found = self._sum()
        if self._left[-1]:
            raise self._unexpected()
        return found - {()}

    def _unexpected(self) -> ValueError:
        word = self._left[-1]
        if word in self._numbers:
            return ValueError(f"put + or : before {self._names[self._numbers[word]]}")
        return ValueError(f"{word!r} is not among the factors {', '.join(self._names)}" if word else "it ends too soon")

    def _sum(self) -> set[Effect]:
        found = self._product()
        while sign := self._take("+", "-"):
            other = self._product()
            if sign == "-" and () in other:
                raise ValueError("the intercept cannot be removed; a mixture's model has none by itself")
            found = found | other if sign == "+" else found - other
        return found

    def _product(self) -> set[Effect]:
        found = self._power()
        while sign := self._take(":", "*"):
            other = self._power()
            found = _times(found, other) | (found | other if sign == "*" else set())
        return found

    def _power(self) -> set[Effect]:
        if opening := self._take("(", "I("):
            found = self._sum()
            if not self._take(")"):
                raise self._unexpected()
            found = {max(found, key=len)} if opening == "I(" and found else found
        elif word := self._take("1", ".", *self._numbers):
            found = {()} if word == "1" else {(at,) for each, at in self._numbers.items() if word in (".", each)}
        else:
            raise self._unexpected()
        if not self._take("^"):
            return found
        if not (power := int(self._take(*"12345678") or 0)):
            raise ValueError(f"a power must be a whole number from 1 to {_HIGHEST_DEGREE}")
        if len(found) == 1:
            return {tuple(sorted(found.pop() * power))}
        crossed = found
        for _ in range(power - 1):
            crossed = {tuple(sorted(set(each))) for each in _times(crossed, found)}
        return crossed | found


def _times(ones: set[Effect], others: set[Effect]) -> set[Effect]:
    if len(ones) * len(others) > 20 * _MOST_EFFECTS:
        raise ValueError(f"there are more than the limit of {_MOST_EFFECTS:,}")
    return {tuple(sorted(one + other)) for one, other in itertools.product(ones, others)}


def read_terms(terms: str | Sequence[str], factors: Sequence[AnyFactor]) -> list[Effect]:
    text = terms if isinstance(terms, str) else " + ".join(terms)
    try:
        effects = _Reader(text, [factor.name for factor in factors]).whole()
        if not 0 < len(effects) <= _MOST_EFFECTS or max(map(len, effects)) > _HIGHEST_DEGREE:
            raise ValueError(f"give 1 to {_MOST_EFFECTS:,} terms, each of at most {_HIGHEST_DEGREE} factors")
        for at, factor in enumerate(factors):
            if is_categorical(factor) and any(effect.count(at) > 1 for effect in effects):
                raise ValueError(f"{factor.name} is a category, and has no square")
    except (ValueError, RecursionError) as error:
        raise AnalysisError(f"the terms {text[:200]!r} cannot be used: {error}") from None
    return sorted(effects)
