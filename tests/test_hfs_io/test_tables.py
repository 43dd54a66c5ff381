"""Numbers and text, on the way in and out of a table."""

import openpyxl
import pytest

from hfs_io.tables.reader import read_table
from hfs_io.writing import write_table


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a,y\n1,1.250\n2,3", [1.25, 3]),
        ("a;y\n1;1,250\n2;3", [1.25, 3]),
        ("a;y\n1;1.250\n2;3,5", [1250, 3.5]),
        ('a,y\n1,"1,250"\n2,3.5', [1250, 3.5]),
        ("a,y\n1,１２.５", [12.5]),
        ("a;y\n1;1 250,5\n2;NA\n3;−1e-3", [1250.5, None, -0.001]),
    ],
)
def test_numbers_follow_the_tables_own_marks(tmp_path, text, values):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    table = read_table(tmp_path / "t.csv", "y")
    assert [table.number(row, 1) for row in table.rows] == values


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_names_stay_text_in_a_spreadsheet(tmp_path, suffix):
    names, path = ["=1+1", "@x", "-a", "007", "Café"], tmp_path / f"out.{suffix}"
    write_table(path, ["job", "end"], [(name, -1.5) for name in names])
    assert [row.cells[0] for row in read_table(path, "job").rows] == names
    if suffix == "csv":
        assert path.read_text(encoding="utf-8-sig").splitlines()[1] == "'=1+1,-1.5"
    else:
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
