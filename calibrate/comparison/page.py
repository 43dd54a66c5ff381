"""A comparison as data and as a page."""

from functools import partial
from importlib import metadata
from importlib.resources.abc import Traversable
from typing import Any

from calibrate.comparison import plots, wording
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.report.page import Page
from calibrate.store.folder import SUMMARY_FORMAT
from hfs_io.plain import plain

HEADINGS = {"low": "95% from", "high": "to", "p_holm": "p after Holm"}


def summary(statistics: RankStatistics) -> Any:
    results = statistics.results
    failed = {name: results.failed.index[shares > 0].tolist() for name, shares in results.failed.items()}
    content = {
        "format": SUMMARY_FORMAT,
        "response": results.response,
        "maximise": results.maximise,
        "instances": len(results.instances),
        "ranks": statistics.ranks.to_dict(),
        "friedman": statistics.friedman._asdict(),
        "pairs": statistics.pairs.to_dict("records"),
        "control": statistics.control,
        "difference": "relative" if results.is_relative else "plain",
        "mean_is": wording.mean_is(statistics),
        "algorithms": statistics.overall,
        "by": statistics.by_group,
        "failed": {name: instances for name, instances in failed.items() if instances},
        "findings": wording.findings(statistics),
        "cautions": wording.cautions(statistics),
        "read": results.log.to_dict(),
    }
    return plain(content)


def write_page(
    statistics: RankStatistics, page: Page, template: str | Traversable = "ranking.html", **more: Any
) -> None:
    """A preset's template extends the usual one, and gets ``more``. That has ``repeat``, the command, at least."""
    results, count = statistics.results, len(statistics.order)
    pairs = statistics.pairs.set_index("first")
    for name, table in (("algorithms", statistics.overall), ("pairs", pairs)):
        page.table(name, table, table.rename(columns=HEADINGS))
    for name in ("by_group", "outcomes_by_group"):
        if getattr(statistics, name) is not None:
            page.table(name, getattr(statistics, name))
    page.table("results", results.means[statistics.order])
    height = 0.8 + 0.27 * plots.diagram_rows(statistics)
    page.figure("critical_difference", partial(plots.plot_critical_difference, statistics), (8, height))
    page.figure("means", partial(plots.plot_means, statistics), (7, 1 + 0.28 * count))
    page.figure("profiles", partial(plots.plot_profiles, statistics), (8, 4.4))
    words = {name: getattr(wording, name)(statistics) for name in ("findings", "cautions", "mean_is")}
    found = {name: metadata.version(name) for name in ("hfs-calibrate", "scipy", "statsmodels")}
    page.write(template, statistics=statistics, found=found, **words | more)


def write_report(statistics: RankStatistics, page: Page, repeat: str) -> None:
    page.data("summary.json", summary(statistics))
    write_page(statistics, page, repeat=repeat)
