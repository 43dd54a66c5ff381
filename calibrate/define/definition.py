"""A study as it is stored: plain data that settles every run, with no path and no code."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from calibrate.define.instances import Case
from designs.factors import AnyFactor

Settings = dict[str, Any]  # by factor name


@dataclass(frozen=True)
class Definition:
    target: str
    target_digest: str  # of its code, where that can be seen
    algorithm: str | None  # for a built-in target
    timeout: float | None
    switches: dict[str, str]
    factors: tuple[AnyFactor, ...]
    fixed: Settings
    baseline: Settings | None
    instances: tuple[Case, ...]
    test_instances: tuple[Case, ...]
    seed: int
    strategy: str
    budget: int | None
    design: str | None
    replicates: int | None
    maximise: bool
    response: str
    effort_cap: float | None

    @property
    def names(self) -> list[str]:
        return [factor.name for factor in self.factors]

    @property
    def sign(self) -> int:
        """Times the response, this is lower for better runs."""
        return -1 if self.maximise else 1

    @property
    def cases(self) -> tuple[Case, ...]:
        return self.instances + self.test_instances

    def full_settings(self, settings: Settings) -> Settings:
        """What the target gets: the factors' values and the fixed ones."""
        algorithm = {"algorithm": self.algorithm} if self.algorithm else {}
        return {**algorithm, **settings, **self.fixed}


@dataclass(frozen=True)
class ComparisonDefinition:
    """Set algorithms that meet on the same instances."""

    instances: tuple[Case, ...]
    algorithms: tuple[Settings, ...]
    replicates: int
    seed: int
    equal: bool


AnyDefinition = Definition | ComparisonDefinition
KINDS = {Definition: "calibration", ComparisonDefinition: "comparison"}


def changes(old: AnyDefinition, new: AnyDefinition) -> dict[str, str]:
    """How two definitions differ, in words, by field."""
    if type(old) is not type(new):
        return {"kind": f"it is a {KINDS[type(old)]}, not a {KINDS[type(new)]}"}
    found = {}
    for key in (field.name for field in dataclasses.fields(new)):
        was, now = getattr(old, key), getattr(new, key)
        if was == now:
            continue
        if key == "target_digest":
            found[key] = "the target's code has changed"
        elif key in ("factors", "instances", "test_instances"):
            found[key] = _list_changes(key.replace("_", " "), was, now)
        else:
            found[key] = f"{key} was {was!r} and is now {now!r}"
    return found


def _list_changes(what: str, old: tuple[Any, ...], new: tuple[Any, ...]) -> str:
    before, after = (
        {each.name: each._asdict() if isinstance(each, Case) else vars(each) for each in side} for side in (old, new)
    )
    parts = [f"{name} is gone" for name in before if name not in after]
    for name, now in after.items():
        was = before.get(name)
        if was is None:
            parts.append(f"{name} is new")
        elif was.get("digest") != now.get("digest"):
            parts.append(f"the content of {name} has changed")
        else:
            parts += [f"{name} had {key} {was.get(key)} and now {now[key]}" for key in now if was.get(key) != now[key]]
    more = f", and {len(parts) - 3} more" if len(parts) > 3 else ""
    return f"{what}: {', '.join(parts[:3]) or 'their order has changed'}{more}"
