"""What a planner's table means: every row, column and sheet is used or named."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from workbooks import save

import ga
from ga.formats.read import read_shops
from hfs_io.shell import quoted
from hfs_io.tables.options import ReadOptions

TIMES = [[3, 5, 1, 6, 7], [6, 2, 2, 6, 5]]  # Johnson's rule gives 24
PLAIN = [["Job", "Cut", "Sew"], *([job, *times] for job, *times in zip("ABCDE", *TIMES, strict=True))]


def read(path, **choices):
    (instance,), log = read_shops(path, None, ReadOptions(**choices), None)
    return instance, log


def beside(name, values, rows=PLAIN):
    return [[*row, cell] for row, cell in zip(rows, [name, *values], strict=True)]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


ORDINARY = {
    "quantity": (beside("Qty", [10, 20, 10, 5, 8]), "Qty"),
    "a total column": (beside("Both", [9, 7, 3, 12, 12]), "Both"),
    "row numbers": (beside("Sl", [1, 2, 3, 4, 5]), "Sl"),
    "customers": (beside("For", ["Ana", "Bo", "Cy", "Di", "Ed"]), "For"),
    "grand total": ([*PLAIN, ["Grand Total:", 22, 21]], "row 7"),
    "a sum with no name": ([*PLAIN, ["", 22, 21]], "row 7"),
    "average": ([*PLAIN, ["Média", 4.4, 4.2]], "row 7"),
    "units": ([PLAIN[0], ["", "min", "min"], *PLAIN[1:]], "row 2"),
    "footnote": ([*PLAIN, ["Source: the shop floor"]], "row 7"),
    "sideways": (turned(PLAIN), "turned"),
    "sideways with totals": (turned([*PLAIN, ["Total", 22, 21]]), "Total"),
    "spanish": ([["Trabajo", "Corte", "Costura"], *PLAIN[1:]], "Corte"),
    "clock": ([PLAIN[0], *([job, f"0:0{one}", f"0:0{other}"] for job, one, other in PLAIN[1:])], "minutes"),
    "hashes": ([PLAIN[0], *([f"#10{at}", *row[1:]] for at, row in enumerate(PLAIN[1:]))], "#100 to #104"),
    "long": (
        [
            ["Tarefa", "Etapa", "Tempo", "Cliente"],
            *([row[0], PLAIN[0][at], row[at], "x"] for row in PLAIN[1:] for at in (1, 2)),
        ],
        "Cliente",
    ),
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "xls", "ods"])
@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_table_is_read_and_what_is_odd_is_named(tmp_path, name, suffix):
    rows, named = ORDINARY[name]
    instance, log = read(save(tmp_path / f"shop.{suffix}", Times=rows))
    assert instance.processing.tolist() == TIMES
    assert named in " ".join(log.lines())


def test_two_rows_of_headings_are_stages_over_machines(tmp_path):
    rows = [["", "Cutting", "", "Sanding"], ["Job", "Saw 1", "Saw 2", "Belt"], ["A", 3, 4, 2], ["B", 5, "", 1]]
    instance = read(save(tmp_path / "shop.xlsx", Times=rows))[0]
    assert (instance.stage_names, instance.machines_per_stage) == (("Cutting", "Sanding"), (2, 1))


@pytest.mark.parametrize("place", ["SETUPS", "shop.Setups.CSV"])
def test_setups_are_found_in_any_letter_case_as_a_matrix(tmp_path, place):
    matrix = [["", *"ABCDE"], *([job, *(10 * at + other for other in range(5))] for at, job in enumerate("ABCDE"))]
    if "." in place:
        save(tmp_path / "other.csv", Setups=matrix).rename(tmp_path / place)
    path = (
        save(tmp_path / "shop.csv", Times=PLAIN)
        if "." in place
        else save(tmp_path / "shop.ods", Times=PLAIN, **{place: matrix})
    )
    assert read(path)[0].setups[:, 3, 1].tolist() == [31, 31]


@pytest.mark.parametrize(
    ("sheets", "words", "choices"),
    [
        ({"Mon": PLAIN, "Tue": PLAIN}, "--sheet", {"sheet": "tue"}),
        ({"S": [["", "North", "South"], *PLAIN[1:]]}, "--no-transpose", {"transpose": False}),
        ({"S": beside("Delivery", [30, 40, 35, 50, 45])}, f"--ignore {quoted('Delivery')}", {"ignore": ["Delivery"]}),
        ({"S": [*PLAIN, ["F", "soon", 2]]}, "line 7: 'soon'", {"ignore": ["row 7"]}),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(tmp_path, sheets, words, choices):
    path = save(tmp_path / "shop.xlsx", **sheets)
    with pytest.raises(ga.InputError, match=words):
        read(path)
    assert read(path, **choices)[0].processing.tolist() == TIMES


def test_a_benchmark_matrix_whose_size_comes_last(tmp_path):
    (tmp_path / "m.txt").write_text("3 5 1 6 7\n6 2 2 6 5\n5 2\n")
    assert read(tmp_path / "m.txt")[0].processing.tolist() == TIMES


HEADINGS = st.sampled_from(["Cut", "Sew", "M3", "Quantity", "Due", "Total", "Notes", "No", "Priority", "Oven", ""])
LABELS = st.sampled_from(["A", "B", "#7", "J9", "Total", "Mean", "# note", "Max", "12", "Note: rush"])


@settings(max_examples=50)
@given(
    st.lists(HEADINGS, min_size=1, max_size=5, unique=True),
    st.lists(LABELS, min_size=2, max_size=6, unique=True),
    st.data(),
)
def test_no_number_is_dropped_without_a_word(tmp_path_factory, headings, labels, data):
    """Changing a number changes the instance, unless its row, column or sheet is named as left out."""
    rows = [["Job", *headings], *([label, *(data.draw(st.integers(1, 9)) for _ in headings)] for label in labels)]
    line, column = data.draw(st.integers(2, len(rows))), data.draw(st.integers(1, len(headings)))
    path = tmp_path_factory.getbasetemp() / "any.ods"
    try:
        before, log = read(save(path, Times=rows, Stock=[["oak"], [4]]))
        rows[line - 1][column] += 100
        after = read(save(path, Times=rows))[0]
    except ga.InputError:
        assume(False)  # Hypothesis fails the test if too few tables are read
    named = {(each.kind, each.name) for each in log.left_out}
    assert ("sheet", "Stock") in named
    assert after != before or named & {("row", str(line)), ("column", headings[column - 1] or "ABCDEF"[column])}
