"""What a study found."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis import Analysis
from calibrate.decide.by_group import GroupVerdict
from calibrate.decide.comparisons import candidate_table
from calibrate.decide.verdict import Verdict
from calibrate.define.settings import Settings
from calibrate.errors import StudyError
from calibrate.report import group_words, study_plots, study_text, words
from calibrate.report.interim_page import interim_html
from calibrate.report.screen import Part, on_one_screen
from calibrate.report.status_text import status_text
from calibrate.report.summary import summary
from calibrate.stages import Stages
from designs.space import MAX_FACTORS
from hfs_io.docstrings import with_shared_parameters

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@with_shared_parameters
class Result:
    """A calibration's runs, model and recommendation. Made by `run` and `load`.

    A study that is not `finished` can be printed, and has `runs`, `settings`, `importance`, `to_dict`, `plot_progress`
    and `plot_importance`. What they show is unconfirmed.
    """

    def __init__(self, stages: Stages) -> None:
        self._stages = stages

    @property
    def finished(self) -> bool:
        """Whether the confirmation has been run, so that there is a verdict."""
        return self._stages.record.finished

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row a run, as in ``runs.csv``."""
        return self._stages.runs

    @property
    def points(self) -> pd.DataFrame:
        """The points that the model is fitted to, in run order, with their mean response and effort."""
        return self._stages.surfaces.points

    @property
    def analysis(self) -> Analysis:
        """The response surface, with its tables, checks and optimum."""
        if self._stages.surfaces.quality is None:
            raise StudyError(self._stages.surfaces.problem)
        return self._stages.surfaces.quality

    @property
    def fit(self) -> Any:
        """The statsmodels result, in coded units."""
        return self.analysis.fit

    @property
    def effort_curve(self) -> pd.DataFrame:
        """The model's best settings under each of a range of effort caps. Empty without an effort surface."""
        return self._stages.findings.effort_curve

    @property
    def trade_off(self) -> pd.DataFrame:
        """The front of a study with a second aim: a row for each setting, and a column for each factor and result.

        The results are means of fresh runs, and the two aims have 95% intervals. Empty without a second aim.
        """
        return self._stages.findings.front.table

    @property
    def by_group(self) -> pd.DataFrame:
        """A row for each group of instances, and a column for each factor's best value there. Empty without groups.

        `group_verdict` says whether they are worth using. An inactive factor is NaN, and so is the whole row of a
        group that gets no settings.
        """
        return group_words.settings_table(self._stages.findings)

    @property
    def group_verdict(self) -> GroupVerdict | None:
        """Whether the settings in `by_group` beat the recommended ones by more than noise. None without groups."""
        return self._stages.by_group.verdict if self._stages.by_group else None

    @property
    def recommended(self) -> str:
        """The name of the recommended candidate."""
        return self._stages.decision.recommended

    @property
    def settings(self) -> Settings:
        """The recommended settings, fixed ones included and inactive ones left out. Until the end, the best so far."""
        if not self.finished:
            if (best := self._stages.status.best) is None:
                raise StudyError("no run has given a result yet, so there are no best settings")
            return dict(best)
        return self._stages.definition.with_fixed(self._stages.decision.answer)

    @property
    def verdict(self) -> Verdict:
        """Whether the recommendation is better than the baseline, by how much, on which instances, and the cautions."""
        return words.verdict(self._stages.findings)

    @property
    def importance(self) -> pd.DataFrame:
        """Each factor's ``share`` of the variation over the whole range, largest first."""
        return study_plots.importance_in(self._stages.so_far)

    @property
    def ablation(self) -> pd.DataFrame:
        """The path from the baseline to the recommendation, one factor a step, with the ``gain`` so far.

        Its ``source`` is "measured" or "predicted". The ``optional`` changes together bring under 5% of the gain.
        """
        return self._stages.findings.ablation

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """The confirmed candidates: predicted beside measured, and the paired difference from the recommended one."""
        return candidate_table(self._stages.decision, self._stages.surfaces)

    @property
    def candidate_settings(self) -> pd.DataFrame:
        """A row for each factor, and a column for each candidate."""
        return self._stages.decision.settings_table

    def to_dict(self) -> dict[str, Any]:
        """The content of ``summary.json``. Until the end, what ``calibrate status --json`` prints."""
        return summary(self._stages.findings) if self.finished else asdict(self._stages.status)

    def plot_residuals(self, axes: Any = None) -> Any:
        """The four residual plots.

        Parameters
        ----------
        axes
            A 2 by 2 array of axes; by default new ones.
        """
        return study_plots.plot_four(self.analysis, axes)

    def plot_residuals_by_size(self, ax: "Axes | None" = None) -> "Axes":
        """Single runs' residuals by instance size, or by instance where sizes are unknown."""
        return study_plots.plot_residuals_by_size(self._stages.findings, ax)

    def plot_candidates(self, ax: "Axes | None" = None) -> "Axes":
        """Each candidate's paired difference from the recommended one."""
        return study_plots.plot_candidates(self._stages.findings, ax)

    def plot_effort(self, ax: "Axes | None" = None) -> "Axes":
        """Quality against effort: the design points, the model's best, and the confirmed candidates."""
        return study_plots.plot_effort(self._stages.findings, ax)

    def plot_trade_off(self, ax: "Axes | None" = None) -> "Axes":
        """The front of a study with a second aim."""
        return study_plots.plot_trade_off(self._stages.findings, ax)

    def plot_importance(self, ax: "Axes | None" = None) -> "Axes":
        """The factors that matter most over the whole range."""
        return study_plots.plot_importance(self._stages.so_far, ax)

    def plot_ablation(self, ax: "Axes | None" = None) -> "Axes":
        """The gain as the changes from the baseline are made one by one."""
        return study_plots.plot_ablation(self._stages.findings, ax)

    def plot_progress(self, ax: "Axes | None" = None) -> "Axes":
        """For a study with a budget: the best so far against the runs spent."""
        return study_plots.plot_progress(self._stages.so_far, ax)

    def __str__(self) -> str:
        return self._in_full(words.MOST_LISTED)

    def _in_full(self, most_factors: int = MAX_FACTORS) -> str:
        if not self.finished:
            return f"{status_text(self._stages.status)}\n{words.aim(self._stages.definition)}".strip()
        return study_text.in_full(self._stages.findings, most_factors)

    def _in_brief(self) -> str:
        if not self.finished:
            return on_one_screen(Part(str(self).splitlines()))
        return study_text.in_brief(self._stages.findings)

    def __repr__(self) -> str:
        return f"<Result of {self._stages.definition.target}: {len(self.runs):,} runs>"

    def _repr_html_(self) -> str:
        return study_text.as_html(self._stages.findings) if self.finished else interim_html(self._stages.interim)
