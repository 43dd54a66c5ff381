"""The choice rests on all the runs, and the verdict on the confirmation alone."""

import dataclasses
import itertools
import random
import sqlite3

import pytest
from studies import XY

import calibrate
from calibrate import Study
from calibrate.decide.evidence import Evidence
from calibrate.decide.intervals import Estimate

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize(
    ("lead", "favoured", "is_ahead", "is_split"),
    [
        (-1, True, True, True),
        (1, False, False, True),
        (-3, True, False, True),
        (3, False, True, True),
        (1, None, True, False),
        (-1, None, False, False),
        (1, True, True, False),
    ],
)
def test_the_confirmation_decides_where_it_is_clear_and_the_model_where_it_is_not(lead, favoured, is_ahead, is_split):
    evidence = Evidence(Estimate(lead, 1, 30), favoured)
    assert (evidence.is_ahead, evidence.is_split) == (is_ahead, is_split)


def slope(settings, instance, seed):
    return 10 - settings["x"] + random.Random(f"{settings} {seed}").gauss(0, 1)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("calibrate.report.page.Page.figure", lambda *_, **__: None)
        calibrate.run(Study(slope, XY[:1], baseline={"x": 0}, budget=300), folder, workers=1, progress=False)
    return folder


def with_luck(stored, folder, gains, recommended=""):
    """The study, had the pairs of its confirmation shown these gains."""
    (folder / "study.sqlite").write_bytes((stored / "study.sqlite").read_bytes())
    runs, database = calibrate.load(stored).runs.query("stage == 'confirm'"), sqlite3.connect(folder / "study.sqlite")
    for (_, pair), gain in zip(runs.groupby("replicate"), itertools.cycle(gains)):
        for run in pair.itertuples():
            cost = 9.5 + (gain if run.x == 0 else -gain) / 2
            where = "stage = 'confirm' AND point = ? AND replicate = ?"
            database.execute(f"UPDATE runs SET cost = ? WHERE {where}", (cost, run.point, run.replicate))
    database.execute("UPDATE meta SET value = ? WHERE key = 'recommended'", (f'"{recommended}"',))
    database.commit()
    database.close()
    return calibrate.load(folder)


def said(result):
    return " ".join(str(result).split())


def test_unlucky_pairs_do_not_throw_away_the_best_settings_and_no_gain_is_claimed(stored, tmp_path):
    result = with_luck(stored, tmp_path, [1.4, -1.5])
    assert (result.settings["x"] > 0.6, result.verdict.outcome) == (True, "undecided")
    assert result.verdict.gain == pytest.approx(-0.05, abs=0.05)
    assert "favours the tuned settings, but the baseline measured better" in said(result)
    assert "follows the model" in said(result)
    assert "as the model of all the runs advises, though" in said(result)[:150]


def test_a_clear_loss_keeps_the_baseline(stored, tmp_path):
    assert with_luck(stored, tmp_path, [-0.1, -0.2]).verdict.outcome == "baseline kept"


def test_a_baseline_that_the_confirmation_alone_once_kept_is_not_called_wrong(stored, tmp_path, cli):
    verdict = with_luck(stored, tmp_path, [1.4, -1.5], "baseline").verdict
    assert verdict.outcome == "baseline kept"
    assert not [each for each in verdict.cautions if "earlier release" in each or "two ways" in each]
    cli("report", tmp_path)
    assert dataclasses.asdict(calibrate.load(tmp_path).verdict) == dataclasses.asdict(verdict)


def gamble(settings, instance, seed, bound=10):
    """A higher x lowers the median time, and raises the mean under PAR10 from 4.6 to 19."""
    time = (4 - 2.5 * settings["x"]) * random.Random(seed).lognormvariate(0, 0.2 + 1.8 * settings["x"])
    return min(time, bound) if time < 10 or bound < 10 else 100


@pytest.mark.parametrize("capping", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_settings_that_are_usually_faster_and_often_time_out_are_not_recommended(capping, seed):
    options = {"baseline": {"x": 0.1, "y": 0.5}, "budget": 100, "cutoff": 10, "capping": capping, "seed": seed}
    result = calibrate.run(Study(gamble, XY, list("abcdef"), **options), workers=1, progress=False)
    assert result.settings["x"] < 0.25


def test_report_leaves_an_answer_of_the_last_release_as_it_is(stored, tmp_path, cli):
    before = with_luck(stored, tmp_path, [0.1, 0.2], "baseline")
    assert "Today's rule chooses the tuned settings; more runs" in said(before)
    cli("report", tmp_path)
    assert calibrate.load(tmp_path).settings == before.settings == {"x": 0}
