"""Folders that release ad386e9 wrote open whole, and the unfinished ones continue.

Each came from the study file of its name, or from the comparison below. Those named `cut-in` were
stopped part of the way through that stage. They must never be written again by a later version.
"""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest

import calibrate

pytestmark = pytest.mark.usefixtures("no_figures")
RELEASE = Path(__file__).parent / "ad386e9"
FINISHED = ["design", "sequential", "builtin", "comparison"]


@pytest.fixture
def release(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "release")


def go_on(release, name):
    kind = name.partition("-")[0]
    if kind == "comparison":
        instances = ["SSD10_P13_20x5_01", "SSD10_P13_20x5_02", "SSD50_P2_20x5_01"]
        return calibrate.compare(instances, out=release / name, replicates=2, workers=1, progress=False)
    return calibrate.run(release / f"{kind}.toml", release / name, workers=1, progress=False)


def stored_rows(folder):
    with contextlib.closing(sqlite3.connect(folder / "study.sqlite")) as database:
        return set(database.execute("SELECT * FROM runs"))


def assert_holds(now, before, place=""):
    """Everything that was there still is. More may have been added."""
    if isinstance(before, dict):
        for key, value in before.items():
            assert_holds(now[key], value, f"{place}/{key}")
    elif isinstance(before, list):
        assert len(now) == len(before), place
        for at, pair in enumerate(zip(now, before, strict=True)):
            assert_holds(*pair, f"{place}/{at}")
    else:
        assert now == (pytest.approx(before, rel=1e-4, abs=1e-5) if isinstance(before, float) else before), place


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_folder_loads_with_its_summary_and_is_not_touched(release, name):
    summary = json.loads((release / name / "summary.json").read_text())
    assert_holds(calibrate.load(release / name).to_dict(), summary)
    assert (release / name / "study.sqlite").read_bytes() == (RELEASE / name / "study.sqlite").read_bytes()


@pytest.mark.parametrize("name", FINISHED)
def test_its_command_makes_no_new_run(release, name):
    go_on(release, name)
    assert stored_rows(release / name) == stored_rows(RELEASE / name)
    pd.testing.assert_frame_equal(pd.read_csv(release / name / "runs.csv"), pd.read_csv(RELEASE / name / "runs.csv"))


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASE.glob("*-cut-in-*")))
def test_an_unfinished_folder_continues_to_the_unbroken_studys_runs(release, name):
    before = stored_rows(release / name)
    go_on(release, name)
    assert before < stored_rows(release / name)
    runs = (pd.read_csv(release / each / "runs.csv").drop(columns="seconds") for each in (name, name.partition("-")[0]))
    pd.testing.assert_frame_equal(*runs)
