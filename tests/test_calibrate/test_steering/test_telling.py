"""What `tell` stores of a table, what it refuses, and what it warns of."""

import sqlite3

import pandas as pd
import pytest
from laboratory import filled
from studies import XY, offered
from workbooks import save

import calibrate
from calibrate import Study, StudyError
from calibrate.store import database
from designs import Factor

pytestmark = pytest.mark.usefixtures("no_figures")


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


def test_a_time_with_a_strange_status_stays_open_with_a_warning(tmp_path):
    study = Study(None, XY, budget=40, objective="time")
    table = calibrate.ask(study, tmp_path, 3).assign(time=[9, 1, 8], status=["done", "redo", "done"])
    with pytest.warns(UserWarning, match="the mark redo are taken as unfinished"):
        assert calibrate.tell(tmp_path, table).to_dict()["open_runs"] == [2]


def test_results_may_have_percent_signs_but_not_beside_fractions(study, tmp_path):
    table = calibrate.ask(study, tmp_path, 3)
    with pytest.raises(StudyError, match="one unit"):
        calibrate.tell(tmp_path, table.assign(cost=["51.25%", "failed", "0.4"]))
    runs = calibrate.tell(tmp_path, table.assign(cost=["51.25%", "failed", "40 %"])).runs
    assert sorted(runs["cost"].dropna()) == [40, 51.25]


def test_a_slipped_decimal_mark_is_named_and_ordinary_results_are_not(study, tmp_path, recwarn):
    table = filled(calibrate.ask(study, tmp_path)).assign(cost=lambda table: 50 + 10 * table["cost"])
    calibrate.tell(tmp_path, table[:7])
    assert not recwarn
    with pytest.warns(UserWarning, match=r"run 8 has 562, where other runs lie from 5.*--correct"):
        calibrate.tell(tmp_path, table[7:].assign(cost=562))


def test_a_batch_in_fractions_after_one_in_percent_is_named(study, tmp_path):
    calibrate.tell(tmp_path, calibrate.ask(study, tmp_path, 6).assign(cost=[40, 55, 61, 70, 82, 90]))
    with pytest.warns(UserWarning, match="run 7 has 0.95, where other runs lie from 40 to 90"):
        calibrate.tell(tmp_path, calibrate.ask(study, tmp_path, 2).assign(cost=[0.95, 0.9])[:1])


def test_results_with_decimal_commas_leave_the_settings_as_they_were_asked(tmp_path):
    table = calibrate.ask(Study(None, [Factor("x", 1, 9)], budget=30), tmp_path / "out", 4)
    table.assign(cost=["81,5", "70", "1,250", "9"]).to_csv(tmp_path / "t.csv", index=False)
    runs = calibrate.tell(tmp_path / "out", tmp_path / "t.csv", decimal=",").runs
    assert (list(runs["x"]), list(runs["cost"])) == (list(table["x"]), [81.5, 70, 1.25, 9])
