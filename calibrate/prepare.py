"""Check a study, and turn it into its definition, its target and its instances."""

import functools
import hashlib
import inspect
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from calibrate import instances
from calibrate.builtin import AlgorithmTarget, complete_factors
from calibrate.definition import Definition
from calibrate.errors import StudyError, suggest
from calibrate.instances import Case, Source
from calibrate.responses import RESERVED
from calibrate.study import Study
from calibrate.targets import CommandTarget, FunctionTarget, Target
from designs.factors import AnyFactor, Factor, check_names
from designs.plans import MAX_FACTORS
from ga.settings import ALGORITHMS, make_settings


class Prepared(NamedTuple):
    definition: Definition
    target: Target
    sources: list[Source]
    folder: Path


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _code_of(function: Any) -> bytes:
    """A function's own text, and the plain values bound into it."""
    bound: list[Any] = []
    while isinstance(function, functools.partial):
        bound += [*function.args, *function.keywords.values()]
        function = function.func
    if inspect.isfunction(function):
        bound += inspect.getclosurevars(function).nonlocals.values()
    try:
        text = inspect.getsource(function if inspect.isroutine(function) else type(function))
    except (OSError, TypeError):
        text = ""
    return (text + repr([value for value in bound if isinstance(value, int | float | str)])).encode()


def _user_target(study: Study, folder: Path) -> tuple[Target, str, str]:
    """The target, its description and the digest of its code."""
    given = study.target
    if callable(given):
        name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
        return FunctionTarget(given, folder), f"function {name}", _digest(_code_of(given))
    if isinstance(given, str):
        place, _, name = given.rpartition(":")
        if not place or not name.isidentifier():
            raise StudyError(f"the target {given!r} must be like 'solver.py:run', or one of {', '.join(ALGORITHMS)}")
        if place.endswith(".py") and not (folder / place).is_file():
            raise StudyError(f"the target's file {folder / place} does not exist: check the path")
        code = (folder / place).read_bytes() if place.endswith(".py") else b""
        return FunctionTarget(given, folder), f"function {Path(place).name}:{name}", _digest(code)
    words = [str(word) for word in given] or [""]
    program = shutil.which(folder / words[0]) or (None if Path(words[0]).name != words[0] else shutil.which(words[0]))
    if not program:
        mend = "make it executable" if (folder / words[0]).is_file() else "check the path"
        raise StudyError(f"the command {words[0]!r} cannot be run from {folder}: {mend}")
    # Scripts in the study's folder are the target's code; an interpreter elsewhere is not.
    files = [path for word in words if len(word) < 200 and (path := folder / word).is_file()]
    own = [path.read_bytes() for path in files if path.is_relative_to(folder) and path.stat().st_size < 2**26]
    return (
        CommandTarget((str(program), *words[1:]), dict(study.switches)),
        f"command {' '.join(words)}",
        _digest(*own),
    )


def _check_factors(factors: list[AnyFactor], study: Study) -> None:
    if not 1 <= len(factors) <= MAX_FACTORS:
        raise StudyError(f"a study has 1 to {MAX_FACTORS} factors, not {len(factors)}")
    check_names(factors)
    for factor in factors:
        if factor.name in RESERVED:
            raise StudyError(f"a factor cannot be named {factor.name!r}, which is a column of runs.csv: rename it")
        if factor.name in study.fixed:
            raise StudyError(f"{factor.name} is both a factor and fixed: keep one")


def _baseline(study: Study, factors: list[AnyFactor], algorithm: str | None) -> dict[str, Any] | None:
    names, given = [factor.name for factor in factors], dict(study.baseline or {})
    for name in given.keys() - set(names):
        raise StudyError(f"the baseline has {name!r}, which is not a factor; {suggest(name, names)}")
    if algorithm:
        given = vars(make_settings(algorithm, given))
    elif not given:
        return None
    for factor in factors:
        value = given.get(factor.name)
        usable = (
            isinstance(value, int | float) and (value > 0 or not factor.log)
            if isinstance(factor, Factor)
            else value in factor.levels
        )
        if not usable:
            if study.baseline:
                raise StudyError(f"the baseline needs a valid value for {factor.name}, not {value!r}")
            return None
    return {name: given[name] for name in names}


def _sources(study: Study, folder: Path, algorithm: str | None) -> tuple[list[Source], list[Source]]:
    if algorithm:
        train, test = (
            instances.flow_shops(each, folder, study.layout) for each in (study.instances, study.test_instances)
        )
        if not train:
            raise StudyError(f"{algorithm} needs instances: name a set such as SSD10_P13, or files, with --instances")
        test = test or ([] if study.reference else instances.unseen_like(train))
    else:
        train, test = (instances.plain_instances(each, folder) for each in (study.instances, study.test_instances))
    train, test = instances.distinct(train or [Source(Case("", ""), "")], test)
    if study.reference:
        both = instances.with_references(train + test, folder / study.reference)
        return both[: len(train)], both[len(train) :]
    return train, test


def prepare(study: Study) -> Prepared:
    folder = Path(study.folder).resolve()
    algorithm = study.target if isinstance(study.target, str) and study.target in ALGORITHMS else None
    factors = complete_factors(algorithm, study.factors, study.fixed) if algorithm else list(study.factors)
    _check_factors(factors, study)
    train, test = _sources(study, folder, algorithm)
    target: Target = AlgorithmTarget({source.case.name: source for source in train + test}, study.layout)
    description, digest = f"algorithm {algorithm}", ""
    if not algorithm:
        target, description, digest = _user_target(study, folder)
    has_reference = bool(algorithm or study.reference)
    if study.response == "reference" and not has_reference:
        raise StudyError("the response 'reference' needs a table of best known values: set reference")
    strategy = study.strategy or ("sequential" if study.budget else "design")
    if strategy == "sequential" and (not study.budget or study.design or study.replicates or study.effort_cap):
        raise StudyError(
            "the sequential strategy needs a budget, and takes no design, replicates or effort_cap; "
            'for those set strategy = "design"'
        )
    definition = Definition(
        target=description,
        target_digest=digest,
        algorithm=algorithm,
        timeout=study.timeout,
        switches=dict(study.switches),
        factors=tuple(factors),
        fixed=dict(study.fixed),
        baseline=_baseline(study, factors, algorithm),
        instances=tuple(source.case for source in train),
        test_instances=tuple(source.case for source in test),
        seed=study.seed,
        strategy=strategy,
        budget=study.budget,
        design=study.design,
        replicates=study.replicates,
        maximise=study.maximise,
        response=study.response or ("reference" if has_reference else "relative" if len(train) > 1 else "raw"),
        effort_cap=study.effort_cap,
    )
    return Prepared(definition, target, train + test, folder)
