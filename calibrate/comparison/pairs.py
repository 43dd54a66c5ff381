"""The tests. The unit is an instance, or a run where there is only one instance."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.comparison.results import Results, rounded
from calibrate.decide.intervals import ALPHA, mean_interval

_RANKED_DIGITS = 7  # as R advises: beyond them, equal differences of decimals differ by roundoff
_MOST_PERMUTED = 13  # differences, up to which SciPy tries each choice of signs where there are ties


class PairTest(NamedTuple):
    """``difference`` is the first's mean less the second's, over the ``instances`` that both finished."""

    instances: int
    difference: float
    low: float
    high: float
    wilcoxon_p: float
    wins: int
    ties: int
    losses: int


class Friedman(NamedTuple):
    statistic: float
    p: float


def wilcoxon_p(signed_ranks: pd.Series) -> float:
    """SciPy's two-sided p-value. Where SciPy would try each choice of signs, this does so far faster."""
    if signed_ranks.empty:
        return np.nan
    if len(signed_ranks) > _MOST_PERMUTED or signed_ranks.abs().is_unique:
        return stats.wilcoxon(signed_ranks).pvalue
    sums = np.array(list(itertools.product((-1, 1), repeat=len(signed_ranks)))) @ signed_ranks.abs().to_numpy()
    return np.mean(abs(sums) >= abs(signed_ranks.sum()))


def _losses(results: Results, name: str) -> np.ndarray:
    """One for each of an algorithm's runs, in rising order. A failure is the worst."""
    return np.sort((results.sign * results.means[name]).fillna(np.inf)[results.failed[name].notna()])


def tally(results: Results, first: str, second: str) -> tuple[int, int, int]:
    """The first's wins, ties and losses. Where the runs are not paired, each meets every run of the other."""
    if results.is_paired:
        gaps = results.ranks[first].to_numpy() - results.ranks[second].to_numpy()
        return (gaps < 0).sum(), (gaps == 0).sum(), (gaps > 0).sum()
    own, other = _losses(results, first), _losses(results, second)
    losses, not_won = other.searchsorted(own, "left").sum(), other.searchsorted(own, "right").sum()
    return own.size * other.size - not_won, not_won - losses, losses


def _unpaired_test(results: Results, first: str, second: str) -> tuple[PairTest, float]:
    """Mann and Whitney's test, and Welch's interval."""
    wins, ties, losses = tally(results, first, second)
    own, other = results.values[first].dropna(), results.values[second].dropna()
    interval = np.nan, np.nan
    if min(len(own), len(other)) > 1 and max(own.nunique(), other.nunique()) > 1:
        interval = stats.ttest_ind(own, other, equal_var=False).confidence_interval(1 - ALPHA)
    p = stats.mannwhitneyu(_losses(results, first), _losses(results, second)).pvalue
    return PairTest(len(own), own.mean() - other.mean(), *interval, p, wins, ties, losses), losses - wins


def pair_test(results: Results, first: str, second: str) -> tuple[PairTest, float]:
    """The test, and a number that is below 0 if it leans towards the first.

    To fail more often on an instance is a larger difference than any between results.
    """
    if not results.is_paired:
        return _unpaired_test(results, first, second)
    failed, gaps = results.failed[[first, second]], results.values[first] - results.values[second]
    more_failed = failed[first] - failed[second]
    ranked = results.values_sign * rounded(gaps.fillna(0), _RANKED_DIGITS)
    ranked = ranked.mask(more_failed != 0, np.inf * more_failed).dropna()
    signed_ranks = np.sign(ranked[ranked != 0]) * ranked[ranked != 0].abs().rank()
    gaps = gaps[(failed == 0).all(axis=1)]
    test = PairTest(len(gaps), *mean_interval(gaps), wilcoxon_p(signed_ranks), *tally(results, first, second))
    return test, signed_ranks.sum()


def friedman(results: Results) -> Friedman:
    """On the instances that all ran, corrected for ties. SciPy refuses two algorithms: then it is the sign test."""
    ranks = results.ranks.dropna().to_numpy()
    if len(ranks) < 2 or not results.is_paired:
        return Friedman(np.nan, np.nan)
    if not (gaps := np.diff(ranks)).any():
        return Friedman(0.0, 1.0)
    if ranks.shape[1] == 2:
        statistic = float(gaps.sum() ** 2 / abs(gaps).sum())
        return Friedman(statistic, float(stats.chi2.sf(statistic, 1)))
    return Friedman(*map(float, stats.friedmanchisquare(*ranks.T)))


def pair_table(results: Results, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """``better`` is the winner, if Holm's correction leaves one."""
    from statsmodels.stats.multitest import multipletests  # slow to import

    rows = []
    for first, second in pairs:
        test, leaning = pair_test(results, first, second)
        p = 1.0 if np.isnan(test.wilcoxon_p) else test.wilcoxon_p
        rows.append((first, second, *test[1:4], p, np.nan, first if leaning < 0 else second, *test[5:]))
    table = pd.DataFrame(
        rows, columns=["first", "second", "effect", "low", "high", "p", "p_holm", "better", "wins", "ties", "losses"]
    )
    table["p_holm"] = multipletests(table["p"], method="holm")[1]
    return table.assign(better=table["better"].astype(object).where(table["p_holm"] < ALPHA, None))


def undivided_groups(order: Sequence[str], pairs: pd.DataFrame) -> list[list[str]]:
    """Groups in which no two were told apart, and which hold every such pair: runs of neighbours, then other pairs."""
    alike = {frozenset(pair) for pair in pairs[pairs["better"].isna()][["first", "second"]].itertuples(index=False)}
    groups: list[list[str]] = []
    for start in range(len(order)):
        group = [order[start]]
        for name in order[start + 1 :]:
            if any(frozenset((name, each)) not in alike for each in group):
                break
            group.append(name)
        if len(group) > 1 and not (groups and group[-1] in groups[-1]):
            groups.append(group)
    rest = [list(pair) for pair in itertools.combinations(order, 2) if frozenset(pair) in alike]
    return groups + [pair for pair in rest if not any(set(pair) <= set(group) for group in groups)]
