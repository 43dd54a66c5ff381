"""The paper's comparison as its Tables 4 and 5 have it."""

import re
from functools import cached_property
from importlib import resources

import pandas as pd

from calibrate.comparison.pairs import pair_test
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.comparison.results import Results
from calibrate.define.definition import ComparisonDefinition
from calibrate.define.instances import Case
from calibrate.flowshop.algorithms import objective_of
from calibrate.flowshop.readings import name_of, readings_table
from calibrate.flowshop.shops import Shape
from calibrate.history.tables import percent_above, stored_runs, with_reference
from calibrate.store.database import Record
from ga.generate import SET_NAMES

MISPRINT = ("SSD125_P3", "20x20")  # AG_M's 72.50 s in Table 5, where the other P3 sets have under 9 s


class PaperTables:
    def __init__(self, record: Record) -> None:
        assert isinstance(record.definition, ComparisonDefinition)
        self.record, self.cases = record, record.definition.instances
        self.names = list(map(name_of, record.definition.algorithms))
        self.objective = objective_of(record.definition.algorithms[0])
        self._is_papers = not any({"objective", "order"} & each.keys() for each in record.definition.algorithms)

    @cached_property
    def runs(self) -> pd.DataFrame:
        runs = with_reference(stored_runs(self.record.runs.values(), ["algorithm"]), self.cases)
        runs = runs.rename(columns={"stage": "budget", "cost": self.objective})
        runs["algorithm"] = runs["point"].map(dict(enumerate(self.names, 1)))
        if (runs["budget"] == "equal").any():
            runs = pd.concat([runs, runs[runs["point"] == 1].assign(budget="equal")])
        runs = runs.sort_values(["budget", "point"], ascending=[False, True], kind="stable", ignore_index=True)
        runs["response"] = percent_above(runs[self.objective], runs["reference"], self._scale(runs))
        runs["set"] = runs["instance"].map({case.name: _set_of(case) for case in self.cases})
        runs["size"] = runs["instance"].map({case.name: Shape.of(case).size for case in self.cases})
        first = ["algorithm", "budget", "instance", "replicate", "seed", self.objective, "reference", "response"]
        return runs[[*first, "effort", "seconds", "set", "size", "status", "error"]]

    def _scale(self, runs: pd.DataFrame) -> pd.Series:
        """What a percentage is of. The reference of a tardiness may be 0."""
        if self.objective != "tardiness":
            return runs["reference"]
        return runs["reference"].clip(runs.groupby("instance")["tardiness"].transform("mean"))

    def _results(self, runs: pd.DataFrame) -> Results:
        self.record.require_finished()
        own = runs[["instance", "algorithm"]].assign(result=runs[self.objective]).join(runs[["seconds", "effort"]])
        return Results(own, self.objective, False, runs[["set", "size"]], runs["reference"], self._scale(self.runs))

    def statistics(self, equal: bool, control: str | None = None) -> RankStatistics:
        runs = self.runs[self.runs["budget"] == ("equal" if equal else "paper")]
        return RankStatistics(self._results(runs), ["size"], control)

    def tests(self, by: str | None = None) -> pd.DataFrame:
        rows = {}
        for (budget, *group), runs in self.runs.groupby(["budget", *([by] if by else [])], sort=False):
            for other in runs["algorithm"].unique()[1:]:
                label = ", ".join([*group, f"{self.names[0]} against {other}", budget])
                rows[label] = pair_test(self._results(runs), self.names[0], other)[0]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="comparison")).sort_index(key=self._place, kind="stable")

    def _place(self, labels: pd.Index) -> pd.Index:
        """Sizes in rising order, and anything else as it comes."""
        sizes = (re.match(r"(\d+)x(\d+)", label) for label in labels)
        return pd.Index([int(size[1]) * 10_000 + int(size[2]) if size else 0 for size in sizes])

    def _beside_published(self, value: str, suffix: str) -> pd.DataFrame:
        self.record.require_finished()
        runs = self._finished[(self._finished["budget"] == "paper") | (self._finished["algorithm"] != self.names[0])]
        columns = runs["algorithm"] + runs["budget"].map({"paper": "", "equal": " at equal evaluations"})
        table = runs.assign(column=columns).pivot_table(value, ["set", "size"], "column", sort=False)
        with resources.files(__package__).joinpath("published.csv").open(encoding="utf-8") as file:
            paper = pd.read_csv(file, comment="#")
        paper = paper.set_index(["set", paper["jobs"].astype(str) + "x" + paper["stages"].astype(str)])
        for name in ("ag_m", "ga_h") if self._is_papers else ():
            table[f"{name} published"] = paper[f"{name}_{suffix}"].reindex(table.index)
        table = table.dropna(axis=1, how="all").rename_axis(columns=None)
        return table.sort_index(key=self._place, kind="stable")

    @cached_property
    def deviation(self) -> pd.DataFrame:
        return self._beside_published("response", "percent")

    @cached_property
    def seconds(self) -> pd.DataFrame:
        table = self._beside_published("seconds", "seconds")
        if MISPRINT in table.index:
            table["note"] = [
                "AG_M's published time looks like a misprint" if each == MISPRINT else "" for each in table.index
            ]
        return table

    @cached_property
    def readings(self) -> pd.DataFrame | None:
        return readings_table(self.deviation, self.seconds)

    def by_size(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.groupby("size").mean(numeric_only=True).sort_index(key=self._place)

    @property
    def means(self) -> pd.DataFrame:
        labels = (self.runs["algorithm"] + ", " + self.runs["budget"]).rename("algorithm, budget")
        return self._finished.groupby(labels, sort=False)[["response", "effort", "seconds"]].mean()

    @cached_property
    def _finished(self) -> pd.DataFrame:
        """The runs on the instances that all finished."""
        return self.runs[~self.runs["instance"].isin(self.runs["instance"][self.runs["status"] != "ok"])]


def _set_of(case: Case) -> str:
    name = case.name.rsplit("_", 2)[0]
    return name if Shape.of(case).generated and name in SET_NAMES else "own"
