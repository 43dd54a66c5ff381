"""Shops as people type them: nothing but a job is taken for a job, and no job for anything else."""

import pytest
from workbooks import save

import ga
from ga.formats.read import read_shops
from hfs_io.shell import quoted
from hfs_io.tables.options import ReadOptions

TIMES = [[13, 15, 11, 16], [16, 12, 12, 17]]
ROWS = "Chair,13,16\nTable,15,12\nDesk,11,12\nShelf,16,17\n"
NAMED = "Job,Cut,Sew\n" + ROWS
LETTERED = "Job,Cut,Sew\nA,13,16\nB,15,12\nC,11,12\nD,16,17\n"


@pytest.fixture
def read(tmp_path):
    """The first instance in a text or in sheets, and what was said of it."""

    def read_content(content, **choices):
        if isinstance(content, str):
            (path := tmp_path / "shop.csv").write_text(content, encoding="utf-8")
        else:
            path = save(tmp_path / "shop.xlsx", **content)
        instances, log = read_shops(path, None, ReadOptions(**choices), None)
        return instances[0], " ".join(log.lines())

    return read_content


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("header", ["M1,M2", "Cut,Sew", "Machine_1,Machine_2"])
def test_a_first_job_under_names_is_no_size(read, header, delimiter):
    instance, _ = read(f"{header}\n4,2\n1,6\n9,7\n3,8\n10,4".replace(",", delimiter))
    assert instance.processing.tolist() == [[4, 1, 9, 3, 10], [2, 6, 7, 8, 4]]


@pytest.mark.parametrize("text", ["4,2\n1,6\n9,7\n3,8\n10,4", "4,3,50\n1,6,2\n9,7,3\n3,8,3\n10,4,1"])
def test_a_size_that_may_be_a_job_is_named(read, text):
    assert "line 1 were read as the counts of jobs and stages" in read(text)[1]


def test_a_row_of_small_numbers_is_no_size_with_a_bound(read):
    with pytest.raises(ga.InputError, match="--layout"):
        read("4,3,5\n1,6,2\n9,7,3\n3,8,3\n10,4,1")


@pytest.mark.parametrize(
    "text",
    [
        "processing times :\n13 15 11 16\n16 12 12 17\njobs, machines, seed, upper and lower bound :\n4 2 8736 68 68",
        "13 15 11 16\n16 12 12 17\n4 2 873654221 68 68\n1 2 3\n4 5 6\n3 2 379008056 17 16",
        "4 2\n13 15 11 16\n16 12 12 17\n68",
        "4 2\n13 15 11 16\n16 12 12 17\nbest:\n68\n3 1\n4 2\n\n3 2\n1 2 3\n4 5 6\nbest:\n16\n1 2 3",
        "# times by machine\nM1: 13 15 11 16\nM2: 16 12 12 17",
        "Cut;13;15;11;16\nSew;16;12;12;17",
        "4 2\nJ1 13 16\nJ2 15 12\nJ3 11 12\nJ4 16 17",
        "J1,J2,J3,J4\n13,15,11,16\n16,12,12,17",
        "job,p1,p2\n1,13,16\n2,15,12\n3,11,12\n4,16,17",
        "Job,Task 1,Task 2\n" + ROWS,
        "Product,P1,P2,P3,P4\n1,13,15,11,16\n2,16,12,12,17",
        "Time on machine 1;Time on machine 2\n13;16\n15;12\n11;12\n16;17",
        "job_id,stage_id,processing_time\n"
        + "".join(f"{job},{stage},{TIMES[stage][job]}\n" for job in range(4) for stage in range(2)),
        NAMED + "\nLegend\nCut,minutes at the saw\nSew,minutes at the machine",
        NAMED + "\nMakespan,68\nBest order,Desk first",
        "Job,cut_mean,sew_mean\n" + ROWS,
    ],
)
def test_sizes_names_and_results_around_the_times(read, text):
    assert read(text)[0].processing.tolist() == TIMES


@pytest.mark.parametrize("content", ["A,B\n13,16\n15,12\n11,12\n16,17", {"Data": list(zip(*TIMES, strict=True))}])
def test_times_with_no_telling_names_ask_which_way_they_lie(read, content):
    with pytest.raises(ga.InputError, match="--no-transpose"):
        read(content)
    assert read(content, transpose=False)[0].processing.tolist() == TIMES
    assert read(content, transpose=True)[0].processing.T.tolist() == TIMES


def test_a_first_row_with_a_gap_is_no_title(read):
    assert read("J1,,2\nJ2,1,6\nJ3,9,7")[0].job_names == ("J1", "J2", "J3")
    assert read({"Data": [["", 2], [1, 6], [9, 7]]}, transpose=False)[0].n_jobs == 3
    with pytest.raises(ga.InputError, match="line 1: 'about 4'"):
        read("J1,about 4,2\nJ2,1,6\nJ3,9,7")


@pytest.mark.parametrize("name", ["Machines", "No. of machines", "# stations", "Nº de máquinas", "Units in parallel"])
@pytest.mark.parametrize("form", ["Job,Cut,Sew\n{row}{rows}", "Job,Cut,Sew\n{rows}\n{row}", "{row}Job,Cut,Sew\n{rows}"])
def test_a_row_that_counts_machines(read, name, form):
    instance, _ = read(form.format(row=f"{name},2,3\n", rows=ROWS))
    assert (instance.n_jobs, instance.machines_per_stage) == (4, (2, 3))


def test_a_column_that_counts_machines(read):
    instance, _ = read("Job,Stage,Machines,Time\nA,Cut,2,3\nA,Sew,1,4\nB,Cut,2,5\nB,Sew,1,6")
    assert (instance.machines_per_stage, instance.processing.tolist()) == ((2, 1), [[3, 5], [3, 5], [4, 6]])


@pytest.mark.parametrize(
    "name", ["Operators", "Machine speed", "Capacity (min/day)", "Machine ready time", "Setup", "Available from"]
)
def test_other_rows_about_machines_are_left_out(read, name):
    instance, said = read(f"{NAMED}{name},20,30")
    assert instance.processing.tolist() == TIMES
    assert "Left out: row 6" in said


@pytest.mark.parametrize("row", ["Maschinen,2,1", "m,2,1", "Count,2,1", "Capacity,480,480", "Machine,101,102"])
def test_a_row_that_may_be_about_machines_is_asked_for(read, row):
    with pytest.raises(ga.InputError, match=f"--keep {quoted('row 6')} or --ignore {quoted('row 6')}"):
        read(LETTERED + row)
    assert read(LETTERED + row, ignore=["row 6"])[0].processing.tolist() == TIMES
    assert read(LETTERED + row, keep=["row 6"])[0].n_jobs == 5


@pytest.mark.parametrize("row", ["Washing machine,14,19", "Stool,2,1", "Max,9,14", "Mean,9,4", "RI,14,12", "Key,,4"])
def test_a_job_with_an_odd_name_is_a_job(read, row):
    assert read(NAMED + row)[0].n_jobs == 5


def test_a_total_that_is_none_is_asked_for(read):
    with pytest.raises(ga.InputError, match="'Total' is not the total"):
        read(NAMED + "Total,9,4")


@pytest.mark.parametrize(
    "text",
    [
        "job;Cut;Sew\n10.1;1,250;2,500\n10.2;2,750;1,125",
        "Ref;Cut;Sew\n10.1;1,250;2,500\n10.2;2,750;1,125",
        'job,Cut,Sew\n"10,1",1.250,2.500\n"10,2",2.750,1.125',
        "Machine;10.1;10.2\nCut;1,250;2,750\nSew;2,500;1,125",
        "job;stage;time\n10.1;Cut;1,250\n10.1;Sew;2,500\n10.2;Cut;2,750\n10.2;Sew;1,125",
    ],
)
def test_names_do_not_settle_the_decimal_mark(read, text):
    assert ga.makespan(read(text)[0], [0, 1]) == 5.125


def sheet(header, jobs="ABCD", scale=1):
    return [
        header.split(","),
        *([job, scale * one, scale * other] for job, one, other in zip(jobs, *TIMES, strict=True)),
    ]


SHOP, OTHER = sheet("Job,Cut,Sew"), sheet("Job,Cut,Sew", scale=9)


@pytest.mark.parametrize(
    ("sheets", "reason"),
    [
        ({"Energy": OTHER, "Processing times": sheet("Order,Alpha,Beta")}, "its name says so"),
        ({"Costs": OTHER, "Data": SHOP}, "it names stages"),
        ({"One": OTHER, "Two": sheet("Job,Cut (min),Sew (min)")}, "its headings speak of time"),
        ({"Stock": sheet("Shed,Oak,Pine", "WXYZ", 9), "Plan": sheet("Job,Alpha,Beta")}, "it names jobs"),
    ],
)
def test_a_sheet_is_chosen_for_a_reason(read, sheets, reason):
    instance, said = read(sheets)
    assert instance.processing.tolist() == TIMES
    assert f"because {reason}" in said


@pytest.mark.parametrize(
    "sheets",
    [
        {"Cleaning time": OTHER, "Data": SHOP},
        {"Energy": OTHER, "Data": sheet("Job,Alpha,Beta")},
        {"Scrap": sheet("Job,Oak,Pine", scale=9), "Data": sheet("Auftrag,Alpha,Beta")},
        {"Scrap": sheet("Job,Oak,Pine", scale=9), "Data": TIMES},
    ],
)
def test_sheets_that_are_alike_are_asked_for(read, sheets):
    with pytest.raises(ga.InputError, match=r"several sheets .*Data.*--sheet"):
        read(sheets)
