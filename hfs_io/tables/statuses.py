"""How each run of a table ended, by its status, a flag such as "solved", or a word in place of its result."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfs_io.cells import vocabulary
from hfs_io.endings import AT_A_LIMIT, PLAINLY_FINISHED, Ending, ending_of, status_word
from hfs_io.tables import labels
from hfs_io.tables.columns import MOST_LEVELS, Column

_STATUS_NAMES = vocabulary("status, state, estado")
_FINISHED_FLAGS = vocabulary("found, success, solved, feasible, valid")
_ANSWERS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_EXIT_CODES = vocabulary("exit code, exitcode, exit status, return code, returncode")
_CLEAN_EXITS = (0, 10, 20)  # SAT solvers answer with the last two
_RAYS_PROGRESS = "training_iteration"


class RunEndings(NamedTuple):
    endings: NDArray[Any]  # an `Ending` for each row. An empty result has none of its own, and is left as finished
    marks: NDArray[Any]  # what says so, such as "PRUNED"; "" for a finished run
    columns: NDArray[Any]  # the name of the column with that mark

    def told_by(self, result: str) -> Counter[str]:
        """How many runs each column beside the result marks as unfinished."""
        return Counter(name for name in self.columns if name not in ("", result))


def _by_level(column: Column) -> list[Ending | None]:
    """For each level of a column that tells how runs ended; nothing for another column."""
    if not 0 < len(column) <= MOST_LEVELS:
        return []
    name = " ".join(word for word in column.name_words if word not in ("is", "solution"))
    if name in _EXIT_CODES and column.is_whole:
        return [Ending.FINISHED if level in _CLEAN_EXITS else Ending.FAILED for level in column.amounts]
    answers = [_ANSWERS.get(status_word(level)) for level in column.levels]
    if None not in answers and name in _FINISHED_FLAGS:
        return [Ending.FINISHED if answer else Ending.FAILED for answer in answers]
    if None not in answers and (ending := ending_of(name)) in (Ending.FAILED, Ending.CENSORED):
        return [ending if answer else Ending.FINISHED for answer in answers]
    found = [] if column.is_numeric else list(map(ending_of, column.levels))
    # Two letters, such as OK or TO, may as well name a state of a country.
    has_verdicts = any(
        ending is not None and len(str(level)) > 2 for level, ending in zip(column.levels, found, strict=False)
    )
    is_named = has_verdicts and not _STATUS_NAMES.isdisjoint(column.name_words)
    return found if is_named or (None not in found and Ending.FINISHED in found) else []


def is_status(column: Column) -> bool:
    return bool(_by_level(column))


def _stopped_early(progress: Column, settings: Sequence[Column]) -> NDArray[np.bool_]:
    """Ray Tune has no state: a scheduler's victims end at its few rungs, short of those that it let finish."""
    is_chosen = any(np.array_equal(each.codes, progress.codes) for each in settings)
    has_rungs = progress.counts[-1:].sum() > 1 or 2 * len(progress) <= len(progress.codes)
    return (progress.codes < len(progress) - 1) & bool(has_rungs and not is_chosen)


def run_endings(result: Column, others: Sequence[Column], settings: Sequence[Column] = ()) -> RunEndings:
    """``others`` are the columns that may tell how the runs ended, as their ``settings`` cannot."""
    count = len(result.codes)
    found = RunEndings(np.full(count, Ending.FINISHED), np.full(count, "", object), np.full(count, "", object))

    def mark(rows: NDArray[np.bool_], ending: Ending | None, column: Column, says: object) -> None:
        if ending:
            found.endings[rows], found.marks[rows], found.columns[rows] = ending, str(says), column.name

    mark(np.isin(result.numbers, [math.inf, -math.inf]), Ending.FAILED, result, "infinite")
    for code, level in enumerate(result.words[:MOST_LEVELS], len(result.amounts)):
        mark(result.codes == code, ending_of(level), result, level)
    for column in others:
        if column.name == _RAYS_PROGRESS:
            mark(_stopped_early(column, settings) & result.filled, Ending.CENSORED, column, "short of the others'")
        for code, ending in enumerate(_by_level(column)):
            rows, level = column.codes == code, column.levels[code]
            # A solver that is "optimal" or at its time limit has found its value either way. Its time is censored.
            is_at_limit = status_word(level) in AT_A_LIMIT or " ".join(column.name_words) in AT_A_LIMIT
            is_anytime = PLAINLY_FINISHED.isdisjoint(map(status_word, column.levels))
            if is_at_limit and is_anytime and not labels.mentions(result.name, labels.COSTS):
                rows &= ~np.isfinite(result.numbers)
            mark(rows, ending, column, level)
    return found
