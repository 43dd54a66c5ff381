"""The command line. It parses and prints; the work is done elsewhere, and imported only when it is needed."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from calibrate.cli import comparisons, designs, scheduling, steering, studies, tables
from calibrate.cli.common import reporting_errors

app = typer.Typer(
    help="Choose an algorithm's settings with a designed experiment, and defend the choice.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    studies.reproduce,
    studies.run,
    steering.ask,
    steering.tell,
    studies.status,
    studies.report,
    studies.init,
    designs.design,
    tables.analyze,
    scheduling.generate,
    scheduling.solve,
    comparisons.compare,
):
    app.command()(reporting_errors(command))


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib import metadata

        print(f"calibrate {metadata.version('hfs-calibrate')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The libraries make very many lasting objects. Searching them for garbage would take a tenth of a report's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(args=studies.repeat_list_options(sys.argv[1:]), prog_name="calibrate")
