"""The command that plans an experiment, or adds runs to one."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calibrate.cli import shared
from calibrate.cli.common import check_table_name, emit, tell
from calibrate.cli.tables import factor_in
from calibrate.errors import StudyError
from hfs_io.tables.options import ReadOptions
from hfs_io.writing import csv_text

if TYPE_CHECKING:
    import pandas as pd


def _write_plan(out: Path, table: "pd.DataFrame", response: str, factors: Sequence[Any], block: str | None) -> None:
    """With the file of its factors beside it. Only a plan that is still empty may be replaced."""
    from calibrate.report.page import write_frame
    from designs.plan_file import path_beside, plan_text, read_plan_file
    from hfs_io.outputs import is_free, rows_under
    from hfs_io.writing import write_text

    check_table_name(out, "plan")
    if not is_free(out):
        rows = rows_under(out, list(table))
        if rows is None or any(row.at(list(table).index(response)) != "" for row in rows):
            raise StudyError(f"{out} exists and may hold results: name another file")
    if not is_free(beside := path_beside(out)):
        read_plan_file(beside)  # refuses a file that is someone else's
    write_frame(out, table)
    coded = {each.name: each.code(list(table[each.name])) for each in factors}
    spans = {name: [float(values.min()), float(values.max())] for name, values in coded.items()}
    write_text(beside, plan_text(list(factors), spans, block))


def _as_csv(table: "pd.DataFrame") -> str:
    return csv_text(list(table), table.astype(object).to_numpy().tolist()).rstrip("\n")


def _add_runs(source: Path, given: dict[str, Any]) -> None:
    """``given`` has the command's options."""
    from analysis.added_runs import added_runs
    from analysis.reading.settings import as_curve
    from calibrate.table_analysis import Question, finished_runs
    from hfs_io.plain import plain

    response, out = given["response"], given["out"] and Path(given["out"])
    if not response or any(given[name] is not None for name in ("factors", "kind", "levels", "blocks")):
        raise StudyError("--add-to needs --response, and chooses the kind of design itself")
    factors = [as_curve(factor_in(text)) for text in given["factor"] or ()] or None
    options = ReadOptions(given["sheet"], ignore=given["ignore"], decimal=given["decimal"])
    runs, written = finished_runs(source, Question([response], factors, given["block"] or (), options=options))
    tell(runs.log.lines())
    added = added_runs(runs, written, given["runs"], given["model"] or "quadratic", given["limit"] or (), given["seed"])
    if out:
        _write_plan(out, added.table, response, added.factors, added.block)
    new = added.table.tail(added.new_runs)[[added.block, *(each.name for each in added.factors)]]
    text = f"Wrote the {len(runs.frame)} finished runs and {len(new)} new ones ({added.kind}) to {out}."
    answer = {"kind": added.kind, "finished_runs": len(runs.frame), "runs": new.to_dict("records")}
    emit(given["as_json"], lambda: plain(answer), lambda: text if out else _as_csv(added.table))


def design(
    context: typer.Context,
    factors: Annotated[int | None, typer.Option(help="The number of factors, for a design in coded units.")] = None,
    factor: shared.Factors = None,
    kind: Annotated[
        str | None,
        typer.Option(
            help="box-behnken, face-centred, rotatable, inscribed, full-factorial, fractional-factorial, "
            "plackett-burman, definitive-screening, simplex-lattice, d-optimal or latin-hypercube. "
            "The default can estimate a quadratic."
        ),
    ] = None,
    runs: Annotated[int | None, typer.Option(help="The number of runs, for a kind that has no set size.")] = None,
    levels: Annotated[int | None, typer.Option(help="Levels a factor in a full factorial (2) or lattice (3).")] = None,
    model: Annotated[str | None, typer.Option(help="For d-optimal: linear, interactions or quadratic.")] = None,
    limit: Annotated[list[str] | None, typer.Option(help="For d-optimal: such as 'a + b <= 1'.")] = None,
    blocks: Annotated[int | None, typer.Option(help="Split the runs into so many blocks.")] = None,
    seed: Annotated[int, typer.Option(help="Sets the run order.")] = 0,
    response: Annotated[
        str | None, typer.Option(help="Add run numbers, and an empty column of this name to fill in.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write a CSV or xlsx file, ready to fill in.")] = None,
    add_to: Annotated[Path | None, typer.Option(help="Finished runs, to which the fewest more are added.")] = None,
    block: Annotated[list[str] | None, typer.Option(help="With --add-to: the table's column of blocks.")] = None,
    sheet: shared.Sheet = None,
    ignore: shared.Ignore = None,
    decimal: shared.Decimal = None,
    as_json: shared.Json = False,
) -> None:
    """Print an experimental design as CSV, in run order; or the runs that complete one."""
    from designs import make_design

    if add_to:
        return _add_runs(add_to, context.params)
    if block or sheet or ignore or decimal:
        raise StudyError("--block, --sheet, --ignore and --decimal are for the table of --add-to")
    given = [factor_in(text) for text in factor or []]
    if any(isinstance(each, str) for each in given) or (factors is None and not given):
        raise StudyError("give --factors N, or a --factor NAME=LOW:HIGH for each factor")
    if given and factors not in (None, len(given)):
        raise StudyError(f"--factors is {factors}, but --factor is given {len(given)} times")
    plan = make_design(
        given or factors or 0, kind, seed=seed, runs=runs, levels=levels, model=model, limits=limit or (), blocks=blocks
    )
    table = plan.natural if plan.blocks is None else plan.blocks.to_frame().join(plan.natural, rsuffix=" ")
    sheet_to_fill = table.set_axis([name.strip() for name in table], axis=1).reset_index(drop=True)
    if response or out:
        sheet_to_fill.insert(0, "run", sheet_to_fill.index + 1, allow_duplicates=True)
        sheet_to_fill.insert(len(sheet_to_fill.columns), response or "y", None, allow_duplicates=True)
    if not sheet_to_fill.columns.is_unique:
        raise StudyError(
            f"the columns {', '.join(sheet_to_fill)} need different names: rename a factor or the response"
        )
    if out:
        _write_plan(out, sheet_to_fill, response or "y", plan.factors, "block" if blocks else None)
    return emit(
        as_json,
        lambda: {"kind": plan.kind, "runs": table.to_dict("records"), "coded": plan.coded.to_dict("records")},
        lambda: f"Wrote {len(plan)} runs to {out}." if out else _as_csv(sheet_to_fill),
    )
