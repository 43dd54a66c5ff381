"""A hybrid flow shop instance."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hfs_io.errors import InputError

NOT_ELIGIBLE = NO_DUE_DATE = -1
WEIGHT_DECIMALS = 4

MAX_JOBS = 20_000
MAX_STAGES = 1_000
MAX_MACHINES = 10_000
MAX_PROCESSING_CELLS = 20_000_000
MAX_SETUP_CELLS = 500_000_000
MAX_DECIMALS = 6
MAX_TIME = 10**12
# Below this a makespan is exact as a float, and sums of two stay far inside 64 bits.
MAX_HORIZON = 2**53

_TIMING = ("skips", "first_setups", "transport", "release")


def check_size(jobs: int, stages: int, machines: int, *, setups: bool = False, source: object = None) -> None:
    """Refuse a size past the limits. Readers call this before they allocate anything, and name their ``source``."""
    place = f"{source}: " if source else ""
    for what, count, limit in (
        ("jobs", jobs, MAX_JOBS),
        ("stages", stages, MAX_STAGES),
        ("machines", machines, MAX_MACHINES),
        ("processing times", jobs * machines, MAX_PROCESSING_CELLS),
    ):
        if not 1 <= count <= limit:
            raise InputError(f"{place}{count:,} {what}: an instance has from 1 to {limit:,}")
    if setups and jobs * jobs * machines > MAX_SETUP_CELLS:
        raise InputError(f"{place}{jobs * jobs * machines:,} setup times: the limit is {MAX_SETUP_CELLS:,}")


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Jobs that pass the stages in order, on one eligible machine at each.

    Machines are numbered through all stages, the first stage's first.

    Parameters
    ----------
    name
        For reports and studies.
    machines_per_stage
        How many machines each stage has.
    processing
        Whole times by ``[machine, job]``; -1 where the job may not use the machine.
    setups
        Whole times by ``[machine, previous job, next job]``. The diagonal is not used.
    decimals
        The arrays count units of ``10 ** -decimals``, so that decimal times stay exact.
    job_names, stage_names, machine_names
        For schedules and charts; by default they are numbered.
    skips
        By ``[stage, job]``: true where the job passes the stage by. Its processing times there are not used.
    anticipatory
        Whether a machine may be set up before the job has arrived.
    first_setups
        By ``[machine, job]``: the setup before a machine's first job.
    transport
        By ``[stage, job]``, for all stages but the last: the way to the next.
        A job also travels past a stage that it skips.
    release, due
        By job: its earliest start, and when it should be done; -1 for no due date.
    weights
        By job: what a unit of its lateness counts, to four decimals; 1 by default.
    """

    name: str
    machines_per_stage: tuple[int, ...]
    processing: NDArray[np.int64]
    setups: NDArray[Any] | None = None
    decimals: int = field(default=0, kw_only=True)
    job_names: tuple[str, ...] = field(default=(), kw_only=True)
    stage_names: tuple[str, ...] = field(default=(), kw_only=True)
    machine_names: tuple[str, ...] = field(default=(), kw_only=True)
    skips: NDArray[np.bool_] | None = field(default=None, kw_only=True)
    anticipatory: bool = field(default=True, kw_only=True)
    first_setups: NDArray[np.int64] | None = field(default=None, kw_only=True)
    transport: NDArray[np.int64] | None = field(default=None, kw_only=True)
    release: NDArray[np.int64] | None = field(default=None, kw_only=True)
    due: NDArray[np.int64] | None = field(default=None, kw_only=True)
    weights: NDArray[np.float64] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._set("machines_per_stage", tuple(int(count) for count in self.machines_per_stage))
        if min(self.machines_per_stage, default=0) < 1:
            raise InputError("an instance needs a stage, and every stage needs a machine")
        if not 0 <= self.decimals <= MAX_DECIMALS:
            raise InputError(f"times may have 0 to {MAX_DECIMALS} decimals, not {self.decimals}")
        self._freeze_times()
        self._freeze_features()
        self._fill_names()
        self._check_eligibility()

    def _set(self, attribute: str, value: object) -> None:
        object.__setattr__(self, attribute, value)

    def _freeze_times(self) -> None:
        processing = _whole_times(self.processing, "processing", NOT_ELIGIBLE).astype(np.int64)
        if processing.ndim != 2 or len(processing) != self.n_machines:
            raise InputError(f"processing needs one row for each of the {self.n_machines} machines")
        jobs = processing.shape[1]
        check_size(jobs, self.n_stages, self.n_machines, setups=self.setups is not None)
        processing.flags.writeable = False
        self._set("processing", processing)
        if self.setups is not None:
            setups = _whole_times(self.setups, "setup", 0)
            if setups.shape != (self.n_machines, jobs, jobs):
                raise InputError(f"setups need a {jobs} by {jobs} matrix for each machine")
            setups = setups.astype(np.min_scalar_type(int(setups.max())), order="C")
            setups[:, range(jobs), range(jobs)] = 0
            setups.flags.writeable = False
            self._set("setups", setups if setups.any() else None)

    def _freeze(self, name: str, values: NDArray[Any], shape: tuple[int, ...], usual: Any) -> None:
        """A feature that changes nothing is not kept."""
        if values.shape != shape:
            raise InputError(f"{name} must have the shape {shape}, not {values.shape}")
        values.flags.writeable = False
        self._set(name, None if (values == usual).all() else values)

    def _freeze_features(self) -> None:
        jobs, stages = self.n_jobs, self.n_stages
        shapes = {
            "first_setups": (self.n_machines, jobs),
            "transport": (stages - 1, jobs),
            "release": (jobs,),
            "due": (jobs,),
        }
        for name, shape in shapes.items():
            if (given := getattr(self, name)) is not None:
                least = NO_DUE_DATE if name == "due" else 0
                self._freeze(name, _whole_times(given, name, least).astype(np.int64), shape, least)
        if self.weights is not None:
            weights = np.array(self.weights, float).round(WEIGHT_DECIMALS)
            if not ((weights >= 0) & (weights <= MAX_TIME)).all():
                raise InputError(f"a weight must be from 0 to {MAX_TIME:,}")
            self._freeze("weights", weights, (jobs,), 1)
        if self.skips is not None:
            self._freeze("skips", skips := np.array(self.skips, bool), (stages, jobs), False)
            processing = np.where(skips.repeat(self.machines_per_stage, axis=0), NOT_ELIGIBLE, self.processing)
            processing.flags.writeable = False
            self._set("processing", processing)
        self._set("anticipatory", bool(self.anticipatory) or not self._has_setups)
        if self.first_setups is not None:
            check_size(jobs, stages, self.n_machines, setups=True)
        if self._horizon > MAX_HORIZON:
            raise InputError("the times could add up to more than 2^53: use a coarser unit of time")

    @property
    def _has_setups(self) -> bool:
        return self.setups is not None or self.first_setups is not None

    @cached_property
    def _horizon(self) -> int:
        """A time by which every schedule without needless waits has ended."""
        parts = (self.processing, self.setups, self.first_setups, self.transport, self.release)
        *steps, release = (0 if each is None else max(0, int(each.max())) for each in parts)
        return release + sum(steps) * (self.n_jobs + self.n_stages)

    @property
    def _is_classic(self) -> bool:
        """Whether its schedules follow the paper's rules alone. Due dates and weights change no schedule."""
        return self.anticipatory and all(getattr(self, name) is None for name in _TIMING)

    @cached_property
    def _waits(self) -> NDArray[np.int64]:
        """By ``[stage, job]``: from the job's last end, or from 0, until it can be at a stage that it visits."""
        visits = np.ones((self.n_stages, self.n_jobs), bool) if self.skips is None else ~self.skips
        waits, has_begun = np.zeros(visits.shape, np.int64), np.zeros(self.n_jobs, bool)
        owed = np.zeros(self.n_jobs, np.int64) if self.release is None else self.release
        for stage, is_here in enumerate(visits):
            waits[stage], owed, has_begun = owed * is_here, owed * ~is_here, has_begun | is_here
            if self.transport is not None and stage < len(self.transport):
                owed = owed + self.transport[stage] * has_begun
        return waits

    def _fill_names(self) -> None:
        machines = [f"M{index + 1}" for count in self.machines_per_stage for index in range(count)]
        for kind, default in (
            ("job", [str(job) for job in range(self.n_jobs)]),
            ("stage", [f"S{stage + 1}" for stage in range(self.n_stages)]),
            ("machine", machines),
        ):
            names = tuple(str(name) for name in getattr(self, f"{kind}_names") or default)
            if len(names) != len(default):
                raise InputError(f"{len(names)} {kind} names for {len(default)} {kind}s")
            self._set(f"{kind}_names", names)
        groups = [("job", self.job_names), ("stage", self.stage_names)]
        groups += [("machine", self.machine_names[each.start : each.stop]) for each in self.stage_machines]
        for kind, names in groups:
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise InputError(f"{count} {kind}s are named {name!r}: give each its own name")

    def _check_eligibility(self) -> None:
        skips = np.zeros((self.n_stages, self.n_jobs), bool) if self.skips is None else self.skips
        if skips.all():
            raise InputError("every job skips every stage: there is nothing to schedule")
        for stage, machines, skipped in zip(self.stage_names, self.stage_machines, skips, strict=True):
            stranded = np.flatnonzero((self.processing[machines] == NOT_ELIGIBLE).all(axis=0) & ~skipped)
            if stranded.size:
                raise InputError(
                    f"job {self.job_names[stranded[0]]} has no eligible machine at stage {stage}: "
                    "give it a processing time on at least one"
                )

    @property
    def n_jobs(self) -> int:
        return int(self.processing.shape[1])

    @property
    def n_stages(self) -> int:
        return len(self.machines_per_stage)

    @property
    def n_machines(self) -> int:
        return sum(self.machines_per_stage)

    @property
    def stage_machines(self) -> list[range]:
        """The numbers of each stage's machines."""
        ends = accumulate(self.machines_per_stage)
        return [range(end - count, end) for end, count in zip(ends, self.machines_per_stage, strict=True)]

    def to_time(self, units: int) -> float:
        """A time from the arrays, in the user's unit. Stays an ``int`` where times are whole.

        Parameters
        ----------
        units
            As the arrays count it.
        """
        return int(units) / 10**self.decimals if self.decimals else int(units)

    def digest(self) -> str:
        """SHA-256 of the shape and the times. Names, due dates, weights and the file's layout play no part."""
        content = hashlib.sha256(repr((self.machines_per_stage, self.n_jobs, self.decimals)).encode())
        content.update(self.processing.astype("<i8").tobytes())
        for matrix in () if self.setups is None else self.setups:
            content.update(matrix.astype("<i8").tobytes())
        for name in (name for name in _TIMING if getattr(self, name) is not None):
            content.update(name.encode() + getattr(self, name).astype("<i8").tobytes())
        content.update(b"" if self.anticipatory else b"on arrival")
        return content.hexdigest()

    @property
    def _dates(self) -> list[Any]:
        return [None if each is None else each.tolist() for each in (self.due, self.weights)]

    def _identity(self) -> tuple[object, ...]:
        return self.name, self.job_names, self.stage_names, self.machine_names, self.digest(), self._dates

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and (self is other or self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash((self.name, self.machines_per_stage, self.n_jobs))

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.n_jobs} jobs, {self.n_stages} stages, {self.n_machines} machines)"


def _whole_times(values: Any, what: str, lowest: int) -> NDArray[Any]:
    try:
        times = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {what} times differ in length") from None
    if times.size == 0 or times.dtype.kind not in "iuf" or (times.dtype.kind == "f" and (times % 1).any()):
        raise InputError(f"{what} times must be whole numbers; scale decimal ones and set `decimals`")
    if times.min() < lowest:
        raise InputError(f"a {what} time is negative ({times.min()})")
    if times.max() > MAX_TIME:
        raise InputError(f"a {what} time is above the limit of {MAX_TIME:,} units: use a coarser unit")
    return times
