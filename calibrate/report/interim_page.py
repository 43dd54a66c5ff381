"""The page of a study that is not finished."""

from pathlib import Path

import pandas as pd

from calibrate.decide.interim import Interim
from calibrate.errors import StudyError
from calibrate.report.page import Page, render, settings_shown
from calibrate.report.status_text import progress_lines
from calibrate.report.study_page import add_so_far
from calibrate.store.database import read_record

_UNCONFIRMED = "The best settings so far. They are unconfirmed: luck may have had a part in choosing them."


def _settings_table(interim: Interim) -> pd.DataFrame:
    columns = {"best so far": interim.status.best, "baseline": interim.history.definition.baseline}
    table = pd.DataFrame({name: each for name, each in columns.items() if each}, dtype=object).rename_axis("factor")
    return settings_shown(table, interim.history.definition.space.factors)


def interim_html(interim: Interim) -> str:
    lines = [*progress_lines(interim.status), *interim.status.cautions]
    if not interim.status.best:
        return render("notebook.html", title="No run has given a result yet.", frames=[], lines=lines)
    return render("notebook.html", title=_UNCONFIRMED, frames=[_settings_table(interim)], lines=lines)


def write_interim(interim: Interim, runs: pd.DataFrame, folder: Path) -> None:
    """It takes no lock, so that the study may be running."""

    def check(path: Path) -> None:
        if path.name == "report.html" and read_record(folder).finished:
            raise StudyError(f"the study has just finished, and writes its own report to {path}")

    page, definition = Page(folder, check), interim.history.definition
    page.table("settings", _settings_table(interim))
    add_so_far(page, interim, runs)
    lines = progress_lines(interim.status)
    page.write("interim.html", status=interim.status, target=definition.target, lines=lines, unconfirmed=_UNCONFIRMED)
