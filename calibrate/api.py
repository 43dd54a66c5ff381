"""Studies by their folders: the one place that chooses between a user's target and a built-in one."""

import functools
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from calibrate.comparison.comparison_file import read_comparison_file
from calibrate.comparison.driver import run_comparison_file
from calibrate.comparison.folder import STAGE, comparison_status, holds_comparison, stored_statistics
from calibrate.comparison.page import write_report
from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.comparison.ranking import Ranking
from calibrate.comparison.readings import read_comparison
from calibrate.decide.status import Status, status_of
from calibrate.decide.surfaces import FitOptions
from calibrate.define.irace.scenario import Scenario
from calibrate.define.labels import Labels
from calibrate.define.study import Study, is_built_in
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
from calibrate.report.guard import guard
from calibrate.report.interim_page import write_interim
from calibrate.report.page import Page
from calibrate.report.study_page import write_study
from calibrate.report.words import limit_warnings
from calibrate.result import Result
from calibrate.running import conduct, correct, prepare_own
from calibrate.stages import Stages
from calibrate.store.database import Record, read_record, record_in
from calibrate.store.folder import locked
from hfs_io.docstrings import with_shared_parameters
from hfs_io.tables.books import Source, source_of
from hfs_io.tables.options import ReadOptions


def study_in(path: Path) -> Study:
    """A file that names no target is for AG_M, unless none of its factors is a setting of that."""
    return read_study(path, lambda names: not names or not plugin.AG_M_SETTINGS.isdisjoint(names))


@with_shared_parameters
def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    pairs: int | None = None,
    finish: bool = False,
    stop: Callable[[Result], object] | None = None,
) -> Result:
    """Run a study, or continue the one in ``out``, and write its report there.

    Parameters
    ----------
    study
        A `Study`, or the path of a study file or of an irace scenario.
    out
        The study's folder. Without one, the runs are stored only after Ctrl-C, in a folder that a message names.
    workers
        How many runs to make at once; by default one for each core, or a scenario's ``parallel``.
        It never changes a result.
    stop
        It gets the `Result` so far after each round of the search. If it returns true, the study finishes.
    """
    study = study if isinstance(study, Study) else study_in(Path(study))
    if study.target is None and not (finish or pairs or (out and record_in(Path(out)).finished)):
        raise StudyError(
            "the study has no target to call, so its runs are made elsewhere: get them with calibrate ask. "
            "Or name a function or a command under [target]"
        )
    workers = study.workers if workers is None and isinstance(study, Scenario) else workers
    prepared = plugin.prepare(study) if is_built_in(study) else prepare_own(study)

    def asks(record: Record) -> object:
        return stop and stop(Result(Stages(record, prepared.labels)))

    progress = progress and study.target is not None
    options = RunOptions(workers, scheduler, retry_failed, progress, finish=finish, stop=asks if stop else None)
    return conduct(prepared, out, options, pairs)


@with_shared_parameters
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
    empty: str | None = None,
    difference: str | None = None,
    where: str | Sequence[str] = (),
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
        Whether higher results are better. By default the measure's name decides, and lower is better for a cost.
    by
        Columns that describe the instances, for a table of the means in each group.
    control
        Test only this algorithm against each of the others.
    columns
        The columns' names by role, where the table leaves one open: instance, algorithm, result, run, best or time.
        ``"solver+preset"`` joins two.
    empty
        What an empty cell means: ``"failed"`` or ``"not-run"``.
    difference
        ``"relative"`` or ``"plain"``. By default costs are compared in percent, and scores such as accuracies plainly.
    where
        Such as ``"split=test"``: only those rows are used.
    """
    layout = sheet, columns or {}, ignore, keep, transpose, decimal
    options = ReadOptions(*layout, response, maximise, by, control, empty, difference, where)
    source = source_of(source)
    given = [f"{name}={value!r}" for name, value in vars(options).items() if value or value is False]
    repeat = (
        f"calibrate.compare_results({', '.join([repr(source.name) if isinstance(source, Path) else 'table', *given])})"
    )
    running = RunOptions(workers, scheduler, retry_failed, progress)
    return Ranking(statistics_of(source, options, None if out is None else Path(out), running, repeat))


@functools.wraps(compare_built_ins)
def compare(instances: Any = SET_NAMES, *more: Any, **options: Any) -> Any:
    return (compare_results if isinstance(instances, pd.DataFrame) else compare_built_ins)(instances, *more, **options)


def statistics_of(
    source: Source, options: ReadOptions, out: Path | None, running: RunOptions, repeat: str
) -> RankStatistics:
    """Of a table of results, or of a comparison file's runs. ``repeat`` is the command or the call, for the page."""
    if isinstance(source, Path) and source.suffix.lower() == ".toml":
        if options != ReadOptions(by=options.by, control=options.control, difference=options.difference):
            raise StudyError(
                "those options are for a table: a comparison file has objective and maximise under [study]"
            )
        with tempfile.TemporaryDirectory() as scratch:
            file = read_comparison_file(source)
            return run_comparison_file(file, built_in_instances, out or Path(scratch), running, options, repeat)
    statistics = read_comparison(source, options)
    if out is not None:
        check = guard(out, statistics.results.log.sources, "comparison", {"ranks", "friedman"})
        write_report(statistics, Page(out, check), repeat)
    return statistics


def _labels(record: Record) -> Labels:
    definition = record.calibration
    return plugin.labels(definition) if definition and definition.algorithm else Labels()


def _record(directory: Path) -> Record:
    record = read_record(directory)
    if record.calibration and record.calibration.strategy == STAGE:
        raise StudyError(f"{directory} holds one algorithm's runs: name the comparison's folder, two levels up")
    return record


def _opened(directory: Path, effort_cap: float | None, options: FitOptions) -> Stages | PaperTables | None:
    """None for a comparison file's folder."""
    record = None if holds_comparison(directory) else _record(directory)
    if record and record.definition is None:
        raise StudyError(f"the study in {directory} has no runs yet: run its command again")
    if record and record.calibration:
        return Stages(record, _labels(record), options, effort_cap)
    if any(options) or effort_cap:
        raise StudyError(f"{directory} holds a comparison, which has no model to refit")
    return PaperTables(record) if record else None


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
    if opened is None:
        return Ranking(stored_statistics(Path(directory), write=False))
    return Result(opened) if isinstance(opened, Stages) else Comparison(opened)


def report(directory: Path, effort_cap: float | None = None, **options: Any) -> Result | Comparison | Ranking:
    """Write a folder's report again, with `load`'s options, and correct an earlier release's wrong answer."""
    opened = _opened(directory, effort_cap, FitOptions(**options))
    if isinstance(opened, Stages) and not opened.record.finished:
        write_interim(opened.interim, opened.runs, directory)
        return Result(opened)
    with locked(directory):
        if opened is None:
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
    if not (record.finished and record.calibration):
        return status_of(record, None)
    stages = Stages(record, _labels(record))
    return status_of(record, Result(stages).settings, limit_warnings(stages.decision))
