"""The project's own instance file."""

import difflib
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ga.formats.times import build_instance, time_fault
from ga.instance import MAX_TIME, Instance, check_size
from hfs_io.documents import parse_json
from hfs_io.errors import InputError
from hfs_io.writing import write_text

FORMAT = 1


def _object(value: Any, place: str, *keys: str) -> dict[str, Any]:
    """An object that has the first key, and no keys but the given ones and a comment."""
    if not isinstance(value, dict):
        raise InputError(f"{place} must be an object with the key {keys[0]!r}")
    for name in value.keys() - {*keys, "comment"}:
        nearest = difflib.get_close_matches(name.lower(), keys, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {', '.join(keys)} and comment"
        raise InputError(f"{place} has the unknown key {name!r}; {hint}")
    if not isinstance(value.get(keys[0]), list) or not value[keys[0]]:
        raise InputError(f"{place} needs {keys[0]!r}, a list that is not empty")
    return value


def _name(value: Any, place: str, default: str) -> str:
    if value is not None and not isinstance(value, str | int):
        raise InputError(f"{place}: a name must be text")
    # A lone surrogate is valid JSON, but cannot be printed or saved.
    return default if value is None else str(value).encode(errors="replace").decode()


def _times(values: Any, jobs: int, place: str) -> NDArray[np.float64]:
    if not isinstance(values, list) or len(values) != jobs:
        raise InputError(f"{place} must be a list of {jobs} times, one for each job")
    try:
        if set(map(type, values)) <= {int, float, type(None)}:
            times = np.array(values, float)
            if not ((times < 0) | (times > MAX_TIME)).any():
                return times
    except OverflowError:
        pass
    for job, value in enumerate(values):
        if value is not None and type(value) not in (int, float):
            raise InputError(f"{place}[{job}]: {json.dumps(value)[:40]} is not a time: write a number or null")
        if fault := time_fault(min(max(value or 0, -1e300), 1e300)):
            raise InputError(f"{place}[{job}]: {fault}")
    raise AssertionError("a fault was seen, but not found")


def _setups(machines: dict[str, dict[str, Any]], jobs: int) -> NDArray[np.float64]:
    setups = np.zeros((len(machines), jobs, jobs))
    for matrix, (place, machine) in zip(setups, machines.items(), strict=True):
        if (rows := machine.get("setup")) is not None:
            if not isinstance(rows, list) or len(rows) != jobs:
                raise InputError(f"{place}.setup must have {jobs} rows, one for each previous job")
            for previous, row in enumerate(rows):
                matrix[previous] = np.nan_to_num(_times(row, jobs, f"{place}.setup[{previous}]"))
    return setups


def read_json(text: str, path: Path) -> Instance:
    document = parse_json(text, path)
    if isinstance(document, dict) and {"processing_times", "setup_times"} <= document.keys():
        raise InputError(
            f"{path} is one of Naderi's hybrid flexible flow shops. Its skipped stages and non-anticipatory "
            "setups are not supported: here every job visits every stage, and a setup may precede its job's arrival"
        )
    if isinstance(document, dict) and document.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path} has format {document['format']!r}; this version reads format {FORMAT}")
    _object(document, str(path), "stages", "format", "name", "jobs")
    machines: dict[str, dict[str, Any]] = {}
    stage_names, machine_names = [], []
    for number, stage in enumerate(document["stages"]):
        place = f"{path}: stages[{number}]"
        stage_names.append(_name(_object(stage, place, "machines", "name").get("name"), place, f"S{number + 1}"))
        for at, machine in enumerate(stage["machines"]):
            inner = f"{place}.machines[{at}]"
            machines[inner] = _object(machine, inner, "processing", "setup", "name")
            machine_names.append(_name(machine.get("name"), inner, f"M{at + 1}"))
    jobs = len(next(iter(machines.values()))["processing"])
    has_setups = any(machine.get("setup") is not None for machine in machines.values())
    try:
        check_size(jobs, len(stage_names), len(machines), setups=has_setups)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    job_names = document.get("jobs") or []
    if not isinstance(job_names, list):
        raise InputError(f"{path}: 'jobs' must be a list of the jobs' names")
    return build_instance(
        str(path),
        _name(document.get("name"), str(path), path.stem),
        [len(stage["machines"]) for stage in document["stages"]],
        np.array([_times(each["processing"], jobs, f"{place}.processing") for place, each in machines.items()]),
        _setups(machines, jobs) if has_setups else None,
        job_names=[_name(name, f"{path}: jobs[{job}]", str(job)) for job, name in enumerate(job_names)],
        stage_names=stage_names,
        machine_names=machine_names,
    )


def write(instance: Instance, path: str | Path) -> None:
    """Write an instance file, which `read` gives back equal."""

    def listed(units: NDArray[Any]) -> Any:
        return (units / 10**instance.decimals if instance.decimals else units).tolist()

    def machine(number: int) -> str:
        times = [None if time < 0 else time for time in listed(instance.processing[number])]
        described = {"name": instance.machine_names[number], "processing": times}
        if instance.setups is not None:
            described["setup"] = listed(instance.setups[number])
        return json.dumps(described, separators=(",", ":"))

    stages = ",\n".join(
        f' {{"name": {json.dumps(name)}, "machines": [\n  ' + ",\n  ".join(map(machine, numbers)) + "]}"
        for name, numbers in zip(instance.stage_names, instance.stage_machines, strict=True)
    )
    head = json.dumps({"format": FORMAT, "name": instance.name, "jobs": instance.job_names})[:-1]
    write_text(Path(path), f'{head}, "stages": [\n{stages}]}}\n')
