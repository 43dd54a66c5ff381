"""A study whose runs are made elsewhere: ask for a batch, and tell its results."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.define.study import Study
from calibrate.define.study_file import read_study
from calibrate.errors import StudyError
from calibrate.execute.opening import open_session
from calibrate.execute.session import RunOptions, Session
from calibrate.execute.setup import elsewhere
from calibrate.history.columns import Columns
from calibrate.report.page import write_frame
from calibrate.result import Result
from calibrate.running import check_count, opened, prepare_own, proceed
from calibrate.search.told import has_news, number_column, store_told
from calibrate.store.database import Record, read_record, record_in
from calibrate.store.records import Asked
from hfs_io.docstrings import with_shared_parameters
from hfs_io.outputs import is_free, rows_under
from hfs_io.tables.books import source_of
from hfs_io.tables.options import ReadOptions
from hfs_io.wording import listed


def _hand_out(session: Session) -> list[int]:
    """Number the runs that are due, until the batch is full. Returns the numbers of all that are open."""
    asked = list(session.record.asked)
    numbers = [number for number, each in enumerate(asked, 1) if each.key in session.begun]
    known = {each.key for each in asked}
    due = [each for each in session.begun.values() if each.key not in known]
    for trial in due[: max(0, session.batch - len(numbers))]:
        asked.append(Asked(trial.key, trial.seed, trial.settings, trial.bound))
        numbers.append(len(asked))
    session.store.note(asked=asked)
    return numbers


def _table(definition: Definition, record: Record, numbers: list[int]) -> pd.DataFrame:
    columns, asked = Columns(definition.factors), [record.asked[number - 1] for number in numbers]
    table = pd.DataFrame([columns.cells(each.settings) for each in asked], columns=list(columns.name_of))
    table.insert(0, number_column(definition), numbers)
    if definition.cases[0].name:
        table["instance"] = [each.key.instance for each in asked]
    table["seed"] = [each.seed for each in asked]
    if definition.cutoff:
        table[columns.of_results(["bound"])["bound"]] = [each.bound for each in asked]
    to_fill_in = [definition.objective or "cost", *definition.named_results, *definition.measured_budgets]
    return table.reindex(columns=[*table, *dict.fromkeys(to_fill_in)])


@with_shared_parameters
def ask(
    study: Study | str | Path,
    out: str | Path,
    runs: int | None = None,
    *,
    budget: int | None = None,
    finish: bool = False,
    pairs: int | None = None,
) -> pd.DataFrame:
    """The next runs to make elsewhere, as a table to fill in and to `tell`. It is empty once the study is finished.

    Parameters
    ----------
    study
        A `Study` whose target is None, or the path of a study file with no target.
    out
        The study's folder.
    runs
        How many runs should be open, those that are open already included. By default the open ones, or else 8.
        There are fewer where the study must see their results before it can go on.
    budget
        In place of the study's own. It holds for later batches too, until the study's own is changed.
    """
    check_count("runs", runs)
    check_count("pairs", pairs)
    study, folder = study if isinstance(study, Study) else read_study(Path(study), lambda _: False), Path(out)
    if study.target is not None:
        raise StudyError(
            "this study calls its own target. To make its runs elsewhere, set external = true under [target]"
        )
    stored, replaced = record_in(folder), [study.budget]
    if budget is None and stored.calibration and stored.replaced_budget == replaced:
        budget = stored.calibration.budget
    study = study if budget is None else dataclasses.replace(study, budget=budget)
    options = RunOptions(progress=False, batch=runs, finish=finish)
    with opened(prepare_own(study), folder, options) as (session, definition):
        session.note_command()
        session.store.note(replaced_budget=[] if budget is None else replaced)
        proceed(session, definition, Labels(), folder, pairs)
        numbers = _hand_out(session)
        if session.record.run_limit and (dropped := sorted(set(stored.open_numbers) - set(numbers))):
            warnings.warn(f"the search has ended, so these runs are no longer needed: {listed(dropped)}", stacklevel=2)
        if pairs and numbers and not session.record.extensions:
            warnings.warn("more pairs can be added only after the verdict: ask for them again then", stacklevel=2)
        return _table(definition, session.record, numbers)


def write_batch(table: pd.DataFrame, path: Path, folder: Path) -> None:
    """It replaces only an earlier batch, and none of whose results is still to be told."""
    record = read_record(folder)
    assert record.calibration
    if not is_free(path):
        if rows_under(path, list(table)) is None and rows_under(path, [*table, "status"]) is None:
            raise StudyError(f"{path} exists, and is not a batch as this study wrote it: name another file with --to")
        if has_news(record, record.calibration, path):
            raise StudyError(f"{path} holds entries that are not stored: calibrate tell them, or name another file")
    write_frame(path, table)


@with_shared_parameters
def tell(
    out: str | Path,
    table: pd.DataFrame | str | Path,
    *,
    correct: bool = False,
    sheet: str | None = None,
    ignore: Sequence[str] = (),
    decimal: str | None = None,
) -> Result:
    """Store the results of runs that `ask` gave. Returns the study so far; after its last run, with the verdict.

    Parameters
    ----------
    out
        The study's folder.
    table
        That of `ask` with its results filled in, as a DataFrame or a file. A run with no result stays open. In place
        of a result, write ``failed``, ``timeout`` or ``skipped``. A row with no run number is a run of your own.
    correct
        Replace a stored result where the table has another. Without it, such a table is refused.
    """
    folder, options = Path(out), ReadOptions(sheet, ignore=ignore, decimal=decimal)
    definition = read_record(folder).calibration
    if not (definition and definition.is_external):
        raise StudyError(f"{folder} holds no study whose runs are made elsewhere: begin one with calibrate ask")
    with open_session(definition, elsewhere(definition.cases), folder, RunOptions(progress=False)) as session:
        store_told(session.store, definition, source_of(table), options, correct)
        result = Result(proceed(session, definition, Labels(), folder))
        if not result.finished:  # or else its report has written them
            write_frame(folder / "runs.csv", result.runs)
    return result
