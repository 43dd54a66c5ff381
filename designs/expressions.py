"""Parse a condition, in Python's spelling or R's, into a tree. The text is never run as code."""

import operator
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from designs.factors import DesignError

MAX_LENGTH = 20_000
MAX_DEPTH = 60

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)L?(?![\w.])
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<quoted>`[^`]+`)
    |(?P<word>[\w.]+)
    |(?P<sign>%in%|%/%|%%|\*\*|//|&&|\|\||[=!<>]=|[-+*/%^<>!&|()\[\],]))""",
    re.VERBOSE,
)
_SPELLINGS = {"&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "%%": "%", "%/%": "//", "^": "**"}
_CONSTANTS = {"TRUE": True, "True": True, "true": True, "FALSE": False, "False": False, "false": False, "None": None}
COMPARISONS: dict[str, Any] = {"==": operator.eq, "!=": operator.ne}
COMPARISONS |= {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
MEMBERSHIPS = ("in", "not in", "%in%")
_BINDING = {"or": 1, "and": 2, **dict.fromkeys((*COMPARISONS, *MEMBERSHIPS), 4), "+": 5, "-": 5}
_BINDING |= {"*": 6, "/": 6, "%": 6, "//": 6, "%%": 7, "%/%": 7, "**": 9}  # R's own bind more tightly than a product
_NOT, _MINUS = 3, 8


class Lenient(str):
    """An expression from another tool's file. It may name a level that has since been taken out of the list."""


class Node(NamedTuple):
    """An operator or a function with its parts; or a ``constant``, ``name`` or ``list``."""

    kind: str
    parts: tuple["Node", ...] = ()
    value: Any = None

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(node.value for node in self.walk() if node.kind == "name"))


def _tokens(text: str) -> Iterator[tuple[str, str]]:
    at = 0
    while at < len(text):
        if not (match := _TOKEN.match(text, at)):
            rest = text[at:].lstrip()
            raise DesignError("write == to compare" if rest[0] == "=" else f"it cannot be read from {rest[:20]!r}")
        kind, at = str(match.lastgroup), match.end()
        yield "sign" if match[kind] in ("and", "or", "not", "in") else kind, match[kind]


class _Parser:
    def __init__(self, text: str) -> None:
        self._left = [("end", ""), *reversed(list(_tokens(text.strip())))]

    def _take(self, *signs: str) -> bool:
        found = self._left[-1][0] == "sign" and self._left[-1][1] in signs
        if found:
            self._left.pop()
        return found

    def _unexpected(self) -> DesignError:
        kind, text = self._left[-1]
        return DesignError("it ends too soon" if kind == "end" else f"{text!r} is out of place")

    def whole(self) -> Node:
        node = self._expression(0, 0)
        if self._left[-1][0] != "end":
            raise self._unexpected()
        return node

    def _operator(self) -> tuple[str, int]:
        kind, text = self._left[-1]
        if kind != "sign":
            return "", 0
        name = "not in" if text == "not" and self._left[-2] == ("sign", "in") else _SPELLINGS.get(text, text)
        return name, _BINDING.get(text) or _BINDING.get(name, 0)

    def _expression(self, least: int, depth: int) -> Node:
        node, compared = self._operand(depth), None
        while (ahead := self._operator())[1] > least:
            name, binding = ahead
            del self._left[-1 - (name == "not in") :]
            right = self._expression(binding - (name == "**"), depth + 1)
            if name in COMPARISONS and compared:  # 1 < x < 5
                node = Node("and", (node, Node(name, (compared, right))))
            elif name == node.kind and name in ("and", "or", "+", "*"):  # a long chain stays shallow
                node = Node(name, (*node.parts, right))
            else:
                node, depth = Node(name, (node, right)), depth + 1
            compared = right if name in COMPARISONS else None
        return node

    def _listed(self, closing: str, depth: int) -> tuple[tuple[Node, ...], bool]:
        """The items, and whether there was a comma."""
        items, commas = [], False
        while not self._take(closing):
            items.append(self._expression(0, depth + 1))
            if self._take(","):
                commas = True
            elif self._left[-1] != ("sign", closing):
                raise self._unexpected()
        return tuple(items), commas

    def _operand(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise DesignError(f"it is nested more deeply than the limit of {MAX_DEPTH}")
        if self._take("not", "!"):
            return Node("not", (self._expression(_NOT, depth + 1),))
        if self._take("-"):
            inner = self._expression(_MINUS, depth + 1)
            is_number = inner.kind == "constant" and isinstance(inner.value, float)
            return inner._replace(value=-inner.value) if is_number else Node("minus", (inner,))
        if self._take("+"):
            return self._expression(_MINUS, depth + 1)
        if self._take("["):
            return Node("list", self._listed("]", depth)[0])
        if self._take("("):
            items, commas = self._listed(")", depth)
            return items[0] if len(items) == 1 and not commas else Node("list", items)
        if self._left[-1][0] in ("sign", "end"):
            raise self._unexpected()
        kind, text = self._left.pop()
        if kind == "number":
            return Node("constant", value=float(text))
        if kind == "text":
            return Node("constant", value=re.sub(r"\\(.)", r"\1", text[1:-1]))
        if kind == "word" and self._take("("):
            items = self._listed(")", depth)[0]
            return Node("list", items) if text == "c" else Node("call", items, text)
        return Node("constant", value=_CONSTANTS[text]) if text in _CONSTANTS else Node("name", value=text.strip("`"))


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise DesignError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
    return _Parser(text).whole()
