"""A study as it is stored: plain data that settles every run, with no path and no code."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from calibrate.instances import Case
from designs.factors import AnyFactor, Choice, Factor

REFERENCE_RUN = {"algorithm": "ga_h", "evaluations": 20_000}  # the paper's Best_sol
REFERENCE_SEED = 0


@dataclass(frozen=True)
class Definition:
    target: str
    target_digest: str  # of its code, where that can be seen
    algorithm: str | None  # for a built-in target
    timeout: float | None
    switches: dict[str, str]
    factors: tuple[AnyFactor, ...]
    fixed: dict[str, Any]
    baseline: dict[str, Any] | None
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

    def to_json(self) -> dict[str, Any]:
        stored = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        stored["factors"] = [dataclasses.asdict(factor) for factor in self.factors]
        for key in ("instances", "test_instances"):
            stored[key] = [case._asdict() for case in stored[key]]
        return {"kind": "calibration", **stored}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Definition":
        values = {key: value for key, value in stored.items() if key != "kind"}
        values["factors"] = tuple((Choice if "levels" in each else Factor)(**each) for each in values["factors"])
        for key in ("instances", "test_instances"):
            values[key] = tuple(Case(**case) for case in values[key])
        return cls(**values)


def changes(old: dict[str, Any], new: dict[str, Any]) -> dict[str, str]:
    """How two stored definitions differ, in words, by key."""
    if old["kind"] != new["kind"]:
        return {"kind": f"it is a {old['kind']}, not a {new['kind']}"}
    found = {}
    for key in (key for key in new if old.get(key) != new[key]):
        if key == "target_digest":
            found[key] = "the target's code has changed"
        elif key in ("factors", "instances", "test_instances"):
            found[key] = _list_changes(key.replace("_", " "), old[key], new[key])
        else:
            found[key] = f"{key} was {old.get(key)!r} and is now {new[key]!r}"
    return found


def _list_changes(what: str, old: list[Any], new: list[Any]) -> str:
    before, after = ({each["name"]: each for each in side} for side in (old, new))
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
