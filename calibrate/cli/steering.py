"""Commands for a study whose runs are made elsewhere."""

import json
from pathlib import Path
from typing import Annotated

import typer

from calibrate.cli import shared
from calibrate.cli.common import check_table_name, emit, show
from hfs_io.shell import command_line
from hfs_io.wording import counted


def ask(
    study_file: Annotated[Path, typer.Argument(help="A study file with no target, or with external = true.")],
    out: shared.Out = None,
    runs: Annotated[int | None, typer.Option(help="How many should be open; by default the open ones, or 8.")] = None,
    to: Annotated[Path | None, typer.Option(help="A CSV or xlsx file; by default one in the study's folder.")] = None,
    budget: shared.Budget = None,
    finish: shared.Finish = False,
    pairs: shared.Pairs = None,
    as_json: shared.Json = False,
) -> None:
    """Write the next runs of a study as a table, to make them elsewhere and fill it in."""
    from calibrate import steering
    from calibrate.store.database import read_record

    if to:
        check_table_name(to, "batch")
    out = out or Path("studies", study_file.stem)
    table = steering.ask(study_file, out, runs, budget=budget, finish=finish, pairs=pairs)
    if table.empty:
        answer = {"finished": True, "runs": [], "file": None}
        return emit(as_json, lambda: answer, lambda: f"The study is finished. Report: {out / 'report.html'}")
    to = to or out / f"runs-{table.iloc[0, 0]}-to-{table.iloc[-1, 0]}.csv"
    steering.write_batch(table, to, out)
    answer = {
        "finished": False,
        "runs": json.loads(table.to_json(orient="records", double_precision=15)),
        "file": str(to),
    }
    which = "" if read_record(out).is_searching else " of the confirmation"
    text = f"Wrote {counted(len(table), 'run')}{which} to {to}. Make them, fill in their results, and then:"
    return emit(as_json, lambda: answer, lambda: f"{text}\n  {command_line(['calibrate', 'tell', str(out), str(to)])}")


def tell(
    context: typer.Context,  # an ambiguous table's error repeats the command
    directory: Annotated[Path, typer.Argument(help="The study's folder.")],
    table: Annotated[Path, typer.Argument(help="The table of calibrate ask, with results: CSV or a workbook.")],
    correct: Annotated[bool, typer.Option("--correct", help="Replace stored results that differ.")] = False,
    sheet: shared.Sheet = None,
    ignore: shared.Ignore = None,
    decimal: shared.Decimal = None,
    verbose: shared.Verbose = False,
    as_json: shared.Json = False,
) -> None:
    """Store the results of runs that were made elsewhere, and show the best so far or the verdict."""
    from calibrate import steering

    result = steering.tell(directory, table, correct=correct, sheet=sheet, ignore=ignore or (), decimal=decimal)
    show(result, directory if result.finished else None, as_json, verbose)
