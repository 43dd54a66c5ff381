"""Ask and tell, the best so far, an early finish, and sums."""

import json
import random
import re
import shutil
import sqlite3

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from studies import XY, command, offered, same_runs, write_study
from workbooks import save

import calibrate
from calibrate import Study, StudyError
from calibrate.store import database
from calibrate.store.folder import locked
from designs import Choice, DesignError, Factor
from designs.space import Space

pytestmark = pytest.mark.usefixtures("no_figures")
QUIET = {"workers": 1, "progress": False}
BASELINE = {"x": 0.9, "y": 0.1}


def bowl(settings, instance, seed):
    return (settings["x"] - 0.3) ** 2 + (settings["y"] - 0.7) ** 2 + random.Random(seed).gauss(0, 0.01)


def filled(table, target=bowl):
    return table.assign(cost=[target(row, None, row["seed"]) for row in table.to_dict("records")])


def by_hand(study, folder, runs=8, change=lambda table: table, target=bowl):
    while len(table := calibrate.ask(study, folder, runs)):
        result = calibrate.tell(folder, filled(change(table), target).sample(frac=1, random_state=0))
    return result


@pytest.fixture
def study():
    return Study(None, XY, budget=40, baseline=BASELINE)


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


def test_a_table_comes_back_as_people_save_it(study, tmp_path):
    table = filled(calibrate.ask(study, tmp_path / "s")).astype(object)
    table.loc[1, "cost"], table.loc[2, "cost"], table.loc[3, "x"] = "failed", "skipped", 1.05
    table.loc[8] = {"x": 0.25, "y": 0.75, "cost": 0.004}
    rows = [["Monday's runs"], list(table), *table[::-1].where(table.notna(), None).to_numpy().tolist()]
    runs = calibrate.tell(tmp_path / "s", save(tmp_path / "t.xlsx", Runs=rows)).runs
    assert sorted(runs.x) == sorted(table.x.drop(2))
    assert runs.status.value_counts().to_dict() == {"ok": 7, "error": 1}
    table.to_csv(tmp_path / "t.csv", index=False, sep=";")
    for again in (tmp_path / "t.csv", table.drop(columns="run")):
        with pytest.warns(UserWarning, match="no new result"):
            assert calibrate.tell(tmp_path / "s", again).runs.equals(runs)
    assert calibrate.ask(study, tmp_path / "s").run.tolist() == list(range(9, 17))


@pytest.mark.parametrize(
    ("column", "value", "fault"),
    [
        ("cost", 9.0, "run 2: it is stored as"),
        ("cost", "failed", "run 2: it is stored as"),
        ("x", 0.123, "run 2: it is stored with other settings"),
        ("run", 99, "run 99: no such run"),
        ("cost", "fine", "run 2: cost is 'fine'"),
    ],
)
def test_a_row_that_contradicts_is_refused_by_name_and_nothing_changes(study, tmp_path, column, value, fault):
    table = filled(calibrate.ask(study, tmp_path)).astype(object)
    before = calibrate.tell(tmp_path, table.head(4)).runs
    table.loc[1, column] = value
    with pytest.raises(StudyError, match=fault):
        calibrate.tell(tmp_path, table)
    assert calibrate.load(tmp_path).runs.equals(before)
    if value == 9.0:
        assert calibrate.tell(tmp_path, table, correct=True).runs.cost.max() == 9


def test_a_first_batch_that_fails_throughout_is_kept(study, tmp_path):
    calibrate.tell(tmp_path, calibrate.ask(study, tmp_path).assign(status="failed"))
    assert calibrate.ask(study, tmp_path).run[0] == 9
    assert calibrate.load(tmp_path).to_dict()["failures"] == {"error": 8}


def test_a_kill_while_a_table_is_stored_leaves_none_of_it(study, tmp_path, monkeypatch):
    table = filled(calibrate.ask(study, tmp_path).round({"x": 1}))
    with monkeypatch.context() as patch:
        put = database.Store._put

        def die(store, key, value):
            if key == "not_made":
                raise sqlite3.OperationalError("killed")
            put(store, key, value)

        patch.setattr(database.Store, "_put", die)
        with pytest.raises(StudyError):
            calibrate.tell(tmp_path, table)
    assert calibrate.load(tmp_path).to_dict()["runs"] == 0
    assert len(calibrate.tell(tmp_path, table).runs) == 8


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


def stopped_after(runs, study, folder):
    def interrupt(result):
        if len(result.runs) >= runs:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        calibrate.run(study, folder, stop=interrupt, **QUIET)
    return stop.value


@pytest.fixture(scope="module")
def halted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("halted")
    stopped_after(40, write_study(folder, study="budget = 300"), folder / "out")
    return folder


@pytest.fixture
def unfinished(halted, tmp_path):
    return shutil.copytree(halted, tmp_path / "copy")


def test_an_unfinished_study_shows_its_best_and_has_a_page_while_it_runs(unfinished):
    result, stored = calibrate.load(unfinished / "out"), (unfinished / "out/study.sqlite").read_bytes()
    assert result.settings == pytest.approx({"x": 0.3, "y": 0.7}, abs=0.15)
    assert "not yet confirmed" in str(result)
    assert "unconfirmed" in result._repr_html_()
    assert not result.finished
    assert result.plot_progress().lines
    assert set(result.importance.index) == {"x", "y"}
    with pytest.raises(StudyError, match="--finish"):
        _ = result.verdict
    with locked(unfinished / "out"):
        assert json.loads(command("report", unfinished / "out", "--json").stdout)["confirmed"] is False
    assert "What is best so far?" in (unfinished / "out/report.html").read_text(encoding="utf-8")
    assert (unfinished / "out/study.sqlite").read_bytes() == stored
    assert not (unfinished / "out/settings.json").exists()


def test_an_interrupt_with_no_folder_keeps_the_runs_and_says_where(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    study = Study(bowl, XY, budget=40)
    folder = re.search(r"kept in (.*)", stopped_after(10, study, None).__notes__[0])[1]
    assert len(calibrate.load(folder).runs) >= 10
    assert same_runs(calibrate.run(study, folder, **QUIET), calibrate.run(study, **QUIET))


@pytest.mark.parametrize(("flags", "most"), [(["--finish"], 75), (["--budget", 70], 70), (["--budget", 20], 75)])
def test_a_search_is_finished_early_and_can_still_grow(unfinished, flags, most):
    run = ["run", unfinished / "study.toml", "--out", unfinished / "out", "--workers", 1, "--json"]
    before = calibrate.load(unfinished / "out").runs
    assert json.loads(command(*run, *flags).stdout)["verdict"]["outcome"] == "better"
    runs = calibrate.load(unfinished / "out").runs
    assert len(before) + 12 <= len(runs) <= most
    assert set(before.seed) <= set(runs.seed)
    assert "No new run" in command(*run, *flags).stderr
    command(*run, "--budget", 100)
    assert 95 <= len(calibrate.load(unfinished / "out").runs) <= 100


@pytest.mark.parametrize("options", [{"budget": 500}, {"replicates": 30}])
def test_a_stop_function_sees_only_the_search(options):
    seen = []

    def stop(result):
        seen.append(set(result.runs.stage))
        return result.runs.cost.min() < 0.1 and len(seen) > 1

    result = calibrate.run(Study(bowl, XY, baseline=BASELINE, **options), stop=stop, **QUIET)
    assert len(seen) == 2
    assert not seen[-1] & {"race", "confirm"}
    assert result.verdict.outcome == "better"
    assert len(result.runs) < 150


def test_there_is_nothing_to_finish_before_a_first_run(tmp_path):
    with pytest.raises(StudyError, match="nothing to finish"):
        calibrate.run(Study(bowl, XY, budget=40), tmp_path, finish=True)


def blend(settings, instance, seed):
    a, b, c = (settings[name] / (settings["a"] + settings["b"] + settings["c"]) for name in "abc")
    return (a - 0.2) ** 2 + (b - 0.5) ** 2 + (c - 0.3) ** 2 + random.Random(seed).gauss(0, 0.002)


@pytest.mark.parametrize("options", [{"budget": 70}, {"replicates": 1}])
@pytest.mark.parametrize(("total", "kind"), [(1, {}), (1, {"step": 0.1}), (20, {"integer": True})])
def test_every_run_and_the_answer_keep_a_sum(options, total, kind):
    factors = [Factor(name, 0, total, **kind) for name in "abc"]
    result = calibrate.run(Study(blend, factors, sums=[f"a + b + c = {total}"], **options), **QUIET)
    shares = result.runs[["a", "b", "c"]].to_numpy(float) / total
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert not kind or 20 * shares == pytest.approx((20 * shares).round())
    assert np.divide(list(result.settings.values()), total) == pytest.approx([0.2, 0.5, 0.3], abs=0.06)
    assert result.importance.share.min() > 0.1


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(-3, 5), st.integers(1, 30), st.sampled_from([None, 0.25, 1])), min_size=2), st.data()
)
def test_any_row_is_settled_on_the_total_within_its_ranges_and_steps(parts, data):
    factors = [Factor(f"p{at}", low, low + width, step=step) for at, (low, width, step) in enumerate(parts)]
    lows, highs = np.array([(each.low, each.high) for each in factors]).T
    total = data.draw(st.integers(int(lows.sum()) + 1, int(highs.sum()) - 1))
    space, draws = Space(factors, sums=[f"{' + '.join(f.name for f in factors)} = {total}"]), np.random.default_rng(0)
    rows, allowed = space.settle(draws.uniform(lows, highs, (30, len(factors))))
    assert allowed.any()
    rows = np.vstack([rows[allowed], space.sample(10, draws)])
    assert rows.sum(axis=1) == pytest.approx(total)
    assert ((lows <= rows) & (rows <= highs)).all()
    assert not any(factor.step and (column % factor.step).any() for factor, column in zip(factors, rows.T, strict=True))
    assert (space.settle(rows)[0] == rows).all()


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"forbidden": "a + b + c != 1"}, "sums = "),
        ({"forbidden": "abs(a + b + c - 1) > 0.001"}, "sums = "),
        ({"sums": "a + b + c = 4"}, "only between 0 and 3"),
        ({"sums": "2 * a + b = 1"}, "must be like"),
        ({"sums": "a + kind = 1"}, "'kind' is no factor with a range"),
        ({"sums": ["a + b = 1", "b + c = 1"]}, "shares a factor"),
        ({"sums": "m + n = 7"}, "cannot reach"),
        ({"sums": "a + b = 1", "baseline": {"a": 0.3, "b": 0.3}}, "add up to 0.6"),
    ],
)
def test_a_sum_that_cannot_be_kept_is_refused(options, fault):
    factors = [*(Factor(name, 0, 1) for name in "abc"), *(Factor(name, 0, 8, step=2) for name in "mn")]
    with pytest.raises((StudyError, DesignError), match=fault):
        calibrate.run(Study(blend, [*factors, Choice("kind", "uv")], budget=40, **options), **QUIET)


@pytest.mark.parametrize("name", ["cost", "seconds", "effort", "seed", "run"])
def test_a_factor_that_is_named_like_another_column_is_only_a_factor(tmp_path, name):
    table = calibrate.ask(Study(None, [Factor(name, 1, 10)], budget=24), tmp_path, 3)
    runs = calibrate.tell(tmp_path, table.assign(cost=[101, 102, 103], seconds=500)).runs
    assert (runs.cost.tolist(), set(runs.seconds), runs.effort.count()) == ([101, 102, 103], {500}, 0)
    assert runs.iloc[:, 2].tolist() == table.iloc[:, 1].tolist()


def test_rows_with_no_number_go_by_their_seeds_and_are_never_guessed(study, tmp_path):
    calibrate.tell(tmp_path, filled(calibrate.ask(study, tmp_path)))
    first = calibrate.ask(study, tmp_path, 2, finish=True).assign(cost=[5, 1]).drop(columns="run")
    calibrate.tell(tmp_path, first)
    second = calibrate.ask(study, tmp_path, 2).assign(cost=[1, 5]).drop(columns="run")  # the two have changed places
    with pytest.raises(StudyError, match="may be a stored run, or run 11"):
        calibrate.tell(tmp_path, second.drop(columns="seed"))
    with pytest.raises(StudyError, match="is stored as 5"):
        calibrate.tell(tmp_path, first.assign(cost=[6, 1]))
    assert (calibrate.tell(tmp_path, second).runs.stage == "confirm").sum() == 4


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


def test_finishing_never_opens_a_finished_search_again(unfinished):
    run = ["run", unfinished / "study.toml", "--out", unfinished / "out", "--workers", 1]
    command(*run, "--budget", 70)
    assert "No new run" in command(*run, "--finish").stderr


def test_a_workbook_with_a_sheet_for_each_batch_offers_commands_that_tell_them(study, tmp_path):
    table, path = filled(calibrate.ask(study, tmp_path / "out", 6)), tmp_path / "lab.xlsx"
    with pd.ExcelWriter(path) as book:
        table[:4].to_excel(book, sheet_name="Monday", index=False)
        table[4:].to_excel(book, sheet_name="Tuesday", index=False)
    assert [each["runs"] for each in offered("tell", tmp_path / "out", path)] == [4, 6]


def test_a_row_that_an_error_says_to_ignore_can_be_ignored(study, tmp_path):
    table = filled(calibrate.ask(study, tmp_path, 4)).astype(object)
    table.loc[2, "x"] = "0.5 cm"
    with pytest.raises(StudyError, match="--ignore its row"):
        calibrate.tell(tmp_path, table)
    assert calibrate.tell(tmp_path, table, ignore="row 2").to_dict()["open_runs"] == [3]


def test_a_score_that_would_be_minimised_gets_a_warning_before_any_run(tmp_path, recwarn):
    calibrate.ask(Study(None, XY, budget=40, objective="yield", maximise=True), tmp_path / "highest")
    calibrate.ask(Study(None, XY, budget=40, objective="waste"), tmp_path / "cost")
    assert not recwarn
    with pytest.warns(UserWarning, match="seeks the lowest yield: for the highest, set maximise"):
        calibrate.ask(Study(None, XY, budget=40, objective="yield"), tmp_path / "lowest")
    assert len(calibrate.ask(Study(None, XY, budget=40, objective="yield", maximise=True), tmp_path / "lowest")) == 8


def test_a_time_with_a_strange_status_stays_open_with_a_warning(tmp_path):
    study = Study(None, XY, budget=40, objective="time")
    table = calibrate.ask(study, tmp_path, 3).assign(time=[9, 1, 8], status=["done", "redo", "done"])
    with pytest.warns(UserWarning, match="the mark redo are taken as unfinished"):
        assert calibrate.tell(tmp_path, table).to_dict()["open_runs"] == [2]


def test_a_budget_that_ask_was_given_holds_until_the_studys_own_changes(study, tmp_path):
    def budget():
        return calibrate.load(tmp_path).to_dict()["budgets"]["runs"][1]

    calibrate.tell(tmp_path, filled(calibrate.ask(study, tmp_path, budget=100)))
    second = calibrate.ask(study, tmp_path)
    assert budget() == 100
    pd.testing.assert_frame_equal(calibrate.ask(study, tmp_path), second)
    calibrate.ask(Study(None, XY, budget=70, baseline=BASELINE), tmp_path)
    assert budget() == 70


def test_results_may_have_percent_signs_but_not_beside_fractions(study, tmp_path):
    table = calibrate.ask(study, tmp_path, 3)
    with pytest.raises(StudyError, match="one unit"):
        calibrate.tell(tmp_path, table.assign(cost=["51.25%", "failed", "0.4"]))
    runs = calibrate.tell(tmp_path, table.assign(cost=["51.25%", "failed", "40 %"])).runs
    assert sorted(runs["cost"].dropna()) == [40, 51.25]


def test_the_answer_has_the_value_at_which_all_its_runs_were_made(tmp_path):
    study = Study(None, XY, baseline=BASELINE, replicates=1)
    result = by_hand(study, tmp_path, 100, lambda table: table.assign(y=table["y"].clip(upper=0.63)))
    assert (result.verdict.outcome, result.settings["y"]) == ("better", 0.63)
    assert calibrate.ask(study, tmp_path, 100, pairs=22)["y"].max() == 0.63


def test_a_blend_that_was_weighed_by_hand_is_fitted_as_a_blend(tmp_path):
    def taste(settings, instance, seed):
        shares = np.array([settings[name] for name in "abc"])
        return 100 * np.sum((shares / shares.sum() - [0.5, 0.3, 0.2]) ** 2) + random.Random(seed).gauss(0, 0.1)

    def weighed(table):
        table[list("abc")] *= np.random.default_rng(0).normal(1, 0.02, (len(table), 3))
        return table

    study = Study(None, [Factor(name, 0, 1) for name in "abc"], sums=["a + b + c = 1"], replicates=1)
    result = by_hand(study, tmp_path, 100, weighed, taste)
    assert result.settings == pytest.approx({"a": 0.5, "b": 0.3, "c": 0.2}, abs=0.02)
    assert result.candidate_settings.sum().tolist() == pytest.approx([1] * len(result.candidates))


@settings(max_examples=30)
@given(st.lists(st.sampled_from([1, 2, 4, 5, 10, 25]), min_size=2, max_size=5), st.integers(0, 99))
def test_any_values_are_brought_to_their_total_on_unequal_steps(steps, seed):
    factors = [Factor(f"f{at}", 0, 100, step=step) for at, step in enumerate(steps)]
    space = Space(factors, sums=[f"{' + '.join(each.name for each in factors)} = 100"])
    rows = np.vstack([space.middle(), space.balanced(np.random.default_rng(seed).uniform(0, 100, (20, len(steps))))])
    assert (rows.sum(axis=1) == 100).all()
    assert not (rows % steps).any()


def test_an_error_in_the_rule_for_stopping_loses_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(KeyError) as error:
        calibrate.run(Study(bowl, XY, budget=40), stop=lambda so_far: so_far.runs["Cost"], **QUIET)
    [folder] = tmp_path.glob("calibrate-*/study.sqlite")
    assert f"The {len(calibrate.load(folder.parent).runs)} finished runs are kept" in error.value.__notes__[0]


@pytest.mark.parametrize("instances", [[], ["a", "b"]])
def test_a_drift_over_time_is_no_gain(tmp_path, instances):
    def drifting(settings, instance, seed):
        return -settings["run"] + random.Random(settings["run"]).gauss(0, 0.1)

    result = by_hand(Study(None, XY, instances, budget=80, baseline=BASELINE), tmp_path, 20, target=drifting)
    assert result.verdict.outcome != "better"
    assert result.candidates["difference"].abs().max() < 0.3  # from one run to the next, the drift is 1


def test_a_slipped_decimal_mark_is_named_and_ordinary_results_are_not(study, tmp_path, recwarn):
    table = filled(calibrate.ask(study, tmp_path)).assign(cost=lambda table: 50 + 10 * table["cost"])
    calibrate.tell(tmp_path, table[:7])
    assert not recwarn
    with pytest.warns(UserWarning, match=r"run 8 has 562, where other runs lie from 5.*--correct"):
        calibrate.tell(tmp_path, table[7:].assign(cost=562))


def test_a_blend_off_its_total_is_named_and_is_never_the_answer(tmp_path):
    factors = [Factor(name, 0, 1) for name in "xy"]
    study = Study(None, factors, sums=["x + y = 1"], budget=30)
    with pytest.warns(UserWarning, match="adds up to 1.04, and does not keep x"):
        result = by_hand(study, tmp_path, 4, lambda table: table.assign(x=table["x"] + 0.04))
    assert sum(result.settings.values()) == pytest.approx(1)


def test_an_early_finish_names_the_open_runs_that_it_drops(study, tmp_path):
    calibrate.tell(tmp_path, filled(calibrate.ask(study, tmp_path)[:6]))
    with pytest.warns(UserWarning, match="no longer needed: 7, 8"):
        calibrate.ask(study, tmp_path, finish=True)


def test_a_batch_in_fractions_after_one_in_percent_is_named(study, tmp_path):
    calibrate.tell(tmp_path, calibrate.ask(study, tmp_path, 6).assign(cost=[40, 55, 61, 70, 82, 90]))
    with pytest.warns(UserWarning, match="run 7 has 0.95, where other runs lie from 40 to 90"):
        calibrate.tell(tmp_path, calibrate.ask(study, tmp_path, 2).assign(cost=[0.95, 0.9])[:1])


def test_a_forbidden_value_is_never_the_answer(tmp_path):
    def beyond(table):
        return table.assign(y=table["y"].mask(table["y"] > 0.56, 0.65))

    study = Study(None, XY, baseline=BASELINE, budget=40, forbidden=["y > 0.6"])
    result = by_hand(study, tmp_path, 8, beyond)
    assert 0.65 in set(result.runs["y"][result.runs["stage"] == "confirm"])
    assert result.settings["y"] <= 0.6


def test_results_with_decimal_commas_leave_the_settings_as_they_were_asked(tmp_path):
    table = calibrate.ask(Study(None, [Factor("x", 1, 9)], budget=30), tmp_path / "out", 4)
    table.assign(cost=["81,5", "70", "1,250", "9"]).to_csv(tmp_path / "t.csv", index=False)
    runs = calibrate.tell(tmp_path / "out", tmp_path / "t.csv", decimal=",").runs
    assert (list(runs["x"]), list(runs["cost"])) == (list(table["x"]), [81.5, 70, 1.25, 9])


def test_pairs_that_are_asked_for_too_early_get_a_warning(study, tmp_path):
    with pytest.warns(UserWarning, match="only after the verdict"):
        calibrate.ask(study, tmp_path, pairs=20)
