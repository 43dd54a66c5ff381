"""What a comparison shows, in sentences that claim no more than the tests."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.decide.intervals import ALPHA
from calibrate.report.page import joined, with_interval
from hfs_io.wording import counted, listed

_FEW = 4  # names, in a sentence that must be short
_MOST_SPELLED = 6  # pairs that get a sentence each


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _of_pair(statistics: RankStatistics, pair: dict[str, Any]) -> str:
    """From the side of the better, if there is one."""
    results, side = statistics.results, -1 if pair["better"] == pair["second"] else 1
    first, second = (pair["first"], pair["second"])[::side]
    wins, losses = (pair["wins"], pair["losses"])[::side]
    effect, *ends = (side * pair[name] for name in ("effect", "low", "high"))
    start = f"No difference was found between {first} and {second}"
    if pair["better"]:
        start = f"{first} was better than {second}"
    elif (first, second) in statistics.open_pairs:
        start = f"The empty cells leave it open which of {first} and {second} is better"
    counts = f"won {wins:,}, tied {pair['ties']:,}, lost {losses:,}"
    facts = [_p(pair["p_holm"]), counts if results.is_paired else f"{counts} of the pairs of runs"]
    if not np.isnan(effect):
        failed = results.failed[[first, second]]
        where = " where both finished" if (failed > 0).any(axis=None) else ""
        mean, interval = with_interval(effect, *sorted(ends))
        facts.append(f"mean difference in {results.value_name}{where} {mean}, 95% interval {interval or 'unknown'}")
    is_mean_worse = pair["better"] and effect * results.values_sign > 0
    return f"{start} ({'; '.join(facts)}){', although that mean is the worse' if is_mean_worse else ''}."


def _of_leader(statistics: RankStatistics, in_full: bool) -> Iterator[str]:
    leader, pairs = statistics.control or statistics.order[0], statistics.pairs
    own = pairs[(pairs["first"] == leader) | (pairs["second"] == leader)]
    others = own["second"].where(own["first"] == leader, own["first"])
    parts = {
        f"{leader} was better than": others[own["better"] == leader],
        f"{leader} was worse than": others[own["better"] == others],
        f"No difference was found between {leader} and": others[own["better"].isna()],
    }
    for start, names in parts.items():
        if len(names):
            yield f"{start} {'each of ' if len(names) > 1 else ''}{joined(names) if in_full else listed(names, _FEW)}."


def _method(statistics: RankStatistics) -> str:
    results, control = statistics.results, statistics.control
    test = f"Wilcoxon's signed-rank test on the differences in {results.value_name}"
    method = f"by {test if results.is_paired else 'the Mann-Whitney test for independent runs'}, at the 5% level"
    if len(statistics.pairs) == 1:
        return f"The two were compared {method}."
    which = f"{control} was compared with each other algorithm" if control else "The pairs were compared"
    return f"{which} {method}, with Holm's correction."


def findings(statistics: RankStatistics, in_full: bool = True) -> list[str]:
    results, ranks, pairs = statistics.results, statistics.ranks, statistics.pairs
    count, leaders = len(results.instances), ranks.index[ranks == ranks.iloc[0]]
    lines = [
        f"{len(ranks)} algorithms were compared on {counted(count, results.unit)} by {results.response}, where "
        f"{'higher' if results.maximise else 'lower'} is better. "
        f"{joined(leaders)} had the best mean rank, {ranks.iloc[0]:.2f}."
    ]
    if count < 2:
        return [*lines, "One result of each supports no test."]
    statistic, p = statistics.friedman
    if (in_full or len(pairs) > _MOST_SPELLED) and len(ranks) > 2 and not np.isnan(p):
        verdict = "found that the ranks differ" if p < ALPHA else "found no difference among the ranks"
        lines.append(
            f"Friedman's test {verdict} (chi-squared = {statistic:.1f}, {len(ranks) - 1} degrees of freedom, {_p(p)})."
        )
    if in_full:
        lines.append(_method(statistics))
    if len(pairs) <= _MOST_SPELLED:
        lines += [_of_pair(statistics, pair) for pair in pairs.to_dict("records")]
    else:
        lines += _of_leader(statistics, in_full)
        lines.append(f"In all, {pairs['better'].count()} of the {len(pairs)} pairs differed.")
    if results.is_paired and 2.0 ** (1 - min(count, 100)) * len(pairs) >= ALPHA:
        lines.append(f"With only {count} {results.unit}s, the test could not have found any difference.")
    elif pairs["better"].isna().any():
        lines.append("Finding no difference does not show that two algorithms are equally good.")
    return lines


def _on_missing_results(statistics: RankStatistics, in_full: bool) -> list[str]:
    results, lines = statistics.results, []
    for name in statistics.order:
        if (failed := results.instances[results.failed[name] > 0]).size:
            lines.append(f"{name} failed or has no result on {counted(len(failed), results.unit)}: {listed(failed)}.")
    if len(lines) > 2 and not in_full:
        lines = [f"{len(lines)} algorithms failed on some instances, as the table counts."]
    if lines:
        lines.append("A failure or a timeout ranks last, and is in no mean.")
    if results.empty:
        lines.append("An empty cell was read as a failure. If those runs were never made, pass --empty not-run.")
    if pairs := [f"{first} and {second}" for first, second in statistics.open_pairs]:
        lines.append(f"Only the empty cells part {listed(pairs)}, so no winner is named; --empty failed names one.")
    for name in statistics.order if results.is_paired else ():
        if (lacking := results.instances[results.failed[name].isna()]).size:
            where = f"{counted(len(lacking), results.unit)} ({listed(lacking)})"
            lines.append(f"{name} was not run on {where}, which count neither for it nor against it.")
    return lines


def cautions(statistics: RankStatistics, in_full: bool = True) -> list[str]:
    results = statistics.results
    lines = [*results.cautions, *_on_missing_results(statistics, in_full)]
    if results.unit == "run":
        lines.append("There is one instance, so its runs are the units, and the findings hold for it alone.")
    if results.why_no_percentages:
        lines.append(f"No percentages are given, because {results.why_no_percentages}. Large instances weigh most.")
    elif results.best_known is not None and results.is_relative:
        if unknown := int(results.best_known.isna().sum()):
            lines.append(f"On {counted(unknown, 'instance')} with no best known value, the best found stands for it.")
        if beaten := int(np.sum(results.sign * (results.best_found - results.best_known) < 0)):
            lines.append(f"The best known value was beaten on {counted(beaten, results.unit)}.")
    return lines


def mean_is(statistics: RankStatistics) -> str:
    results = statistics.results
    text = f"the mean {results.value_name}"
    if results.is_relative:
        text += " found value" if results.best_known is None else " known value"
    if not results.is_paired:
        return f"{text}, of the runs that finished" if (results.failed > 0).any(axis=None) else text
    if (count := results.common_values.count().max()) < len(results.instances):
        text += f", on the {counted(count, results.unit)} that all finished"
    return text
