"""Factors that must add up to a total."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from laboratory import QUIET, by_hand

import calibrate
from calibrate import Study, StudyError
from designs import Choice, DesignError, Factor
from designs.space import Space

pytestmark = pytest.mark.usefixtures("no_figures")


def blend(settings, instance, seed):
    a, b, c = (settings[name] / (settings["a"] + settings["b"] + settings["c"]) for name in "abc")
    return (a - 0.2) ** 2 + (b - 0.5) ** 2 + (c - 0.3) ** 2 + random.Random(seed).gauss(0, 0.002)


@pytest.mark.parametrize("options", [{"budget": 70}, {"replicates": 1}])
@pytest.mark.parametrize(("total", "kind"), [(1, {}), (1, {"step": 0.1}), (20, {"integer": True})])
def test_every_run_and_the_answer_keep_a_sum(options, total, kind):
    factors = [Factor(name, 0, total, **kind) for name in "abc"]
    result = calibrate.run(Study(blend, factors, sums=[f"a + b + c = {total}"], **options), **QUIET)
    shares = result.runs[["a", "b", "c"]].to_numpy(float) / total
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert not kind or 20 * shares == pytest.approx((20 * shares).round())
    assert np.divide(list(result.settings.values()), total) == pytest.approx([0.2, 0.5, 0.3], abs=0.06)
    assert result.importance.share.min() > 0.1


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(-3, 5), st.integers(1, 30), st.sampled_from([None, 0.25, 1])), min_size=2), st.data()
)
def test_any_row_is_settled_on_the_total_within_its_ranges_and_steps(parts, data):
    factors = [Factor(f"p{at}", low, low + width, step=step) for at, (low, width, step) in enumerate(parts)]
    lows, highs = np.array([(each.low, each.high) for each in factors]).T
    total = data.draw(st.integers(int(lows.sum()) + 1, int(highs.sum()) - 1))
    space, draws = Space(factors, sums=[f"{' + '.join(f.name for f in factors)} = {total}"]), np.random.default_rng(0)
    rows, allowed = space.settle(draws.uniform(lows, highs, (30, len(factors))))
    assert allowed.any()
    rows = np.vstack([rows[allowed], space.sample(10, draws)])
    assert rows.sum(axis=1) == pytest.approx(total)
    assert ((lows <= rows) & (rows <= highs)).all()
    assert not any(factor.step and (column % factor.step).any() for factor, column in zip(factors, rows.T, strict=True))
    assert (space.settle(rows)[0] == rows).all()


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"forbidden": "a + b + c != 1"}, "sums = "),
        ({"forbidden": "abs(a + b + c - 1) > 0.001"}, "sums = "),
        ({"sums": "a + b + c = 4"}, "only between 0 and 3"),
        ({"sums": "2 * a + b = 1"}, "must be like"),
        ({"sums": "a + kind = 1"}, "'kind' is no factor with a range"),
        ({"sums": ["a + b = 1", "b + c = 1"]}, "shares a factor"),
        ({"sums": "m + n = 7"}, "cannot reach"),
        ({"sums": "a + b = 1", "baseline": {"a": 0.3, "b": 0.3}}, "add up to 0.6"),
    ],
)
def test_a_sum_that_cannot_be_kept_is_refused(options, fault):
    factors = [*(Factor(name, 0, 1) for name in "abc"), *(Factor(name, 0, 8, step=2) for name in "mn")]
    with pytest.raises((StudyError, DesignError), match=fault):
        calibrate.run(Study(blend, [*factors, Choice("kind", "uv")], budget=40, **options), **QUIET)


def test_a_blend_that_was_weighed_by_hand_is_fitted_as_a_blend(tmp_path):
    def taste(settings, instance, seed):
        shares = np.array([settings[name] for name in "abc"])
        return 100 * np.sum((shares / shares.sum() - [0.5, 0.3, 0.2]) ** 2) + random.Random(seed).gauss(0, 0.1)

    def weighed(table):
        table[list("abc")] *= np.random.default_rng(0).normal(1, 0.02, (len(table), 3))
        return table

    study = Study(None, [Factor(name, 0, 1) for name in "abc"], sums=["a + b + c = 1"], replicates=1)
    result = by_hand(study, tmp_path, 100, weighed, taste)
    assert result.settings == pytest.approx({"a": 0.5, "b": 0.3, "c": 0.2}, abs=0.02)
    assert result.candidate_settings.sum().tolist() == pytest.approx([1] * len(result.candidates))


@settings(max_examples=30)
@given(st.lists(st.sampled_from([1, 2, 4, 5, 10, 25]), min_size=2, max_size=5), st.integers(0, 99))
def test_any_values_are_brought_to_their_total_on_unequal_steps(steps, seed):
    factors = [Factor(f"f{at}", 0, 100, step=step) for at, step in enumerate(steps)]
    space = Space(factors, sums=[f"{' + '.join(each.name for each in factors)} = 100"])
    rows = np.vstack([space.middle(), space.balanced(np.random.default_rng(seed).uniform(0, 100, (20, len(steps))))])
    assert (rows.sum(axis=1) == 100).all()
    assert not (rows % steps).any()


def test_a_blend_off_its_total_is_named_and_is_never_the_answer(tmp_path):
    factors = [Factor(name, 0, 1) for name in "xy"]
    study = Study(None, factors, sums=["x + y = 1"], budget=30)
    with pytest.warns(UserWarning, match="adds up to 1.04, and does not keep x"):
        result = by_hand(study, tmp_path, 4, lambda table: table.assign(x=table["x"] + 0.04))
    assert sum(result.settings.values()) == pytest.approx(1)
