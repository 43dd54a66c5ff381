"""All that a finished study found, as plain data for a report to word."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.outline import outline_of
from calibrate.decide.by_group import ByGroup
from calibrate.decide.cautions import cautions_of
from calibrate.decide.comparisons import candidate_table, comparisons_of
from calibrate.decide.decision import Decision
from calibrate.decide.explanation import Predictor, ablation, importance, surrogate_importance
from calibrate.decide.front import Front, front_of
from calibrate.decide.intervals import ALPHA
from calibrate.decide.options import EXPLAINING
from calibrate.decide.remarks import Remark, remark
from calibrate.decide.status import best_so_far
from calibrate.decide.surfaces import Surfaces
from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.history.run_history import RunHistory
from calibrate.store.database import Record
from calibrate.store.records import LATE_STAGES
from calibrate.surrogate.model import Surrogate
from designs import Factor
from designs.factors import Floats


@dataclass(frozen=True, eq=False)
class Findings:
    definition: Definition
    labels: Labels
    record: Record
    runs: pd.DataFrame
    decision: Decision
    candidates: pd.DataFrame
    surfaces: Surfaces
    front: Front  # of a trade-off
    importance: pd.DataFrame
    ablation: pd.DataFrame
    progress: pd.DataFrame | None  # of a search
    explained: list[Remark]  # what the importance and the ablation show
    comparisons: list[Remark]
    cautions: list[Remark]
    reasons: dict[str, Remark]  # by factor
    price: list[Remark]  # what a cap at the baseline's effort leaves open
    by_group: ByGroup | None

    @cached_property
    def effort_curve(self) -> pd.DataFrame:
        """It takes Ipopt longer than all the rest, and a verdict does not need it."""
        return self.surfaces.effort_curve(self.decision.cap)


def _reasons(decision: Decision, surfaces: Surfaces) -> dict[str, Remark]:
    """For each factor, why the recommended value is what it is, beside the baseline's."""
    definition, found = surfaces.definition, {}
    ours, theirs = decision.answer, definition.baseline
    for name, test in surfaces.whole.importance.rename(surfaces.columns.name_of).iterrows() if surfaces.whole else ():
        if theirs and ours[name] == theirs[name]:
            found[name] = remark("same" if test["matters"] else "same and undecided")
        elif not test["matters"]:
            found[name] = remark("undecided", p=test["p"])
        elif surfaces.points["failures"].any():  # the model's numbers may hold their penalty
            found[name] = remark("matters with failures")
        elif theirs and not definition.sums:  # a part of a sum cannot change alone
            moved = theirs | {name: ours[name]}
            gain = definition.sign * (surfaces.predict(theirs).predicted - surfaces.predict(moved).predicted)
            ratio = surfaces.effort_at(moved) / surfaces.effort_at(theirs) if surfaces.effort else None
            found[name] = remark("change alone", gain=gain, ratio=ratio)
        else:
            found[name] = remark("matters", swing=test["swing"])
    return found


def _price(surfaces: Surfaces, baseline: str) -> list[Remark]:
    """Agreement with the baseline at its own effort is no finding where the cap leaves no choice."""
    if not (surfaces.whole and surfaces.baseline_effort and surfaces.effort):
        return []
    cheapest, p = surfaces.columns.settings(surfaces.effort.optimum().settings), surfaces.whole.coefficients["p"]
    forced = [
        factor.name
        for factor in surfaces.factors
        if isinstance(factor, Factor)
        and surfaces.effort_at(cheapest | surfaces.columns.settings({factor.name: factor.value(0)}))
        > surfaces.baseline_effort
    ]
    idle = [factor.name for factor in surfaces.factors if p.get(factor.name, 0) >= ALPHA]
    found = [remark("baseline's price", name=baseline, ratio=surfaces.baseline_effort / surfaces.least_effort)]
    return found + [remark(kind, names=names) for kind, names in (("forced", forced), ("idle", idle)) if names]


def _predictor(surrogate: Surrogate, surfaces: Surfaces) -> Predictor:
    """The quadratic if it is of the whole range, and otherwise the search's own model."""
    quality, definition = surfaces.whole, surfaces.definition
    if not quality:
        return surrogate.expected_loss

    def predict(rows: Floats) -> Floats:
        cells = [surfaces.columns.cells(definition.space.settings_of(row)) for row in rows]
        return np.asarray(definition.sign * quality.predict(pd.DataFrame(cells, dtype=object))["predicted"])

    return predict


def _explained(shares: pd.DataFrame, steps: pd.DataFrame, has_signal: bool) -> list[Remark]:
    if not (has_signal and shares["share"].any()):
        return [remark("nothing matters")]
    named_before = shares["share"].cumsum().shift(fill_value=0)
    leading = shares[(named_before < EXPLAINING.leading_share) & (shares["share"] > 0)].head(EXPLAINING.most_named)
    found = [remark("most important", shares=leading["share"].to_dict())]
    if steps["optional"].any():
        needed = steps[~steps["optional"]].iloc[1:]
        found.append(remark("optional", names=list(steps["factor"][steps["optional"]]), share=needed["share"].sum()))
    return found


def _on_the_runs(history: RunHistory, count: int) -> list[Remark]:
    found = []
    if capped := int(history.capped.sum()):
        found.append(remark("capped", count=capped, runs=count))
    if taught := int(np.sum(~history.is_own)):
        found.append(remark("earlier", count=taught))
    if history.record.run_limit:
        found.append(remark("ended early"))
    return found


def _slightly_off(record: Record) -> list[Remark]:
    """The candidates' runs that were made by hand, at other settings than were asked for."""
    judging = [each for each in record.asked if each.key.stage in LATE_STAGES and each.key in record.runs]
    count = sum(record.runs[each.key].settings != each.settings for each in judging)
    return [remark("slightly off", count=count)] if count else []


def find(
    history: RunHistory,
    runs: pd.DataFrame,
    surrogate: Surrogate,
    labels: Labels,
    decision: Decision,
    surfaces: Surfaces,
    by_group: ByGroup | None,
) -> Findings:
    definition, table, verdict = history.definition, candidate_table(decision, surfaces), decision.verdict
    cautions = cautions_of(history, surrogate, decision, surfaces, table.loc[decision.recommended])
    predict, whole = _predictor(surrogate, surfaces), surfaces.whole
    shares = importance(definition, predict) if whole else surrogate_importance(history)
    ends = decision.settings[verdict.baseline], decision.answer
    has_signal = not outline_of(whole).fit.p_of_model > ALPHA if whole else surrogate.has_signal
    zero = ends[0] if decision.ruled_out.get(verdict.baseline) != "no success" else None
    steps = ablation(definition, predict, *ends, verdict.gain)
    return Findings(
        definition=definition,
        labels=labels,
        record=history.record,
        runs=runs,
        decision=decision,
        candidates=table,
        surfaces=surfaces,
        front=front_of(history, decision.failures_count),
        importance=shares,
        ablation=steps,
        progress=best_so_far(surrogate, zero) if surfaces.is_local else None,
        explained=_on_the_runs(history, len(runs)) + _explained(shares, steps, decision.shows_an_effect or has_signal),
        comparisons=comparisons_of(decision, table),
        cautions=cautions + _slightly_off(history.record) + [remark("note", text=text) for text in labels.cautions],
        reasons=_reasons(decision, surfaces),
        price=_price(surfaces, labels.baseline),
        by_group=by_group,
    )
