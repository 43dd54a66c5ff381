"""Studies by their folders: the one place that chooses between a user's target and a built-in one."""

import functools
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from calibrate.comparison.comparison_file import read_comparison_file
from calibrate.comparison.driver import run_comparison_file
from calibrate.comparison.folder import STAGE, comparison_status, holds_comparison, stored_statistics
from calibrate.comparison.from_table import compare_table
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.comparison.ranking import Ranking
from calibrate.comparison.tables import Asked
from calibrate.decide.status import Status, status_of
from calibrate.decide.surfaces import FitOptions
from calibrate.define.definition import Definition
from calibrate.define.irace.scenario import Scenario
from calibrate.define.labels import Labels
from calibrate.define.study import BUILT_IN, Study
from calibrate.define.study_file import read_study
from calibrate.errors import StudyError
from calibrate.execute.session import RunOptions
from calibrate.flowshop import plugin
from calibrate.flowshop.compare import compare as compare_built_ins
from calibrate.flowshop.comparison import Comparison
from calibrate.flowshop.comparison_page import write_comparison
from calibrate.flowshop.in_comparison_file import built_in_instances
from calibrate.flowshop.paper_tables import PaperTables
from calibrate.flowshop.shops import SET_NAMES
from calibrate.report.study_page import write_study
from calibrate.report.words import limit_warnings
from calibrate.result import Result
from calibrate.running import conduct, correct, prepare_own
from calibrate.stages import Stages
from calibrate.store.database import Record, read_record
from calibrate.store.folder import locked
from hfs_io.tables.options import ReadOptions


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    pairs: int | None = None,
) -> Result:
    """Run a study, or continue the one in ``out``, and write its report there.

    Parameters
    ----------
    study
        A `Study`, or the path of a study file or of an irace scenario.
    out
        The study's folder. Without one, nothing is stored.
    workers
        How many runs to make at once; by default one for each core, or a scenario's ``parallel``.
        It never changes a result.
    scheduler
        The address of a Dask scheduler, to run there.
    retry_failed
        Repeat the stored runs that failed.
    progress
        Whether to show the progress on standard error.
    pairs
        Add to the confirmation until each candidate has made this many runs, beyond any budget. The stored pairs
        are kept, and the intervals are widened for the second look.
    """
    study = study if isinstance(study, Study) else read_study(Path(study))
    workers = study.workers if workers is None and isinstance(study, Scenario) else workers
    prepared = (
        plugin.prepare(study) if isinstance(study.target, str) and study.target in BUILT_IN else prepare_own(study)
    )
    return conduct(prepared, out, RunOptions(workers, scheduler, retry_failed, progress), pairs)


def compare_results(
    source: pd.DataFrame | str | Path,
    out: str | Path | None = None,
    *,
    response: str | None = None,
    maximise: bool | None = None,
    by: str | Sequence[str] = (),
    control: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    ignore: Sequence[str] = (),
    keep: Sequence[str] = (),
    transpose: bool | None = None,
    decimal: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> Ranking:
    """Rank algorithms and test their differences, from a table of results or by running them.

    Parameters
    ----------
    source
        A table, long or wide, as a DataFrame or a file; or the path of a comparison file, which ends in ``.toml``.
    out
        A folder for the report. A comparison file's runs are stored there, and continue there.
    response
        The column of results. In a wide table, a word that the wanted columns share.
    maximise
        Whether higher results are better. By default lower ones are.
    by
        Columns that describe the instances, for a table of the means in each group.
    control
        Test only this algorithm against each of the others.
    columns
        The columns' names by role, where the table leaves one open: instance, algorithm, result, run, best or time.
        ``"solver+preset"`` joins two.
    sheet, ignore, keep, transpose, decimal
        As in `analyze`.
    workers, scheduler, retry_failed, progress
        As in `run`, for a comparison file.
    """
    by, folder = [by] if isinstance(by, str) else by, None if out is None else Path(out)
    asked = Asked(response, maximise, by, ReadOptions(sheet, columns or {}, ignore, keep, transpose, decimal))
    source, options = (
        source if isinstance(source, pd.DataFrame) else Path(source),
        RunOptions(workers, scheduler, retry_failed, progress),
    )
    given = {"response": response, "maximise": maximise, "by": by, "control": control, **vars(asked.choices)}
    words = [
        repr("table" if isinstance(source, pd.DataFrame) else source.name),
        *(f"{name}={value!r}" for name, value in given.items() if value),
    ]
    return Ranking(
        standing_of(source, asked, control, folder, options, f"calibrate.compare_results({', '.join(words)})")
    )


@functools.wraps(compare_built_ins)
def compare(instances: Any = SET_NAMES, *more: Any, **options: Any) -> Any:
    return (compare_results if isinstance(instances, pd.DataFrame) else compare_built_ins)(instances, *more, **options)


def standing_of(
    source: pd.DataFrame | Path, asked: Asked, control: str | None, out: Path | None, options: RunOptions, repeat: str
) -> RankStatistics:
    if isinstance(source, pd.DataFrame) or source.suffix.lower() != ".toml":
        return compare_table(source, asked, control, out, repeat)
    if asked.response or asked.maximise is not None or asked.choices != ReadOptions():
        raise StudyError("those options are for a table: a comparison file has objective and maximise under [study]")
    with tempfile.TemporaryDirectory() as scratch:
        return run_comparison_file(
            read_comparison_file(source), built_in_instances, out or Path(scratch), options, asked.by, control, repeat
        )


def _labels(record: Record) -> Labels:
    definition = record.definition
    return plugin.labels(definition) if isinstance(definition, Definition) and definition.algorithm else Labels()


def _record(directory: Path) -> Record:
    record = read_record(directory)
    if isinstance(record.definition, Definition) and record.definition.strategy == STAGE:
        raise StudyError(f"{directory} holds one algorithm's runs: name the comparison's folder, two levels up")
    return record


def _opened(directory: Path, effort_cap: float | None, options: FitOptions) -> Stages | PaperTables | RankStatistics:
    if holds_comparison(directory) and not (any(options) or effort_cap):
        return stored_statistics(directory, write=False)
    if holds_comparison(directory):
        raise StudyError(f"{directory} holds a comparison, which has no model to refit")
    record = _record(directory)
    if record.definition is None:
        raise StudyError(f"the study in {directory} has no runs yet: run its command again")
    if isinstance(record.definition, Definition):
        return Stages(record, _labels(record), options, effort_cap)
    if any(options) or effort_cap:
        raise StudyError(f"{directory} holds a comparison, which has no model to refit")
    return PaperTables(record)


def load(
    directory: str | Path,
    *,
    effort_cap: float | None = None,
    transform: str | None = None,
    robust: bool = False,
    reduce: bool = False,
    solver: str | None = None,
) -> Result | Comparison | Ranking:
    """Open a stored study as a `Result`, or a stored comparison as a `Comparison` or a `Ranking`. No target is run.

    Parameters
    ----------
    directory
        Its folder.
    effort_cap
        Recommend among the confirmed candidates whose mean effort is within this.
    transform, robust, reduce
        As in `analysis.analyze`, for fitting the stored runs anew.
    solver
        As in `Analysis.optimum`.
    """
    opened = _opened(Path(directory), effort_cap, FitOptions(transform, robust, reduce, solver))
    if isinstance(opened, RankStatistics):
        return Ranking(opened)
    return Result(opened) if isinstance(opened, Stages) else Comparison(opened)


def report(directory: Path, effort_cap: float | None = None, **options: Any) -> Result | Comparison | Ranking:
    """Write a folder's report again, with `load`'s options, and correct an earlier release's wrong answer."""
    opened = _opened(directory, effort_cap, FitOptions(**options))
    with locked(directory):
        if isinstance(opened, RankStatistics):
            return Ranking(stored_statistics(directory, write=True))
        if isinstance(opened, PaperTables):
            write_comparison(opened, directory)
            return Comparison(opened)
        Result(opened).to_dict()  # whatever can fail does so before a file is replaced
        if correct(directory, record := read_record(directory), _labels(record)):
            opened = Stages(record, _labels(record), FitOptions(**options), effort_cap)
        write_study(opened.findings, directory)
    return Result(opened)


def status(directory: Path) -> Status:
    """It changes nothing, so the study may be running."""
    if holds_comparison(directory):
        return comparison_status(directory)
    record = _record(directory)
    if not (record.finished and isinstance(record.definition, Definition)):
        return status_of(record, None)
    stages = Stages(record, _labels(record))
    return status_of(record, Result(stages).settings, limit_warnings(stages.decision))
