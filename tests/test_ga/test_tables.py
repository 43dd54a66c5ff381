"""The table reader, a planner's tables, and what is written back."""

import csv
import io
import itertools
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances

import ga
from hfs_io.tables.reader import read_table
from hfs_io.writing import write_table

EXAMPLES = Path(__file__).parents[2] / "examples" / "planner"
pytestmark = pytest.mark.filterwarnings("ignore:.*(Windows-1252|Left out)")


def redelimited(text, delimiter, **options):
    csv.writer(buffer := io.StringIO(), delimiter=delimiter, **options).writerows(csv.reader(io.StringIO(text)))
    return buffer.getvalue()


FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 tabs": lambda text: redelimited(text, "\t").encode("utf-16"),
    "utf-16 bare": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: redelimited(text, ";").replace(".", ",").encode(),
    "quoted commas": lambda text: redelimited(text, ",", quoting=csv.QUOTE_ALL).replace(".", ",").encode(),
    "title": lambda text: f"Job times, week 12\nExported by the planner,,\n\n{text}".encode(),
    "sep line": lambda text: ("sep=;\n" + redelimited(text, ";")).encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "row numbers": lambda text: "".join(f"{at or ''},{line}\n" for at, line in enumerate(text.splitlines())).encode(),
    "remarks": lambda text: text.replace("\n", ",Notes\n", 1).replace("\n", ",\n").replace("s,\n", "s\n", 1).encode(),
    "letter case": lambda text: text.replace("job", "JOB").replace("stage", "Stage").replace("time", "Time").encode(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["long", "wide", "by_machine"])
def test_a_table_as_people_save_it_reads_as_the_clean_one(tmp_path, name, form):
    for path in EXAMPLES.glob(f"{name}.*csv"):
        (tmp_path / path.name).write_bytes(FORMS[form](path.read_text(encoding="utf-8")))
    assert ga.read(tmp_path / f"{name}.csv") == ga.read(EXAMPLES / f"{name}.csv")


def test_the_examples_are_one_workshop():
    long, wide, by_machine, book = (
        ga.read(EXAMPLES / name)[0] for name in ("long.csv", "wide.csv", "by_machine.csv", "workshop.xlsx")
    )
    assert long.digest() == by_machine.digest()
    assert wide.digest() == book.digest()
    assert (long.processing == wide.processing).all()
    assert (long.machines_per_stage, long.job_names[2], long.decimals) == ((2, 1, 2), "Café chair", 2)
    assert long.processing[:, 2].tolist() == [-1, 900, 1425, 1100, 1200]
    assert wide.setups[:, 1, 2].tolist() == [0, 0, 0, 400, 600]  # the row for Booth B overrides its stage's


@pytest.mark.parametrize(
    ("times", "setups", "words"),
    [
        ("job,stage,time\nA,cut,1\na,Cut,2", None, "line 3: .*already given on line 2"),
        ("job,stage,time\nA,cut,-1", None, "line 2: the time -1 is negative"),
        ("job,stage,time\nA,cut,soon", None, "line 2: 'soon' in column 'time' is not a number"),
        ("job;cut\nA;1.250", None, "line 2: .*two ways"),
        ("job,cut,sand\nA,1,2\nB,,", None, "line 3: job B has no time at any stage"),
        ("job,cut,sand\nA,1,2\nB,1", None, "line 3: 2 cells under a header of 3"),
        ("job,cut,sand\nA,1,5,2", None, "line 2: '2' is in a column with no name"),
        ("job,stage,time\nA,cut,1\nA,sand,1\nB,sand,1\nB,cut,1", None, "line 5: .*another order"),
        ("job,cut\nA,1\nB,2", "from,to,setup\nA,C,1", "setups.csv, line 2: the job 'C'"),
        ("job,cut\nA,1\nB,2", "stage,from,to,setup\nsaw,A,B,1", "setups.csv, line 2: 'saw'"),
        ("job,cut\nA,1\nB,2", "from,to,setup\nA,B,1\nA,B,2", "setups.csv, line 3: .*already given"),
    ],
)
def test_faults_name_the_file_and_line(tmp_path, times, setups, words):
    (tmp_path / "shop.csv").write_text(times)
    if setups:
        (tmp_path / "shop.setups.csv").write_text(setups)
    with pytest.raises(ga.InputError, match=words):
        ga.read(tmp_path / "shop.csv")


def test_rows_saved_in_two_encodings_name_the_same_job(tmp_path):
    (tmp_path / "shop.csv").write_bytes("job,stage,time\nCafé,cut,1\n".encode() + "Café,sand,2\n".encode("cp1252"))
    instance = ga.read(tmp_path / "shop.csv")[0]
    assert (instance.job_names, instance.processing.tolist()) == (("Café",), [[1], [2]])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("shop.csv", b"job,cut\nA,1\0\nB,2\n", "not a text file"),
        ("shop.csv", b" \n", "is empty"),
        ("shop.xlsx", b"", "is empty"),
        ("shop.xlsx", b"<html>sign in</html>", "not a readable xlsx"),
        ("shop.json", b'// mine\n{"stages": [{"machines": [{"processing": [1,\n2, 3]}]}]}', "line 1, .*JSON"),
    ],
)
def test_a_damaged_file_is_named_for_what_it_is(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ga.InputError, match=words):
        ga.read(tmp_path / name)


def test_a_formula_without_a_value_is_not_taken_for_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (["job", "cut/1", "cut/2"], ["A", 1, "=B2*2"]):
        book.active.append(row)
    book.save(tmp_path / "shop.xlsx")
    with pytest.raises(ga.InputError, match=r"line 2: '=B2\*2'"):
        ga.read(tmp_path / "shop.xlsx")


@given(instance=instances(), seed=st.integers(0, 99), suffix=st.sampled_from(["csv", "xlsx"]))
def test_an_exported_schedule_is_feasible(tmp_path_factory, instance, seed, suffix):
    path = tmp_path_factory.getbasetemp() / f"schedule.{suffix}"
    solution = ga.solve(instance, settings={"evaluations": 50}, seed=seed)
    write_table(path, ga.Operation._fields, ga.schedule(instance, solution.sequence))
    rows = [
        (int(job), int(stage[1:]) - 1, int(machine[1:]) - 1, *map(float, times))
        for _, (job, stage, machine, *times) in read_table(path, "job").rows
    ]
    ends = {(job, stage): end for job, stage, *_, end in rows}
    assert len(rows) == len(ends) == instance.n_jobs * instance.n_stages
    assert max(ends.values()) == solution.makespan
    for (stage, local), own in itertools.groupby(sorted(rows, key=lambda row: row[1:3]), lambda row: row[1:3]):
        machine, free, previous = instance.stage_machines[stage][local], 0, None
        for job, _, _, setup, start, end in own:
            assert end - start == instance.processing[machine, job] >= 0
            assert setup == (
                0 if previous is None or instance.setups is None else instance.setups[machine, previous, job]
            )
            assert start - setup >= free
            assert start >= ends.get((job, stage - 1), 0)
            free, previous = end, job


def test_the_gantt_chart_draws_every_operation_and_setup_and_keeps_names_as_text():
    instance = ga.Instance("$x^$", (1,), [[5, 5]], [[[0, 2], [2, 0]]], job_names=("$\\bad$", "b"), stage_names=("$_$",))
    ax = ga.plot_gantt(instance, [0, 1])
    ax.figure.canvas.draw()
    bars, setups = ([tuple(path.get_extents().intervalx) for path in each.get_paths()] for each in ax.collections)
    assert (bars, setups) == ([(0, 5), (7, 12)], [(5, 7)])
    assert [text.get_text() for text in ax.texts] == ["$\\bad$", "b"]


def test_a_long_gantt_chart_is_broken_into_bands_that_name_every_job():
    ax = ga.plot_gantt(ga.Instance("long", (1,), [[10] * 200]), range(200))
    bands = ax.figure.axes
    edges = [0, *(band.get_xlim()[1] for band in bands)]
    assert [band.get_xlim() for band in bands] == list(itertools.pairwise(edges))
    assert (len(bands), edges[-1]) == (3, pytest.approx(2000))
    assert {text.get_text() for band in bands for text in band.texts} == set(map(str, range(200)))
