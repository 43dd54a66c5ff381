"""A study as it is stored: plain data that settles every run, with no path and no code."""

import dataclasses
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from calibrate.define.dependencies import is_unchanged
from calibrate.define.groups import Group
from calibrate.define.instances import CONTENT, Case
from calibrate.define.limits import ResultLimit, limits_in
from calibrate.define.settings import Settings
from designs.factors import AnyFactor, Floats
from designs.space import Space

EXTERNAL = "runs made elsewhere"  # the target of a study that has none to call


@dataclass(frozen=True)
class Definition:
    target: str
    target_digest: str  # of its code, where that can be seen
    algorithm: str | None = None  # for a built-in target
    timeout: float | None = None
    switches: dict[str, str] = field(default_factory=dict)
    factors: tuple[AnyFactor, ...] = ()
    fixed: Settings = field(default_factory=dict)
    baseline: Settings | None = None
    instances: tuple[Case, ...] = ()
    test_instances: tuple[Case, ...] = ()
    seed: int = 0
    strategy: str = "design"
    budget: int | None = None
    design: str | None = None
    replicates: int | None = None
    maximise: bool = False
    response: str = "raw"
    effort_cap: float | None = None
    budget_seconds: float | None = None
    budget_effort: float | None = None
    forbidden: tuple[str, ...] = ()
    starts: tuple[Settings, ...] = ()
    dormant: Settings = field(default_factory=dict)  # the baseline's values for factors that it leaves inactive
    fixed_when: dict[str, str] = field(default_factory=dict)
    deterministic: bool = False
    digits: int | None = None
    confirmations: int | None = None  # of each candidate of one design, where the usual number would take too long
    uses: dict[str, str] = field(default_factory=dict)  # as in `Code`
    holdout: float = 0.0  # the share of the instances that were moved to the test set
    cutoff: float | None = None
    capping: bool = False
    bound_digits: int | None = None  # irace's boundDigits
    capped_as_cutoff: bool = False  # irace's boundAsTimeout
    memory: int | None = None  # bytes
    objective: str | None = None
    limits: tuple[str, ...] = ()
    trade_off: str | None = None
    trade_off_sign: int = 1
    earlier: str = ""  # a digest of the earlier runs
    earlier_left_out: tuple[str, ...] = ()
    groups: dict[str, Group] = field(default_factory=dict)  # by instance
    sums: tuple[str, ...] = ()

    @property
    def is_external(self) -> bool:
        return self.target == EXTERNAL

    @cached_property
    def space(self) -> Space:
        return Space(self.factors, self.forbidden, self.fixed, self.fixed_when, sums=self.sums, digits=self.digits)

    @cached_property
    def defaults(self) -> Floats:
        """A full row: the baseline's values, and the centre's where it has none."""
        known = self.space.rows_of([self.dormant | (self.baseline or {})])[0]
        return np.where(np.isnan(known), self.space.middle(), known)

    def filled(self, rows: Floats) -> Floats:
        """With the default for each inactive factor."""
        return np.where(np.isnan(rows), self.defaults, rows)

    def allows(self, rows: Floats) -> np.ndarray:
        """Which rows the study could have planned as they are. A run that was made by hand may break a rule."""
        settled, is_allowed = self.space.settle(self.filled(rows))
        return is_allowed & np.isclose(settled, rows, equal_nan=True).all(axis=1)

    @property
    def budgets(self) -> dict[str, float]:
        """The limits that are set, by what they count."""
        limits = {"runs": self.budget, "seconds": self.budget_seconds, "effort": self.budget_effort}
        return {name: limit for name, limit in limits.items() if limit}

    @property
    def measured_budgets(self) -> list[str]:
        """Those of seconds and effort, which only the runs themselves show."""
        return [name for name in self.budgets if name != "runs"]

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

    @property
    def confirming_instances(self) -> tuple[Case, ...]:
        return self.test_instances or self.instances

    @cached_property
    def group_sizes(self) -> dict[Group, int]:
        """How many instances each group has. Empty unless there are several groups."""
        sizes = Counter(self.groups.values())
        return dict(sizes) if len(sizes) > 1 else {}

    @cached_property
    def named_results(self) -> list[str]:
        """Those that every run must give, beside its cost."""
        names = [each.result for text in self.limits for each in limits_in(text)]
        return list(dict.fromkeys(filter(None, [*names, self.trade_off])))

    def result_limits(self, effort_cap: float | None = None) -> tuple[ResultLimit, ...]:
        """With the study's effort cap, or another."""
        caps = [ResultLimit("effort", 1, cap, is_cap=True)] if (cap := effort_cap or self.effort_cap) else []
        return (*(each for text in self.limits for each in limits_in(text)), *caps)

    def identity(self, settings: Settings) -> tuple[object, ...]:
        """Equal for settings whose factors have the same values."""
        return tuple(settings.get(factor.name, ...) for factor in self.factors)

    def with_fixed(self, settings: Settings) -> Settings:
        return settings | self.space.active_fixed(settings)

    def full_settings(self, settings: Settings) -> Settings:
        """What the target gets: the factors' values and the fixed ones."""
        return ({"algorithm": self.algorithm} if self.algorithm else {}) | self.with_fixed(settings)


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
    for key in (each.name for each in dataclasses.fields(new)):
        was, now = getattr(old, key), getattr(new, key)
        if was == now or key in ("digits", "earlier_left_out"):  # these only steer the search, or tell of it
            continue
        if key == "uses":  # one that only one side has came or went with a change in another, or is from format 1
            changed = [name for name in now if not is_unchanged(was.get(name, now[name]), now[name])]
            if contents := [name for name in changed if name.startswith(CONTENT)]:
                found["contents"] = f"{contents[0]} has changed"
            elif changed:
                found[key] = f"code that the target uses has changed ({', '.join(changed[:5])})"
        elif key == "groups":  # an instance that had none may get one
            if moved := [name for name in was if now.get(name) != was[name]]:
                found[key] = f"{moved[0]} is no longer in the group {was[moved[0]]}"
        elif key == "earlier":
            found[key] = "the earlier runs have changed"
        elif key == "target_digest":
            found[key] = "the target's code has changed"
        elif key in ("factors", "instances", "test_instances"):
            found[key] = _list_changes(key.replace("_", " "), was, now)
        else:
            found[key] = f"{key} was {was!r} and is now {now!r}"
    if found.keys() & {"instances", "test_instances"} - growth(old, new):  # which names them already
        found.pop("contents", None)
    return found


def unchecked(old: AnyDefinition | None, new: AnyDefinition) -> list[str]:
    """What the target uses, and has no fingerprint on one side or the other."""
    if not (isinstance(old, Definition) and isinstance(new, Definition)):
        return []
    names = [name for name, digest in new.uses.items() if not (digest and old.uses.get(name))]
    return [name for name in names if not name.startswith(CONTENT)]  # an instance has its own digest too


def growth(old: AnyDefinition, new: AnyDefinition) -> set[str]:
    """The fields whose change only asks for more: a larger budget, or more instances."""
    if not (isinstance(old, Definition) and isinstance(new, Definition)):
        return set()
    grown = {key for key in ("instances", "test_instances") if set(getattr(old, key)) < set(getattr(new, key))}
    for key in ("budget", "budget_seconds", "budget_effort"):
        was, now = getattr(old, key), getattr(new, key)
        if was != now and new.budgets and not (was and now and now < was):
            grown.add(key)
    # The runs of one design are a good start for a search on a budget.
    return grown | ({"strategy", "design", "replicates"} if not old.budgets and new.strategy == "sequential" else set())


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
