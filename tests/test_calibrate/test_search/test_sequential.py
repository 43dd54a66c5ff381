"""Studies with a budget."""

import math
import random
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import check_grad
from studies import XY, same_runs

import calibrate
from calibrate import Study, StudyError
from calibrate.running import prepare_own as prepare
from calibrate.search import sequential, surrogate
from designs import Choice, Factor

FACTORS = [
    Factor("rate", 1e-6, 1, log=True),
    Factor("size", 1, 200, integer=True),
    Choice("move", ["swap", "insert", "flip"]),
    Choice("depth", ["none", "some", "more", "all"], ordered=True),
]


def target(settings, instance, seed):
    cost = abs(math.log10(settings["rate"]) + 2) + abs(settings["size"] - 150) / 50 + (settings["move"] != "insert")
    cost += {"none": 2, "some": 0.7, "more": 0, "all": 0.7}[settings["depth"]] + 1000 * (settings["rate"] > 0.5)
    return (10 + cost + random.Random(seed).gauss(0, 0.1)) * 10 ** int(instance)


@pytest.fixture(scope="module")
def tuned():
    return calibrate.run(Study(target, FACTORS, ["0", "1", "2", "3"], budget=400), progress=False)


def test_the_search_finds_a_sharp_optimum_beside_a_cliff(tuned):
    assert (tuned.settings["move"], tuned.settings["depth"]) == ("insert", "more")
    assert 0.005 < tuned.settings["rate"] < 0.02
    assert abs(tuned.settings["size"] - 150) < 15


def test_the_region_shrinks_and_the_model_is_of_the_last_one(tuned):
    assert np.ptp(tuned.runs[tuned.runs.stage == "round-1"]["size"]) > 190
    assert np.ptp(tuned.points["size"]) < 120
    assert tuned.fit.nobs == len(tuned.points)


def test_the_winner_is_measured_by_runs_that_did_not_select_it(tuned):
    confirming = tuned.runs.stage == "confirm"
    assert not set(tuned.runs.seed[confirming]) & set(tuned.runs.seed[~confirming])
    own = tuned.runs[confirming & (tuned.runs.point == tuned.candidates.point[tuned.recommended])]
    assert tuned.candidates.measured[tuned.recommended] == pytest.approx(own.response.mean())
    assert len(tuned.runs) <= 400


def test_a_winner_that_is_clearly_worse_on_unseen_instances_is_not_recommended():
    def misleading(settings, instance, seed):
        return abs(settings["x"] - (1 if instance == "seen" else 0.5)) + random.Random(seed).gauss(0, 0.01)

    result = calibrate.run(Study(misleading, XY[:1], ["seen"], test_instances=["unseen"], budget=60), progress=False)
    assert result.candidate_settings.loc["x", "winner of the race"] > 0.9
    assert (result.recommended, result.settings) == ("centre", {"x": 0.5})


def test_workers_change_nothing_when_maximising():
    study = Study(
        lambda s, _, seed: -((s["x"] - 0.3) ** 2) - s["y"] + random.Random(seed).gauss(0, 0.01),
        XY,
        budget=150,
        maximise=True,
    )
    one, three = (calibrate.run(study, workers=workers, progress=False) for workers in (1, 3))
    assert same_runs(one, three)
    assert one.settings == pytest.approx({"x": 0.3, "y": 0}, abs=0.1)


@pytest.mark.parametrize("factors", [FACTORS, FACTORS[2:3], [Factor("two", 1, 2, integer=True)], XY])
@pytest.mark.parametrize("constant", [False, True])
def test_the_least_budget_that_is_named_works(factors, constant, tmp_path, no_figures):
    def study(budget):
        return Study(
            lambda s, _, seed: 1 if constant else random.Random(seed).random(), factors, list("abcdefg"), budget=budget
        )

    with pytest.raises(StudyError, match="too small") as refusal:
        calibrate.run(study(5))
    least = int(re.findall(r"\d+", str(refusal.value))[-1])
    with pytest.raises(StudyError, match="too small"):
        calibrate.run(study(least - 1))
    assert len(calibrate.run(study(least), tmp_path, workers=1, progress=False).runs) <= least


@given(st.integers(1, 12), st.integers(1, 100_000))
def test_a_budget_is_never_exceeded_and_a_larger_one_never_refused(factors, budget):
    definition = prepare(Study(target, [Factor(f"x{at}", 0, 1) for at in range(factors)], budget=budget)).definition
    if shares := sequential._shares(definition, budget):
        assert sum(shares.rounds) + shares.race + 2 * shares.confirmation == budget
        assert sequential._shares(definition, budget + 1)


def test_the_surrogates_gradient_matches_finite_differences():
    draws = np.random.default_rng(0)
    x = draws.random((15, 2))
    data = np.zeros(5), (x.T[:, :, None] - x.T[:, None]) ** 2, (1 + x @ x.T) ** 2, draws.normal(size=15)
    parts = (lambda logs, at=at: surrogate._misfit(logs, *data)[at] for at in (0, 1))
    assert check_grad(*parts, draws.normal(size=5)) < 1e-4
