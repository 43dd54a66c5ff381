"""What a comparison of any algorithms found."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from calibrate.comparison import page, plots, wording
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.report.page import render, shown, with_interval
from calibrate.report.screen import Part, cautions_in, on_one_screen, rows_of, wrapped
from hfs_io.docstrings import with_shared_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEADERS = 3  # whose rows a short answer always has


@with_shared_parameters
class Ranking:
    """Ranks, tests and figures. Made by `compare_results`, and by `load` from a comparison file's folder."""

    def __init__(self, standing: RankStatistics) -> None:
        self._statistics = standing

    @property
    def runs(self) -> pd.DataFrame:
        """One row a run: its instance, its algorithm, its result or NaN, and any time or effort."""
        return self._statistics.results.runs.reset_index(drop=True)

    @property
    def ranks(self) -> pd.Series:
        """Each algorithm's mean rank, the best first."""
        return self._statistics.ranks

    @property
    def friedman(self) -> tuple[float, float]:
        """The ``statistic`` and ``p`` of Friedman's test."""
        return self._statistics.friedman

    @property
    def pairs(self) -> pd.DataFrame:
        """For each pair: the mean difference with its interval, Wilcoxon's p before and after Holm, and the better."""
        return self._statistics.pairs

    @property
    def algorithms(self) -> pd.DataFrame:
        """For each: its mean rank, its mean deviation with the interval, its wins, ties, losses and failures."""
        return self._statistics.overall

    @property
    def by_group(self) -> pd.DataFrame | None:
        """The means for each value of ``by``."""
        return self._statistics.by_group

    @property
    def sentences(self) -> list[str]:
        """The findings, and then the cautions."""
        return [*wording.findings(self._statistics), *wording.cautions(self._statistics)]

    def plot_critical_difference(self, ax: "Axes | None" = None) -> "Axes":
        """The mean ranks, with bars over the algorithms that the tests did not tell apart."""
        return plots.plot_critical_difference(self._statistics, ax)

    def plot_profiles(self, ax: "Axes | None" = None) -> "Axes":
        """The share of the instances on which each algorithm is within a distance of the best."""
        return plots.plot_profiles(self._statistics, ax)

    def plot_means(self, ax: "Axes | None" = None) -> "Axes":
        """Each algorithm's mean, with its 95% interval."""
        return plots.plot_means(self._statistics, ax)

    def to_dict(self) -> Any:
        """The content of ``summary.json``."""
        return page.summary(self._statistics)

    def _title(self) -> str:
        return "T" + wording.mean_is(self._statistics)[1:]

    def _frames(self) -> list[pd.DataFrame]:
        overall = self.algorithms.dropna(axis=1, how="all").rename(columns=page.HEADINGS)
        return [each for each in (overall, self.by_group) if each is not None]

    def _in_brief(self) -> str:
        statistics, overall = self._statistics, self.algorithms
        margin = (overall["high"] - overall["low"]).median() / 2
        means = [with_interval(*row, margin=margin) for row in overall[["mean", "low", "high"]].to_numpy()]
        table = overall[["mean rank"]].round(2).join(pd.DataFrame(means, overall.index, ["mean", "95% interval"]))
        if overall["failed"].any():
            table["failed"] = overall["failed"]
        ranking = Part([f"{self._title()}:", *rows_of(table)], noun="algorithm", first=2 + _LEADERS)
        if statistics.control in statistics.order[_LEADERS:]:
            ranking.last = 1
            ranking.items.append(ranking.items.pop(2 + statistics.order.index(statistics.control)))
        groups = [] if self.by_group is None else [f"By {self.by_group.index.name}:", *rows_of(self.by_group)]
        findings = wrapped(wording.findings(statistics, in_full=False), most_lines=3)
        return on_one_screen(
            Part(findings, noun="finding", first=min(4, len(findings) - 1), last=1),
            ranking,
            Part(groups, noun="row", whole=True),
            cautions_in(wording.cautions(statistics, in_full=False)),
        )

    def __str__(self) -> str:
        tables = "\n\n".join(each.to_string(float_format=shown, na_rep="") for each in self._frames())
        cautions = [f"! {line}" for line in wording.cautions(self._statistics)]
        return "\n".join([*wording.findings(self._statistics), *cautions, "", f"{self._title()}:", tables])

    def _repr_html_(self) -> str:
        return render("notebook.html", title=self._title(), frames=self._frames(), lines=self.sentences)
