"""The tables of a comparison."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from calibrate.comparison.pairs import Friedman, friedman, pair_table
from calibrate.comparison.results import Results
from calibrate.decide.intervals import mean_interval
from calibrate.errors import StudyError, suggest
from hfs_io.cells import key


def _natural(label: Any) -> list[Any]:
    """20x5 comes before 100x5."""
    return [float(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+(?:\.\d+)?)", str(label)))]


def spelled(name: str, known: list[str], what: str) -> str:
    found = [each for each in known if each == name] or [each for each in known if key(each) == key(name)]
    if not found:
        raise StudyError(f"{name!r} is no {what}; {suggest(name, known) if known else 'there is none'}")
    return found[0]


@dataclass(eq=False)
class RankStatistics:
    results: Results
    by: list[str]
    control: str | None

    def __post_init__(self) -> None:
        self.by = [spelled(name, list(self.results.about), "column that describes the instances") for name in self.by]
        self.control = self.control and spelled(self.control, self.results.algorithms, "algorithm here")

    @cached_property
    def _ranks(self) -> pd.DataFrame:
        return self.results.losses.rank(axis=1)

    @cached_property
    def ranks(self) -> pd.Series:
        """The best first."""
        return self._ranks.mean().sort_values(kind="stable").rename("mean rank")

    @property
    def order(self) -> list[str]:
        return list(self.ranks.index)

    @cached_property
    def friedman(self) -> Friedman:
        return friedman(self.results.losses)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return pair_table(self.results, self.order, self.control)

    @cached_property
    def _outcomes(self) -> dict[str, pd.DataFrame]:
        """A win is an instance on which an algorithm alone was best, and a tie one on which it shared that."""
        is_best = self._ranks.eq(self._ranks.min(axis=1), axis=0) & (self.results.failed < 1)
        is_alone = is_best.mul(is_best.sum(axis=1) == 1, axis=0)
        return {"wins": is_alone, "ties": is_best & ~is_alone, "losses": ~is_best}

    @cached_property
    def overall(self) -> pd.DataFrame:
        results = self.results
        means = pd.DataFrame(
            map(mean_interval, (results.values[name] for name in self.order)), self.ranks.index, ["mean", "low", "high"]
        )
        counts = {name: table.sum() for name, table in (self._outcomes | {"failed": results.failed > 0}).items()}
        costs = {name: results.table_of(results.runs[name]).mean() for name in results.runs.columns[3:]}
        return self.ranks.to_frame().join(means).assign(**counts).join(pd.DataFrame(costs))

    def _grouped(self, table: pd.DataFrame) -> Any:
        about = (
            self.results.about[self.by]
            .astype(object)
            .fillna("")
            .map(lambda each: f"{each:g}" if isinstance(each, float) else str(each))
        )
        labels = about.iloc[:, 0].str.cat(about.iloc[:, 1:], " × ") if self.by[1:] else about.iloc[:, 0]
        groups = pd.Categorical(labels, sorted(set(labels), key=_natural))
        return (
            table[self.order]
            .rename_axis(columns=None)
            .groupby(pd.Series(groups, table.index, name=" × ".join(self.by)), observed=True)
        )

    @cached_property
    def by_group(self) -> pd.DataFrame | None:
        """The paper's kind of table."""
        if not self.by:
            return None
        groups = self._grouped(self.results.values)
        return pd.concat([groups.size().rename(f"{self.results.unit}s"), groups.mean()], axis=1)

    @cached_property
    def outcomes_by_group(self) -> pd.DataFrame | None:
        if not self.by:
            return None
        wins, ties, losses = (self._grouped(table).sum().astype(str) for table in self._outcomes.values())
        return wins + " / " + ties + " / " + losses  # type: ignore[no-any-return]
