"""A comparison as data, as text and as a page."""

from functools import partial
from importlib import metadata
from importlib.resources.abc import Traversable
from typing import Any

import pandas as pd

from calibrate.comparison import plots, wording
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.report.page import Page, render, shown
from calibrate.store.folder import SUMMARY_FORMAT
from hfs_io.plain import plain

_HEADINGS = {"low": "95% from", "high": "to", "p_holm": "p after Holm"}


def summary(statistics: RankStatistics) -> Any:
    results = statistics.results
    content = {"format": SUMMARY_FORMAT, "response": results.response, "maximise": results.maximise}
    return plain(
        content
        | {
            "instances": len(results.instances),
            "ranks": statistics.ranks.to_dict(),
            "friedman": statistics.friedman._asdict(),
            "pairs": statistics.pairs.to_dict("records"),
            "control": statistics.control,
            "difference": "relative" if results.is_relative else "plain",
            "mean_is": wording.mean_is(statistics),
            "algorithms": statistics.overall,
            "by": statistics.by_group,
            "failed": {
                name: results.failed.index[shares > 0].tolist()
                for name, shares in results.failed.items()
                if (shares > 0).any()
            },
            "findings": wording.findings(statistics),
            "cautions": wording.cautions(statistics),
            "read": results.log.to_dict(),
        }
    )


def _title(statistics: RankStatistics) -> str:
    return "T" + wording.mean_is(statistics)[1:]


def _frames(statistics: RankStatistics) -> list[pd.DataFrame]:
    overall = statistics.overall.dropna(axis=1, how="all").rename(columns=_HEADINGS)
    return [each for each in (overall, statistics.by_group) if each is not None]


def summary_text(statistics: RankStatistics) -> str:
    tables = "\n\n".join(each.to_string(float_format=shown, na_rep="") for each in _frames(statistics))
    lines = [*wording.findings(statistics), *(f"! {line}" for line in wording.cautions(statistics))]
    return "\n".join([*lines, "", f"{_title(statistics)}:", tables])


def summary_html(statistics: RankStatistics) -> str:
    lines = [*wording.findings(statistics), *wording.cautions(statistics)]
    return render("notebook.html", title=_title(statistics), frames=_frames(statistics), lines=lines)


def write_page(
    statistics: RankStatistics, page: Page, template: str | Traversable = "ranking.html", **more: Any
) -> None:
    """A preset's template extends the usual one, and gets ``more``. That has ``repeat``, the command, at least."""
    results, count = statistics.results, len(statistics.order)
    pairs = statistics.pairs.set_index("first")
    for name, table in (("algorithms", statistics.overall), ("pairs", pairs)):
        page.table(name, table, table.rename(columns=_HEADINGS))
    for name in ("by_group", "outcomes_by_group"):
        if getattr(statistics, name) is not None:
            page.table(name, getattr(statistics, name))
    page.table("results", results.means[statistics.order])
    page.figure(
        "critical_difference",
        partial(plots.plot_critical_difference, statistics),
        (8, 0.8 + 0.27 * plots.diagram_rows(statistics)),
    )
    page.figure("means", partial(plots.plot_means, statistics), (7, 1 + 0.28 * count))
    page.figure("profiles", partial(plots.plot_profiles, statistics), (8, 4.4))
    words = {name: getattr(wording, name)(statistics) for name in ("findings", "cautions", "mean_is")}
    found = {name: metadata.version(name) for name in ("hfs-calibrate", "scipy", "statsmodels")}
    page.write(template, statistics=statistics, found=found, **words | more)


def write_report(statistics: RankStatistics, page: Page, repeat: str) -> None:
    page.data("summary.json", summary(statistics))
    write_page(statistics, page, repeat=repeat)
