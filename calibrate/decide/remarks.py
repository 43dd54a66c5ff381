"""Findings that take a sentence each."""

from typing import Any, NamedTuple


class Remark(NamedTuple):
    """A finding that takes a sentence. The report has the words for each kind."""

    kind: str
    facts: dict[str, Any]


def remark(kind: str, **facts: Any) -> Remark:
    return Remark(kind, facts)
