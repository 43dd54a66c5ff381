"""`pick`, the one vector operation whose code depends on the processor."""

import os

import numba
import numpy as np
import pytest

from ga.engine.vector import LANES, WINDOW, instruction_set, load, pick, store


def test_the_instruction_set_is_the_one_asked_for():
    assert instruction_set() in os.environ.get("EXPECTED_INSTRUCTIONS", "avx512 avx2 portable").split()


@numba.njit(_nrt=False)
def pick_all(table, row, indices, found):
    for at in range(len(indices) // LANES):
        store(found, at, pick(table, row, load(indices, at)))


@pytest.mark.parametrize(("table_bits", "lane_bits"), [(8, 16), (8, 32), (16, 16), (16, 32), (32, 32)])
def test_every_index_picks_its_value_in_every_lane(table_bits, lane_bits):
    random = np.random.default_rng(0)
    table = random.integers(1, 2 ** min(table_bits, 29), (3, WINDOW)).astype(f"uint{table_bits}")
    low_bytes = np.column_stack([random.permutation(256) for _ in range(LANES)]).ravel()
    indices = (256 * random.integers(128, 256, len(low_bytes)) + low_bytes).astype(f"uint{lane_bits}")
    for row, values in enumerate(table):
        pick_all(table.ravel(), row, indices, found := np.ones_like(indices))
        assert found.tolist() == [0 if low >= 128 else values[low % WINDOW] for low in low_bytes]
