"""Each design by its defining property."""

import itertools
import math

import numpy as np
import pytest

from designs import Choice, DesignError, Factor, make_design
from designs.model import Model


def pairs(x):
    return np.column_stack([x[:, one] * x[:, other] for one, other in itertools.combinations(range(x.shape[1]), 2)])


@pytest.mark.parametrize("count", range(2, 31))
def test_plackett_burman_is_orthogonal_in_the_fewest_runs(count):
    x = make_design(count, "plackett-burman").coded.assign(one=1).to_numpy()
    assert (x.T @ x == 4 * (count // 4 + 1) * np.eye(count + 1)).all()


@pytest.mark.parametrize("count", range(3, 31))
def test_definitive_screening_keeps_main_effects_clear_of_all_second_order_terms(count):
    x = make_design(count, "definitive-screening").coded.to_numpy()
    assert 2 * count + 1 <= len(x) <= 2 * count + 7
    assert not (x.T @ np.column_stack([np.ones(len(x)), pairs(x), x**2])).any()
    assert not np.triu(x.T @ x, 1).any()
    assert np.linalg.matrix_rank(np.column_stack([np.ones(len(x)), x, x**2])) == 2 * count + 1


@pytest.mark.parametrize(
    ("count", "runs", "is_clear"), [(20, None, True), (16, 32, True), (30, 32, False), (15, 16, False)]
)
def test_large_fractions(count, runs, is_clear):
    x = make_design(count, "fractional-factorial", runs=runs).coded.to_numpy()
    assert (x.T @ x == (runs or 64) * np.eye(count)).all()
    assert (x.T @ pairs(x)).any() != is_clear


@pytest.mark.parametrize(
    ("kind", "runs"), [("plackett-burman", 8), ("full-factorial", 32), ("definitive-screening", 14)]
)
def test_switches_are_columns_of_a_screening_design(kind, runs):
    factors = [Choice("a", ["on", "off"]), *(Factor(name, 0, 1) for name in "bcd"), Choice("e", ["x", "y"])]
    table = make_design(factors, kind).natural
    assert len(table) == runs
    assert table.a.value_counts().tolist() == table.e.value_counts().tolist() == [runs // 2] * 2


@pytest.mark.parametrize(("parts", "levels"), [(2, 5), (3, 3), (4, 4)])
def test_a_simplex_lattice_has_every_blend_in_its_steps(parts, levels):
    steps = make_design(parts, "simplex-lattice", levels=levels).natural.to_numpy() * (levels - 1)
    assert len(np.unique(steps.round(), axis=0)) == len(steps) == math.comb(parts + levels - 2, levels - 1)
    assert steps == pytest.approx(steps.round())
    assert steps.sum(axis=1) == pytest.approx(levels - 1)


def test_a_lattice_with_lower_bounds():
    table = make_design([Factor("a", 10, 60), Factor("b", 15, 65), Factor("c", 25, 75)], "simplex-lattice").natural
    assert (table.sum(axis=1).tolist(), table.min().tolist()) == ([100] * 6, [10, 15, 25])
    with pytest.raises(DesignError, match="use d-optimal"):
        make_design([Factor("a", 10, 20), Factor("b", 15, 65)], "simplex-lattice")


def test_d_optimal_equals_brute_force():
    design = make_design(2, "d-optimal", runs=7)
    model = Model.full(design.factors)
    grid, found = (
        model.matrix(np.array(list(itertools.product((-1.0, 0, 1), repeat=2)))),
        model.matrix(design.coded.to_numpy()),
    )
    best = max(
        np.linalg.det(grid[rows, :].T @ grid[rows, :]) for rows in itertools.combinations_with_replacement(range(9), 7)
    )
    assert np.linalg.det(found.T @ found) == pytest.approx(best)


def test_d_optimal_with_many_factors_is_near_orthogonal():
    x = make_design(20, "d-optimal", runs=24, model="linear").coded.assign(one=1).to_numpy()
    assert np.linalg.det(x.T @ x / 24) ** (1 / 21) > 0.9


def test_d_optimal_keeps_limits_and_can_estimate_its_model():
    factors = [Factor("a", 0, 1), Factor("n", 1, 9, integer=True), Choice("m", ["u", "v", "w"])]
    design = make_design(factors, runs=16, limits=["a + n / 10 <= 1.23"])
    matrix = Model.full(factors).matrix(design.coded.to_numpy())
    assert (len(design), np.linalg.matrix_rank(matrix)) == (16, matrix.shape[1])
    assert design.natural.eval("a + n / 10").max() == pytest.approx(1.23)
    blends = make_design(
        [Factor("p", 0.1, 0.5), Factor("q", 0.2, 0.7), Factor("s", 0, 0.4)], runs=9, limits=["p + q + s = 1"]
    )
    assert blends.natural.sum(axis=1).to_numpy() == pytest.approx(1)
    assert len(blends.natural.drop_duplicates()) >= 6
    with pytest.raises(DesignError, match="meet the limits"):
        make_design(factors, limits=["a + n <= 0"])
    with pytest.raises(DesignError, match="12 terms"):
        make_design(factors, "d-optimal", runs=8)


@pytest.mark.parametrize(
    ("count", "kind", "blocks"), [(3, "full-factorial", 2), (5, "full-factorial", 4), (4, "box-behnken", 3)]
)
def test_blocks_are_orthogonal_where_a_textbook_has_them_so(count, kind, blocks):
    design = make_design(count, kind, blocks=blocks)
    matrix = Model.full(design.factors).matrix(design.coded.to_numpy())
    assert design.blocks.is_monotonic_increasing
    for block in range(1, blocks + 1):
        assert matrix[design.blocks == block].mean(axis=0) == pytest.approx(matrix.mean(axis=0))
