"""Commands for an experiment that is run elsewhere: plan it, and analyse its table."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from calibrate.cli.common import Json, Reduce, Robust, Solver, Transform, emit
from calibrate.errors import StudyError

Factors = Annotated[
    list[str] | None,
    typer.Option(
        help="NAME=LOW:HIGH, with :integer or :log after it if so; or NAME=a,b,c for levels, with :ordered if so."
    ),
]


def _factor(text: str) -> Any:
    """A factor, or a bare column name."""
    from designs import Choice, Factor

    name, equals, domain = text.rpartition("=")
    if not equals:
        return text
    parts = [part.strip() for part in domain.split(":")]
    if "," in parts[0] and parts[1:] in ([], ["ordered"]):
        return Choice(name.strip(), [level.strip() for level in parts[0].split(",")], ordered=len(parts) > 1)
    flags = {flag for part in parts[2:] for flag in part.split(",")}
    try:
        low, high = map(float, parts[:2])
    except ValueError:
        low = high = math.nan
    if math.isnan(low) or flags - {"integer", "int", "log"}:
        raise StudyError(f"--factor {text!r} must be like rate=0.1:0.9, size=10:500:integer:log or method=a,b,c")
    return Factor(name.strip(), low, high, integer=bool(flags - {"log"}), log="log" in flags)


def design(
    factors: Annotated[int | None, typer.Option(help="The number of factors, for a design in coded units.")] = None,
    factor: Factors = None,
    kind: Annotated[
        str | None,
        typer.Option(
            help="box-behnken, face-centred, rotatable, inscribed, full-factorial, fractional-factorial or "
            "latin-hypercube. The default can estimate a quadratic."
        ),
    ] = None,
    runs: Annotated[int | None, typer.Option(help="The size of a fractional factorial or Latin hypercube.")] = None,
    levels: Annotated[int | None, typer.Option(help="Levels a factor in a full factorial; 2 by default.")] = None,
    seed: Annotated[int, typer.Option(help="Sets the run order.")] = 0,
    response: Annotated[
        str | None, typer.Option(help="Add run numbers, and an empty column of this name to fill in.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write a CSV or xlsx file, ready to fill in.")] = None,
    as_json: Json = False,
) -> None:
    """Print an experimental design as CSV, in run order."""
    from designs import make_design
    from hfs_io.writing import csv_text, write_table

    given = [_factor(text) for text in factor or []]
    if any(isinstance(each, str) for each in given) or (factors is None and not given):
        raise StudyError("give --factors N, or a --factor NAME=LOW:HIGH for each factor")
    if given and factors not in (None, len(given)):
        raise StudyError(f"--factors is {factors}, but --factor is given {len(given)} times")
    if out and out.exists():
        raise StudyError(f"{out} exists and may hold results: name another file")
    plan = make_design(given or factors or 0, kind, seed=seed, runs=runs, levels=levels)
    columns, rows = (list(plan.natural.columns), [list(row.values()) for row in plan.natural.to_dict("records")])
    if response or out:
        columns = ["run", *columns, response or "y"]
        rows = [[number, *row, None] for number, row in enumerate(rows, 1)]
    if len(set(columns)) < len(columns):
        raise StudyError(f"the columns {', '.join(columns)} need different names: rename a factor or the response")
    if out:
        write_table(out, columns, rows)
    emit(
        as_json,
        lambda: {"kind": plan.kind, "runs": plan.natural.to_dict("records"), "coded": plan.coded.to_dict("records")},
        lambda: f"Wrote {len(plan)} runs to {out}." if out else csv_text(columns, rows).rstrip("\n"),
    )


def analyze(
    table: Annotated[Path, typer.Argument(help="A CSV or xlsx file with one row a run, in run order.")],
    response: Annotated[str, typer.Option(help="The column to explain.")],
    factor: Factors = None,
    block: Annotated[str | None, typer.Option(help="A column of block labels.")] = None,
    model: Annotated[str, typer.Option(help="linear or quadratic.")] = "quadratic",
    transform: Transform = None,
    robust: Robust = False,
    reduce: Reduce = False,
    maximise: Annotated[bool | None, typer.Option("--maximise/--minimise", help="By default both are shown.")] = None,
    region: Annotated[str, typer.Option(help="box, or ball to stay as near the centre as the runs did.")] = "box",
    solver: Solver = None,
    out: Annotated[Path | None, typer.Option(help="Write a report, figures and tables to this folder.")] = None,
    as_json: Json = False,
) -> None:
    """Fit, check and optimise a response surface from a table of runs. Without --factor, every other column is one."""
    from dataclasses import asdict

    from calibrate.report.page import shown, span
    from calibrate.table_analysis import analyze

    factors = [_factor(text) for text in factor] if factor else None
    options: dict[str, Any] = {"model": model, "transform": transform, "robust": robust, "reduce": reduce}
    fitted = analyze(table, response, factors, block=block, out=out, maximise=maximise, region=region, **options)
    goals = {"minimum": False, "maximum": True}
    optima = {
        name: fitted.optimum(maximise=goal, region=region, solver=solver)
        for name, goal in goals.items()
        if maximise in (None, goal)
    }
    lines = [
        f"{name.capitalize()} in the {region}: {shown(each.predicted)} "
        + f"(95% prediction interval {span(*each.interval)}) at "
        + ", ".join(f"{key} = {shown(value)}" for key, value in each.settings.items())
        + ". This is extrapolation" * each.extrapolated
        + "."
        for name, each in optima.items()
    ]
    lines += [f"Report: {out / 'report.html'}"] if out else []

    def data() -> Any:
        from hfs_io.plain import plain

        return fitted.to_dict() | plain(
            {"region": region, "optima": {name: asdict(each) for name, each in optima.items()}}
        )

    emit(as_json, data, lambda: "\n".join([str(fitted), "", *lines]))
