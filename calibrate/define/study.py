"""What a user asks for."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from designs.factors import Choice, Factor, plain_value
from hfs_io.wording import suggest

MAX_STUDY_RUNS = 2_000_000
BUILT_IN = ("ag_m", "ga_h", "neh", "ig")  # the targets that need only be named
RESPONSES = ("raw", "balanced", "relative", "best", "reference")
_LARGEST = {"timeout": 1e9, "cutoff": 1e15, "effort_cap": 1e100, "budget_seconds": 1e12, "budget_effort": 1e100}
_SIZE = re.compile(r"(?i)\s*(\d+(?:\.\d+)?)\s*([kmgt])(i?)b?\s*")
_LEAST_MEMORY = 20 * 10**6  # a worker holds nearly this before it runs anything


def _plain(settings: Mapping[str, Any]) -> Settings:
    return {name: plain_value(value) for name, value in dict(settings).items()}


@dataclass(frozen=True)
class Study:
    """A target, its factors and its instances. The fields are those of a study file.

    Parameters
    ----------
    target
        A function ``run(settings, instance, seed)`` that returns a cost, a cost and an effort, or named results;
        ``"file.py:function"``; a command as a list of words; or a built-in algorithm's name. None if the runs are
        made elsewhere, through `ask` and `tell`.
    factors
        What to choose. AG_M's settings that are neither listed nor fixed keep the paper's ranges.
    instances, test_instances
        Files, folders and globs. A built-in algorithm also takes the names of benchmark sets, and
        `ga.Instance` and `ga.Recipe` objects. Other targets also take plain labels.
    seed
        Every run's seed comes from this one.
    design
        For one design: ``"box-behnken"``, ``"face-centred"``, ``"inscribed"`` or ``"latin-hypercube"``.
    replicates
        The runs of each design point on each instance.
    maximise
        Whether higher is better.
    timeout
        The seconds after which a run is stopped, and has failed.
    layout
        The instance files' layout, where the content fits several.
    holdout
        The share of the instances to keep from the search, for the confirmation. By default a quarter, if there
        are 40 or more and no test instances.
    groups
        Each instance's kind, to get the best settings for each too: a mapping, or the path of a table with the
        columns ``instance`` and ``group``. Flow shops go by their numbers of jobs, unless this is ``{}``.
    fixed
        Settings that every run gets.
    baseline
        The factors' present values, to compare the answer with.
    budget
        The most runs of the target, confirmation included.
    budget_seconds, budget_effort
        A budget of the runs' summed time, or of the effort that they report. The first one reached counts.
    forbidden
        Conditions under which settings must not be run, such as ``"size > 40 and search == 'tabu'"``.
    sums
        Factors that must add up to a total, such as ``"a + b + c = 1"``.
    starts
        Settings worth trying first. A factor that one leaves out takes the baseline's value.
    deterministic
        The seed changes nothing, so no setting is run twice on an instance.
    reproducible
        If false, workers never wait for one another, and the result may depend on the finishing order.
    digits
        The decimals of the real values that a search on a budget tries.
    fixed_when
        Conditions for fixed settings that only some runs get.
    strategy
        ``"design"``, the paper's method, or ``"sequential"``, which is the default with a budget.
    response
        ``"raw"``, ``"balanced"``, ``"relative"``, ``"best"`` or ``"reference"``.
    reference
        A table of best known values.
    effort_cap
        Recommend only settings whose mean effort is at most this.
    cutoff
        The cost is a running time, and a run stops at this value. A function with a ``bound`` parameter gets it there,
        and a command in place of ``{bound}``. Any other target is stopped after so many seconds.
    capping
        Cut short the search's runs that are already slower than good settings on their instance.
    memory
        Such as ``"4 GB"``: a run that holds more, with its child processes, is stopped and has failed.
    objective
        Which of the target's named results is the cost.
    limits
        Bounds on the means of other results, such as ``"stress <= 2"``.
    trade_off
        A second aim: the name of a result to minimise, or ``{"result": "stiffness", "maximise": True}``.
    earlier
        Runs that were made before, to teach the search: a study's folder, a table's path or a DataFrame.
    switches
        For a command: the text before each setting's value, as in irace's parameter files.
    folder
        Where relative paths start and the target runs. By default the current folder.
    """

    target: Callable[..., Any] | str | Sequence[str] | None = "ag_m"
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
    budget_seconds: float | None = None
    budget_effort: float | None = None
    forbidden: Sequence[str] = ()
    starts: Sequence[Mapping[str, Any]] = ()
    deterministic: bool = False
    reproducible: bool = True
    digits: int | None = None
    fixed_when: Mapping[str, str] = field(default_factory=dict)
    holdout: float | None = None
    cutoff: float | None = None
    capping: bool = False
    memory: str | None = None
    objective: str | None = None
    limits: Sequence[str] = ()
    trade_off: str | Mapping[str, Any] | None = None
    earlier: Any = field(default=None, compare=False)
    groups: Mapping[Any, Any] | str | Path | None = None
    sums: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.response not in (None, *RESPONSES):
            raise StudyError(f"there is no response {self.response!r}; {suggest(str(self.response), RESPONSES)}")
        for name in ("seed", "budget", "replicates"):
            if (value := getattr(self, name)) is not None:
                if not isinstance(value, Integral) or (name != "seed" and not 1 <= int(value) <= MAX_STUDY_RUNS):
                    limits = "" if name == "seed" else f" from 1 to {MAX_STUDY_RUNS:,}"
                    raise StudyError(f"{name} is {value!r}: it must be a whole number{limits}")
                object.__setattr__(self, name, int(value))
        for name, most in _LARGEST.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 < float(value) <= most):
                raise StudyError(f"{name} is {value!r}: it must be a number above 0, up to {most:g}")
        if self.holdout is not None and not (isinstance(self.holdout, Real) and 0 <= self.holdout < 1):
            raise StudyError(f"holdout is {self.holdout!r}: it must be a share from 0 to below 1, such as 0.25")
        if not isinstance(self.groups, Mapping | str | Path | None):
            raise StudyError("groups must be a mapping from each instance to its group, or the path of a table")
        if self.capping and not self.cutoff:
            raise StudyError("capping needs a cutoff: the running time at which any run stops")
        if self.cutoff and (self.maximise or is_built_in(self)):
            raise StudyError("a cutoff is for a target of your own whose cost is a running time, which is minimised")
        if not all(isinstance(factor, Factor | Choice) for factor in self.factors):
            raise StudyError("factors must be a list of designs.Factor and designs.Choice")
        if self.digits not in (None, *range(16)):
            raise StudyError(f"digits is {self.digits!r}: it must be a whole number from 0 to 15")
        for name, single in (("forbidden", str), ("limits", str), ("sums", str), ("starts", Mapping)):
            given = getattr(self, name)
            object.__setattr__(self, name, (given,) if isinstance(given, single) else tuple(given))
            if not all(isinstance(each, single) for each in getattr(self, name)):
                raise StudyError(f"{name} must be a list of {'conditions as text' if single is str else 'settings'}")
        object.__setattr__(self, "fixed", _plain(self.fixed))
        object.__setattr__(self, "baseline", self.baseline and _plain(self.baseline))
        object.__setattr__(self, "starts", tuple(map(_plain, self.starts)))
        try:
            json.dumps([self.fixed, self.baseline, self.starts], allow_nan=False)
        except (TypeError, ValueError) as error:
            raise StudyError(f"fixed, baseline and starting values must be plain numbers or text: {error}") from None


def is_built_in(study: Study) -> bool:
    return isinstance(study.target, str) and study.target in BUILT_IN


def bytes_in(size: object) -> int:
    """Of memory, as people write it. A GB is 10^9 bytes, and a GiB 2^30."""
    if not (found := _SIZE.fullmatch(str(size))):
        raise StudyError(f'memory is {size!r}: give a number and its unit, such as "4 GB" or "512 MiB"')
    count = float(found[1]) * (1024 if found[3] else 1000) ** (1 + "kmgt".index(found[2].lower()))
    if count < _LEAST_MEMORY:
        raise StudyError(f"memory is {size!r}, which leaves no room beside the worker itself: give at least 20 MB")
    return int(count)
