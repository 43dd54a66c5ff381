"""All that a finished study found, as plain data for a report to word."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from analysis import Analysis
from analysis.diagnostics import ALPHA
from calibrate.decide.decision import Decision
from calibrate.decide.intervals import mean_interval
from calibrate.decide.surfaces import Surfaces
from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.store.database import Record
from designs import Factor


class Remark(NamedTuple):
    """A finding that takes a sentence. The report has the words for each kind."""

    kind: str
    facts: dict[str, Any]


def remark(kind: str, **facts: Any) -> Remark:
    return Remark(kind, facts)


@dataclass(frozen=True, eq=False)
class Findings:
    definition: Definition
    labels: Labels
    record: Record
    runs: pd.DataFrame
    decision: Decision
    candidates: pd.DataFrame
    points: pd.DataFrame
    quality: Analysis | None
    effort: Analysis | None
    problem: str  # why there is no quality surface
    effort_curve: pd.DataFrame
    comparisons: list[Remark]
    cautions: list[Remark]
    reasons: dict[str, Remark]  # by factor
    price: list[Remark]  # what a cap at the baseline's effort leaves open


def candidate_table(decision: Decision, surfaces: Surfaces) -> pd.DataFrame:
    table, paired = decision.measured.copy(), decision.paired
    chosen = paired[table["point"][decision.recommended]]
    differences = [mean_interval(paired[point] - chosen) for point in table["point"]]
    table[["difference", "difference_low", "difference_high"]] = differences
    predictions = pd.DataFrame([surfaces.predict(each) for each in decision.settings.values()], table.index)
    return pd.concat([table, predictions], axis=1)


def _comparisons(decision: Decision, table: pd.DataFrame, sign: int, baseline: str) -> list[Remark]:
    own, found = table.loc[decision.recommended], []
    others = table[table["point"] != own["point"]]
    rival = baseline if baseline in others.index else "centre"
    if rival in others.index:
        row = table.loc[rival]
        gain, *ends = sign * row[["difference", "difference_low", "difference_high"]].astype(float)
        low, high = sorted(ends)
        kind = "better than" if low > 0 else "worse than" if high < 0 else "level with"
        ratio = own["effort"] / row["effort"] if row["effort"] > 0 else 1
        found.append(remark(kind, rival=rival, gain=gain, interval=(low, high), ratio=ratio))
    level = others[(others["difference_low"] <= 0) & (others["difference_high"] >= 0)].drop(rival, errors="ignore")
    if len(level):
        found.append(remark("ties", names=list(level.index)))
    capped = [name for name in table.index if name.endswith("'s effort")]
    if capped and baseline in table.index:
        paired = decision.paired
        gain, low, high = mean_interval(sign * (paired[table["point"][baseline]] - paired[table["point"][capped[0]]]))
        found.append(remark("at equal effort", name=capped[0], gain=gain, interval=(low, high)))
    return found


def _cautions(record: Record, runs: pd.DataFrame, chosen: pd.Series, surfaces: Surfaces, cap: Any) -> list[Remark]:
    """What must be read with the recommendation."""
    if quality := surfaces.quality:
        found = [remark("failed check", text=check.sentence) for check in quality.checks if check.passed is False]
        found += [remark("note", text=note) for note in quality.notes if "cannot be estimated" in note]
        if quality.fit.f_pvalue > ALPHA:
            found.append(remark("no better than noise"))
    else:
        found = [remark("note", text=surfaces.problem)]
    if chosen["extrapolated"]:
        found.append(remark("extrapolated"))
    if failed := int((runs["status"] != "ok").sum()):
        found.append(remark("failed runs", failed=failed, runs=len(runs), own=chosen["failures"]))
    if cap and not chosen["effort"] <= 1.02 * cap:
        found.append(remark("over the cap", cap=cap))
    if cap and cap != surfaces.definition.effort_cap and (optimum := surfaces.optimum(cap=cap)):
        found.append(remark("optimum under the cap", settings=optimum.settings))
    return found + [remark("amended")] * record.amended


def _reasons(decision: Decision, surfaces: Surfaces) -> dict[str, Remark]:
    """For each factor, why the recommended value is what it is, beside the baseline's."""
    definition, found = surfaces.definition, {}
    ours, theirs = decision.settings[decision.recommended], definition.baseline
    for name, test in surfaces.quality.importance.iterrows() if surfaces.quality else ():
        if theirs and ours[name] == theirs[name]:
            found[name] = remark("same" if test["matters"] else "same and undecided")
        elif not test["matters"]:
            found[name] = remark("undecided", p=test["p"])
        elif theirs and not decision.raced:
            moved = theirs | {name: ours[name]}
            gain = definition.sign * (surfaces.predict(theirs)["predicted"] - surfaces.predict(moved)["predicted"])
            ratio = surfaces.effort_at(moved) / surfaces.effort_at(theirs) if surfaces.effort else None
            found[name] = remark("change alone", gain=gain, ratio=ratio)
        else:
            found[name] = remark("matters", swing=test["swing"])
    return found


def _price(surfaces: Surfaces, baseline: str) -> list[Remark]:
    """Agreement with the baseline at its own effort is no finding where the cap leaves no choice."""
    if not (surfaces.baseline_effort and surfaces.effort and surfaces.quality):
        return []
    cheapest, p = surfaces.effort.optimum().settings, surfaces.quality.coefficients["p"]
    forced = [
        factor.name
        for factor in surfaces.factors
        if isinstance(factor, Factor)
        and surfaces.effort_at(cheapest | {factor.name: factor.value(0)}) > surfaces.baseline_effort
    ]
    idle = [factor.name for factor in surfaces.factors if p.get(factor.name, 0) >= ALPHA]
    found = [remark("baseline's price", name=baseline, ratio=surfaces.baseline_effort / surfaces.least_effort)]
    return found + [remark(kind, names=names) for kind, names in (("forced", forced), ("idle", idle)) if names]


def find(record: Record, labels: Labels, runs: pd.DataFrame, decision: Decision, surfaces: Surfaces) -> Findings:
    definition, table = surfaces.definition, candidate_table(decision, surfaces)
    cautions = _cautions(record, runs, table.loc[decision.recommended], surfaces, decision.cap)
    return Findings(
        definition=definition,
        labels=labels,
        record=record,
        runs=runs,
        decision=decision,
        candidates=table,
        points=surfaces.points,
        quality=surfaces.quality,
        effort=surfaces.effort,
        problem=surfaces.problem,
        effort_curve=surfaces.effort_curve(decision.cap),
        comparisons=_comparisons(decision, table, definition.sign, labels.baseline),
        cautions=cautions + [remark("note", text=text) for text in labels.cautions],
        reasons=_reasons(decision, surfaces),
        price=_price(surfaces, labels.baseline),
    )
