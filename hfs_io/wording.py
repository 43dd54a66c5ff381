"""Lists, counts and hints in a message."""

import difflib
from collections.abc import Iterable
from typing import Any

_MOST_NAMED = 12  # more would bury the message
_MOST_CHOICES = 30  # enough for all the keys of a study file


def listed(names: Iterable[Any], most: int = _MOST_NAMED) -> str:
    texts = [" ".join(str(name).split())[:60] for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggest(word: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    valid = list(valid)
    lowered = {each.lower(): each for each in valid}
    nearest = difflib.get_close_matches(word.lower(), lowered, n=1, cutoff=0.5)
    return f"did you mean {lowered[nearest[0]]!r}?" if nearest else f"choose from {listed(valid, _MOST_CHOICES)}"
