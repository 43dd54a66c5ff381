"""A study's findings in sentences, for the terminal, the notebook and the page alike."""

import dataclasses
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from calibrate.decide.decision import Decision
from calibrate.decide.findings import Findings
from calibrate.decide.limits import MET
from calibrate.decide.options import CAUTIONING
from calibrate.decide.remarks import Remark
from calibrate.decide.verdict import UNSEEN, Verdict
from calibrate.define.definition import Definition
from calibrate.execute.commands import setting_words
from calibrate.report import group_words
from calibrate.report.gain_words import OWN_UNITS, PLAIN_NAMES, TUNED, agreeing, capital, the
from calibrate.report.limit_words import limit_name, standing
from calibrate.report.page import joined, settings_shown, shown, with_interval
from calibrate.report.sentences import say
from hfs_io import shell

RESPONSES = {
    "raw": "the target's cost",
    "balanced": "the cost above the best that the search found on the instance, with any instance of a very "
    "different scale brought to the usual one",
    "reference": "the percentage above the instance's reference",
    "best": "the percentage above the best cost that the search found on the instance",
    "relative": "the cost less the best that the search found on the instance, as a percentage of the instance's "
    "mean absolute cost",
}
_UNITS = {
    "balanced": "on the balanced scale",
    "reference": "percent of the reference",
    "best": "percent of the best cost",
    "relative": "percent of the mean absolute cost",
}
MOST_LISTED = 15  # factors in a summary


def unit_of(definition: Definition, weights: np.ndarray) -> str:
    """Of a gain over runs with these weights, as it follows the number."""
    return OWN_UNITS if np.all(np.nan_to_num(weights, nan=1) == 1) else _UNITS[definition.response]


def unit(findings: Findings) -> str:
    pairs = findings.decision.pairs
    return unit_of(findings.definition, np.concatenate([pairs.of(name, pairs.history.weight) for name in pairs.places]))


def sentences(findings: Findings, remarks: Iterable[Remark]) -> list[str]:
    return [say(each, unit(findings)) for each in remarks]


def _answers_name(decision: Decision) -> str:
    """However the study found them, they are the tuned settings, unless another candidate has that name."""
    name = decision.recommended
    is_given = name in (decision.verdict.baseline, "centre") or name.startswith("start")
    return name if is_given or PLAIN_NAMES.keys() & decision.settings.keys() else TUNED


def _advice(findings: Findings) -> str:
    decision, verdict, name = findings.decision, findings.decision.verdict, _answers_name(findings.decision)
    baseline = the(verdict.baseline)
    if any(each.kind == "stand-in" for each in findings.cautions):
        baseline = "the centre's stand-in"
    if verdict.outcome == "baseline kept":
        if any(decision.gain(each, verdict.baseline)[1][0] > 0 for each in decision.ruled_out):
            return f"Use {baseline}: what measured better is ruled out, as the cautions explain."
        return f"Use {baseline}: nothing was shown to improve on it."
    if verdict.outcome == "better":
        relation = "beats" if verdict.interval[0] > 0 else "fails less often than"
        return f"Use {the(name)}, which {agreeing(name, relation)} {baseline}."
    if why := decision.ruled_out.get(verdict.baseline):
        fault = standing(decision.unmet[verdict.baseline][0]) if why == "limit" else "has only ever failed"
        return f"Use {the(name)}, since {baseline} {fault}."
    if decision.evidence[decision.recommended].is_split and verdict.gain < 0:
        return (
            f"Use {the(name)}, as the model of all the runs advises, "
            f"though in the confirmation {baseline} measured better, within the noise."
        )
    return f"Use {the(name)}, which {agreeing(name, 'is not shown')} to beat {baseline}."


def limit_warnings(decision: Decision) -> list[str]:
    """For wherever the recommendation is shown. A target that gave no effort has a caution of its own."""
    checks = [each for each in decision.checks[decision.recommended] if each.state != MET and not np.isnan(each.mean)]
    name = _answers_name(decision)
    return [f"{capital(the(name))} {agreeing(name, standing(each))}." for each in checks]


def headline(findings: Findings) -> str:
    decision, name = findings.decision, _answers_name(findings.decision)
    start = f"Verdict: {decision.verdict.outcome} on {decision.verdict.scope}."
    if unmet := decision.met_by_none:
        nearest = f"{the(name)} {agreeing(name, 'is')} nearest"
        return f"{start} Nothing confirmed meets {limit_name(unmet[0].limit)}: {nearest}."
    return " ".join([start, _advice(findings), *limit_warnings(decision)])


def aim(definition: Definition) -> str:
    """Empty for a plain cost. A result with a name of its own may have been meant the other way."""
    if not (definition.objective or definition.maximise):
        return ""
    return f"The aim is the {'highest' if definition.maximise else 'lowest'} {definition.objective or 'result'}."


def settling_command(findings: Findings) -> str:
    """The study's command with the most pairs that a sentence advises. Empty if there is none, or no command."""
    counts = [each.facts["advice"].pairs for each in findings.comparisons if "advice" in each.facts]
    if not (any(counts) and findings.record.command):
        return ""
    return f"{re.sub(r' --pairs[ =][0-9]+', '', findings.record.command)} --pairs {max(filter(None, counts))}"


def scope(findings: Findings) -> str:
    definition, pairs = findings.definition, findings.decision.pairs
    names = [case.name for case in definition.confirming_instances]
    if not names[0]:
        return "The study lists no instances, so the verdict speaks for the target's one problem, with new seeds."
    count = len(names) if pairs.history.record.pooled else len(set(pairs.instance))
    which = f"{count} of the {len(names)}" if count < len(names) else f"the {count}"
    noun = "instances" if len(names) > 1 else "instance"
    if definition.test_instances:
        noun = f"{'held-out' if definition.holdout else 'test'} {noun}"
    text = f"The confirmation ran on {which} {noun}"
    if pairs.scope != UNSEEN:
        text += " with fresh seeds, so the verdict says nothing of new instances."
        if len(names) >= CAUTIONING.few_instances and not definition.test_instances:
            text += " For that, set holdout = 0.25 or list test instances, in a new study."
        return text
    text += ", which the search never ran, so the verdict speaks for others like them."
    if definition.holdout:
        if len(names) > MOST_LISTED:
            names[MOST_LISTED:] = [f"{len(names) - MOST_LISTED} others (see summary.json)"]
        text += f" Held out: {joined(names)}."
    return text


def response(findings: Findings) -> str:
    definition = findings.definition
    text = f"The response is {RESPONSES[definition.response]} ({definition.response!r})"
    text += f"; {'higher' if definition.maximise else 'lower'} is better."
    if definition.objective:
        text += f" The cost is the result {definition.objective}."
    if definition.response == "reference":
        text += f" The reference is {findings.labels.reference}."
    return text


def rule(findings: Findings) -> str:
    if findings.record.rule:
        return findings.record.rule
    within = f" Its effort must be within the cap of {shown(cap)}, to 2%." if (cap := findings.decision.cap) else ""
    if findings.definition.limits:
        within += " Its measured means must be within the limits."
    kept = "If none measured better than the baseline, that is kept."
    models = "The models only propose and veto candidates."
    if any(each.is_split and not each.is_clear for each in findings.decision.evidence.values()):
        kept = "Where its difference from the baseline is within the noise, the model of all the runs chooses."
        models = "No model has a part in that."
    return (
        "The candidate with the best measured mean is recommended, unless it has only ever failed, or the runs near it "
        f"show failures or rare ruinous runs that may outweigh its gain.{within} {kept} The verdict is better only if "
        f"the gain's 95% interval lies above 0, or the baseline fails significantly more often. {models}"
    )


def verdicts(findings: Findings) -> list[str]:
    said = "at equal effort" if findings.labels.repeats_a_paper else None  # the report opens with that
    return [*sentences(findings, [each for each in findings.comparisons if each.kind != said]), scope(findings)]


def cautions(findings: Findings) -> list[str]:
    return sentences(findings, findings.cautions)


def verdict(findings: Findings) -> Verdict:
    return dataclasses.replace(findings.decision.verdict, cautions=tuple(cautions(findings)))


def command_line(findings: Findings) -> str:
    """The recommended settings as a command's arguments. Empty if the target is not a command."""
    definition, decision = findings.definition, findings.decision
    words = setting_words(definition.switches, definition.full_settings(decision.answer))
    return shell.command_line(words) if definition.target.startswith("command") else ""


def explained(findings: Findings) -> list[str]:
    return sentences(findings, findings.explained)


def by_group(findings: Findings) -> list[str]:
    return group_words.sentences(findings, unit(findings))


def settings_table(findings: Findings) -> pd.DataFrame:
    table, baseline = findings.decision.settings_table, findings.decision.verdict.baseline
    beside = [name for name in (baseline, *(name for name in table if name.endswith("'s effort"))) if name in table]
    table = pd.concat([table[findings.decision.recommended].rename("recommended"), table[beside]], axis=1)
    order = findings.importance.index if findings.surfaces.is_local else findings.definition.names
    active = [name for name in order if any(name in each for each in findings.decision.settings.values())]
    # An inactive factor has an empty cell, and a level that is None has its name.
    return table.loc[active].map(lambda value: "None" if value is None else value)


def shown_settings(findings: Findings) -> pd.DataFrame:
    return settings_shown(settings_table(findings), findings.definition.space.factors)


def _with_span(value: float, low: float, high: float) -> str:
    return "{} ({})".format(*with_interval(value, low, high)) if shown(low) != shown(high) else shown(value, 3)


def candidates_table(findings: Findings) -> pd.DataFrame:
    table = findings.candidates

    def with_span(key: str) -> list[str]:
        return list(map(_with_span, table[key], table[f"{key}_low"], table[f"{key}_high"]))

    marks = [" *" if far else "" for far in table["extrapolated"]]
    columns = {
        "predicted": [text + mark for text, mark in zip(with_span("predicted"), marks, strict=True)],
        "measured": with_span("measured"),
        "less the recommended": with_span("difference"),
    }
    if findings.surfaces.is_local:  # that model is of one neighbourhood, and did not choose the candidates
        del columns["predicted"]
    columns |= {name: table[name] for name in ("effort", "failures") if (table[name] > 0).any()}
    return pd.DataFrame(columns, table.index).rename(PLAIN_NAMES)


def limits_table(findings: Findings) -> pd.DataFrame:
    """Each candidate's measured mean for each limit, with its 95% interval."""
    rows = {
        name: {str(each.limit): _with_span(each.mean, *each.interval) + f", {each.state}" for each in checks}
        for name, checks in findings.decision.checks.items()
    }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="candidate"))


def trade_off(findings: Findings) -> str:
    """Empty if the study has none."""
    definition = findings.definition
    if not definition.trade_off:
        return ""
    aims = f"{definition.objective or 'cost'} and {definition.trade_off}"
    front = findings.front
    if front.table.empty:
        return f"No point of the trade-off between {aims} succeeded within the limits."
    if not front.is_shown:
        is_one = len(front.table) == 1
        aim, rows = (definition.trade_off, "best point") if is_one else (definition.objective or "cost", "two ends")
        return (
            f"No trade-off between {aims} is shown: {front.runs} fresh runs of each point cannot tell them apart in "
            f"{aim}. More runs may yet show one. The {rows}, with 95% intervals:"
        )
    return (
        f"The trade-off between {aims}, from {front.runs} fresh runs of each point, with 95% intervals. Points that "
        "others beat on both, or that the runs cannot tell apart, are left out:"
    )


def front_table(findings: Findings) -> pd.DataFrame:
    """With each aim's interval in its cell."""
    table, first = findings.front.table, len(findings.definition.factors)
    shown_table, ends = table.iloc[:, :-4].astype(object), table.iloc[:, -4:].to_numpy().T
    for at in (0, 1):
        shown_table.iloc[:, first + at] = list(map(_with_span, table.iloc[:, first + at], *ends[2 * at : 2 * at + 2]))
    return settings_shown(shown_table.T, findings.definition.space.factors).T
