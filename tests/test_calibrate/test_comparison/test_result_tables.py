"""Comparing the algorithms of a table."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from studies import command, offered
from workbooks import save

import calibrate
from calibrate.comparison.pairs import undivided_groups, wilcoxon_p
from calibrate.errors import StudyError

NAMES = ["tabu", "anneal", "greedy"]
RANDOM = np.random.default_rng(0)
JOBS = np.repeat([20, 50, 100], 4)
BEST = (JOBS * RANDOM.uniform(40, 60, 12)).round()
WIDE = pd.DataFrame(
    (BEST[:, None] * (RANDOM.uniform(0, 0.02, (12, 3)) + np.array([1.01, 1.02, 1.08]))).round(1), columns=NAMES
)
WIDE.insert(0, "instance", [f"p{at:02}" for at in range(1, 13)])
LONG = WIDE.melt("instance", var_name="algorithm", value_name="cost")
RANKS = WIDE[NAMES].rank(axis=1).mean().to_dict()


def rows_of(table):
    return [list(table.columns), *table.astype(object).to_numpy().tolist()]


def repeated(table, columns, name="run", labels=(1, 2, 3)):
    """The means stay as they are."""
    shifts = zip(labels, (-7, 0, 7), strict=True)
    return pd.concat([table.assign(**{each: table[each] + by for each in columns}, **{name: at}) for at, by in shifts])


NOISE = RANDOM.uniform(1, 9, (108, 3)).round(2)
SIZED = WIDE.assign(n=JOBS, density=np.tile([0.137, 0.291], 6))[["instance", "n", "density", *NAMES]]
STATISTICS = [[value + by for value in row for by in (-9, 0)] for row in WIDE[NAMES].to_numpy().round(1).tolist()]
FORMS = {
    "wide": rows_of(WIDE),
    "long": rows_of(LONG),
    "long with unknown names": rows_of(LONG.set_axis(["tag", "who", "z"], axis=1)),
    "long with repeats and times": rows_of(repeated(LONG, ["cost"]).assign(seconds=NOISE[:, 0], seed=range(500, 608))),
    "long with unnamed repeats": rows_of(repeated(LONG, ["cost"], "k")),
    "long with seeds": rows_of(repeated(LONG, ["cost"], "seed", (42, 7, 1234))),
    "long with sizes": rows_of(LONG.assign(jobs=np.tile(JOBS, 3), family=np.tile(["a", "b"], 18), lb=np.tile(BEST, 3))),
    "long, numbered within sizes": rows_of(LONG.assign(instance=np.tile([1, 2, 3, 4], 9), jobs=np.tile(JOBS, 3))),
    "long with averages": rows_of(LONG) + [["Average", name, WIDE[name].mean()] for name in NAMES],
    "wide with repeats": rows_of(repeated(WIDE, NAMES)),
    "wide with sizes": rows_of(SIZED),
    "wide with no names": rows_of(SIZED.drop(columns="instance")),
    "wide with the best": rows_of(WIDE.assign(BKS=BEST)),
    "wide with times": rows_of(WIDE.join(pd.DataFrame(NOISE[:12], columns=[f"{name} time" for name in NAMES]))),
    "wide with an average": [*rows_of(SIZED), ["Avg.", "", "", *WIDE[NAMES].mean().round(1)]],
    "wide with wins and ranks": [
        *rows_of(WIDE),
        ["Wins", *(WIDE[NAMES].rank(axis=1) == 1).sum()],
        ["Friedman", *np.round(list(RANKS.values()), 2)],
    ],
    "wide with a column of means": rows_of(WIDE.assign(Mean=WIDE[NAMES].mean(axis=1))),
    "as printed": rows_of(WIDE.assign(**{name: WIDE[name].map("{} ± 1.5".format) for name in NAMES})),
    "in bold": rows_of(WIDE.assign(tabu=WIDE.tabu.map("**`{}`**".format))),
    "a first row all in bold": [
        rows_of(WIDE)[0],
        ["p01", *(f"**{each}**" for each in WIDE.loc[0, NAMES])],
        *rows_of(WIDE)[2:],
    ],
    "a stray full stop": rows_of(LONG.assign(algorithm=["tabu.", *LONG.algorithm[1:]])),
    "long with remarks": rows_of(
        repeated(LONG, ["cost"])
        .rename(columns={"algorithm": "who"})
        .assign(info=["", "", "", "slow", "", "rerun"] * 18)
    ),
    "long with the best of the runs": rows_of(LONG.assign(best=LONG.cost - 30 * NOISE[:36, 0])),
    "long with numbered instances and runs": rows_of(
        repeated(LONG.assign(instance=np.tile(range(1, 13), 3)), ["cost"], "ExecutionId")
    ),
    "long, named within families": rows_of(
        LONG.assign(instance=np.tile([*"abcdef"], 6), family=np.tile(np.repeat(["x", "y"], 6), 3))
    ),
    "long with a machine that varies": rows_of(LONG.assign(host=["old"] * 2 + ["new"] * 34)),
    "long with each instance's metric": rows_of(LONG.assign(metric=["mae", "rmse"] * 18)),
    "wide with a plural and repeats": rows_of(pd.concat([WIDE, WIDE]).rename(columns={"instance": "Datasets"})),
    "wide with gaps": rows_of(WIDE.assign(**{f"{name} gap": NOISE[:12, at] for at, name in enumerate(NAMES)})),
    "wide with spreads": rows_of(WIDE.assign(**{f"{name} (sd)": NOISE[:12, at] for at, name in enumerate(NAMES)})),
    "an empty corner": [["", *NAMES], *rows_of(WIDE)[1:]],
    "a title": [["Table 3: makespans"], [], *rows_of(WIDE)],
    "sideways": [list(each) for each in zip(["Method", *NAMES], *rows_of(WIDE)[1:], strict=True)],
    "a header of two rows": [
        ["instance", *itertools.chain(*([name, ""] for name in NAMES))],
        ["", *["avg", "time"] * 3],
        *([name, *np.column_stack([row, NOISE[at]]).ravel()] for at, (name, *row) in enumerate(rows_of(WIDE)[1:])),
    ],
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_tests(tmp_path, form, suffix):
    found = calibrate.compare_results(save(tmp_path / f"t.{suffix}", Results=FORMS[form])).to_dict()
    assert {name.removesuffix(" avg"): rank for name, rank in found["ranks"].items()} == pytest.approx(RANKS)
    assert found["instances"] == 12
    assert found["friedman"]["statistic"] == pytest.approx(stats.friedmanchisquare(*WIDE[NAMES].to_numpy().T)[0])
    best = BEST if form in ("long with sizes", "wide with the best") else WIDE[NAMES].min(axis=1)
    assert found["pairs"][0]["p"] == pytest.approx(stats.wilcoxon((WIDE.tabu - WIDE.anneal) / best).pvalue)


@pytest.mark.parametrize("table", [WIDE, LONG, WIDE.set_index("instance"), LONG.set_index(["instance", "algorithm"])])
def test_a_frame_does_too(table):
    assert calibrate.compare(table).ranks.to_dict() == pytest.approx(RANKS)


@pytest.mark.parametrize(
    ("name", "ranks", "statistic", "p"),
    [
        ("classifiers_2008", [2.1, 3.25, 2.2, 4.3333, 3.1167], 39.9128, 4.512e-08),
        ("classifiers_2010", [1.7708, 2.4792, 2.4792, 3.2708], 16.3613, 0.0009561),
        ("independent_set", [4.1217, 5.235, 5.7706, 5.6628, 5.6794, 5.5789, 1.2244, 2.7272], 3103.3087, 0),
    ],
)
def test_published_tables_give_what_r_gives(data, name, ranks, statistic, p):
    path = data / "comparisons" / f"{name}.csv"
    found = calibrate.compare_results(path, maximise=True)
    assert found.ranks[pd.read_csv(path).columns[-len(ranks) :]].tolist() == pytest.approx(ranks, abs=1e-4)
    assert (len(found.ranks), *found.friedman) == pytest.approx((len(ranks), statistic, p), rel=2e-4)


def test_deviations_groups_holm_and_a_control():
    table = SIZED.assign(best=BEST)
    found, deviations = calibrate.compare(table, by="n"), 100 * (WIDE[NAMES].div(BEST, axis=0) - 1)
    np.testing.assert_allclose(found.by_group[NAMES], deviations.groupby(JOBS).mean())
    assert found.by_group.index.tolist() == ["20", "50", "100"]
    first = found.pairs.iloc[0]
    interval = stats.ttest_rel(deviations.tabu, deviations.anneal).confidence_interval()
    assert (first.low, first.high) == pytest.approx(tuple(interval))
    ordered = found.pairs.sort_values("p")
    np.testing.assert_allclose(ordered.p_holm, np.maximum.accumulate(ordered.p * [3, 2, 1]).clip(0, 1))
    pairs = calibrate.compare(table, control="Greedy").pairs
    assert (pairs["first"].tolist(), pairs.better.tolist()) == (["greedy"] * 2, ["tabu", "anneal"])


@pytest.mark.parametrize("mark", [np.nan, "timeout", "-", np.inf, ">3600"])
@pytest.mark.parametrize("maximise", [False, True])
def test_a_failure_ranks_last_and_never_flatters(tmp_path, mark, maximise):
    name, table = "tabu" if maximise else "greedy", LONG.astype(object)
    is_lost = (table.algorithm == name) & (table.instance > "p04")
    table = table.assign(cost=table.cost.mask(is_lost, mark))
    table.to_csv(tmp_path / "t.csv", index=False)
    found = calibrate.compare_results(tmp_path / "t.csv", maximise=maximise)
    pd.testing.assert_series_equal(
        found.algorithms["mean"].sort_index(),
        calibrate.compare(WIDE[:4], maximise=maximise).algorithms["mean"].sort_index(),
    )
    assert "on the 4 instances that all finished" in found.to_dict()["mean_is"]
    assert found.to_dict()["failed"] == {name: WIDE.instance[4:].tolist()}
    assert found.ranks[name] == pytest.approx(
        (WIDE[NAMES][:4].rank(axis=1, ascending=not maximise)[name].sum() + 24) / 12
    )


def test_one_failed_repeat_is_behind_those_with_none_and_a_single_run_is_no_failure():
    table = repeated(LONG, ["cost"]).reset_index(drop=True)
    table.loc[0, "cost"] = np.nan
    found = calibrate.compare(table[(table.algorithm != "greedy") | (table.run == 2)])
    assert found.to_dict()["failed"] == {"tabu": ["p01"]}
    assert found.ranks["greedy"] == pytest.approx(35 / 12)


@pytest.mark.parametrize("shift", [WIDE.tabu[0], 2000])
def test_no_percentages_for_a_best_of_zero_or_mixed_signs(shift):
    table = WIDE.set_index("instance") - shift
    found = calibrate.compare(table)
    assert "No percentages are given" in str(found)
    assert found.algorithms["mean"].to_dict() == pytest.approx(table.mean().to_dict())


def test_two_algorithms_and_too_few_instances():
    found = calibrate.compare(WIDE[["instance", "tabu", "greedy"]])
    assert tuple(found.friedman) == pytest.approx((12, stats.chi2.sf(12, 1)))
    assert "tabu was better than greedy" in str(found)
    assert "could not have found any difference" in str(calibrate.compare(WIDE[:4]))
    same = calibrate.compare(WIDE.assign(greedy=WIDE.tabu, anneal=WIDE.tabu)).to_dict()
    assert (same["friedman"]["p"], {each["better"] for each in same["pairs"]}) == (1, {None})


@pytest.mark.parametrize("count", [2, 3, 5, 8, 14])
def test_tied_differences_give_scipys_p_value(count):
    differences = pd.Series(np.resize([1.5, -1.5, 4, 4, 2, -1, 7], count))
    expected = stats.wilcoxon(differences).pvalue
    signed_ranks = np.sign(differences) * differences.abs().rank()
    assert wilcoxon_p(signed_ranks) == wilcoxon_p(-signed_ranks) == expected


@given(st.lists(st.booleans(), min_size=15, max_size=15))
def test_the_diagram_joins_exactly_the_pairs_that_were_not_told_apart(differ):
    pairs = pd.DataFrame(itertools.combinations("abcdef", 2), columns=["first", "second"])
    pairs["better"] = pairs["first"].where(differ)
    joined = {pair for group in undivided_groups(list("abcdef"), pairs) for pair in itertools.combinations(group, 2)}
    assert joined == set(pairs[pairs.better.isna()][["first", "second"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "table",
    [
        LONG.rename(columns={"cost": "a"}).assign(b=NOISE[:36, 0]),
        WIDE.assign(gain=NOISE[:12, 0]),
        WIDE.assign(optimum=BEST * 1.2),
        WIDE[["instance"]].join(pd.DataFrame(STATISTICS, columns=[f"{a}_{b}" for a in NAMES for b in ("best", "avg")])),
    ],
)
def test_a_doubt_gives_commands_that_settle_it(tmp_path, table):
    table.to_csv(tmp_path / "t.csv", index=False)
    answers = offered("compare", tmp_path / "t.csv")
    assert len(answers) == 2
    assert answers[0] != answers[1]


def readings(tmp_path, table, *options, most=None):
    """The answer to each command that a doubt offers."""
    table.to_csv(tmp_path / "t.csv", index=False)
    return offered("compare", tmp_path / "t.csv", *options)[:most]


def shapes(answers):
    return [(len(each["ranks"]), each["instances"]) for each in answers]


@pytest.mark.parametrize(("table", "columns"), [(LONG, ["cost"]), (WIDE, NAMES)])
def test_stacked_measures_are_ranked_one_at_a_time(tmp_path, table, columns):
    stacked = pd.concat([table.assign(indicator="EP"), table.assign(indicator="HV", **(1 / table[columns]))])
    first, second = readings(tmp_path, stacked)
    assert first["ranks"] == second["ranks"] == pytest.approx(RANKS)
    assert [each["maximise"] for each in (first, second)] == [False, True]
    assert shapes([first, second]) == [(3, 12), (3, 12)]


def test_a_stacked_measure_may_have_several_columns(tmp_path):
    stacked = repeated(LONG, ["cost"], "metric", "abc").rename(columns={"cost": "low"}).assign(high=NOISE[:, 0])
    low, high = readings(tmp_path, stacked, "--response", "b")
    assert low["ranks"] == pytest.approx(RANKS) != high["ranks"]


@pytest.mark.parametrize(("name", "values"), [("preset", ["fast", "usual", "exact"]), ("time limit", [10, 60, 600])])
def test_a_preset_or_a_budget_does_not_multiply_the_instances_unasked(tmp_path, name, values):
    answers = readings(tmp_path, repeated(LONG, ["cost"], name, values))
    # Each preset alone, of which one equals their mean; or the longest time, and the mean.
    assert shapes(answers) == [(3, 12)] * (3 if name == "preset" else 2) + [(3, 36), (9, 12)]
    assert answers[1]["ranks"] == pytest.approx(RANKS)


def test_rows_with_one_name_may_be_repeats(tmp_path):
    table = repeated(WIDE[NAMES].assign(tag=[*"abcdefghijkl"]), NAMES).drop(columns="run")
    assert shapes(readings(tmp_path, table)) == [(3, 12), (3, 36)]


def test_a_wide_table_with_a_crossed_column_can_be_read_as_wide(tmp_path):
    assert shapes(readings(tmp_path, repeated(WIDE, NAMES, "noise", ["none", "low", "high"])))[:2] == [(3, 12), (3, 36)]


@pytest.mark.parametrize("name", ["TimesNet", "VAR", "MS-ILS"])
def test_an_algorithm_named_like_a_time_or_a_spread_is_not_lost(tmp_path, name):
    assert shapes(readings(tmp_path, WIDE.rename(columns={"tabu": name}))) == [(2, 12), (3, 12)]


@pytest.mark.parametrize("form", ["{0} ({1})", "{1}_{0}"])
def test_measures_with_unknown_names_are_told_apart_by_their_scale(tmp_path, form):
    table = WIDE.rename(columns={name: form.format(name, "km") for name in NAMES})
    table[[form.format(name, "vans") for name in NAMES]] = NOISE[:12]
    answers = readings(tmp_path, table, most=2)
    assert shapes(answers) == [(3, 12), (3, 12)]
    assert sorted(answers[0]["ranks"].values()) == pytest.approx(sorted(RANKS.values()))


def test_variants_of_algorithms_are_algorithms():
    table = WIDE.assign(more=WIDE.tabu + 1).set_axis(
        ["instance", "GA swap", "GA insert", "SA swap", "SA insert"], axis=1
    )
    assert len(calibrate.compare(table).ranks) == 4


def test_sizes_are_not_ranked_where_the_results_are_times():
    table = WIDE.rename(columns={name: f"{name} time" for name in NAMES}).assign(jobs=JOBS, machines=JOBS // 5)
    assert calibrate.compare(table).ranks.to_dict() == pytest.approx({f"{name} time": RANKS[name] for name in NAMES})


def test_a_time_belongs_to_the_algorithm_whose_name_it_has():
    table = WIDE.rename(columns={name: f"{name}_of" for name in NAMES})
    table[[f"{name}_runtime (s)" for name in NAMES]] = NOISE[:12]
    assert calibrate.compare(table).runs["time"].tolist() == NOISE[:12].T.ravel().tolist()


def test_the_measures_of_one_algorithm_are_no_algorithms():
    with pytest.raises(StudyError, match="a comparison needs"):
        calibrate.compare(WIDE.set_axis(["instance", "min", "mean cost", "worst"], axis=1))


def test_a_frame_is_turned_unless_its_columns_are_measures():
    sideways = WIDE.set_index("instance").T.reset_index(names="method")
    assert calibrate.compare(sideways).ranks.to_dict() == pytest.approx(RANKS)
    summary = pd.DataFrame({"model": NAMES, "MAE": [3.1, 2.2, 4.3], "RMSE": [5.5, 7.6, 4.7]})
    assert calibrate.compare(summary, response="RMSE").ranks.to_dict() == {"greedy": 1, "tabu": 2, "anneal": 3}


@pytest.mark.parametrize(
    ("name", "good", "bad"), [("found", True, False), ("is_feasible", 1, 0), ("status", "optimal", "crash")]
)
def test_a_run_that_is_marked_as_failed_ranks_last_whatever_its_value(name, good, bad):
    table = LONG.assign(**{name: [bad] + [good] * 35})
    assert calibrate.compare(table).to_dict()["failed"] == {"tabu": ["p01"]}
    assert calibrate.compare(table, ignore=[name]).ranks.to_dict() == pytest.approx(RANKS)


def test_a_best_known_value_of_minus_one_is_unknown():
    expected = calibrate.compare(LONG).algorithms["mean"].to_dict()
    assert calibrate.compare(LONG.assign(optimum=-1)).algorithms["mean"].to_dict() == pytest.approx(expected)


def test_commas_in_the_numbers_of_a_markdown_table_are_no_delimiters(tmp_path):
    rows = (f"{name} | {a:,.0f} | {b:,.0f} | **{c:,.0f}**" for name, a, b, c in rows_of(WIDE)[1:])
    (tmp_path / "t.md").write_text("\n".join(["instance | tabu | anneal | greedy", "---|---|---|---", *rows]))
    found = calibrate.compare_results(tmp_path / "t.md", decimal=".")
    assert found.runs["result"].tolist() == WIDE[NAMES].round().to_numpy().T.ravel().tolist()


def test_the_page_keeps_names_as_text_and_replaces_only_its_own(tmp_path):
    WIDE.rename(columns={"tabu": "<b>$x_$", "greedy": "=1+1"}).assign(n=JOBS).to_csv(tmp_path / "t.csv", index=False)
    for _ in range(2):
        command("compare", tmp_path / "t.csv", "--by", "n", "--out", out := tmp_path / "out")
    assert "<b>$x" not in (out / "report.html").read_text(encoding="utf-8")
    assert "\n'=1+1," in (out / "tables" / "algorithms.csv").read_text(encoding="utf-8")
    assert {"critical_difference.pdf", "by_group.tex"} <= {path.name for path in out.rglob("*")}
    (out / "summary.json").write_text("{}")
    assert "overwritten" in command("compare", tmp_path / "t.csv", "--out", out, status=2).stderr


@pytest.mark.parametrize(("table", "response", "status"), [(LONG, "cost", 0), (WIDE, "tabu", 2)])
def test_analyze_points_to_compare(tmp_path, table, response, status):
    table.to_csv(tmp_path / "t.csv", index=False)
    assert "calibrate compare" in command("analyze", tmp_path / "t.csv", "--response", response, status=status).output
