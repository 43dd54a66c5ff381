"""The options that several commands have."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON value, and nothing else, on standard output.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print the whole answer, and not only one screen of it.")]
Layout = Annotated[str | None, typer.Option(help="The instance files' layout, where the content fits several.")]
Transform = Annotated[str | None, typer.Option(help="Fit a transformed response: box-cox or log.")]
Robust = Annotated[bool, typer.Option("--robust", help="Standard errors that allow for unequal variance.")]
Reduce = Annotated[bool, typer.Option("--reduce", help="Drop weak terms, keeping the hierarchy.")]
Solver = Annotated[str | None, typer.Option(help="An ipopt program to use in place of the bundled one.")]
Objective = Annotated[str | None, typer.Option(help="makespan, the default; or tardiness, weighted and summed.")]
Order = Annotated[str | None, typer.Option(help="same, the default; or per-stage, for a job order at each stage.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet that holds the table.")]
Ignore = Annotated[list[str] | None, typer.Option(help="Leave out this column, or a row such as 'row 7'.")]
Keep = Annotated[list[str] | None, typer.Option(help="Read this column or row as data, whatever it looks like.")]
Transpose = Annotated[bool | None, typer.Option("--transpose/--no-transpose", help="Turn the table, or never do.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, . or , where a number can be read two ways.")]
Out = Annotated[
    Path | None, typer.Option(help="The study's folder; by default under studies/. The same command continues it.")
]
Workers = Annotated[int | None, typer.Option(help="Runs at once; by default one for each core.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler, to run there.")]
Retry = Annotated[bool, typer.Option("--retry-failed", help="Repeat the stored runs that failed.")]
Seed = Annotated[int, typer.Option(help="Every run's seed comes from this one.")]
Budget = Annotated[int | None, typer.Option(help="The most runs in all. A larger one continues a finished study.")]
Pairs = Annotated[int | None, typer.Option(help="Add to the confirmation, beyond any budget, up to this many pairs.")]
Finish = Annotated[bool, typer.Option("--finish", help="End the search now, and go on to the confirmation.")]
Instances = Annotated[
    list[str] | None, typer.Option(help="Benchmark sets, files, folders and globs.", metavar="SET|PATH ...")
]
Reference = Annotated[Path | None, typer.Option(help="A table of best known values to measure against.")]
Factors = Annotated[
    list[str] | None,
    typer.Option(
        help="NAME=LOW:HIGH, with :integer, :log or :bySTEP if so; or NAME=a,b,c for levels, with :ordered if so, "
        "or :category for numbers that are only labels."
    ),
]
