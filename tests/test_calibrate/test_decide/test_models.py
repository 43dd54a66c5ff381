"""The parts of the model of the whole space, each against something independent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.optimize import check_grad

from calibrate.decide import process
from calibrate.decide.hazard import fit_hazard
from calibrate.decide.intervals import over_units, within_groups
from calibrate.decide.scores import scores_of


def test_the_process_gradient_matches_finite_differences():
    draws = np.random.default_rng(0)
    inputs = process.Inputs(draws.random((15, 3)), draws.normal(size=(15, 4)), draws.random(15))
    shares = sparse.csr_array(np.eye(3)[draws.integers(3, size=15)])
    data = process.Data(inputs, draws.normal(size=15), draws.integers(1, 4, 15) * 1.0, shares)
    arguments = data, process.Owners(np.array([0, 1, 1]), np.array([0, 0, 1, 1])), (shares @ shares.T).toarray()
    parts = (lambda logs, at=at: process.misfit(logs, *arguments)[at] for at in (0, 1))
    assert check_grad(*parts, draws.normal(size=6)) < 1e-4


@given(st.integers(0, 99), st.sampled_from([-1000.0, 7.0, 1e5]), st.sampled_from([1e-3, 1.0, 50.0]))
def test_scores_keep_the_order_and_ignore_the_costs_zero_and_unit(seed, shift, unit):
    draws = np.random.default_rng(seed)
    losses, instances = draws.lognormal(size=40), draws.integers(4, size=40)
    scores = scores_of(losses, instances).values
    assert scores_of(unit * losses + shift, instances).values == pytest.approx(scores, abs=1e-4)
    assert (np.diff(scores[instances == 0][np.argsort(losses[instances == 0])]) >= 0).all()


def hazard(chance, seed):
    draws = np.random.default_rng(seed)
    features = draws.random((400, 5))
    return fit_hazard(features, draws.random(400) < chance(features.T), draws.integers(5, size=400), np.arange(400))


def test_mishaps_that_strike_alike_are_seldom_put_down_to_the_settings():
    assert sum(hazard(lambda x: 0.04, seed).shown for seed in range(60)) <= 2


@pytest.mark.parametrize(
    ("chance", "risky", "safe"),
    [
        (lambda x: x[2] > 0.6, [0.5, 0.5, 0.65], [0.5, 0.5, 0.55]),
        (lambda x: (x[0] < 0.15) | (x[1] > 0.85), [0.5, 0.9, 0.5], [0.3, 0.7, 0.5]),
        (lambda x: x[0] + x[1] > 1.4, [0.8, 0.8, 0.5], [0.95, 0.3, 0.5]),
        (lambda x: abs(x[0] - 0.5) < 0.1, [0.5, 0.5, 0.5], [0.9, 0.5, 0.5]),
    ],
)
def test_a_cause_is_found(chance, risky, safe):
    found = hazard(chance, 0)
    high, low = found.excess(np.array([[*risky, 0.5, 0.5], [*safe, 0.5, 0.5]]))
    assert (found.shown, high > 0.7, low < 0.05) == (True, True, True)


def test_intervals_are_students_and_welchs_where_there_is_no_skew():
    one, other = np.array([1.0, 2, 3, 4, 5]), np.array([-10.0, 0, 10])
    assert over_units(one).interval(0.05) == pytest.approx(stats.ttest_1samp(one, 0).confidence_interval())
    welch = stats.ttest_ind(one / 2, -other / 2, equal_var=False).confidence_interval()
    assert within_groups([one, other]).interval(0.05) == pytest.approx(welch)
