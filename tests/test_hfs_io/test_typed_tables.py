"""Legends, formulas and summaries among a table's records."""

import re
import zipfile

import numpy as np
import pytest
import xlwt
from workbooks import save

from hfs_io.errors import InputError
from hfs_io.tables.reader import read_table
from hfs_io.tables.summaries import summaries

RUNS = [["run", "heat", "y"], [1, 150, 61.5], [2, 200, 70.25], [3, 175, 80], [4, 160, 0]]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
@pytest.mark.parametrize(
    "notes",
    [
        [[], ["Legend"], ["heat", "oven temperature"], ["y", "yield in percent"]],
        [["heat = oven temperature"], ["y = yield"]],
        [[], ["Notes"], ["Ovens", 2]],
        [[], ["Measured by", "Ana"], ["Checked", "yes"]],
        [["* run 3 was repeated on the next day"]],
    ],
)
def test_a_legend_is_left_out_and_named(tmp_path, suffix, notes):
    table = read_table(save(tmp_path / f"runs.{suffix}", Runs=RUNS + notes), "y")
    assert [table.number(row, 2) for row in table.rows] == [61.5, 70.25, 80, 0]
    assert sum(each.reason == "a note" for each in table.log.left_out) == sum(map(bool, notes))


@pytest.mark.parametrize("last", [[[5, 170, ""]], [[5, "hot", "failed"]], [[], [5, 170, 66]], [[], [5, 170, ""]]])
def test_an_unfinished_or_mistyped_last_record_is_no_note(tmp_path, last):
    assert len(read_table(save(tmp_path / "runs.xlsx", Runs=RUNS + last), "y").rows) == 5


def with_stored_zero(path, is_calculated):
    """As XlsxWriter saves a formula; or as a spreadsheet does, where 0 is its true value."""
    with zipfile.ZipFile(save(path, Runs=[*RUNS, [5, 170, "=B6-170"]])) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet, book = "xl/worksheets/sheet1.xml", "xl/workbook.xml"
    parts[sheet] = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", parts[sheet])
    if is_calculated:
        parts[book] = parts[book].replace(b' fullCalcOnLoad="1"', b"")
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: with_stored_zero(folder / "runs.xlsx", is_calculated=False),
        lambda folder: save(folder / "runs.xlsx", Runs=[*RUNS, [5, 170, "=B6-170"]]),
        lambda folder: save(folder / "runs.xls", Runs=[*RUNS, [5, 170, xlwt.Formula("B6-170")]]),
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, write):
    table = read_table(write(tmp_path), "y")
    assert table.number(table.rows[3], 2) == 0
    with pytest.raises(InputError, match=r"line 6: '=.*' in column 'y' is a formula that was never calculated"):
        table.number(table.rows[4], 2)


def test_a_formula_may_come_to_zero(tmp_path):
    table = read_table(with_stored_zero(tmp_path / "runs.xlsx", is_calculated=True), "y")
    assert table.number(table.rows[4], 2) == 0


VALUES = [[3, 10], [5, 20], [1, 40], [8, 15]]


@pytest.mark.parametrize(
    ("label", "row", "is_sure"),
    [
        ("Mean", [4.25, 21.25], True),
        ("Average", [4.3, 21.3], True),
        ("Total", [17, 85], True),
        ("Total", [16, 80], True),  # out of date, but above every row
        ("Max", [8, 40], True),
        ("", [17, 85], True),
        ("Mean", [7, 12], False),
        ("knn_mean", [7, 12], None),
        ("Max", [7, 12], None),
        ("Total Recall", [7, 12], None),
    ],
)
def test_the_numbers_decide_what_is_a_summary(label, row, is_sure):
    found = summaries([*"ABCD", label], np.array([*VALUES, row], float))
    assert [(each.at, each.is_sure) for each in found] == ([] if is_sure is None else [(4, is_sure)])


def test_each_group_may_have_its_mean():
    values = np.array([*VALUES[:2], [4, 15], *VALUES[2:], [4.5, 27.5]])
    found = summaries(["a1", "a2", "a mean", "b1", "b2", "b mean"], values)
    assert [each.at for each in found if each.is_sure] == [2, 5]
