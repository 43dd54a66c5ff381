"""The study file, in TOML."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from calibrate.define.irace.parameters import read_parameters
from calibrate.define.irace.scenario import is_scenario, read_scenario
from calibrate.define.parameters import Parameters
from calibrate.define.pcs import read_pcs
from calibrate.define.settings import Settings
from calibrate.define.study import BUILT_IN, Study
from calibrate.errors import StudyError
from designs import Choice, DesignError, Factor
from hfs_io.documents import parse_toml
from hfs_io.files import read_text
from hfs_io.limits import MAX_TEXT_BYTES
from hfs_io.wording import suggest

FORMAT = 1
NameTest = Callable[[Collection[str]], bool]


class Section(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _File(Section):
    format: int = FORMAT
    target: dict[str, Any] | None = None
    instances: dict[str, Any] = {}
    factors: dict[str, Any] = {}
    baseline: Settings | None = None
    starts: list[Settings] = []
    study: dict[str, Any] = {}


class TargetSection(Section):
    function: str | None = None
    command: list[str] | None = None
    algorithm: str | None = None
    parameters: str | None = None
    timeout: float | None = None
    cutoff: float | None = None
    memory: str | float | None = None


class _Target(TargetSection):
    external: bool = False


class _Instances(Section):
    train: list[str] | str = []
    test: list[str] | str = []
    holdout: float | None = None
    groups: str | dict[str, str | int] | None = None
    reference: str | None = None
    layout: str | None = None


class _Options(Section):
    seed: int = 0
    budget: int | None = None
    strategy: str | None = None
    design: str | None = None
    replicates: int | None = None
    maximise: bool = False
    response: str | None = None
    effort_cap: float | None = None
    budget_seconds: float | None = None
    budget_effort: float | None = None
    forbidden: list[str] | str = []
    sums: list[str] | str = []
    deterministic: bool = False
    reproducible: bool = True
    capping: bool = False
    objective: str | None = None
    limits: list[str] | str = []
    trade_off: dict[str, str | bool] | str | None = None
    earlier: str | None = None
    digits: int | None = None


class _Range(Section):
    low: float | str
    high: float | str
    type: Literal["real", "integer"] = "real"
    log: bool = False
    step: float | None = None
    when: str | None = None


class _Levels(Section):
    levels: list[str | int | float | bool]
    type: Literal["categorical", "ordered"] = "categorical"
    when: str | None = None


class _Fixed(Section):
    value: str | int | float | bool
    when: str | None = None


AnySection = TypeVar("AnySection", bound=Section)


def checked(kind: type[AnySection], values: dict[str, Any], place: str) -> AnySection:
    for key in values:
        if key not in kind.model_fields:
            raise StudyError(f"unknown key {key!r} in {place}; {suggest(key, kind.model_fields)}")
    try:
        return kind(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        given = "" if fault["type"] == "missing" else f" is {fault['input']!r}"
        raise StudyError(f"{fault['loc'][0]} in {place}{given}: {fault['msg'].lower()}") from None


def _add_factor(parameters: Parameters, name: str, given: Any) -> None:
    """An entry replaces what a parameter file says of that name, but keeps its label and condition."""
    condition = next((each.when for each in parameters.factors if each.name == name), parameters.fixed_when.get(name))
    parameters.factors[:] = [factor for factor in parameters.factors if factor.name != name]
    parameters.fixed.pop(name, None)
    parameters.fixed_when.pop(name, None)
    place = f"[factors] {name}"
    if isinstance(given, list):
        raise StudyError(f"{place} is a list: write {{ low = ..., high = ... }} or {{ levels = [...] }}")
    if not isinstance(given, dict):
        parameters.fixed[name] = given
    elif "value" in given:
        fixed = checked(_Fixed, given, place)
        parameters.fixed[name] = fixed.value
        parameters.fixed_when.update({name: fixed.when} if fixed.when else {})
    elif "levels" in given or given.get("type") in ("categorical", "ordered"):
        levels = checked(_Levels, given, place)
        parameters.factors.append(
            Choice(name, levels.levels, ordered=levels.type == "ordered", when=levels.when or condition)
        )
    else:
        span = checked(_Range, given, place)
        parameters.factors.append(
            Factor(
                name,
                span.low,
                span.high,
                integer=span.type == "integer",
                log=span.log,
                step=span.step,
                when=span.when or condition,
            )
        )


def _study(document: dict[str, Any], folder: Path, is_for_ag_m: NameTest) -> Study:
    if document.get("format", FORMAT) != FORMAT:
        raise StudyError(f"it has format {document['format']!r}, and this version reads {FORMAT}")
    file = checked(_File, document, "the file")
    unnamed = {"algorithm": "ag_m"} if is_for_ag_m(file.factors) else {"external": True}
    target = checked(_Target, unnamed if file.target is None else file.target, "[target]")
    instances = checked(_Instances, file.instances, "[instances]")
    if sum(map(bool, (target.function, target.command, target.algorithm, target.external))) != 1:
        raise StudyError("[target] needs exactly one of function, command and algorithm; or external = true")
    if target.algorithm and target.algorithm not in BUILT_IN:
        raise StudyError(f"there is no algorithm {target.algorithm!r}; {suggest(target.algorithm, BUILT_IN)}")
    reader = read_pcs if str(target.parameters).lower().endswith(".pcs") else read_parameters
    parameters = reader(folder / target.parameters) if target.parameters else Parameters()
    for name, given in file.factors.items():
        _add_factor(parameters, name, given)
    options = checked(_Options, file.study, "[study]").model_dump()
    own_rules = [options["forbidden"]] if isinstance(options["forbidden"], str) else options["forbidden"]
    options["forbidden"] = [*parameters.forbidden, *own_rules]
    options["digits"] = parameters.digits if options["digits"] is None else options["digits"]
    defaults = {
        each.name: parameters.defaults[each.name] for each in parameters.factors if each.name in parameters.defaults
    }
    return Study(
        target.function or target.command or target.algorithm or None,
        parameters.factors,
        instances.train,
        test_instances=instances.test,
        **instances.model_dump(exclude={"train", "test"}),
        fixed=parameters.fixed,
        switches=parameters.switches,
        baseline=defaults | (file.baseline or {}) or None,
        timeout=target.timeout,
        cutoff=target.cutoff,
        memory=None if target.memory is None else str(target.memory),
        folder=folder,
        starts=file.starts,
        fixed_when=parameters.fixed_when,
        **options,
    )


def read_study(path: Path, is_for_ag_m: NameTest = lambda _: True) -> Study:
    """A study file, or an irace scenario, or a folder with a scenario.txt.

    A file with no [target] is for AG_M if its factors' names pass the test. Otherwise its runs are made elsewhere.
    """
    path = path / "scenario.txt" if (path / "scenario.txt").is_file() else path
    if is_scenario(path, text := read_text(path, MAX_TEXT_BYTES)):
        return read_scenario(path)
    document = parse_toml(text, path)
    try:
        return _study(document, path.parent, is_for_ag_m)
    except (StudyError, DesignError) as error:
        raise StudyError(f"{path}: {error}") from None
