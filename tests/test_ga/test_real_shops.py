"""Skipped stages, dates, transport and an order for each stage, against an independent checker and brute force."""

import dataclasses
import itertools
import json

import checker
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import real_shop, real_shops
from workbooks import save

import ga
from ga.algorithms import run
from ga.engine.tiers import GENERAL, PLAIN, make_engine
from ga.formats.read import read_shops
from ga.settings import make_settings
from hfs_io.tables.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("ignore:.*skip every stage")

OBJECTIVES = ["makespan", "tardiness"]


def costs(shop, sequence):
    found = checker.check(shop, ga.schedule(shop, sequence))
    assert found == {"makespan": ga.makespan(shop, sequence), "tardiness": ga.tardiness(shop, sequence)}
    return found


@settings(max_examples=150)
@given(real_shops(14), st.sampled_from(["ag_m", "ga_h", "neh", "ig"]), st.sampled_from(OBJECTIVES), st.booleans())
def test_every_schedule_keeps_the_rules(shop, algorithm, objective, per_stage):
    given = {"objective": objective} | ({} if algorithm == "neh" else {"evaluations": 300})
    solution = ga.solve(shop, algorithm, given | {"order": "per-stage" if per_stage else "same"})
    assert costs(shop, solution.sequence)["makespan"] == solution.makespan
    assert sorted(solution.sequence) == list(range(shop.n_jobs))
    if algorithm == "neh":
        assert (
            costs(shop, solution.sequence)[objective] <= costs(shop, ga.solve(shop, "neh", given).sequence)[objective]
        )
    else:
        assert solution.evaluations <= 300


@pytest.mark.filterwarnings("ignore:overflow")
@given(real_shops(), st.sampled_from(["ag_m", "ga_h", "ig"]), st.sampled_from(OBJECTIVES))
def test_compiled_and_plain_give_the_same(shop, algorithm, objective):
    given = make_settings(algorithm, {"evaluations": 200, "objective": objective})
    assert run(shop, make_engine(shop, objective, PLAIN), given, 1) == run(
        shop, make_engine(shop, objective, GENERAL), given, 1
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(20))
def test_tiny_shops_equal_brute_force(seed, objective):
    shop = real_shop(seed, 4, [[2, 1], [1, 2], [1, 1, 1], [2, 2]][seed % 4])
    one_order = ga.solve(shop, "ig", {"objective": objective, "evaluations": 3000})
    assert costs(shop, one_order.sequence)[objective] == min(
        costs(shop, each)[objective] for each in itertools.permutations(range(4))
    )
    free = ga.solve(shop, "ig", {"objective": objective, "order": "per-stage"})
    assert costs(shop, free.sequence)[objective] == checker.optimum(shop, objective)


@given(real_shops())
def test_new_features_are_written_as_format_2_and_read_back(tmp_path_factory, shop):
    path = tmp_path_factory.getbasetemp() / "real.json"
    shop = dataclasses.replace(shop, decimals=2 * bool(shop.processing.max() % 10))
    classic = ga.Instance("classic", shop.machines_per_stage, abs(shop.processing), shop.setups)
    for each, version in ((shop, 2), (classic, 1)):
        ga.write(each, path)
        assert (json.loads(path.read_text())["format"], ga.read(path)) == (version, [each])


@pytest.mark.parametrize("seconds", [0, 0.05])
def test_a_time_limit_covers_the_search_for_an_order_at_each_stage(seconds):
    shop = real_shop(1, 12, [2, 3, 2])
    solution = ga.solve(shop, "ig", {"order": "per-stage", "seconds": seconds})
    assert costs(shop, solution.sequence)["makespan"] == solution.makespan <= ga.solve(shop, "neh").makespan


def test_naderis_files_follow_their_own_rule(data):
    for path in sorted((data / "flowshop" / "hffs_naderi").iterdir()):
        raw, shop = json.loads(path.read_text()), ga.read(path)[0]
        free, last, span = [[0] * count for count in raw["machines"]], {}, 0
        for job, times in enumerate(raw["processing_times"]):
            ready = 0
            for stage, time in ((stage, time) for stage, time in enumerate(times) if time):
                setups = raw["setup_times"][stage]
                ready, at = min(
                    (max(end, ready) + setups[last.get((stage, at), job)][job] + time, at)
                    for at, end in enumerate(free[stage])
                )
                free[stage][at], last[stage, at] = ready, job
            span = max(span, ready)
        assert ga.makespan(shop, range(shop.n_jobs)) == span


def test_an_order_for_each_stage_nears_the_best_known(data):
    shop = ga.read(data / "flowshop" / "hfs_pan_ruiz" / "121.txt")[0]
    solution = ga.solve(shop, "ig", {"order": "per-stage", "evaluations": 5_000_000})
    assert 601 <= checker.check(shop, ga.schedule(shop, solution.sequence))["makespan"] <= 609 * 1.025


WANTED = {
    "skips": [[0, 0], [1, 0], [0, 0]],
    "transport": [[2, 1], [0, 4]],
    "release": [0, 5],
    "due": [9, -1],
    "weights": [2.5, 1],
}
SHEETS = {
    "wide": [
        ["Job", "Release", "Cut", "Transport", "Sand", "Paint", "Travel to Paint", "Due date", "Weight"],
        ["A", "", 3, 2, "", 4, 0, 9, 2.5],
        ["B", 5, 1, 1, 6, 2, 4, "", 1],
    ],
    "long": [
        ["Job", "Stage", "Time", "Transport", "Ready", "Weight", "Deadline"],
        ["A", "Cut", 3, 2, 0, 2.5, 9],
        ["A", "Paint", 4, "", "", "", 9],
        ["B", "Cut", 1, 1, 5, "", ""],
        ["B", "Sand", 6, 4, 5, "", ""],
        ["B", "Paint", 2, "", 5, "", ""],
    ],
    "by machine": [
        ["Stage", "Machine", "A", "B"],
        ["Cut", "Saw", 3, 1],
        ["Transport", "", 2, 1],
        ["Sand", "Belt", "-", 6],
        ["Transport", "", 0, 4],
        ["Paint", "Booth", 4, 2],
        ["Weight", "", 2.5, 1],
        ["Release", "", 0, 5],
        ["Due", "", 9, ""],
    ],
}
SHEETS["sideways"] = [list(column) for column in zip(*SHEETS["wide"], strict=True)]


@pytest.mark.parametrize("form", SHEETS)
def test_a_planners_sheet_has_every_feature(tmp_path, form):
    setups = [["from", "to", "setup", "anticipatory"], ["start", "B", 3, "no"], ["A", "B", 1, "no"]]
    (shop,), log = read_shops(
        save(tmp_path / "shop.xlsx", Times=SHEETS[form], Setups=setups), None, ReadOptions(), None
    )
    assert {name: getattr(shop, name).tolist() for name in WANTED} == WANTED
    assert (shop.processing.tolist(), shop.anticipatory) == ([[3, 1], [-1, 6], [4, 2]], False)
    assert (shop.first_setups.tolist(), shop.setups[0].tolist()) == ([[0, 3]] * 3, [[0, 1], [0, 0]])
    assert "Skipped: Sand by A." in " ".join(log.lines())
    assert not log.left_out


def test_dates_follow_the_unit_of_the_times_and_calendar_dates_are_not_guessed_at(tmp_path):
    def read(*columns):
        rows = [list(row) for row in zip(["Job", "A", "B"], ["Cut (min)", 30, 45], *columns, strict=True)]
        (shop,), log = read_shops(save(tmp_path / "shop.csv", S=rows), None, ReadOptions(), None)
        return shop, " ".join(log.lines())

    assert read(["Due (h)", 1.5, 2])[0].due.tolist() == [90, 120]
    assert read(["Due", 50, 60], ["Weight (kg)", 7, 9])[0].weights is None
    assert "Due (calendar dates" in read(["Due", "2024-05-01", "2024-05-02"])[1]
    with pytest.raises(ga.InputError, match="Release holds calendar dates"):
        read(["Release", "2024-05-01", "2024-05-02"])


def test_due_dates_leave_a_stored_studys_digest_as_it_was(tmp_path):
    (tmp_path / "a.txt").write_text("2 1\n0 5\n0 7\n")
    (tmp_path / "b.txt").write_text("2 1\n0 5\n0 7\nReldue\n-1 6 -1 3\n-1 9 -1 1\n")
    plain, dated = (ga.read(tmp_path / name)[0] for name in ("a.txt", "b.txt"))
    assert (dated.digest(), ga.tardiness(dated, [1, 0])) == (plain.digest(), 18)
