"""Results as solvers, pandas and READMEs write them. In each table the truth is planted."""

import numpy as np
import pandas as pd
import pytest
from studies import offered

import calibrate

RANDOM = np.random.default_rng(3)
NAMES = pd.Index([f"p{at}" for at in range(12)], name="instance")
WIDE = pd.DataFrame(RANDOM.uniform(30, 90, (12, 1)) * RANDOM.normal([1, 1.5, 2], 0.03, (12, 3)), NAMES).round(1)
ORDER = ["cplex", "scip", "cbc"]
WIDE.columns = pd.Index(ORDER, name="solver")
LONG = WIDE.stack().rename("time").reset_index()
DIED = (LONG["solver"] == "cbc") & (LONG.index > 5)


def order(source, **options):
    return list(calibrate.compare_results(source, **options).ranks.index)


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("status", "optimal", "MEM_LIMIT"),
        ("status", "LOCALLY_SOLVED", "solved: no"),
        ("termination_status", "OPTIMAL", "NUMERIC"),
        ("result", "SAT", "UNKNOWN"),
        ("converged", True, False),
        ("error", None, "MemoryError: cannot allocate 9 GB"),
    ],
)
def test_a_run_that_died_early_is_not_fast(column, good, bad):
    table = LONG.assign(time=LONG["time"].mask(DIED, 0.5), **{column: [bad if each else good for each in DIED]})
    table.loc[0, column] = "OPTIMAL" if good == "LOCALLY_SOLVED" else good
    found = calibrate.compare_results(table)
    assert found.algorithms["failed"].to_dict() == {"cplex": 0, "scip": 0, "cbc": 10}
    assert list(found.ranks.index) == ORDER


@pytest.mark.parametrize(
    "statuses",
    [("optimal", "optimal", "NODE_LIMIT"), ("finished", "finished", "budget used"), ("ok", "optimal", "time_limit")],
)
def test_a_value_that_was_found_at_a_limit_counts(statuses):
    table = LONG.rename(columns={"time": "cost"}).assign(status=statuses * 12, error=["SlowWarning", None] * 18)
    assert not calibrate.compare_results(table).algorithms["failed"].any()


def test_strange_words_beside_failures_alone_are_successes():
    table = LONG.assign(status=np.where(DIED, "crashed", "passed"))
    assert calibrate.compare_results(table).algorithms["failed"].sum() == 10


@pytest.mark.parametrize("death", [{"status": "MEM_LIMIT"}, {"error": "Killed by signal 9"}, {"time": -1}])
def test_an_analysis_leaves_such_runs_out_too(death):
    rows = [{"threads": x, "cuts": y, "time": 9 + (x - 3) ** 2 + y + x * y % 3 / 9} for x in range(6) for y in range(3)]
    table = pd.DataFrame(rows).assign(status="optimal", error=None)
    for name, value in ({"time": 0.1} | death).items():
        table.loc[[16, 17], name] = value
    assert len(calibrate.analyze(table, "time", ["threads", "cuts"]).runs) == 16


@pytest.mark.parametrize("style", ["**{}** ± 0.4", "{}* ± 0.4", "__{}__", r"$\mathbf{{{}}} \pm 0.4$", "<b>{}</b> (1)"])
def test_the_winner_in_bold_is_still_a_result(style):
    table = WIDE.map("{} ± 0.4".format).assign(cplex=WIDE["cplex"].map(style.format))
    assert order(table) == ORDER


def test_times_in_several_units_are_brought_to_one_and_other_units_are_refused():
    in_cells = WIDE.map("{}s".format).assign(cbc=(WIDE["cbc"] / 60).map("{:.2f}min".format))
    assert order(in_cells) == ORDER
    in_names = (WIDE * [1000, 1, 1]).set_axis(["cplex (ms)", "scip (s)", "cbc (s)"], axis=1)
    assert order(in_names) == list(in_names)
    is_fine = LONG["solver"] == "cplex"
    assert (
        order(LONG.assign(time=LONG["time"] * np.where(is_fine, 1000, 1), unit=np.where(is_fine, "ms", "s"))) == ORDER
    )
    with pytest.raises(ValueError, match="cbc in GB"):
        order(WIDE.map("{} MB".format).assign(cbc=WIDE["cbc"].map("{} GB".format)))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "reshape",
    [
        lambda table: table.pivot_table(["time"], "instance", "solver"),
        lambda table: table.pivot_table(["time"], "solver", "instance"),
        lambda table: table.pivot_table("time", "instance", "solver", ["mean", "std"], dropna=False),
        lambda table: table.pivot_table(["time"], "instance", "solver", margins=True),
        lambda table: table.assign(seed=np.arange(72) // 36).pivot_table("time", "instance", ["solver", "seed"]),
        lambda table: table.groupby(["instance", "solver"]).agg({"time": ["mean", "std"]}),
    ],
)
def test_a_saved_pivot_table_has_its_instances_and_algorithms(tmp_path, suffix, reshape):
    table, path = reshape(pd.concat([LONG, LONG.assign(time=LONG["time"] * 1.01)])), tmp_path / f"t{suffix}"
    table.to_csv(path) if suffix == ".csv" else table.to_excel(path)
    assert order(path, maximise=False) == ORDER


@pytest.mark.parametrize("layout", ["pivot", "merged"])
def test_a_grid_keeps_both_its_settings(tmp_path, layout):
    runs = pd.DataFrame([(x, y, (x - 3) ** 2 + (y - 20) ** 2 / 9) for x in (1, 2, 3, 4) for y in (10, 20, 30)])
    runs.columns = ["depth", "size", "loss"]
    grid = runs.pivot_table(["loss"], "depth", "size")
    rows = [f"{'depth' if x == 1 else ''},{x},{','.join(map(str, row))}" for x, row in grid.iterrows()]
    (tmp_path / "t.csv").write_text(
        grid.to_csv() if layout == "pivot" else "\n".join([",,size,,", ",,10,20,30", *rows])
    )
    assert calibrate.analyze(tmp_path / "t.csv", "loss").optimum().settings == pytest.approx({"depth": 3, "size": 20})


def test_the_folds_of_a_search_are_no_algorithms():
    table = pd.DataFrame(RANDOM.uniform(0.7, 0.9, (4, 5)), columns=[f"split{at}_test_score" for at in range(5)])
    with pytest.raises(ValueError, match=r"scikit-learn's table of settings.*calibrate analyze"):
        order(table.assign(param_C=[0.1, 1, 10, 100]))


def test_a_learning_curve_is_noticed_in_any_order_of_the_rows(tmp_path):
    slow_start = np.where(LONG["solver"] == "cplex", 3, 0)
    table = pd.concat(LONG.assign(epoch=at, time=LONG["time"] * (1 + slow_start * (4 - at))) for at in (1, 2, 3, 4))
    table.rename(columns={"time": "loss"}).to_csv(tmp_path / "t.csv", index=False)
    assert list(offered("compare", tmp_path / "t.csv")[0]["ranks"]) == ORDER


def test_a_virtual_best_solver_is_no_rival():
    mixed = WIDE.assign(scip=WIDE["scip"].mask(np.arange(12) < 3, 20))
    assert order(mixed.assign(VBS=mixed.min(axis=1))) == ORDER


def test_a_stated_direction_holds_beside_a_time_limit_and_in_a_turned_table(tmp_path):
    (tmp_path / "t.csv").write_text(f"Objective values (higher is better), time limit 60 s\n{WIDE.T.to_csv()}")
    assert order(tmp_path / "t.csv") == ORDER[::-1]


def test_a_pivot_table_may_have_a_title_and_an_empty_second_row_makes_none(tmp_path):
    (tmp_path / "t.csv").write_text(
        f"Results\nBy,Ana\n\n{LONG.pivot_table(['time'], 'instance', 'solver').to_csv()}\nSource: our runs"
    )
    assert order(tmp_path / "t.csv") == ORDER
    for name in ("instance", None):
        table = WIDE.set_axis(list("abcdefghijkl")).rename_axis(name)
        table.iloc[1] = np.nan
        table.to_csv(tmp_path / "t.csv")
        assert order(tmp_path / "t.csv") == ORDER


def test_a_setting_that_names_a_measure_does_not_overrule_the_response(tmp_path):
    parts = [LONG.assign(selection_metric=each, time=LONG["time"] + at) for at, each in enumerate(["accuracy", "f1"])]
    pd.concat(parts).rename(columns={"time": "test_error"}).to_csv(tmp_path / "t.csv", index=False)
    answers = offered("compare", tmp_path / "t.csv", "--response", "test_error")
    assert {(each["response"], each["maximise"]) for each in answers} == {("test_error", False)}


def test_the_letters_of_variants_are_no_units():
    assert order(WIDE.set_axis(["GA_d", "GA_h", "GA_s"], axis=1)) == ["GA_d", "GA_h", "GA_s"]
