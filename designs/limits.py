"""Limits such as ``a + b <= 1``, as arithmetic that works on arrays and on Pyomo's variables alike."""

import functools
import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from designs.expressions import COMPARISONS, Node, parse
from designs.factors import AnyFactor, Choice, DesignError, Factor, Floats

Values = Mapping[str, Any]  # by name; a choice has a list, with 1 for the level in use and 0 for the others

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": operator.pow}
_FUNCTIONS = ("exp", "log", "log10", "sqrt")
_QUOTED = r"""`[^`]*`|'[^']*'|"[^"]*\""""  # a name or a level, in which no sign is an operator
_SPELLINGS = {"=": "==", "≤": "<=", "≥": ">="}


def with_placeholders(text: str, names: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The text with a plain word for each name, whatever signs that holds; and the names by those words."""
    stand_ins = {f"_{at}_": name for at, name in enumerate(names)}
    known = {name.casefold(): word for word, name in stand_ins.items()}
    known |= {name: word for word, name in stand_ins.items()}
    any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"(?i)`({any_name})`|{_QUOTED}|(?<![\w.])({any_name})(?![\w.(])"

    def stand_in(found: re.Match[str]) -> str:
        name = found[1] or found[2]
        return f" {known.get(name) or known.get(name.casefold(), name)} " if name else found[0]

    return re.sub(pattern, stand_in, text), stand_ins


def names_in(texts: Sequence[str], names: Sequence[str]) -> list[str]:
    spelled = (with_placeholders(text, names) for text in texts if names)
    found = (name for plain, stand_ins in spelled for word, name in stand_ins.items() if word in plain)
    return list(dict.fromkeys(found))


def _number(node: Node, values: Values, choices: Mapping[str, Choice], maths: Any) -> Any:
    parts = [_number(part, values, choices, maths) for part in node.parts]
    if node.kind == "name" and node.value in choices:
        levels = choices[node.value].levels
        try:
            return sum(float(level) * used for level, used in zip(levels, values[node.value], strict=True))
        except (TypeError, ValueError):
            raise DesignError(f"{node.value} is no number: compare it with a level, using == or !=") from None
    if node.kind == "name":
        return values[node.value]
    if node.kind == "constant" and isinstance(node.value, float):
        return np.float64(node.value) if maths is np else node.value
    if node.kind == "minus":
        return -parts[0]
    if node.kind in _ARITHMETIC:
        return functools.reduce(_ARITHMETIC[node.kind], parts)
    if node.kind == "call" and node.value in _FUNCTIONS and len(parts) == 1:
        return getattr(maths, node.value)(parts[0])
    raise DesignError(f"{node.value or node.kind!r} cannot be used; there are + - * / ^, {', '.join(_FUNCTIONS)}")


class Limit(NamedTuple):
    text: str
    node: Node  # one comparison
    choices: Mapping[str, Choice]
    allowed: list[bool] | None  # for a choice that is compared with a level: which of its levels pass

    @property
    def is_equality(self) -> bool:
        return self.node.kind == "==" and self.allowed is None

    @property
    def is_strict(self) -> bool:
        return self.node.kind in ("<", ">") and self.allowed is None

    def excess(self, values: Values, maths: Any = np) -> Any:
        """At most 0 where the limit holds; for an equality, exactly 0."""
        if self.allowed is not None:
            used = values[self.node.parts[0].value]
            return sum((each * float(not passes) for each, passes in zip(used, self.allowed, strict=True)), 0 * used[0])
        with np.errstate(all="ignore"):
            left, right = (_number(part, values, self.choices, maths) for part in self.node.parts)
        return right - left if ">" in self.node.kind else left - right


def _allowed(choice: Choice, kind: str, wanted: Any) -> list[bool]:
    texts = [str(level).casefold() for level in choice.levels]
    try:
        return [COMPARISONS[kind](float(level), float(wanted)) for level in choice.levels]
    except (TypeError, ValueError):
        if str(wanted).casefold() not in texts:
            raise DesignError(f"{wanted!r} is not a level of {choice.name}: {list(choice.levels)}") from None
    if kind not in ("==", "!=") and not choice.ordered:
        raise DesignError(f"the levels of {choice.name} have no order: use == or !=")
    at = choice.levels.index(wanted) if wanted in choice.levels else texts.index(str(wanted).casefold())
    return [COMPARISONS[kind](each, at) for each in range(len(texts))]


def _named(node: Node, names: Mapping[str, str]) -> Node:
    value = names.get(node.value, node.value) if node.kind == "name" else node.value
    return Node(node.kind, tuple(_named(part, names) for part in node.parts), value)


def _limit(text: str, node: Node, names: Sequence[str], choices: Mapping[str, Choice]) -> Limit:
    if node.kind not in COMPARISONS:
        raise DesignError("it must compare two sides with <=, >= or ==, as in a + b <= 1")
    left, right = node.parts
    if left.kind == "name" and left.value in choices and right.kind in ("constant", "name"):
        choice = choices[left.value]
        if right.value not in names or right.value in choice.levels:
            allowed = _allowed(choice, node.kind, right.value)
            if not any(allowed):
                raise DesignError(f"no level of {choice.name} meets it")
            return Limit(text, Node(node.kind, (left, Node("constant"))), choices, allowed)
    if unknown := [name for name in node.names if name not in names]:
        raise DesignError(f"there is no {unknown[0]!r} among {', '.join(names)}")
    if node.kind == "!=" or not node.names:
        raise DesignError("!= is only for the levels of a category" if node.names else "it names no factor or response")
    limit = Limit(text, node, choices, None)
    limit.excess({name: np.ones(len(choices[name].levels)) if name in choices else np.float64(1) for name in names})
    return limit


def comparisons_in(text: str, names: Sequence[str]) -> list[Node]:
    """``1 <= a <= 2`` has two, and so has ``a <= 2 and b <= 1``. The ``names`` need no backticks."""
    plain, stand_ins = with_placeholders(text, names)
    plain = re.sub(rf"{_QUOTED}|[<>=!]?=|[≤≥]", lambda found: _SPELLINGS.get(found[0], found[0]), plain)
    try:
        nodes = [_named(parse(plain), stand_ins)]
    except DesignError as error:
        raise DesignError("".join(stand_ins.get(part, part) for part in re.split(r"(_\d+_)", str(error)))) from None
    while any(node.kind == "and" for node in nodes):
        nodes = [part for node in nodes for part in (node.parts if node.kind == "and" else [node])]
    return nodes


def read_limits(texts: Sequence[str], factors: Sequence[AnyFactor], responses: Sequence[str] = ()) -> list[Limit]:
    """One for each comparison."""
    names, limits = [*(factor.name for factor in factors), *responses], []
    choices = {factor.name: factor for factor in factors if isinstance(factor, Choice)}
    for text in [texts] if isinstance(texts, str) else texts:
        try:
            limits += [_limit(text, node, names, choices) for node in comparisons_in(text, names)]
        except DesignError as error:
            raise DesignError(f"the limit {text[:200]!r} cannot be used: {error}") from None
    return limits


def values_at(factors: Sequence[AnyFactor], coded: Floats) -> dict[str, Any]:
    """Coded rows as the values that a limit takes."""
    return {
        factor.name: factor.decode(column)
        if isinstance(factor, Factor)
        else np.eye(len(factor.levels))[abs(column[:, None] - factor.code(factor.levels)).argmin(axis=1)].T
        for factor, column in zip(factors, coded.T, strict=True)
    }
