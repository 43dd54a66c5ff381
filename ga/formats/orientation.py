"""Which way round a planner's table lies: a row for each job, or a column."""

from ga.formats import vocabulary as named
from hfs_io.cells import shape, text_of
from hfs_io.errors import Alternative
from hfs_io.numbers import is_number
from hfs_io.tables.table import Table
from hfs_io.wording import listed

_EXAMPLES = 3  # names that a question quotes


def label_column(table: Table) -> int | None:
    """Of a table in which no heading says "job": the first column, unless that holds times."""
    filled = [at for at in table.open if table.content(at) != "nothing"]
    first, names = filled[0], [table.columns[at] for at in filled]
    # As in J1, J2 or A, B; but "j" over the jobs' numbers starts no series with "p".
    starts_series = len(names) > 1 and shape(names[0]) == shape(names[1]) and names[0] not in ("", "i", "j")
    is_times = table.content(first) == "numbers" and (starts_series or named.like_stages(names[:1]))
    return None if is_times else first


def transposed(table: Table) -> Table:
    """A row for each job. Stages that have no names get numbers."""
    if label_column(table) is not None:
        return table.transposed()
    return table.transposed(["job", *(f"S{number}" for number in range(1, len(table.below + table.rows) + 1))])


def needs_transposing(table: Table, label: int | None) -> bool:
    """Whether the jobs run across the columns. The names of the rows and columns weigh more than the corner's."""
    if table.options.transpose is not None or "job" in table.options.columns:
        return bool(table.options.transpose)
    down = [] if label is None else [row.cells[label] for row in table.rows]
    across = [table.columns[at] for at in table.open if at != label and table.columns[at]]
    corner = "" if label is None else named.corner_names(table.columns[label])[0]
    for_turning = named.like_stages(down) + named.head_jobs(across, corner)
    against = named.like_stages(across) + named.like_jobs(down)
    if label is None and named.like_stages(across[:1]):
        return False
    if corner in (*named.JOB, *named.OTHER_JOB):
        are_marks = all(is_number(each) or len(each) == 1 for each in across)
        if not for_turning + against and len(across) > len(down) and are_marks:
            table.log.note("Each row was read as a job; if the jobs run across the columns, pass --transpose.")
        return for_turning > 0 and not against
    if corner in (*named.STAGE, *named.OTHER_STAGE, *named.MACHINE, *named.OTHER_MACHINE):
        return for_turning >= against
    if for_turning == against:
        rows = listed(map(text_of, down), _EXAMPLES) or f"{len(table.rows):,} with no names"
        raise table.ambiguity(
            table.header_line,
            f"nothing shows whether the jobs are the rows ({rows}) or the columns ({listed(across, _EXAMPLES)})",
            Alternative(["--no-transpose"], "the rows"),
            Alternative(["--transpose"], "the columns"),
        )
    return for_turning > against
