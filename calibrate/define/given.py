"""Check the settings that a user gives, a baseline and starts, against the space."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from designs.factors import AnyFactor, Choice, Factor
from designs.space import Space
from hfs_io.wording import suggest

_DRAWS = 2_000
_LEAST_ROOM = 0.01  # of the space, which an equality must leave


def _level(factor: Choice, value: Any) -> Any:
    """A parameter file's levels are text, which a baseline may give as numbers or as true and false."""
    spelled = {str(level).lower(): level for level in factor.levels if isinstance(level, str)}
    return value if value in factor.levels or isinstance(value, str) else spelled.get(str(value).lower(), value)


def _is_valid(factor: AnyFactor, value: Any) -> bool:
    if isinstance(factor, Choice):
        return value in factor.levels
    return isinstance(value, int | float) and (value > 0 or not factor.log)


def _settled(space: Space, given: Mapping[str, Any], what: str) -> tuple[Settings, Settings]:
    """The values of the factors that are active with these settings, and the other values given."""
    values = {}
    for factor in space.factors:
        if factor.name in given:
            value = _level(factor, given[factor.name]) if isinstance(factor, Choice) else given[factor.name]
            if _is_valid(factor, value):
                values[factor.name] = value
    row = space.rows_of([values])[0]
    full = np.where(np.isnan(row), space.middle(), row)
    for each in space.sums:
        if {space.names[at] for at in each.parts} <= values.keys() and not each.holds(full[None])[0]:
            raise StudyError(f"{what} does not keep {each.text}: its values add up to {full[each.parts].sum():.10g}")
    settled = space.settle(full[None])[0][0]
    active = space.settings_of(settled)
    for name, before, after in zip(space.names, full, settled, strict=True):
        if name in active and name not in values:
            raise StudyError(f"{what} needs a valid value for {name}, not {given.get(name)!r}")
        if name in active and before != after:
            raise StudyError(f"{what} has {name} = {values[name]}, outside the range that its other values allow")
    if broken := space.broken_rules(full):
        raise StudyError(f"{what} is forbidden by {broken[0]!r}: change one of them")
    return {name: values[name] for name in active}, {name: values[name] for name in values if name not in active}


def _check_names(space: Space, given: Mapping[str, Any], what: str) -> None:
    for name in given:
        if name not in space.names:
            raise StudyError(f"{what} has {name!r}, which is not a factor; {suggest(name, space.names)}")


def baseline_of(space: Space, given: Mapping[str, Any], defaults: Settings) -> tuple[Settings | None, Settings]:
    """The baseline's active values, and its dormant ones. Defaults that do not suit the space make no baseline."""
    _check_names(space, given, "the baseline")
    try:
        return _settled(space, {**given, **defaults}, "the baseline") if given or defaults else (None, {})
    except StudyError:
        if given:
            raise
        return None, {}


def _start(space: Space, given: Settings, baseline: Settings, what: str) -> Settings:
    rest = space.settings_of(space.middle()) | baseline
    known = space.rows_of(
        [rest | {f.name: given[f.name] for f in space.factors if _is_valid(f, given.get(f.name, ()))}]
    )
    # Values that the start leaves open follow it into their dependent ranges.
    settings = _settled(space, rest | space.settings_of(space.settle(known)[0][0]) | given, what)[0]
    for factor in space.factors:
        if isinstance(factor, Factor) and factor.name in given and factor.name in settings:
            value, kind = settings[factor.name], "a whole number" if factor.integer else "a number"
            if not factor.low <= value <= factor.high or (factor.integer and value % 1):
                raise StudyError(
                    f"{what} has {factor.name} = {value}: it must be {kind} from {factor.low} to {factor.high}"
                )
            if factor.step and not np.isclose(stepped := factor.on_steps(value), value, atol=0):
                raise StudyError(f"{what} has {factor.name} = {value}, between two steps: the nearest is {stepped:g}")
    return settings


def starts_of(
    space: Space, starts: Sequence[Mapping[str, Any]], baseline: Settings, fixed: Mapping[str, Any]
) -> tuple[Settings, ...]:
    found = []
    for number, start in enumerate(starts, 1):
        given = {name: value for name, value in start.items() if name not in fixed or fixed[name] != value}
        _check_names(space, given, f"start {number}")
        found.append(_start(space, given, baseline, f"start {number}"))
    return tuple(found)


def check_equalities(space: Space) -> None:
    """A search finds allowed settings by chance, so it would only repeat the few that meet an equality."""
    if space.is_box:
        return
    rows = space.draw(_DRAWS, np.random.default_rng(0))
    for rule, is_broken in space.broken_numeric_rules(rows).items():
        if re.search(r"[!=]=|abs", rule) and is_broken.mean() > 1 - _LEAST_ROOM:
            raise StudyError(
                f"the forbidden rule {rule!r} leaves almost no settings to search. "
                'To keep factors at a total, put sums = ["a + b + c = 1"] in its place'
            )


def check_room(space: Space, has_allowed: bool) -> None:
    """Refuse a space in which nothing is allowed, and name the factors that can never take part."""
    if space.is_box:
        return
    rows = space.sample(500, np.random.default_rng(0))
    if not len(rows) and not has_allowed:
        check_equalities(space)
        rules = "; ".join(space.broken_rules(space.middle())[:3])
        raise StudyError(f"no settings are allowed: all that were tried are forbidden, as by {rules}. Loosen the rules")
    if len(rows) and np.isnan(rows).all() and not has_allowed:
        raise StudyError("no factor is ever active: check the conditions")
    never: Any = np.isnan(rows).all(axis=0) if len(rows) else np.zeros(len(space.names), bool)
    idle = dict(zip(space.names, never, strict=True))
    # Deep in a chain of conditions, a factor is rare without being impossible.
    shallow = [name for name in idle if idle[name] and not any(map(space.parents, space.parents(name)))]
    if shallow:
        warnings.warn(
            f"the condition of {', '.join(shallow)} held in none of {len(rows)} random settings", stacklevel=2
        )
