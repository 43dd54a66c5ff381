"""Each algorithm's result on each instance, and the one quantity in which they are compared."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from calibrate.errors import StudyError
from calibrate.history.tables import percent_above
from hfs_io.limits import MAX_CELLS
from hfs_io.tables.read_log import ReadLog
from hfs_io.wording import listed

MAX_ALGORITHMS = 100  # nearly 5,000 pairs
_DIGITS = 12  # results that agree to so many are ties: a sum in another order differs beyond them


def check_size(algorithms: list[str], instances: int) -> None:
    if not 2 <= len(algorithms) <= MAX_ALGORITHMS:
        raise StudyError(f"a comparison has 2 to {MAX_ALGORITHMS} algorithms, and there are: {listed(algorithms)}")
    if len(algorithms) * instances > MAX_CELLS:
        raise StudyError(f"a comparison has at most {MAX_CELLS:,} pairs of an algorithm and an instance")


def rounded(values: pd.Series, digits: int) -> pd.Series:
    return values.map(lambda value: float(f"{value:.{digits}g}"))


@dataclass(frozen=True, eq=False)
class Results:
    """The tables have a row for each instance and a column for each algorithm, with NaN where no run was made.

    ``runs`` has the runs that were made: their instance, algorithm and result, and then whatever they cost.
    A result is NaN if its run failed or timed out. ``traits``, ``known`` and ``scale`` share the runs' index.
    """

    runs: pd.DataFrame
    response: str
    maximise: bool
    traits: pd.DataFrame  # such as the instance's size
    known: pd.Series | None = None  # the instance's best known value
    scale: pd.Series | None = None  # what a percentage is of, where that is not the best value
    wants_percentages: bool = True
    unit: str = "instance"  # or "run", where there is one instance
    is_paired: bool = True
    empty: tuple[int, ...] = ()  # runs with an empty cell: they count as failed, but may never have been made
    log: ReadLog = field(default_factory=ReadLog)
    cautions: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()  # of a table: the row that each run is from

    def __post_init__(self) -> None:
        check_size(self.algorithms, len(self.instances))

    @cached_property
    def algorithms(self) -> list[str]:
        return list(self.runs["algorithm"].unique())

    @cached_property
    def instances(self) -> pd.Index:
        return pd.Index(self.runs["instance"].unique(), name=self.unit)

    def without_empty(self) -> "Results":
        return replace(self, runs=self.runs.drop(list(self.empty)), empty=())

    @property
    def sign(self) -> int:
        """Times a result, this is lower for the better."""
        return -1 if self.maximise else 1

    def by_instance(self, values: pd.Series) -> pd.Series:
        return values.loc[self.runs.index].groupby(self.runs["instance"]).first().reindex(self.instances)

    def table_of(self, values: pd.Series) -> pd.DataFrame:
        """The mean over the repeats."""
        means = values.groupby([self.runs["instance"], self.runs["algorithm"]], sort=False).mean()
        return means.unstack().reindex(index=self.instances, columns=self.algorithms)

    @cached_property
    def means(self) -> pd.DataFrame:
        """Of the runs that finished."""
        return self.table_of(self.runs["result"]).apply(rounded, digits=_DIGITS)

    @cached_property
    def failed(self) -> pd.DataFrame:
        """The share of the runs that did not finish."""
        return self.table_of(self.runs["result"].isna())

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """On each instance. An algorithm that failed more often there is behind, whatever its other runs gave."""
        by_result = (self.sign * self.means).rank(axis=1).fillna(0)
        return (self.failed.rank(axis=1) * 2 * (len(self.algorithms) + 1) + by_result).rank(axis=1)

    @cached_property
    def best_found(self) -> pd.Series:
        losses = self.sign * self.runs["result"]
        groups = self.runs["instance"] if self.is_paired else np.zeros(len(losses))
        return self.sign * rounded(self.by_instance(losses.groupby(groups).transform("min")), _DIGITS)

    @cached_property
    def best_known(self) -> pd.Series | None:
        return None if self.known is None else self.by_instance(self.known)

    @cached_property
    def best(self) -> pd.Series:
        return self.best_found if self.best_known is None else self.best_known.fillna(self.best_found)

    @cached_property
    def why_no_percentages(self) -> str | None:
        if self.scale is not None or not self.wants_percentages:
            return None
        if (zero := self.best.index[self.best == 0]).size:
            return f"the best result is 0 on {listed(zero, 3)}"
        values = pd.concat([self.runs["result"], self.best])
        return "the results have both signs" if values.min() < 0 < values.max() else None

    @property
    def is_relative(self) -> bool:
        return self.wants_percentages and not self.why_no_percentages

    @cached_property
    def values(self) -> pd.DataFrame:
        """The quantity of every test, effect and mean: the percentage behind the best, or else the result."""
        if not self.is_relative:
            return self.means
        scale = self.best if self.scale is None else self.by_instance(self.scale)
        return self.sign * self.means.apply(percent_above, base=self.best, scale=scale)

    @cached_property
    def common_values(self) -> pd.DataFrame:
        """For means: only the instances that all finished, less any algorithm that finished none."""
        values = self.values.where(self.failed == 0)
        if not self.is_paired:
            return values
        return values.dropna(axis=1, how="all").dropna().reindex_like(values)

    @property
    def values_sign(self) -> int:
        """As `sign`, for `values`."""
        return 1 if self.is_relative else self.sign

    @property
    def value_name(self) -> str:
        return "percentage behind the best" if self.is_relative else self.response
