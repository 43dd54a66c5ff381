"""What the names in a table of results say. A result's values look like any measurement's, so the names must speak."""

import re
from collections.abc import Sequence

from hfs_io.cells import vocabulary
from hfs_io.tables import labels
from hfs_io.tables.columns import Column
from hfs_io.tables.labels import COSTS, mentions, words_in

SPREADS = vocabulary("std, sd, stdev, stddev, var, variance, se, sem, ci, rank, ranks")  # all follow from results
STATISTICS = vocabulary("best, worst, avg, average, mean, median, min, max, gap, rpd")
RESULTS = vocabulary("result, cost, objective, obj, value, score, fitness, makespan, solution")
SCORES = vocabulary(
    """accuracy, accuracies, acc, acuracia, exactitud, precision, recall, sensitivity, specificity, f1, fscore,
    fmeasure, auc, auroc, auprc, roc, r2, mcc, kappa, bleu, rouge, ndcg, mrr, iou, miou, dice, ssim, psnr"""
)
PERCENTAGES = vocabulary("gap, rpd, arpd, rdi, rate, percent, percentage, pct")
GAINS = vocabulary("profit, revenue, reward, rewards, throughput, speedup, yield")
HIGHER_IS_BETTER = SCORES | GAINS | vocabulary("score, scores, hv, hypervolume, success, wins, coverage")
LOWER_IS_BETTER = COSTS | vocabulary(
    """cost, costs, custo, coste, makespan, tardiness, gap, rpd, arpd, regret, error, errors, loss, logloss, brier,
    mae, mse, rmse, mape, smape, mase, igd, distance, length, memory, latency, penalty, err, fid, wer, cer, perplexity,
    nll, par2, par10, bouldin"""
)
MEASURES = SPREADS | STATISTICS | RESULTS | HIGHER_IS_BETTER | LOWER_IS_BETTER
_FILLERS = vocabulary("s, t, run, total, wall, in, dev")  # as in "run time in s"
_SIZES = vocabulary(
    """n, m, k, d, v, e, size, jobs, machines, stages, nodes, edges, vertices, cities, customers, items, dim, dims,
    dimension, dimensions, features, classes, samples, num, number, of, #, density, attributes, params, parameters"""
)
_FAMILIES = vocabulary("family, set, suite, class, group, category, archive")
_STACKS = vocabulary("metric, metrics, measure, indicator, statistic, stat, criterion")
_SHARED_DRAWS = vocabulary("fold, resample, split")  # every algorithm meets the same ones
_REPEATS = _SHARED_DRAWS | vocabulary("run, execution, iteration, rep, repeat, repetition, trial")
_BEST = re.compile(
    r"(best )?known.*|best( (sol\w*|value|result|cost))?|bk[sv]?"
    r"|opt(imum|imal\w*)?( \w+)?|[ul]b|(upper|lower) bound|ref(erence)?"
)


def says_only(name: str, wanted: frozenset[str]) -> bool:
    """ "Mean time (s)" names only a cost; "GA time" and "TimesNet" say more."""
    return mentions(name, wanted) and set(words_in(name)) <= wanted | STATISTICS | _FILLERS


def owner_of(name: str, algorithms: Sequence[str]) -> str | None:
    """Of a wide table's columns of results, the one to which a column of times, spreads or statuses belongs."""
    own = set(words_in(name)) - COSTS - SPREADS - STATISTICS - _FILLERS - {"status"}
    fitting = [each for each in algorithms if own and own <= set(words_in(each))]
    return min(fitting, key=len, default=None)


def names_size(name: str) -> bool:
    return bool(found := set(words_in(name))) and (found <= _SIZES or name.startswith("#"))


def names_kind_of_instance(name: str) -> bool:
    return names_size(name) or mentions(name, _FAMILIES)


def names_best(column: Column) -> bool:
    return column.is_numeric and bool(_BEST.fullmatch(" ".join(column.name_words))) and not mentions(column.name, COSTS)


def names_repeats(column: Column) -> bool:
    is_hinted = column.counts_from_one and mentions(column.name, _REPEATS) and not mentions(column.name, COSTS)
    return is_hinted or labels.names_seeds(column) or (column.has_levels and labels.numbers_runs(column))


def pairs_runs(column: Column) -> bool:
    """Runs with the same seed or fold belong together. Runs with the same number need not."""
    return labels.names_seeds(column) or mentions(column.name, _SHARED_DRAWS)


def lists_measures(column: Column) -> bool:
    """Whether its cells say what each row measures, such as an error or a time."""
    if column.is_numeric or not column.has_levels or labels.names_algorithms(column.name):
        return False
    return mentions(column.name, _STACKS) or all(says_only(str(level), MEASURES) for level in column.levels)
