"""Studies of users' own targets, with one design."""

import json
import random

import numpy as np
import pytest
from studies import XY, same_runs, write_study

import calibrate
from calibrate import Study
from designs import Choice, Factor

pytestmark = pytest.mark.usefixtures("no_figures")


def run(function, factors=XY, instances=(), workers=1, **options):
    return calibrate.run(Study(function, factors, instances, **options), workers=workers, progress=False)


def test_a_study_file_gives_the_folder_and_loads_again(tmp_path):
    result = calibrate.run(write_study(tmp_path), tmp_path / "out")
    assert result.settings == pytest.approx({"x": 0.3, "y": 0.7}, abs=0.03)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["recommended"] in summary["candidates"]
    assert summary["recommended"]["measured"] == min(each["measured"] for each in summary["candidates"])
    (tmp_path / "solver.py").write_text("raise SystemExit('loading must not run this')")
    assert calibrate.load(tmp_path / "out").to_dict() == summary
    assert result.runs[result.runs.stage == "design"].seed.is_unique
    assert result.runs[result.runs.stage == "confirm"].groupby(["instance", "replicate"]).seed.nunique().max() == 1


def test_the_number_of_workers_changes_nothing_and_the_seed_does():
    def target(settings, instance, seed):
        return settings["x"] + random.Random(seed).random()

    one, three, other = (run(target, workers=workers, seed=seed) for workers, seed in ((1, 5), (3, 5), (1, 6)))
    assert same_runs(one, three)
    assert not set(one.runs.seed) & set(other.runs.seed)


def test_a_design_point_that_beats_the_fitted_optimum_is_recommended():
    # The bowl's bottom hides a spike that no design point sees.
    result = run(
        lambda s, _, seed: (s["x"] - 0.3) ** 2 + 5 * (0.1 < s["x"] < 0.4) + random.Random(seed).gauss(0, 0.001), XY[:1]
    )
    assert result.candidates.measured["quality optimum"] > 4
    assert result.settings == {"x": 0.5}


def test_tiny_log_and_two_valued_factors():
    factors = [
        Factor("rate", 0.001, 0.004),
        Factor("tiny", 1e-9, 1e-3, log=True),
        Factor("two", 1, 2, integer=True),
        Factor("four", 1, 4, integer=True),
    ]
    result = run(
        lambda s, _, seed: (np.log10(s["tiny"]) + 7) ** 2 + 1e3 * s["rate"] - s["two"] + (s["four"] - 2) ** 2, factors
    )
    assert result.settings == pytest.approx({"rate": 0.001, "tiny": 1e-7, "two": 2, "four": 2}, rel=1e-5, abs=0)
    assert isinstance(result.settings["four"], int)
    assert "two^2 cannot be estimated" in str(result)


def test_maximising_with_categories_fixed_values_and_a_baseline():
    factors = [Factor("x", -1, 1), Choice("how", ["p", "q", "r"])]
    result = run(
        lambda s, _, seed: s["gain"] * (s["how"] == "q") - (s["x"] - 0.5) ** 2,
        factors,
        maximise=True,
        fixed={"gain": 3},
        baseline={"x": 0, "how": "p"},
    )
    assert result.settings == {"x": pytest.approx(0.5), "how": "q", "gain": 3}
    assert result.candidates.difference["baseline"] == pytest.approx(-3.25)


@pytest.mark.parametrize("response", [None, "best"])
def test_instances_of_any_scale_and_sign_count_alike(response):
    sizes = {"large": (1e6, 1), "small": (1e-3, 1), "negative": (1, -3), "zero": (0, 0)}

    def target(settings, instance, seed):
        return sizes[instance][0] * (sizes[instance][1] + (settings["x"] - (0.2 if instance == "large" else 0.6)) ** 2)

    result = run(target, XY[:1], list(sizes), response=response)
    assert np.isfinite(result.runs.response).all()
    assert 0.35 < result.settings["x"] < 0.55  # raw costs would give the large instance's 0.2


def test_a_table_of_references_and_unseen_instances(tmp_path):
    (tmp_path / "best.csv").write_text("Instance;Best known\na;2,5\nb;-4\nc;10")
    result = run(lambda s, *_: 5 + s["x"], XY[:1], ["a", "b"], test_instances=["c"], reference=tmp_path / "best.csv")
    at_zero = result.runs[result.runs.x == 0].groupby(["stage", "instance"]).response.mean().to_dict()
    assert at_zero == {("design", "a"): 100, ("design", "b"): 225, ("confirm", "c"): -50}


def test_an_effort_cap_is_met():
    result = run(lambda s, *_: (-s["x"] - 2 * s["y"], float(np.exp(s["x"] + s["y"]))), effort_cap=float(np.exp(1.5)))
    assert result.settings == pytest.approx({"x": 0.5, "y": 1}, abs=1e-4)
    assert result.effort_curve["response"].is_monotonic_decreasing


def test_a_constant_response_is_reported_and_not_fitted(tmp_path):
    result = calibrate.run(write_study(tmp_path, "return 7"), tmp_path / "out")
    assert result.to_dict()["fit"] is None
    assert "the same in every run" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
