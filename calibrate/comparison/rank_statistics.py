"""The ranks, tests and means of a comparison."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from calibrate.comparison.pairs import Friedman, friedman, pair_table, pair_test, tally
from calibrate.comparison.results import Results
from calibrate.decide.intervals import mean_interval
from calibrate.errors import StudyError
from hfs_io.cells import natural_order, spelled_as
from hfs_io.wording import suggest

_DIGITS = 12  # mean ranks that agree to so many are equal


def spelled(name: str, known: list[str], what: str) -> str:
    if (found := spelled_as(name, known)) is None:
        raise StudyError(f"{name!r} is no {what}; {suggest(name, known) if known else 'there is none'}")
    return found


def _outcomes(results: Results) -> dict[str, pd.DataFrame]:
    """A win is an instance on which an algorithm alone was best, and a tie one on which it shared that."""
    has_rival = results.ranks.count(axis=1) > 1
    ranks = results.ranks.where(has_rival, axis=0)
    is_best = ranks.eq(ranks.min(axis=1), axis=0) & (results.failed < 1)
    is_alone = is_best.mul(is_best.sum(axis=1) == 1, axis=0)
    return {"wins": is_alone, "ties": is_best & ~is_alone, "losses": ranks.notna() & ~is_best}


class RankStatistics:
    def __init__(self, results: Results, by: Sequence[str], control: str | None) -> None:
        self.results = results
        self.by = [spelled(name, list(results.traits), "column that describes the instances") for name in by]
        self.control = control and spelled(control, results.algorithms, "algorithm here")

    @cached_property
    def ranks(self) -> pd.Series:
        """The best first. A mean rank is 1 plus the share lost to each rival, so a run not made counts for nothing."""
        ranks = dict.fromkeys(self.results.algorithms, 1.0)
        for first, second in itertools.combinations(ranks, 2):
            wins, ties, losses = tally(self.results, first, second)
            lost = (losses + ties / 2) / (wins + ties + losses) if wins or losses else 1 / 2
            ranks[first] += lost
            ranks[second] += 1 - lost
        return pd.Series(ranks, name="mean rank").round(_DIGITS).sort_values(kind="stable").rename_axis("algorithm")

    @property
    def order(self) -> list[str]:
        return list(self.ranks.index)

    @cached_property
    def friedman(self) -> Friedman:
        return friedman(self.results)

    @cached_property
    def _tested(self) -> pd.DataFrame:
        """``rests_on_empty`` marks a winner that would lose if the empty cells were runs that were never made."""
        pairs = list(itertools.combinations(self.order, 2))
        if self.control:
            pairs = [(self.control, each) for each in self.order if each != self.control]
        table = pair_table(self.results, pairs).assign(rests_on_empty=False)
        if self.results.empty:
            made = self.results.without_empty()
            for at, first, second, better in table[["first", "second", "better"]].dropna().itertuples():
                leaning = pair_test(made, first, second)[1]
                table.loc[at, "rests_on_empty"] = leaning >= 0 if better == first else leaning <= 0
        return table

    @cached_property
    def pairs(self) -> pd.DataFrame:
        table = self._tested.drop(columns="rests_on_empty")
        return table.assign(better=table["better"].mask(self._tested["rests_on_empty"], None))

    @property
    def open_pairs(self) -> list[tuple[str, str]]:
        """Those whose winner depends on what the empty cells mean."""
        return list(self._tested[self._tested["rests_on_empty"]][["first", "second"]].itertuples(index=False))

    @cached_property
    def overall(self) -> pd.DataFrame:
        results = self.results
        intervals = [mean_interval(results.common_values[name].dropna()) for name in self.order]
        table = self.ranks.to_frame().join(pd.DataFrame(intervals, self.ranks.index, ["mean", "low", "high"]))
        for name, outcome in _outcomes(results).items():
            table[name] = outcome.sum() if results.is_paired else float("nan")
        table["failed"] = (results.failed > 0).sum()
        if results.failed.isna().any(axis=None):
            table[f"{results.unit}s"] = results.failed.count()
        return table.assign(**{name: results.table_of(results.runs[name]).mean() for name in results.runs.columns[3:]})

    @cached_property
    def _in_groups(self) -> tuple[Results, pd.Series]:
        """The results with an instance for each group that it has runs in, and the group of each such instance."""
        runs = self.results.runs
        traits = self.results.traits.loc[runs.index, self.by].astype(object).fillna("")
        traits = traits.map(lambda each: f"{each:g}" if isinstance(each, float) else str(each))
        labels = traits.iloc[:, 0].str.cat(traits.iloc[:, 1:], " × ") if self.by[1:] else traits.iloc[:, 0]
        results = replace(self.results, runs=runs.assign(instance=runs["instance"] + "\n" + labels))
        groups = pd.CategoricalDtype(sorted(set(labels), key=natural_order))
        return results, results.by_instance(labels).astype(groups).rename(" × ".join(self.by))

    @cached_property
    def by_group(self) -> pd.DataFrame | None:
        """The paper's kind of table. It counts the instances that are in the means."""
        if not self.by:
            return None
        results, groups = self._in_groups
        values = results.common_values[self.order].rename_axis(columns=None).groupby(groups, observed=True)
        return pd.concat([values.count().max(axis=1).rename(f"{results.unit}s"), values.mean()], axis=1)

    @cached_property
    def outcomes_by_group(self) -> pd.DataFrame | None:
        if not self.by or not self.results.is_paired:
            return None
        results, groups = self._in_groups
        tables = (table[self.order].groupby(groups, observed=True).sum() for table in _outcomes(results).values())
        wins, ties, losses = (table.rename_axis(columns=None).astype(str) for table in tables)
        return wins + " / " + ties + " / " + losses  # type: ignore[no-any-return]
