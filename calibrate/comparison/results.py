"""Each algorithm's result on each instance, and what stands for a result that is missing."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from calibrate.errors import StudyError
from calibrate.history.tables import percent_above
from hfs_io.tables.read_log import ReadLog
from hfs_io.wording import listed

MAX_ALGORITHMS = 100  # nearly 5,000 pairs
_DIGITS = 12  # means of different repeats that agree to so many are ties


def _rounded(values: pd.DataFrame) -> pd.DataFrame:
    return values.map(lambda value: float(f"{value:.{_DIGITS}g}"))


@dataclass(frozen=True, eq=False)
class Results:
    """The tables have a row for each instance and a column for each algorithm.

    ``runs`` has the columns instance, algorithm and result, which is NaN for a failure. Any others are what a run cost.
    """

    runs: pd.DataFrame
    response: str
    maximise: bool
    about: pd.DataFrame  # by instance: whatever describes it
    best_known: pd.Series | None = None
    log: ReadLog = field(default_factory=ReadLog)
    cautions: tuple[str, ...] = ()
    unit: str = "instance"

    def __post_init__(self) -> None:
        if not 2 <= len(self.algorithms) <= MAX_ALGORITHMS:
            raise StudyError(
                f"a comparison has 2 to {MAX_ALGORITHMS} algorithms, and there are: {listed(self.algorithms)}"
            )
        if self.runs["result"].isna().all():
            raise StudyError(f"no run has a result in {self.response}")

    @cached_property
    def algorithms(self) -> list[str]:
        return list(self.runs["algorithm"].unique())

    @property
    def sign(self) -> int:
        """Times a result, this is lower for the better."""
        return -1 if self.maximise else 1

    def table_of(self, values: pd.Series) -> pd.DataFrame:
        """The mean over the repeats."""
        means = values.groupby([self.runs["instance"], self.runs["algorithm"]], sort=False).mean()
        return means.unstack().reindex(index=self.about.index, columns=self.algorithms)

    @cached_property
    def means(self) -> pd.DataFrame:
        """Of the runs that have a result."""
        means = self.table_of(self.runs["result"])
        return means if len(self.runs) <= means.size else _rounded(means)

    @cached_property
    def failed(self) -> pd.DataFrame:
        """The share of the runs that have no result; 1 where there is no run."""
        return self.table_of(self.runs["result"].isna()).fillna(1.0)

    @cached_property
    def losses(self) -> pd.DataFrame:
        """For ranking: lower is better, and an algorithm that failed more often on an instance is behind all others."""
        losses = self.sign * self.means
        beyond = 2 * (np.nanmax(losses) - np.nanmin(losses)) or 1.0
        steps = self.failed.rank(axis=1, method="dense") - 1
        return losses.T.fillna(losses.max(axis=1).fillna(0)).T + beyond * steps

    @cached_property
    def best_found(self) -> pd.Series:
        return self.sign * (self.sign * self.runs["result"]).groupby(self.runs["instance"]).min().reindex(
            self.about.index
        )

    @cached_property
    def best(self) -> pd.Series:
        return self.best_found if self.best_known is None else self.best_known.fillna(self.best_found)

    @cached_property
    def why_no_deviations(self) -> str | None:
        values = pd.concat([self.runs["result"], self.best])
        if (zero := self.best.index[self.best == 0]).size:
            return f"the best result is 0 on {listed(zero, 3)}"
        return "the results have both signs" if values.min() < 0 < values.max() else None

    @cached_property
    def values(self) -> pd.DataFrame:
        """For means: the percentage behind the best, or else the result. A failure must not flatter them.

        So it counts as the worst of all results on its instance, or its algorithm's worst anywhere if that is worse.
        """
        runs, sign = self.runs, self.sign
        best = runs["instance"].map(self.best)
        losses = sign * (runs["result"] if self.why_no_deviations else percent_above(runs["result"], best, best))
        by_instance = losses.groupby(runs["instance"]).max().reindex(self.about.index).fillna(losses.max())
        by_algorithm = losses.groupby(runs["algorithm"]).max().reindex(self.algorithms).fillna(losses.max())
        worst = np.maximum.outer(by_instance.to_numpy(), by_algorithm.to_numpy())
        counted = self.table_of(losses).fillna(0) * (1 - self.failed) + self.failed * worst
        return counted * (sign if self.why_no_deviations else 1)

    @property
    def values_sign(self) -> int:
        """As `sign`, for `values`."""
        return self.sign if self.why_no_deviations else 1

    @property
    def value_name(self) -> str:
        return self.response if self.why_no_deviations else "% behind the best"
