"""A comparison in words, figures and a page."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.style import BLUE, GREEN, ORANGE, PURPLE, axes
from calibrate.report.page import Page, render, shown, span, write_frame, write_json
from calibrate.report.words import RECONSTRUCTED, REGENERATED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from calibrate.comparison.result import Comparison

_COLOURS = {"ag_m": BLUE, "ga_h": ORANGE, "ig": GREEN, "neh": PURPLE}
_STYLES = {"": ("-", "o"), "at equal evaluations": ("-.", "s"), "published": (":", "x")}


def plot_by_size(table: pd.DataFrame, label: str, ax: "Axes | None", log: bool = False) -> "Axes":
    ax = axes(ax, "Jobs x stages", label)
    for column in table:
        algorithm, _, variant = column.partition(" ")
        line, marker = _STYLES[variant]
        ax.plot(table.index, table[column], color=_COLOURS[algorithm], ls=line, marker=marker, ms=4, label=column)
    ax.set_yscale("log" if log else "linear")
    ax.tick_params(axis="x", rotation=45)
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def verdicts(comparison: "Comparison") -> list[str]:
    lines = []
    for label, test in comparison.tests().to_dict("index").items():
        pair, budget = label.split(", ")
        verdict = (
            "is better than" if test["high"] < 0 else "is worse than" if test["low"] > 0 else "cannot be told from"
        )
        lines.append(
            f"At {'equal evaluations' if budget == 'equal' else 'their own budgets'}, "
            f"{pair.replace('against', verdict)}: "
            f"difference {shown(test['difference'], 3)} (95% interval {span(test['low'], test['high']) or 'unknown'}), "
            f"Wilcoxon p {shown(test['wilcoxon_p'], 2) or 'undefined'}; "
            f"won {test['wins']}, tied {test['ties']}, lost {test['losses']}."
        )
    return lines


def cautions(comparison: "Comparison") -> list[str]:
    lines = [REGENERATED] if any(case.generated for case in comparison._cases) else []
    if comparison._cases[0].reference is None:
        lines.append(f"The reference is {RECONSTRUCTED}.")
    if failed := int((comparison.runs["status"] != "ok").sum()):
        lines.append(f"{failed} runs failed and are left out; runs.csv lists them, and --retry-failed repeats them.")
    return lines


def _title(comparison: "Comparison") -> str:
    return f"Comparison of {comparison._names[0]} with {', '.join(comparison._names[1:])}"


def summary_html(comparison: "Comparison") -> str:
    lines = verdicts(comparison) + cautions(comparison)
    return render("notebook.html", title=_title(comparison), frames=[comparison._means], lines=lines)


def write_comparison(comparison: "Comparison", folder: Path) -> None:
    page = Page(folder)
    write_frame(folder / "runs.csv", comparison.runs)
    write_json(folder / "summary.json", comparison.to_dict())
    page.table("means", comparison._means)
    for name, by in (("tests", None), ("tests_by_size", "size"), ("tests_by_set", "set")):
        page.table(name, comparison.tests(by))
    for number, name in ((4, "deviation"), (5, "seconds")):
        table = getattr(comparison, name)
        page.table(f"table{number}", table.reset_index("size"))
        page.table(f"{name}_by_size", comparison._by_size(table))
    page.figure("figure2", comparison.plot_deviation, (9, 4))
    page.figure("figure3", comparison.plot_seconds, (9, 4))
    page.write(
        "comparison.html",
        title=_title(comparison),
        verdicts=verdicts(comparison),
        cautions=cautions(comparison),
        published="ag_m published" in comparison.deviation,
        meta=comparison._record.meta,
    )
