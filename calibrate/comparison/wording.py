"""What a comparison shows, in sentences that claim no more than the tests."""

import numpy as np

from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.decide.intervals import ALPHA
from calibrate.report.page import joined, shown, span
from hfs_io.wording import counted, listed

_MOST_SPELLED = 6  # pairs that get a sentence each


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _of_pair(statistics: RankStatistics, pair: dict[str, float | str]) -> str:
    """From the side of the better, if there is one."""
    results, side = statistics.results, -1 if pair["better"] == pair["second"] else 1
    first, second = (pair["first"], pair["second"])[::side]
    wins, losses = (pair["wins"], pair["losses"])[::side]
    effect, *ends = (side * float(pair[name]) for name in ("effect", "low", "high"))
    unit = f"in {results.response}" if results.why_no_deviations else "percentage points"
    start = (
        f"{first} was better than {second}"
        if pair["better"]
        else f"No difference was found between {first} and {second}"
    )
    text = (
        f"{start} ({_p(float(pair['p_holm']))}; won {wins:,}, tied {pair['ties']:,}, lost {losses:,}; "
        f"mean difference {shown(effect, 3)} {unit}, 95% interval {span(*sorted(ends))})"
    )
    return text + (", although its mean is the worse." if pair["better"] and effect * results.values_sign > 0 else ".")


def _of_leader(statistics: RankStatistics) -> list[str]:
    leader, pairs = statistics.control or statistics.order[0], statistics.pairs
    own = pairs[(pairs["first"] == leader) | (pairs["second"] == leader)]
    others = own["second"].where(own["first"] == leader, own["first"])
    parts = {
        f"{leader} was better than": others[own["better"] == leader],
        f"{leader} was worse than": others[own["better"] == others],
        f"No difference was found between {leader} and": others[own["better"].isna()],
    }
    return [f"{start} {'each of ' * (len(names) > 1)}{joined(names)}." for start, names in parts.items() if len(names)]


def findings(statistics: RankStatistics) -> list[str]:
    results, ranks, pairs = statistics.results, statistics.ranks, statistics.pairs
    count, leaders = len(results.about), ranks.index[ranks == ranks.iloc[0]]
    lines = [
        f"{len(ranks)} algorithms were compared on {counted(count, results.unit)} by {results.response}, where "
        f"{'higher' if results.maximise else 'lower'} is better. "
        f"{joined(leaders)} had the best mean rank, {ranks.iloc[0]:.2f}."
    ]
    if count < 2:
        return [*lines, "One result of each supports no test."]
    if len(ranks) > 2:
        statistic, p = statistics.friedman
        verdict = "found that the ranks differ" if p < ALPHA else "found no difference among the ranks"
        lines.append(
            f"Friedman's test {verdict} (chi-squared = {statistic:.1f}, {len(ranks) - 1} degrees of freedom, {_p(p)})."
        )
    which = (
        f"{statistics.control} was compared with each other algorithm"
        if statistics.control
        else "The pairs were compared"
    )
    method = "by Wilcoxon's signed-rank test at the 5% level"
    lines.append(f"{which} {method}, with Holm's correction." if len(pairs) > 1 else f"The two were compared {method}.")
    if len(pairs) <= _MOST_SPELLED:
        lines += [_of_pair(statistics, pair) for pair in pairs.to_dict("records")]
    else:
        lines += [*_of_leader(statistics), f"In all, {pairs['better'].count()} of the {len(pairs)} pairs differed."]
    if 2.0 ** (1 - min(count, 100)) * len(pairs) >= ALPHA:
        lines.append(f"With only {count} {results.unit}s, the test could not have found any difference.")
    elif pairs["better"].isna().any():
        lines.append("Finding no difference does not show that two algorithms are equally good.")
    return lines


def cautions(statistics: RankStatistics) -> list[str]:
    results, lines = statistics.results, []
    for name in statistics.order:
        if (failed := results.failed.index[results.failed[name] > 0]).size:
            lines.append(f"{name} failed or has no result on {counted(len(failed), results.unit)}: {listed(failed)}.")
    if lines:
        lines.append(
            "A failure ranks last. In a mean it counts as the worst result on its instance, or as its algorithm's "
            "worst anywhere if that is worse."
        )
    if results.why_no_deviations:
        lines.append(
            f"No percentages are given, because {results.why_no_deviations}. Large instances weigh most in a mean."
        )
    elif results.best_known is not None:
        if unknown := int(results.best_known.isna().sum()):
            lines.append(f"On {counted(unknown, 'instance')} with no best known value, the best found stands for it.")
        if beaten := int(np.sum(results.sign * (results.best_found - results.best_known) < 0)):
            lines.append(f"The best known value was beaten on {counted(beaten, 'instance')}.")
    return [*results.cautions, *lines]


def mean_is(statistics: RankStatistics) -> str:
    results = statistics.results
    best = "found" if results.best_known is None else "known"
    return (
        f"the mean {results.response}"
        if results.why_no_deviations
        else f"the mean percentage behind the best {best} value"
    )
