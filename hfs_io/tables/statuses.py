"""How each run of a table ended, by its status, a flag such as "solved", or a word in place of its result."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfs_io.cells import vocabulary
from hfs_io.endings import PLAINLY_FINISHED, STOPPED_EARLY, Ending, ending_of, status_word
from hfs_io.numbers import is_missing
from hfs_io.tables import labels
from hfs_io.tables.columns import MOST_LEVELS, Column

_STATUS_NAMES = vocabulary("status, state, estado")
_MESSAGE_NAMES = vocabulary("error, error message, exception, traceback, failure, failure reason")
_WHEN_FALSE = dict.fromkeys(vocabulary("found, success, solved, feasible, valid"), Ending.FAILED)
_WHEN_FALSE |= dict.fromkeys(vocabulary("converged, optimal, finished, completed"), Ending.CENSORED)
_ANSWERS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_EXIT_CODES = vocabulary("exit code, exitcode, exit status, return code, returncode")
_CLEAN_EXITS = (0, 10, 20)  # SAT solvers answer with the last two
_RAYS_PROGRESS = "training_iteration"


class RunEndings(NamedTuple):
    endings: NDArray[Any]  # an `Ending` for each row. An empty result has none of its own, and is left as finished
    marks: NDArray[Any]  # what says so, such as "PRUNED"; "" for a finished run
    columns: NDArray[Any]  # the name of the column with that mark

    @property
    def went_wrong(self) -> NDArray[np.bool_]:
        """A failure or a timeout. A run that a scheduler stopped early might have gone well."""
        was_stopped = np.isin(self.marks, [mark for mark in set(self.marks) if status_word(mark) in STOPPED_EARLY])
        was_stopped |= self.columns == _RAYS_PROGRESS
        return np.isin(self.endings, [Ending.FAILED, Ending.CENSORED]) & ~was_stopped

    def told_by(self, result: str) -> Counter[str]:
        """How many runs each column beside the result marks as unfinished."""
        return Counter(name for name in self.columns if name not in ("", result))


def _by_its_words(status: object) -> Ending | None:
    """Of a status that is not known as a whole, such as LOCALLY_SOLVED."""
    parts = status_word(status).split()
    known = [ending for part in parts if len(part) > 2 and (ending := ending_of(part)) is not None]
    return None if {"no", "not"} & set(parts) else max(known, default=None)


def _of_a_status(levels: Sequence[object]) -> list[Ending | None]:
    """Solvers have too many words to list. Beside one for success, a strange one such as MEM_LIMIT is no success."""
    found = [_by_its_words(level) if ending_of(level) is None else ending_of(level) for level in levels]
    if Ending.FINISHED not in found:
        return found
    return [
        Ending.CENSORED if ending is None and not is_missing(str(level)) else ending
        for level, ending in zip(levels, found, strict=True)
    ]


def _holds_messages(column: Column) -> bool:
    """Such a column is empty where all went well."""
    is_named = " ".join(column.name_words) in _MESSAGE_NAMES
    return is_named and not len(column.amounts) and not column.filled.all()


def _by_level(column: Column) -> list[Ending | None]:
    """For each level of a column that tells how runs ended; nothing for another column."""
    if _holds_messages(column):
        return [None if is_missing(str(each)) or "Warning" in str(each) else Ending.FAILED for each in column.levels]
    if not 0 < len(column) <= MOST_LEVELS:
        return []
    name = " ".join(word for word in column.name_words if word not in ("is", "solution"))
    if name in _EXIT_CODES and column.is_whole:
        return [Ending.FINISHED if level in _CLEAN_EXITS else Ending.FAILED for level in column.amounts]
    answers = [_ANSWERS.get(status_word(level)) for level in column.levels]
    if None not in answers and name in _WHEN_FALSE:
        return [Ending.FINISHED if answer else _WHEN_FALSE[name] for answer in answers]
    if None not in answers and (ending := ending_of(name)) in (Ending.FAILED, Ending.CENSORED):
        return [ending if answer else Ending.FINISHED for answer in answers]
    found = [] if column.is_numeric else list(map(ending_of, column.levels))
    # Two letters, such as OK or TO, may as well name a state of a country.
    has_verdicts = any(
        ending is not None and len(str(level)) > 2 for level, ending in zip(column.levels, found, strict=False)
    )
    if has_verdicts and not _STATUS_NAMES.isdisjoint(column.name_words):
        return _of_a_status(column.levels)
    return found if None not in found and Ending.FINISHED in found else []


def is_status(column: Column) -> bool:
    return bool(_by_level(column))


def at_a_limit(column: Column) -> NDArray[np.bool_]:
    """The runs that a status shows to have reached a limit of their own, as on time, nodes or iterations."""
    endings = zip(_by_level(column), column.levels, strict=False)
    is_limit = [ending == Ending.CENSORED and status_word(level) not in STOPPED_EARLY for ending, level in endings]
    return np.isin(column.codes, np.flatnonzero(is_limit))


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
    is_time = labels.mentions(result.name, labels.COSTS)
    if is_time and result.amounts[:1].tolist() == [-1] and (result.amounts[1:] >= 0).all():
        mark(result.numbers == -1, Ending.FAILED, result, -1)
    for column in sorted(others, key=_holds_messages, reverse=True):  # a status says more, so it has the last word
        if column.name == _RAYS_PROGRESS:
            mark(_stopped_early(column, settings) & result.filled, Ending.CENSORED, column, "short of the others'")
        if not (endings := _by_level(column)):
            continue
        # A solver that is "optimal" or at its time limit has found its value either way. Its time is censored.
        levels = column.levels
        said = set(map(status_word, levels))
        is_anytime = PLAINLY_FINISHED.isdisjoint(said) or not said.isdisjoint({"optimal", "feasible"})
        is_strange = np.isin(column.codes, [code for code, level in enumerate(levels) if ending_of(level) is None])
        has_value = at_a_limit(column) & np.isfinite(result.numbers) & (is_anytime | is_strange) & (not is_time)
        for code, ending in enumerate(endings):
            mark((column.codes == code) & ~has_value, ending, column, levels[code])
    return found
