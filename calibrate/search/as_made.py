"""A candidate's value that was changed by hand, alike in all its runs, is the one that they have judged."""

from collections.abc import Mapping
from dataclasses import replace

from calibrate.decide.by_group import COMMON
from calibrate.define.definition import Definition
from calibrate.store.records import GROUPS, Candidate, Plan, Run, RunKey


def _as_made(candidate: Candidate, made: list[Run], definition: Definition) -> Candidate:
    """It stays as it was if the change breaks a rule of the space."""
    values = {name: {run.settings[name] for run in made} for name in candidate.settings}
    settings = candidate.settings | {name: each.pop() for name, each in values.items() if len(each) == 1}
    is_allowed = definition.allows(definition.space.rows_of([settings]))[0]
    return replace(candidate, settings=settings) if is_allowed else candidate


def plans_as_made(plans: Mapping[str, Plan], runs: Mapping[RunKey, Run], definition: Definition) -> dict[str, Plan]:
    """Of the stages that judge candidates. The groups' common settings follow the confirmation's."""
    found = {}
    for stage in plans.keys() & {"front", "confirm", GROUPS}:
        candidates = []
        for each in plans[stage].candidates:
            made = [run for key, run in runs.items() if key[:2] == (stage, each.point)]
            is_complete = made and len(made) >= len(plans[stage].instances)
            candidates.append(_as_made(each, made, definition) if is_complete and each.name != COMMON else each)
        found[stage] = replace(plans[stage], candidates=tuple(candidates))
    return found
