"""The little of R that irace's files use: statements, and values built from constants."""

import math
import operator
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from designs import DesignError
from designs.expressions import Node, parse

QUOTED = r'"(?:[^"\\\n]|\\.)*"|' + r"'(?:[^'\\\n]|\\.)*'"
_PIECE = re.compile(rf"{QUOTED}|#.*|\n|.")
_UNFINISHED = re.compile(r"(?:[-+*/^&|=<>,!]|%\w*%)$")
_CONSTANTS = {"T": True, "F": False, "NULL": None, "NA": None, "NA_integer_": None, "NA_real_": None}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_OPERATORS |= {"//": operator.floordiv, "%": operator.mod, "**": math.pow}
_MOST_IN_A_SEQUENCE = 1_000_000


def statements(text: str) -> Iterator[tuple[int, str]]:
    """Each with its line, and without comments. One goes on while a bracket is open or a line ends in an operator."""
    line, first, depth, current = 1, 1, 0, ""
    for piece in _PIECE.findall(text + "\n"):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece in ("\n", ";") and depth <= 0 and not _UNFINISHED.search(current.rstrip()[-8:]):
            if current:
                yield first, current.strip()
            current, depth = "", 0
        elif not piece.startswith("#") and (current or piece.strip()):
            first, current = first if current else line, current + piece.replace("\n", " ")
        line += piece == "\n"
    if current:
        yield first, current.strip()


def as_text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_vector(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _pasted(separator: str, *parts: Any) -> Any:
    """R repeats the shorter vectors."""
    vectors = [as_vector(part) for part in parts if part != []]
    texts = [separator.join(as_text(each[at % len(each)]) for each in vectors) for at in range(max(map(len, vectors)))]
    return texts if any(isinstance(part, list) for part in parts) else texts[0]


def _sequence(first: float, last: float) -> list[float]:
    if not 0 <= last - first < _MOST_IN_A_SEQUENCE:
        raise ValueError
    return [first + at for at in range(int(last - first) + 1)]


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "paste0": lambda *parts: _pasted("", *parts),
    "paste": lambda *parts: _pasted(" ", *parts),
    "paste_with": lambda *parts: _pasted(parts[-1], *parts[:-1]),
    "file.path": lambda *parts: _pasted("/", *parts),
    "Sys.getenv": lambda name, unset="": os.environ.get(name, unset),
    "detectCores": lambda: float(os.cpu_count() or 1),
    "as.character": lambda value: _pasted("", value),
    "as.integer": lambda value: float(int(float(value))),
    "as.numeric": float,
    "normalizePath": str,
    "path.expand": str,
    "seq": _sequence,
    "min": min,
    "max": max,
}


def _value(node: Node, known: Mapping[str, Any]) -> Any:
    parts = [_value(part, known) for part in node.parts]
    if node.kind == "constant":
        return node.value
    if node.kind == "list":
        return [item for part in parts for item in as_vector(part)]
    if node.kind == "name" or (node.kind == "call" and node.value == "getwd"):
        if node.value not in known and node.value not in _CONSTANTS:
            raise DesignError(f"{node.value} has no value; text needs quotes")
        return known.get(node.value, _CONSTANTS.get(node.value))
    if node.kind == "call" and node.value in _FUNCTIONS:
        return _FUNCTIONS[node.value](*parts)
    if node.kind not in _OPERATORS:
        raise DesignError(f"{node.value or node.kind} is R code, which is never run: write its value")
    total = float(parts[0])
    for part in parts[1:]:
        total = _OPERATORS[node.kind](total, float(part))
    return total


def value_of(text: str, known: Mapping[str, Any]) -> Any:
    """A number, text, true or false, None, or a list. ``known`` has the earlier variables, and ``getwd``."""
    text = re.sub(rf"^paste\((.*),\s*sep\s*=\s*({QUOTED})\s*\)$", r"paste_with(\1, \2)", text)
    text = re.sub(
        rf"({QUOTED})|\w+::|(\d+)\s*:\s*(\d+)",
        lambda match: match[1] or (f"seq({match[2]}, {match[3]})" if match[2] else ""),
        text,
    )
    try:
        return _value(parse(text), known)
    except DesignError:
        raise
    except (TypeError, ValueError, ArithmeticError):
        raise DesignError("it cannot be worked out: write its value") from None
