"""The algorithms' settings. Each checks itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from hfs_io.errors import InputError
from hfs_io.wording import suggest

MAX_COUNT = 10**15


def _setting(default: Any, low: float, high: float, *, whole: bool = False) -> Any:
    return field(default=default, metadata={"low": low, "high": high, "whole": whole})


def _option(*levels: str) -> Any:
    """One of some levels, the first by default."""
    return field(default=levels[0], metadata={"levels": levels, "whole": False})


@dataclass(frozen=True, kw_only=True)
class _Settings:
    """``objective`` is the makespan or the total weighted tardiness.

    With the ``order`` per-stage, a second search goes on from the algorithm's schedule, and shares its budget.
    """

    objective: str = _option("makespan", "tardiness")
    order: str = _option("same", "per-stage")

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if value is None and setting.default is None:
                continue
            if levels := setting.metadata.get("levels"):
                if not isinstance(value, str) or value not in levels:
                    raise InputError(f"{setting.name} is {value!r}: it must be {' or '.join(levels)}")
                continue
            low, high, whole = (setting.metadata[key] for key in ("low", "high", "whole"))
            number = isinstance(value, Real) and not isinstance(value, bool)
            if not number or not low <= value <= high or (whole and value % 1):
                kind = "a whole number" if whole else "a number"
                raise InputError(f"{setting.name} is {value!r}: it must be {kind} from {low:,} to {high:,}")
            object.__setattr__(self, setting.name, int(value) if whole else float(value))


@dataclass(frozen=True, kw_only=True)
class AgM(_Settings):
    """The paper's genetic algorithm with local search. The defaults are its Table 3.

    ``neighbourhood`` is the number of swaps in one local search, in multiples of the number of jobs.
    With ``evaluations``, the run stops at exactly that many and ``iterations`` is not used.

    Two settings give other readings of the paper: ``first_population`` may have one member from NEH, and
    ``neighbourhood_of`` may make it multiples of the population's size.
    """

    population_size: int = _setting(30, 2, 10_000, whole=True)
    iterations: int = _setting(100, 0, MAX_COUNT, whole=True)
    crossover_rate: float = _setting(0.9, 0, 1)
    local_search_rate: float = _setting(0.223, 0, 1)
    neighbourhood: float = _setting(1.0, 0, 10_000)
    restart_after: int = _setting(10, 1, MAX_COUNT, whole=True)
    keep_fraction: float = _setting(0.1, 0, 1)
    evaluations: int | None = _setting(None, 1, MAX_COUNT, whole=True)
    first_population: str = _option("random", "neh")
    neighbourhood_of: str = _option("jobs", "population")


@dataclass(frozen=True, kw_only=True)
class GaH(_Settings):
    """A reconstruction of Ruiz and Maroto's genetic algorithm. NEH's work is outside ``evaluations``."""

    population_size: int = _setting(50, 2, 10_000, whole=True)
    crossover_rate: float = _setting(0.1, 0, 1)
    mutation_rate: float = _setting(0.01, 0, 1)
    restart_after: int = _setting(50, 1, MAX_COUNT, whole=True)
    keep_fraction: float = _setting(0.2, 0, 1)
    evaluations: int = _setting(5000, 1, MAX_COUNT, whole=True)


@dataclass(frozen=True, kw_only=True)
class Neh(_Settings):
    """NEH has no settings of its own."""


@dataclass(frozen=True, kw_only=True)
class Ig(_Settings):
    """Iterated greedy. The defaults come from the study in ``examples/ig.toml``.

    Each round takes out ``destroy`` jobs. ``temperature`` is in tenths of the mean processing time.
    The run stops at ``evaluations`` or after ``seconds``, whichever comes first; with neither, at a
    number of evaluations that depends on the instance's size.
    """

    destroy: int = _setting(7, 1, 10_000, whole=True)
    temperature: float = _setting(1.1, 0, 1000)
    evaluations: int | None = _setting(None, 1, MAX_COUNT, whole=True)
    seconds: float | None = _setting(None, 0, 10**7)


ALGORITHMS: dict[str, type[_Settings]] = {"ag_m": AgM, "ga_h": GaH, "neh": Neh, "ig": Ig}


def make_settings(algorithm: str, values: Mapping[str, Any] | None = None) -> Any:
    if algorithm not in ALGORITHMS:
        raise InputError(f"there is no algorithm {algorithm!r}; choose from {', '.join(ALGORITHMS)}")
    known = [setting.name for setting in fields(ALGORITHMS[algorithm])]
    for name in values or {}:
        if name not in known:
            raise InputError(f"{algorithm} has no setting {name!r}; {suggest(name, known)}")
    return ALGORITHMS[algorithm](**(values or {}))


def stated(settings: Any) -> dict[str, Any]:
    """As studies store them: less the options that are at their default, which older studies lack."""
    usual = {each.name: each.default for each in fields(settings) if "levels" in each.metadata}
    return {name: value for name, value in vars(settings).items() if name not in usual or value != usual[name]}


def swaps_of(settings: AgM | GaH, jobs: int) -> float:
    """In one local search, before rounding."""
    if not isinstance(settings, AgM):
        return 0
    return settings.neighbourhood * (settings.population_size if settings.neighbourhood_of == "population" else jobs)


def usual_greedy_budget(jobs: int) -> int:
    """Iterated greedy's evaluations: a few seconds' worth from 50 jobs up."""
    return min(jobs, 50) ** 2 * 2_000


def evaluations_of(settings: Any, jobs: int, greedy_budget: int | None = None) -> float:
    """About how many a run makes."""
    if getattr(settings, "evaluations", None):
        return float(settings.evaluations)
    if isinstance(settings, AgM):
        swaps = settings.local_search_rate * swaps_of(settings, jobs)
        return settings.population_size * (1 + settings.iterations * (1 + swaps))
    return (greedy_budget or usual_greedy_budget(jobs)) if isinstance(settings, Ig) else jobs**2 / 2


def round_half_up(value: float) -> int:
    return math.floor(value + 0.5)
