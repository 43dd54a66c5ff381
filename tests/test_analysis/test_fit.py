"""The regression against statsmodels' formula interface, and on data whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.outliers_influence import variance_inflation_factor

import analysis
from analysis.checking import diagnostics
from designs import Choice, Factor, make_design

FACTORS = [Factor("a", 10, 20), Factor("b", 0.1, 0.5), Factor("c", -3, 9)]
FORMULA = "y ~ a + b + c + a:b + a:c + b:c + I(a**2) + I(b**2) + I(c**2)"


def experiment(seed=0, runs=40, noise=0.3):
    design = make_design(FACTORS, "latin-hypercube", runs=runs, seed=seed)
    x, errors = design.coded, noise * np.random.default_rng(seed).normal(size=runs)
    return design.natural.assign(y=5 + 2 * x.a * x.b + 4 * (x.a - 0.2) ** 2 + 3 * x.b**2 + errors)


def test_tables_match_a_formula_fit_in_natural_units():
    table = experiment()
    found, other = analysis.analyze(table, "y", FACTORS), smf.ols(FORMULA, table).fit()
    natural, influence = found.natural_coefficients, other.get_influence()
    np.testing.assert_allclose(
        natural[["coefficient", "standard_error", "p"]].T, [other.params, other.bse, other.pvalues], rtol=1e-7
    )
    np.testing.assert_allclose(natural[["low", "high"]], other.conf_int(), rtol=1e-7)
    expected = [influence.resid_studentized_external, influence.hat_matrix_diag, influence.cooks_distance[0]]
    np.testing.assert_allclose(found.residuals[["studentised", "leverage", "cooks_distance"]].T, expected, rtol=1e-7)
    np.testing.assert_allclose(
        found.anova["ss"][:4], np.add.reduceat(anova_lm(other)["sum_sq"].to_numpy(), [0, 3, 6, 9])
    )
    vif = [variance_inflation_factor(found.fit.model.exog, at) for at in range(1, 10)]
    np.testing.assert_allclose(found.coefficients["vif"][1:], vif)
    new = pd.DataFrame({"a": [12], "b": [0.2], "c": [1]})
    frame = other.get_prediction(new).summary_frame().drop(columns="mean_se")
    np.testing.assert_allclose(found.predict(new).drop(columns="extrapolated"), frame)
    robust = analysis.analyze(table, "y", FACTORS, robust=True).natural_coefficients
    np.testing.assert_allclose(robust["standard_error"], other.HC3_se, rtol=1e-6)


def test_units_change_no_p_value():
    table = experiment()
    expected = analysis.analyze(table, "y").coefficients["p"]

    @given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e3), st.floats(1e-9, 1e9))
    def check(offset, stretch, scale):
        moved = table.assign(a=offset + stretch * table.a, y=scale * table.y)
        np.testing.assert_allclose(analysis.analyze(moved, "y").coefficients["p"], expected, rtol=1e-4, atol=1e-9)

    check()


def test_reduction_keeps_the_hierarchy_and_importance_names_the_idle_factor():
    true = {"intercept", "a", "b", "a:b", "a^2", "b^2"}  # b's own effect is zero, but its square's is not
    kept = [set(analysis.analyze(experiment(seed), "y", FACTORS, reduce=True).coefficients.index) for seed in range(20)]
    assert all(terms >= true for terms in kept)
    assert kept.count(true) >= 10  # each of four idle terms stays one time in ten
    matters = sum(analysis.analyze(experiment(seed), "y", FACTORS).importance["matters"] for seed in range(20))
    assert matters["a"] == matters["b"] == 20
    assert matters["c"] <= 3


def test_the_ranges_of_a_sharp_optimum_are_the_delta_methods_95_percent_intervals():
    # benchmarks/ranges.py counts how often they hold the truth.
    design, random = make_design(FACTORS), np.random.default_rng(0)
    x = design.coded
    truth = 4 * (x.a - 0.2) ** 2 + 3 * (x.b + 0.3) ** 2 + 5 * (x.c - 0.1) ** 2 + 2 * (x.a - 0.2) * (x.b + 0.3)
    table = design.natural.assign(y=truth + random.normal(0, 0.1, len(x)))

    def lowest_point(coefficients):
        _, a, b, c, ab, ac, bc, aa, bb, cc = coefficients
        return np.linalg.solve([[2 * aa, ab, ac], [ab, 2 * bb, bc], [ac, bc, 2 * cc]], [-a, -b, -c])

    other = smf.ols(FORMULA, table).fit()
    best, slopes = lowest_point(other.params), optimize.approx_fprime(other.params, lowest_point)
    margin = stats.t.ppf(0.975, other.df_resid) * np.sqrt(np.diag(slopes @ other.cov_params() @ slopes.T))
    ranges = analysis.analyze(table, "y", FACTORS).optimum_ranges(samples=10_000)
    np.testing.assert_allclose([list(best - ranges.low), list(ranges.high - best)], [margin, margin], rtol=0.07)


def test_ranges_are_narrow_only_where_the_data_decide():
    ranges = [analysis.analyze(experiment(seed), "y", FACTORS).optimum_ranges(samples=100) for seed in range(10)]
    widths = pd.DataFrame([each.high - each.low for each in ranges], dtype=float).median()
    assert widths["a"] < 1.5
    assert widths["c"] > 9


@pytest.mark.parametrize("maximise", [False, True])
def test_the_ridge_is_the_best_point_on_each_sphere(maximise):
    found, sign = analysis.analyze(experiment(), "y", FACTORS), -1 if maximise else 1
    directions = np.random.default_rng(0).normal(size=(20_000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for radius, row in found.ridge(maximise=maximise, steps=3).iterrows():
        sphere = pd.DataFrame(
            {each.name: each.decode(radius * x) for each, x in zip(FACTORS, directions.T, strict=True)}
        )
        assert sign * row["predicted"] == pytest.approx((sign * found.predict(sphere)["predicted"]).min(), abs=0.02)


@pytest.mark.parametrize(("transform", "shift"), [("box-cox", 0), ("log", 0), ("log", -500)])
def test_a_transform_cures_multiplicative_noise(transform, shift):
    table = experiment(runs=80, noise=0.1)
    table["y"] = np.exp(table.y / 2) * 10 + shift
    before, after = (analysis.analyze(table, "y", FACTORS, transform=each) for each in (None, transform))
    assert not all(check.passed for check in before.checks[:2])
    assert "--transform" in next(check.sentence for check in before.checks if not check.passed)
    assert after.fit.rsquared > before.fit.rsquared
    if not shift:
        assert all(check.passed for check in after.checks[:2])
        assert after.optimum().predicted == pytest.approx(10 * np.exp(2.5), rel=0.1)


def test_a_drift_in_run_order_fails_the_independence_check():
    def failures(drift):
        tables = (experiment(seed) for seed in range(20))
        return sum(
            not analysis.analyze(t.assign(y=t.y + np.linspace(0, drift, 40)), "y").checks[2].passed for t in tables
        )

    assert failures(0) <= 3
    assert failures(3) == 20


def test_the_durbin_watson_approximation_agrees_with_the_exact_test(monkeypatch):
    fit = analysis.analyze(experiment(runs=300), "y").fit
    exact = diagnostics.durbin_watson(fit.resid.to_numpy(), fit.model.exog)
    monkeypatch.setattr(diagnostics, "_MAX_EXACT_RUNS", 0)
    assert diagnostics.durbin_watson(fit.resid.to_numpy(), fit.model.exog) == pytest.approx(exact, abs=2e-3)


def test_blocks_that_are_taken_out_by_their_means_match_a_column_for_each(monkeypatch):
    random = np.random.default_rng(1)
    table = pd.concat([make_design(FACTORS).natural] * 5, ignore_index=True)
    table["day"] = random.integers(9, size=len(table))
    table["y"] = table.a * table.b + table.day + random.normal(size=len(table))
    found, other = analysis.analyze(table, "y", FACTORS, block="day"), smf.ols(FORMULA + " + C(day, Sum)", table).fit()
    surface = [name for name in other.params.index if "day" not in name]
    natural, summary, influence = found.natural_coefficients, found.to_dict(), other.get_influence()
    np.testing.assert_allclose(
        natural[["coefficient", "standard_error"]].T, [other.params[surface], other.bse[surface]]
    )
    np.testing.assert_allclose(found.residuals["cooks_distance"], influence.cooks_distance[0])
    np.testing.assert_allclose(list(summary["block_effects"].values())[:-1], other.params.drop(surface))
    cells = smf.ols("y ~ C(cell) + C(day)", table.assign(cell=table.groupby(["a", "b", "c"]).ngroup())).fit()
    assert summary["lack_of_fit"]["p"] == pytest.approx(anova_lm(other, cells)["Pr(>F)"][1])
    robust = analysis.analyze(table, "y", FACTORS, block="day", robust=True).natural_coefficients
    np.testing.assert_allclose(robust["standard_error"], other.HC3_se[surface])
    monkeypatch.setattr(diagnostics, "_MAX_EXACT_RUNS", 0)
    assert analysis.analyze(table, "y", FACTORS, block="day").to_dict()["durbin_watson"] == pytest.approx(
        summary["durbin_watson"], abs=5e-3
    )


def test_each_level_of_a_category_has_its_own_optimum():
    factors = [Choice("move", ["swap", "insert", "flip"]), Factor("t", 0, 1)]
    table = make_design(factors).natural
    table["y"] = (table.t - table.move.map({"swap": 0.2, "insert": 0.7, "flip": 0.5})) ** 2 + (table.move != "insert")
    assert analysis.analyze(table, "y", factors).optimum().settings == {"move": "insert", "t": pytest.approx(0.7)}


def test_any_column_name_is_only_a_name():
    names = {"a": "Temp (°C)", "b": "class", "c": "exit($x^$)", "y": "1/0"}
    found = analysis.analyze(experiment().rename(columns=names), "1/0")
    assert "Temp (°C):class" in json.loads(json.dumps(found.to_dict(), allow_nan=False))["coefficients"]
    analysis.plot_main_effect(found, names["c"]).figure.canvas.draw()


def test_rows_without_a_response_are_counted_and_named():
    table = experiment().reset_index(drop=True)
    table.loc[[3, 7], "y"] = np.nan
    found = analysis.analyze(table, "y")
    assert (found.fit.nobs, found.notes) == (38, ["Runs left out because they have no response: 2 (row 3, 7)."])


def test_an_exact_fit_has_no_p_values():
    found = analysis.analyze(experiment(noise=0), "y", FACTORS).to_dict()
    assert set(found["p_values"].values()) == {None}
    assert {check["passed"] for check in found["checks"]} == {None}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(c=np.sign(t.c - 3)), r"c\^2 with intercept"),
        (lambda t: t[:10], "10 runs for 10 terms"),
        (lambda t: t.assign(y=1), "same in every run"),
        (lambda t: t.assign(a=t.a.astype(object).where(t.index != 4, "hot")), "point 4: 'hot' in column 'a'"),
        (lambda t: t.assign(a=t.a.where(t.index != 4)), "'a' is empty in point 4"),
        (lambda t: t.drop(columns="y"), "no column 'y'"),
    ],
)
@pytest.mark.filterwarnings("ignore:fitted as factors")
def test_tables_that_cannot_support_the_model_are_refused(change, words):
    with pytest.raises(analysis.AnalysisError, match=words):
        analysis.analyze(change(experiment()), "y")


def test_a_copy_of_a_factor_is_left_out_unless_it_is_named():
    table = experiment().assign(c=lambda t: 2 * t.a)
    assert analysis.analyze(table, "y").roles.loc["c", "role"] == "bookkeeping"
    with pytest.raises(analysis.AnalysisError, match="aliased terms apart: c with a"):
        analysis.analyze(table, "y", ["a", "b", "c"])


def test_plots_draw_on_the_given_axes_in_natural_units():
    from matplotlib.figure import Figure

    found = analysis.analyze(experiment(), "y", FACTORS)
    main, contour, fitted = Figure().subplots(3)
    assert analysis.plot_main_effect(found, "a", main) is main
    assert main.lines[0].get_xdata()[[0, -1]].tolist() == [10, 20]
    assert analysis.plot_contour(found, "a", "b", contour).get_ylim() == pytest.approx((0.1, 0.5))
    dots = analysis.plot_residuals_vs_fitted(found, fitted).collections[0].get_offsets()
    np.testing.assert_allclose(dots, np.column_stack([found.fit.fittedvalues, found.fit.resid]))
