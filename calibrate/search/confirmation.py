"""Run the candidates on common instances and seeds."""

import itertools
import math
from collections.abc import Mapping, Sequence

from calibrate.define.definition import Definition, Settings
from calibrate.execute.session import Session, seeds
from calibrate.store.records import Candidate, RunKey

CONFIRMATION_RUNS = 20  # for each candidate, at least


def numbered(named: Mapping[str, Settings], known: Sequence[Candidate], first: int) -> tuple[Candidate, ...]:
    """Candidates with point numbers. Equal settings share a point, and so their runs."""
    points = list(known)
    numbers = itertools.count(max([first, *(each.point + 1 for each in known)]))
    for name, settings in named.items():
        point = next((each.point for each in points if each.settings == settings), None) or next(numbers)
        points.append(Candidate(name, point, settings))
    return tuple(points[len(known) :])


def confirmation_size(definition: Definition) -> int:
    """Each candidate's runs in a study with one design: the same number on every instance."""
    cases = len(definition.test_instances or definition.instances)
    return cases * math.ceil(CONFIRMATION_RUNS / cases)


def confirm(session: Session, definition: Definition, candidates: Sequence[Candidate], size: int) -> None:
    cases = list(definition.test_instances or definition.instances)
    if size < len(cases):  # a sample spread over the list, which often runs from small to large
        cases = [cases[int((at + 0.5) * len(cases) / size)] for at in range(size)]
    points = {each.point: definition.full_settings(each.settings) for each in candidates}
    trials = [
        session.trial(RunKey("confirm", point, cases[at % len(cases)].name, at // len(cases) + 1), seed, settings)
        for at, seed in zip(range(size), seeds(definition.seed, "confirm"), strict=False)
        for point, settings in points.items()
    ]
    session.execute("Confirmation", trials + session.references(cases))
