"""The best so far, and a search that is interrupted or ended early."""

import json
import re
import shutil

import pytest
from laboratory import BASELINE, QUIET, bowl, filled
from studies import XY, command, same_runs, write_study

import calibrate
from calibrate import Study, StudyError
from calibrate.store.folder import locked

pytestmark = pytest.mark.usefixtures("no_figures")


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


def test_finishing_never_opens_a_finished_search_again(unfinished):
    run = ["run", unfinished / "study.toml", "--out", unfinished / "out", "--workers", 1]
    command(*run, "--budget", 70)
    assert "No new run" in command(*run, "--finish").stderr


def test_an_error_in_the_rule_for_stopping_loses_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(KeyError) as error:
        calibrate.run(Study(bowl, XY, budget=40), stop=lambda so_far: so_far.runs["Cost"], **QUIET)
    [folder] = tmp_path.glob("calibrate-*/study.sqlite")
    assert f"The {len(calibrate.load(folder.parent).runs)} finished runs are kept" in error.value.__notes__[0]


def test_an_early_finish_names_the_open_runs_that_it_drops(study, tmp_path):
    calibrate.tell(tmp_path, filled(calibrate.ask(study, tmp_path)[:6]))
    with pytest.warns(UserWarning, match="no longer needed: 7, 8"):
        calibrate.ask(study, tmp_path, finish=True)
