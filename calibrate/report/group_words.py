"""What a study found for its groups of instances, in sentences and tables."""

import math

import pandas as pd

from calibrate.decide.by_group import BETTER, FAILURES, LIMITS, SERVES, TOO_FEW, UNCHECKED, ByGroup
from calibrate.decide.findings import Findings
from calibrate.decide.options import GROUPING
from calibrate.decide.verdict import UNSEEN
from calibrate.history.columns import Columns
from calibrate.report.gain_words import amount
from calibrate.report.page import settings_shown, shown, span
from hfs_io.wording import listed

_WHY_NONE = {
    TOO_FEW: f"a group needs {GROUPING.least_instances} different instances in the search",
    FAILURES: "the runs there failed too often",
    LIMITS: "the best that were found broke a limit or the effort cap there",
    UNCHECKED: "no fresh runs show that they keep within the limits and the effort cap",
}


def _finding(findings: Findings, found: ByGroup, unit: str) -> str:
    verdict = found.verdict
    if not any(each.settings for each in found.answers.values()):
        return "No group has settings of its own, so nothing shows whether they would gain."
    if not verdict.instances:
        why = (
            "were set against another recommendation"
            if found.is_outdated
            else "would not fit: they need a larger budget, or fewer groups"
        )
        return f"The groups' settings are untested predictions, since their fresh runs {why}."
    gain = "too many runs failed to measure their gain"
    if not math.isnan(verdict.gain):
        gain = f"their gain is {amount(verdict.gain, verdict.interval, unit)}"
    if verdict.outcome == BETTER:
        relation = "beat" if verdict.interval[0] > 0 else "fail less often than"
        return f"Use each group's own settings, which {relation} the common ones: {gain}."
    if verdict.outcome == SERVES:
        return (
            f"The groups' own settings add nothing of note: {gain}, and under {shown(verdict.margin, 2)} is negligible."
        )
    if verdict.interval[0] > 0 or found.fails_less:
        rival = findings.labels.group.format(found.unbeaten[0])
        return (
            f"The groups' own settings did better than the common ones: {gain}. But those for {rival} may do as "
            "well on every group, so the groups are not shown to need different settings."
        )
    return (
        f"Keep one setting for all, since the groups' own are not shown to beat it: {gain}. That does not show "
        "that the groups are alike: these runs could have missed a gain, which more instances or runs may find."
    )


def headline(found: ByGroup) -> str:
    verdict = found.verdict
    return f"By group: {verdict.outcome} on {verdict.scope}." if verdict.instances else f"By group: {verdict.outcome}."


def sentences(findings: Findings, unit: str) -> list[str]:
    """Empty without groups."""
    if not (found := findings.by_group):
        return []
    lines = [f"{headline(found)} {_finding(findings, found, unit)}"]
    if count := found.verdict.instances:
        lines.append(
            f"This is from fresh runs on {count} instances that the search never ran."
            if found.verdict.scope == UNSEEN
            else f"This is from fresh runs on {count} of the search's instances, and says nothing of new ones."
        )
    for why, words in _WHY_NONE.items():
        if names := [
            findings.labels.group.format(name) for name, each in found.answers.items() if each.why_none == why
        ]:
            lines.append(f"No settings are given for {listed(names)}: {words}.")
    return lines


def settings_table(findings: Findings) -> pd.DataFrame:
    """A row for each group, and a column for each factor."""
    if not findings.by_group:
        return pd.DataFrame()
    answers, names = findings.by_group.answers, findings.definition.names
    rows = [[(each.settings or {}).get(name, math.nan) for name in names] for each in answers.values()]
    return pd.DataFrame(rows, pd.Index(answers, name="group"), names, dtype=object).infer_objects()


def shown_settings(findings: Findings) -> pd.DataFrame:
    """A column for the common settings and for each group that has its own. Empty if none has."""
    answers, columns = findings.by_group.answers if findings.by_group else {}, Columns(findings.definition.factors)
    own = {findings.labels.group.format(group): each.settings for group, each in answers.items() if each.settings}
    named = {"common": findings.decision.answer, **own} if own else {}
    table = pd.DataFrame({name: pd.Series(columns.cells(each), dtype=object) for name, each in named.items()})
    order = findings.importance.index if findings.surfaces.is_local else findings.definition.names
    table = table.rename(columns.name_of).reindex(order).dropna(how="all").rename_axis("factor")
    return settings_shown(table, findings.definition.space.factors)


def gains_table(findings: Findings, found: ByGroup) -> pd.DataFrame:
    rows = {
        findings.labels.group.format(group): (each.instances, shown(each.gain.mean, 3), span(*each.gain.interval()))
        for group, each in found.answers.items()
    }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="group"), ["instances in the study", "gain", "95% interval"])
