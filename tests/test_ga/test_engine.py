"""Every path of the engine gives what the plain algorithms give."""

import itertools
import os
import subprocess
import sys
from dataclasses import astuple

import numba
import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import FEW_KERNELS, instances, random_instance

import ga
from ga.algorithms import run
from ga.engine import bounds
from ga.engine.decoder import NEVER, decode, make_shop
from ga.engine.genetic import FORESIGHT_FROM
from ga.engine.search import make_search
from ga.engine.tiers import FAST, GENERAL, PLAIN, make_engine
from ga.settings import AgM, GaH, Ig, Neh

SEEDS = st.integers(0, 2**64 - 1)
RATES = st.sampled_from([0, 0.1, 0.5, 1])
SHARED = {
    "population_size": st.integers(2, 7),
    "crossover_rate": RATES,
    "restart_after": st.integers(1, 3),
    "keep_fraction": RATES,
}
AG_M = st.builds(
    AgM,
    iterations=st.integers(0, 6),
    local_search_rate=RATES,
    neighbourhood=st.sampled_from([0, 0.5, 1, 6]),
    evaluations=st.none() | st.integers(1, 300),
    first_population=st.sampled_from(["random", "neh"]),
    neighbourhood_of=st.sampled_from(["jobs", "population"]),
    **SHARED,
)
GA_H = st.builds(GaH, mutation_rate=RATES, evaluations=st.integers(1, 150), **SHARED)
IG = st.builds(Ig, destroy=st.integers(1, 6), temperature=st.sampled_from([0, 0.4, 9]), evaluations=st.integers(1, 900))


def assert_both_paths_give(expected, instance, algorithm, seed=0):
    """With lanes and without, and on the general decoder, compiled and not."""
    fast = make_engine(instance, "makespan", FAST)
    engines = [
        fast._replace(search=make_search(instance, fast.shop, lanes, _bits(instance))) for lanes in (True, False)
    ]
    if not FEW_KERNELS:
        engines += [make_engine(instance, "makespan", tier) for tier in (GENERAL, PLAIN)[: 1 + (instance.n_jobs < 9)]]
    for engine in engines:
        with np.errstate(over="ignore"):
            assert astuple(run(instance, engine, algorithm, seed)) == expected


def _bits(instance):
    """Each kind of lanes and table takes long to compile, so the tests keep to a few pairs."""
    return 16 if instance.setups is None or instance.setups.itemsize == 1 else 32


def assert_as_plain(instance, algorithm, seed=0):
    assert_both_paths_give(plain.Genetic(instance, algorithm, seed).run(), instance, algorithm, seed)


@given(instances(), SEEDS)
def test_decoder(instance, seed):
    order = plain.Random(seed).order(instance.n_jobs)
    assert ga.makespan(instance, order) == plain.decoder(instance)(order)


@numba.njit(_nrt=False)
def measure_bounds(shop, trace, gates, order, swaps, insertions):
    decode(shop, trace, order)
    bounds.copy_heads(gates, trace, 0, shop.jobs)
    bounds.measure_tails(shop, gates, order, shop.jobs - 1)
    bounds.find_route(shop, gates, order)
    for second in range(shop.jobs):
        for first in range(second):
            swaps[first, second] = bounds.swap_bound(shop, gates, order, first, second)
    whole = bounds.order_bound(gates, order)
    bounds.measure_tails(shop, gates, order[:-1], shop.jobs - 2)
    for position in range(shop.jobs):
        insertions[position] = bounds.insertion_bound(shop, gates, order[:-1], order[-1], position, NEVER)
    return whole


@pytest.mark.skipif(FEW_KERNELS, reason="bounds use no vector instructions")
@settings(max_examples=400)
@given(
    SEEDS,
    st.integers(2, 10),
    st.lists(st.sampled_from([1, 2, 2, 3]), max_size=6).flatmap(lambda counts: st.permutations([1, *counts])),
    st.sampled_from([(0, 2), (1, 9), (1, 124)]),
)
def test_no_bound_is_above_the_makespan_that_it_stands_for(seed, jobs, counts, setups):
    # A bound that is a little too high rarely changes a whole run, so each is checked by itself.
    instance, order = random_instance(seed, jobs, counts, setups=setups), plain.Random(seed).order(jobs)
    shop, makespan = make_shop(instance), plain.decoder(instance)
    search, swaps, insertions = make_search(instance, shop), np.zeros((jobs, jobs), int), np.zeros(jobs, int)
    whole = measure_bounds(shop, search.trace, search.gates, np.array(order, np.int32), swaps, insertions)
    assert whole <= makespan(order)
    for first, second in itertools.combinations(range(jobs), 2):
        swapped = list(order)
        swapped[first], swapped[second] = order[second], order[first]
        assert swaps[first, second] <= makespan(swapped)
    for position in range(jobs):
        assert insertions[position] <= makespan([*order[:position], order[-1], *order[position:-1]])


@settings(max_examples=300)
@given(instances(), AG_M, SEEDS)
def test_ag_m(instance, algorithm, seed):
    assert_as_plain(instance, algorithm, seed)


@given(instances(), GA_H, SEEDS)
def test_ga_h(instance, algorithm, seed):
    assert_as_plain(instance, algorithm, seed)


@settings(max_examples=25)
@given(
    instances(jobs=st.just(FORESIGHT_FROM), machines=[1, 2, 2, 3]),
    st.sampled_from([3, 35]),
    st.sampled_from([0.02, 0.3]),
    SEEDS,
)
def test_ga_h_with_children_decoded_ahead(instance, size, mutation_rate, seed):
    algorithm = GaH(
        population_size=size, crossover_rate=0.5, mutation_rate=mutation_rate, restart_after=3, evaluations=500
    )
    assert_as_plain(instance, algorithm, seed)


@given(instances(jobs=st.integers(1, 14) | st.just(40)))
def test_neh(instance):
    order, jobs = plain.neh(instance), instance.n_jobs
    assert_both_paths_give((plain.decoder(instance)(order), order, jobs * (jobs + 1) // 2), instance, Neh())


@given(instances() | instances(machines=[1]), IG, SEEDS)
def test_iterated_greedy(instance, algorithm, seed):
    assert_both_paths_give(plain.iterated_greedy(instance, algorithm, seed), instance, algorithm, seed)


@pytest.mark.parametrize("jobs", [15, 16, 31, 32, 63, 64, 65, 255, 256])
@pytest.mark.parametrize("setups", [(0, 0), (0, 255)])
def test_ag_m_at_the_edges_of_the_look_up_tables(jobs, setups):
    instance = random_instance(jobs, jobs, [2, 1, 3], setups=setups)
    assert_as_plain(instance, AgM(population_size=3, local_search_rate=0.7, evaluations=2 * jobs), seed=jobs)


@pytest.mark.parametrize("machines", [[1, 2, 3], [9, 1, 14], [3] * 6])
@pytest.mark.parametrize(
    "algorithm",
    [AgM(population_size=4, local_search_rate=0.7, evaluations=500), GaH(evaluations=150), Ig(evaluations=3000)],
    ids=["swaps", "relatives", "insertions"],
)
def test_last_jobs_that_are_far_back_or_out_of_order(machines, algorithm):
    instance = random_instance(1, 70, machines, setups=(0, 99))
    if isinstance(algorithm, Ig):
        assert_both_paths_give(plain.iterated_greedy(instance, algorithm, 0), instance, algorithm, 0)
    else:
        assert_as_plain(instance, algorithm)


@pytest.mark.parametrize("past", [-40, -1, 0, 1, 2, 40])
def test_makespans_around_the_largest_16_bit_number(past):
    small = random_instance(3, 12, [2, 1, 2], ineligible=0)
    algorithm = AgM(population_size=4, iterations=4, local_search_rate=1)
    # A first stage with a machine for every job delays them all by the same time.
    delay = np.full((12, 12), 2**16 - 1 + past - plain.Genetic(small, algorithm, 0).run()[0])
    setups = np.vstack([np.zeros((12, 12, 12), int), small.setups])
    instance = ga.Instance("late", (12, 2, 1, 2), np.vstack([delay, small.processing]), setups)
    assert plain.Genetic(instance, algorithm, 0).run()[0] == 2**16 - 1 + past
    assert_as_plain(instance, algorithm)
    assert_as_plain(instance, GaH(evaluations=60))


@pytest.mark.skipif(FEW_KERNELS, reason="wide tables use no instructions of one processor")
def test_many_jobs_many_machines_and_large_times():
    instance = random_instance(1, 270, [12, 1, 12], (990_000, 999_999), (0, 999_999))
    assert_as_plain(instance, AgM(population_size=3, local_search_rate=1, evaluations=100))


@pytest.mark.skipif(FEW_KERNELS, reason="one more kernel")
@pytest.mark.parametrize(("processing", "setups", "bits"), [((900, 9000), (0, 255), 32), ((1, 99), (0, 300), 16)])
@pytest.mark.parametrize("jobs", [40, 70])
def test_the_lanes_are_as_wide_as_the_makespan_needs(processing, setups, bits, jobs):
    instance, algorithm = random_instance(2, jobs, [2, 1, 3], processing, setups), AgM(iterations=3)
    engine = make_engine(instance, "makespan", FAST)
    assert (engine.search.batch.usable, 8 * engine.search.batch.span.itemsize) == (True, bits)
    assert astuple(run(instance, engine, algorithm, 0)) == plain.Genetic(instance, algorithm, 0).run()


@pytest.mark.skipif(FEW_KERNELS, reason="one more kernel")
def test_iterated_greedy_with_setups_of_16_bits():
    # The planner's examples need these kernels too. Here most of what they call is compiled already.
    instance, algorithm = random_instance(2, 40, [2, 1, 3], setups=(0, 300)), Ig(evaluations=2000)
    engine = make_engine(instance, "makespan", FAST)
    assert astuple(run(instance, engine, algorithm, 0)) == plain.iterated_greedy(instance, algorithm, 0)


@pytest.mark.skipif(FEW_KERNELS, reason="the general kernels use no instructions of one processor")
def test_a_small_job_is_not_kept_waiting_for_the_compiler(tmp_path):
    for evaluations, compiles in ((500, False), (200_000, True)):
        cold, words = (
            os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            ["SSD10_P13_20x5_01", "--evaluations", str(evaluations)],
        )
        done = subprocess.run(
            [sys.executable, "-m", "calibrate", "solve", *words], env=cold, capture_output=True, text=True
        )
        expected = ga.solve(ga.benchmark_set("SSD10_P13")[0], settings={"evaluations": evaluations}).makespan
        assert (f"makespan {expected} " in done.stdout, "Compiling" in done.stderr) == (True, compiles)


def test_a_whole_run_at_table_3():
    assert_as_plain(ga.benchmark_set("SSD10_P13")[0], AgM(), seed=1)
