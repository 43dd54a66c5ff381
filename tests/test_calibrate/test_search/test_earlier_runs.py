"""Runs that were made before the study."""

import random

import numpy as np
import pandas as pd
import pytest
from studies import XY

import calibrate
from calibrate import Study, StudyError
from designs import Choice, Factor

pytestmark = pytest.mark.usefixtures("no_figures")


def run(function, factors, instances=(), out=None, **options):
    return calibrate.run(Study(function, factors, instances, **options), out, workers=1, progress=False)


def test_twenty_new_runs_reach_the_optimum_of_six_factors_after_150_earlier_ones(tmp_path):
    best = dict(zip("abcdef", (0.2, 0.7, 0.5, 0.85, 0.35, 0.6), strict=True))

    def target(settings, instance, seed):
        return sum((settings[name] - best[name]) ** 2 for name in best) + random.Random(seed).gauss(0, 0.005)

    old = pd.DataFrame(np.random.default_rng(0).random((150, 6)), columns=list(best)).round(4)
    old["cost"] = [target(row, "", at) for at, row in enumerate(old.to_dict("records"))]
    old.to_csv(tmp_path / "old.csv", sep=";", decimal=",", index=False)
    factors = [Factor(name, 0, 1) for name in best]
    result = run(target, factors, out=tmp_path / "out", earlier=tmp_path / "old.csv", budget=20)
    assert sum((result.settings[name] - best[name]) ** 2 for name in best) < 0.02 < old.cost.min()
    stages = pd.read_csv(tmp_path / "out" / "runs.csv").stage
    assert ((stages == "earlier").sum(), 18 <= (stages != "earlier").sum() <= 20) == (150, True)
    again = run(target, factors, out=tmp_path / "out", earlier=tmp_path / "old.csv", budget=20)
    assert len(again.runs) == len(stages)


def hill(settings, instance, seed):
    return (
        (settings["x"] - 1.6) ** 2 + {"a": 1, "b": 0.6, "c": 0}[settings["kind"]] + random.Random(seed).gauss(0, 0.01)
    )


def test_a_wider_range_and_a_new_level_go_on_from_a_folder(tmp_path):
    run(hill, [Factor("x", 0, 1), Choice("kind", "ab")], ["p", "q"], tmp_path / "first", budget=60)
    wider = [Factor("x", 0, 3), Choice("kind", "abc")]
    with pytest.raises(StudyError, match=r'earlier = ".*first"'):
        run(hill, wider, ["p", "q"], tmp_path / "first", budget=100)
    result = run(hill, wider, ["p", "q"], tmp_path / "second", budget=60, earlier=tmp_path / "first")
    assert result.settings == {"x": pytest.approx(1.6, abs=0.15), "kind": "c"}
    assert (result.runs.stage == "earlier").sum() == len(calibrate.load(tmp_path / "first").runs)
    from_table = run(hill, wider, ["p", "q"], budget=60, earlier=tmp_path / "first" / "runs.csv")
    assert from_table.settings == pytest.approx(result.settings, abs=0.1)


def test_rows_that_do_not_fit_are_counted_and_named(tmp_path):
    lines = [
        "x,kind,instance,cost",
        "0.5,a,p,2",
        "0.7,b,q,1.4",
        "9,a,p,1",
        "0.5,z,p,1",
        "0.5,a,r,1",
        "0.5,a,p,",
        "1,a,t,1",
    ]
    (tmp_path / "old.csv").write_text("\n".join(lines))
    options = {"test_instances": ["t", "u"], "earlier": tmp_path / "old.csv", "budget": 20}
    with pytest.warns(UserWarning, match="some earlier runs are left out"):
        result = run(hill, [Factor("x", 0, 3), Choice("kind", "abc")], ["p", "q"], **options)
    assert list(result.runs.cost[result.runs.stage == "earlier"]) == [2, 1.4]
    for words in (
        "1 with x outside the study's space (row 4)",
        "1 with kind outside the study's space (row 5)",
        "1 on an instance that the study does not have (row 6)",
        "1 with no cost (row 7)",
        "1 on an instance that is kept for the confirmation (row 8)",
    ):
        assert words in " ".join(result.verdict.cautions)


def test_earlier_runs_never_enter_the_confirmation_even_of_a_deterministic_target():
    flattering = pd.DataFrame({"kind": list("abc"), "cost": [5.0, -100.0, 5.0]})
    options = {"deterministic": True, "baseline": {"kind": "a"}, "earlier": flattering, "budget": 10}
    result = run(lambda s, *_: "acb".index(s["kind"]), [Choice("kind", "abc")], **options)
    assert (result.settings, result.candidates.measured.min()) == ({"kind": "a"}, 0)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ({"x": [0.5], "cost": [1]}, {"budget": 20}, "no column 'y'"),
        ({"x": [5], "y": [0], "cost": [1]}, {"budget": 20}, "none of the 1 earlier runs can be used"),
        ({"x": [0.5], "y": [0], "cost": [1]}, {}, "give the study a budget"),
    ],
)
def test_earlier_runs_that_cannot_be_used_are_refused(table, options, words):
    with pytest.raises(StudyError, match=words):
        run(hill, XY, earlier=pd.DataFrame(table), **options)


def test_a_broken_target_is_reported_though_earlier_runs_succeeded():
    with pytest.raises(StudyError, match="failed on its first"):
        run(lambda *_: 1 / 0, XY, earlier=pd.DataFrame({"x": [0.1, 0.5], "y": 0.2, "cost": [1, 2]}), budget=30)


def test_earlier_runs_that_lack_a_new_factor_had_its_baseline_value():
    options = {"earlier": pd.DataFrame({"x": [0.1, 0.5], "cost": [1, 2]}), "baseline": {"x": 0.5, "y": 0.2}}
    with pytest.warns(UserWarning, match="no y, and are used at its baseline, 0.2"):
        runs = run(lambda settings, *_: settings["x"], XY, budget=20, **options).runs
    assert runs.y[runs.stage == "earlier"].tolist() == [0.2, 0.2]
