"""Limits on the means of a target's results, such as ``stress <= 2``. An effort cap is one of them."""

import re
from typing import NamedTuple

from calibrate.errors import StudyError
from designs.expressions import Node
from designs.factors import DesignError
from designs.limits import comparisons_in

CAP_SLACK = 0.02  # of an effort cap, by which a measured mean may pass it
_ROUNDING = 1e-9
# A result is not known before it is returned, so any words before or after a sign may be its name.
_NAME_BEFORE = re.compile(r"(?:^|[<>=≤≥][\w .]*? and )\s*([^\W\d][\w .]*?)\s*(?=[<>≤≥])")
_NAME_AFTER = re.compile(r"[<>=≤≥]\s*([^\W\d][\w .]*?)\s*(?=$|[<>≤≥]| and .*[<>≤≥])")


class ResultLimit(NamedTuple):
    result: str
    sign: int  # 1 for "at most", -1 for "at least"
    bound: float
    is_cap: bool = False

    def __str__(self) -> str:
        return f"{self.result} {'<=' if self.sign > 0 else '>='} {self.bound:g}"

    def breach(self, mean: float) -> float:
        """By how much a measured mean breaks it, as a share of the bound; 0 if it does not, or is unknown."""
        excess = self.sign * (mean - self.bound) / (abs(self.bound) or 1) - (CAP_SLACK if self.is_cap else _ROUNDING)
        return excess if excess > 0 else 0.0


def _limit(node: Node) -> ResultLimit:
    sides = {part.kind: part.value for part in node.parts}
    if node.kind not in ("<", "<=", ">", ">=") or "name" not in sides or not isinstance(sides.get("constant"), float):
        raise DesignError("it must compare one result with a number")
    is_upper = node.kind.startswith("<") == (node.parts[0].kind == "name")
    return ResultLimit(sides["name"], 1 if is_upper else -1, sides["constant"])


def limits_in(text: str) -> list[ResultLimit]:
    """One for each comparison. A mean is never exactly at its bound, so < is <=."""
    try:
        return list(map(_limit, comparisons_in(text, _NAME_BEFORE.findall(text) + _NAME_AFTER.findall(text))))
    except DesignError as error:
        raise StudyError(
            f'the limit {text[:200]!r} cannot be read: {error}, as in "stress <= 2". '
            "Put an odd name in backticks, and have the target return any formula as a result of its own"
        ) from None
