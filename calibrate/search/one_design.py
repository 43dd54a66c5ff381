"""The paper's method: one design, one quadratic, its optimum, and a confirmation."""

import math

import numpy as np
import pandas as pd

from calibrate.decide.intervals import skewness_of
from calibrate.decide.surfaces import FitOptions, Surfaces, design_surfaces
from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.define.limits import ResultLimit
from calibrate.define.seeds import seeds
from calibrate.define.settings import Settings
from calibrate.define.study import MAX_STUDY_RUNS
from calibrate.errors import StudyError
from calibrate.execute.session import Session
from calibrate.execute.targets import Trial
from calibrate.history.run_history import RunHistory, history_of
from calibrate.search import confirmation, group_trial
from calibrate.search.budget_split import group_runs
from calibrate.search.front import far_end
from calibrate.search.options import FRONT, ONE_DESIGN, SAMPLING
from calibrate.search.within_limits import optima_within, tightened
from calibrate.store.records import Candidate, Plan, Point, RunKey
from calibrate.surrogate.model import Surrogate
from calibrate.surrogate.observations import Observations
from designs import Design, make_design
from designs.factors import settings_at
from designs.plans import MAX_FACTORS

_SURFACE_DESIGNS = ("box-behnken", "face-centred", "inscribed", "latin-hypercube")
surfaces = design_surfaces


def _is_a_blend(definition: Definition) -> bool:
    """As the analysis knows them, if the study has any sum."""
    sums, lowest = definition.space.sums, definition.space.value_at
    return len(sums) < 2 and all(lowest(at, np.zeros(1))[0] >= 0 for each in sums for at in each.parts)


def _design(definition: Definition) -> Design:
    unsuited = {
        f"more than {MAX_FACTORS} factors": len(definition.factors) > MAX_FACTORS,
        "conditions, dependent ranges or forbidden settings": not definition.space.is_box,
        "several sums, or a sum of values below 0": not _is_a_blend(definition),
        "capping": definition.capping,
        "earlier runs": bool(definition.earlier),
        "a budget of seconds or effort": bool(definition.measured_budgets),
    }
    if what := next(filter(unsuited.get, unsuited), None):
        mend = "give the study a budget, such as --budget 1000"
        if definition.budgets:
            mend = 'leave out strategy = "design"'
        raise StudyError(f"one design cannot cover {what}: {mend}")
    if definition.sums and definition.design:
        raise StudyError("a study with sums gets a D-optimal design: leave out design")
    if definition.sums:
        return make_design(definition.factors, limits=definition.sums, seed=definition.seed)
    design = make_design(definition.factors, definition.design, seed=definition.seed)
    if design.kind not in _SURFACE_DESIGNS:
        raise StudyError(
            f"a study needs a design that can fit a quadratic within the ranges: {', '.join(_SURFACE_DESIGNS)}"
        )
    return design


def _points(definition: Definition) -> tuple[Point, ...]:
    points = [Point(number, settings) for number, settings in _design(definition).natural.to_dict("index").items()]
    if definition.deterministic:  # the centre's repeats would tell nothing
        points = list({tuple(each.settings.values()): each for each in points}.values())
    return tuple(points)


def _confirming_slots(definition: Definition, skewness: float = 0.0) -> tuple[str, ...]:
    """Whole passes over the instances. Unless a budget forbids it, skewed runs get more, by Cochran's rule."""
    names = tuple(case.name for case in definition.confirming_instances)
    wanted = 0 if definition.budget else min(ONE_DESIGN.cochran * skewness**2, ONE_DESIGN.most_confirmations)
    runs = definition.confirmations or max(wanted, ONE_DESIGN.least_confirmations)
    return names if definition.deterministic else names * math.ceil(runs / len(names))


def _skewness(history: RunHistory) -> float:
    """Of the design's runs, around their points' and instances' means. Rare failed or ruinous runs make it large."""
    in_design = [run.key.stage == "design" for run in history.runs]
    points = pd.Series([run.key.point for run in history.runs])[in_design]
    values = pd.Series(history.with_penalty())[in_design].dropna()
    residuals = values - values.groupby(points).transform("mean")
    residuals -= residuals.groupby(pd.Series(history.instance)).transform("mean")
    return skewness_of(residuals.to_numpy()) if residuals.std() > ONE_DESIGN.exact * values.abs().max() else 0.0


def _usual_confirmation_runs(definition: Definition) -> int:
    candidates_for = {"baseline": 2, "effort_cap": 1, "limits": 2, "trade_off": FRONT.most_points}
    others = len(definition.starts) + sum(count for key, count in candidates_for.items() if getattr(definition, key))
    return (ONE_DESIGN.usual_candidates + others) * len(_confirming_slots(definition))


def _runs_a_replicate(definition: Definition, points: int) -> int:
    return (points + (ONE_DESIGN.probes if definition.limits else 0)) * len(definition.instances)


def _replicates(definition: Definition, points: int) -> int:
    if definition.deterministic:
        return 1
    one_pass = _runs_a_replicate(definition, points)
    if definition.budget and not definition.replicates:
        later = _usual_confirmation_runs(definition) + group_runs(definition, definition.budget)
        return max(1, (definition.budget - later) // one_pass)
    return definition.replicates or math.ceil(ONE_DESIGN.runs_per_point / len(definition.instances))


def check(definition: Definition) -> None:
    points, confirming = len(_points(definition)), _usual_confirmation_runs(definition)
    needed = _runs_a_replicate(definition, points) * _replicates(definition, points) + confirming
    if needed > (definition.budget or MAX_STUDY_RUNS):
        limit = f"the budget of {definition.budget:,}" if definition.budget else f"the limit of {MAX_STUDY_RUNS:,}"
        raise StudyError(f"this design and its confirmation need at least {needed:,} runs, more than {limit}")


def _candidates(session: Session, fitted: Surfaces, labels: Labels) -> dict[str, Settings]:
    definition, record, limits = fitted.definition, session.record, fitted.definition.result_limits()
    optima = {"quality optimum": fitted.optimum(), "optimum in the ball": fitted.optimum("ball")}
    if fitted.baseline_effort:
        whose = labels.baseline.replace("baseline", "the baseline")
        optima[f"optimum at {whose}'s effort"] = fitted.optimum(
            limits=[ResultLimit("effort", 1, fitted.baseline_effort)]
        )
    if limits and not definition.limits:
        optima["optimum under the effort cap"] = fitted.optimum(limits=limits)
    named = {name: optimum.settings for name, optimum in optima.items() if optimum}
    if definition.limits:
        named |= optima_within(session, fitted, _replicates(definition, len(fitted.points)))
    if definition.baseline:
        named[labels.baseline] = definition.baseline
    named |= {f"start {number}": start for number, start in enumerate(definition.starts, 1)}
    centre = settings_at(definition.factors, [0] * len(definition.factors))
    named["centre"] = definition.space.settings_of(definition.space.middle()) if definition.sums else centre
    points = fitted.points.assign(response=definition.sign * fitted.points["response"])
    # An effort cap has an optimum of its own, and leaves the best design point as a check on the quadratic.
    breach = sum(points[fitted.column_of[each.result]].map(each.breach) for each in limits if not each.is_cap)
    order = np.lexsort([points["response"], breach + 0 * points["runs"], points["failures"] == points["runs"]])
    best = next(run for run in record.runs.values() if run.key.point == points.index[order[0]])
    if definition.sums:  # it may have been weighed by hand
        space = definition.space
        named["best design point"] = space.settings_of(space.balanced(space.rows_of([best.settings]))[0])
    else:
        named["best design point"] = {name: best.settings[name] for name in definition.names}
    return named


def _plan_front(history: RunHistory) -> Plan:
    """The quadratics' front, or else the confirmation's candidates; and the furthest point that was run."""
    plan, count = history.record.plans["confirm"], FRONT.most_points - 1
    found = surfaces(history, FitOptions()).front(count) or [each.settings for each in plan.candidates]
    surrogate, space = Surrogate(history, for_front=True), history.definition.space
    end = space.settings_of(far_end(surrogate, np.vstack([space.rows_of(found[:count]), surrogate.seen.worked])))
    named = {f"front {at}": each for at, each in enumerate([*found[:count], end], 1)}
    first = 1 + max(each.key.point for each in history.runs)
    return Plan(
        candidates=confirmation.numbered(named, plan.candidates + plan.superseded, first),
        instances=_confirming_slots(history.definition),
    )


def _best_of_group(history: RunHistory) -> Settings:
    """The optimum of the group's own quadratic. It gets no probes, so it keeps a margin from the limits."""
    fitted, limits = surfaces(history, FitOptions()), history.definition.result_limits()
    if (best := fitted.optimum(limits=limits)) and limits:
        margins = [
            SAMPLING.limit_margin * fitted.doubt_at(each.result, best.settings)
            + ONE_DESIGN.least_margin * (abs(each.bound) or 1)
            for each in limits
        ]
        best = fitted.optimum(limits=tightened(limits, margins)) or best
    # A quadratic cannot follow the edge beyond which runs fail.
    if best and (history.ok.all() or not Observations(history).failure_model(~history.ok).shown):
        return best.settings
    return group_trial.surrogates_best(history)


def _run_design(session: Session, trials: list[Trial], references: list[Trial], points: int, later: int) -> None:
    """For a function that may stop it, each pass over the points is a round."""
    record, step = session.record, points if session.can_stop else len(trials) + 1
    for start in range(0, len(trials) + 1, step):
        if start < len(trials) and session.is_told_to_stop():
            session.store.note(run_limit=record.calibration and (record.calibration.budget or MAX_STUDY_RUNS))
        due = [] if record.run_limit else trials[start : start + step]
        session.execute("Design", due + references, later=later + len(trials[start + step :]))


def conduct(session: Session, definition: Definition, labels: Labels) -> None:
    points = session.plan("design", lambda: Plan(_points(definition))).points
    cases, record = definition.instances, session.record
    settings = [definition.full_settings(each.settings) for each in points]
    stream = seeds(definition.seed, "design")
    # Each pass visits the points in run order, and moves on by one instance at each. So the first
    # runs already spread over both, and a broken target shows at once.
    trials = [
        session.trial(
            RunKey("design", each.number, cases[(at + turn) % len(cases)].name, replicate + 1),
            next(stream),
            settings[at],
        )
        for replicate in range(_replicates(definition, len(points)))
        for turn in range(len(cases))
        for at, each in enumerate(points)
    ]
    references = session.references(cases)
    later = _usual_confirmation_runs(definition) + group_runs(definition, definition.budget or MAX_STUDY_RUNS)
    if definition.budget and not record.grown_from:  # it may have been lowered since the design was planned
        closed, room = record.closed, definition.budget - _usual_confirmation_runs(definition) - record.spent
        unmade = [trial for trial in trials if trial.key not in closed]
        trials = [trial for trial in trials if trial.key in closed] + unmade[: max(0, room)]
    _run_design(session, trials, references, len(points), later)
    session.require_results()

    # Retried runs change the fit, and with it the candidates. A budget leaves no room for new ones.
    failures = sum(not run.ok for key, run in record.runs.items() if key.stage == "design")
    earlier = record.plans.get("confirm")
    if not earlier or (earlier.failures != failures and not (definition.budget or record.run_limit)):
        known = earlier.candidates + earlier.superseded if earlier else ()
        tried = [Candidate("", each.number, each.settings) for each in points if definition.deterministic]
        history = history_of(definition, record)
        named = _candidates(session, surfaces(history, FitOptions()), labels)
        candidates = confirmation.numbered(named, [*known, *tried], 1 + max(key.point for key in record.runs))
        slots = earlier.instances if earlier else _confirming_slots(definition, _skewness(history))
        session.store.plan("confirm", Plan((), candidates, known, slots, failures))
    if definition.trade_off:
        front = session.plan("front", lambda: _plan_front(history_of(definition, record)))
        confirmation.confirm(session, definition, front, "front")
    confirmation.confirm(session, definition, record.plans["confirm"])
    group_trial.conduct(session, definition, labels, _best_of_group)
