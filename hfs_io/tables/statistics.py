"""Whether a row of numbers is a statistic of other rows, to the precision that it was written with."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

_MOST_DECIMALS = 9  # beyond these, a number counts as not rounded
_DUST = 1e-9  # the relative error of sums in floating point


def _count(rows: Any) -> Any:
    return (~np.isnan(rows)).sum(axis=0)


def _deviation(rows: Any) -> Any:
    return np.nanstd(rows, axis=0, ddof=1)


# Each gives one row, or several where programs and people differ.
_STATISTICS: dict[str, Callable[[Any], Any]] = {
    "sum": lambda rows: np.nansum(rows, axis=0),
    "mean": lambda rows: [np.nanmean(rows, axis=0), np.nansum(rows, axis=0) / len(rows)],  # a gap may count as 0
    "geometric mean": lambda rows: np.exp(np.nanmean(np.log(rows), axis=0)),
    "median": lambda rows: np.nanmedian(rows, axis=0),
    "least": lambda rows: np.nanmin(rows, axis=0),
    "most": lambda rows: np.nanmax(rows, axis=0),
    "range": lambda rows: np.nanmax(rows, axis=0) - np.nanmin(rows, axis=0),
    "deviation": lambda rows: [_deviation(rows), np.nanstd(rows, axis=0), _deviation(rows) / np.sqrt(_count(rows))],
    "variance": lambda rows: [_deviation(rows) ** 2, np.nanvar(rows, axis=0)],
    "count": _count,
}


def rounding(values: Any) -> Any:
    """Half a unit in the last place that each value was written with."""
    places = np.full(np.shape(values), _MOST_DECIMALS)
    for decimals in reversed(range(_MOST_DECIMALS)):
        places[abs(np.round(values, decimals) - values) <= 1e-12 * abs(values)] = decimals
    return 0.5 * 10.0**-places


def _are_ranks(own: Any, slack: Any) -> bool:
    """Places from 1, with or without ties, or the means of such places."""
    count = len(own)
    if count < 2 or own.min() < 1 or own.max() > count:
        return False
    return bool(abs(own.sum() - count * (count + 1) / 2) <= slack.sum() or (own.min() == 1 and not (own % 1).any()))


def agreement(own: Any, others: Any, statistics: Iterable[str], is_named: bool = True) -> float:
    """The share of a row's numbers that are one of the statistics of their column. NaN marks a gap.

    Only a row that is named for its statistic may have been rounded to whole numbers, or cut short.
    """
    known = ~np.isnan(own) & ~np.isnan(others).all(axis=0)
    own, others = own[known], others[:, known]
    if not own.size:
        return 0
    is_whole = own % 1 == 0
    slack = rounding(own) * (np.where(is_whole, 1, 2) if is_named else ~is_whole)
    slack += _DUST * np.nanmax(abs(others), axis=0)
    agrees = np.zeros(len(own), bool)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # one number has no deviation: NaN agrees with nothing
        for name in statistics:
            if name == "rank":
                agrees |= _are_ranks(own, slack * ~is_whole + _DUST)
            else:
                agrees |= (abs(np.atleast_2d(_STATISTICS[name](others)) - own) <= slack).any(axis=0)
    return float(agrees.mean())
