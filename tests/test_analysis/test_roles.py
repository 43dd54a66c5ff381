"""Which columns were set, and which were measured."""

import itertools
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from invented_runs import invented
from studies import command, words_of

import analysis
import calibrate
from designs import make_design

pytestmark = pytest.mark.usefixtures("no_figures")


def having(fitted, role):
    return set(fitted.roles.index[fitted.roles.role == role])


def drawn(rows=60, seed=0):
    """The best settings are a = 0.3 and b = 0.6."""
    a, b, noise, other = np.random.default_rng(seed).uniform(size=(4, rows))
    return a, b, 1 + (a - 0.3) ** 2 + (b - 0.6) ** 2 + 0.02 * noise, 3 + other


def grid(repeats=1, **levels):
    table = pd.DataFrame(list(itertools.product(*levels.values())) * repeats, columns=list(levels))
    return table, np.random.default_rng(0).normal(size=len(table))


def test_invented_tables_are_read_rightly_or_asked_about():
    found = Counter()
    for seed in range(60):
        table, factors, blocks = invented(seed)
        try:
            fitted = calibrate.analyze(table, "y")
            assert (having(fitted, "factor"), having(fitted, "block")) == (factors, blocks), seed
        except analysis.AnalysisError as error:
            found["leaves open" in str(error)] += 1
    assert found[True] <= 4
    assert not found[False]


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 11), st.sampled_from([";", "\t"]), st.sampled_from(["utf-16", "utf-8-sig", "cp1252"]))
def test_a_file_has_the_roles_of_its_table(tmp_path_factory, seed, separator, encoding):
    table, path = invented(seed)[0], tmp_path_factory.mktemp("roles") / "runs.csv"
    table.to_csv(path, sep=separator, decimal="," if separator == ";" else ".", encoding=encoding, index=False)
    pd.testing.assert_series_equal(calibrate.analyze(path, "y").roles.role, calibrate.analyze(table, "y").roles.role)


EXPORTS = {
    "scikit-learn": ("param_{}", "mean_test_score", "mean_fit_time", None, None),
    "optuna": ("params_{}", "value", "user_attrs_loss", "state", ("COMPLETE", "PRUNED", "FAIL")),
    "mlflow": ("params.{}", "metrics.loss", "metrics.time", "status", ("FINISHED", "RUNNING", "KILLED")),
    "ray": ("config/{}", "loss", "time_total_s", "training_iteration", (9, 1, 3)),
    "wandb": ("{}", "loss", "Runtime", "State", ("finished", "crashed", "running")),
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_gives_its_settings_and_only_its_finished_runs(tmp_path, tool):
    pattern, response, other, state, states = EXPORTS[tool]
    a, b, y, seconds = drawn()
    table = pd.DataFrame({"Name": [f"run-{at}" for at in range(60)], other: seconds, pattern.format("a"): a})
    table = table.assign(**{pattern.format("b"): b, response: y})
    table.loc[:1, response] = np.inf
    if state:
        table[state] = [states[0]] * 50 + [*states[1:]] * 5
        table.loc[50:, response] = 0.1
    table.to_csv(tmp_path / "runs.csv", index=False)
    fitted = calibrate.analyze(tmp_path / "runs.csv", response)
    assert list(fitted.optimum().settings.values()) == pytest.approx([0.3, 0.6], abs=0.02)
    assert len(fitted.runs) == 60 - len(fitted.to_dict()["missing_rows"]) == (48 if state else 58)
    assert f"2 where {response} is infinite (line 2, 3)" in " ".join(fitted.notes)


@pytest.mark.parametrize(("bonus", "best"), [(0.2, {"solver": "adam"}), (-0.2, {"solver": "sgd", "momentum": 0.6})])
def test_a_conditional_setting_is_fitted_within_its_level(tmp_path, bonus, best):
    a, b, y, _ = drawn(90)
    solver = np.array(["adam", "sgd", "lbfgs"] * 30)
    y = np.where(solver == "sgd", y + bonus, y - (b - 0.6) ** 2 + (solver == "lbfgs"))
    table = pd.DataFrame({"rate": a, "solver": solver, "momentum": np.where(solver == "sgd", b, np.nan), "y": y})
    fitted = calibrate.analyze(table, "y", out=tmp_path, maximise=False)
    assert fitted.optimum().settings == pytest.approx({"rate": 0.3, **best}, abs=0.02)
    np.testing.assert_allclose(fitted.predict(table).predicted, y, atol=0.02)
    assert fitted.importance.swing["momentum"] == pytest.approx((table.momentum.min() - 0.6) ** 2, abs=0.02)
    low, high, _ = fitted.optimum_ranges().loc["momentum"]
    assert low < 0.6 < high
    with pytest.raises(analysis.AnalysisError, match="needs a value for momentum"):
        fitted.predict({"rate": 0.3, "solver": "sgd"})


def test_conditions_may_nest_under_a_number():
    a, b, y, _ = drawn(120)
    layers, kind = np.arange(120) % 2 + 1, np.where(np.arange(120) % 4 == 1, "leaky", "plain")
    y = np.where(kind == "leaky", y - 0.3, y - (b - 0.6) ** 2)
    columns = {"a": a, "layers": layers, "kind": np.where(layers == 2, kind, None)}
    table = pd.DataFrame(columns | {"slope": np.where(kind == "leaky", b, np.nan)}).add_prefix("params_").assign(y=y)
    best = list(calibrate.analyze(table, "y").optimum().settings.values())
    assert best == pytest.approx([0.3, 2, "leaky", 0.6], abs=0.03)


@pytest.mark.parametrize("word", ["None", "auto", ""])
def test_a_word_among_numbers_makes_a_category(tmp_path, word):
    table, noise = grid(2, depth=[3, 6, word], leaf=[1, 4, 7])
    table.assign(y=(table.depth == word) - (table.leaf - 4) ** 2 + noise / 50).to_csv(tmp_path / "t.csv", index=False)
    best = calibrate.analyze(tmp_path / "t.csv", "y").optimum(maximise=True).settings
    assert best == pytest.approx({"depth": word or "None", "leaf": 4}, abs=0.02)


def test_values_that_crowd_around_the_best_on_a_log_scale():
    random = np.random.default_rng(0)
    powers = np.append(random.uniform(-5, -1, 15), random.normal(-3, 0.4, 45))
    table = pd.DataFrame({"params_rate": 10**powers, "y": (powers + 3) ** 2 + random.normal(0, 0.05, 60)})
    assert calibrate.analyze(table, "y").optimum().settings["params_rate"] == pytest.approx(1e-3, rel=0.1)


def test_derived_columns_and_labels_are_no_factors():
    table, noise = grid(2, heat=[150, 170, 190], minutes=[20, 30, 40])
    mean = 80 - (table.heat - 178) ** 2 / 200 - (table.minutes - 27) ** 2 / 40 + noise / 9
    more = {"x1": (table.heat - 170) / 20, "when": 45720 + table.index // 4, "y1": mean + noise, "y2": mean - noise}
    fitted = calibrate.analyze(table.assign(**more, mean=mean, place=mean.rank(), share=mean / 0.8), "mean")
    assert fitted.optimum(maximise=True).settings == pytest.approx({"heat": 178, "minutes": 27}, abs=0.5)
    assert fitted.roles.sure.all()


def test_instances_are_blocks_and_so_is_what_describes_them():
    table, noise = grid(graph=["ta001", "ta002", "ta031", "ta032"], size=[20, 60, 100], rate=[0.1, 0.2, 0.3])
    table.insert(1, "n", np.where(table.graph < "ta03", 20, 50))
    fitted = calibrate.analyze(table.assign(y=table.n + (table["size"] - 60) ** 2 / 900 + table.rate + noise / 99), "y")
    assert (having(fitted, "block"), having(fitted, "factor")) == ({"graph"}, {"size", "rate"})
    assert fitted.roles.reason["n"] == "it only describes graph"


def test_the_number_of_a_repeated_design_point_is_no_factor():
    points = make_design(3, "rotatable").natural.reset_index().rename(columns={"point": "k"})
    table = pd.concat([points.assign(tool=tool) for tool in ("new", "worn", "coated")], ignore_index=True)
    table["y"] = table.x1**2 + table.x2 + table.x3 + np.random.default_rng(0).normal(0, 0.1, len(table))
    assert having(calibrate.analyze(table, "y"), "factor") == {"x1", "x2", "x3", "tool"}


def test_a_count_that_is_set_is_not_taken_for_a_code_or_a_runs_number():
    table, noise = grid(2, layers=[1, 2, 3, 4], rate=[0.1, 0.2, 0.3])
    table = table.assign(weights=4160 * table.layers + 650, y=table.layers + table.rate + noise / 50)
    assert having(calibrate.analyze(table, "y"), "factor") == {"layers", "rate"}
    k = np.arange(1, 21)
    sweep = pd.DataFrame({"k": k, "train": 1 - k / 100 + noise[:20] / 300, "y": (k - 8) ** 2 + noise[4:]})
    with pytest.raises(analysis.AnalysisError, match=r"factors=\['k'\]"):
        calibrate.analyze(sweep, "y")


def test_a_first_column_of_names_that_outweighs_all_settings_may_be_the_instance():
    table, noise = grid(2, corpus=["iris", "wine", "digits"], rate=[0.1, 0.2, 0.3])
    table["y"] = table.corpus.map({"iris": 1, "wine": 4, "digits": 9}) + table.rate + noise / 50
    with pytest.raises(analysis.AnalysisError, match="corpus may be set or the block"):
        calibrate.analyze(table, "y")
    assert len(calibrate.analyze(table.rename(columns={"corpus": "solver"}), "y").factors) == 2


def test_a_doubt_gives_no_answer_but_a_whole_command_for_each_reading(tmp_path):
    table, noise = grid(3, method=["p 1", "p 2", "p 3", "p 4"], rate=[0.001, 0.01, 0.1])
    table["y"] = table.method.str[-1].astype(int) + (np.log10(table.rate) + 2) ** 2 + noise / 20
    table.to_csv(path := tmp_path / "my runs.csv", index=False)
    asked = command("analyze", path, "--response", "y", "--minimise", "--limit", "rate <= 0.05", "--json", status=2)
    assert not asked.stdout
    assert "method may be set or the block" in asked.stderr
    answers = [json.loads(command(*words_of(line)[1:]).stdout) for line in asked.stderr.splitlines()[2::2]]
    assert [(each["block"], each["limits"]) for each in answers] == [
        (None, ["rate <= 0.05"]),
        ("method", ["rate <= 0.05"]),
    ]
    assert [each["optimum"]["settings"]["rate"] for each in answers] == pytest.approx([0.01, 0.01], rel=0.1)
    with pytest.raises(analysis.AnalysisError, match="block='method'"):
        calibrate.analyze(path, "y")


def test_a_perfect_fit_casts_doubt_on_a_column_that_looks_measured():
    a, b, _, _ = drawn()
    seconds = np.random.default_rng(1).normal(10, 1, 60)
    with pytest.raises(analysis.AnalysisError, match=r"seconds may be set or measured \(with it the fit is perfect"):
        calibrate.analyze(pd.DataFrame({"a": a, "b": b, "seconds": seconds, "y": 4 * a + 4 * b + seconds}), "y")


def test_the_whole_answer_opens_with_the_roles(tmp_path):
    a, b, y, _ = drawn()
    pd.DataFrame({"run": range(60), "a": a, "b": b, "y": y, "rank": y.argsort().argsort()}).to_csv(
        tmp_path / "t.csv", index=False
    )
    lines = command("analyze", tmp_path / "t.csv", "--response", "y", "--verbose").stdout.splitlines()
    assert lines[:4] == ["Response: y.", "Factors: a, b.", "Other measurement: rank.", "Bookkeeping: run."]


@pytest.mark.parametrize(("ending", "best"), [("", 178), (":category", "170")])
def test_listed_numbers_give_a_curve_unless_they_are_labels(tmp_path, ending, best):
    factors = ["--factor", f"heat=150,170,190{ending}", "--factor", "t=1:9"]
    command("design", *factors, "--out", plan := tmp_path / "plan.csv")
    pd.read_csv(plan).eval("y = (heat - 178) ** 2 + t").to_csv(plan, index=False)
    for given_again in ([], factors):
        found = json.loads(command("analyze", plan, "--response", "y", "--minimise", "--json", *given_again).stdout)
        assert found["optimum"]["settings"]["heat"] == pytest.approx(best)


def test_a_value_that_is_written_once_for_a_group_is_filled_down():
    table, noise = grid(heat=[150, 170, 190], minutes=[20, 30, 40, 50])
    table["y"] = table.heat + table.minutes + noise
    sparse = table.assign(heat=table.heat.where(table.index % 4 == 0))
    pd.testing.assert_frame_equal(
        calibrate.analyze(sparse, "y").coefficients, calibrate.analyze(table, "y").coefficients
    )


def test_a_frames_row_is_a_summary_by_its_numbers_and_not_by_its_name():
    a, b, y, _ = drawn(20)
    table = pd.DataFrame({"a": a, "b": b, "y": y}, ["knn_mean", *map(str, range(19))])
    table.loc["mean"] = table.mean()
    assert analysis.analyze(table, "y", ["a", "b"]).runs.index.tolist() == table.index[:-1].tolist()
