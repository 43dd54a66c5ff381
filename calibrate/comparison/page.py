"""A comparison as data, as text and as a page."""

from collections.abc import Callable
from functools import partial
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import pandas as pd

from calibrate.comparison import plots, wording
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.report.page import Page, render, shown, write_json
from calibrate.store.folder import SUMMARY_FORMAT
from hfs_io.plain import plain

_HEADINGS = {"low": "95% from", "high": "to", "p_holm": "p after Holm"}


def summary(statistics: RankStatistics) -> Any:
    results = statistics.results
    content = {"format": SUMMARY_FORMAT, "response": results.response, "maximise": results.maximise}
    return plain(
        content
        | {
            "instances": len(results.about),
            "ranks": statistics.ranks.to_dict(),
            "friedman": statistics.friedman._asdict(),
            "pairs": statistics.pairs.to_dict("records"),
            "control": statistics.control,
            "mean_is": wording.mean_is(statistics),
            "algorithms": statistics.overall,
            "by": statistics.by_group,
            "failed": {
                name: results.failed.index[shares > 0].tolist()
                for name, shares in results.failed.items()
                if shares.any()
            },
            "findings": wording.findings(statistics),
            "cautions": wording.cautions(statistics),
            "read": results.log.to_dict(),
        }
    )


def _frames(statistics: RankStatistics) -> list[pd.DataFrame]:
    return [
        statistics.overall.rename(columns=_HEADINGS),
        *([] if statistics.by_group is None else [statistics.by_group]),
    ]


def summary_text(statistics: RankStatistics) -> str:
    tables = "\n\n".join(each.to_string(float_format=shown, na_rep="") for each in _frames(statistics))
    lines = [*wording.findings(statistics), *(f"! {line}" for line in wording.cautions(statistics))]
    return "\n".join([*lines, "", f"{wording.mean_is(statistics).capitalize()}:", tables])


def summary_html(statistics: RankStatistics) -> str:
    lines = [*wording.findings(statistics), *wording.cautions(statistics)]
    return render(
        "notebook.html", title=wording.mean_is(statistics).capitalize(), frames=_frames(statistics), lines=lines
    )


def write_page(
    statistics: RankStatistics, folder: Path, repeat: str, check: Callable[[Path], None] = lambda _: None
) -> None:
    """``repeat`` is the command, or the call, that makes it again."""
    page, results, count = Page(folder, check), statistics.results, len(statistics.order)
    pairs = statistics.pairs.set_index("first")
    for name, table in (("algorithms", statistics.overall), ("pairs", pairs)):
        page.table(name, table, table.rename(columns=_HEADINGS))
    if statistics.by_group is not None and statistics.outcomes_by_group is not None:
        page.table("by_group", statistics.by_group)
        page.table("outcomes_by_group", statistics.outcomes_by_group)
    page.table("results", results.means[statistics.order].rename_axis(results.unit))
    page.figure(
        "critical_difference",
        partial(plots.plot_critical_difference, statistics),
        (8, 0.8 + 0.27 * plots.diagram_rows(statistics)),
    )
    page.figure("means", partial(plots.plot_means, statistics), (7, 1 + 0.28 * count))
    page.figure("profiles", partial(plots.plot_profiles, statistics), (8, 4.4))
    check(folder / "summary.json")
    page.write(
        resources.files("calibrate.comparison") / "templates" / "ranking.html",
        statistics=statistics,
        findings=wording.findings(statistics),
        cautions=wording.cautions(statistics),
        mean_is=wording.mean_is(statistics),
        repeat=repeat,
        found={name: metadata.version(name) for name in ("hfs-calibrate", "scipy", "statsmodels")},
    )
    write_json(folder / "summary.json", summary(statistics))
