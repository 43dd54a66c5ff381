"""Rows and columns that are worked out from the others, or only number them.

A name only says which statistic to look for. The numbers decide.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hfs_io.cells import shape, vocabulary, words
from hfs_io.tables.statistics import agreement, rounding

_STATISTICS_OF = {
    word: frozenset(statistics)
    for statistics, names in {
        # A pivot table of means calls their mean a total.
        ("sum", "mean"): "total totals subtotal sum sums soma suma totais totales somatorio tot all overall",
        ("mean", "geometric mean"): "mean means average averages avg promedio media geomean",
        ("median",): "median mediana",
        ("deviation",): "stdev stddev dev deviation desvio desviacion σ sd std se sem",
        ("variance",): "variance var",
        ("least", "most"): "minimum maximum minimo maximo min max best worst vbs oracle",
        ("range",): "range",
        ("count",): "count n",
        ("rank",): "rank ranks ranking",
    }.items()
    for word in names.split()
}
# A job, a level or a unit may well have these names.
_EVERYDAY = vocabulary("min, max, best, worst, oracle, sd, std, se, sem, dev, var, media, all, overall, range, n, tot")
_QUALIFIERS = vocabulary(
    """grand, sub, geral, general, standard, st, padrao, estandar, geometric, time, times, processing, work, load,
    hours, minutes, duration, per, of, the, job, jobs, stage, machine, row, column, runs, tempo, tiempo, de, por, horas,
    minutos, virtual, solver"""
)
COUNTERS = vocabulary(
    """#, no, nr, n, n o, num, number, numero, id, index, idx, indice, row, line, linha, fila, seq, sequence, pos,
    position, s no, sl no, sr no, unnamed 0, x, item no"""
)
_MOST_TRIED = 20  # rows that are held against the whole table, which keeps the time linear in its length
_MOST_GROUPS = 500  # rows such as "knn_mean" that are held against the rows next to them, since each takes time
_LAST_ROWS = 3  # of a table, which may sum it up under any name
_SAMPLE_ROWS = 1000  # enough to see how the rows are named and rounded


class Summary(NamedTuple):
    at: int
    label: str
    relation: str  # to the other rows, in words, unless the label says it
    is_sure: bool


class _Name(NamedTuple):
    statistics: frozenset[str]  # that it mentions
    says_no_more: bool  # "Max" or "Total time", but not "Total Recall" or "knn_mean"
    is_everyday: bool


@lru_cache(maxsize=1024)
def _name(label: str) -> _Name:
    found = [] if label.isdigit() else words(label).split()
    mentions = [word for word in found if word in _STATISTICS_OF]
    says_no_more = bool(mentions) and all(word in _STATISTICS_OF or word in _QUALIFIERS for word in found)
    telling = [word for word in mentions if word not in _EVERYDAY]
    statistics = (_STATISTICS_OF[word] for word in (mentions if says_no_more and not telling else telling))
    return _Name(frozenset().union(*statistics), says_no_more, not telling)


def names_a_summary(label: str) -> bool:
    """Such as "Total", "Total time" or "Average per job", but not "Total Recall"."""
    name = _name(label)
    return name.says_no_more and not name.is_everyday


def names_a_total(label: str) -> bool:
    return names_a_summary(label) and "sum" in _name(label).statistics


def bears_out(label: str, own: Any, others: Any) -> bool:
    """Whether every number of a row is what its name says of the others."""
    if len(others) < 2 and not names_a_summary(label):
        return False
    return agreement(own, others, _name(label).statistics) == 1


def _is_out_of_date(label: str, own: Any, others: Any) -> bool:
    """A summary that no longer adds up, or is weighted, is still unlike the rows that it sums up."""
    statistics, is_given = _name(label).statistics, ~np.isnan(own)
    if not is_given.any() or not len(others):
        return not is_given.any()
    always_given = ~np.isnan(others).any(axis=0)
    return bool(
        agreement(own, others, statistics) > 1 / 2
        or 2 * (always_given & ~is_given).sum() > always_given.sum()
        or ("sum" in statistics and (own > np.fmax.reduce(others))[is_given].all())
        or ((own[is_given] % 1).any() and not np.nan_to_num(others % 1).any())
    )


def _named(labels: Sequence[str], values: Any) -> list[Summary]:
    """Of the rows whose names mention a statistic, those that hold it for the whole table or for their own group."""
    names = {at: name for at, label in enumerate(labels) if (name := _name(label)).statistics}
    hinted, repeats = list(names), Counter(labels[at] for at in names)
    is_plain, is_data = np.ones(len(labels), bool), np.ones(len(labels), bool)
    is_plain[hinted] = False
    is_data[[at for at in hinted if names[at].says_no_more]] = False
    sure, above = set[int](), values[:0]
    for place, at in enumerate(hinted):
        label, own, from_the_end = labels[at], values[at], len(hinted) - place
        before = hinted[place - 1] + 1 if place else 0
        after = hinted[place + 1] if from_the_end > 1 else len(labels)
        if before < at:  # otherwise it shares the group of the summary above it
            above = values[before:at]
        groups = []
        if names_a_summary(label) or "sum" in names[at].statistics or from_the_end <= _MOST_GROUPS:
            below = values[at + 1 : after]
            groups += [above, below] if before < at or at - 1 in sure else [below]
        if not place or from_the_end <= _MOST_TRIED:
            groups += [values[is_plain], values[is_data & (np.arange(len(labels)) != at)]]
        is_sure = any(len(rows) and bears_out(label, own, rows) for rows in groups)
        if not is_sure and names[at].says_no_more and repeats[label] == 1:
            is_under_a_summary = at - 1 in sure and len(label) > 1 and not is_data[at:].any()
            is_sure = is_under_a_summary or (names_a_summary(label) and _is_out_of_date(label, own, values[is_data]))
        if is_sure or (names_a_summary(label) and np.isnan(own).all()):
            sure.add(at)
            is_data[at] = False
    doubtful = [at for at in hinted if at not in sure and names_a_summary(labels[at])]
    return [Summary(at, labels[at], "", True) for at in sure] + [
        Summary(at, labels[at], "but not worked out from the others", False) for at in doubtful
    ]


def _relation(own: Any, others: Any) -> str | None:
    if np.count_nonzero(~np.isnan(own)) < 2 or not np.nan_to_num(own).any() or len(others) < 2:
        return None
    if ((others == own) | np.isnan(own)).all():
        return None
    return next((name for name in ("sum", "mean") if agreement(own, others, [name], is_named=False) == 1), None)


def _unnamed(at: int, others: list[int], labels: Sequence[str], values: Any) -> Summary | None:
    """A row whose name says nothing. A centre point is the mean of the others too, and small sums may be chance."""
    label, own, sample = labels[at], values[at], others[:_SAMPLE_ROWS]
    if not (relation := _relation(own, values[others])):
        return None
    shapes = {shape(labels[each]) for each in sample}
    is_sure = shape(label) not in shapes and (len(shapes) == 1 or not label)
    if relation == "mean":
        is_finer = (rounding(own) < rounding(values[sample]).min(axis=0)).any()
        is_sure = is_sure or (len(others) > 2 and not any(labels) and is_finer)
    else:
        is_sure = is_sure or len(others) > 2 + 2 * (shape(label) in shapes)
        # So many numbers do not add up by chance.
        is_sure = is_sure or bool(np.count_nonzero(own > 0) > 3 and np.nanmin(values[others]) > 0)
    if is_sure or (relation == "sum" and len(others) > 2) or (at > others[-1] and len(others) > 3):
        return Summary(at, label, f"the {relation} of the others", bool(is_sure))
    return None


def summaries(labels: Sequence[str], values: Any) -> list[Summary]:
    """The rows of ``values`` that sum up the others. A label is a row's name, which may be empty.

    One that is not sure is data, of which the user should hear.
    """
    found = {each.at: each for each in _named(labels, values)}
    rest = [at for at in range(len(labels)) if at not in found]
    last = rest[-_LAST_ROWS:]
    # Several summaries may follow each other. They are not named as the first row is.
    odd = {at for at in last if shape(labels[at]) != shape(labels[rest[0]])}
    for at in dict.fromkeys([*last[:0:-1], *(odd & set(last[:1])), *rest[:1]]):
        others = [each for each in rest if each != at and not (each in found and found[each].is_sure)]
        summary = _unnamed(at, others, labels, values)
        if not summary and at in odd and len(odd) > 1:
            summary = _unnamed(at, [each for each in others if each not in odd], labels, values)
        if summary:
            found[at] = summary
    return sorted(found.values())


def counts_up(values: Any) -> bool:
    """Whether the values are 1, 2, 3 and so on, from any start."""
    return len(values) > 1 and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())
