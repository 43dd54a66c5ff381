"""`design`, `analyze`, and the pages in a real browser."""

import html
import io
import json
import os
import random
import re
import shutil
import subprocess
import zlib
from pathlib import Path

import pandas as pd
import pytest
from studies import XY

import calibrate
from calibrate.report.page import Page, latex
from designs import Choice, Factor

NAME = "<b>x</b>"


def test_the_default_design_of_seven_factors(cli):
    table = pd.read_csv(io.StringIO(cli("design", "--factors", 7).stdout))
    assert table.shape == (62, 7)
    assert set(table.to_numpy().flat) == {-1, 0, 1}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_plan_fill_in_and_analyse(cli, suffix):
    factors = ["--factor", "Temp (°C)=20:80", "--factor", "class=1:100:integer:log"]
    cli("design", *factors, "--response", "Yield", "--out", f"plan.{suffix}")
    table = (pd.read_csv if suffix == "csv" else pd.read_excel)(f"plan.{suffix}")
    table["Yield"] = 90.5 - (table["Temp (°C)"] - 60) ** 2 / 100 + (table["class"] == 10) + table.run % 2 / 100
    table.loc[table.duplicated(["Temp (°C)", "class"]).idxmax(), "Yield"] = None
    if suffix == "csv":
        Path("plan.csv").write_text(
            "Trial of May\n" + table.to_csv(sep=";", decimal=",", index=False), encoding="utf-16"
        )
    else:
        table.to_excel("plan.xlsx", startrow=1, index=False)
    found = json.loads(cli("analyze", f"plan.{suffix}", "--response", "yield", *factors, "--json").stdout)
    assert found["box_maximum"]["natural"] == {"Temp (°C)": pytest.approx(60, abs=0.1), "class": 10}
    assert (found["n_runs"], found["missing_rows"]) == (12, [table.Yield.isna().idxmax() + 3])


def test_a_table_that_cannot_estimate_the_model_gets_no_p_values(cli):
    Path("t.csv").write_text("a,b,y\n" + "".join(f"{at % 2},{at // 2 % 2},{at * at}\n" for at in range(8)))
    refused = cli("analyze", "t.csv", "--response", "y", "--model", "quadratic", "--json", status=2)
    assert "a^2 with intercept; b^2 with intercept" in refused.stderr
    assert refused.stdout == ""
    assert "Linear model" in cli("analyze", "t.csv", "--response", "y", "--model", "linear").stdout


def test_names_stay_text_in_latex():
    table = pd.DataFrame({"a_b": [1.5]}, pd.Index([r"\input{x} 5% & $y^2$"], name="#"))
    assert r"\textbackslash{}input\{x\} 5\% \& \$y\textasciicircum{}2\$ & 1.5 \\" in latex(table)
    assert r"\# & a\_b \\" in latex(table)


def test_a_pdf_embeds_a_truetype_font_with_its_letters(tmp_path):
    page = Page(tmp_path)
    page.figure("one", lambda ax: ax.set_title("Temp (°C), λ"), (3, 2))
    page.write("base.html")
    document = (tmp_path / "figures" / "one.pdf").read_bytes()
    assert b"/CIDFontType2" in document  # many journals refuse Matplotlib's usual Type 3 fonts
    streams = [zlib.decompress(each) for each in re.findall(rb"(?s)stream\n(x.*?)\nendstream", document)]
    assert any(b"<03bb>" in each.lower() for each in streams)


PROBE = """<iframe src="report.html" style="width: 360px; border: 0" onload="
  const page = this.contentDocument, images = [...page.images];
  page.querySelectorAll('details').forEach(each => each.open = true);
  document.querySelector('pre').textContent = JSON.stringify({
    drawn: images.map(image => image.naturalWidth > 300),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    requests: this.contentWindow.performance.getEntriesByType('resource').map(entry => entry.name),
    addresses: [...page.querySelectorAll('[src], [href]')].map(each => (each.src || each.href).slice(0, 5)),
    bold: page.querySelectorAll('b').length,
    headings: [...page.querySelectorAll('h2')].map(each => each.textContent),
    text: page.body.textContent})"></iframe><pre></pre>"""


def in_browser(folder):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("there is no Chromium on PATH")
    (folder / "probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={folder / 'profile'}",
        (folder / "probe.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180).stdout
    return json.loads(html.unescape(re.search("<pre>(.+)</pre>", shown, re.S)[1]))


@pytest.mark.parametrize("kind", ["design", "sequential", "table"])
def test_the_page_in_a_browser(tmp_path, kind):
    def target(settings, instance, seed):
        return (settings[NAME] - 0.4) ** 2 + settings["$y^$"] + random.Random(seed).random(), 1 + settings[NAME]

    factors = [Factor(NAME, 0, 1), Factor("$y^$", 0.1, 1, log=True), Choice("=how", ["<b>p</b>", "q"])]
    study = calibrate.Study(target, factors, ["<b>i", "j"], budget=150 if kind == "sequential" else None)
    result = calibrate.run(study, None if kind == "table" else tmp_path, progress=False)
    if kind == "table":
        result = calibrate.analyze(result.points, "response", factors, out=tmp_path)
    assert "<b>" not in result._repr_html_()
    listing = "importance_overall" if kind == "sequential" else "importance"
    assert "\n'=how," in (tmp_path / "tables" / f"{listing}.csv").read_text(encoding="utf-8-sig")
    page = in_browser(tmp_path)
    assert page["drawn"] == [True] * len(list(tmp_path.glob("figures/*.png")))
    assert len(page["drawn"]) == len(list(tmp_path.glob("figures/*.pdf"))) >= 6
    assert (page["requests"], set(page["addresses"]), page["overflow"], page["bold"]) == ([], {"data:"}, 0, 0)
    assert NAME in page["text"]
    assert page["headings"] == [
        "What should I use?",
        "How much better is it?",
        *["Where does the gain come from?"] * (kind != "table"),
        "Can I trust the model?",
        "What matters near the answer?" if kind == "sequential" else "What matters?",
        "How do I repeat this?",
    ]


@pytest.mark.parametrize("budget", [None, 80])
def test_a_model_that_cannot_predict_is_named_near_the_top(tmp_path, no_figures, budget):
    for slope in (0, 30):
        study = calibrate.Study(lambda s, _, seed, slope=slope: slope * s["x"] + seed % 101 / 30, XY, budget=budget)
        calibrate.run(study, out := tmp_path / str(slope), workers=1)
        top = (out / "report.html").read_text(encoding="utf-8").partition("How much better")[0]
        assert ("model cannot predict" in top) == (slope == 0)
