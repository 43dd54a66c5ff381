"""Folders that release 4544cf7 wrote open whole, and the unfinished ones continue.

Each came from the file of its name. Those named `cut-in` were stopped part of the way through that stage, or that
algorithm. The sequential study has a cut-off, capped runs and runs at the penalty. None may be written again.
"""

import contextlib
import json
import re
import runpy
import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest

import calibrate
from designs import Choice, Factor

pytestmark = [pytest.mark.usefixtures("no_figures"), pytest.mark.filterwarnings("error:the stored runs are reused")]
RELEASE = Path(__file__).parent / "4544cf7"
FINISHED = ["design", "sequential", "groups", "script", "rivals"]
# A better surrogate may change these.
MODELLED = {"importance", "ablation", "predicted", "predicted_interval", "extrapolated", "fit", "effort_curve"}
# That release gave a failed run a value in the means. They are now of the instances that all finished.
CORRECTED = {"effect", "mean", "low", "high", "mean_is", "findings", "cautions"}


@pytest.fixture
def release(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "release")


def go_on(release, name):
    kind, options = name.partition("-")[0], {"workers": 1, "progress": False}
    if kind == "rivals":
        return calibrate.compare_results(release / "rivals.toml", release / name, **options)
    study = runpy.run_path(str(release / "script.py"))["study"]() if kind == "script" else release / f"{kind}.toml"
    return calibrate.run(study, release / name, **options)


def stores(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("study.sqlite")}


def stored_rows(folder):
    """Each with its store's place, and without its seconds."""
    rows = set()
    for place in stores(folder):
        with contextlib.closing(sqlite3.connect(folder / place)) as database:
            rows |= {(place, *row[:9], *row[10:]) for row in database.execute("SELECT * FROM runs")}
    return rows


def assert_holds(now, before, free, place=""):
    """Everything that was there still is, except under the keys that are ``free``. More may have been added."""
    if place.endswith(("/cautions", "/notes")):
        assert set(before) <= set(now), place
    elif place.endswith("/text"):  # its figures have keys of their own, and are now rounded as their interval allows
        assert re.sub(r"\d[\d.]*", "", now) == re.sub(r"\d[\d.]*", "", before), place
    elif isinstance(before, dict):
        assert before.keys() <= now.keys(), place
        for key in before.keys() - free:
            assert_holds(now[key], before[key], free, f"{place}/{key}")
    elif isinstance(before, list):
        assert len(now) == len(before), place
        for at, pair in enumerate(zip(now, before, strict=True)):
            assert_holds(*pair, free, f"{place}/{at}")
    elif isinstance(before, float):
        assert now == pytest.approx(before, rel=1e-4, abs=1e-5), place
    else:
        assert now == before, place


def assert_has_the_summary(result, name):
    summary = json.loads((RELEASE / name / "summary.json").read_text())
    assert_holds(result.to_dict(), summary, {"sequential": MODELLED, "rivals": CORRECTED}.get(name, set()))
    if name == "rivals":
        costs = pd.read_csv(RELEASE / name / "runs.csv").set_index("instance").drop(6)
        means = costs.pivot_table("cost", "instance", "algorithm")
        gaps = 100 * (means.patient - means.hasty) / costs.cost.groupby("instance").min()
        assert result.pairs.effect[0] == pytest.approx(gaps.mean())


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_folder_loads_with_its_summary_and_is_not_touched(release, name):
    assert_has_the_summary(calibrate.load(release / name), name)
    assert stores(release / name) == stores(RELEASE / name)


@pytest.mark.parametrize("name", FINISHED)
def test_its_command_makes_no_new_run_and_gives_the_same_answer(release, name):
    assert_has_the_summary(go_on(release, name), name)
    assert stored_rows(release / name) == stored_rows(RELEASE / name)
    before = pd.read_csv(RELEASE / name / "runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv(release / name / "runs.csv")[before.columns], before)


@pytest.mark.parametrize(
    "name",
    [
        "design-cut-in-design",
        "design-cut-in-confirm",
        "sequential-cut-in-confirm",
        "groups-cut-in-groups",
        "script-cut-in-design",
        "rivals-cut-in-hasty",
    ],
)
def test_an_unfinished_folder_ends_with_the_runs_of_an_unbroken_one(release, name):
    kind = name.partition("-")[0]
    result = go_on(release, name)
    assert stored_rows(RELEASE / name) < stored_rows(release / name) == stored_rows(RELEASE / kind)
    if kind != "rivals":
        assert result.settings == json.loads((RELEASE / kind / "settings.json").read_text())["settings"]
        assert result.verdict.outcome == "better"


@pytest.mark.parametrize("name", ["sequential-cut-in-round-8", "sequential-cut-in-race"])
def test_an_unfinished_search_keeps_its_runs_and_goes_on_to_a_good_answer(release, name):
    result = go_on(release, name)
    assert stored_rows(RELEASE / name) < stored_rows(release / name)
    assert 125 <= len(result.runs) <= 140
    assert (result.verdict.outcome, result.settings["move"]) == ("better", "insert")
    assert result.settings["x"] == pytest.approx(0.3, abs=0.15)


def test_a_filled_plan_takes_its_steps_scale_and_order_from_the_file_beside_it(release):
    plan = pd.read_csv(release / "plan" / "plan.csv")
    plan["y"] = (plan["share"] - 0.33) ** 2 + plan["dose"] + plan["size"].map({"s": 1, "m": 0, "l": 2})
    plan.to_csv(release / "plan" / "filled.csv", index=False)
    fit = calibrate.analyze(release / "plan" / "filled.csv", "y")
    assert list(fit.factors) == [
        Factor("share", 0, 1, step=0.05),
        Factor("dose", 0.01, 1, log=True),
        Choice("size", ["s", "m", "l"], ordered=True),
    ]
    assert fit.optimum().settings["share"] == pytest.approx(0.35)
