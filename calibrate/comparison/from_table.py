"""Compare the algorithms of a table of results."""

from pathlib import Path

import pandas as pd

from calibrate.comparison.page import write_page
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.comparison.tables import Asked, read_results, results_in
from calibrate.report.guard import guard


def compare_table(
    table: pd.DataFrame | Path, asked: Asked, control: str | None, out: Path | None, repeat: str
) -> RankStatistics:
    results = results_in(table, asked) if isinstance(table, pd.DataFrame) else read_results(table, asked)
    statistics = RankStatistics(results, list(asked.by), control)
    if out is not None:
        write_page(statistics, out, repeat, guard(out, results.log.sources, "comparison", {"ranks", "friedman"}))
    return statistics
