"""The command that analyses a table of runs."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from calibrate.cli import shared
from calibrate.cli.common import show, tell, typed_options
from calibrate.errors import StudyError
from hfs_io.errors import TooFewRuns
from hfs_io.shell import command_line

_NUMBER = re.compile(r"-?(0|[1-9]\d*|(?=\.\d))(\.\d+)?([eE][+-]?\d{1,2})?", re.ASCII)  # 007 is a label


def factor_in(text: str) -> Any:
    """A factor, or a bare column name."""
    from designs import Choice, Factor

    name, equals, domain = text.rpartition("=")
    if not equals:
        return text
    parts = [part.strip() for part in domain.split(":")]
    if "," in parts[0] and parts[1:] in ([], ["ordered"], ["category"]):
        levels = [level.strip() for level in parts[0].split(",")]
        if "category" not in parts[1:] and all(map(_NUMBER.fullmatch, levels)):
            return Choice(
                name.strip(),
                [int(each) if each.lstrip("-").isdigit() else float(each) for each in levels],
                ordered=len(parts) > 1,
            )
        return Choice(name.strip(), levels, ordered="ordered" in parts[1:])
    flags = {flag for part in parts[2:] for flag in part.split(",")}
    steps = {flag for flag in flags if flag.startswith("by")}
    flags -= steps
    try:
        low, high = map(float, parts[:2])
        step = float(steps.pop().removeprefix("by")) if steps else None
    except ValueError:
        low = high = step = math.nan
    if math.isnan(low) or steps or flags - {"integer", "int", "log"}:
        raise StudyError(
            f"--factor {text!r} must be like rate=0.1:0.9, share=0:1:by0.05, size=10:500:integer:log or method=a,b,c"
        )
    return Factor(name.strip(), low, high, integer=bool(flags - {"log"}), log="log" in flags, step=step)


def _wanted(text: str) -> Any:
    from calibrate.table_analysis import Wanted

    name, _, rest = text.rpartition("=")
    aim, *ends = (part.strip().lower() for part in rest.removeprefix("target:").split(":"))
    try:
        if not name or len(ends) not in (0, 2, 3):
            raise ValueError
        numbers: list[Any] = [float(each) if each or at == 2 else None for at, each in enumerate(ends)]
        return Wanted(name.strip(), aim[:3] if aim[:3] in ("max", "min") else float(aim), *numbers)
    except ValueError:
        raise StudyError(f"--goal {text!r} must be like yield=max, cost=min:2:9 or viscosity=65:62:68") from None


def analyze(
    context: typer.Context,
    table: Annotated[Path, typer.Argument(help="A CSV file or a workbook, with one row a run.")],
    response: Annotated[list[str] | None, typer.Option(help="The column to explain; give it again for more.")] = None,
    factor: shared.Factors = None,
    block: Annotated[list[str] | None, typer.Option(help="A column of block labels; give it again for more.")] = None,
    model: Annotated[str, typer.Option(help="linear, interactions or quadratic; auto takes the fullest.")] = "auto",
    terms: Annotated[str | None, typer.Option(help="Your own model, such as 'A + B + A:B + A^2'.")] = None,
    transform: shared.Transform = None,
    robust: shared.Robust = False,
    reduce: shared.Reduce = False,
    maximise: Annotated[bool | None, typer.Option("--maximise/--minimise", help="By default both are shown.")] = None,
    region: Annotated[str, typer.Option(help="box, or ball to stay as near the centre as the runs did.")] = "box",
    limit: Annotated[
        list[str] | None, typer.Option(help="Such as 'a + b <= 1', on factors or measured columns.")
    ] = None,
    goal: Annotated[
        list[str] | None, typer.Option(help="NAME=max, NAME=min or NAME=TARGET, with :LOW:HIGH and :IMPORTANCE if so.")
    ] = None,
    solver: shared.Solver = None,
    sheet: shared.Sheet = None,
    ignore: shared.Ignore = None,
    keep: shared.Keep = None,
    transpose: shared.Transpose = None,
    decimal: shared.Decimal = None,
    out: Annotated[Path | None, typer.Option(help="Write a report, figures and tables to this folder.")] = None,
    verbose: shared.Verbose = False,
    as_json: shared.Json = False,
) -> None:
    """Fit, check and optimise a response surface from a table of runs, and say what was read."""
    from analysis.outline import outline_of
    from analysis.reading.settings import as_curve
    from calibrate.table_analysis import Fitting, Question, find_bests, fit_table, write_report
    from hfs_io.tables.options import ReadOptions

    goals = [_wanted(text) for text in goal or []]
    responses = list(dict.fromkeys([*(response or []), *(each.response for each in goals)]))
    if not responses:
        raise StudyError("name the column to explain with --response")
    if terms is not None and model != "auto":
        raise StudyError("give --model or --terms, not both")
    factors = [as_curve(factor_in(text)) for text in factor] if factor else None
    options = ReadOptions(sheet, {}, ignore or (), keep or (), transpose, decimal)
    fitting = Fitting(model, terms, transform, robust, reduce)
    question = Question(responses, factors, block or (), maximise, region, limit or (), goals, solver, options, fitting)
    adding = ["calibrate", "design", "--add-to", str(table), "--response", responses[0]]
    adding += typed_options(context, ("factor", "block", "ignore", "limit", "sheet", "decimal"))
    adding += ["--out", str(table.with_name(f"{table.stem}-more.csv"))]
    try:
        fits = fit_table(table, question)
    except TooFewRuns as error:
        raise TooFewRuns(f"{error}\nTo plan more runs: {command_line(adding)}") from None
    tell(outline_of(fits[0]).fit.runs.log.lines())
    answer = find_bests(fits, question)._replace(adding=adding)
    if as_json:
        tell(f"Warning: {caution}" for fit in fits for caution in outline_of(fit).cautions)
    if out:
        write_report(answer, question, table, out)
    show(answer, out, as_json, verbose)
