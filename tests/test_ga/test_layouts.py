"""Published layouts and the instance file."""

import csv
import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances

import ga
from ga.formats.layouts import LAYOUTS

pytestmark = pytest.mark.filterwarnings("ignore:.*fits the layouts")


def rows(matrix):
    return [" ".join(map(str, row)) for row in matrix]


def typeset(layout, jobs, stages, seed=0):
    """A random instance, and its lines in a layout."""
    random = np.random.default_rng(seed)
    times, setups = random.integers(11, 99, (stages, jobs)), random.integers(1, 9, (stages, jobs, jobs))
    counts = random.integers(1, 4, stages) if layout in ("pan_ruiz", "carlier_neron") else np.ones(stages, int)
    pairs = rows([[each for pair in enumerate(row) for each in pair] for row in times.T])
    one_line, two_lines = [f"{jobs} {stages}"], [str(jobs), str(stages)]
    lines = {
        "machine_rows": one_line + rows(times),
        "job_rows": two_lines + rows(times.T),
        "pairs": one_line + pairs,
        "sdst": two_lines + rows(times.T) + rows(setups.reshape(-1, jobs)),
        "sdst_ruiz": [
            *one_line,
            *pairs,
            "SSD",
            *(line for at, each in enumerate(setups) for line in (f"M{at}", *rows(each))),
        ],
        "pan_ruiz": two_lines + rows([counts, *times.T]),
        "carlier_neron": one_line + rows([counts, *times]),
    }[layout]
    return ga.Instance("shop", tuple(counts), times.repeat(counts, 0), setups if "sdst" in layout else None), lines


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("layouts") / "shop.txt"

    def read_text(content, layout=None, encoding="utf-8"):
        path.write_bytes((content if isinstance(content, str) else "\n".join(content)).encode(encoding))
        return ga.read(path, layout)

    return read_text


@pytest.mark.parametrize("layout", LAYOUTS)
@given(jobs=st.integers(1, 9), stages=st.integers(1, 9), seed=st.integers(0, 99))
def test_every_layout_reads_back(read, layout, jobs, stages, seed):
    instance, lines = typeset(layout, jobs, stages, seed)
    assert read(lines, layout) == [instance]
    assert read(" ".join(line for line in lines if line[0].isdigit()) if jobs * stages > 4 else lines, layout) == [
        instance
    ]
    if min(jobs, stages) > 1:
        assert read(lines) == [instance]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("end", "encoding"), [("\r\n", "utf-8-sig"), ("\r", "utf-16"), ("\n\n \t", "utf-16-be")])
def test_headings_line_ends_and_encodings_change_nothing(read, layout, end, encoding):
    instance, lines = typeset(layout, 6, 4)
    lines = ["Instance 12 of 2024", "6 jobs, 4 machines", "# seed 17", "jobs machines", *lines, "EOF"]
    assert read(end.join(lines), encoding=encoding) == [instance]


@pytest.mark.parametrize(
    "header",
    [
        [
            "number of jobs, number of machines, initial seed, upper bound and lower bound :",
            "6 4 873 99 90",
            "processing times :",
        ],
        ["number of jobs, number of machines, initial seed, upper bound and lower bound : 6 4 873 99 90"],
        ["Machines: 4", "Jobs: 6"],
        ["n = 6, m = 4"],
    ],
)
def test_several_instances_under_any_header(read, header):
    (one, lines), (other, more) = (typeset("machine_rows", 6, 4, seed) for seed in (1, 2))
    found = read([*header, *lines[1:], *header, *more[1:]])
    assert [(each.name, each.digest()) for each in found] == [("shop_01", one.digest()), ("shop_02", other.digest())]


@pytest.mark.parametrize("jobs", [4, 7])
def test_a_bare_matrix_needs_its_layout(read, jobs):
    instance, lines = typeset("job_rows", jobs, 4)
    with pytest.raises(ga.InputError, match=r"machine_rows and job_rows.*--layout"):
        read(lines[2:])
    assert read(lines[2:], "job-rows") == [instance]


def test_a_square_matrix_is_not_read_silently(read):
    with pytest.warns(UserWarning, match=r"read as job_rows.*--layout"):
        read(typeset("job_rows", 4, 4)[1])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_that_is_cut_off_is_refused(read, layout):
    with pytest.raises(ga.InputError, match=r"shop.txt, line \d+: .*(ends after|cut off)"):
        read(typeset(layout, 8, 5)[1][:-1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3 2\n1 2 3\n4 -5 6", "line 3: the time -5 is negative"),
        ("3 2\n1 2 3\n4 5x 6", "line 3: '5x' is not a number"),
        ("3 2\n1 2 3\n4 5", "line 3: .* 2 numbers, not 3"),
        ("3 2\n1 2 3\n4 5 " + "9" * 30, "line 3: .* limit"),
        ("1000000000 5\n1 2 3", "line 1: the header claims 1,000,000,000 jobs"),
        ("2 3\n0 5 1 6 2 7\n1 5 0 6 2 7", "line 3: in a flow shop"),
        ("to do", "holds no instance"),
        ('{"jobs": 2, "processing_times": [], "setup_times": []}', "'machines' must list"),
        ('{"stages": [{"machines": [{"processing": [1, null]}]}]}', "job 1 has no eligible machine at stage S1"),
        ('{"stages": [{"machines": [{"processing": [1], "setups": [[0]]}]}]}', "did you mean 'setup'"),
        ('{"stages": [{"machines": [{"processing": [1, true]}]}]}', r"machines\[0\].processing\[1\]: true"),
        ('{"stages": [{"machines": [{"processing": [1, 2]}, {"processing": [1]}]}]}', "list of 2 times"),
        ('{"stages": [{"machines": [{"processing": [NaN]}]}]}', "NaN"),
        ('{"format": 3, "stages": []}', "format 3"),
        ('{"stages": [\n{"machines"', "line 2.*cut off"),
        ('{"stages": ' + "[" * 200_000, "nested"),
    ],
    ids=range(16),
)
def test_faults_are_named(read, text, words):
    with pytest.raises(ga.InputError, match=words):
        read(text)


def test_a_format_1_instance_file(read):
    machines = [{"processing": [4, None, 7], "setup": [[0, 1, 2], [3, 0, 1], [2, 2, 0]]}, {"processing": [9, 2.5, 9]}]
    (instance,) = read(json.dumps({"format": 1, "name": "line-3", "stages": [{"machines": machines}]}))
    assert (instance.name, ga.makespan(instance, [0, 1, 2])) == ("line-3", 11.5)


@given(instance=instances(), decimals=st.integers(0, 6))
def test_an_instance_file_reads_back_equal(tmp_path_factory, instance, decimals):
    path, processing = tmp_path_factory.getbasetemp() / "instance.json", instance.processing.copy()
    processing[0, 0] = 7  # so that no decimal is spare
    names = [f'"é{job}' for job in range(instance.n_jobs)]
    instance = ga.Instance(
        "a/b", instance.machines_per_stage, processing, instance.setups, decimals=decimals, job_names=names
    )
    ga.write(instance, path)
    assert ga.read(path) == [instance]


def published(data, name):
    with (data / "flowshop" / name).open() as file:
        return list(csv.DictReader(file))


def test_every_published_file_has_its_listed_size(data):
    for row in published(data, "best_known.csv"):
        found = ga.read(data / "flowshop" / row["file"])[0]
        assert (found.n_jobs, found.n_stages) == (int(row["jobs"]), int(row["stages"])), row["file"]
    for path in (data / "flowshop" / "hffs_naderi").iterdir():
        shop = ga.read(path)[0]
        assert path.stem.startswith(f"n{shop.n_jobs}m{shop.n_stages}-")


def test_taillards_seeds_and_published_orders_in_every_layout(data):
    seeds = {row["instance"]: row for row in published(data, "taillard/seeds.csv")}
    orders = {row["instance"]: row for row in published(data, "taillard/sequences.csv")}
    checked, files = set(), {}
    for row in published(data, "best_known.csv"):
        if row["family"] == "taillard":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                instance = files.setdefault(row["file"], iter(ga.read(data / "flowshop" / row["file"]))).__next__()
            x, times = int(seeds[row["instance"]]["seed"]), []
            for _ in range(instance.processing.size):
                x = 16807 * x % (2**31 - 1)
                times.append(1 + 99 * x // (2**31 - 1))
            assert instance.processing.ravel().tolist() == times
            if order := orders.get(row["instance"]):
                assert ga.makespan(instance, map(int, order["sequence"].split())) == int(order["makespan"])
                checked.add(row["file"].split("/")[1])
    assert checked == {"original", "machine_rows", "job_rows", "pairs"}


def test_both_sdst_layouts_agree_and_reach_the_published_optimum(data):
    folder = data / "flowshop" / "sdst_taillard"
    (one,), (other,) = ga.read(folder / "1.txt"), ga.read(folder / "ruiz_layout" / "SDST10_ta001.txt")
    assert one.digest() == other.digest()
    best = next(row for row in published(data, "best_known.csv") if row["file"] == "sdst_taillard/1.txt")
    assert ga.solve(one, "ig").makespan == int(best["best_known"])
