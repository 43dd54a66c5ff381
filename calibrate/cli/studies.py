"""Commands that make many runs."""

import dataclasses
import glob
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

from calibrate.cli import shared
from calibrate.cli.common import emit, show
from calibrate.errors import StudyError
from hfs_io.shell import command_line

_LIST_OPTIONS = ("--instances", "--test-instances", "--algorithms", "--factor")


def repeat_list_options(words: list[str]) -> list[str]:
    """Turn ``--instances a b`` into ``--instances a --instances b``, so that a shell's globs work."""
    repeated: list[str] = []
    option = ""
    for word in words:
        if word.startswith("-"):
            option = word.partition("=")[0]
        elif option in _LIST_OPTIONS and repeated[-1] != option:
            # What can only be the command's own argument ends the list.
            is_argument = "=" not in word and Path(word).is_file() if option == "--factor" else word.endswith(".toml")
            option = "" if is_argument else option
            repeated += [option] if option else []
        repeated.append(word)
    return repeated


def reproduce(
    quick: Annotated[bool, typer.Option("--quick", help="Five instances of 200x10 in place of all 110.")] = False,
    out: shared.Out = None,
    workers: shared.Workers = None,
    seed: shared.Seed = 0,
    reading: Annotated[str | None, typer.Option(help="Another reading of AG_M: neh, pop or neh+pop.")] = None,
    scheduler: shared.Scheduler = None,
    retry_failed: shared.Retry = False,
    verbose: shared.Verbose = False,
    as_json: shared.Json = False,
) -> None:
    """Reproduce the paper's calibration of AG_M."""
    from calibrate.flowshop.paper import reproduce

    out = out or Path("studies", "-".join(filter(None, ["reproduce", "quick" if quick else None, reading])))
    options = {"workers": workers, "scheduler": scheduler, "retry_failed": retry_failed}
    show(reproduce(out, quick=quick, seed=seed, reading=reading, **options), out, as_json, verbose)


def _from_here(entries: list[str] | None) -> list[str] | None:
    """A path on the command line starts here, not beside the study file."""
    found = {each for each in entries or () if Path(each).exists() or any(glob.iglob(each, recursive=True))}  # noqa: PTH207
    return entries and [str(Path(each).absolute()) if each in found else each for each in entries]


def run(
    study_file: Annotated[
        Path | None,
        typer.Argument(help="A study file or an irace scenario. Without one: AG_M over the paper's ranges."),
    ] = None,
    instances: shared.Instances = None,
    test_instances: shared.Instances = None,
    out: shared.Out = None,
    workers: shared.Workers = None,
    seed: Annotated[int | None, typer.Option(help="In place of the study file's seed.")] = None,
    budget: shared.Budget = None,
    replicates: Annotated[int | None, typer.Option(help="Runs of each design point on each instance.")] = None,
    reference: shared.Reference = None,
    layout: shared.Layout = None,
    scheduler: shared.Scheduler = None,
    retry_failed: shared.Retry = False,
    budget_seconds: Annotated[float | None, typer.Option(help="A budget of the runs' summed time.")] = None,
    budget_effort: Annotated[float | None, typer.Option(help="A budget of the effort that the runs report.")] = None,
    objective: shared.Objective = None,
    order: shared.Order = None,
    holdout: Annotated[
        float | None, typer.Option(help="The share of the instances to keep for the confirmation; 0 for none.")
    ] = None,
    pairs: shared.Pairs = None,
    finish: shared.Finish = False,
    verbose: shared.Verbose = False,
    as_json: shared.Json = False,
) -> None:
    """Calibrate your own algorithm, or AG_M on your own instances."""
    from calibrate import api
    from calibrate.define.study import Study, is_built_in

    study = api.study_in(study_file) if study_file else Study()
    given: dict[str, Any] = {"instances": _from_here(instances), "test_instances": _from_here(test_instances)}
    given |= {"seed": seed, "budget": budget, "budget_seconds": budget_seconds, "budget_effort": budget_effort}
    given |= {"replicates": replicates, "layout": layout, "holdout": holdout}
    given["reference"] = reference and reference.absolute()
    study = dataclasses.replace(study, **{key: value for key, value in given.items() if value is not None})
    if fixed := {name: value for name, value in (("objective", objective), ("order", order)) if value}:
        if not is_built_in(study):
            raise StudyError("--objective and --order are for the built-in algorithms")
        study = dataclasses.replace(study, fixed={**study.fixed, **fixed})
    out = out or Path("studies", study_file.stem if study_file else "run")
    options: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "retry_failed": retry_failed}
    result = api.run(study, out, pairs=pairs, finish=finish, **options)
    show(result, out if result.finished else None, as_json, verbose)


def report(
    directory: Annotated[Path, typer.Argument(help="A study's or a comparison's folder.")],
    effort_cap: Annotated[float | None, typer.Option(help="Recommend only within this mean effort.")] = None,
    transform: shared.Transform = None,
    robust: shared.Robust = False,
    reduce: shared.Reduce = False,
    solver: shared.Solver = None,
    verbose: shared.Verbose = False,
    as_json: shared.Json = False,
) -> None:
    """Write a study's report again, with no new runs. For an unfinished study it shows the best so far."""
    from calibrate import api

    options = {"transform": transform, "robust": robust, "reduce": reduce, "solver": solver}
    show(api.report(directory, effort_cap, **options), directory, as_json, verbose)


def status(directory: Annotated[Path, typer.Argument(help="A study's folder.")], as_json: shared.Json = False) -> None:
    """Show a study's progress, failures and best settings so far, while it runs or after a stop."""
    from calibrate import api
    from calibrate.report.status_text import status_text

    found = api.status(directory)
    emit(as_json, lambda: dataclasses.asdict(found), lambda: status_text(found))


def init(
    directory: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(), as_json: shared.Json = False
) -> None:
    """Write a commented study file and a sample target that run as written."""
    files = {directory / name: resources.files("calibrate") / "starter" / name for name in ("study.toml", "solver.py")}
    for path in files:
        if path.exists():
            raise StudyError(f"{path} exists and would be overwritten: name another folder")
    directory.mkdir(parents=True, exist_ok=True)
    for path, source in files.items():
        path.write_bytes(source.read_bytes())
    run_it = command_line(["calibrate", "run", str(directory / "study.toml")])
    text = f"Wrote {' and '.join(map(str, files))}. Next: {run_it}"
    emit(as_json, lambda: {"files": list(map(str, files))}, lambda: text)
