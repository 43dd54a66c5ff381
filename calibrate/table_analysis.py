"""Analyse a table of runs that were made elsewhere."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import pandas as pd

import analysis
from analysis.advice import advise
from analysis.fit import fit_runs
from analysis.fitting.model import AUTO
from analysis.outline import outline_of, suspects_of
from analysis.reading.ambiguity import as_factors, ask_about, doubts_in, in_words
from analysis.reading.from_table import read_runs
from analysis.reading.runs import Reading, Runs, prepare
from analysis.reading.settings import Given
from analysis.roles.schema import FACTOR, RESPONSE, left_out
from calibrate.comparison.pointer import point_to_compare
from calibrate.report.analysis_page import Answer, BestSettings, write_analysis
from calibrate.report.guard import guard
from designs.factors import described
from designs.limits import names_in
from hfs_io.docstrings import with_shared_parameters
from hfs_io.errors import TableError
from hfs_io.tables.books import source_of
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.reader import read_table

_LONG_NAME = r"0\d+|\d{16,}"  # digits that a number would not keep


class Wanted(NamedTuple):
    """An `analysis.Goal`, before its response is fitted."""

    response: str
    aim: str | float
    low: float | None = None
    high: float | None = None
    importance: float = 1.0


class Fitting(NamedTuple):
    """As in `analysis.analyze`."""

    model: str = AUTO
    terms: str | Sequence[str] | None = None
    transform: str | None = None
    robust: bool = False
    reduce: bool = False


@dataclass(frozen=True)
class Question:
    responses: Sequence[str]
    factors: Sequence[Given] | None = None
    blocks: Sequence[str] = ()
    maximise: bool | None = None
    region: str = "box"
    limits: Sequence[str] = ()
    goals: Sequence[Wanted] = ()
    solver: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    fitting: Fitting = field(default_factory=Fitting)


def _fit(read: Reading, question: Question, source: str) -> list[analysis.Analysis]:
    first, *others = question.responses
    if read.factors is None:
        point_to_compare(read, first)
    # With a model named, and no column that looks set, this is a plain regression on observed values.
    is_observed = question.fitting.model != AUTO and not any(each.role == FACTOR and each.sure for each in read.roles)
    if is_observed:
        read = read._replace(roles=as_factors(read.roles))
    elif doubts := doubts_in(read.roles):
        raise ask_about(read, doubts, source)
    limited = names_in(question.limits, [each.column for each in read.roles])
    others += [each.name for each in left_out(read.roles) if each.name in limited]
    roles = [each._replace(role=RESPONSE) if each.column in others else each for each in read.roles]
    read.log.left_out += left_out(roles)
    fitted = fit_runs(read._replace(roles=roles), first, *question.fitting)
    if not is_observed and (suspects := suspects_of(fitted)):
        raise ask_about(read, suspects, source)
    alike = read._replace(roles=roles, factors=fitted.factors)
    return [fitted, *(fit_runs(alike._replace(log=ReadLog()), name, *question.fitting) for name in others)]


def _read(table: pd.DataFrame | str | Path, question: Question) -> Reading:
    asked = question.responses, question.factors, question.blocks, question.options, question.limits
    return read_runs(source_of(table), *asked, question.fitting.terms)


def finished_runs(table: Path, question: Question) -> tuple[Runs, pd.DataFrame]:
    """As `fit_table` reads them, though they may be too few for any fit; and their rows as they were written."""
    read = _read(table, question)
    if doubts := doubts_in(read.roles):
        raise analysis.AnalysisError(f"{table}: {in_words(doubts)}. Name each factor with --factor")
    read.log.left_out += left_out(read.roles)
    runs = prepare(read, question.responses[0])
    runs.log.summary = runs.summary
    runs.log.left_out += [LeftOut("row", str(label), "it has no result") for label in runs.missing]
    written = runs.frame.copy()
    for at in runs.bare_model.parts:  # the fit has them scaled to their total
        name = runs.factors[at].name
        written[name] = read.frame[name][read.frame[runs.response].notna()].to_numpy()
    # The columns that have no part are passed on as they were written, since 007 may be a name.
    given = read_table(table, question.responses[0], options=question.options)
    for name in [each.name for each in left_out(read.roles) if given.columns.count(each.name) == 1]:
        cells = pd.Series({row.line: row.cells[given.columns.index(name)] for row in given.rows}, dtype=object)
        written[name] = written[name].astype(object).mask(cells.astype(str).str.fullmatch(_LONG_NAME), cells)
    return runs, written


def fit_table(table: pd.DataFrame | str | Path, question: Question) -> list[analysis.Analysis]:
    """An analysis of each response, and then of each other measured column that a limit names."""
    source = "" if isinstance(table, pd.DataFrame) else f"{table}: "
    read = _read(table, question)
    try:
        return _fit(read, question, source)
    except TableError:  # which names the table already
        raise
    except analysis.AnalysisError as error:  # the cause may be what was left out
        raise type(error)("\n".join([f"{source}{error}", *read.log.notes])) from None


class Within(TypedDict):
    """Where and how an optimum is sought."""

    region: str
    limits: Sequence[str]
    solver: str | None
    others: Sequence[analysis.Analysis]


def find_bests(fits: list[analysis.Analysis], question: Question) -> Answer:
    by_name = {fit.response: fit for fit in fits}
    shared = Within(
        region=question.region, limits=question.limits, solver=question.solver, others=fits if len(fits) > 1 else ()
    )
    goals: list[analysis.Goal] = []
    if question.goals:
        wanted = list(question.goals)
        if question.maximise is not None:
            named = {goal.response for goal in wanted}
            wanted += [
                Wanted(name, "max" if question.maximise else "min") for name in question.responses if name not in named
            ]
        wanted.sort(key=lambda goal: question.responses.index(goal.response))
        goals = [
            analysis.Goal(by_name[name], aim, low, high, importance=weight) for name, aim, low, high, weight in wanted
        ]
        bests = [(goals[0].analysis, "most desirable", analysis.most_desirable(goals, **shared))]
    else:
        bests = [
            (by_name[name], aim, by_name[name].optimum(maximise=aim == "maximum", **shared))
            for name in question.responses
            for aim in ("minimum", "maximum")
            if question.maximise in (None, aim == "maximum")
        ]
    advised = [
        BestSettings(fit, aim, optimum, advise(fit, optimum, aim == "maximum", question.limits, fits, goals))
        for fit, aim, optimum in bests
    ]
    return Answer(fits, advised, question.region, list(question.limits))


def write_report(answer: Answer, question: Question, table: pd.DataFrame | str | Path, folder: Path) -> None:
    first = outline_of(answer.fits[0]).fit.runs
    asked: dict[str, Any] = {
        "responses": question.responses,
        "factors": list(map(described, first.factors)),
        "block": first.block,
    }
    asked |= question.fitting._asdict() | {"limits": question.limits, "goals": question.goals} | vars(question.options)
    source = "a table" if isinstance(table, pd.DataFrame) else Path(table).name
    asked = {name: value for name, value in asked.items() if value}
    check = guard(folder, first.log.sources, "analysis", {"coefficients", "residual_df"})
    write_analysis(answer, folder, source, json.dumps(asked, ensure_ascii=False), check)


@with_shared_parameters
def analyze(
    table: pd.DataFrame | str | Path,
    response: str,
    factors: Sequence[Given] | None = None,
    *,
    block: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    maximise: bool | None = None,
    region: str = "box",
    limits: Sequence[str] = (),
    sheet: str | None = None,
    ignore: Sequence[str] = (),
    keep: Sequence[str] = (),
    transpose: bool | None = None,
    decimal: str | None = None,
    **options: Any,
) -> analysis.Analysis:
    """`analysis.analyze` for a file too, by default with the fullest model, and with a report.

    Where the answer hangs on a role that is in doubt, the `AnalysisError` gives the arguments for each reading.

    Parameters
    ----------
    table
        One row a run: a DataFrame, or the path of a CSV file or a workbook.
    response
        The name of the column to explain.
    factors
        Factors, or names of columns. By default the evidence decides.
    block
        A column of labels whose effects add to the surface, or several.
    out
        A folder for the report.
    maximise
        Which optimum the report shows; by default both.
    region, limits
        For the report's optimum, as in `Analysis.optimum`.
    **options
        ``model``, ``terms``, ``transform``, ``robust`` and ``reduce``, as in `analysis.analyze`.
    """
    read_options = ReadOptions(sheet, {}, ignore, keep, transpose, decimal)
    limits = [limits] if isinstance(limits, str) else limits
    question = Question(
        [response],
        factors,
        [block] if isinstance(block, str) else block or (),
        maximise,
        region,
        limits,
        options=read_options,
        fitting=Fitting(**options),
    )
    fits = fit_table(table, question)
    if out is not None:
        write_report(find_bests(fits, question), question, table, Path(out))
    return fits[0]
