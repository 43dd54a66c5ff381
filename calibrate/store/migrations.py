"""Bring the entries of an older study file up to today's format. The table of runs has never changed.

Format 3 may have a table of named results too. Format 4 adds entries that no older file has: sums, the runs that were
handed out, and an early end of the search.
"""

import math
from collections.abc import Iterable
from typing import Any

from calibrate.define.definition import Definition
from calibrate.store import coding
from calibrate.store.records import Run

FORMAT = 4
PLAN = "plan "  # the start of a plan's key

_NOT_PLANS = ("format", "definition", "versions", "finished", "amended", "command")
_TRAITS = ("jobs", "stages", "machines", "generated")
_CONFIRMATIONS_OF_2 = 20
_RULE_OF_2 = (
    "The candidate with the best measured mean is recommended, unless the runs near it show more failures than "
    "the baseline's, or rare ruinous runs that outweigh its gain. If none measured better than the "
    "baseline, that is kept. The verdict is better only if the gain's 95% interval lies above 0. "
    "The models only propose candidates."
)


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
    return new | {"format": 2, "first_rule": bool(new.get("finished"))}


def _as_judged_in_1(definition: Definition, entries: Any, stored: Iterable[Run], regions: list[Any]) -> Any:
    from calibrate.store import format_1  # it needs pandas

    runs, raced = format_1.table(definition, stored), PLAN + "race" in entries
    candidates = coding.decode_plan(entries[PLAN + "confirm"]).candidates
    return {
        "recommended": format_1.recommendation(definition, runs, candidates, raced),
        "rule": format_1.rule(raced, definition.effort_cap),
        "failure_gaps": format_1.FAILURE_GAPS,
        "pooled": format_1.is_pooled(runs) and not definition.test_instances,
        "fitted": format_1.final_region(definition, runs, regions[-1]) if regions else [],
    }


def _confirming_slots(definition: Definition) -> list[str]:
    """For a confirmation whose plan did not list its instances."""
    names, size = [case.name for case in definition.confirming_instances], max(5, (definition.budget or 0) // 40)
    if definition.strategy == "design":
        size = len(names) * math.ceil((definition.confirmations or _CONFIRMATIONS_OF_2) / len(names))
    if size < len(names):
        return [names[int((at + 0.5) * len(names) / size)] for at in range(size)]
    return [names[at % len(names)] for at in range(size)]


def _from_2(entries: Any, stored: Iterable[Run]) -> Any:
    """Format 2 only marked a study that was finished in format 1. Its own rule has been replaced too."""
    finished_in_1, new = entries.pop("first_rule", False), entries | {"format": 3}
    rounds = sorted((key for key in new if key.startswith(PLAN + "round-")), key=lambda key: (len(key), key))
    regions = [region for key in rounds if (region := new[key].pop("region", None))]
    definition = coding.decode_definition(new["definition"]) if "definition" in new else None
    if not isinstance(definition, Definition):
        return new
    if definition.strategy == "design":  # its confirmation had a fixed size
        new["definition"]["confirmations"] = definition.confirmations or _CONFIRMATIONS_OF_2
    if (confirm := new.get(PLAN + "confirm")) and not confirm.get("instances"):
        confirm["instances"] = _confirming_slots(definition)
    if finished_in_1:
        return new | _as_judged_in_1(definition, new, stored, regions)
    return new | {"rule": _RULE_OF_2} if new.get("recommended") else new


def migrate(entries: Any, stored: Iterable[Run]) -> Any:
    entries = _from_1(entries) if entries["format"] == 1 else entries
    entries = _from_2(entries, stored) if entries["format"] == 2 else entries
    return entries | {"format": FORMAT}
