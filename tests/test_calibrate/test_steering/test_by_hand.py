"""A study whose runs are made elsewhere, from its first batch to its verdict."""

import json
import random

import numpy as np
import pandas as pd
import pytest
from laboratory import BASELINE, QUIET, bowl, by_hand, filled
from scipy.spatial.distance import pdist
from studies import XY, command, same_runs

import calibrate
from calibrate import Study

pytestmark = pytest.mark.usefixtures("no_figures")


def test_one_design_by_hand_is_the_study_that_calls_its_target(tmp_path):
    options = {"instances": ["a", "b"], "baseline": BASELINE, "replicates": 1}
    told = by_hand(Study(None, XY, **options), tmp_path, 50)
    own = calibrate.run(Study(bowl, XY, **options), **QUIET)
    assert same_runs(told, own)
    assert (told.verdict, told.settings) == (own.verdict, own.settings)


def test_a_search_by_hand_keeps_its_budget_and_its_batches_and_finds_the_best(study, tmp_path):
    batches = []
    result = by_hand(study, tmp_path, change=lambda table: batches.append(table) or table)
    assert [len(each) for each in batches] == [8, 8, 8, 7, 8]
    assert pdist(batches[2][["x", "y"]]).min() > 0.02
    assert result.verdict.outcome == "better"
    assert result.settings == pytest.approx({"x": 0.3, "y": 0.7}, abs=0.12)
    assert "ag_m" not in (tmp_path / "report.html").read_text(encoding="utf-8").lower()


def test_asking_again_gives_the_open_runs_or_more(study, tmp_path):
    first = calibrate.ask(study, tmp_path, 5)
    pd.testing.assert_frame_equal(calibrate.ask(study, tmp_path), first)
    more = calibrate.ask(study, tmp_path, 9)
    pd.testing.assert_frame_equal(more.head(5), first)
    assert pdist(more[["x", "y"]]).min() > 0.1
    so_far = calibrate.tell(tmp_path, filled(more).assign(cost=lambda table: table.cost.where(table.run > 3)))
    assert so_far.to_dict()["open_runs"] == calibrate.ask(study, tmp_path).run.tolist() == [1, 2, 3]


@pytest.mark.parametrize("options", [{"budget": 40}, {"replicates": 1}])
def test_a_laboratory_that_rounds_every_setting_gets_a_verdict_with_a_caution(tmp_path, options):
    study = Study(None, XY, baseline=BASELINE, **options)
    result = by_hand(study, tmp_path, 60, lambda table: table.assign(x=(table.x * 7).round() / 7))
    assert np.allclose(result.runs.x * 7, (result.runs.x * 7).round())
    assert result.verdict.outcome == "better"
    assert any("differed from a candidate's" in each for each in result.verdict.cautions)


def test_a_confirmation_run_at_quite_other_settings_is_stored_and_asked_again(study, tmp_path):
    calibrate.tell(tmp_path, filled(calibrate.ask(study, tmp_path)))
    table = calibrate.ask(study, tmp_path, 2, finish=True)
    with pytest.warns(UserWarning, match="needs run 9 as it was asked for"):
        runs = calibrate.tell(tmp_path, filled(table.assign(x=[0.3, table.x[1]]))).runs
    assert runs.stage.value_counts().to_dict() == {"round-1": 8, "added-1": 1, "confirm": 1}
    assert calibrate.ask(study, tmp_path, 1)[["x", "y", "seed"]].equals(table[["x", "y", "seed"]].head(1))


def test_the_commands_with_earlier_runs_and_no_target(tmp_path):
    done = filled(pd.DataFrame(np.random.default_rng(0).random((20, 2)), columns=["x", "y"]).assign(seed=range(20)))
    done.rename(columns={"cost": "waste"}).to_csv(tmp_path / "done.csv", index=False)
    file, out, batch = tmp_path / "s.toml", tmp_path / "out", tmp_path / "batch.csv"
    factors = "[factors]\nx = { low = 0, high = 1 }\ny = { low = 0, high = 1 }\n"
    file.write_text(factors + '[study]\nbudget = 12\nobjective = "waste"\nearlier = "done.csv"\n')
    refusal = command("run", file, "--out", out, status=2).stderr
    assert "calibrate ask" in refusal
    assert "ag_m" not in refusal.lower()
    while not json.loads(command("ask", file, "--out", out, "--to", batch, "--json").stdout)["finished"]:
        table = filled(pd.read_csv(batch))
        assert table.cost.median() < done.cost.median()
        table.assign(waste=table.pop("cost")).to_csv(batch, index=False)
        assert "not stored" in command("ask", file, "--out", out, "--to", batch, status=2).stderr
        told = command("tell", out, batch).stdout
    assert told.startswith("Verdict")


@pytest.mark.parametrize(("row", "column"), [(0, "cost"), (5, "x")])
def test_a_file_with_an_edit_that_was_not_told_is_not_replaced(tmp_path, row, column):
    (tmp_path / "s.toml").write_text("[factors]\nx = { low = 0, high = 1 }\n[study]\nbudget = 30\n")
    ask = ["ask", tmp_path / "s.toml", "--out", tmp_path / "s", "--to", tmp_path / "b.csv"]
    command(*ask)
    table = pd.read_csv(tmp_path / "b.csv").assign(cost=[1, 2, 3, *[None] * 5])
    calibrate.tell(tmp_path / "s", table)
    table.loc[row, column] = 0.123
    table.to_csv(tmp_path / "b.csv", index=False)
    assert "not stored" in command(*ask, status=2).stderr


def test_a_score_that_would_be_minimised_gets_a_warning_before_any_run(tmp_path, recwarn):
    calibrate.ask(Study(None, XY, budget=40, objective="yield", maximise=True), tmp_path / "highest")
    calibrate.ask(Study(None, XY, budget=40, objective="waste"), tmp_path / "cost")
    assert not recwarn
    with pytest.warns(UserWarning, match="seeks the lowest yield: for the highest, set maximise"):
        calibrate.ask(Study(None, XY, budget=40, objective="yield"), tmp_path / "lowest")
    assert len(calibrate.ask(Study(None, XY, budget=40, objective="yield", maximise=True), tmp_path / "lowest")) == 8


def test_a_budget_that_ask_was_given_holds_until_the_studys_own_changes(study, tmp_path):
    def budget():
        return calibrate.load(tmp_path).to_dict()["budgets"]["runs"][1]

    calibrate.tell(tmp_path, filled(calibrate.ask(study, tmp_path, budget=100)))
    second = calibrate.ask(study, tmp_path)
    assert budget() == 100
    pd.testing.assert_frame_equal(calibrate.ask(study, tmp_path), second)
    calibrate.ask(Study(None, XY, budget=70, baseline=BASELINE), tmp_path)
    assert budget() == 70


def test_the_answer_has_the_value_at_which_all_its_runs_were_made(tmp_path):
    study = Study(None, XY, baseline=BASELINE, replicates=1)
    result = by_hand(study, tmp_path, 100, lambda table: table.assign(y=table["y"].clip(upper=0.63)))
    assert (result.verdict.outcome, result.settings["y"]) == ("better", 0.63)
    assert calibrate.ask(study, tmp_path, 100, pairs=22)["y"].max() == 0.63


@pytest.mark.parametrize("instances", [[], ["a", "b"]])
def test_a_drift_over_time_is_no_gain(tmp_path, instances):
    def drifting(settings, instance, seed):
        return -settings["run"] + random.Random(settings["run"]).gauss(0, 0.1)

    result = by_hand(Study(None, XY, instances, budget=80, baseline=BASELINE), tmp_path, 20, target=drifting)
    assert result.verdict.outcome != "better"
    assert result.candidates["difference"].abs().max() < 0.3  # from one run to the next, the drift is 1


def test_a_forbidden_value_is_never_the_answer(tmp_path):
    def beyond(table):
        return table.assign(y=table["y"].mask(table["y"] > 0.56, 0.65))

    study = Study(None, XY, baseline=BASELINE, budget=40, forbidden=["y > 0.6"])
    result = by_hand(study, tmp_path, 8, beyond)
    assert 0.65 in set(result.runs["y"][result.runs["stage"] == "confirm"])
    assert result.settings["y"] <= 0.6


def test_pairs_that_are_asked_for_too_early_get_a_warning(study, tmp_path):
    with pytest.warns(UserWarning, match="only after the verdict"):
        calibrate.ask(study, tmp_path, pairs=20)
