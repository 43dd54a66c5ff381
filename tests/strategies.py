"""Random instances for property tests."""

import dataclasses
import os

import numpy as np
from hypothesis import strategies as st

from ga import Instance

# Small ranges make ties and zeros. The others lie at the edges of 4, 8, 16 and 32 bits.
PROCESSING = [(0, 1), (0, 3), (1, 99), (254, 257), (2000, 9000), (65_533, 65_537), (2**31 - 2, 2**32 + 1)]
SETUPS = [(0, 0), (0, 2), (13, 15), (14, 16), (1, 124), (253, 255), (65_536, 65_539)]
# The runs for other processors leave out wide setups, which use none of their instructions and take long to compile.
FEW_KERNELS = "EXPECTED_INSTRUCTIONS" in os.environ
if FEW_KERNELS:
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


def real_shop(seed, jobs, counts):
    """Each feature is there half of the time."""
    random = np.random.default_rng(seed)
    plain = random_instance(seed, jobs, counts, (1, 20), (0, 9 * random.integers(2)), 0.3 * random.integers(2))
    skips = random.random((len(counts), jobs)) < 0.3
    skips[0, 0] = False
    features = {
        "skips": skips,
        "anticipatory": False,
        "first_setups": random.integers(0, 9, plain.processing.shape),
        "transport": random.integers(0, 9, (len(counts) - 1, jobs)) if len(counts) > 1 else None,
        "release": random.integers(0, 30, jobs),
        "weights": random.integers(0, 9, jobs) / 2,
    }
    due = np.where(np.arange(jobs) == 2, -1, random.integers(5, 15 * len(counts) + 10, jobs))
    return dataclasses.replace(plain, due=due, **{name: each for name, each in features.items() if random.integers(2)})


def real_shops(jobs=7):
    counts = st.lists(st.integers(1, 3), min_size=1, max_size=4)
    return st.builds(real_shop, st.integers(0, 2**32), st.integers(1, jobs), counts)
