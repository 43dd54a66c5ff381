"""The command that compares algorithms."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from calibrate.cli import shared
from calibrate.cli.common import columns_by_role, show, tell, typed_words
from calibrate.errors import StudyError
from hfs_io.shell import command_line
from hfs_io.tables.options import ReadOptions

_FOR_A_FILE = {*(each.name for each in dataclasses.fields(ReadOptions)), "column"}
_FOR_BOTH = {"source", "out", "workers", "scheduler", "retry_failed", "as_json", "verbose"}


def compare(
    context: typer.Context,
    source: Annotated[
        Path | None, typer.Argument(help="A table of results, or a comparison file. Without one: built-in algorithms.")
    ] = None,
    response: Annotated[str | None, typer.Option(help="The table's column of results.")] = None,
    maximise: Annotated[
        bool | None, typer.Option("--maximise/--minimise", help="By default the measure's name decides.")
    ] = None,
    by: Annotated[list[str] | None, typer.Option(help="Give the means for each value of this column.")] = None,
    control: Annotated[str | None, typer.Option(help="Test only this algorithm against the others.")] = None,
    column: Annotated[
        list[str] | None, typer.Option(help="ROLE=NAME, for instance, algorithm, result, run, best or time.")
    ] = None,
    empty: Annotated[str | None, typer.Option(help="What an empty cell means: failed or not-run.")] = None,
    difference: Annotated[str | None, typer.Option(help="relative, as for costs; or plain, as for accuracies.")] = None,
    where: Annotated[list[str] | None, typer.Option(help="NAME=VALUE: use only those rows, as in split=test.")] = None,
    sheet: shared.Sheet = None,
    ignore: shared.Ignore = None,
    keep: shared.Keep = None,
    transpose: shared.Transpose = None,
    decimal: shared.Decimal = None,
    instances: shared.Instances = None,
    algorithms: Annotated[
        list[str] | None, typer.Option(help="The first is set against the others; by default ag_m ga_h.")
    ] = None,
    settings: Annotated[
        list[Path] | None, typer.Option(help="A settings file for the algorithm that it names; repeatable.")
    ] = None,
    replicates: Annotated[int, typer.Option(help="Runs of each algorithm on each instance.")] = 5,
    equal: Annotated[bool, typer.Option(help="Also compare at equal evaluations.")] = True,
    readings: Annotated[
        bool,
        typer.Option("--readings", help="Four readings of AG_M; by default on two instances of each set and size."),
    ] = False,
    objective: shared.Objective = None,
    order: shared.Order = None,
    out: shared.Out = None,
    workers: shared.Workers = None,
    seed: shared.Seed = 0,
    reference: shared.Reference = None,
    layout: shared.Layout = None,
    scheduler: shared.Scheduler = None,
    retry_failed: shared.Retry = False,
    verbose: shared.Verbose = False,
    as_json: shared.Json = False,
) -> None:
    """Compare algorithms: from a table of results, by running your own, or AG_M with GA_H as the paper does."""
    for each in context.command.params:
        is_misplaced = each.name not in _FOR_BOTH and (each.name in _FOR_A_FILE) != bool(source)
        if is_misplaced and context.params[each.name] not in (each.default, None, (), []):
            raise StudyError(f"{each.opts[0]} is for a comparison {'without' if source else 'with'} a file")
    if source:
        from calibrate.api import statistics_of
        from calibrate.comparison.ranking import Ranking
        from calibrate.execute.session import RunOptions

        given = {name: value for name, value in context.params.items() if name in _FOR_A_FILE}
        asked = ReadOptions(columns=columns_by_role(given.pop("column") or ()), **given)
        if source.suffix.lower() == ".toml":
            out = out or Path("studies", source.stem)
        running = RunOptions(workers, scheduler, retry_failed)
        statistics = statistics_of(source, asked, out, running, command_line(typed_words(context)))
        tell(statistics.results.log.lines())
        return show(Ranking(statistics), out, as_json, verbose)
    from calibrate.flowshop.algorithms import read_settings
    from calibrate.flowshop.compare import compare
    from calibrate.flowshop.readings import READINGS, SUBSET
    from calibrate.flowshop.shops import SET_NAMES

    if readings and algorithms:
        raise StudyError(f"--readings chooses the algorithms; to add others, list them with {' '.join(READINGS)}")
    names = [name for each in algorithms or (READINGS if readings else ["ag_m", "ga_h"]) for name in each.split(",")]
    chosen = dict(read_settings(path, names[0]) for path in settings or [])
    if len(chosen) < len(settings or []):
        raise StudyError("two settings files are for the same algorithm: give one for each")
    out = out or Path("studies", "readings" if readings else "compare")
    options: dict[str, Any] = {"replicates": replicates, "seed": seed, "equal": equal and not readings}
    options |= {"reference": reference, "objective": objective, "order": order}
    options |= {"layout": layout, "workers": workers, "scheduler": scheduler, "retry_failed": retry_failed}
    comparison = compare(instances or (SUBSET if readings else SET_NAMES), names, out, settings=chosen, **options)
    return show(comparison, out, as_json, verbose)
