"""What the confirmation says of the recommendation, and which instances that speaks for."""

from dataclasses import dataclass

from calibrate.define.definition import Definition
from calibrate.define.holdout import LEAST_UNSEEN, identities

THESE, UNSEEN = "these instances", "unseen instances"


@dataclass(frozen=True)
class Verdict:
    """What the runs say of the recommendation, beside the baseline.

    Attributes
    ----------
    outcome
        ``"better"``, ``"undecided"`` or ``"baseline kept"``.
    gain, interval
        The recommendation's mean gain on the study's scale, with its 95% interval. Above 0 is good, also when
        maximising. They come from the pairs of runs in which both succeeded, and are NaN if there is none.
        They are 0 where the baseline is kept.
    gain_in_units, interval_in_units
        The same in the target's own units.
    baseline
        The name of the candidate that it is set against: ``"centre"`` if the study has no baseline.
    runs_needed, instances_needed
        About how many more runs, or more unseen instances, would settle an undecided study. None where the runs
        cannot say. ``pairs`` in `run` adds runs.
    cautions
        What must be read with it.
    scope
        What it speaks for: ``"these instances"``, on which it was confirmed, or ``"unseen instances"`` like them.
    """

    outcome: str
    gain: float
    interval: tuple[float, float]
    gain_in_units: float
    interval_in_units: tuple[float, float]
    baseline: str
    runs_needed: int | None = None
    cautions: tuple[str, ...] = ()
    scope: str = THESE
    instances_needed: int | None = None


def seen_test_instances(definition: Definition) -> list[str]:
    """The test instances that are copies of training ones."""
    identity = identities(definition.cases)
    trained = {identity[case.name] for case in definition.instances}
    return [case.name for case in definition.test_instances if identity[case.name] in trained]


def scope_of(definition: Definition) -> str:
    """It follows from the study's definition, and never from a result."""
    is_unseen = len(definition.test_instances) >= LEAST_UNSEEN and not seen_test_instances(definition)
    return UNSEEN if is_unseen else THESE
