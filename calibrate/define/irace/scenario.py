"""An irace scenario as a study."""

import dataclasses
import math
import os
import re
import shutil
import warnings
from pathlib import Path

from calibrate.define.instances import Source
from calibrate.define.irace import instance_lists
from calibrate.define.irace.calls import PLACES, USUAL_LINE, Call
from calibrate.define.irace.configurations import read_configurations
from calibrate.define.irace.keys import Keys
from calibrate.define.irace.parameters import read_forbidden, read_parameters
from calibrate.define.irace.r_syntax import QUOTED, as_text, as_vector
from calibrate.define.parameters import Parameters
from calibrate.define.settings import Settings
from calibrate.define.study import Study
from calibrate.errors import StudyError
from designs import Choice, DesignError, Factor
from designs.space import Space

_OURS = re.compile(r"(?m)^\s*(\[|(format|target|factors|study|baseline|starts)\s*[.=]|instances\s*(\.|=\s*\{))")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scenario(Study):
    call: Call
    workers: int
    bound_digits: int | None = None
    capped_as_cutoff: bool = False


def is_scenario(path: Path, text: str) -> bool:
    """A study file need not end in .toml, and a scenario is often valid TOML."""
    return path.suffix.lower() != ".toml" and bool(text.strip()) and not _OURS.search(text)


def _instances(keys: Keys, kind: str, exec_folder: Path) -> list[Source]:
    if listed := keys.get("instances" if kind == "train" else "testInstances"):
        return instance_lists.from_lines(map(as_text, as_vector(listed)), None, exec_folder)
    file, folder = keys.place(f"{kind}InstancesFile"), keys.place(f"{kind}InstancesDir")
    # ./Instances is irace 3's default, also before the lines of a list. irace 4 has none.
    if kind == "train" and "trainInstancesDir" not in keys and (not file or (keys.folder / "Instances").is_dir()):
        folder = keys.folder / "Instances"
    if file:
        return instance_lists.in_list(file, folder, exec_folder)
    if kind == "train" and not folder:
        raise keys.error("trainInstancesDir", "and trainInstancesFile are both empty: name the instances")
    return instance_lists.in_folder(folder) if folder else []


def _program(keys: Keys, key: str, default: str = "") -> str:
    """A bare name may be on the PATH."""
    path, text = keys.place(key, default), str(keys.get(key) or default)
    found = str(path) if path and path.is_file() else shutil.which(text) if "/" not in text else None
    if not found:
        raise keys.error(key, f"names {text}, which does not exist: check the path")
    # A link is kept, because Python finds its virtual environment by the name that it was called by.
    return os.path.normpath(keys.folder / text) if path and (keys.folder / text).is_symlink() else found


def _is_capping(keys: Keys) -> bool:
    """irace 4 switches it on for a budget of time with a bound."""
    by_default = bool(keys.flag("elitist", True) and keys.number("maxTime") and keys.number("boundMax"))
    return keys.flag("capping", by_default) and keys.number("boundMax") > 0


def _command(keys: Keys, training: int) -> tuple[str, Call]:
    program = runner = _program(keys, "targetRunner", "./target-runner")
    line = str(keys.get("targetCmdline") or USUAL_LINE)
    if keys.get("targetRunnerLauncher"):
        program = _program(keys, "targetRunnerLauncher")
        line = str(keys.get("targetRunnerLauncherArgs") or "{targetRunnerArgs}").replace("{targetRunnerArgs}", line)
        line = line if "{targetRunner}" in line else "{targetRunner} " + line
    if "{targetRunnerArgs}" not in line:
        raise keys.error("targetCmdline", "must hold {targetRunnerArgs}, or the runner would never get the settings")
    if unknown := [name for name in re.findall(r"(?<!\$)\{(\w+)\}", line) if name not in PLACES]:
        raise keys.error("targetCmdline", f"has {{{unknown[0]}}}, which is not one of {', '.join(PLACES)}")
    if sign := re.search(r"[|&;<>$`]", re.sub(QUOTED, "", line)):
        raise keys.error("targetCmdline", f"has {sign[0]}, which needs a shell: move that part into the runner")
    bound = keys.whole("boundMax") or None
    if _is_capping(keys) and "{bound}" not in line:
        warnings.warn(f"{keys.path}: targetCmdline has no {{bound}}, so runs are stopped at theirs", stacklevel=2)
    penalty = keys.whole("boundPar", 1) if _is_capping(keys) else 1  # irace applies it only with capping
    retries, least_time = keys.whole("targetRunnerRetries"), keys.number("minMeasurableTime", 0.01)
    return program, Call(line, runner, bound, penalty, retries, least_time, training)


def _on_the_grid(factor: Factor | Choice, digits: int, starts: list[Settings]) -> Factor | Choice:
    """Ends with more decimals than the runner is to get move inwards, but not past a starting configuration."""
    if isinstance(factor, Choice) or factor.integer or factor.dependent:
        return factor
    scale = 10**digits
    low, high = math.ceil(round(factor.low * scale, 6)) / scale, math.floor(round(factor.high * scale, 6)) / scale
    if not low < high:
        raise DesignError(
            f"digits = {digits} leaves {factor.name} no room from {factor.low} to {factor.high}: raise it"
        )
    given = [each[factor.name] for each in starts if factor.low <= each.get(factor.name, math.nan) <= factor.high]
    return dataclasses.replace(factor, low=min([low, *given]), high=max([high, *given]))


def _starts(keys: Keys, parameters: Parameters) -> list[Settings]:
    """The first is the baseline, which may lie outside the ranges."""
    if not (path := keys.place("configurationsFile")):
        return []
    space = Space(parameters.factors, parameters.forbidden, parameters.fixed, parameters.fixed_when)
    kept: list[Settings] = []
    numbers = [each for each in space.factors if isinstance(each, Factor)]
    for number, settings in enumerate(read_configurations(path, parameters), 1):
        left_out = f"{path}: configuration {number} is left out"
        if broken := space.broken_rules(space.rows_of([settings])[0]):
            warnings.warn(f"{left_out}, as it is forbidden by {broken[0]}", stacklevel=2)
        elif kept and (
            outside := [each.name for each in numbers if not each.low <= settings.get(each.name, each.low) <= each.high]
        ):
            warnings.warn(f"{left_out}, as its {outside[0]} is out of range", stacklevel=2)
        else:
            kept.append(settings)
    return kept


def _scenario(keys: Keys) -> Scenario:
    parameters = read_parameters(keys.place("parameterFile", "./parameters.txt") or keys.folder)
    if forbidden := keys.place("forbiddenFile"):
        parameters.forbidden += read_forbidden(forbidden)
    digits = keys.whole("digits", 4) if parameters.digits is None else parameters.digits
    starts, exec_folder = _starts(keys, parameters), keys.place("execDir", "./") or keys.folder
    factors = [_on_the_grid(factor, digits, starts) for factor in parameters.factors]
    train, test = (_instances(keys, kind, exec_folder) for kind in ("train", "test"))
    # irace may test on its training instances. They then count as instances of their own.
    names = {each.case.name for each in train}
    test = [each.with_case(name=f"{each.case.name} (test)") if each.case.name in names else each for each in test]
    program, call = _command(keys, len(train))
    return Scenario(
        [program],
        factors,
        train,
        test_instances=test,
        fixed=parameters.fixed,
        fixed_when=parameters.fixed_when,
        forbidden=parameters.forbidden,
        switches=parameters.switches,
        baseline=starts[0] if starts else None,
        starts=starts[1:],
        seed=keys.whole("seed"),
        strategy="sequential",
        budget=max(keys.whole("maxExperiments"), keys.whole("minExperiments")) or None,
        budget_effort=keys.number("maxTime") or None,
        timeout=keys.number("targetRunnerTimeout") or None,
        deterministic=keys.flag("deterministic"),
        digits=digits,
        folder=exec_folder,
        cutoff=call.bound if (capping := _is_capping(keys)) else None,
        capping=capping,
        bound_digits=keys.whole("boundDigits") if capping else None,
        capped_as_cutoff=capping and keys.flag("boundAsTimeout", True),
        call=call,
        workers=max(1, keys.whole("parallel")),
    )


def read_scenario(path: Path) -> Scenario:
    try:
        return _scenario(Keys(path))
    except DesignError as error:
        raise StudyError(f"{path}: {error}") from None
