"""`design`, `analyze` and `solve` on files as people make them."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner
from workbooks import save

import calibrate
from calibrate.cli import app
from designs import KINDS, Factor, make_design
from hfs_io import fonts

pytestmark = pytest.mark.usefixtures("no_figures")

RUNS = make_design([Factor("heat", 150, 200), Factor("speed", 5, 10), Factor("feed", 15, 25)]).natural
RUNS = RUNS.reset_index(drop=True).eval("y = 60 - (heat - 180) ** 2 / 90 - (speed - 7) ** 2 + feed / 5")
RUNS["y"] = (RUNS.y + np.random.default_rng(0).normal(0, 0.3, 15)).round(2)
NUMBERS, SHUFFLED = np.arange(1, 16), np.random.default_rng(0).permutation(15) + 1


def command(*words, status=0):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


def rows_of(table):
    return [list(table.columns), *table.astype(object).to_numpy().tolist()]


def before(**columns):
    return rows_of(pd.DataFrame(columns).join(RUNS))


PLAIN = rows_of(RUNS)
TABLES = {
    "minitab": (before(StdOrder=NUMBERS, RunOrder=SHUFFLED, PtType=NUMBERS % 2 * 2, Blocks=NUMBERS * 0 + 1), "PtType"),
    "jmp": (before(Pattern=["+-0", "000", "0++"] * 5), "Pattern"),
    "design-expert": (
        [
            ["", "", "Factor 1", "Factor 2", "Factor 3", "Response 1"],
            ["Std", "Run", "A:heat", "B:speed", "C:feed", "y"],
            ["", "", "deg C", "m/s", "g", "%"],
            *before(a=SHUFFLED, b=NUMBERS)[1:],
        ],
        "Std",
    ),
    "counter": (before(Versuch=NUMBERS), "Versuch"),
    "dates": (before(When=[f"2024-05-{day:02}" for day in NUMBERS]), "When"),
    "remarks": (rows_of(RUNS.assign(Seen=["foam", "", "", "late start", ""] * 3)), "Seen"),
    "another response": (rows_of(RUNS.assign(purity=RUNS.y**0.5)), "purity"),
    "a response before it": (
        rows_of(RUNS.assign(purity=RUNS.y**0.5)[["heat", "speed", "feed", "purity", "y"]]),
        "purity",
    ),
    "responses first": (rows_of(RUNS.assign(purity=RUNS.y**0.5)[["purity", "y", "heat", "speed", "feed"]]), "purity"),
    "a drawn line": ([PLAIN[0], ["---"] * 4, *PLAIN[1:]], "row 2"),
    "constant": (before(Line=NUMBERS * 0 + 4), "Line"),
    "total": ([*before(run=NUMBERS), ["Total", *RUNS.sum()]], "row 17"),
    "sum with no name": ([*PLAIN, RUNS.sum().tolist()], "row 17"),
    "mean and deviation": ([*PLAIN, ["Mean", "", "", RUNS.y.mean()], ["SD", "", "", RUNS.y.std()]], "row 18"),
    "percent": ([PLAIN[0], *([*row[:3], f"{row[3]}%"] for row in PLAIN[1:])], "y is in %"),
    "sideways": ([list(column) for column in zip(*PLAIN, strict=True)], "turned"),
}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_runs_gives_the_clean_ones_fit_and_names_the_rest(tmp_path, name, suffix):
    rows, named = TABLES[name]
    found = calibrate.analyze(save(tmp_path / f"runs.{suffix}", Runs=rows), "y")
    pd.testing.assert_frame_equal(found.coefficients, calibrate.analyze(RUNS, "y").coefficients)
    assert named in " ".join(found.notes)


def test_levels_that_sound_like_summaries_or_bookkeeping_are_data(tmp_path):
    table = pd.concat([RUNS.assign(pool=level, y=RUNS.y + at) for at, level in enumerate(["mean", "max", "sum"])])
    table = table.assign(speed=table.speed / 2.5 - 1).rename(columns={"speed": "order"})
    found = calibrate.analyze(
        save(tmp_path / "runs.csv", Runs=rows_of(table[["heat", "order", "feed", "pool", "y"]])), "y"
    )
    assert (len(found.runs), [each.name for each in found.factors]) == (45, ["heat", "order", "feed", "pool"])


def test_optunas_export(tmp_path):
    table = RUNS.add_prefix("params_").rename(columns={"params_y": "value"})
    table.assign(duration="0 days 00:00:01.5", state="COMPLETE", number=NUMBERS - 1).to_csv(tmp_path / "t.csv")
    assert len(calibrate.analyze(tmp_path / "t.csv", "value").factors) == 3


def test_hidden_rows_are_named_and_ranges_must_meet_the_runs(tmp_path):
    book = openpyxl.load_workbook(path := save(tmp_path / "runs.xlsx", Runs=PLAIN))
    book.active.row_dimensions[5].hidden = True
    book.save(path)
    assert "Hidden, and used all the same: row 5" in command("analyze", path, "--response", "y", "--minimise").stderr
    assert (
        "runs are from 150 to 200"
        in command("analyze", path, "--response", "y", "--factor", "heat=-1:1", status=2).stderr
    )


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"simplex-lattice"}))
def test_any_plan_comes_back_with_its_scales_levels_and_blocks(tmp_path, kind):
    given = ["dose=2:3:log", "order=1:9:integer", "t=0:1", "method=1,2", "size=s,m,l:ordered"]
    blocks = ["--blocks", 2] * (kind != "plackett-burman")
    command("design", "--kind", kind, *(f"--factor={each}" for each in given), *blocks, "--out", tmp_path / "plan.csv")
    table = pd.read_csv(tmp_path / "plan.csv")
    table["y"] = table.dose + np.random.default_rng(0).normal(size=len(table))
    found = calibrate.analyze(save(tmp_path / "filled in.xlsx", Runs=rows_of(table.assign(seen="ok"))), "y")
    dose, order, _, method, size = found.factors
    assert (dose, order) == (Factor("dose", 2, 3, log=True), Factor("order", 1, 9, integer=True))
    assert (method.levels, size.levels, size.ordered) == ((1, 2), ("s", "m", "l"), True)
    assert found.to_dict()["block"] == ("block" if blocks else None)


@pytest.mark.parametrize("kind", ["box-behnken", "inscribed", "latin-hypercube"])
def test_a_plan_without_its_file_of_factors_is_judged_by_its_values(tmp_path, kind):
    given = ["dose=0.01:1:log", "n=10:500:integer:log", "t=1:90", "method=a,b"]
    command(
        "design", "--kind", kind, *(f"--factor={each}" for each in given), "--blocks", 2, "--out", tmp_path / "p.csv"
    )
    found = calibrate.analyze(pd.read_csv(tmp_path / "p.csv").eval("y = t + run % 3"), "y")
    assert [getattr(each, "log", None) for each in found.factors] == [True, True, False, None]
    assert found.to_dict()["block"] == "block"


def test_several_responses_limits_and_goals(tmp_path):
    path = save(tmp_path / "runs.csv", Runs=rows_of(RUNS.eval("price = heat / 50 + feed / 10")))

    def answer(*words):
        return json.loads(command("analyze", path, "--json", "--out", tmp_path / "out", *words).stdout)

    both = answer("--response", "y", "--response", "price", "--minimise")["responses"]
    assert both["price"]["optimum"]["predicted"] == pytest.approx(4.5)
    assert both["y"]["coefficients"] == calibrate.analyze(RUNS, "y").to_dict()["coefficients"]
    held = answer("--response", "y", "--maximise", "--limit", "price <= 5.5", "--limit", "speed >= 8")["optimum"]
    assert (held["others"]["price"], held["settings"]["speed"]) == pytest.approx((5.5, 8))
    assert answer("--goal", "y=max", "--goal", "price=5.2:5:5.4")["optimum"]["others"]["price"] == pytest.approx(5.2)
    assert "Can I trust the model of price?" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_no_command_replaces_what_is_not_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "line.csv", S=[["job", "cut"], ["A", 1], ["B", 2]])
    save(tmp_path / "line.setups.csv", S=[["from", "to", "setup"], ["A", "B", 3]])
    (tmp_path / "out" / "tables").mkdir(parents=True)
    save(tmp_path / "out" / "tables" / "residuals.csv", S=PLAIN)
    (tmp_path / "photo.png").write_bytes(b"\x89PNG mine")
    solve, design = ["solve", "line.csv", "--algorithm", "neh"], ["design", "--factors", 3, "--out"]
    for _ in range(2):
        command(*solve, "--schedule", "s.xlsx", "--gantt", "g.svg")
        command(*design, "plan.csv")
        command("analyze", "out/tables/residuals.csv", "--response", "y", "--minimise", "--out", "report")
    pd.read_csv("plan.csv").assign(y=[1] + [None] * 14).to_csv("plan.csv", index=False)
    stored = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for words in (
        *([*solve, "--schedule", name] for name in ("line.csv", "line.setups.csv", "plan.csv")),
        [*solve, "--gantt", "photo.png"],
        *([*design, name] for name in ("plan.csv", "line.csv", "s.xlsx")),
        ["analyze", "out/tables/residuals.csv", "--response", "y", "--minimise", "--out", "out"],
    ):
        command(*words, status=2)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == stored


def test_names_that_no_font_has_give_one_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_families_for", lambda letters: ([], letters))
    monkeypatch.setattr(fonts, "_warned", set())
    path = save(tmp_path / "shop.csv", S=[["job", "切断", "研磨"], ["机", 3, 2], ["椅子", 2, 4]])
    said = command("solve", path, "--algorithm", "neh", "--gantt", tmp_path / "g.png").stderr
    assert (said.count("Warning"), "Noto Sans CJK" in said) == (1, True)


def test_a_table_past_the_cell_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr("hfs_io.tables.sheets.MAX_CELLS", 50)
    for suffix in ("csv", "xlsx", "ods"):
        with pytest.raises(ValueError, match="limit of 50 cells"):
            calibrate.analyze(save(tmp_path / f"runs.{suffix}", Runs=PLAIN), "y")


def test_a_grid_may_have_two_settings_down_the_side_and_a_spread_in_each_cell(cli, tmp_path):
    lines = [
        f"{x if y == 1 else ''},{y},"
        + ",".join(f"{9 + (x - 2) ** 2 + (y - 3) ** 2 + (z - 7) ** 2} ± 0.1" for z in (5, 7, 9))
        for x in (1, 2, 3)
        for y in (1, 3, 5)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["pop,mut\\cross,5,7,9", *lines]), encoding="utf-8")
    found = json.loads(cli("analyze", "t.csv", "--response", "cost", "--minimise", "--json").stdout)
    assert found["best_run"] == {"settings": {"pop": 2, "mut": 3, "cross": 7}, "mean": 9}


@pytest.mark.parametrize(
    ("status", "failures", "advised"),
    [("OOM", 3, (3, 4)), ("timeout", 2, (3, 4)), ("OOM", 1, (4, 4)), ("pruned", 3, (4, 4)), ("pending", 3, (4, 4))],
)
def test_settings_whose_runs_mostly_failed_are_not_advised(cli, tmp_path, status, failures, advised):
    rows = [
        (x, y, seed, 99 - x - 3 * y + seed / 9, "ok") for x in range(1, 5) for y in range(1, 5) for seed in range(3)
    ]
    table = pd.DataFrame(rows, columns=["batch size", "width", "seed", "loss", "status"])
    table.loc[48 - failures :, "status"] = status
    table.to_csv(tmp_path / "t.csv", index=False)
    found = json.loads(cli("analyze", "t.csv", "--response", "loss", "--minimise", "--json").stdout)["recommended"]
    assert tuple(found["settings"].values()) == pytest.approx(advised)
    assert ("mostly failed" in str(found["reasons"])) == (advised == (3, 4))


def test_a_rate_that_was_drawn_over_decades_keeps_its_log_scale_though_the_largest_diverge():
    rates = 10 ** np.linspace(-5, -1, 40)
    table = pd.DataFrame({"rate": rates, "accuracy": 0.9 - (np.log10(rates) + 3) ** 2 / 40 - 8 * rates})
    assert calibrate.analyze(table, "accuracy").factors[0].log
