"""A race: finalists run on common instances and seeds, and those whose results are worse drop out."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from calibrate.decide.evidence import Evidence
from calibrate.decide.hazard import FINAL_DOUBT
from calibrate.decide.meetings import MIN_INSTANCES
from calibrate.decide.outlook import Outlook
from calibrate.decide.responses import FAILURE_GAPS
from calibrate.search.booking import Booking, shuffled
from calibrate.search.proposals import Proposals, Variations, distinct
from calibrate.store.records import Candidate, Plan

HEATS = 3
_MOST_FINALISTS = 6
_LEAST_LAPS = 4
_BEHIND = 1.5  # standard errors behind the leader at which a finalist drops out


def finalists(evidence: Evidence, booking: Booking, budget: int, random: np.random.Generator) -> Plan:
    definition, outlook = evidence.definition, evidence.search_outlook(relearn=True)
    outlook.doubt = FINAL_DOUBT
    proposals = Proposals(definition, outlook, random)
    best = proposals.climbed(6)
    tried = Variations(definition, random).allowed(proposals.tried)
    if definition.deterministic and len(definition.instances) == 1 and not definition.effort_cap:
        allowed = Variations(definition, random).allowed(outlook.rows[np.argsort(outlook.loss, kind="stable")[:20]])
        rows = np.vstack([allowed, best])[:1]  # nothing is left to chance, so the best run is the best
    else:
        rows = distinct(
            np.vstack(
                [
                    proposals.simplified(best[0])[None],
                    best[:1],
                    tried[:2],
                    proposals.plausible(_MOST_FINALISTS, wary=True),
                ]
            )
        )
    count = min(_MOST_FINALISTS, max(1, budget // HEATS // _LEAST_LAPS))
    listed = [definition.space.settings_of(row) for row in rows[:count]]
    return Plan(
        candidates=tuple(Candidate(f"finalist {at}", booking.number(each), each) for at, each in enumerate(listed, 1))
    )


def _hardest_first(evidence: Evidence, outlook: Outlook) -> list[str]:
    """The instances on which good settings went wrong, then those that have had no run, then the others."""
    definition = evidence.definition
    mishaps, runs = (
        np.bincount(outlook.instance, each, len(definition.instances))
        for each in ((~outlook.ok | (outlook.excess > 0)) * (1.0 + outlook.near_best), None)
    )
    always = np.bincount(outlook.instance, outlook.ok, len(runs)) == 0
    rank = {case.name: (-mishaps[at] * ~always[at], runs[at] > 0) for at, case in enumerate(definition.instances)}
    return sorted(shuffled(definition, rank), key=rank.__getitem__)


def _losses(evidence: Evidence, outlook: Outlook, racers: Sequence[Candidate]) -> np.ndarray:
    """By ``[meeting, racer]``, as they count towards the mean."""
    definition, results, points = evidence.definition, evidence.results, [each.point for each in racers]
    failures_count = not outlook.ok.all() and outlook.failures.shown
    losses = definition.sign * (
        results.with_penalty(FAILURE_GAPS, definition.sign) if failures_count else results.response
    )
    met: dict[tuple[str, int], dict[int, int]] = {}
    for at, run in enumerate(results.runs):
        if run.key.point in points and (run.key.stage == "race" or definition.deterministic):
            met.setdefault((run.key.instance, 0 if definition.deterministic else run.seed), {})[run.key.point] = at
    places = np.array(
        [[each[point] for point in points] for each in met.values() if len(each) == len(set(points))], int
    )
    places = places.reshape(-1, len(points))
    places = places[~np.isnan(losses[places]).any(axis=1)]
    return losses[places]


def survivors(evidence: Evidence, racers: Sequence[Candidate], behind: float = _BEHIND) -> list[Candidate]:
    """Those that the results do not speak against, the model's favourite first."""
    if len(racers) == 1:
        return list(racers)
    definition, outlook = evidence.definition, evidence.search_outlook()
    rows = definition.space.rows_of(each.settings for each in racers)
    losses = _losses(evidence, outlook, racers)
    alive = np.ones(len(racers), bool)
    if definition.effort_cap:
        over = np.nan_to_num(outlook.expected_effort(rows) - definition.effort_cap).clip(0)
        alive = over == over.min()
    if len(losses) >= 2:
        gaps = losses - losses[:, [np.where(alive, losses.mean(axis=0), np.inf).argmin()]]
        behind *= not (definition.deterministic and len(losses) == len(definition.instances) < MIN_INSTANCES)
        alive &= gaps.mean(axis=0) <= behind * gaps.std(axis=0, ddof=1) / len(gaps) ** 0.5
    return [racers[at] for at in np.argsort(outlook.expected_score(rows), kind="stable") if alive[at]]


def heat(evidence: Evidence, booking: Booking, racers: Sequence[Candidate], earlier: Sequence[str], runs: int) -> Plan:
    """The next laps, as many as ``runs`` allows."""
    order = _hardest_first(evidence, evidence.search_outlook())
    # The order is worked out anew for each heat, so the instances that earlier heats ran go last.
    order.sort(key=Counter(earlier).__getitem__)
    most = len(set(order) - set(earlier)) if evidence.definition.deterministic else runs
    slots: list[str] = []
    while len(booking.points) + len(racers) <= runs and len(slots) < most:
        slots.append(instance := order[len(slots) % len(order)])
        seed = next(booking.seeds)
        for each in racers:
            booking.add(each.settings, instance, seed)
    return Plan(tuple(booking.points), tuple(racers), instances=tuple(slots))
