"""Columns that label a run: its number, its date, its seed, its block. Here a name is evidence, if the values agree."""

import re

import numpy as np

from hfs_io.cells import vocabulary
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
    """algorithm, algorithms, algo, alg, algoritmo, algorithmus, method, metodo, solver, heuristic, model, classifier,
    approach, optimizer, optimiser, variant"""
)
_BATCHES = vocabulary("block, blocks, blk, bloco, blocos, bloque, bloques, batch, lot, lote, day, dia")
_OF_A_LABEL = vocabulary("id, idx, name, no, nr, number, num, label, path, file, config, param, params, args")
_SEED = re.compile(r"\b(\w*seeds?|random state|semente|semilla)\b")
_FILE_OR_SERIAL = re.compile(r".+\.[A-Za-z]\w{1,4}|\D+0\d+")  # berlin52.tsp, ta001
_EARLIEST_DAY = 20_000  # 1954 in a spreadsheet. Seconds since 1970, and 20240301, are larger still
_LEAST_ROWS = 6  # with fewer, 1, 2, 3 may well be a setting's levels


def _bare_name(column: Column) -> str:
    """ "params.dataset_name" is "dataset"."""
    return " ".join(word for word in column.name_words if word not in _OF_A_LABEL) or " ".join(column.name_words)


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


def names_problems(column: Column) -> bool:
    name = _bare_name(column)
    return name in _PROBLEMS or name.split()[:1] in (["instance"], ["problem"], ["dataset"])


def names_algorithms(column: Column) -> bool:
    return _bare_name(column) in _ALGORITHMS


def lists_files(column: Column) -> bool:
    alike = [bool(_FILE_OR_SERIAL.fullmatch(str(each))) for each in column.words[:MOST_LEVELS]]
    return len(column.words) > 2 and not len(column.amounts) and bool(np.mean(alike) > 0.6)


def why_bookkeeping(column: Column) -> str | None:
    if column.is_dates or _is_day_number(column):
        return "dates"
    if _SEED.search(" ".join(column.name_words)):
        return "seeds"
    is_numbering = column.counts_from_one or (column.is_whole and not column.has_levels) or not column.is_numeric
    name = _bare_name(column)
    if is_numbering and (name in _REPEATS | RUN_ORDER or (set(name.split()) <= _OF_A_LABEL and not column.has_levels)):
        return "it numbers the runs"
    if not column.is_numeric and not column.has_levels:
        return "names or remarks"
    return None


def why_block(column: Column) -> str | None:
    """A block's size, such as 16 or 64, is a setting; a problem's size is not."""
    name = _bare_name(column)
    if not column.has_levels:
        return None
    if names_problems(column):
        return "it names the problem"
    if name in _BATCHES and (not column.is_numeric or column.counts_from_one or column.amounts.tolist() == [-1, 1]):
        return "it names a batch of runs"
    return "its values name files or instances" if lists_files(column) else None
