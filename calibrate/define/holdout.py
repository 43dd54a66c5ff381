"""Keep some instances from the search, so that the verdict can speak for unseen ones."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence

from calibrate.define.definition import Definition
from calibrate.define.instances import Case
from calibrate.define.seeds import seeds
from calibrate.errors import StudyError

USUAL_SHARE = 0.25
ENOUGH_INSTANCES = 40  # so ten are kept back: with five, a moderate gain is seldom shown
LEAST_UNSEEN = 2  # one instance cannot show how much instances differ
_REPEAT = re.compile(r" \((\d+|test)\)$")  # how an irace list's repeated lines are named


def identities(cases: Sequence[Case]) -> dict[str, str]:
    """By name. Copies of one instance have the same: by their content, unless all the files are alike."""
    names, by_content = {case.name for case in cases}, len({case.digest for case in cases}) > 1
    stems = {name: stem if (stem := _REPEAT.sub("", name)) in names else name for name in names}
    return {case.name: case.digest if by_content and case.digest else stems[case.name] for case in cases}


def _drawn(definition: Definition, choices: set[str], count: int) -> set[str]:
    """From each group in proportion to its size. The order in which the instances are listed changes nothing."""
    order = sorted(choices, key=lambda each: (next(seeds(definition.seed, f"holdout {each}")), each))
    group_of = {each: definition.groups.get(name) for name, each in sorted(identities(definition.instances).items())}
    sizes, passed, place = Counter(group_of[each] for each in order), Counter[object](), {}
    for each in order:  # each group is spread evenly from 0 to 1, so any start of the whole has its share of it
        passed[group := group_of[each]] += 1
        place[each] = (passed[group] - 0.5) / sizes[group]
    return set(sorted(order, key=place.__getitem__)[:count])


def with_holdout(definition: Definition, asked: float | None, begun: Definition | None) -> Definition:
    """Move the held-out instances to the test set. A study that has ``begun`` keeps each instance on its side."""
    identity = identities(definition.instances)
    distinct = set(identity.values())
    if begun and asked in (None, begun.holdout):
        share = begun.holdout
        new = distinct - {identity.get(case.name) for case in begun.cases}
        held = {identity[case.name] for case in begun.test_instances if share and case.name in identity}
        held |= _drawn(definition, new, round(share * len(new)))
    else:
        is_usual = len(distinct) >= ENOUGH_INSTANCES and not definition.test_instances
        usual = USUAL_SHARE if is_usual else 0
        share = usual if asked is None else asked
        if share and definition.test_instances:
            raise StudyError("the study has both test instances and a holdout: keep one")
        if share and len(distinct) <= LEAST_UNSEEN:
            raise StudyError(f"a holdout needs more than {LEAST_UNSEEN} different instances: add some, or set it to 0")
        count = min(max(round(share * len(distinct)), LEAST_UNSEEN), len(distinct) - 1)
        held = _drawn(definition, distinct, count if share else 0)
    train = tuple(case for case in definition.instances if identity[case.name] not in held)
    test = (*(case for case in definition.instances if identity[case.name] in held), *definition.test_instances)
    return dataclasses.replace(definition, holdout=float(share), instances=train, test_instances=test)
