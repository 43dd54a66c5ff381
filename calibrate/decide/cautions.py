"""What must be read with a recommendation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.checking.notes import POOR_PREDICTION
from analysis.outline import outline_of
from calibrate.decide.candidates import RESERVE
from calibrate.decide.decision import Decision
from calibrate.decide.intervals import ALPHA
from calibrate.decide.options import CAUTIONING
from calibrate.decide.remarks import Remark, remark
from calibrate.decide.surfaces import Surfaces
from calibrate.decide.verdict import UNSEEN, seen_test_instances
from calibrate.history.censoring import is_timed
from calibrate.history.run_history import RunHistory
from calibrate.surrogate.model import Surrogate
from calibrate.surrogate.ruin import surprises
from designs.factors import Factor, level_count
from hfs_io.endings import Ending


def _on_the_choice(history: RunHistory, decision: Decision) -> Iterator[Remark]:
    baseline, record = decision.verdict.baseline, history.record
    for name, why in decision.ruled_out.items():
        if why == "limit" and decision.gain(name, decision.recommended)[0] > 0 and name != baseline:
            yield remark("ruled out by limit", name=name, check=decision.unmet[name][0])
        elif why in ("penalties", "own units", "survivors") and not decision.evidence[name].lead.mean > 0:
            continue  # it is behind in the confirmation, which is reason enough
        elif why != "limit" and name != baseline:
            yield remark(f"ruled out by {why}", name=name)
    for name, each in decision.evidence.items():
        if each.is_split and name not in decision.ruled_out:
            yield remark("split", name=name, rival=baseline, favoured=each.favoured, is_clear=each.is_clear)
    never_worked = record.recommended if decision.ruled_out.get(record.recommended) == "no success" else ""
    if before := record.corrected or never_worked:
        yield remark("corrected", before=before, now=decision.recommended)
    elif decision.by_rule != decision.recommended:
        yield remark("outdated", name=decision.by_rule, was_wrong=bool(record.rule))
    if decision.recommended == RESERVE:
        yield remark("not confirmed")


def _on_the_confirmation(history: RunHistory, decision: Decision) -> Iterator[Remark]:
    definition, verdict = history.definition, decision.verdict
    if definition.instances[0].name and (count := len(definition.confirming_instances)) < CAUTIONING.few_instances:
        yield remark("few unseen instances" if verdict.scope == UNSEEN else "few instances", count=count)
    if seen := seen_test_instances(definition):
        yield remark("seen test instances", names=seen)
    if never := len(definition.instances) - len(set(history.instance[history.is_training])):
        yield remark("never ran", count=never, total=len(definition.instances))
    if len(decision.pairs) < CAUTIONING.few_blocks and not definition.deterministic:
        yield remark("few runs", count=len(decision.pairs))
    for name in dict.fromkeys([verdict.baseline, decision.recommended] if is_timed(definition, history.runs) else []):
        if reached := int(np.sum(decision.pairs.of(name, history.ending) == Ending.CENSORED)):
            yield remark("reached the cut-off", name=name, count=reached, runs=len(decision.pairs))
    repeats = sum(len(each) - 1 for each in history.repeats(history.cost))
    has_repeats = repeats >= CAUTIONING.telling_repeats and not definition.deterministic
    if has_repeats and not decision.pairs.may_vary(history.cost):
        yield remark("looks deterministic")
    if verdict.gain > 0 > verdict.gain_in_units:
        yield remark("scales disagree")


def _on_earlier_runs(history: RunHistory, surrogate: Surrogate) -> Iterator[Remark]:
    seen = surrogate.seen
    if notes := history.definition.earlier_left_out:
        yield remark("earlier left out", notes=notes)
    own, earlier = seen.finished & history.is_own, np.flatnonzero(seen.finished & ~history.is_own)
    earlier = earlier[np.isin(seen.instance[earlier], seen.instance[own])]
    if len(earlier):
        middle = np.median(surprises(seen, own, earlier, surrogate.process.theta))
        if abs(middle) > CAUTIONING.other_level:
            yield remark("earlier on another level", is_higher=middle * history.definition.sign > 0)


def _on_the_settings(history: RunHistory, decision: Decision) -> Iterator[Remark]:
    definition, space = history.definition, history.definition.space
    answer, rival = (decision.settings[name] for name in (decision.recommended, decision.verdict.baseline))
    if not definition.baseline and not space.settle(space.middle()[None])[1][0]:
        yield remark("stand-in", settings=rival)
    numbers = [factor for factor in space.factors if isinstance(factor, Factor)]
    if outside := {each.name: rival[each.name] for each in numbers if abs(each.code(rival.get(each.name, np.nan))) > 1}:
        yield remark("baseline out of range", settings=outside)
    if unrun := [number for number, start in enumerate(definition.starts, 1) if not history.runs_of(start).any()]:
        yield remark("starts not run", numbers=unrun, total=len(definition.starts))
    ends = {
        each.name: answer[each.name]
        for each in numbers
        if level_count(each) > 2 and 0 <= 1 - abs(each.code(answer.get(each.name, np.nan))) <= 2 * CAUTIONING.range_end
    }
    if ends:
        yield remark("at the end", settings=ends)


def _on_prediction(surrogate: Surrogate, decision: Decision, surfaces: Surfaces) -> Iterator[Remark]:
    if not surfaces.is_local:
        r2 = outline_of(surfaces.quality).fit.predicted_r2 if surfaces.quality else np.nan
        if r2 < POOR_PREDICTION:
            yield remark("cannot predict", r2=r2)
    elif not (decision.shows_an_effect or surrogate.has_signal):
        yield remark("search cannot predict")


def _on_the_model(surfaces: Surfaces, chosen: pd.Series) -> Iterator[Remark]:
    if not (quality := surfaces.quality):
        yield remark("note", text=surfaces.problem)
        return
    yield from (remark("failed check", text=check.sentence) for check in quality.checks if check.passed is False)
    yield from (remark("note", text=note) for note in quality.notes if "cannot be estimated" in note)
    if outline_of(quality).fit.p_of_model > ALPHA:
        yield remark("no better than noise")
    if chosen["extrapolated"]:
        yield remark("extrapolated")


def cautions_of(
    history: RunHistory, surrogate: Surrogate, decision: Decision, surfaces: Surfaces, chosen: pd.Series
) -> list[Remark]:
    """``chosen`` is the recommended candidate's row."""
    cap, found = decision.cap, list(_on_prediction(surrogate, decision, surfaces))
    for part in (_on_the_choice, _on_the_confirmation, _on_the_settings):
        found += part(history, decision)
    if failed := int(np.sum(~history.ok & history.is_own)):
        found.append(remark("failed runs", failed=failed, runs=int(history.is_own.sum()), own=chosen["failures"]))
        is_unshown = decision.verdict.outcome == "undecided" and decision.verdict.interval[0] > 0
        if decision.failures_count:
            found.append(remark("failures count"))
        elif not (is_unshown or "survivors" in decision.ruled_out.values()):
            found.append(remark("failures alike"))
    # A search's local quadratic had no part in its answer, so its faults are told beside it, and not here.
    if not surfaces.is_local or history.record.fitted:
        found += _on_the_model(surfaces, chosen)
    if broken := decision.met_by_none:
        found.append(remark("limits not met", checks=broken))
    elif cap and np.isnan(chosen["effort"]):
        found.append(remark("over the cap", cap=cap))
    limits = history.definition.result_limits(cap)
    if cap != history.definition.effort_cap and (optimum := surfaces.optimum(limits=limits)):
        found.append(remark("optimum under the cap", settings=optimum.settings))
    found += _on_earlier_runs(history, surrogate)
    if history.record.amended:
        found.append(remark("amended"))
    return found
