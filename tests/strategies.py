"""Random instances for property tests."""

import os

import numpy as np
from hypothesis import strategies as st

from ga import Instance

# Small ranges make ties and zeros. The others lie at the edges of 4, 8, 16 and 32 bits.
PROCESSING = [(0, 1), (0, 3), (1, 99), (254, 257), (2000, 9000), (65_533, 65_537), (2**31 - 2, 2**32 + 1)]
SETUPS = [(0, 0), (0, 2), (13, 15), (14, 16), (1, 124), (253, 255), (254, 256), (65_534, 65_537)]
# The runs for other processors leave out wide setups, which use no vector code and take long to compile.
BYTE_SETUPS_ONLY = "EXPECTED_INSTRUCTIONS" in os.environ
if BYTE_SETUPS_ONLY:
    SETUPS = [span for span in SETUPS if span[1] < 256]


def random_instance(seed, jobs, counts, processing=(1, 99), setups=(1, 9), ineligible=0.25):
    random = np.random.default_rng(seed)
    blocks = []
    for count in counts:
        barred = random.random((count, jobs)) < ineligible
        barred[random.integers(count, size=jobs), range(jobs)] = False
        blocks.append(np.where(barred, -1, random.integers(*processing, (count, jobs), endpoint=True)))
    matrices = random.integers(*setups, (sum(counts), jobs, jobs), endpoint=True)
    return Instance("random", tuple(counts), np.vstack(blocks), matrices)


def instances(jobs=None, machines=None):
    return st.builds(
        random_instance,
        seed=st.integers(0, 2**32),
        jobs=st.integers(1, 14) if jobs is None else jobs,
        counts=st.lists(st.sampled_from(machines or [1, 1, 1, 2, 3, 5]), min_size=1, max_size=5),
        processing=st.sampled_from(PROCESSING),
        setups=st.sampled_from(SETUPS),
        ineligible=st.sampled_from([0, 0.25, 0.9]),
    )
