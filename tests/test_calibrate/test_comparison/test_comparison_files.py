"""Comparing algorithms by running them."""

import json
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import calibrate
from calibrate.cli import app
from designs import Factor

pytestmark = pytest.mark.usefixtures("no_figures")

MINE = """
import pathlib, random, sys, time

def run(settings, instance, seed):
    with open("log.txt", "a") as log:
        print(settings["x"], file=log)
    if settings["x"] == 9:
        raise ValueError("broken")
    time.sleep(30 * (settings["x"] == 0 and instance == "1"))
    return 10 * int(instance) + settings["x"] + random.Random(seed).random(), 5

def shop(settings, instance, seed):
    return len(pathlib.Path(instance).read_text()) * 100

if __name__ == "__main__":
    print(10 * int(sys.argv[4]) + 5)
"""
LABELS = [str(at) for at in range(1, 9)]


@pytest.fixture
def rivals(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)

    def write(test=LABELS, **algorithms):
        sections = [f"[algorithms.{name}]\n{text}\n" for name, text in algorithms.items()]
        (tmp_path / "c.toml").write_text("".join(sections) + f"[instances]\ntest = {test}\n[study]\nreplicates = 2\n")
        return tmp_path / "c.toml"

    return write


def mine(x):
    return f'function = "mine.py:run"\nsettings = {{ x = {x} }}'


def compare(path):
    return calibrate.compare_results(path, path.parent / "out", workers=1, progress=False)


def test_common_seeds_and_only_what_is_new_is_run(rivals, tmp_path):
    found = compare(rivals(a=mine(1), b=mine(2)))
    assert found.ranks.to_dict() == {"a": 1, "b": 2}
    assert found.algorithms.effort.tolist() == [5, 5]
    seeds = pd.read_csv(tmp_path / "out" / "runs.csv").groupby("algorithm").seed.agg(tuple)
    assert seeds["a"] == seeds["b"]
    assert len(set(seeds["a"])) == 16
    (tmp_path / "log.txt").unlink()
    (tmp_path / "mine.py").write_text(f"{MINE}\nimport math\ndef rival(*given):\n    return run(*given)\n")
    grown = compare(rivals([*LABELS, "9"], c=mine(3).replace(":run", ":rival"), b=mine(2), a=mine(1)))
    assert sorted((tmp_path / "log.txt").read_text().split()) == ["1"] * 2 + ["2"] * 2 + ["3"] * 18
    assert calibrate.load(tmp_path / "out").to_dict() == grown.to_dict()
    for name in ("status", "report"):
        assert CliRunner().invoke(app, [name, str(tmp_path / "out")], catch_exceptions=False).exit_code == 0


def test_groups_and_best_known_values(rivals, tmp_path):
    pd.DataFrame({"instance": LABELS, "group": ["a", "b"] * 4, "best": range(10, 90, 10)}).to_csv(tmp_path / "g.csv")
    path = rivals(a=mine(1), b=mine(2))
    path.write_text(path.read_text().replace("[study]", 'groups = "g.csv"\nreference = "g.csv"\n[study]'))
    found = compare(path)
    runs = found.runs.query("algorithm == 'a'").astype({"instance": int})
    expected = (10 * runs.result / runs.instance - 100).groupby(1 - runs.instance % 2).mean()
    assert found.by_group.a.tolist() == pytest.approx(expected.tolist())


def test_changed_code_is_run_anew(rivals, tmp_path):
    before = compare(rivals(a=mine(1), b=mine(2))).runs.result
    (tmp_path / "mine.py").write_text(MINE.replace("return 10 *", "return 1 + 10 *"))
    assert (compare(rivals(a=mine(1), b=mine(2))).runs.result - before).tolist() == pytest.approx([1] * 32)


def test_commands_timeouts_and_an_algorithm_that_always_fails(rivals):
    words = json.dumps([sys.executable, "mine.py"])
    found = compare(rivals(slow=mine(0) + "\ntimeout = 1", broken=mine(9), program=f"command = {words}"))
    assert found.to_dict()["failed"] == {"slow": ["1"], "broken": LABELS}
    assert found.ranks.to_dict() == {"slow": (7 + 2.5) / 8, "program": (14 + 1) / 8, "broken": (21 + 2.5) / 8}
    assert "ValueError: broken" in str(found)


def test_a_studys_settings_warn_of_the_instances_that_they_were_tuned_on(rivals, tmp_path):
    study = calibrate.Study("mine.py:run", [Factor("x", 1, 2)], ["1", "2"], folder=tmp_path, replicates=1)
    best = calibrate.run(study, tmp_path / "tuned", workers=1, progress=False).settings["x"]
    tuned = 'function = "mine.py:run"\nsettings = "tuned/settings.json"'
    with pytest.warns(UserWarning, match=r"a was tuned on 2 of these instances \(1, 2\)"):
        found = compare(rivals(a=tuned, b=mine(best)))
    assert found.ranks.tolist() == [1.5, 1.5]
    assert "flatters" in str(found)


def test_built_in_algorithms_meet_a_users_own(rivals):
    algorithms = {"neh": 'algorithm = "neh"', "ig": 'algorithm = "ig"\nsettings = { evaluations = 3000 }'}
    found = compare(rivals(["SSD10_P13_20x5_01", "SSD10_P13_50x5_01"], own='function = "mine.py:shop"', **algorithms))
    assert found.ranks.index.tolist() == ["ig", "neh", "own"]
    assert found.by_group.index.tolist() == ["20x5", "50x5"]


@pytest.mark.parametrize(
    ("algorithms", "words"),
    [
        ({"a": mine(1)}, "two or more"),
        ({"a": mine(1), "b": "funktion = 'x'"}, "did you mean 'function'"),
        ({"a": mine(1), "b": "function = 'gone.py:run'"}, "does not exist"),
    ],
)
def test_a_faulty_file_is_refused_before_any_run(rivals, tmp_path, algorithms, words):
    with pytest.raises(calibrate.StudyError, match=words):
        compare(rivals(**algorithms))
    assert not (tmp_path / "log.txt").exists()


def test_a_changed_import_is_run_anew(rivals, tmp_path):
    (tmp_path / "mine.py").write_text("import helper\ndef run(settings, *_):\n    return helper.COST + settings['x']\n")
    for cost in (1, 50):
        (tmp_path / "helper.py").write_text(f"COST = {cost}\n")
        assert set(compare(rivals(["1"], a=mine(1), b=mine(2))).runs.result) == {cost + 1, cost + 2}


def test_settings_that_were_tuned_the_other_way_get_a_caution(rivals, tmp_path):
    study = calibrate.Study("mine.py:run", [Factor("x", 1, 2)], ["99"], budget=12, maximise=True, folder=tmp_path)
    calibrate.run(study, tmp_path / "tuned", workers=1, progress=False)
    with pytest.warns(UserWarning, match="a was tuned for the highest result. To compare so, set maximise = true"):
        compare(rivals(["1", "2"], a='function = "mine.py:run"\nsettings = "tuned"', b=mine(1)))
