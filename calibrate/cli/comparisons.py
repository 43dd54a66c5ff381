"""The command that compares algorithms."""

from pathlib import Path
from typing import Annotated, Any

import typer

from calibrate.cli.common import (
    Decimal,
    Ignore,
    Json,
    Keep,
    Layout,
    Objective,
    Order,
    Sheet,
    Transpose,
    columns_by_role,
    emit,
    tell,
    typed_words,
)
from calibrate.cli.studies import Instances, Out, Reference, Retry, Scheduler, Seed, Workers, show
from calibrate.errors import StudyError

_FOR_A_FILE = ("response", "maximise", "by", "control", "column", "sheet", "ignore", "keep", "transpose", "decimal")
_FOR_BUILT_INS = (
    "instances",
    "algorithms",
    "settings",
    "replicates",
    "equal",
    "readings",
    "objective",
    "order",
    "seed",
    "reference",
    "layout",
)


def _compare_file(context: typer.Context, **given: Any) -> None:
    from calibrate.api import standing_of
    from calibrate.comparison.column_roles import ColumnDoubt
    from calibrate.comparison.ranking import Ranking
    from calibrate.comparison.tables import Asked
    from calibrate.execute.session import RunOptions
    from hfs_io.shell import command_line
    from hfs_io.tables.options import ReadOptions

    source, words = Path(given["source"]), typed_words(context)
    out = (
        Path(given["out"])
        if given["out"]
        else Path("studies", source.stem)
        if source.suffix.lower() == ".toml"
        else None
    )
    choices = ReadOptions(
        given["sheet"], columns_by_role(given["column"] or ()), *(given[name] for name in _FOR_A_FILE[-4:])
    )
    asked = Asked(given["response"], given["maximise"], given["by"] or (), choices)
    options = RunOptions(given["workers"], given["scheduler"], given["retry_failed"])
    try:
        statistics = standing_of(source, asked, given["control"], out, options, command_line(words))
    except ColumnDoubt as doubt:
        mends = (
            [word for option, value in each.items() for word in (f"--{option}", value) if word] for each in doubt.mends
        )
        raise StudyError(
            "\n  ".join([f"{doubt.doubt}. Choose one:", *(command_line([*words, *each]) for each in mends)])
        ) from None
    tell(statistics.results.log.lines())
    ranking = Ranking(statistics)
    emit(
        given["as_json"], ranking.to_dict, lambda: str(ranking) + (f"\n\nReport: {out / 'report.html'}" if out else "")
    )


def compare(
    context: typer.Context,
    source: Annotated[
        Path | None, typer.Argument(help="A table of results, or a comparison file. Without one: built-in algorithms.")
    ] = None,
    response: Annotated[str | None, typer.Option(help="The table's column of results.")] = None,
    maximise: Annotated[bool | None, typer.Option("--maximise/--minimise", help="By default lower is better.")] = None,
    by: Annotated[list[str] | None, typer.Option(help="Give the means for each value of this column.")] = None,
    control: Annotated[str | None, typer.Option(help="Test only this algorithm against the others.")] = None,
    column: Annotated[
        list[str] | None, typer.Option(help="ROLE=NAME, for instance, algorithm, result, run, best or time.")
    ] = None,
    sheet: Sheet = None,
    ignore: Ignore = None,
    keep: Keep = None,
    transpose: Transpose = None,
    decimal: Decimal = None,
    instances: Instances = None,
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
    objective: Objective = None,
    order: Order = None,
    out: Out = None,
    workers: Workers = None,
    seed: Seed = 0,
    reference: Reference = None,
    layout: Layout = None,
    scheduler: Scheduler = None,
    retry_failed: Retry = False,
    as_json: Json = False,
) -> None:
    """Compare algorithms: from a table of results, by running your own, or AG_M with GA_H as the paper does."""
    unused = _FOR_BUILT_INS if source else _FOR_A_FILE
    for each in context.command.params:
        if each.name in unused and context.params[each.name] not in (each.default, None, (), []):
            raise StudyError(f"{each.opts[0]} is for a comparison {'without' if source else 'with'} a file")
    if source:
        return _compare_file(context, **context.params)
    from calibrate.flowshop.compare import compare
    from calibrate.flowshop.readings import READINGS, SUBSET
    from calibrate.flowshop.settings_file import read_settings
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
    return show(
        compare(instances or (SUBSET if readings else SET_NAMES), names, out, settings=chosen, **options), out, as_json
    )
