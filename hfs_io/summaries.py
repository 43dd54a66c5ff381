"""Rows and columns that are worked out from the others, or only number them."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hfs_io.cells import shape, vocabulary, words

_SURE = vocabulary(
    """total, totals, grand total, subtotal, sub total, overall total, sum, sums, average, averages, avg, mean, median,
    std dev, stdev, st dev, standard deviation, variance, minimum, maximum, count, soma, suma, totais, totales,
    total geral, total general, promedio, mediana, desvio padrao, desviacion estandar, minimo, maximo, somatorio, σ"""
)
_LIKELY = vocabulary("min, max, sd, std, media, all, overall, range, n, tot")  # a job or a level may have these names
_INSIDE = re.compile(r"\b(totals?|subtotal|sum|average|avg|mean|soma|suma|promedio|media|totais|totales)\b")
_OF_WHAT = vocabulary(
    """time, times, processing, work, load, hours, minutes, min, duration, per, of, the, all, job, jobs, stage, machine,
    row, column, runs, tempo, tiempo, de, por, horas, minutos"""
)
COUNTERS = vocabulary(
    """#, no, nr, n, n o, num, number, numero, id, index, idx, indice, row, line, linha, fila, seq, sequence, pos,
    position, s no, sl no, sr no, unnamed 0, x, item no"""
)


class Summary(NamedTuple):
    at: int
    reason: str
    is_sure: bool


def names_a_summary(label: str) -> bool:
    """Such as "Total", "Total time" or "Average per job", but not "Total Recall"."""
    found = words(label)
    return found in _SURE or " ".join(each for each in found.split() if each not in _OF_WHAT) in _SURE


def _rounding(values: Any) -> Any:
    """Half a unit in the last place that each value was written with."""
    places = np.full(np.shape(values), 9)
    for decimals in range(8, -1, -1):
        places[abs(np.round(values, decimals) - values) <= 1e-12 * abs(values)] = decimals
    return 0.5 * 10.0**-places


def _relation(own: Any, others: Any) -> str | None:
    """What a row is of the others, in every column where it has a number."""
    known = ~np.isnan(own) & ~np.isnan(others).all(axis=0)
    own, others = own[known], others[:, known]
    if not own.any() or len(others) < 2 or (others == own).all():
        return None
    dust = 1e-9 * np.nanmax(abs(others), axis=0)
    slack = _rounding(own) * (own % 1 != 0) + dust
    for name, function in (("sum", np.nansum), ("mean", np.nanmean), ("least", np.nanmin), ("most", np.nanmax)):
        if (abs(function(others, axis=0) - own) <= slack).all():
            return name
    return None


def summaries(labels: Sequence[str], values: Any) -> list[Summary]:
    """The rows of ``values`` that sum up the others. A label is a row's name, which may be empty."""
    hints = {label: words(label) for label in set(labels) if not label.isdigit()}
    sure = {label for label in hints if names_a_summary(label)}
    likely = {label for label, found in hints.items() if found in _LIKELY or _INSIDE.search(found)} - sure
    found = [Summary(at, label, True) for at, label in enumerate(labels) if label in sure]
    hinted = [at for at, label in enumerate(labels) if label in likely]
    rest = [at for at, label in enumerate(labels) if label not in sure]
    plain = [at for at in rest if labels[at] not in likely]
    for at in dict.fromkeys([*hinted[-20:], *rest[-1:], *rest[-2:-1], *rest[:1]]):
        taken = {at, *(each.at for each in found if each.is_sure)}
        others = [each for each in plain if each not in taken]
        relation, label = _relation(values[at], values[others]), labels[at]
        if at in hinted:
            # Beside a total of its own, the next summary needs no proof.
            is_next = any(each.is_sure and abs(each.at - at) == 1 for each in found) and hints[label] in _LIKELY
            if relation or is_next or _INSIDE.search(hints[label]):
                found.append(
                    Summary(at, label, bool(relation) or (is_next and len(label) > 1 and at > max(others, default=0)))
                )
        elif relation in ("sum", "mean") and np.count_nonzero(~np.isnan(values[at])) > 1:
            shapes = {shape(labels[each]) for each in others[:100]}
            stands_out = shape(label) not in shapes and (len(shapes) == 1 or not label)
            is_finer = (_rounding(values[at]) < _rounding(values[others[:1000]]).min(axis=0)).any()
            # A centre point is the mean of the others too, and a small table has chance sums.
            is_sure = stands_out or (
                len(others) > 2 and not any(labels) and is_finer
                if relation == "mean"
                else len(others) > 2 + 2 * (shape(label) in shapes)
            )
            # So many numbers do not add up by chance.
            is_sure = is_sure or (
                relation == "sum" and np.count_nonzero(values[at] > 0) > 3 and np.nanmin(values[others]) > 0
            )
            if is_sure or (relation == "sum" and len(others) > 2) or (at == rest[-1] and len(others) > 3):
                found.append(Summary(at, f"{label and label + ', '}the {relation} of the others", bool(is_sure)))
    return sorted(found)


def counts_up(values: Any) -> bool:
    """Whether the values are 1, 2, 3 and so on, from any start."""
    return len(values) > 1 and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())
