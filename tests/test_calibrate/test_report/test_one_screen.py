"""In a terminal an answer ends in 30 lines, and --verbose has the rest."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import command

import calibrate
from calibrate.report.page import with_interval
from designs import Factor

pytestmark = pytest.mark.usefixtures("no_figures")


def on_one_screen(*words):
    brief, full = command(*words), command(*words, "--verbose").stdout
    assert sum(1 + (len(line) - 1) // 100 if line else 1 for line in brief.stdout.splitlines()) <= 27
    assert len(full.splitlines()) > 30
    return " ".join(brief.stdout.split()), full


def test_a_study_of_many_factors_with_failures_groups_and_a_limit(tmp_path):
    (tmp_path / "t.py").write_text(
        "import random\ndef run(settings, instance, seed):\n    draw = random.Random(seed)\n"
        "    assert draw.random() > 0.04\n"
        "    return {'cost': 9 * settings['f7'] + settings['f3'] + draw.random(), 'load': settings['f3']}\n"
    )
    factors = "".join(f"f{at} = {{ low = 0, high = 1 }}\n" for at in range(40))
    (tmp_path / "s.toml").write_text(
        '[target]\nfunction = "t.py:run"\n[instances]\ntrain = ["a", "b", "c", "d"]\n'
        f"groups = {{ a = 1, b = 1, c = 2, d = 2 }}\n[factors]\n{factors}"
        f'[study]\nbudget = 130\nlimits = "load <= 0.8"\n'
    )
    brief, full = on_one_screen("run", tmp_path / "s.toml", "--out", tmp_path / "out", "--workers", 1)
    assert brief.startswith("Verdict: better on these instances. Use the tuned settings, which beat the centre.")
    for part in ("centre f7 ", "runs failed", "By group", "more factors", "report.html"):
        assert part in brief
    assert all(f"\nf{at} " in full for at in range(40))
    assert "winner of the race" not in full
    assert json.loads((tmp_path / "out/summary.json").read_text())["recommended"]["name"] == "winner of the race"


def test_an_analysis_of_several_responses_leads_with_its_answers(tmp_path):
    table = pd.DataFrame(itertools.product([1, 2, 3], repeat=4), columns=list("abcd"))
    noise = np.random.default_rng(0).normal(0, 0.1, (2, len(table)))
    table.assign(y=(table.a - 2.2) ** 2 + table.b + noise[0], z=noise[1]).to_csv(tmp_path / "t.csv", index=False)
    brief, full = on_one_screen("analyze", tmp_path / "t.csv", "--response", "y", "--response", "z", "--minimise")
    assert brief.startswith("Minimum of y")
    assert "For the minimum of z, use the best settings that were run" in brief
    assert "cannot predict" in brief
    assert "standard_error" in full


def test_a_comparison_of_many_algorithms_keeps_its_leader_and_its_failures(tmp_path):
    costs = np.random.default_rng(0).normal(100 + 5 * np.arange(28), 1, (25, 28))
    table = pd.DataFrame(costs, columns=[f"method {at}" for at in range(28)]).rename_axis("instance").astype(object)
    table.iloc[3, 9] = "timeout"
    table.to_csv(tmp_path / "t.csv")
    brief, _ = on_one_screen("compare", tmp_path / "t.csv")
    assert "method 0 had the best mean rank" in brief
    assert "method 9 failed" in brief


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((2.2031, 1.9812, 2.4249), ("2.20", "1.98 to 2.42")),
        ((143.2, 98.7, 191.4), ("140", "100 to 190")),
        ((0.512, 0.004, 1.02), ("0.5", "0.004 to 1.0")),
        ((1234.567, 1234.4, 1234.7), ("1,234.57", "1,234.40 to 1,234.70")),
        ((0.0396, 0.0396, 0.0396), ("0.0396", "0.0396 to 0.0396")),
    ],
)
def test_a_value_has_the_digits_that_its_interval_allows(numbers, shown):
    assert with_interval(*numbers) == shown


@settings(max_examples=200, derandomize=True)
@given(st.lists(st.floats(-1e9, 1e9).map(lambda each: round(each, 9)), min_size=3, max_size=3).map(sorted))
def test_rounding_never_moves_an_interval_across_zero(numbers):
    low, value, high = numbers
    ends = [float(each.replace(",", "")) for each in with_interval(value, low, high)[1].split(" to ")]
    assert np.sign(ends).tolist() == np.sign([low, high]).tolist()


def test_settings_in_a_narrow_range_keep_the_digits_that_tell_them_apart(tmp_path):
    laser = np.tile(np.linspace(1550.06, 1550.14, 5), 2)
    signal = 100 - 1e4 * (laser - 1550.116) ** 2 + np.repeat([0, 0.01], 5)
    pd.DataFrame({"laser": laser, "signal": signal}).to_csv(tmp_path / "t.csv", index=False)
    assert "laser = 1550.116" in command("analyze", tmp_path / "t.csv", "--response", "signal", "--maximise").stdout
    study = calibrate.Study(lambda s, *_: (s["beta"] - 0.99993) ** 2, [Factor("beta", 0.9999, 0.99999)], budget=20)
    result = calibrate.run(study, workers=1, progress=False)
    row = next(line for line in result._in_brief().splitlines() if line.startswith("beta"))
    assert float(row.split()[1]) == pytest.approx(result.settings["beta"], abs=1e-8)


def test_a_table_by_group_is_never_cut_in_part_and_the_control_keeps_its_row(tmp_path):
    costs = np.random.default_rng(0).normal(100 + 5 * np.arange(30), 1, (40, 30))
    table = pd.DataFrame(costs, columns=[f"an algorithm with a very long name, number {at}" for at in range(30)])
    table.assign(size=np.arange(40) // 2 * 1000 + 7000).rename_axis("instance").to_csv(tmp_path / "t.csv")
    brief, _ = on_one_screen("compare", tmp_path / "t.csv", "--by", "size", "--control", table.columns[20])
    assert "By size: (21 more rows" in brief
    assert re.search(r"more algorithms: [^)]*\) an algorithm with a very long name, number 20 ", brief)


@pytest.mark.parametrize(("maximise", "aim"), [("false", "lowest"), ("true", "highest")])
def test_the_short_answer_says_which_way_a_named_result_was_tuned(tmp_path, maximise, aim):
    (tmp_path / "t.py").write_text(
        "def run(settings, instance, seed):\n    return {'grip': settings['x'] + seed % 7 / 99}\n"
    )
    (tmp_path / "s.toml").write_text(
        '[target]\nfunction = "t.py:run"\n[factors]\nx = { low = 0, high = 1 }\n'
        f'[study]\nbudget = 20\nobjective = "grip"\nmaximise = {maximise}\n'
    )
    answer = command("run", tmp_path / "s.toml", "--out", tmp_path / "out", "--workers", 1, "--pairs", 12).stdout
    assert f"The aim is the {aim} grip." in " ".join(answer.split())
    assert "may go beyond it" in command("status", tmp_path / "out").stdout


def test_the_wide_margin_of_its_column_does_not_round_a_value_away():
    assert with_interval(7160, 3300, 11020, margin=60_000) == ("7,000", "3,000 to 11,000")
