"""What a user asks for."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from calibrate.errors import StudyError, suggest
from designs import Choice, Factor

MAX_STUDY_RUNS = 2_000_000
BUILT_IN = ("ag_m", "ga_h", "neh", "ig")  # the targets that need only be named
RESPONSES = ("raw", "relative", "best", "reference")


@dataclass(frozen=True)
class Study:
    """A target, its factors and its instances. The fields are those of a study file.

    Parameters
    ----------
    target
        A function ``run(settings, instance, seed)`` that returns a cost, or a cost and an effort;
        ``"file.py:function"``; a command as a list of words; or a built-in algorithm's name.
    factors
        What to choose. AG_M's settings that are neither listed nor fixed keep the paper's ranges.
    instances, test_instances
        Files, folders and globs. A built-in algorithm also takes the names of benchmark sets, and
        `ga.Instance` and `ga.Recipe` objects. Other targets also take plain labels.
    fixed
        Settings that every run gets.
    baseline
        The factors' present values, to compare the answer with.
    budget
        The most runs of the target, confirmation included.
    strategy
        ``"design"``, the paper's method, or ``"sequential"``, which is the default with a budget.
    response
        ``"raw"``, ``"relative"``, ``"best"`` or ``"reference"``.
    reference
        A table of best known values.
    effort_cap
        Recommend only settings whose mean effort is at most this.
    switches
        For a command: the text before each setting's value, as in irace's parameter files.
    folder
        Where relative paths start and the target runs. By default the current folder.
    """

    target: Callable[..., Any] | str | Sequence[str] = "ag_m"
    factors: Sequence[Factor | Choice] = ()
    instances: Sequence[Any] = ()
    _: KW_ONLY
    test_instances: Sequence[Any] = ()
    fixed: Mapping[str, Any] = field(default_factory=dict)
    baseline: Mapping[str, Any] | None = None
    seed: int = 0
    budget: int | None = None
    strategy: str | None = None
    design: str | None = None
    replicates: int | None = None
    maximise: bool = False
    response: str | None = None
    reference: str | Path | None = None
    effort_cap: float | None = None
    timeout: float | None = None
    layout: str | None = None
    switches: Mapping[str, str] = field(default_factory=dict)
    folder: str | Path = "."

    def __post_init__(self) -> None:
        if self.response not in (None, *RESPONSES):
            raise StudyError(f"there is no response {self.response!r}; {suggest(str(self.response), RESPONSES)}")
        for name in ("seed", "budget", "replicates"):
            if (value := getattr(self, name)) is not None:
                if not isinstance(value, Integral) or (name != "seed" and not 1 <= int(value) <= MAX_STUDY_RUNS):
                    limits = "" if name == "seed" else f" from 1 to {MAX_STUDY_RUNS:,}"
                    raise StudyError(f"{name} is {value!r}: it must be a whole number{limits}")
                object.__setattr__(self, name, int(value))
        for name, most in (("timeout", 1e9), ("effort_cap", 1e100)):
            if (value := getattr(self, name)) is not None and not (
                isinstance(value, Real) and 0 < float(value) <= most
            ):
                raise StudyError(f"{name} is {value!r}: it must be a number above 0, up to {most:g}")
        if not all(isinstance(factor, Factor | Choice) for factor in self.factors):
            raise StudyError("factors must be a list of designs.Factor and designs.Choice")
        try:
            json.dumps([dict(self.fixed), dict(self.baseline or {})], allow_nan=False)
        except (TypeError, ValueError) as error:
            raise StudyError(f"fixed and baseline values must be plain numbers or text: {error}") from None
