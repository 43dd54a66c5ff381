"""What the summary says where runs fail, or the baseline or the answer is out of the ordinary."""

import json
import math
import random
import re

import pandas as pd
import pytest
from studies import XY

import calibrate
from calibrate import Study

BOTH = pytest.mark.parametrize("budget", [None, 100])


def run(function, factors=XY, instances=(), out=None, **options):
    return calibrate.run(Study(function, factors, instances, **options), out, workers=1, progress=False)


def said(result):
    return " ".join(str(result).split())


def noise(settings, seed):
    return random.Random(f"{settings} {seed}").gauss(0, 0.01)


@BOTH
def test_a_baseline_that_always_fails_has_no_cost_and_gives_no_gain(budget, tmp_path):
    def target(settings, instance, seed):
        return math.nan if settings["x"] > 0.7 else 2 - settings["x"] + noise(settings, seed)

    result = run(target, XY[:1], out=tmp_path, baseline={"x": 0.9}, budget=budget)
    summary, count = json.loads((tmp_path / "summary.json").read_text()), result.candidates.runs["baseline"]
    assert (result.verdict.outcome, summary["verdict"]["gain"], result.settings["x"] <= 0.7) == ("better", None, True)
    assert f"The baseline failed in {count} of {count} runs" in said(result)
    assert result.candidates.loc["baseline", ["measured", "predicted", "difference"]].isna().all()
    assert result.candidates.measured.max() < 2.1
    assert result.ablation.gain.abs().max() < 1


@BOTH
def test_a_gain_is_of_the_pairs_that_succeeded(budget):
    def target(settings, instance, seed):
        return math.nan if settings["x"] > 0.7 and seed % 3 == 0 else 1 + settings["x"] + noise(settings, seed)

    result = run(target, XY[:1], baseline={"x": 0.9}, budget=budget)
    assert result.verdict.gain == pytest.approx(0.9 - result.settings["x"], abs=0.02)
    assert "of runs in which both succeeded" in said(result)


@BOTH
def test_an_allowed_answer_is_not_called_worse_than_a_baseline_over_the_cap(budget):
    options = {"baseline": {"x": 1}, "effort_cap": 2, "budget": budget}
    result = run(lambda s, _, seed: (noise(s, seed) - s["x"], 4 ** s["x"]), XY[:1], **options)
    assert 0.4 < result.settings["x"] < 0.52
    assert "The baseline breaks the effort cap of 2, with a mean effort of 4." in said(result)
    assert ("worse" in said(result), f"the cap costs {-result.verdict.gain:.3g}" in said(result)) == (False, True)


def test_a_stand_in_for_the_centre_is_named_with_its_values():
    result = run(lambda s, _, seed: s["x"] + noise(s, seed), forbidden="x > 0.4 and x < 0.6", budget=60)
    x, y = result.candidate_settings["centre"]
    assert f"the point with x = {x} and y = {y} stands in" in said(result)
    assert "beat the centre's stand-in" in said(result)


def test_starts_that_did_not_fit_the_budget_are_counted():
    starts = [{"x": at / 40, "y": 0.123} for at in range(40)]
    result = run(lambda s, _, seed: s["x"] + noise(s, seed), starts=starts, budget=20)
    assert (
        f"{40 - result.runs.query('y == 0.123').merge(pd.DataFrame(starts)).x.nunique()} of the 40 starts were not run"
        in said(result)
    )


@BOTH
def test_an_answer_at_the_end_of_its_range_and_a_baseline_beyond_it_are_named(budget):
    def target(settings, instance, seed):
        return 3 * (settings["y"] - 0.4) ** 2 - 2 * settings["x"] + noise(settings, seed)

    text = said(run(target, baseline={"x": -0.2, "y": 0.5}, budget=budget))
    assert "lies at the end of a range, with x = " in text
    assert "The baseline lies outside the study's ranges, with x = -0.2." in text


@pytest.mark.parametrize(("response", "unit"), [(None, "in the target's own units"), ("best", "percent of the best")])
def test_a_gain_has_its_unit_and_points_are_not_runs(response, unit):
    result = run(lambda s, _, seed: 5 + s["x"] + noise(s, seed), XY, ["a", "b"], response=response)
    gain, (low, high) = re.search(rf"its gain is (\S+) {unit}", said(result))[1], result.verdict.interval
    assert float(gain) == pytest.approx(result.verdict.gain, abs=(high - low) / 10)
    assert "on 13 design points" in said(result)
