"""What a comparison found."""

import re
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from calibrate.comparison import page
from calibrate.confirmation import mean_interval
from calibrate.instances import Case
from calibrate.responses import percent_above, stored_runs, with_reference
from calibrate.result import SUMMARY_FORMAT, require_finished
from calibrate.store import Record
from ga.generate import SET_NAMES
from hfs_io.plain import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MISPRINT = ("SSD125_P3", "20x20")  # AG_M's 72.50 s in Table 5, where the other P3 sets have under 9 s


def _paired_test(differences: pd.Series) -> dict[str, Any]:
    differences = differences.dropna().round(10)  # equal means of different replicates are ties
    mean, low, high = mean_interval(differences)
    return {
        "instances": len(differences),
        **{"difference": mean, "low": low, "high": high},
        "wilcoxon_p": stats.wilcoxon(differences[differences != 0]).pvalue if differences.any() else np.nan,
        **{"wins": (differences < 0).sum(), "ties": (differences == 0).sum(), "losses": (differences > 0).sum()},
    }


class Comparison:
    """The runs and tables of a comparison. Made by `compare` and `load`."""

    def __init__(self, record: Record) -> None:
        self._record, definition = record, record.meta["definition"]
        self._cases = [Case(**case) for case in definition["instances"]]
        self._names = [each["algorithm"] for each in definition["algorithms"]]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row a run. The first algorithm's runs are listed under both budgets."""
        runs = with_reference(stored_runs(self._record, ["algorithm"]), self._cases)
        runs = runs.rename(columns={"stage": "budget", "cost": "makespan"})
        if (runs["budget"] == "equal").any():
            runs = pd.concat([runs, runs[runs["point"] == 1].assign(budget="equal")])
        runs = runs.sort_values(["budget", "point"], ascending=[False, True], kind="stable", ignore_index=True)
        runs["response"] = percent_above(runs["makespan"], runs["reference"], runs["reference"])
        runs["set"] = runs["instance"].map({case.name: _set_of(case) for case in self._cases})
        runs["size"] = runs["instance"].map({case.name: f"{case.jobs}x{case.stages}" for case in self._cases})
        first = ["algorithm", "budget", "instance", "replicate", "seed", "makespan", "reference", "response"]
        return runs[[*first, "effort", "seconds", "set", "size", "status", "error"]]

    def tests(self, by: str | None = None) -> pd.DataFrame:
        """The first algorithm against each other one, with instances as the unit; ``by`` is "size" or "set"."""
        require_finished(self._record)
        rows = {}
        for (budget, *group), runs in self.runs.groupby(["budget", *([by] if by else [])], sort=False):
            means = runs.pivot_table("response", "instance", "algorithm", dropna=False)
            for other in (name for name in self._names[1:] if name in means):
                label = ", ".join([*group, f"{self._names[0]} against {other}", budget])
                rows[label] = _paired_test(means[self._names[0]] - means[other])
        return pd.DataFrame(rows.values(), pd.Index(rows, name="comparison")).sort_index(key=self._place, kind="stable")

    def _place(self, labels: pd.Index) -> pd.Index:
        """Sizes in rising order, and anything else as it comes."""
        sizes = (re.match(r"(\d+)x(\d+)", label) for label in labels)
        return pd.Index([int(size[1]) * 10_000 + int(size[2]) if size else 0 for size in sizes])

    def _beside_published(self, value: str, suffix: str) -> pd.DataFrame:
        require_finished(self._record)
        runs = self.runs[(self.runs["budget"] == "paper") | (self.runs["algorithm"] != self._names[0])]
        columns = runs["algorithm"] + runs["budget"].map({"paper": "", "equal": " at equal evaluations"})
        table = runs.assign(column=columns).pivot_table(value, ["set", "size"], "column", sort=False)
        with resources.files(__package__).joinpath("published.csv").open(encoding="utf-8") as file:
            paper = pd.read_csv(file, comment="#")
        paper.index = pd.MultiIndex.from_arrays(
            [paper["set"], paper["jobs"].astype(str) + "x" + paper["stages"].astype(str)]
        )
        for name in ("ag_m", "ga_h"):
            table[f"{name} published"] = paper[f"{name}_{suffix}"].reindex(table.index)
        table = table.dropna(axis=1, how="all").rename_axis(columns=None)
        return table.sort_index(key=self._place, kind="stable")

    @cached_property
    def deviation(self) -> pd.DataFrame:
        """The paper's Table 4: the mean percentage above the reference, by set and size."""
        return self._beside_published("response", "percent")

    @cached_property
    def seconds(self) -> pd.DataFrame:
        """The paper's Table 5: mean seconds a run, by set and size."""
        table = self._beside_published("seconds", "seconds")
        if MISPRINT in table.index:
            table["note"] = ["AG_M's published time looks like a misprint" * (each == MISPRINT) for each in table.index]
        return table

    def _by_size(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.groupby("size").mean(numeric_only=True).sort_index(key=self._place)

    def plot_deviation(self, ax: "Axes | None" = None) -> "Axes":
        """The paper's Figure 2."""
        return page.plot_by_size(self._by_size(self.deviation), "Percent above the reference", ax)

    def plot_seconds(self, ax: "Axes | None" = None) -> "Axes":
        """The paper's Figure 3."""
        return page.plot_by_size(self._by_size(self.seconds), "Seconds a run (log scale)", ax, log=True)

    @property
    def _means(self) -> pd.DataFrame:
        labels = (self.runs["algorithm"] + ", " + self.runs["budget"]).rename("algorithm, budget")
        return self.runs.groupby(labels, sort=False)[["response", "effort", "seconds"]].mean()

    def to_dict(self) -> dict[str, Any]:
        """The content of ``summary.json``."""
        tables = {name: getattr(self, name).reset_index().to_dict("records") for name in ("deviation", "seconds")}
        summary = {"format": SUMMARY_FORMAT, "means": self._means, "tests": self.tests(), **tables}
        return plain(summary | {"cautions": page.cautions(self)})  # type: ignore[no-any-return]

    def _write(self, folder: Path) -> None:
        page.write_comparison(self, folder)

    def __str__(self) -> str:
        means = self._means.to_string(float_format="{:.4g}".format)
        return "\n".join([means, "", *page.verdicts(self), *(f"! {line}" for line in page.cautions(self))])

    def _repr_html_(self) -> str | None:
        return page.summary_html(self) if self._record.meta.get("finished") else None


def _set_of(case: Case) -> str:
    name = case.name.rsplit("_", 2)[0]
    return name if case.generated and name in SET_NAMES else "own"
