"""The built-in scheduling algorithms as a target."""

import dataclasses
import functools
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import ga
from calibrate.define.instances import Case, Source
from calibrate.errors import StudyError
from calibrate.execute.setup import Setup
from calibrate.execute.targets import Runner, Trial
from calibrate.flowshop.shops import Shape
from calibrate.store.records import Outcome
from designs.factors import AnyFactor, Choice, Factor
from ga.formats.read import read_shops
from ga.settings import ALGORITHMS, make_settings
from hfs_io.account import Choices

REFERENCE_RUN = {"algorithm": "ga_h", "evaluations": 20_000}  # the paper's Best_sol
TABLE_3 = vars(make_settings("ag_m"))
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
    unused = {*fixed, *["iterations"] * ("evaluations" in names)}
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


def expected_evaluations(settings: Mapping[str, Any], jobs: int) -> float:
    if settings.get("evaluations"):
        return float(settings["evaluations"])
    if settings["algorithm"] == "ag_m":
        full = {**TABLE_3, **settings}
        swaps = full["local_search_rate"] * full["neighbourhood"] * jobs
        return float(full["population_size"] * (1 + full["iterations"] * (1 + swaps)))
    return {"ga_h": 5000, "neh": jobs**2 / 2, "ig": 2000 * min(jobs, 50) ** 2}[settings["algorithm"]]


def relative_time(settings: Mapping[str, Any], case: Case) -> float:
    """Roughly how long a run takes beside others, for estimating the time left."""
    # Vector lanes and bounds save more, the more jobs there are. They help GA_H least.
    shape = Shape.of(case)
    per_machine = shape.jobs**0.5 * (3 if settings["algorithm"] == "ga_h" else 1)
    return float(expected_evaluations(settings, shape.jobs) * shape.machines * per_machine)


@dataclasses.dataclass(frozen=True)
class AlgorithmTarget:
    """Runs the algorithm that a trial's settings name."""

    sources: dict[str, Source]
    layout: str | None

    def load(self) -> Runner:
        @functools.lru_cache(maxsize=4)
        def instance_named(name: str) -> ga.Instance:
            case, place, number = self.sources[name]
            if isinstance(place, Path):
                place = read_shops(place, self.layout, Choices(), None)[0]  # what it left out has been said
                if place[number].digest() != case.digest:
                    raise StudyError(f"the file of {name} has changed since the study began")
            return place if isinstance(place, ga.Instance) else place[number]

        @functools.cache
        def warm_up(algorithm: str, wide: bool) -> None:
            tiny = ga.Instance("tiny", (1,), np.ones((1, 2), int), np.full((1, 2, 2), 256 if wide else 1))
            ga.solve(tiny, algorithm, {} if algorithm == "neh" else {"evaluations": 10})

        def run(trial: Trial) -> Outcome:
            settings, instance = dict(trial.settings), instance_named(trial.key.instance)
            algorithm = settings.pop("algorithm")
            # Neither reading, compiling nor waiting for a busy core is the algorithm's own time.
            warm_up(algorithm, instance.setups is not None and instance.setups.itemsize > 1)
            started = time.thread_time()
            solution = ga.solve(instance, algorithm, settings, seed=trial.seed)
            return Outcome("ok", solution.makespan, solution.evaluations, time.thread_time() - started)

        warm_up("ga_h", False)
        return run


def _size(case: Case) -> float:
    shape = Shape.of(case)
    return shape.jobs * shape.machines


def setup_for(sources: Sequence[Source], layout: str | None, folder: Path) -> Setup:
    target = AlgorithmTarget({source.case.name: source for source in sources}, layout)
    return Setup(target, sources, folder, reference_run=REFERENCE_RUN, work=relative_time, size=_size)
