"""A comparison's direction, its quantity, and the runs that did not finish or were not made."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from studies import command, offered

import calibrate
from calibrate.report.page import latex

RANDOM = np.random.default_rng(1)
SETS = pd.Index([f"d{at}" for at in range(14)], name="dataset")
ACCURACIES = pd.DataFrame(RANDOM.uniform(0.7, 0.85, (14, 1)) + RANDOM.normal([0.1, 0], 0.01, (14, 2)), SETS).round(2)
ACCURACIES.columns = ["forest", "stump"]
COSTS = pd.DataFrame(
    RANDOM.uniform(200, 900, (14, 1)) * RANDOM.normal([1, 1.2], 0.02, (14, 2)), SETS, ["tabu", "greedy"]
)


def long(table, name):
    return table.reset_index().melt("dataset", var_name="model", value_name=name)


def better(table, **options):
    return calibrate.compare(table, **options).pairs.better.tolist()


@pytest.mark.parametrize(
    ("name", "winner"),
    [("accuracy", "forest"), ("Test AUC", "forest"), ("f1_macro", "forest"), ("error", "stump"), ("auc gap", "stump")],
)
def test_the_measures_name_gives_the_direction(name, winner):
    assert better(long(ACCURACIES, name)) == [winner]
    assert better(ACCURACIES.add_suffix(f" {name}")) == [f"{winner} {name}"]


def test_a_title_or_a_files_name_gives_it_too_and_otherwise_it_is_asked(tmp_path):
    (tmp_path / "a.csv").write_text("Table 2: test accuracy\n" + ACCURACIES.to_csv())
    for name in ("auc.csv", "b.csv"):
        ACCURACIES.to_csv(tmp_path / name)
    assert [calibrate.compare_results(tmp_path / name).ranks.index[0] for name in ("a.csv", "auc.csv")] == [
        "forest"
    ] * 2
    assert [each["pairs"][0]["better"] for each in offered("compare", tmp_path / "b.csv")] == ["forest", "stump"]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([1e-3, 1, 60, 1e4]), min_size=14, max_size=14))
def test_no_instances_unit_changes_a_finding_on_costs(units):
    close = COSTS.assign(greedy=COSTS.greedy / 1.19)
    pd.testing.assert_frame_equal(calibrate.compare(close.mul(units, axis=0)).pairs, calibrate.compare(close).pairs)


def test_scores_are_compared_plainly_as_fractions_or_percentages_and_a_flag_chooses():
    points = pd.DataFrame({"a": RANDOM.integers(70, 95, 14)}, SETS).eval("b = a") + RANDOM.integers(0, 4, (14, 2))
    expected = stats.wilcoxon((points.a - points.b)[points.a != points.b]).pvalue
    for table, unit in ((points, 1), (points / 100, 0.01)):
        pair = calibrate.compare(table, maximise=True, control="a").pairs.iloc[0]
        assert (pair.p, pair.effect) == pytest.approx((expected, unit * (points.a - points.b).mean()))
    assert "percentage behind" in str(calibrate.compare(points, maximise=True, difference="relative"))
    assert calibrate.compare(COSTS, difference="plain").pairs.effect[0] == pytest.approx(
        (COSTS.tabu - COSTS.greedy).mean()
    )


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 4), min_size=14, max_size=14))
def test_unequal_repeats_give_one_answer_in_wide_and_long_form(repeats):
    wide = pd.concat([(COSTS + run).assign(run=run) for run in range(1, 5)])
    wide["tabu"] = wide.tabu.where(wide.run <= np.tile(repeats, 4))
    rows = wide.reset_index().melt(["dataset", "run"], var_name="model", value_name="result").dropna()
    one, other = calibrate.compare(wide).to_dict(), calibrate.compare(rows).to_dict()
    assert (one["failed"], one["pairs"][0]["better"]) == ({}, "tabu")
    assert one | {"read": None} == other | {"read": None}


def test_an_instance_that_was_not_run_counts_against_nobody():
    rows = long(COSTS.assign(random=COSTS.greedy * 2), "cost").drop(range(6))
    found = calibrate.compare(rows)
    assert found.ranks.to_dict() == {"tabu": 1, "greedy": 2, "random": 3}
    assert found.pairs[["wins", "losses"]].to_numpy().tolist() == [[8, 0], [8, 0], [14, 0]]
    assert found.to_dict()["failed"] == {}


def test_no_winner_is_named_by_empty_cells_alone():
    table = COSTS.assign(tabu=COSTS.tabu.where(np.arange(14) < 3))
    assert [better(table, empty=each) for each in (None, "failed")] == [[None], ["greedy"]]
    assert calibrate.compare(table, empty="not-run").ranks.index[0] == "tabu"


def test_independent_runs_on_one_instance_get_an_unpaired_test():
    greedy, tabu = RANDOM.normal(120, 9, 30), RANDOM.normal(110, 9, 10)
    wide = pd.DataFrame({"greedy": greedy, "tabu": [*tabu, *[np.nan] * 20]})
    for table in (wide, wide.assign(run=range(1, 31)), wide.melt(var_name="algorithm").dropna()):
        pair = calibrate.compare(table, difference="plain").pairs.iloc[0]
        assert (pair["first"], pair.p) == ("tabu", pytest.approx(stats.mannwhitneyu(tabu, greedy).pvalue))
        assert (pair.low, pair.high) == pytest.approx(
            stats.ttest_ind(tabu, greedy, equal_var=False).confidence_interval()
        )
    folds = calibrate.compare(wide[:10].assign(fold=range(10)), difference="plain")
    assert folds.pairs.p[0] == pytest.approx(stats.wilcoxon(tabu, greedy[:10]).pvalue)


@pytest.mark.parametrize(("measure", "failed"), [("seconds", {"tabu": ["d0"]}), ("objective", {})])
def test_a_time_limit_censors_a_time_and_not_the_value_that_was_found(measure, failed):
    assert (
        calibrate.compare(long(COSTS, measure).assign(status=["TimeLimit"] + ["Optimal"] * 27)).to_dict()["failed"]
        == failed
    )


@pytest.mark.parametrize("formula", ["100 * (tabu - greedy) / greedy", "tabu / greedy", "greedy - tabu"])
def test_a_column_that_is_computed_from_two_others_is_no_algorithm(formula):
    assert calibrate.compare(COSTS.assign(change=COSTS.eval(formula).round(2))).ranks.index.tolist() == [
        "tabu",
        "greedy",
    ]


def test_a_measure_that_only_one_algorithm_has_ranks_nobody():
    table = long(COSTS, "fuel").assign(objective=[np.nan] * 14 + list(RANDOM.uniform(size=14)))
    assert better(table) == ["tabu"]
    with pytest.raises(calibrate.StudyError, match="objective has no results for tabu"):
        calibrate.compare(table, response="objective")


def test_a_named_instance_is_never_split():
    table = pd.concat([(COSTS * factor).assign(judge=name) for name, factor in (("x", 1), ("y", [2, 1]))])
    found = calibrate.compare(table, columns={"instance": "dataset"}, by="judge", difference="plain")
    assert found.to_dict()["instances"] == 14
    assert found.by_group.tabu.tolist() == pytest.approx([COSTS.tabu.mean(), 2 * COSTS.tabu.mean()])


def test_all_open_choices_are_asked_at_once_and_each_reading_is_described(tmp_path):
    table = pd.concat([(COSTS + rounds).assign(rounds=rounds) for rounds in (50, 100)])
    table.assign(other=RANDOM.uniform(1, 9, 28)).to_csv(tmp_path / "t.csv")
    shapes = [(len(each["ranks"]), each["instances"]) for each in offered("compare", tmp_path / "t.csv")]
    assert shapes == [(2, 14), (2, 14), (2, 28), (3, 14), (3, 14), (3, 28)]
    assert "2 algorithms (tabu, greedy) on 14 instances" in command("compare", tmp_path / "t.csv", status=2).stderr


def test_too_many_algorithms_are_refused_before_any_table_of_them(monkeypatch):
    monkeypatch.delattr(pd.DataFrame, "pivot_table")
    table = pd.DataFrame({"instance": range(500), "algorithm": np.arange(500) // 2, "cost": RANDOM.random(500)})
    with pytest.raises(calibrate.StudyError, match="2 to 100 algorithms"):
        calibrate.compare(table)


def test_any_name_is_written_for_pdflatex(tmp_path):
    table = latex(pd.DataFrame({"Δ ≤ 5%": 1}, ["(μ+λ)-ES", "Ångström x₁", "遗传", "a_b & c"]))
    assert r"($\mu$+$\lambda$)-ES" in table
    if shutil.which("pdflatex"):
        document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}"
        (tmp_path / "t.tex").write_text(document, encoding="utf-8")
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize("name", ["mAP@0.5", "mIoU", "pass@1", "log_likelihood", "Avg. Return", "tokens/s", "FPS"])
def test_scores_that_do_not_look_like_accuracies_are_maximised_by_their_names(name):
    assert better(long(50 * ACCURACIES, name)) == ["forest"]


@pytest.mark.parametrize(
    "name", ["1-accuracy", "accuracy_drop", "error_reduction", "cost_savings", "gap closed", "time to failure"]
)
def test_a_change_in_a_measure_has_no_direction_of_its_own(name):
    with pytest.raises(ValueError, match="higher or lower"):
        better(long(50 * ACCURACIES, name))


def test_sizes_are_no_algorithms_and_in_a_turned_table_no_instances():
    sizes = {"n": np.repeat([20, 50], 7), "#Attr": RANDOM.integers(4, 90, 14)}
    assert list(calibrate.compare(pd.DataFrame(sizes, SETS).join(COSTS)).ranks.index) == ["tabu", "greedy"]
    turned = ACCURACIES.T.rename_axis("Method").assign(Params=[25, 340])
    found = calibrate.compare(turned, maximise=True, ignore="d0").pairs
    assert (found.wins[0], found.losses[0]) == (13, 0)


@pytest.mark.parametrize(("column", "values"), [("epoch", [1, 2, 3, 4]), ("split", ["train", "test"])])
def test_a_curve_or_a_second_split_is_asked_about_and_one_reading_has_the_last_alone(tmp_path, column, values):
    early = ACCURACIES - [0.6, 0.3]
    parts = [long(early + at / 50, "accuracy").assign(**{column: each}) for at, each in enumerate(values[:-1])]
    table = pd.concat([*parts, long(ACCURACIES, "accuracy").assign(**{column: values[-1]})])
    table.sort_values(["dataset", "model"], kind="stable").to_csv(tmp_path / "t.csv", index=False)
    assert offered("compare", tmp_path / "t.csv")[0]["pairs"][0]["better"] == "forest"
    assert better(table, where=f"{column}={values[0]}") == ["stump"]


def test_minus_one_and_an_exit_code_mark_failures():
    assert better(COSTS.assign(greedy=COSTS.greedy.where(np.arange(14) > 5, -1))) == ["tabu"]
    runs = long(COSTS, "makespan").assign(exit_code=0)
    runs.loc[14:20, ["makespan", "exit_code"]] = 0, 137
    assert calibrate.compare(runs).algorithms.failed.to_dict() == {"tabu": 0, "greedy": 7}


def test_percentages_beside_fractions_are_refused():
    with pytest.raises(ValueError, match=r"forest acc seems to be in fractions and stump acc in percent"):
        better((ACCURACIES * [1, 100]).add_suffix(" acc"))


def test_sums_that_differ_by_roundoff_are_ties():
    assert calibrate.compare(COSTS.assign(greedy=COSTS.tabu * (1 + 2e-16))).pairs.ties[0] == 14


@pytest.mark.parametrize(
    "name", ["Accuracy (time series)", "time-dependent AUC", "cost-sensitive F1", "memory bandwidth"]
)
def test_a_name_that_points_both_ways_is_asked_about(name):
    with pytest.raises(ValueError, match="higher or lower"):
        better(long(ACCURACIES / 2, name))


@pytest.mark.parametrize(
    "name", ["accuracy gap", "test Brier score", "mean_score_time", "PAR2 score", "hypervolume regret"]
)
def test_a_loss_of_a_score_is_a_loss(name):
    assert better(long(COSTS, name)) == ["tabu"]


@pytest.mark.parametrize(
    ("file", "title", "table", "winner"),
    [
        ("time-series", "", ACCURACIES, None),
        ("t", "Table 3: Accuracy on time series", ACCURACIES / 2, None),
        ("t", "Scores by sequence length", ACCURACIES / 2, None),
        ("scores", "", COSTS, None),
        ("t", "Top 10 solvers", COSTS, None),
        ("t", "Table 3: Test accuracy", ACCURACIES / 2, "forest"),
        ("throughput", "", COSTS, "greedy"),
        ("runtime", "", ACCURACIES, "stump"),
        ("t", "Makespan on the small shops", COSTS, "tabu"),
    ],
)
def test_a_title_or_a_files_name_gives_the_direction_only_if_the_results_fit_it(tmp_path, file, title, table, winner):
    path = tmp_path / f"{file}.csv"
    path.write_text(f"{title}\n{table.to_csv()}")
    if winner is None:
        with pytest.raises(ValueError, match="higher or lower"):
            calibrate.compare_results(path)
    else:
        found = calibrate.compare_results(path)
        assert list(found.pairs.better) == [winner]
        assert repr(title or file) in found.to_dict()["read"]["notes"][-1]
