"""Lists and counts in a message."""

from collections.abc import Iterable
from typing import Any

_MOST_NAMED = 12  # more would bury the message


def listed(names: Iterable[Any], most: int = _MOST_NAMED) -> str:
    texts = [" ".join(str(name).split())[:60] for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
