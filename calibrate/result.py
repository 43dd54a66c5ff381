"""What a study found."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis import Analysis
from calibrate import confirmation, one_design, sequential
from calibrate.definition import Definition
from calibrate.errors import StudyError
from calibrate.report import study_plots, words
from calibrate.report.study_page import write_study
from calibrate.responses import run_table
from calibrate.store import Record
from calibrate.surfaces import FitOptions, Surfaces
from hfs_io.plain import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STRATEGIES: dict[str, Any] = {"design": one_design, "sequential": sequential}
SUMMARY_FORMAT = 1


def require_finished(record: Record) -> None:
    if not record.meta.get("finished"):
        raise StudyError(
            f"the study is not finished ({len(record.runs):,} runs are stored): its own command continues it"
        )


class Result:
    """A calibration's runs, model and recommendation. Made by `run` and `load`.

    Of a study that is not finished, only `runs` can be read.
    """

    def __init__(self, record: Record, options: FitOptions | None = None, effort_cap: float | None = None) -> None:
        self._record, self._options = record, options or FitOptions()
        self._definition = Definition.from_json(record.meta["definition"])
        if effort_cap is not None and not effort_cap > 0:
            raise StudyError(f"the effort cap is {effort_cap}: it must be above 0")
        self._cap = effort_cap or self._definition.effort_cap

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row a run, as in ``runs.csv``."""
        runs = run_table(self._definition, self._record)
        if self._definition.algorithm:
            runs["makespan"] = runs["cost"]
        elif runs["reference"].isna().all():
            del runs["reference"]
        first = ["stage", "point", *self._definition.names, "instance", "replicate", "seed", "status", "response"]
        return runs[[*first, *(name for name in runs if name not in (*first, "error")), "error"]]

    @cached_property
    def _surfaces(self) -> Surfaces:
        require_finished(self._record)
        strategy = STRATEGIES[self._definition.strategy]
        return strategy.surfaces(self._definition, self._record, self.runs, self._options)  # type: ignore

    @property
    def points(self) -> pd.DataFrame:
        """The points that the model is fitted to, in run order, with their mean response and effort."""
        return self._surfaces.points

    @property
    def analysis(self) -> Analysis:
        """The response surface, with its tables, checks and optimum."""
        if self._surfaces.quality is None:
            raise StudyError(self._surfaces.problem)
        return self._surfaces.quality

    @property
    def fit(self) -> Any:
        """The statsmodels result, in coded units."""
        return self.analysis.fit

    @cached_property
    def effort_curve(self) -> pd.DataFrame:
        """The model's best settings under each of a range of effort caps. Empty without an effort surface."""
        return self._surfaces.effort_curve(self._cap)

    @cached_property
    def _planned(self) -> dict[str, dict[str, Any]]:
        require_finished(self._record)
        return {each["name"]: each["settings"] for each in self._record.meta["confirm"]["candidates"]}

    @cached_property
    def _measured(self) -> pd.DataFrame:
        require_finished(self._record)
        return confirmation.measure(self._record.meta["confirm"]["candidates"], self.runs, self._definition.names)

    @cached_property
    def _paired(self) -> pd.DataFrame:
        return confirmation.paired_results(self.runs[self.runs["stage"] == "confirm"])

    @cached_property
    def recommended(self) -> str:
        """The name of the recommended candidate."""
        if self._definition.strategy == "sequential":
            # The race chose the winner. The confirmation only measures it, unless the rival is clearly better.
            winner, rival = (self._paired[point] for point in self._measured["point"])
            overruled = confirmation.mean_interval(self._definition.sign * (winner - rival))[1] > 0
            return str(self._measured.index[int(overruled)])
        return confirmation.recommend(self._measured, self._definition.sign, self._cap)

    @property
    def settings(self) -> dict[str, Any]:
        """The recommended settings, fixed ones included."""
        return self._planned[self.recommended] | self._definition.fixed

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """The confirmed candidates: predicted beside measured, and the paired difference from the recommended one."""
        table, paired = self._measured.copy(), self._paired
        chosen = paired[table["point"][self.recommended]]
        differences = [confirmation.mean_interval(paired[point] - chosen) for point in table["point"]]
        table[["difference", "difference_low", "difference_high"]] = differences
        predictions = pd.DataFrame([self._surfaces.predict(each) for each in self._planned.values()], table.index)
        return pd.concat([table, predictions], axis=1)

    @property
    def candidate_settings(self) -> pd.DataFrame:
        """A row for each factor, and a column for each candidate."""
        return pd.DataFrame(self._planned, dtype=object).rename_axis("factor")

    def to_dict(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        candidates = {}
        for name, row in self.candidates.to_dict("index").items():
            for key in ("predicted", "measured", "difference"):
                row[f"{key}_interval"] = [row.pop(f"{key}_low"), row.pop(f"{key}_high")]
            candidates[name] = {"name": name, "settings": self._planned[name] | self._definition.fixed, **row}
        quality, effort = self._surfaces.quality, self._surfaces.effort
        curve = [
            {"cap": cap, "predicted": row.pop("response"), "effort": row.pop("effort"), "settings": row}
            for cap, row in self.effort_curve.to_dict("index").items()
        ]
        summary = {
            "format": SUMMARY_FORMAT,
            "recommended": candidates[self.recommended],
            "candidates": list(candidates.values()),
            "rule": words.rule(self),
            "response": self._definition.response,
            "cautions": words.cautions(self),
            "runs": self.runs["status"].value_counts().to_dict(),
            "fit": quality and quality.to_dict(),
            "effort_fit": effort
            and {"r2": effort.fit.rsquared, "coefficients": effort.coefficients["coefficient"].to_dict()},
            "effort_curve": curve,
        }
        return plain(summary)  # type: ignore[no-any-return]

    def plot_residuals(self, axes: Any = None) -> Any:
        """The four residual plots, on a 2 by 2 array of axes."""
        return study_plots.plot_four(self.analysis, axes)

    def plot_residuals_by_size(self, ax: "Axes | None" = None) -> "Axes":
        """Single runs' residuals by instance size, or by instance where sizes are unknown."""
        return study_plots.plot_residuals_by_size(self, ax)

    def plot_candidates(self, ax: "Axes | None" = None) -> "Axes":
        """Each candidate's paired difference from the recommended one."""
        return study_plots.plot_candidates(self, ax)

    def plot_effort(self, ax: "Axes | None" = None) -> "Axes":
        """Quality against effort: the design points, the model's best, and the confirmed candidates."""
        return study_plots.plot_effort(self, ax)

    def _write(self, folder: Path) -> None:
        write_study(self, folder)

    def __str__(self) -> str:
        return words.summary(self)

    def __repr__(self) -> str:
        return f"<Result of {self._definition.target}: {len(self.runs):,} runs>"

    def _repr_html_(self) -> str | None:
        return words.summary_html(self) if self._record.meta.get("finished") else None
