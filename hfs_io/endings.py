"""How a run ended. Whatever learns from runs, or judges them, knows these four outcomes and no others."""

import re
from enum import IntEnum

from hfs_io.cells import vocabulary, words


class Ending(IntEnum):
    FINISHED = 0  # its cost is known
    CENSORED = 1  # it was stopped, by a timeout, a cap or the cut-off: it is at least as bad as it had got
    FAILED = 2  # it has no cost, and is worse than any run that finished
    NOT_MADE = 3  # it counts for nothing, and against nobody


# As a study stores them, and as runs.csv has them.
STATUSES = {
    "ok": Ending.FINISHED,
    "capped": Ending.CENSORED,
    "timeout": Ending.CENSORED,
    "error": Ending.FAILED,
    "exit": Ending.FAILED,
    "unreadable": Ending.FAILED,
    "non-finite": Ending.FAILED,
    "crash": Ending.FAILED,
    "memory": Ending.FAILED,
}

# Beside our own, the states of Optuna, MLflow, Ray Tune, Weights & Biases, Hyperopt, Slurm and the usual solvers.
PLAINLY_FINISHED = vocabulary("complete, completed, finished, terminated, ok, success, done")
AT_A_LIMIT = vocabulary("timeout, time out, timed out, timedout, time limit, timelimit, tle, tl, to, t o, cutoff, dnf")
STOPPED_EARLY = vocabulary("pruned, stopped, early stopped")
_SOLVED = vocabulary("succeeded, optimal, optimum, feasible, solved, converged, sat, unsat, satisfiable, unsatisfiable")
_WORDS = {
    Ending.FINISHED: PLAINLY_FINISHED | _SOLVED | {"target reached"},
    Ending.CENSORED: AT_A_LIMIT | STOPPED_EARLY | {"unknown"},
    Ending.FAILED: vocabulary(
        """fail, failed, failure, crashed, killed, aborted, abort, err, errored, exception, oom, memout, mle,
        out of memory, infeasible, invalid, diverged, segfault, inf"""
    ),
    Ending.NOT_MADE: vocabulary(
        "running, waiting, scheduled, pending, queued, paused, preempted, preempting, cancelled, skipped, not run"
    ),
}
_ENDINGS = {words(word): ending for word, ending in STATUSES.items()}
_ENDINGS |= {word: ending for ending, listed in _WORDS.items() for word in listed}


def status_word(cell: object) -> str:
    return words(str(cell).removeprefix("TrialState."))


def ending_of(cell: object) -> Ending | None:
    """What a status, or a word in place of a result, says of its run. ">3600" is a limit that was passed."""
    if re.match(r"[>≥]=? ?\d", str(cell)):
        return Ending.CENSORED
    return Ending.FAILED if "∞" in str(cell) else _ENDINGS.get(status_word(cell))
