"""The same messy table means the same to `analyze`, `compare`, `earlier` and the shop reader, as a file or a frame."""

import warnings

import pandas as pd
import pytest
from workbooks import save

import calibrate
import ga
from calibrate.define.limits import limits_in
from designs import Factor

pytestmark = pytest.mark.usefixtures("no_figures")

# Groups of unequal size. To a planner the names are jobs and stages; to the others, instances and a setting.
GROUPS = {"p1": [(1, 31), (2, 24), (3, 27.5)], "p2": [(1, 52), (3, 47)], "p3": [(1, 43), (2, 35), (3, 39)]}
RUNS = [[name, *run] for name, runs in GROUPS.items() for run in runs]
ONCE = [["" if at and RUNS[at - 1][0] == name else name, *run] for at, (name, *run) in enumerate(RUNS)]
MESSES = {
    "clean": lambda header: [header, *RUNS],
    "a title and a note": lambda header: [["Trials of May"], [], header, *RUNS, [], ["Note: made on the old machine"]],
    "names written once": lambda header: [header, *ONCE],
    "a total": lambda header: [header, *RUNS, ["Total", "", sum(run[2] for run in RUNS)]],
    "decimal commas": lambda header: [header, *([*run[:2], str(run[2]).replace(".", ",")] for run in RUNS)],
    "the header again": lambda header: [header, *RUNS[:3], header, *RUNS[3:]],
}


def analysed(source):
    return calibrate.analyze(source, "cost", ["x"], block="instance", model="linear").runs.cost.tolist()


def compared(source):
    return calibrate.compare_results(source).runs.result.tolist()


def earlier_runs(source):
    options = {"earlier": source, "budget": 24, "holdout": 0}
    study = calibrate.Study(lambda settings, *_: 30 + settings["x"], [Factor("x", 1, 3)], list(GROUPS), **options)
    return calibrate.run(study, workers=1, progress=False).runs.query("stage == 'earlier'")


def started_from(source):
    return earlier_runs(source).sort_values(["instance", "x"]).cost.tolist()


def scheduled(source):
    shop = ga.read(source)[0]
    return [time / 10**shop.decimals for time in shop.processing.T.ravel() if time > 0]


READERS = {
    analysed: ["instance", "x", "cost"],
    compared: ["instance", "algorithm", "cost"],
    started_from: ["instance", "x", "cost"],
    scheduled: ["job", "stage", "time"],
}


@pytest.mark.parametrize("mess", MESSES)
@pytest.mark.parametrize("reader", READERS)
def test_every_reader_finds_the_same_runs(tmp_path, reader, mess):
    path = save(tmp_path / "t.xlsx", Runs=MESSES[mess](READERS[reader]))
    with warnings.catch_warnings(action="ignore"):
        assert reader(path) == reader(pd.read_excel(path)) == [run[2] for run in RUNS]


@pytest.mark.parametrize("word", ["FAILED", "crash", "oom", "Killed", "timeout"])
def test_a_status_means_the_same_to_all(word):
    table = pd.DataFrame(RUNS, columns=["instance", "x", "cost"]).assign(status=[word] + ["FINISHED"] * 7)
    assert analysed(table) == [run[2] for run in RUNS[1:]]
    assert calibrate.compare(table.rename(columns={"x": "algorithm"})).to_dict()["failed"] == {"1": ["p1"]}
    assert earlier_runs(table).cost.isna().sum() == 1


def test_a_run_that_is_still_under_way_counts_for_nothing():
    table = pd.DataFrame(RUNS, columns=["instance", "x", "cost"]).assign(state=["RUNNING"] + ["COMPLETE"] * 7)
    assert analysed(table) == compared(table.rename(columns={"x": "algorithm"})) == [run[2] for run in RUNS[1:]]
    with pytest.warns(UserWarning, match="1 that were stopped early or never made"):
        assert len(earlier_runs(table)) == 7


def test_a_fault_in_a_table_is_caught_by_each_packages_exception():
    for kind in (calibrate.StudyError, ga.InputError):
        with pytest.raises(kind, match="no column 'cost'"):
            analysed(pd.DataFrame({"a": [1, 2], "b": [3, 4]}))


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("a <= 2 and b >= 1", ["a <= 2", "b >= 1"]),
        ("-1 ≤ peak stress < 2e3", ["peak stress >= -1", "peak stress <= 2000"]),
        ("wear and tear <= 3", ["wear and tear <= 3"]),
        ("1 <= a b and c <= 2", ["a b >= 1", "c <= 2"]),
        ("2 >= `a<b`", ["a<b <= 2"]),
    ],
)
def test_a_studys_limits_are_parsed_as_those_of_analyze(text, limits):
    assert list(map(str, limits_in(text))) == limits
