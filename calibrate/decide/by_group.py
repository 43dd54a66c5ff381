"""Whether settings for each group of instances beat one setting for all, from fresh runs.

The common settings and every group's ran on the same instances and seeds. The instance is the unit, and the groups are
strata. Settings by group are *better* if they beat the common settings, and also each group's own used everywhere.
Without that second part, a group that merely came nearer to a shared optimum would pass for a different kind.
Every test must pass, so none needs a correction (an intersection-union test; Berger, 1982).
"""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.decide.decision import Decision
from calibrate.decide.intervals import ALPHA, Estimate, over_instances, over_strata
from calibrate.decide.limits import BROKEN, checks_of
from calibrate.decide.options import GROUPING
from calibrate.decide.paired_runs import PairedRuns, paired_runs
from calibrate.decide.verdict import THESE, scope_of
from calibrate.decide.vetoes import fails_less
from calibrate.define.definition import Definition
from calibrate.define.groups import Group
from calibrate.define.holdout import identities
from calibrate.define.settings import Settings
from calibrate.history.run_history import RunHistory
from calibrate.store.records import GROUPS
from calibrate.surrogate.model import Surrogate
from designs.factors import Floats

BETTER, SERVES, UNDECIDED = "better", "one setting serves", "undecided"
TOO_FEW, FAILURES, LIMITS, UNCHECKED = "too few instances", "failures", "limits", "limits unchecked"
COMMON, _OWN = "common", "by group"  # as candidates: the recommendation, and on each instance its group's settings


@dataclass(frozen=True)
class GroupVerdict:
    """What fresh runs say of settings for each group, beside the recommended ones for all.

    Attributes
    ----------
    outcome
        ``"better"``; ``"one setting serves"``, if the runs rule out a gain above the margin; or ``"undecided"``.
    gain, interval
        Over the recommended settings, on the study's scale, with its 95% interval. Above 0 is good. NaN if unmeasured.
    margin
        A gain below this is taken for negligible.
    scope
        ``"these instances"``, or ``"unseen instances"`` of the same groups.
    instances
        How many it was measured on.
    """

    outcome: str
    gain: float = np.nan
    interval: tuple[float, float] = (np.nan, np.nan)
    margin: float = np.nan
    scope: str = THESE
    instances: int = 0


class GroupAnswer(NamedTuple):
    instances: int
    settings: Settings | None = None
    why_none: str | None = None
    gain: Estimate = Estimate(np.nan)  # over the common settings


@dataclass(frozen=True)
class ByGroup:
    verdict: GroupVerdict
    answers: dict[Group, GroupAnswer]
    unbeaten: tuple[Group, ...] = ()  # whose settings may serve all the groups as well
    fails_less: bool = False  # than the common settings
    is_outdated: bool = False  # the runs were set against another recommendation


def candidate_name(group: Group) -> str:
    return f"group {group}"


def members(definition: Definition, names: Collection[str]) -> dict[Group, list[str]]:
    """These instances by group, with copies counted once. A group with too few of them is left out."""
    identity = identities(definition.cases)
    found: dict[Group, dict[str, str]] = {group: {} for group in definition.group_sizes}
    for name in names if found else ():
        found[definition.groups[name]].setdefault(identity[name], name)
    return {group: list(each.values()) for group, each in found.items() if len(each) >= GROUPING.least_instances}


def _within(pairs: PairedRuns, group: Group) -> PairedRuns:
    kept = pairs.history.in_group(group)[pairs.places[COMMON]]
    places = {name: each[kept] for name, each in pairs.places.items()}
    return dataclasses.replace(pairs, places=places, instance=pairs.instance[kept])


def _fault(pairs: PairedRuns, name: str, decision: Decision, if_sure: bool = False) -> str | None:
    """Why the candidate is unfit for these instances."""
    failed = pairs.failed(name)
    fails_more = decision.failures_count and failed.sum() > pairs.failed(COMMON).sum() and not if_sure
    if failed.all() or fails_more or fails_less(pairs, COMMON, name):
        return FAILURES
    checks = checks_of(pairs, name, pairs.history.definition.result_limits(decision.cap))
    return LIMITS if any(each.state == BROKEN if if_sure else each.breach for each in checks) else None


def _gains(pairs: PairedRuns, name: str, over: str) -> list[Floats]:
    return pairs.by_instance(pairs.gains(name, over, pairs.history.response))


def _gain_over(rival: str, parts: Mapping[Group, PairedRuns], sizes: Mapping[Group, int]) -> Estimate:
    means = [np.array([each.mean() for each in _gains(part, _OWN, rival)]) for part in parts.values()]
    return over_strata(means, [sizes[group] for group in parts])


def _margin(surrogate: Surrogate) -> float:
    """A share of how far the search's runs lie from their instance's median, less the ruinous ones."""
    seen = surrogate.seen
    usual = seen.finished & ~surrogate.ruinous & seen.history.is_training
    losses = pd.Series(seen.loss[usual])
    return GROUPING.negligible * float((losses - losses.groupby(seen.instance[usual]).transform("median")).abs().mean())


def _resolution(history: RunHistory, common: Settings) -> float:
    """About the least difference that the runs on any one group could show, by the common settings' repeats.

    Groups may get equal settings by chance, and their gain is then exactly 0 however noisy the runs are.
    """
    runs = min(np.sum(history.in_group(group) & history.is_training) for group in history.definition.group_sizes)
    own = history.runs_of(common)
    variances = pd.Series(history.response[own]).groupby(history.instance[own]).var()
    noise = 0 if history.definition.deterministic else variances.mean() ** 0.5
    return float(stats.norm.isf(ALPHA / 2) * noise / runs**0.5)


def _judged(pairs: PairedRuns, answers: dict[Group, GroupAnswer], decision: Decision, margin: float) -> ByGroup:
    history, own = pairs.history, pairs.places[COMMON]
    tried = [group for group, each in answers.items() if each.settings]
    for group in tried:
        part, name = _within(pairs, group), candidate_name(group)
        if why := _fault(part, name, decision):
            answers = answers | {group: GroupAnswer(answers[group].instances, why_none=why)}
        else:
            answers = answers | {group: answers[group]._replace(gain=over_instances(_gains(part, name, COMMON)))}
            own = np.where(history.in_group(group)[own], pairs.places[name], own)
    pairs = dataclasses.replace(pairs, places=pairs.places | {_OWN: own})
    parts, sizes = {group: _within(pairs, group) for group in tried}, history.definition.group_sizes
    offered = [group for group in parts if answers[group].settings]
    # Only one side matters here, so the interval's other tail is given to it.
    unbeaten = tuple(
        group
        for group in offered
        if not any(_fault(part, candidate_name(group), decision, if_sure=True) for part in parts.values())
        and not _gain_over(candidate_name(group), parts, sizes).interval(2 * ALPHA)[0] > 0
    )
    gain = _gain_over(COMMON, parts, sizes) if offered else Estimate(np.nan)
    (low, high), is_safer = gain.interval(), fails_less(pairs, _OWN, COMMON)
    # Settings that lose much were badly estimated, and so cannot show that the groups are alike.
    is_level = -margin <= low and high <= margin and len(offered) == len(answers) and not is_safer
    is_level = is_level and _resolution(history, decision.answer) <= margin
    outcome = BETTER if (low > 0 or is_safer) and not unbeaten else SERVES if is_level else UNDECIDED
    is_tested_apart = pairs.instance.min() >= len(history.definition.instances)
    scope = scope_of(history.definition) if is_tested_apart else THESE
    verdict = GroupVerdict(outcome, gain.mean, (low, high), margin, scope, len(set(pairs.instance)))
    return ByGroup(verdict, answers, unbeaten, is_safer)


def by_group(history: RunHistory, surrogate: Surrogate, decision: Decision) -> ByGroup | None:
    """None without groups. The history has the groups' runs too."""
    definition, plan = history.definition, history.record.plans.get(GROUPS)
    if not (definition.group_sizes and plan):
        return None
    settings = {each.name: each.settings for each in plan.candidates}
    large, answers = members(definition, [case.name for case in definition.instances]), {}
    for group, size in definition.group_sizes.items():
        own = settings.get(candidate_name(group))
        answers[group] = GroupAnswer(size, own, None if own else FAILURES if group in large else TOO_FEW)
    pairs = paired_runs(history, plan.candidates, GROUPS)
    is_outdated = settings[COMMON] != decision.answer
    measured = members(definition, [definition.cases[at].name for at in pairs.instance])
    if measured and not is_outdated and all(group in measured for group, each in answers.items() if each.settings):
        return _judged(pairs, answers, decision, _margin(surrogate))
    if definition.result_limits(decision.cap):
        answers = {
            group: GroupAnswer(each.instances, None, each.why_none or UNCHECKED) for group, each in answers.items()
        }
    return ByGroup(GroupVerdict(UNDECIDED), answers, is_outdated=is_outdated)
