"""The package's one exception, and words for its messages."""

import difflib
from collections.abc import Iterable

from hfs_io.errors import StudyError as StudyError

STOPPED = "\nStopped. Any finished runs are kept, and the same command continues."


def suggest(word: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    valid = list(valid)
    lowered = {each.lower(): each for each in valid}
    nearest = [lowered[each] for each in difflib.get_close_matches(word.lower(), lowered, n=1, cutoff=0.5)]
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(valid)}"
