"""Conditions, forbidden combinations and dependent ranges."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designs import Choice, DesignError, Factor
from designs.expressions import Lenient
from designs.space import Space

FACTORS = [
    Factor("a", 0, 9, integer=True),
    Factor("b", -3, 3, integer=True),
    Choice("mode", ["x", "y", "2"]),
    Choice("size", ["low", "mid", "high"], ordered=True),
    Factor("rate.max", 0, 1, when="mode == 'x'"),
]


def is_forbidden(rule, **settings):
    space = Space(FACTORS, [rule], {"fixed": "3"})
    row = space.rows_of([{"a": 4, "b": 2, "mode": "y", "size": "mid", "rate.max": 0.5} | settings])
    return not space.settle(row)[1][0]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("a > 3 & b == 2 | FALSE", True),
        ("!a > 5 && mode %in% c('x', \"y\")", True),
        ("mode not in ['x', 'y']", False),
        ("a%%2 != 0 || floor(a / 3) + max(b, 1, 0) * 2 == 5", True),
        ("2 * a %% 3 == 2", True),  # R's remainder binds first
        ("2 * a % 5 == 3", True),  # Python's does not
        ("-b^2 == -4 and 2 ** 3 ** 2 == 512", True),
        ("1 < b < a < 4", False),
        ("size > 'low' and 'high' > size", True),
        ("fixed == 3 and as.numeric(fixed) < a", True),
        # rate.max is inactive, which is R's NA.
        ("rate.max > 0", False),
        ("not rate.max > 0", False),
        ("rate.max > 0 or a == 4", True),
        ("!(rate.max > 0 & a == 5)", True),
        ("is.na(rate.max) & !(rate.max %in% c(0.5))", True),
    ],
)
def test_both_spellings_mean_what_they_do_at_home(rule, expected):
    assert is_forbidden(rule) == expected


def test_a_level_that_looks_like_a_number_equals_it():
    assert is_forbidden("mode %in% c(1, 2)", mode="2")
    assert not is_forbidden("mode == 2", mode="x")


NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "1", "2.5"]),
    lambda parts: st.tuples(parts, st.sampled_from("+-*"), parts).map(" ".join) | parts.map("(-{})".format),
    max_leaves=5,
)
TRUTHS = st.recursive(
    st.tuples(NUMBERS, st.sampled_from(["<", "<=", "==", "!="]), NUMBERS).map(" ".join),
    lambda parts: st.tuples(parts, st.sampled_from(["and", "or"]), parts).map(" ".join) | parts.map("not ({})".format),
    max_leaves=4,
)


@given(TRUTHS, st.integers(0, 9), st.integers(-3, 3))
def test_python_agrees(rule, a, b):
    assert is_forbidden(rule, a=a, b=b) == eval(rule, {"a": a, "b": b})


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("__import__('os').system('true')", "out of place"),
        ("system('true')", "no function 'system'"),
        ("mod == 'x'", "did you mean 'mode'"),
        ("mode == x", "a level needs quotes"),
        ("size == 'hihg'", "did you mean 'high'"),
        ("a = 1", "write == to compare"),
        ("a > ", "ends too soon"),
        ("a > 'x'", "'x' is text"),
        ("size", "'size' is text"),
        ("(" * 5000 + "a" + ")" * 5000, "nested"),
        ("a" + " - 1" * 3000, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_expression_is_named(rule, words):
    with pytest.raises(DesignError, match=words):
        Space(FACTORS, [rule], strict=True)


def test_another_tools_file_may_name_a_level_that_is_gone():
    assert len(Space(FACTORS, [Lenient("mode == 'gone'")], strict=True).sample(9, np.random.default_rng(0))) == 9


def test_a_circle_is_spelled_out():
    with pytest.raises(DesignError, match=r"circle: (p depends on q depends on p|q depends on p depends on q)"):
        Space([Factor("p", 0, 1, when="q > 0"), Factor("q", 0, "p + 1")])


def test_samples_are_exactly_the_allowed_settings():
    factors = [
        Factor("rank", 1, "ants - 1", integer=True, when="search == 'ras'"),
        Choice("search", ["as", "ras"], when="on"),
        Choice("on", [False, True]),
        Factor("ants", 1, 4, integer=True),
    ]
    space = Space(factors, ["search == 'as' and ants > 2"])
    expected = [{"on": False, "ants": ants} for ants in range(1, 5)]
    expected += [{"on": True, "search": "as", "ants": ants} for ants in (1, 2)]
    pairs = itertools.combinations(range(1, 5), 2)
    expected += [{"on": True, "search": "ras", "rank": rank, "ants": ants} for rank, ants in pairs]
    found = {frozenset(space.settings_of(row).items()) for row in space.sample(500, np.random.default_rng(0))}
    assert found == {frozenset(each.items()) for each in expected}


def test_many_rules_are_met_at_once():
    factors = [Factor(f"x{at}", 0, 1) for at in range(60)]
    rows = Space(factors, [f"x{at} + x{at + 1} > 1" for at in range(0, 60, 2)]).sample(20, np.random.default_rng(0))
    assert rows.shape == (20, 60)
    assert (rows[:, ::2] + rows[:, 1::2] <= 1).all()


@given(st.floats(1e-12, 1e9), st.floats(1.001, 1e6), st.booleans())
def test_values_stay_in_range_and_keep_their_variety(low, ratio, log):
    values = Space([Factor("x", low, low * ratio, log=log)]).draw(50, np.random.default_rng(0))[:, 0]
    assert low <= values.min() < values.max() <= low * ratio
    assert len(set(values)) >= 48


def test_a_fixed_value_follows_its_condition():
    space = Space(FACTORS, fixed={"flag": "-v", "always": math.pi}, fixed_when={"flag": "mode == 'x'"})
    assert [list(space.active_fixed({"mode": mode})) for mode in "xy"] == [["flag", "always"], ["always"]]
