"""Work an expression out for many settings at once.

Everything is a float. True is 1, false is 0, and NaN is unknown: the value of an inactive factor,
and of whatever depends on it, as with R's NA. A level is held as its place in its factor's list.
"""

import functools
import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from designs.expressions import COMPARISONS, MEMBERSHIPS, Node
from designs.factors import DesignError, Floats
from hfs_io.wording import suggest

_TEXT = 1e200  # words get numbers above this, so that they equal only themselves
_OPERATORS: dict[str, Any] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod}
_OPERATORS |= {"//": np.floor_divide, "**": np.power}
_OF_ONE: dict[str, Any] = {"floor": np.floor, "ceiling": np.ceil, "ceil": np.ceil, "round": np.round, "abs": np.abs}
_OF_ONE |= {"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log2": np.log2, "log10": np.log10}
_OF_ONE |= dict.fromkeys(("trunc", "int", "as.integer"), np.trunc)
_OF_ONE |= dict.fromkeys(("float", "as.numeric", "as.character", "as.logical"), np.asarray)
_OF_ONE |= {"is.na": lambda values: np.isnan(values) * 1.0, "isTRUE": lambda values: holds(values) * 1.0}
_OF_MANY = {"min": np.minimum, "max": np.maximum}
_TAKE_TEXT = ("is.na", "as.character")

Values = Mapping[str, Floats]
Formula = Callable[[Values], Any]


class Levels(NamedTuple):
    values: Sequence[Any]
    ordered: bool = False


def holds(truth: Any) -> Any:
    """Unknown counts as false."""
    return np.nan_to_num(truth) != 0


def _number(value: Any) -> float:
    """Levels from a text file are all text, so "2" is 2 and "TRUE" is true."""
    text = str(value)
    try:
        number = {"true": 1.0, "false": 0.0}.get(text.lower()) if text.isalpha() else float(text)
    except ValueError:
        number = None
    if number is not None and math.isfinite(number):
        return number
    return _TEXT * (2 + int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:6]))


def _looked_up(name: str, table: Sequence[float] | Floats) -> Formula:
    extended = np.array([*table, np.nan], float)
    return lambda values: extended[np.nan_to_num(values[name], nan=len(table)).astype(int)]


def _known(result: Any, *inputs: Any) -> Any:
    return np.where(functools.reduce(np.logical_or, map(np.isnan, inputs)), np.nan, result)


def _all(truths: Sequence[Any]) -> Any:
    """False if any is, whatever is unknown."""
    any_false = functools.reduce(np.logical_or, [each == 0 for each in truths])
    return np.where(any_false, 0.0, _known(1.0, *truths))


def _not(truth: Any) -> Any:
    return _known(truth == 0, truth)


class Compiler:
    """``levels`` has every name that may be used, with None for a number's. ``strict`` refuses unknown levels."""

    def __init__(self, levels: Mapping[str, Levels | None], strict: bool) -> None:
        self._levels, self._strict = levels, strict

    def _levels_of(self, node: Node) -> Levels | None:
        if node.kind == "name" and node.value not in self._levels:
            quotes = any(node.value in each.values for each in self._levels.values() if each)
            mend = "a level needs quotes" if quotes else suggest(node.value, self._levels)
            raise DesignError(f"there is no factor {node.value!r}; {mend}")
        return self._levels[node.value] if node.kind == "name" else None

    def _is_text(self, node: Node) -> bool:
        levels = self._levels_of(node)
        values = levels.values if levels else [node.value] if node.kind == "constant" else []
        return bool(values) and all(_number(value) > _TEXT for value in values)

    def formula(self, node: Node) -> Formula:
        kind = node.kind
        if kind == "constant":
            constant = np.float64(_number(node.value))
            return lambda values: constant
        if kind == "name":
            if levels := self._levels_of(node):
                return _looked_up(node.value, [*map(_number, levels.values)])
            return lambda values: values[node.value]
        if kind == "list":
            raise DesignError("a list can only follow in or %in%")
        if kind in COMPARISONS:
            return self._comparison(kind, *node.parts)
        if kind in MEMBERSHIPS:
            return self._membership(kind, *node.parts)
        combine = _combiner(node)
        parts = [self.formula(part) if node.value in _TAKE_TEXT else self.number(part) for part in node.parts]
        return lambda values: combine([part(values) for part in parts])

    def number(self, node: Node) -> Formula:
        """The formula of something that must be a number, or true or false."""
        if self._is_text(node):
            raise DesignError(f"{node.value!r} is text, where a number or a comparison is needed")
        return self.formula(node)

    def _comparison(self, kind: str, left: Node, right: Node) -> Formula:
        if left.kind == "constant" and right.kind != "constant":
            return self._comparison(kind.translate(str.maketrans("<>", "><")), right, left)
        levels, test, equality = self._levels_of(left), COMPARISONS[kind], kind in ("==", "!=")
        if levels and right.kind == "constant" and (equality or (levels.ordered and _number(right.value) > _TEXT)):
            places = self._places(left.value, levels, right.value, required=not equality)
            same = np.isin(np.arange(len(levels.values)), places)
            return _looked_up(left.value, test(same, True) if equality else test(np.arange(len(same)), places[0]))
        is_number = left.kind == "name" and not levels
        one, other = ((self.formula if equality and not is_number else self.number)(each) for each in (left, right))

        def compared(values: Values) -> Any:
            sides = one(values), other(values)
            return _known(test(*sides), *sides)

        return compared

    def _places(self, name: str, levels: Levels, wanted: Any, required: bool) -> list[int]:
        places = [at for at, level in enumerate(levels.values) if isinstance(level, str) and level == wanted]
        places = places or [at for at, level in enumerate(levels.values) if _number(level) == _number(wanted)]
        if not places and (required or (self._strict and len(levels.values) > 1)):
            raise DesignError(f"{wanted!r} is not a level of {name}; {suggest(str(wanted), map(str, levels.values))}")
        return places

    def _membership(self, kind: str, left: Node, right: Node) -> Formula:
        tests = [self._comparison("==", left, item) for item in (right.parts if right.kind == "list" else [right])]

        def among(values: Values) -> Any:
            outside = _all([np.float64(1), *(_not(test(values)) for test in tests)])
            # In R, what is missing is simply not in the list.
            return outside if kind == "not in" else holds(_not(outside)) * 1.0 if kind == "%in%" else _not(outside)

        return among


def _combiner(node: Node) -> Callable[[list[Any]], Any]:
    if node.kind != "call":
        combiners: dict[str, Callable[[list[Any]], Any]] = {
            "and": _all,
            "or": lambda parts: _not(_all([*map(_not, parts)])),
            "not": lambda parts: _not(parts[0]),
            "minus": lambda parts: -parts[0],
        }
        return combiners.get(node.kind) or functools.partial(functools.reduce, _OPERATORS[node.kind])
    if node.value in _OF_MANY and node.parts:
        return functools.partial(functools.reduce, _OF_MANY[node.value])
    if node.value in _OF_ONE and len(node.parts) == 1:
        return lambda parts: _OF_ONE[node.value](parts[0])
    if node.value in _OF_ONE | _OF_MANY:
        raise DesignError(f"{node.value} has the wrong number of arguments")
    raise DesignError(f"there is no function {node.value!r}; {suggest(node.value, [*_OF_ONE, *_OF_MANY])}")
