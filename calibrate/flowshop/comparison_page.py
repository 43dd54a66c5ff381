"""A comparison in words, figures and a page."""

from functools import partial
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, axes
from calibrate.comparison.page import write_page
from calibrate.comparison.wording import findings
from calibrate.flowshop.paper_tables import PaperTables
from calibrate.flowshop.shops import RECONSTRUCTED, REGENERATED, Shape
from calibrate.report.page import Page, write_frame
from calibrate.store.folder import SUMMARY_FORMAT
from hfs_io.fonts import legible
from hfs_io.plain import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"ag_m": BLUE, "ga_h": ORANGE, "ig": GREEN, "neh": PURPLE}
_COLOURS |= {"ag_m+pop": SKY, "ag_m+neh": GREY, "ag_m+neh+pop": RED}
_STYLES = {"": ("-", "o"), "at equal evaluations": ("-.", "s"), "published": (":", "x")}


def _plot_by_size(table: pd.DataFrame, label: str, ax: "Axes | None", log: bool = False) -> "Axes":
    ax = axes(ax, "Jobs x stages", label)
    for column in table:
        algorithm, _, variant = column.partition(" ")
        line, marker = _STYLES[variant]
        ax.plot(table.index, table[column], color=_COLOURS[algorithm], ls=line, marker=marker, ms=4, label=column)
    ax.set_yscale("log" if log else "linear")
    ax.tick_params(axis="x", rotation=45)
    ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


@legible
def plot_deviation(paper: PaperTables, ax: "Axes | None") -> "Axes":
    return _plot_by_size(paper.by_size(paper.deviation), "Percent above the reference", ax)


@legible
def plot_seconds(paper: PaperTables, ax: "Axes | None") -> "Axes":
    return _plot_by_size(paper.by_size(paper.seconds), "Seconds a run (log scale)", ax, log=True)


def verdicts(paper: PaperTables, in_full: bool = True) -> list[str]:
    lines = []
    for budget in paper.runs["budget"].unique():
        first, *rest = findings(paper.statistics(budget == "equal", paper.names[0]), in_full)
        lines += [f"At {'equal evaluations' if budget == 'equal' else 'their own budgets'}, {first}", *rest]
    return lines


def cautions(paper: PaperTables) -> list[str]:
    lines = [REGENERATED] if any(Shape.of(case).generated for case in paper.cases) else []
    if paper.cases[0].reference is None:
        lines.append(f"The reference is {RECONSTRUCTED}.")
    if paper.objective == "tardiness":
        lines.append("A percentage is of the reference, or of the instance's mean tardiness where that is larger.")
    if paper.readings is not None:
        lines.append("The readings are a sensitivity analysis. They do not show what the authors' program did.")
    if failed := int((paper.runs["status"] != "ok").sum()):
        lines.append(
            f"{failed} runs failed. They rank last, and their instances are in no mean; --retry-failed repeats them."
        )
    return lines


def summary(paper: PaperTables) -> dict[str, Any]:
    tables = {name: getattr(paper, name).reset_index().to_dict("records") for name in ("deviation", "seconds")}
    content = {"format": SUMMARY_FORMAT, "means": paper.means, "tests": paper.tests(), **tables}
    return dict(plain(content | {"readings": paper.readings, "cautions": cautions(paper)}))


def write_comparison(paper: PaperTables, folder: Path) -> None:
    page = Page(folder)
    write_frame(folder / "runs.csv", paper.runs)
    page.data("summary.json", summary(paper))
    page.table("means", paper.means)
    if paper.readings is not None:
        page.table("readings", paper.readings)
    for name, by in (("tests", None), ("tests_by_size", "size"), ("tests_by_set", "set")):
        page.table(name, paper.tests(by))
    for number, name in ((4, "deviation"), (5, "seconds")):
        table = getattr(paper, name)
        page.table(f"table{number}", table.reset_index("size"))
        page.table(f"{name}_by_size", paper.by_size(table))
    page.figure("figure2", partial(plot_deviation, paper), (9, 4))
    page.figure("figure3", partial(plot_seconds, paper), (9, 4))
    template = resources.files("calibrate.flowshop") / "templates" / "comparison.html"
    words = {"findings": verdicts(paper), "cautions": cautions(paper), "repeat": paper.record.command}
    write_page(paper.statistics(False, paper.names[0]), page, template, paper=paper, **words)
