"""`calibrate design --add-to`, and the advice that leads to it."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from studies import command, words_of

CORNERS = list(itertools.product([150, 190], [10, 30], [1, 5]))


def measured(table, shift=0):
    a, b, c = ((table.heat - 170) / 20, (table.minutes - 20) / 10, (table.dose - 3) / 2)
    y = 80 + 2 * a + b - 4 * a**2 - 2 * b**2 - c**2 + shift + np.random.default_rng(0).normal(0, 0.02, len(table))
    return table.assign(y=table.y.fillna(y) if "y" in table else y)


def advised(path, status=0):
    done = command("analyze", path, "--response", "y", "--maximise", status=status)
    line = next(line for line in (done.stdout + done.stderr).splitlines() if line.startswith("To plan more runs"))
    command(*words_of(line.partition(": ")[2])[1:])
    return pd.read_csv(path.with_name("t-more.csv"))


@pytest.mark.parametrize("corners", [CORNERS, [CORNERS[at] for at in (0, 3, 5, 6)]])
def test_the_advised_command_adds_a_block_that_gives_the_optimum(tmp_path, corners):
    rows = corners + [(170, 20, 3)] * 3
    done = measured(pd.DataFrame(rows, columns=["heat", "minutes", "dose"]))
    done.to_csv(tmp_path / "t.csv", index=False)
    table = advised(tmp_path / "t.csv")
    assert table.block.tolist() == [1] * len(rows) + [2] * 8
    pd.testing.assert_frame_equal(table.head(len(rows))[list(done)], done)
    assert table.y.tail(8).isna().all()
    assert ((table.tail(8)[["heat", "minutes", "dose"]] != [170, 20, 3]).sum(axis=1) <= 1).all()
    measured(table, shift=5).to_csv(tmp_path / "t-more.csv", index=False)
    found = json.loads(command("analyze", tmp_path / "t-more.csv", "--response", "y", "--maximise", "--json").stdout)
    assert (found["model"], found["block"], found["more_runs"]) == ("quadratic", "block", None)
    assert found["optimum"]["settings"] == pytest.approx({"heat": 175, "minutes": 22.5, "dose": 3}, abs=0.51)


def test_no_fewer_runs_would_do_and_a_complete_table_needs_a_number(tmp_path):
    grid = measured(
        pd.DataFrame(itertools.product([150, 170, 190], [10, 20, 30], [1, 3, 5]), columns=["heat", "minutes", "dose"])
    )
    grid.to_csv(tmp_path / "t.csv", index=False)
    add = ["design", "--add-to", tmp_path / "t.csv", "--response", "y", "--json"]
    assert "already" in command(*add, status=2).stderr
    assert len(json.loads(command(*add, "--runs", 4).stdout)["runs"]) == 4
    grid[grid.dose != 3].to_csv(tmp_path / "t.csv", index=False)
    assert sorted(each["dose"] == 3 for each in json.loads(command(*add).stdout)["runs"]) == [False, True]
    assert "give 2 to" in command(*add, "--runs", 1, status=2).stderr
    assert "may hold results" in command(*add, "--out", tmp_path / "t.csv", status=2).stderr


def test_blends_stay_blends(tmp_path):
    (tmp_path / "t.csv").write_text("a,b,c,y\n1,0,0,3\n0,1,0,5\n0,0,1,4\n.5,.5,0,6\n.5,.5,0,6.2\n")
    add = [
        "design",
        "--add-to",
        tmp_path / "t.csv",
        "--response",
        "y",
        "--factor",
        "a",
        "--factor",
        "b",
        "--factor",
        "c",
    ]
    new = pd.DataFrame(json.loads(command(*add, "--json").stdout)["runs"])
    assert (new.a + new.b + new.c).tolist() == pytest.approx([1] * 3)


def test_limits_and_names_are_passed_on_and_other_tables_in_the_folder_keep_their_factors(tmp_path):
    done = measured(pd.DataFrame(CORNERS + [(170, 20, 3)] * 3, columns=["heat", "minutes", "dose"]))
    done.assign(sample=[f"{at:03}" for at in range(11)]).to_csv(tmp_path / "t.csv", index=False)
    limits = ["--limit", "heat + minutes <= 200", "--limit", "y >= 1"]
    said = command("analyze", tmp_path / "t.csv", "--response", "y", "--maximise", *limits).stdout
    command(*words_of(next(line for line in said.splitlines() if "--add-to" in line).partition(": ")[2])[1:])
    table = pd.read_csv(tmp_path / "t-more.csv", dtype={"sample": str})
    assert table["sample"][7] == "007"
    assert (table.heat + table.minutes)[table.block == 2].max() <= 200
    other = pd.concat([done.assign(catalyst="A"), done.assign(catalyst="B", y=done.y + 20)])
    other.to_csv(tmp_path / "other.csv", index=False)
    found = json.loads(command("analyze", tmp_path / "other.csv", "--response", "y", "--json").stdout)
    assert found["roles"]["catalyst"]["role"] == "factor"


def test_weighed_blends_are_written_as_they_were_recorded(cli, tmp_path):
    blends = [(59.94, 20, 19.77), (20.1, 60, 20), (20, 19.9, 60.2), (33.3, 33.4, 33.1), (40, 40.2, 20), (20, 40, 40)]
    table = pd.DataFrame(blends, columns=list("abc")).assign(y=[5, 7, 6, 9, 8, None])
    table.to_csv(tmp_path / "t.csv", index=False)
    factors = [word for name in "abc" for word in ("--factor", name)]
    done = cli("design", "--add-to", "t.csv", "--response", "y", *factors, "--out", "more.csv")
    assert "row 7 (it has no result)" in done.stderr
    assert pd.read_csv(tmp_path / "more.csv")[list("abc")][:5].to_numpy().tolist() == list(map(list, blends[:5]))
