"""Commands about flow shop instances."""

import dataclasses
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calibrate.cli import shared
from calibrate.cli.common import columns_by_role, emit, pair, tell
from calibrate.errors import StudyError
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import ReadLog

if TYPE_CHECKING:
    import ga


def _instance(
    name: str, number: int | None, layout: str | None, options: ReadOptions, setups: str | None
) -> tuple["ga.Instance", ReadLog]:
    from calibrate.flowshop.shops import named_recipe
    from ga.formats.read import described, read_shops

    recipe = None if Path(name).exists() else named_recipe(name)
    found, log = (recipe, ReadLog()) if recipe else read_shops(Path(name), layout, options, setups)
    if number is None and len(found) > 1:
        warnings.warn(
            f"{name} holds {len(found)} instances; this is the first, and --number picks another", stacklevel=1
        )
    if number is not None and not 1 <= number <= len(found):
        raise StudyError(f"--number must be from 1 to {len(found)} for {name}")
    shop = found[(number or 1) - 1]
    if len(found) > 1 and not recipe:
        log.summary = described(shop)
    return shop, log


def _check_name(path: Path | None, *suffixes: str) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise StudyError(f"{path}: the name must end in {' or '.join(suffixes)}")


def _check_outputs(gantt: Path | None, schedule: Path | None, inputs: list[str]) -> None:
    from calibrate.flowshop.solving import COLUMNS, DATED_COLUMNS
    from ga.formats.setup_tables import owner_of
    from hfs_io.outputs import check_chart, is_free, refuse_input, rows_under

    for path in filter(None, (gantt, schedule)):
        refuse_input(path, inputs)
    if gantt:
        check_chart(gantt)
    if not schedule:
        return
    if not is_free(schedule) and all(rows_under(schedule, each) is None for each in (COLUMNS, DATED_COLUMNS)):
        raise StudyError(f"{schedule} exists and is not a schedule as this command writes it: name another file")
    if inputs and owner_of(schedule) == Path(inputs[0]).stem.casefold():
        raise StudyError(f"{schedule} would be read as the setups of {inputs[0]}: name another file")


def solve(
    instance: Annotated[str, typer.Argument(help="An instance file or table, or a name such as SSD10_P13_20x5_01.")],
    algorithm: Annotated[
        str | None, typer.Option(help="ag_m, ga_h, neh or ig; by default ag_m, or ig per stage.")
    ] = None,
    settings: Annotated[Path | None, typer.Option(help="A settings file, such as a study's settings.json.")] = None,
    evaluations: Annotated[int | None, typer.Option(help="Stop after this many evaluations.")] = None,
    seconds: Annotated[float | None, typer.Option(help="For ig: stop after this long.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same schedule.")] = 0,
    objective: shared.Objective = None,
    order: shared.Order = None,
    layout: shared.Layout = None,
    number: Annotated[int | None, typer.Option(help="Which of a file's instances, from 1.")] = None,
    gantt: Annotated[Path | None, typer.Option(help="Draw the Gantt chart to this PNG, PDF or SVG file.")] = None,
    schedule: Annotated[Path | None, typer.Option(help="Write the schedule to this CSV or xlsx file.")] = None,
    sheet: shared.Sheet = None,
    column: Annotated[list[str] | None, typer.Option(help="ROLE=NAME, such as job=Order or due=Promised.")] = None,
    ignore: shared.Ignore = None,
    keep: shared.Keep = None,
    transpose: shared.Transpose = None,
    decimal: shared.Decimal = None,
    setups: Annotated[str | None, typer.Option(help="The file or sheet that holds the setups, or none.")] = None,
    anticipatory: Annotated[bool | None, typer.Option(help="Whether a setup may start before its job arrives.")] = None,
    as_json: shared.Json = False,
) -> None:
    """Schedule one instance."""
    import ga
    from calibrate.flowshop.algorithms import read_settings
    from calibrate.flowshop.solving import Solved
    from ga.engine.tiers import for_one_job
    from ga.settings import make_settings
    from hfs_io.writing import replacing, write_table

    _check_name(gantt, ".png", ".pdf", ".svg")
    _check_name(schedule, ".csv", ".xlsx")
    usual = algorithm or ("ig" if order == "per-stage" else "ag_m")
    chosen, values = read_settings(settings, algorithm or "ag_m") if settings else (usual, {})
    if algorithm not in (None, chosen):
        raise StudyError(f"{settings} holds settings for {chosen}, not for {algorithm}")
    given = {"evaluations": evaluations, "seconds": seconds, "objective": objective, "order": order}
    values |= {key: value for key, value in given.items() if value is not None}
    checked = make_settings(chosen, values)
    options = ReadOptions(sheet, columns_by_role(column or []), ignore or (), keep or (), transpose, decimal)
    shop, log = _instance(instance, number, layout, options, setups)
    _check_outputs(gantt, schedule, log.sources)
    tell(log.lines())
    shop = shop if anticipatory is None else dataclasses.replace(shop, anticipatory=anticipatory)
    with for_one_job():
        solution = ga.solve(shop, chosen, values, seed=seed)
    solved = Solved(shop, chosen, checked, solution)
    if schedule:
        write_table(schedule, *solved.table())
    if gantt:
        import matplotlib

        matplotlib.use("Agg")
        figure: Any = ga.plot_gantt(shop, solution.sequence).figure
        with replacing(gantt) as partial:
            figure.savefig(partial, dpi=110)
    emit(as_json, lambda: solved.to_dict() | {"read": log.to_dict()}, solved.text)
    tell(solved.hints())


def generate(
    name: Annotated[str, typer.Argument(help="One of the twelve sets, or a name for your own recipe.", metavar="SET")],
    out: Annotated[Path, typer.Option(help="The folder for the instance files.")],
    sizes: Annotated[str | None, typer.Option(help="Jobs by stages, such as 30x4,60x4.")] = None,
    per_size: Annotated[int | None, typer.Option(help="Instances of each size; 10 by default.")] = None,
    machines: Annotated[str | None, typer.Option(help="Machines a stage, LOW:HIGH; 1:3 by default.")] = None,
    processing: Annotated[str | None, typer.Option(help="Processing times, LOW:HIGH; 1:99 by default.")] = None,
    setups: Annotated[str | None, typer.Option(help="Setup times, LOW:HIGH; 1:9 by default, 0:0 for none.")] = None,
    ineligible: Annotated[float | None, typer.Option(help="The chance that a job may not use a machine; 0.25.")] = None,
    as_json: shared.Json = False,
) -> None:
    """Write a benchmark set, or your own recipe, as instance files."""
    import ga
    from calibrate.flowshop.shops import named_recipe

    spans = {"machines": machines, "processing": processing, "setups": setups}
    changes: dict[str, Any] = {key: pair(text, f"--{key}", int) for key, text in spans.items() if text}
    changes |= {} if ineligible is None else {"ineligible": ineligible}
    recipe = named_recipe(name)
    if recipe and changes:
        raise StudyError(f"{name} has set ranges: give your own recipe another name")
    if not recipe and not (sizes and re.fullmatch(r"\w[\w.-]*", name)):
        raise StudyError(
            f"{name!r} is not a benchmark set such as SSD10_P13; your own recipe needs a plain name and --sizes"
        )
    changes |= {"sizes": tuple(pair(size, "--sizes", int, "x") for size in sizes.split(","))} if sizes else {}
    changes |= {} if per_size is None else {"per_size": per_size}
    recipe = dataclasses.replace(recipe or ga.Recipe(name=name), **changes)
    paths = [out / f"{recipe.describe(index)[0]}.json" for index in range(len(recipe))]
    for index, path in enumerate(paths):
        if path.exists() and ga.read(path) != [recipe[index]]:
            raise StudyError(f"{path} holds another instance and would be overwritten: use another folder")
    for instance, path in zip(recipe, paths, strict=True):
        ga.write(instance, path)
    text = f"Wrote {len(paths)} instances to {out}. They are made from a recipe, and are not published files."
    emit(as_json, lambda: {"files": list(map(str, paths))}, lambda: text)
