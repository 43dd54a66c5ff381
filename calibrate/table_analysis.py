"""Analyse a table of runs that were made elsewhere."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import analysis
from analysis.runs import BOOKKEEPING
from calibrate.errors import StudyError
from calibrate.report.analysis_page import write_analysis
from calibrate.store.folder import FILE_NAME
from designs.factors import Choice, Factor, described
from hfs_io.tables import key, read_table, text_of

Given = Factor | Choice | str


def _read(path: Path, response: str, factors: Sequence[Given] | None, block: str | None) -> pd.DataFrame:
    """The columns that are needed, under the names that the user gave, indexed by line."""
    table = read_table(path, response)
    used = {table.need(name): name for name in (response, block) if name is not None}
    if factors is None:
        factors = [name for at, name in enumerate(table.columns) if at not in used and key(name) not in BOOKKEEPING]
    columns: dict[str, list[Any]] = {}
    for given in (response, *factors):
        at = table.need(name := given if isinstance(given, str) else given.name)
        if isinstance(given, Choice):
            levels = {str(level).casefold(): level for level in given.levels}
            texts = [text_of(row.cells[at]) for row in table.rows]
            columns[name] = [
                text if text in given.levels else levels.get(text.casefold(), text or None) for text in texts
            ]
        else:
            columns[name] = [table.number(row, at) for row in table.rows]
    if block is not None:
        at, spelling = table.need(block), {}  # type: ignore[var-annotated]
        labels = (text_of(row.cells[at]) for row in table.rows)
        columns[block] = [spelling.setdefault(label.casefold(), label) or None for label in labels]
    return pd.DataFrame(columns, pd.Index([row.line for row in table.rows], name="line"))


def analyze(
    table: pd.DataFrame | str | Path,
    response: str,
    factors: Sequence[Given] | None = None,
    *,
    block: str | None = None,
    out: str | Path | None = None,
    maximise: bool | None = None,
    region: str = "box",
    **options: Any,
) -> analysis.Analysis:
    """`analysis.analyze` for a CSV or xlsx file too, with a report in ``out``.

    The report's optimum lies in ``region``. Unless ``maximise`` is given, it shows both the minimum and the maximum.
    """
    is_file = not isinstance(table, pd.DataFrame)
    try:
        frame = _read(Path(table), response, factors, block) if is_file else table
        fitted = analysis.analyze(frame, response, factors, block=block, **options)
    except analysis.AnalysisError as error:
        raise analysis.AnalysisError(f"{table}: {error}" if is_file else str(error)) from None
    if out is not None:
        if (Path(out) / FILE_NAME).exists():
            raise StudyError(f"{out} holds a study, whose report would be overwritten: use another folder")
        asked = {"factors": [described(each) for each in fitted.factors], "block": block, **options}
        write_analysis(fitted, Path(out), Path(table).name if is_file else "a table", asked, maximise, region)
    return fitted
