"""What the names in a table of results say. A result's values look like any measurement's, so the names must speak."""

import re
from collections.abc import Sequence

import pandas as pd

from hfs_io.cells import key, vocabulary, words
from hfs_io.tables import labels
from hfs_io.tables.columns import Column

COSTS = vocabulary(
    """time, times, runtime, walltime, cputime, duration, cpu, elapsed, seconds, secs, sec, ms, tempo, tiempo,
    evaluations, evals, iterations, effort"""
)
SPREADS = vocabulary("std, sd, stdev, stddev, var, variance, se, sem, ci")
STATISTICS = vocabulary("best, worst, avg, average, mean, median, min, max, gap, rpd")
RESULTS = vocabulary("result, cost, objective, obj, value, score, fitness, makespan, solution")
_METRICS = vocabulary(
    """accuracy, acc, precision, recall, f1, auc, error, loss, logloss, mae, mse, rmse, mape, smape, mase, r2, hv, igd,
    distance, length, memory"""
)
MEASURES = COSTS | SPREADS | STATISTICS | RESULTS | _METRICS
_FILLERS = vocabulary("s, t, run, total, wall, in, dev")  # as in "run time in s"
_SIZES = vocabulary(
    """n, m, k, d, v, e, size, jobs, machines, stages, nodes, edges, vertices, cities, customers, items, dim, dims,
    dimension, dimensions, features, classes, samples, num, number, of, #"""
)
_FAMILIES = vocabulary("family, set, suite, class, group, category, archive")
_ALGORITHMS = vocabulary("framework, learner, estimator, forecaster, metaheuristic, technique, planner")
_STACKS = vocabulary("metric, metrics, measure, indicator, statistic, stat, criterion")
_REPEATS = vocabulary("run, execution, iteration, rep, repeat, repetition, trial, fold, resample, split")
_BEST = re.compile(
    r"(best )?known.*|best( (sol\w*|value|result|cost))?|bk[sv]?"
    r"|opt(imum|imal\w*)?( \w+)?|[ul]b|(upper|lower) bound|ref(erence)?"
)


def words_in(name: str) -> tuple[str, ...]:
    """With those in brackets, which tell "GA (best)" from "GA (mean)"."""
    return tuple(words(re.sub(r"[()\[\]]", " ", name)).split())


def spelled_as(name: str, names: Sequence[str]) -> str | None:
    return next((each for spelling in (str, key, words) for each in names if spelling(each) == spelling(name)), None)


def mentions(name: str, wanted: frozenset[str]) -> bool:
    return not wanted.isdisjoint(words_in(name))


def says_only(name: str, wanted: frozenset[str]) -> bool:
    """ "Mean time (s)" names only a cost; "GA time" and "TimesNet" say more."""
    return mentions(name, wanted) and set(words_in(name)) <= wanted | STATISTICS | _FILLERS


def owner_of(name: str, algorithms: Sequence[str]) -> str | None:
    """Of a wide table's columns of results, the one to which a column of times or spreads belongs."""
    own = set(words_in(name)) - COSTS - SPREADS - STATISTICS - _FILLERS
    fitting = [each for each in algorithms if own and own <= set(words_in(each))]
    return min(fitting, key=len, default=None)


def _in_singular(column: Column) -> Column:
    """Over numbers a plural, such as "tasks", is a count."""
    return column if column.is_numeric else Column(column.name.removesuffix("s"), pd.Series([]))


def names_instances(column: Column) -> bool:
    return labels.names_problems(column) or labels.names_problems(_in_singular(column))


def names_algorithms(column: Column) -> bool:
    is_named = labels.names_algorithms(column) or labels.names_algorithms(_in_singular(column))
    return is_named or " ".join(column.name_words).removesuffix(" name") in _ALGORITHMS


def names_size(column: Column) -> bool:
    return bool(column.name_words) and set(column.name_words) <= _SIZES


def names_kind_of_instance(column: Column) -> bool:
    return names_size(column) or mentions(column.name, _FAMILIES)


def names_best(column: Column) -> bool:
    return column.is_numeric and bool(_BEST.fullmatch(" ".join(column.name_words))) and not mentions(column.name, COSTS)


def names_repeats(column: Column) -> bool:
    is_named = labels.why_bookkeeping(column) in ("seeds", "it numbers the runs")
    is_hinted = column.counts_from_one and mentions(column.name, _REPEATS) and not mentions(column.name, COSTS)
    return column.has_levels and (is_named or is_hinted)


def lists_measures(column: Column) -> bool:
    """Whether its cells say what each row measures, such as an error or a time."""
    if column.is_numeric or not column.has_levels or len(column) < 2 or names_algorithms(column):
        return False
    return mentions(column.name, _STACKS) or all(says_only(str(level), MEASURES) for level in column.levels)
