"""The built-in scheduling algorithms as a target."""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import ga
from calibrate.define.instances import Case, Source
from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from calibrate.execute.setup import Setup
from calibrate.execute.targets import Runner, Trial
from calibrate.flowshop.shops import Shape, digest_of
from calibrate.store.records import Outcome
from calibrate.store.settings_file import stored_settings
from designs.factors import AnyFactor, Choice, Factor
from ga.formats.read import read_shops
from ga.settings import ALGORITHMS, evaluations_of, make_settings
from hfs_io.errors import InputError
from hfs_io.tables.options import ReadOptions

REFERENCE_RUN = {"algorithm": "ga_h", "evaluations": 20_000}  # the paper's Best_sol
TABLE_3 = vars(make_settings("ag_m"))
PAPER_SET = "SSD10_P13"  # on which it calibrates
PAPER_FACTORS = (
    Factor("population_size", 30, 50, integer=True),
    Factor("iterations", 100, 200, integer=True),
    Factor("crossover_rate", 0.5, 0.9),
    Factor("local_search_rate", 0.2, 0.5),
    Factor("neighbourhood", 1, 3),
    Factor("restart_after", 5, 15, integer=True),
    Factor("keep_fraction", 0.1, 0.2),
)


def complete_factors(algorithm: str, given: Sequence[AnyFactor], fixed: Mapping[str, Any]) -> list[AnyFactor]:
    """The factors of a study of a built-in algorithm, checked against what it accepts."""
    names = {factor.name for factor in given} | set(fixed)
    if algorithm == "ag_m" and {"evaluations", "iterations"} <= names:
        raise StudyError("with a budget of evaluations AG_M does not use iterations: leave one of them out")
    if any(factor.name == "objective" for factor in given):
        raise StudyError("the objective cannot be a factor, since its costs are not alike: fix it")
    unused = {*fixed, "iterations"} if "evaluations" in names else set(fixed)
    usual = [factor for factor in PAPER_FACTORS if algorithm == "ag_m" and factor.name not in unused]
    factors: dict[str, AnyFactor] = {factor.name: factor for factor in (*usual, *given)}
    make_settings(algorithm, fixed)
    whole = {each.name for each in dataclasses.fields(ALGORITHMS[algorithm]) if each.metadata["whole"]}
    for name, factor in factors.items():
        for value in (factor.low, factor.high) if isinstance(factor, Factor) else factor.levels:
            if isinstance(factor, Choice) or not isinstance(value, str):  # a dependent end is checked by its runs
                make_settings(algorithm, {name: value})
        if isinstance(factor, Factor) and name in whole:
            factors[name] = dataclasses.replace(factor, integer=True)
    return list(factors.values())


def checked_settings(settings: Mapping[str, Any]) -> Any:
    return make_settings(
        settings["algorithm"], {name: value for name, value in settings.items() if name != "algorithm"}
    )


def _compile(instance: ga.Instance, settings: Mapping[str, Any]) -> None:
    from ga.algorithms import compile_for  # Numba is slow to import, and a report does not need it

    compile_for(instance, checked_settings(settings))


def objective_of(settings: Mapping[str, Any]) -> str:
    return str(settings.get("objective", "makespan"))


def relative_time(settings: Mapping[str, Any], case: Case) -> float:
    """Roughly how long a run takes beside others, for estimating the time left."""
    shape = Shape.of(case)
    try:
        evaluations = evaluations_of(checked_settings(settings), shape.jobs)
    except ga.InputError:  # the run will say why
        evaluations = 1
    # Vector lanes and bounds save more, the more jobs there are. They help GA_H least.
    per_machine = shape.jobs**0.5 * (3 if settings["algorithm"] == "ga_h" else 1)
    return float(evaluations * shape.machines * per_machine)


@dataclasses.dataclass(frozen=True)
class AlgorithmTarget:
    """Runs the algorithm that a trial's settings name. ``usual`` are settings to compile for before any run."""

    sources: dict[str, Source]
    layout: str | None
    usual: Sequence[Mapping[str, Any]]

    def _instance(self, name: str) -> ga.Instance:
        case, place, number = self.sources[name]
        if isinstance(place, Path):
            place = read_shops(place, self.layout, ReadOptions(), None)[0]  # what it left out has been said
            if digest_of(place[number], objective_of(self.usual[0])) != case.digest:
                raise StudyError(f"the file of {name} has changed since the study began")
        return place if isinstance(place, ga.Instance) else place[number]

    def _compile_usual(self) -> None:
        with contextlib.suppress(StudyError, ga.InputError):  # its own runs will say what is wrong
            instance = self._instance(next(iter(self.sources)))
            for settings in self.usual:
                _compile(instance, settings)

    def notice(self) -> str:
        from ga.engine.jit import COMPILING, without_compiling

        with without_compiling():
            self._compile_usual()
            return ""
        return COMPILING

    def load(self) -> Runner:
        instance_named = functools.lru_cache(maxsize=4)(self._instance)
        compiled: set[tuple[Any, ...]] = set()

        def run(trial: Trial) -> Outcome:
            settings, instance = dict(trial.settings), instance_named(trial.key.instance)
            # Neither reading, compiling nor waiting for a busy core is the algorithm's own time.
            kind = (trial.key.instance, *(each for each in settings.values() if isinstance(each, str)))
            if kind not in compiled:
                _compile(instance, settings)
                compiled.add(kind)
            started = time.thread_time()
            solution = ga.solve(instance, settings.pop("algorithm"), settings, seed=trial.seed)
            seconds = time.thread_time() - started
            is_makespan = objective_of(settings) == "makespan"
            cost = solution.makespan if is_makespan else ga.tardiness(instance, solution.sequence)
            return Outcome("ok", cost, solution.evaluations, seconds)

        self._compile_usual()
        return Runner(run)


def _size(case: Case) -> float:
    shape = Shape.of(case)
    return shape.jobs * shape.machines


def setup_for(sources: Sequence[Source], layout: str | None, folder: Path, usual: Sequence[Mapping[str, Any]]) -> Setup:
    reference = REFERENCE_RUN | {name: value for name, value in usual[0].items() if name == "objective"}
    target = AlgorithmTarget({source.case.name: source for source in sources}, layout, [*usual, reference])
    return Setup(target, sources, folder, reference_run=reference, work=relative_time, size=_size, notice=target.notice)


def read_settings(path: Path, default_algorithm: str) -> tuple[str, Settings]:
    algorithm, settings = stored_settings(path)
    algorithm = algorithm or default_algorithm
    try:
        make_settings(algorithm, settings)
    except InputError as error:
        raise StudyError(f"{path}: {error}") from None
    return algorithm, settings
