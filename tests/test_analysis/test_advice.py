"""The advice of `analyze`, held against the measured rows."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from studies import command
from workbooks import save


def grid(repeats=2, **levels):
    table = pd.DataFrame(list(itertools.product(*levels.values())) * repeats, columns=list(levels))
    return table, np.random.default_rng(0).normal(size=len(table))


@pytest.fixture
def answer(tmp_path):
    def analyze(table, *options):
        table.to_csv(tmp_path / "t.csv", index=False)
        return json.loads(command("analyze", tmp_path / "t.csv", "--response", "y", "--json", *options).stdout)

    return analyze


def test_a_sound_model_is_advised_beside_the_best_run_with_its_blocks_allowed_for(answer):
    table, noise = grid(1, instance=["p1", "p2"], a=[10, 20, 30, 40], b=[0.1, 0.2, 0.3])
    table["y"] = 50 + (table.a - 23) ** 2 / 10 + 20 * table.b + 100 * (table.instance == "p2") + noise / 20
    found = answer(table.drop(index=2), "--minimise")  # so that the plain mean of one setting is far too high
    assert found["best_run"] == {"settings": {"a": 20, "b": 0.1}, "mean": pytest.approx(102.9, abs=0.1)}
    assert found["recommended"]["source"] == "model"
    assert found["recommended"]["settings"] == pytest.approx({"a": 23, "b": 0.1}, abs=0.1)
    assert "take a = 23" in found["recommended"]["cautions"][0]


def test_the_best_run_meets_the_limits(answer):
    table, noise = grid(a=[1, 2, 3], b=[1, 2, 3])
    table = table.assign(y=50 + 2 * table.a + table.b + noise / 20, price=table.a**2 + noise[::-1] / 20)
    found = answer(table, "--maximise", "--limit", "price <= 5", "--limit", "b <= 2.5")
    assert found["best_run"]["settings"] == {"a": 2, "b": 2}


@pytest.mark.parametrize(
    ("values", "aim", "best", "reason"),
    [
        ([60, 1, 2], "--minimise", 2, "past the bound"),
        ([0.3, 0.99, 0.98], "--maximise", 2, "past the bound"),
        ([9, 2, 7, 7, 6.5, 6, 6, 6.5, 7], "--minimise", 2, "cannot predict"),
        ([30, 22, 15, 10, 7, 9, 2, 12, 19, 26], "--minimise", 7, "nearest"),
    ],
)
def test_the_best_run_leads_where_the_rows_contradict_the_model(answer, values, aim, best, reason):
    table, noise = grid(x=range(1, len(values) + 1), kind=["u", "v"])
    table["y"] = np.array(values)[table.x - 1] * (1 + noise / 1000)
    found = answer(table, aim, "--factor", "x", "--factor", "kind")
    assert (found["recommended"]["source"], found["recommended"]["settings"]["x"]) == ("best run", best)
    assert found["optimum"]["settings"]["x"] != best
    assert reason in found["recommended"]["reasons"][0]


def test_a_check_that_is_undefined_has_failed(answer):
    found = answer(pd.DataFrame({"x": [1, 1, 2, 2, 3], "y": [5, 5.1, 4, 4.2, 7]}), "--minimise", "--factor", "x")
    assert found["predicted_r2"] is None
    assert found["recommended"] | {"reasons": []} == {
        "settings": {"x": 2},
        "source": "best run",
        "reasons": [],
        "cautions": [],
    }


def test_the_fit_chooses_a_scale_and_a_plan_keeps_its_own(answer):
    table, noise = grid(x=range(10, 101, 10), b=[1, 2, 3])
    table["y"] = 5 + np.log(table.x / 30) ** 2 + table.b + noise / 50
    assert answer(table, "--minimise")["optimum"]["settings"]["x"] == pytest.approx(30, abs=1)
    assert not answer(table[table.x.isin([10, 50, 90])], "--minimise")["factors"][0]["log"]
    assert not answer(table, "--minimise", "--factor", "x=10:100", "--factor", "b")["factors"][0]["log"]


def test_uneven_decades_get_a_log_scale_and_a_word_that_the_answer_hangs_on_it(answer):
    table, noise = grid(rate=[0.001, 0.01, 0.04], b=[1, 2, 3])
    found = answer(table.assign(y=70 - 4 * np.log10(table.rate / 0.008) ** 2 + table.b + noise / 50), "--maximise")
    assert found["optimum"]["settings"]["rate"] == pytest.approx(0.008, rel=0.05)
    assert "depends on the scale of rate" in found["recommended"]["cautions"][0]


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ([["Yield by hours and heat"], ["hours", "120 C", "140 C", "160 C", "Mean"]], ["hours", "across the top"]),
        ([["hours \\ heat", 120, 140, 160, "Mean"]], ["hours", "heat"]),
        ([["Yield"], ["", "heat"], ["hours", 120, 140, 160, "Mean"]], ["hours", "heat"]),
        ([["Yield", "heat=120", "heat=140", "heat=160", "Mean"]], ["down the side", "heat"]),
    ],
)
def test_a_two_way_grid_has_a_run_in_each_cell(tmp_path, top, names):
    cells = {
        hours: [50 - (hours - 3) ** 2 - (heat - 150) ** 2 / 100 for heat in (120, 140, 160)] for hours in (1, 2, 4, 5)
    }
    path = save(tmp_path / "g.xlsx", Grid=[*top, *([hours, *row, np.mean(row)] for hours, row in cells.items())])
    found = json.loads(command("analyze", path, "--response", "Yield", "--maximise", "--json").stdout)
    assert found["n_runs"] == 12
    assert found["optimum"]["settings"] == pytest.approx(dict(zip(names, (3, 150), strict=True)))


@pytest.mark.parametrize("options", [[], ["--ignore", "column D"], ["--factor", "Best"]])
def test_rows_that_slipped_under_the_header_are_never_analysed(tmp_path, options):
    rows = [f"a={a},b={b},{500 + a * b},{510 + a}" for a in (1, 2, 3) for b in (4, 5, 6)]
    (tmp_path / "t.csv").write_text("\n".join(["Setup,Best,Mean", *rows]))
    refusal = command("analyze", tmp_path / "t.csv", "--response", "Mean", *options, status=2).stderr
    assert "every row is longer than the header" in refusal


@pytest.mark.parametrize("finished", [1, 2])
def test_a_refusal_names_the_trials_that_a_scheduler_stopped(tmp_path, finished):
    a, loss = np.random.default_rng(0).random((2, 20))
    steps = [64] * finished + [1, 4] * 10
    pd.DataFrame({"loss": loss, "training_iteration": steps[:20], "config/a": a}).to_csv(
        tmp_path / "t.csv", index=False
    )
    refusal = command("analyze", tmp_path / "t.csv", "--response", "loss", status=2).stderr
    assert f"{20 - finished} where training_iteration is short" in refusal
    command("analyze", tmp_path / "t.csv", "--response", "loss", "--ignore", "training_iteration")


def test_levels_by_ratios_after_a_zero_are_not_crowded_on_a_plain_scale(answer):
    table, noise = grid(1, decay=[0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1], dropout=[0.0, 0.2, 0.4])
    table["y"] = 0.3 + (table.decay.rank(method="dense") - 3) ** 2 / 60 + (table.dropout - 0.2) ** 2 + noise / 500
    assert answer(table, "--minimise")["recommended"]["settings"]["decay"] == 1e-4


@pytest.mark.parametrize("instances", [["p1"], ["p1", "p2"]])
def test_runs_that_diverged_do_not_hide_the_best_run(answer, instances):
    table, noise = grid(1, instance=instances, a=[1, 2, 3, 4, 5], b=[10, 20, 30])
    table["y"] = (0.1 + (table.a - 2) ** 2 / 50 + table.b / 1000 + noise / 1e4).mask(table.a * table.b > 110, 3.7e33)
    best = answer(table, "--minimise")["best_run"]
    assert (best["settings"], best["mean"]) == ({"a": 2, "b": 10}, pytest.approx(0.11, abs=1e-3))
