"""The tests, with the instance as the unit."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.comparison.results import Results
from calibrate.decide.intervals import ALPHA, mean_interval


class PairedTest(NamedTuple):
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


def _wilcoxon_p(differences: pd.Series) -> float:
    """SciPy's two-sided p-value. For up to 13 values with ties SciPy tries each choice of signs, far more slowly."""
    if len(differences) > 13 or differences.abs().is_unique or differences.hasnans:
        return stats.wilcoxon(differences).pvalue
    ranks = stats.rankdata(differences.abs())
    sums = np.array(list(itertools.product((0, 1), repeat=len(ranks)))) @ ranks
    observed = ranks[differences > 0].sum()
    return np.minimum(1.0, 2 * min(np.mean(sums <= observed), np.mean(sums >= observed)))


def paired_test(differences: pd.Series, ranked: pd.Series | None = None) -> PairedTest:
    """The first wins where a difference is negative. Wilcoxon's test is on ``ranked``, if that is given."""
    ranked = differences if ranked is None else ranked
    p = _wilcoxon_p(ranked[ranked != 0]) if ranked.any() else np.nan
    counts = (ranked < 0).sum(), (ranked == 0).sum(), (ranked > 0).sum()
    return PairedTest(len(differences), *mean_interval(differences), p, *counts)


def friedman(losses: pd.DataFrame) -> Friedman:
    """Corrected for ties. SciPy refuses two algorithms, for which it is the sign test."""
    differences = np.sign(losses.diff(axis=1).iloc[:, 1:].to_numpy())
    if len(losses) < 2 or not differences.any():
        return Friedman(np.nan, np.nan) if len(losses) < 2 else Friedman(0.0, 1.0)
    if losses.shape[1] == 2:
        statistic = float(differences.sum() ** 2 / abs(differences).sum())
        return Friedman(statistic, float(stats.chi2.sf(statistic, 1)))
    return Friedman(*map(float, stats.friedmanchisquare(*losses.to_numpy().T)))


def _leans(differences: pd.Series) -> float:
    """Below 0 if the signed ranks favour the first."""
    differences = differences[differences != 0]
    return float((np.sign(differences) * differences.abs().rank()).sum())


def pair_table(results: Results, order: Sequence[str], control: str | None) -> pd.DataFrame:
    """``effect`` is the first's mean less the second's. ``better`` is the winner, if Holm's correction leaves one."""
    from statsmodels.stats.multitest import multipletests  # slow to import

    losses, values, rows = results.losses, results.values, []
    pairs = [(control, each) for each in order if each != control] if control else itertools.combinations(order, 2)
    for first, second in pairs:
        ranked = losses[first] - losses[second]
        test = paired_test(values[first] - values[second], ranked)
        p = 1.0 if np.isnan(test.wilcoxon_p) else test.wilcoxon_p
        rows.append((first, second, *test[1:4], p, np.nan, first if _leans(ranked) < 0 else second, *test[5:]))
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
