"""A study's findings in sentences, for the terminal, the notebook and the page alike."""

import textwrap
from typing import Any

import pandas as pd

from calibrate.decide.decision import MIN_INSTANCES
from calibrate.decide.findings import Findings
from calibrate.report.page import render, shown, span
from calibrate.report.sentences import say

RESPONSES = {
    "raw": "the target's cost",
    "reference": "the percentage above the instance's reference",
    "best": "the percentage above the best cost that the search found on the instance",
    "relative": "the cost less the best that the search found on the instance, as a percentage of the instance's "
    "mean absolute cost",
}
FAILURE_RULE = (
    "A failed run counts as the worst result on its instance, plus the gap between the best and the worst there. "
    "Candidates are ranked by their failures first, and only then by their results."
)


def response(findings: Findings) -> str:
    definition = findings.definition
    text = f"The response is {RESPONSES[definition.response]} ({definition.response!r})"
    text += f"; {'higher' if definition.maximise else 'lower'} is better."
    if definition.response == "reference":
        text += f" The reference is {findings.labels.reference}."
    return text


def rule(findings: Findings) -> str:
    if findings.decision.raced:
        return (
            "Candidates raced on common instances and seeds, where fewer failures come first and then the mean. "
            "The winner's result here is from later runs, which played no part in choosing it. It is recommended "
            "unless those runs show that it is clearly worse than the other candidate."
        )
    within = (
        f" whose measured effort is within the cap of {shown(findings.decision.cap)}, to 2%"
        if findings.decision.cap
        else ""
    )
    return (
        f"Of the candidates with the fewest failures{' and' * bool(within)}{within}, the one with the best measured "
        "mean is recommended; of equals, the cheaper. The model only proposes candidates."
    )


def confirmation(findings: Findings) -> str:
    definition, runs = findings.definition, findings.runs[findings.runs["stage"] == "confirm"]
    count = runs["instance"].nunique()
    where = "that the search never saw" if definition.test_instances else "of the search, with fresh seeds"
    place = f"on {count} instance{'s' * (count > 1)} {where}" if definition.instances[0].name else "with fresh seeds"
    unit = "instances" if count >= MIN_INSTANCES else "runs"
    text = (
        f"Each candidate made {findings.candidates['runs'].iloc[0]} runs {place}. All used the same seeds, so the "
        f"differences are paired. Intervals are 95% t intervals over {unit}."
    )
    if definition.test_instances:
        text += " Other instances shift every measured value alike, so compare differences rather than levels."
    return text


def verdicts(findings: Findings) -> list[str]:
    return [say(each) for each in findings.comparisons]


def cautions(findings: Findings) -> list[str]:
    return [say(each) for each in findings.cautions]


def under_the_cap(findings: Findings) -> str:
    return " ".join(map(say, findings.price))


def settings_table(findings: Findings) -> pd.DataFrame:
    table, baseline = findings.decision.settings_table, findings.labels.baseline
    beside = [name for name in (baseline, *(name for name in table if name.endswith("'s effort"))) if name in table]
    return pd.concat([table[findings.decision.recommended].rename("recommended"), table[beside]], axis=1)


def candidates_table(findings: Findings) -> pd.DataFrame:
    table = findings.candidates

    def with_span(key: str) -> list[str]:
        parts = zip(table[key], table[f"{key}_low"], table[f"{key}_high"], strict=True)
        return [
            f"{shown(value, 3)} ({span(low, high)})" if low < high else shown(value, 3) for value, low, high in parts
        ]

    marks = [" *" if far else "" for far in table["extrapolated"]]
    columns: dict[str, Any] = {
        "predicted": [text + mark for text, mark in zip(with_span("predicted"), marks, strict=True)],
        "measured": with_span("measured"),
        "less the recommended": with_span("difference"),
    }
    columns |= {name: table[name] for name in ("effort", "failures") if (table[name] > 0).any()}
    return pd.DataFrame(columns, table.index)


def summary(findings: Findings) -> str:
    def wrapped(lines: list[str], mark: str = "") -> str:
        return "\n".join(textwrap.fill(mark + line, 100, subsequent_indent=" " * len(mark)) for line in lines)

    def text(frame: pd.DataFrame) -> str:
        return str(frame.map(shown).rename_axis(None).to_string())

    quality = findings.quality
    parts = [
        f"Recommended: {findings.decision.recommended}",
        text(settings_table(findings)),
        wrapped(verdicts(findings)),
        text(findings.candidates[["predicted", "measured", "effort"]].dropna(axis=1, how="all")),
        wrapped([response(findings), *([quality._headline()] if quality else [])]),
        wrapped(cautions(findings), "! "),
    ]
    return "\n\n".join(filter(None, parts))


def summary_html(findings: Findings) -> str:
    return render(
        "notebook.html",
        title=f"Recommended: {findings.decision.recommended}",
        frames=[settings_table(findings), candidates_table(findings)],
        lines=[*verdicts(findings), response(findings), *cautions(findings)],
    )
