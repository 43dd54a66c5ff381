"""What a comparison found."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from calibrate.comparison.ranking import Ranking
from calibrate.flowshop import comparison_page
from calibrate.flowshop.paper_tables import PaperTables
from calibrate.report.page import render
from calibrate.report.screen import Part, cautions_in, on_one_screen, wrapped
from hfs_io.docstrings import with_shared_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@with_shared_parameters
class Comparison:
    """The runs and tables of a comparison. Made by `compare` and `load`."""

    def __init__(self, paper: PaperTables) -> None:
        self._paper = paper

    @property
    def runs(self) -> pd.DataFrame:
        """One row a run. The first algorithm's runs are listed under both budgets."""
        return self._paper.runs

    def tests(self, by: str | None = None) -> pd.DataFrame:
        """The first algorithm against each other one, with instances as the unit.

        Parameters
        ----------
        by
            ``"size"`` or ``"set"``, for a test in each.
        """
        return self._paper.tests(by)

    def ranking(self, *, equal: bool = False) -> Ranking:
        """The ranks, the tests of all pairs and their figures, as for any algorithms.

        Parameters
        ----------
        equal
            At equal evaluations, and not at each algorithm's own budget.
        """
        return Ranking(self._paper.statistics(equal))

    @property
    def deviation(self) -> pd.DataFrame:
        """The paper's Table 4: the mean percentage above the reference, by set and size."""
        return self._paper.deviation

    @property
    def seconds(self) -> pd.DataFrame:
        """The paper's Table 5: mean seconds a run, by set and size."""
        return self._paper.seconds

    def plot_deviation(self, ax: "Axes | None" = None) -> "Axes":
        """The paper's Figure 2."""
        return comparison_page.plot_deviation(self._paper, ax)

    def plot_seconds(self, ax: "Axes | None" = None) -> "Axes":
        """The paper's Figure 3."""
        return comparison_page.plot_seconds(self._paper, ax)

    def to_dict(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        return comparison_page.summary(self._paper)

    def _in_brief(self) -> str:
        paper = self._paper
        verdicts = Part(wrapped(comparison_page.verdicts(paper, in_full=False)), noun="finding", first=2)
        means = Part(paper.means.to_string(float_format="{:.3g}".format).splitlines(), noun="row", first=4)
        return on_one_screen(verdicts, means, cautions_in(comparison_page.cautions(paper)))

    def __str__(self) -> str:
        paper = self._paper
        tables = [each for each in (paper.means, paper.readings) if each is not None]
        means = "\n\n".join(each.to_string(float_format="{:.4g}".format) for each in tables)
        cautions = [f"! {line}" for line in comparison_page.cautions(paper)]
        return "\n".join([means, "", *comparison_page.verdicts(paper), *cautions])

    def _repr_html_(self) -> str | None:
        paper = self._paper
        if not paper.record.finished:
            return None
        title = f"Comparison of {paper.names[0]} with {', '.join(paper.names[1:])}"
        lines = comparison_page.verdicts(paper) + comparison_page.cautions(paper)
        return render("notebook.html", title=title, frames=[paper.means], lines=lines)
