"""The project's own instance file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ga.formats.times import build_instance, skips_in, time_fault
from ga.instance import MAX_TIME, Instance, check_size
from hfs_io.docstrings import with_shared_parameters
from hfs_io.documents import parse_json
from hfs_io.errors import InputError
from hfs_io.wording import suggest
from hfs_io.writing import write_text

FORMAT = 2  # an instance with none of its features is written as format 1


def _object(value: Any, place: str, *keys: str) -> dict[str, Any]:
    """An object that has the first key, and no keys but the given ones and a comment."""
    if not isinstance(value, dict):
        raise InputError(f"{place} must be an object with the key {keys[0]!r}")
    if unknown := [name for name in value if name not in (*keys, "comment")]:
        raise InputError(f"{place} has the unknown key {unknown[0]!r}; {suggest(unknown[0], [*keys, 'comment'])}")
    if not isinstance(value.get(keys[0]), list) or not value[keys[0]]:
        raise InputError(f"{place} needs {keys[0]!r}, a list that is not empty")
    return value


def _name(value: Any, place: str, default: str) -> str:
    if value is not None and not isinstance(value, str | int):
        raise InputError(f"{place}: a name must be text")
    # A lone surrogate is valid JSON, but cannot be printed or saved.
    return default if value is None else str(value).encode(errors="replace").decode()


def _times(values: Any, count: int, place: str, each: str = "job") -> NDArray[np.float64]:
    if not isinstance(values, list) or len(values) != count:
        raise InputError(f"{place} must be a list of {count} times, one for each {each}")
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


def _setups(matrices: dict[str, Any], jobs: int) -> NDArray[np.float64]:
    """``matrices`` are by their owner's place in the file; None for no setups."""
    setups = np.zeros((len(matrices), jobs, jobs))
    for matrix, (place, rows) in zip(setups, matrices.items(), strict=True):
        if rows is not None:
            if not isinstance(rows, list) or len(rows) != jobs:
                raise InputError(f"{place}.setup must have {jobs} rows, one for each previous job")
            for previous, row in enumerate(rows):
                matrix[previous] = np.nan_to_num(_times(row, jobs, f"{place}.setup[{previous}]"))
    return setups


def _features(document: dict[str, Any], machines: dict[str, dict[str, Any]], jobs: int, path: Path) -> dict[str, Any]:
    def each_job(values: Any, place: str) -> NDArray[np.float64]:
        return _times(values if isinstance(values, list) else [values] * jobs, jobs, place)

    features: dict[str, Any] = {"anticipatory": document.get("anticipatory", True)}
    if not isinstance(features["anticipatory"], bool):
        raise InputError(f"{path}: 'anticipatory' must be true or false")
    features |= {name: each_job(document[name], f"{path}: {name}") for name in ("release", "due") if name in document}
    features["weights"] = each_job(document.get("weights"), f"{path}: weights")
    legs = [
        each_job(each.get("transport"), f"{path}: stages[{at}].transport") for at, each in enumerate(document["stages"])
    ]
    if (legs.pop() > 0).any():
        raise InputError(f"{path}: the last stage has no transport, which is the way to the next stage")
    features["transport"] = np.array(legs) if legs else None
    firsts = [each_job(each.get("first_setup"), f"{place}.first_setup") for place, each in machines.items()]
    return features | {"first_setups": np.array(firsts)}


def _naderi(document: dict[str, Any], path: Path) -> Instance:
    """A time of 0 skips the stage, a setup waits for its job, and the diagonal holds a first job's setup."""
    counts, rows, matrices = (document.get(name) for name in ("machines", "processing_times", "setup_times"))
    if not (isinstance(counts, list) and counts and all(type(each) is int and each > 0 for each in counts)):
        raise InputError(f"{path}: 'machines' must list each stage's number of machines")
    if not (isinstance(rows, list) and isinstance(matrices, list) and len(matrices) == len(counts)):
        raise InputError(f"{path}: it needs processing times for each job, and setups for each of {len(counts)} stages")
    if (document.get("jobs", len(rows)), document.get("stages", len(counts))) != (len(rows), len(counts)):
        raise InputError(f"{path} has times for {len(rows)} jobs and {len(counts)} stages, and states other numbers")
    check_size(len(rows), len(counts), sum(counts), setups=True, source=path)
    times = np.array(
        [_times(row, len(counts), f"{path}: processing_times[{at}]", "stage") for at, row in enumerate(rows)]
    ).T
    setups = _setups({f"{path}: setup_times[{at}]": each for at, each in enumerate(matrices)}, len(rows))
    setups, processing = setups.repeat(counts, axis=0), times.repeat(counts, axis=0)
    features = {"skips": ~(times > 0), "first_setups": setups.diagonal(axis1=1, axis2=2), "anticipatory": False}
    return build_instance(str(path), path.stem, counts, processing, setups, None, **features)


def read_json(text: str, path: Path) -> Instance:
    document = parse_json(text, path)
    if isinstance(document, dict) and {"processing_times", "setup_times"} <= document.keys():
        return _naderi(document, path)
    if isinstance(document, dict) and document.get("format", FORMAT) not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {document['format']!r}; this version reads formats 1 to {FORMAT}")
    _object(document, str(path), "stages", "format", "name", "jobs", "anticipatory", "release", "due", "weights")
    machines: dict[str, dict[str, Any]] = {}
    stage_names, machine_names = [], []
    for number, stage in enumerate(document["stages"]):
        place = f"{path}: stages[{number}]"
        _object(stage, place, "machines", "name", "transport")
        stage_names.append(_name(stage.get("name"), place, f"S{number + 1}"))
        for at, machine in enumerate(stage["machines"]):
            inner = f"{place}.machines[{at}]"
            machines[inner] = _object(machine, inner, "processing", "setup", "name", "first_setup")
            machine_names.append(_name(machine.get("name"), inner, f"M{at + 1}"))
    jobs = len(next(iter(machines.values()))["processing"])
    matrices = {place: machine.get("setup") for place, machine in machines.items()}
    has_setups = any(rows is not None for rows in matrices.values())
    check_size(jobs, len(stage_names), len(machines), setups=has_setups, source=path)
    job_names = document.get("jobs") or []
    if not isinstance(job_names, list):
        raise InputError(f"{path}: 'jobs' must be a list of the jobs' names")
    counts = [len(stage["machines"]) for stage in document["stages"]]
    processing = np.array([_times(each["processing"], jobs, f"{place}.processing") for place, each in machines.items()])
    return build_instance(
        str(path),
        _name(document.get("name"), str(path), path.stem),
        counts,
        processing,
        _setups(matrices, jobs) if has_setups else None,
        job_names=[_name(name, f"{path}: jobs[{job}]", str(job)) for job, name in enumerate(job_names)],
        stage_names=stage_names,
        machine_names=machine_names,
        skips=skips_in(processing, counts) if document.get("format") == FORMAT else None,
        **_features(document, machines, jobs, path),
    )


@with_shared_parameters
def write(instance: Instance, path: str | Path) -> None:
    """Write an instance file, which `read` gives back equal.

    Parameters
    ----------
    path
        The file to write.
    """

    def listed(units: NDArray[Any]) -> Any:
        return (units / 10**instance.decimals if instance.decimals else units).tolist()

    def with_gaps(units: NDArray[Any]) -> list[Any]:
        return [None if time < 0 else time for time in listed(units)]

    def transport(stage: int) -> str:
        legs = [] if instance.transport is None else listed(instance.transport[stage : stage + 1])
        return "".join(f'"transport": {json.dumps(each)}, ' for each in legs)

    def machine(number: int) -> str:
        described = {"name": instance.machine_names[number], "processing": with_gaps(instance.processing[number])}
        if instance.setups is not None:
            described["setup"] = listed(instance.setups[number])
        if instance.first_setups is not None:
            described["first_setup"] = listed(instance.first_setups[number])
        return json.dumps(described, separators=(",", ":"))

    stages = ",\n".join(
        f' {{"name": {json.dumps(name)}, {transport(at)}"machines": [\n  ' + ",\n  ".join(map(machine, numbers)) + "]}"
        for at, (name, numbers) in enumerate(zip(instance.stage_names, instance.stage_machines, strict=True))
    )
    more: dict[str, Any] = {
        name: with_gaps(each) for name in ("release", "due") if (each := getattr(instance, name)) is not None
    }
    more |= {} if instance.weights is None else {"weights": instance.weights.tolist()}
    more |= {} if instance.anticipatory else {"anticipatory": False}
    version = FORMAT if more or not instance._is_classic else 1
    head = json.dumps({"format": version, "name": instance.name, "jobs": instance.job_names, **more})[:-1]
    write_text(Path(path), f'{head}, "stages": [\n{stages}]}}\n')
