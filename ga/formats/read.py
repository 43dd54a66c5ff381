"""Read instances from any supported file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ga.formats import planner
from ga.formats.headless import with_header
from ga.formats.json_file import read_json
from ga.formats.layouts import ALIASES, LAYOUTS, read_layout
from ga.instance import Instance
from hfs_io.docstrings import with_shared_parameters
from hfs_io.errors import InputError
from hfs_io.limits import MAX_FILE_BYTES
from hfs_io.tables.books import Book, Source, source_of
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import ReadLog
from hfs_io.wording import counted, listed

LAYOUT_NAMES = (*LAYOUTS, *ALIASES, "json", "table")
_FEATURES = {"first_setups": "setups before first jobs", "skips": "skipped stages", "transport": "transport times"}
_FEATURES |= {"release": "release dates", "due": "due dates", "weights": "weights"}
_JSON_HEAD = 100_000  # characters in which JSON behind a stray line is still recognised, for a clearer error


def described(instance: Instance) -> str:
    first, last = listed(instance.job_names[:1]), listed(instance.job_names[-1:])
    jobs = first if instance.n_jobs == 1 else f"{first} to {last}"
    stages = [
        name if count == 1 else f"{name} with {count} machines"
        for name, count in zip(instance.stage_names, instance.machines_per_stage, strict=True)
    ]
    size = f"{counted(instance.n_jobs, 'job')} ({jobs}), {counted(instance.n_stages, 'stage')} ({listed(stages)})"
    setups = "with setups" if instance.anticipatory else "with setups that wait for their job"
    features = [said for name, said in _FEATURES.items() if getattr(instance, name) is not None]
    return ", ".join([size, setups if instance._has_setups else "no setups", *features])


def _instances(book: Book, layout: str | None, setups: str | None, log: ReadLog) -> list[Instance]:
    path, text, options = Path(book.name), book.text, book.options
    # JSON and tables say what they are, so a layout meant for the other files of a folder does them no harm.
    if layout == "json" or text.lstrip().startswith(("{", "[{")) or '"stages":' in text[:_JSON_HEAD]:
        return [read_json(text, path)]
    found = [] if options.columns else book.headers(planner.says_job, spaces=False)
    is_table = book.is_workbook or layout == "table" or options != ReadOptions(decimal=options.decimal) or setups
    layout = ALIASES.get(layout or "", layout)
    if not found and not is_table:
        found = planner.names_stages(book)
        if not found and (instances := read_layout(text, path, layout, log, bare=False)):
            return instances
    tests = [planner.names_a_role(options)]
    if is_table or not layout:
        tests.append(planner.heads_numbers)
    # Each sheet gets its turn: a plainer header on one does not show that the times are there.
    tries_all = book.is_workbook and not options.columns
    for test in tests:
        if not found or tries_all:
            found += [(sheet, header) for sheet, header in book.headers(test) if sheet not in dict(found)]
    if not found or tries_all:
        rest = [sheet for sheet in book.offered if sheet not in dict(found)]
        # Plain numbers in a text file are for --layout.
        headless = [each for sheet in rest if (each := with_header(sheet, needs_names=not is_table))]
        found += headless if book.is_workbook else headless[:1]
    if found:
        return [planner.read_planner(book, found, setups, log)]
    if is_table:
        needed = "a column of jobs and one for each stage, or the columns job, stage, machine and time"
        raise InputError(f"{path} has no table of times, which needs {needed}; {book.columns_seen()}")
    return read_layout(text, path, layout, log, bare=True)


def read_shops(
    source: Source, layout: str | None, options: ReadOptions, setups: str | None
) -> tuple[list[Instance], ReadLog]:
    if layout is not None:
        layout = layout.lower().replace("-", "_")
        if layout not in LAYOUT_NAMES:
            raise InputError(f"there is no layout {layout!r}; choose from {', '.join(LAYOUT_NAMES)}")
    log = ReadLog(sources=[str(source)] if isinstance(source, Path) else [])
    instances = _instances(Book(source, options, MAX_FILE_BYTES), layout, setups, log)
    first = instances[0]
    if first.skips is not None and first.skips.all(axis=0).any():
        idle = [name for name, skips in zip(first.job_names, first.skips.T, strict=True) if skips.all()]
        log.note(f"These jobs skip every stage, and have no row in a schedule: {listed(idle)}.")
    log.summary = f"{described(first)}, {log.summary}" if log.summary else described(first)
    if len(instances) > 1:
        log.summary = f"{len(instances)} instances; the first has {log.summary}"
    return instances, log


@with_shared_parameters
def read(
    path: "str | Source",
    layout: str | None = None,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
    keep: Sequence[str] = (),
    transpose: bool | None = None,
    decimal: str | None = None,
    setups: str | Path | None = None,
) -> list[Instance]:
    """The instances in an instance file, a published benchmark file or a planner's table.

    A warning names whatever is left out of a table.

    Parameters
    ----------
    path
        The file, or a planner's table as a DataFrame.
    layout
        The file's layout, where its content fits several.
    columns
        The columns' names by role, such as ``{"job": "Order"}``.
    setups
        A table of setups in place of any that is found beside the file; ``"none"`` for no setups.
    """
    options = ReadOptions(sheet, columns or {}, ignore, keep, transpose, decimal)
    instances, log = read_shops(source_of(path), layout, options, None if setups is None else str(setups))
    log.warn(next(iter(log.sources), "the table"))
    return instances
