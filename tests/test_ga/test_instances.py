import itertools

import numpy as np
import plain
import pytest
from strategies import random_instance

import ga
from ga.generate import SET_NAMES


def test_a_worked_example():
    # Job 0 ends at 4 and 14. Job 1 starts at 4 + 1, ends at 7, and takes the idle machine: 8.
    processing = [[4, 2], [10, 1], [-1, 1]]
    instance = ga.Instance("two", (1, 2), processing, [[[0, 1], [1, 0]]] * 3)
    assert ga.makespan(instance, [0, 1]) == 14  # not the last job's end
    assert ga.schedule(instance, [0, 1])[2:] == [("1", "S1", "M1", 1, 5, 7), ("1", "S2", "M2", 0, 7, 8)]


def test_a_setup_can_be_done_before_its_job_arrives():
    instance = ga.Instance("early", (1, 1), [[1, 10], [1, 1]], [np.zeros((2, 2), int), [[0, 5], [5, 0]]])
    assert ga.makespan(instance, [0, 1]) == 12


@pytest.mark.parametrize("sequence", [[0, 1], [0, 1, 1], [1, 2, 3], [-1, 0, 1], [0, 1, 2, 3]])
def test_a_sequence_must_hold_each_job_once(sequence):
    with pytest.raises(ga.InputError, match="each job"):
        ga.makespan(random_instance(0, 3, [1]), sequence)


@pytest.mark.parametrize(
    ("processing", "words"),
    [([[1, -1]], "no eligible machine"), ([[1, -2]], "negative"), ([[1, 0.5]], "whole"), ([[1, 10**13]], "limit")],
)
def test_bad_times_are_refused(processing, words):
    with pytest.raises(ga.InputError, match=words):
        ga.Instance("bad", (1,), processing)


@pytest.mark.parametrize(
    ("algorithm", "settings", "words"),
    [
        ("ag_m", {"population": 10}, "did you mean 'population_size'"),
        ("ag_m", {"population_size": 1}, "from 2"),
        ("ag_m", {"iterations": 1.5}, "whole"),
        ("ga_h", {"crossover_rate": float("nan")}, "from 0 to 1"),
        ("tabu", {}, "choose from"),
    ],
)
def test_bad_settings_are_refused(algorithm, settings, words):
    with pytest.raises(ga.InputError, match=words):
        ga.solve(random_instance(0, 3, [1]), algorithm, settings)


@pytest.mark.parametrize("algorithm", ["ag_m", "ga_h", "ig"])
@pytest.mark.parametrize("counts", [[1, 1, 1], [2, 1, 3]])
def test_six_jobs_are_solved_as_well_as_by_brute_force(algorithm, counts):
    instance = random_instance(5, 6, counts, setups=(1, 49))
    best = min(map(plain.decoder(instance), itertools.permutations(range(6))))
    assert ga.solve(instance, algorithm, {"evaluations": 20_000}).makespan == best


@pytest.mark.parametrize("name", SET_NAMES)
def test_a_set_follows_the_recipe(name):
    instances = ga.benchmark_set(name)
    sizes = [instances.describe(at)[1:] for at in range(len(instances))]
    assert len(sizes) == 110
    assert set(sizes) == set(itertools.product((20, 50, 100, 200), (5, 10, 20))) - {(200, 5)}
    one = instances[55]
    assert (one.n_jobs, one.n_stages) == (50, 20)
    assert set(one.machines_per_stage) == {"P13": {1, 2, 3}, "P2": {2}, "P3": {3}}[name.split("_")[1]]
    assert set(one.processing.flat) == {-1, *range(1, 100)}
    longest = {"SSD10": 9, "SSD50": 49, "SSD100": 99, "SSD125": 124}[name.split("_")[0]]
    assert set(one.setups[:, ~np.eye(50, dtype=bool)].flat) == set(range(1, longest + 1))


def test_about_a_quarter_of_the_pairs_are_ineligible():
    # Where all three machines are drawn as ineligible, one is given back.
    assert (ga.benchmark_set("SSD10_P3")[-1].processing == -1).mean() == pytest.approx(0.25 - 0.25**3 / 3, abs=0.01)


def test_instances_and_seeded_runs_stay_the_same_in_every_release():
    instance = ga.benchmark_set("SSD10_P13")[0]
    assert (instance.name, instance.digest()[:16]) == ("SSD10_P13_20x5_01", "670817e79e6f3d1c")
    assert ga.solve(instance, seed=1).evaluations == 17285


def test_the_generator_is_splitmix64():
    random = plain.Random(1234567)  # the reference implementation's first outputs
    assert [random.bits(), random.bits()] == [6457827717110365317, 3203168211198807973]
