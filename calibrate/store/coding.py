"""Definitions and plans to and from what JSON holds."""

import dataclasses
from typing import Any

from calibrate.define.definition import KINDS, AnyDefinition, ComparisonDefinition, Definition
from calibrate.define.instances import Case
from calibrate.define.settings import Settings, from_json
from calibrate.store.records import Asked, Candidate, Plan, Point, RunKey
from designs.factors import factor_from


def _levels(settings: Settings) -> Settings:
    """Of factors alone."""
    return from_json(settings, settings)


def encode_definition(definition: AnyDefinition) -> Any:
    stored = dataclasses.asdict(definition)
    for key in stored.keys() & {"instances", "test_instances"}:
        stored[key] = [case._asdict() for case in stored[key]]
    return {"kind": KINDS[type(definition)], **stored}


def decode_definition(stored: Any) -> AnyDefinition:
    values: Any = {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}
    for key in values.keys() & {"instances", "test_instances"}:
        values[key] = tuple(Case(**case | {"traits": tuple(case["traits"])}) for case in values[key])
    if values.pop("kind") == KINDS[ComparisonDefinition]:
        return ComparisonDefinition(**values)
    values["factors"] = tuple(map(factor_from, values["factors"]))
    values["baseline"] = values["baseline"] and _levels(values["baseline"])
    values["dormant"] = _levels(values.get("dormant", {}))
    values["starts"] = tuple(map(_levels, values.get("starts", ())))
    return Definition(**values)


def decode_asked(stored: Any) -> list[Asked]:
    return [Asked(RunKey(*key), seed, _levels(settings), bound) for key, seed, settings, bound in stored]


def encode_plan(plan: Plan) -> Any:
    return {key: value for key, value in dataclasses.asdict(plan).items() if value}


def decode_plan(stored: Any) -> Plan:
    values: Any = {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}
    for key, record in (("points", Point), ("candidates", Candidate), ("superseded", Candidate)):
        values[key] = tuple(record(**each | {"settings": _levels(each["settings"])}) for each in values.get(key, ()))
    return Plan(**values)
