"""`solve`, `run` and `compare` with due dates, an order for each stage, and other readings of AG_M."""

import json

import checker
import pandas as pd
import pytest
from strategies import real_shop
from typer.testing import CliRunner

import calibrate
import ga
from calibrate.cli import app
from designs import Factor

pytestmark = pytest.mark.usefixtures("no_figures")


def command(*words):
    done = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.fixture
def folder(tmp_path):
    for seed in range(3):
        shop = real_shop(seed, 9, [2, 1, 2])
        ga.write(
            ga.Instance(**{key: getattr(shop, key) for key in shop.__dataclass_fields__} | {"name": f"s{seed}"}),
            tmp_path / "in" / f"s{seed}.json",
        )
    return tmp_path / "in"


def test_solve_shows_late_jobs_and_says_what_did_not_steer(folder, tmp_path):
    path, out = folder / "s0.json", tmp_path / "plan.csv"
    usual, said = command("solve", path, "--schedule", out)
    assert "due dates did not steer" in said
    assert "--order per-stage" in said
    found, said = command(
        "solve",
        path,
        "--objective",
        "tardiness",
        "--order",
        "per-stage",
        "--schedule",
        out,
        "--gantt",
        tmp_path / "g.png",
    )
    table = pd.read_csv(out, dtype={"job": str})
    assert checker.check(ga.read(path)[0], table.iloc[:, :6].itertuples(index=False)) == {
        name: found[name] for name in ("makespan", "tardiness")
    }
    assert table.query("late > 0").set_index("job")["late"].to_dict() == found["late"]
    assert found["tardiness"] < usual["tardiness"]
    assert "steer" not in said


def test_a_study_of_tardiness_gives_settings_that_solve_takes(folder, tmp_path):
    fixed = {"objective": "tardiness", "evaluations": 150}
    study = calibrate.Study("ig", [Factor("destroy", 1, 5)], [folder], fixed=fixed, budget=30)
    run = calibrate.run(study, tmp_path / "out", workers=1).runs.iloc[0]
    shop = ga.read(folder / f"{run.instance}.json")[0]
    assert run.cost == ga.tardiness(
        shop, ga.solve(shop, "ig", fixed | {"destroy": run.destroy}, seed=run.seed).sequence
    )
    assert (
        command("solve", folder / "s0.json", "--settings", tmp_path / "out" / "settings.json")[0]["objective"]
        == "tardiness"
    )


def test_compare_takes_the_objective(folder, tmp_path):
    words = ["--algorithms", "ag_m,neh", "--objective", "tardiness", "--replicates", 1, "--workers", 1]
    command("compare", "--instances", folder, *words, "--out", tmp_path / "out")
    runs, shop = (
        pd.read_csv(tmp_path / "out" / "runs.csv").set_index(["algorithm", "instance"]),
        ga.read(folder / "s1.json")[0],
    )
    assert runs["tardiness"]["neh", "s1"] == ga.tardiness(
        shop, ga.solve(shop, "neh", {"objective": "tardiness"}).sequence
    )


def test_the_four_readings_are_set_beside_the_paper(tmp_path):
    sizes = ["--instances", "SSD10_P13_20x5_01", "--instances", "SSD10_P13_50x5_01"]
    found = command("compare", "--readings", *sizes, "--replicates", 1, "--workers", 1, "--out", tmp_path)[0]
    assert list(found["readings"]) == ["ag_m", "ag_m+pop", "ag_m+neh", "ag_m+neh+pop", "ag_m published"]
    gaps = [row["ag_m+neh"] - row["ag_m published"] for row in found["deviation"]]
    assert found["readings"]["ag_m+neh"]["distance by cell"] == pytest.approx(
        (sum(each**2 for each in gaps) / 2) ** 0.5
    )
