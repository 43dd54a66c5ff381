"""Columns that label a run: its number, its date, its seed, its block. Here a name is evidence, if the values agree."""

import re

import numpy as np

from hfs_io.cells import vocabulary, words
from hfs_io.tables.columns import MOST_LEVELS, Column

RUN_ORDER = vocabulary("run, run order, runorder, random order, ordem de execucao, orden corrida, orden de corrida")
# No data can tell a repeat's number, or an instance's, from a setting that is crossed with the others.
_REPEATS = vocabulary(
    """run, trial, rep, reps, replicate, replication, repetition, repeat, replica, repeticao, repeticion, fold, index,
    experiment, exp, sample, obs, unnamed 0, execucao, ejecucion"""
)
_PROBLEMS = vocabulary(
    """instance, inst, instancia, instanz, problem, problema, dataset, data set, data, benchmark, graph, file, filename,
    function, task, case, test case, map, env, environment"""
)
_ALGORITHMS = vocabulary(
    """algorithm, algo, alg, algoritmo, algorithmus, method, metodo, solver, heuristic, model, classifier,
    approach, optimizer, optimiser, variant, framework, learner, estimator, forecaster, metaheuristic, technique,
    planner"""
)
COSTS = vocabulary(
    """time, times, runtime, walltime, cputime, duration, cpu, elapsed, seconds, secs, sec, ms, tempo, tiempo,
    evaluations, evals, iterations, effort"""
)
_BATCHES = vocabulary("block, blocks, blk, bloco, blocos, bloque, bloques, batch, lot, lote, day, dia")
_OF_A_LABEL = vocabulary("id, idx, name, no, nr, number, num, label, path, file, config, param, params, args")
_SEED = re.compile(r"\b(\w*seeds?|random state|semente|semilla)\b")
_FILE_OR_SERIAL = re.compile(r".+\.[A-Za-z]\w{1,4}|\D+0\d+")  # berlin52.tsp, ta001
_EARLIEST_DAY = 20_000  # 1954 in a spreadsheet. Seconds since 1970, and 20240301, are larger still
_LEAST_ROWS = 6  # with fewer, 1, 2, 3 may well be a setting's levels


def words_in(name: str) -> tuple[str, ...]:
    """With those in brackets, which tell "GA (best)" from "GA (mean)"."""
    return tuple(words(re.sub(r"[()\[\]]", " ", name)).split())


def mentions(name: str, wanted: frozenset[str]) -> bool:
    return not wanted.isdisjoint(words_in(name))


def _bare_name(name: str) -> str:
    """ "params.dataset_name" is "dataset"."""
    return " ".join(word for word in words(name).split() if word not in _OF_A_LABEL) or words(name)


def _is_day_number(column: Column) -> bool:
    """Large, close together, not round, and in the order of the rows."""
    levels, steps = column.amounts, np.diff(column.numbers[column.filled])
    is_close = not column.words and levels[0] > _EARLIEST_DAY and np.ptp(levels) < 0.02 * levels[0]
    return bool(is_close and (levels % 10).any() and (column.has_levels or (steps >= 0).all() or (steps <= 0).all()))


def numbers_rows(column: Column) -> bool:
    """Each row has its own whole number, and few are skipped."""
    rows = len(column.codes)
    is_dense = column.is_whole and 0 <= column.amounts[0] <= rows / 4 and column.amounts[-1] <= 1.25 * rows
    return is_dense and len(column) == rows >= _LEAST_ROWS


def names_instances(name: str, is_text: bool = False) -> bool:
    """Over text a plural, such as "tasks", names them too. Over numbers it is a count."""
    bare = _bare_name(name.removesuffix("s") if is_text else name)
    return bare in _PROBLEMS or bare.split()[:1] in (["instance"], ["problem"], ["dataset"])


def names_algorithms(name: str) -> bool:
    return not _ALGORITHMS.isdisjoint([_bare_name(name), _bare_name(name).removesuffix("s")])


def names_seeds(column: Column) -> bool:
    return bool(_SEED.search(words(column.name)))


def numbers_runs(column: Column) -> bool:
    """Such as "run", "fold" or "id"."""
    is_numbering = column.counts_from_one or (column.is_whole and not column.has_levels) or not column.is_numeric
    name = _bare_name(column.name)
    return is_numbering and (
        name in _REPEATS | RUN_ORDER or (set(name.split()) <= _OF_A_LABEL and not column.has_levels)
    )


def lists_files(column: Column) -> bool:
    alike = [bool(_FILE_OR_SERIAL.fullmatch(str(each))) for each in column.words[:MOST_LEVELS]]
    return len(column.words) > 2 and not len(column.amounts) and bool(np.mean(alike) > 0.6)


def why_bookkeeping(column: Column) -> str | None:
    if column.is_dates or _is_day_number(column):
        return "dates"
    if names_seeds(column):
        return "seeds"
    if numbers_runs(column):
        return "it numbers the runs"
    if not column.is_numeric and not column.has_levels:
        return "names or remarks"
    return None


def why_block(column: Column) -> str | None:
    """A block's size, such as 16 or 64, is a setting; a problem's size is not."""
    name = _bare_name(column.name)
    if not column.has_levels:
        return None
    if names_instances(column.name):
        return "it names the problem"
    if name in _BATCHES and (not column.is_numeric or column.counts_from_one or column.amounts.tolist() == [-1, 1]):
        return "it names a batch of runs"
    return "its values name files or instances" if lists_files(column) else None
