"""Runs that did not finish, limits that few runs cannot show, and the advice that follows."""

import json
import math
import random
import shlex
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from studies import XY, same_runs

import calibrate
from calibrate import Study, StudyError
from calibrate.decide.intervals import Estimate, Sample
from calibrate.decide.paired_runs import paired_runs
from calibrate.history.run_history import history_of
from calibrate.running import planned, prepare_own
from calibrate.store.database import Record
from calibrate.store.records import Candidate, Outcome, Plan, Run, RunKey
from calibrate.store.settings_file import stored_settings
from designs import Factor

pytestmark = pytest.mark.usefixtures("no_figures")
BOTH = pytest.mark.parametrize("budget", [None, 150])
FAILED = Outcome("error")


def run(function, out=None, factors=XY, pairs=None, **options):
    return calibrate.run(Study(function, factors, **options), out, workers=1, progress=False, pairs=pairs)


def said(result):
    return " ".join(str(result).split())


def draws(settings, seed):
    return random.Random(f"{settings} {seed}")


def confirmation(new, old, **options):
    """Pairs with these costs or outcomes, on one instance."""
    definition = planned(prepare_own(Study(lambda *_: 0, XY[:1], budget=100, **options)), Record())
    candidates, runs = (Candidate("new", 1, {"x": 1.0}), Candidate("old", 2, {"x": 0.0})), {}
    for candidate, outcomes in zip(candidates, (new, old), strict=True):
        for number, each in enumerate(outcomes, 1):
            key = RunKey("confirm", candidate.point, "", number)
            runs[key] = Run(key, number, candidate.settings, each if isinstance(each, Outcome) else Outcome("ok", each))
    plan = Plan(candidates=candidates, instances=("",) * len(new))
    return paired_runs(history_of(definition, Record(definition, {"confirm": plan}, runs)), candidates)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("unfinished", [FAILED, Outcome("timeout")])
def test_an_unfinished_run_counts_as_the_worst_and_twice_the_gains_spread(sign, unfinished):
    new, old = [sign * 1.0, sign * 2.0, sign * 4.0, unfinished], [sign * 5.0] * 4
    pairs, bad = confirmation(new, old, maximise=sign < 0), 5 + 2 * np.std([4, 3, 1], ddof=1)
    assert pairs.gain("new", "old").mean == pytest.approx(8 / 3)
    assert pairs.gain_counting_all("new", "old").mean == pytest.approx((8 + 5 - bad) / 4)


def test_a_run_at_the_cutoff_counts_as_worse_than_the_cutoff():
    pairs = confirmation([1.0, 3.0, 10.0], [6.0, 6.0, 6.0], cutoff=10)
    assert pairs.gain_counting_all("new", "old").mean == pytest.approx((5 + 3 - 4 - 2 * 2**0.5) / 3)


def test_results_that_never_varied_have_an_interval_of_some_width():
    low, high = confirmation([0.0] * 20, [1.0] * 20).gain("new", "old").interval()
    assert (low, high > 1) == (pytest.approx(2 * 0.025 ** (1 / 20) - 1), True)
    assert confirmation([0.0], [1.0], deterministic=True).gain("new", "old").interval() == (1, 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_gain_among_the_survivors_of_timeouts_is_not_recommended(seed):
    def target(settings, instance, seed):
        time = 10 * draws(settings, seed).lognormvariate(0, 0.6 + 0.9 * settings["x"])
        return time if time < 15 else math.nan

    result = run(target, factors=XY[:1], baseline={"x": 0.1}, budget=200, seed=seed)
    assert (result.verdict.outcome, "decided nothing" in said(result)) == ("baseline kept", False)
    assert "in the pairs of runs in which both succeeded" in said(result)


@BOTH
def test_failures_that_strike_all_settings_alike_do_not_hide_a_large_gain(budget):
    def target(settings, instance, seed):
        luck = draws(settings, seed)
        return math.nan if luck.random() < 0.3 else 10 * (settings["x"] - 0.8) ** 2 + luck.gauss(0, 0.1)

    assert run(target, baseline={"x": 0.1, "y": 0.5}, budget=budget).verdict.outcome == "better"


def test_a_baselines_failure_is_no_better_than_its_usual_run():
    pairs = confirmation([1.0, 1.1, 0.9, 1.0], [6.0, 6.0, FAILED, FAILED])
    assert pairs.gain_counting_all("new", "old").mean > pairs.gain("new", "old").mean


@pytest.mark.parametrize("seed", range(4))
def test_few_pairs_and_many_failures_do_not_lose_a_large_gain(seed):
    def target(settings, instance, seed):
        luck = draws(settings, seed)
        return math.nan if luck.random() < 0.25 else 10 * (settings["x"] - 0.8) ** 2 + luck.gauss(0, 0.2)

    result = run(target, instances=list("abcde"), baseline={"x": 0.1, "y": 0.5}, budget=120, seed=seed)
    assert result.settings["x"] > 0.6


def test_a_result_that_never_varied_does_not_show_a_limit_close_by():
    result = run(
        lambda s, *_: {"cost": s["x"], "percent": 100}, budget=60, limits=["percent >= 99.5", "percent <= 500"]
    )
    assert [each["state"] for each in result.to_dict()["limits"]] == ["not shown", "met"]
    assert "if no run lies outside 0 to 200" in said(result)


def test_a_target_that_is_mostly_solved_is_not_called_deterministic():
    result = run(lambda s, _, seed: float(draws(s, seed).random() < s["x"] ** 8), baseline={"x": 1, "y": 0}, budget=40)
    assert "deterministic" not in said(result)


@given(st.integers(1, 60), st.integers(0, 60))
def test_a_rate_has_clopper_and_pearsons_interval(count, events):
    events = min(events, count)
    values = 1.0 * (np.arange(count) < events)
    found = Estimate(values.mean(), sample=Sample(values, (0, 1))).interval()
    assert found == pytest.approx(tuple(stats.binomtest(events, count).proportion_ci()), abs=1e-9)


def test_mostly_equal_values_have_stringers_bound():
    most = [stats.beta.isf(0.025, events + 1, 20 - events) for events in range(3)]
    expected = 10 * most[0] + 6 * (most[1] - most[0]) + 2 * (most[2] - most[1])
    assert Sample(np.array([0.0] * 18 + [2, 6]), (0, 10)).bounds(0.05, 1)[1] == pytest.approx(expected)


def late(chance):
    def target(settings, instance, seed):
        luck = draws(settings, seed)
        return {"cost": 1 - settings["x"] + luck.gauss(0, 0.05), "late": float(luck.random() < chance * settings["x"])}

    return target


def test_no_event_in_twenty_runs_shows_no_rare_rate_and_the_advised_runs_do(tmp_path, cli):
    target, options = late(0), {"baseline": {"x": 0.05, "y": 0.5}, "limits": ["late <= 0.02"]}
    result = run(target, tmp_path, **options)
    (limit,) = result.to_dict()["limits"]
    assert (limit["state"], limit["met"], limit["interval"]) == (
        "not shown",
        False,
        [0, pytest.approx(0.1684, abs=1e-4)],
    )
    places = str(result).partition("\n")[0], result._repr_html_(), cli("status", tmp_path).stdout
    for text in (*places, *((tmp_path / name).read_text() for name in ("report.html", "settings.json"))):
        assert "are not shown to meet the limit late" in text
    assert stored_settings(tmp_path / "settings.json")[1] == result.settings
    pairs = int(said(result).partition("--pairs ")[2].split()[0])
    assert 183 <= pairs < 220  # the fewest with (1 - 0.02) ** pairs < 0.025
    assert run(target, tmp_path, pairs=pairs, **options).to_dict()["limits"][0]["state"] == "met"


def test_a_limit_on_an_event_that_never_happens_does_not_hold_the_search_back():
    assert run(late(0), baseline={"x": 0.05, "y": 0.5}, limits=["late <= 0.02"], budget=100).settings["x"] > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_one_design_uses_its_own_runs_against_a_rare_event(seed):
    result = run(late(0.2), baseline={"x": 0.05, "y": 0.5}, limits=["late <= 0.03"], replicates=10, seed=seed)
    assert result.settings["x"] < 0.6


def test_a_baseline_that_may_break_a_limit_is_not_given_up_for_worse_settings():
    def target(settings, instance, seed):
        luck = draws(settings, seed)
        return {"cost": 1 - settings["x"] + luck.gauss(0, 0.02), "load": settings["x"] + luck.gauss(0, 0.2)}

    options = {"factors": XY[:1], "baseline": {"x": 0.6}, "limits": ["load <= 0.6"], "budget": 100}
    results = (run(target, seed=seed, **options) for seed in range(12))
    result = next(each for each in results if each.runs.query("stage == 'confirm' and x == 0.6").load.mean() > 0.6)
    assert (result.verdict.outcome, "The baseline may break the limit" in said(result)) == ("baseline kept", True)


def test_a_second_candidate_lies_further_inside_a_limit():
    def target(settings, instance, seed):
        return {"cost": -settings["x"], "load": settings["x"] + draws(settings, seed).gauss(0, 0.05)}

    result = run(target, factors=XY[:1], baseline={"x": 0.1}, limits=["load <= 0.7"], budget=150)
    first, second, _ = (each["settings"]["x"] for each in result.to_dict()["candidates"])
    assert (0.5 < second < first < 0.7, result.verdict.outcome, len(result.runs) <= 150) == (True, "better", True)


def faint(settings, instance, seed):
    return -0.25 * settings["x"] + draws(settings, seed).gauss(0, 1), 1


@pytest.mark.parametrize("budget", [{}, {"budget": 100}, {"budget_effort": 100}])
def test_pairs_are_added_to_a_confirmation_and_each_look_widens_the_interval(budget, tmp_path):
    options = {"factors": XY[:1], "baseline": {"x": 0}, **budget}
    first, second = run(faint, tmp_path, **options), run(faint, tmp_path, pairs=60, **options)
    confirming = second.runs.query("stage == 'confirm'")
    assert set(confirming.groupby("point").size()) == {60}
    assert len(first.runs.merge(second.runs, on=["stage", "point", "replicate", "seed", "cost"])) == len(first.runs)
    assert confirming.seed.nunique() == 60
    points = second.candidates.point
    table = confirming.pivot_table("cost", "replicate", "point")
    other = next(name for name in points.index if points[name] != points[second.recommended])
    differences = table[points[other]] - table[points[second.recommended]]
    half = stats.t.isf(0.05 / 4 / (table.shape[1] - 1), 59) * differences.sem()
    assert min(
        abs(second.candidates.loc[other, ["difference_low", "difference_high"]] - differences.mean())
    ) == pytest.approx(half)
    for pairs in (None, 60, 10):
        again = run(faint, tmp_path, pairs=pairs, **options)
        assert (same_runs(again, second), again.verdict) == (True, second.verdict)


def test_the_advised_command_adds_its_runs(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.py").write_text(
        "import random\ndef run(s, i, seed): return -0.4 * s['x'] + random.Random(f'{s}{seed}').gauss(0, 1)"
    )
    (tmp_path / "s.toml").write_text(
        '[target]\nfunction = "t.py:run"\n[factors]\nx = { low = 0, high = 1 }\n[baseline]\nx = 0\n'
    )

    def printed(*words):
        monkeypatch.setattr(sys, "argv", ["calibrate", *words])
        return cli(*words).stdout

    outputs = (
        printed("run", "s.toml", "--budget", "200", "--workers", "1", "--seed", each, "--out", each)
        for each in "012345"
    )
    words = shlex.split(
        next(each for each in outputs if "--pairs" in each).partition("To add those runs: ")[2].splitlines()[0]
    )
    printed(*words[1:])
    runs = pd.read_csv(tmp_path / words[-3] / "runs.csv")
    assert (runs.stage == "confirm").sum() == 2 * int(words[-1])


@pytest.mark.parametrize("pairs", [0, -3, 2.5, 10**9])
def test_a_number_of_pairs_that_cannot_be_is_refused(pairs):
    with pytest.raises(StudyError, match="must be a whole number from 1"):
        run(faint, pairs=pairs)


@pytest.mark.parametrize("speed", [1, 2])
def test_earlier_runs_never_set_the_scale_and_bring_a_caution_from_another_level(speed):
    def target(settings, instance, seed):
        return 100 * (1 + (settings["x"] - 0.3) ** 2 + draws(settings, seed).gauss(0, 0.01))

    rows = [{"x": x, "cost": target({"x": x}, "", 0) / speed} for x in np.linspace(0, 1, 30)]
    result = run(target, factors=XY[:1], baseline={"x": 0.6}, budget=60, response="best", earlier=pd.DataFrame(rows))
    assert result.verdict.gain == pytest.approx(9, abs=2)
    assert ("The earlier runs gave lower results" in said(result)) == (speed == 2)


@pytest.mark.parametrize(("noise", "marked", "hint"), [(0, False, True), (0, True, False), (0.1, False, False)])
def test_a_deterministic_target_that_is_not_marked_gets_a_hint(noise, marked, hint):
    result = run(lambda s, _, seed: s["x"] + draws(s, seed).gauss(0, noise), budget=40, deterministic=marked)
    assert ("set deterministic = true" in said(result)) == hint


@pytest.mark.parametrize(
    ("options", "words"),
    [({"budget_effort": 60}, "until its budget is spent"), ({"budget": 500, "deterministic": True}, "About 8 runs")],
)
def test_a_number_of_runs_that_cannot_be_known_is_not_forecast(options, words, capsys):
    calibrate.run(Study(faint, [Factor("x", 0, 3, integer=True)], **options), workers=1)
    assert words in capsys.readouterr().err


@BOTH
def test_a_second_aim_that_is_pure_noise_gives_no_front(budget, tmp_path):
    def target(settings, instance, seed):
        luck = draws(settings, seed)
        return {"cost": (settings["x"] - 0.3) ** 2 + luck.gauss(0, 0.02), "memory": luck.gauss(100, 10)}

    result = run(target, tmp_path, budget=budget, trade_off="memory")
    assert (len(result.trade_off), "No trade-off between cost and memory is shown" in said(result)) == (1, True)
    assert len(json.loads((tmp_path / "summary.json").read_text())["trade_off"]) == 1


@pytest.mark.parametrize(("budget", "seed"), [(None, 0), (100, 0), (100, 1), (100, 2)])
def test_a_front_reaches_an_end_that_costs_far_more(budget, seed):
    def target(settings, instance, seed):
        size = 5 + 95 * settings["x"]
        return {
            "cost": 2 / size + 0.3 * (settings["y"] - 0.4) ** 2 + draws(settings, seed).gauss(0, 0.002),
            "latency": size,
        }

    latencies = run(target, budget=budget, trade_off="latency", seed=seed).trade_off.latency
    assert (latencies.min() < 8, latencies.max() > 70, len(latencies) > 3) == (True, True, True)
