"""The folder of a comparison that was run: a study's store for each algorithm, and a file that joins them."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from calibrate.comparison.measures import wants_percentages
from calibrate.comparison.page import write_report
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.comparison.results import Results
from calibrate.decide.status import Status
from calibrate.errors import StudyError
from calibrate.report.page import Page, write_frame, write_json
from calibrate.store.database import record_in
from calibrate.store.records import Run, RunKey

FORMAT = 2  # format 1 has no difference
INDEX = "comparison.json"
STAGE = "compare"


@dataclass(frozen=True)
class Index:
    stores: dict[str, str]  # each algorithm's folder, within the comparison's
    instances: list[str]
    replicates: int
    response: str
    maximise: bool
    best_known: list[float | None]
    about: dict[str, list[str]]
    by: list[str]
    control: str | None
    cautions: list[str]
    repeat: str
    difference: str | None = None

    def write(self, folder: Path) -> None:
        write_json(folder / INDEX, {"format": FORMAT, **asdict(self)})

    @property
    def keys(self) -> list[RunKey]:
        return [RunKey(STAGE, 1, name, at + 1) for name in self.instances for at in range(self.replicates)]


def holds_comparison(folder: Path) -> bool:
    return (folder / INDEX).is_file()


def read_index(folder: Path) -> Index:
    try:
        content = json.loads((folder / INDEX).read_bytes())
        if (found := content.pop("format")) not in (1, FORMAT):
            raise ValueError(f"it has format {found}, and this version reads up to {FORMAT}")
        return Index(**content)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise StudyError(f"{folder / INDEX} is not a readable comparison ({error}): use another folder") from None


def _stored(folder: Path, index: Index) -> dict[str, list[Run]]:
    stored = {name: record_in(folder / place).runs for name, place in index.stores.items()}
    keys = index.keys
    return {name: [runs[key] for key in keys if key in runs] for name, runs in stored.items()}


def comparison_status(folder: Path) -> Status:
    stored = _stored(folder, index := read_index(folder))
    counts, wanted = {name: len(runs) for name, runs in stored.items()}, len(index.keys) * len(stored)
    failed = [run.outcome for runs in stored.values() for run in runs if not run.ok]
    made, statuses = sum(counts.values()), dict(Counter(each.status for each in failed))
    error = failed[-1].message if failed else ""
    return Status(made == wanted, made, counts, {"runs": (made, wanted)}, statuses, error, best=None, confirmed=False)


def stored_statistics(folder: Path, write: bool) -> RankStatistics:
    """With ``write``, the report is made again too."""
    stored = _stored(folder, index := read_index(folder))
    if (made := sum(map(len, stored.values()))) < len(index.keys) * len(stored):
        raise StudyError(f"the comparison is not finished ({made:,} runs are stored): its own command continues it")
    rows = [(name, *run.key[2:], run.seed, *run.outcome[:-1]) for name, runs in stored.items() for run in runs]
    columns = ["algorithm", "instance", "replicate", "seed", "status", "cost", "effort", "seconds", "error"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(("cost", "effort", "seconds"), float))
    runs = table[["instance", "algorithm"]].assign(result=table["cost"])
    runs = runs.join(table[["seconds", "effort"]].dropna(axis=1, how="all"))
    cautions = []
    for name, own in stored.items():
        if failure := next((run.outcome for run in own if not run.ok), None):
            cautions.append(f"One failure of {name}: {failure.message or failure.status}. --retry-failed repeats them.")
    if runs["result"].isna().all():
        raise StudyError(f"every run failed. {cautions[0]}")
    places = runs["instance"].map({name: at for at, name in enumerate(index.instances)})
    traits = pd.DataFrame(index.about, range(len(index.instances))).iloc[places].set_axis(runs.index)
    known = pd.Series(np.array(index.best_known, float)[places]) if any(index.best_known) else None
    if is_single := len(index.instances) == 1:  # all the algorithms have the same seeds
        runs["instance"] = "run " + table["replicate"].astype(str)
    results = Results(
        runs,
        index.response,
        index.maximise,
        traits,
        known,
        wants_percentages=wants_percentages(index.response, runs["result"], index.maximise, index.difference),
        unit="run" if is_single else "instance",
        cautions=(*index.cautions, *cautions),
    )
    statistics = RankStatistics(results, index.by, index.control)
    if write:
        write_frame(folder / "runs.csv", table)
        write_report(statistics, Page(folder), index.repeat)
    return statistics
