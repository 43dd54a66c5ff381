"""Bring the entries of an older study file up to today's format. The table of runs has never changed."""

from typing import Any

FORMAT = 2
PLAN = "plan "  # the start of a plan's key

_NOT_PLANS = ("format", "definition", "versions", "finished", "amended", "command")
_TRAITS = ("jobs", "stages", "machines", "generated")


def _plan_of_1(key: str, entries: Any) -> Any:
    def points(listed: Any) -> Any:
        return [
            {"number": each["point"], "settings": each["settings"], "instance": each.get("instance")} for each in listed
        ]

    value = entries[key]
    if key == "design":
        return {"points": points(value)}
    if key.startswith("round-"):
        return {"points": points(value["points"]), "region": [value["low"], value["high"], value["shares"]]}
    if key == "hardest":
        return {"instances": value}
    if key == "race":
        return {"candidates": value}
    if key.startswith("race after"):
        return {"candidates": [each for each in entries["race"] if each["point"] in value]}
    return {"failures" if name == "design_failures" else name: part for name, part in value.items()}


def _from_1(entries: Any) -> Any:
    """Format 1 had a shape of its own for each plan, and a flow shop's size in every instance."""
    new = {key: value for key, value in entries.items() if key in _NOT_PLANS}
    new |= {PLAN + key: _plan_of_1(key, entries) for key in entries if key not in _NOT_PLANS}
    definition = new.get("definition", {})
    for case in (*definition.get("instances", ()), *definition.get("test_instances", ())):
        traits = [case.pop(name) for name in _TRAITS]
        case["traits"] = traits if any(traits) else []
    # It did not store its recommendation, which must be worked out again by the rule of its time.
    return new | {"format": 2, "first_rule": bool(new.get("finished"))}


def migrate(entries: Any) -> Any:
    return _from_1(entries) if entries["format"] == 1 else entries
