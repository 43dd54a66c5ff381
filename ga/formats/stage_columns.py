"""Which columns of a table with a row for each job hold times, and of which stage and machine."""

import re
from collections import Counter

import numpy as np

from ga.formats import vocabulary as named
from hfs_io.cells import BRACKETS, Row, shape, text_of, words
from hfs_io.errors import Alternative
from hfs_io.numbers import SECONDS_IN, is_number
from hfs_io.shell import quoted
from hfs_io.tables.summaries import COUNTERS, counts_up
from hfs_io.tables.table import Table

Place = tuple[str, str]  # a stage and a machine

_SURELY_COUNTING = 5  # rows; fewer times may rise one by one by chance
_BANNER = re.compile(
    r"(.* )?(times?|tempos?|tiempos?|durations?|machines|stages|operations|maquinas|etapas|estagios)( .*)?"
)


def _is_units(row: Row, job: int | None) -> bool:
    texts = [text_of(cell).strip("()[] .").casefold() for at, cell in enumerate(row.cells) if cell != "" and at != job]
    return any(text.partition("/")[0] in SECONDS_IN or re.fullmatch(r"h+:mm(:ss)?", text) for text in texts)


def _stages_above(table: Table, job: int | None) -> Row | None:
    """The row over the header, if it names stages and is not a title."""
    row = table.above[-1] if table.above and not table.sheet.transposed_from else None
    if not row or row.line != table.header_line - 1:
        return None
    corner = words(row.at(job or 0))
    over = [at for at in row.filled if at != job]
    is_labelled = corner in (*named.STAGE, *named.OTHER_STAGE)
    if not over or (corner and not is_labelled and corner not in named.JOB) or over[-1] >= len(table.columns):
        return None
    if not is_labelled and any(is_number(row.cells[at]) or table.content(at) != "numbers" for at in over):
        return None
    lower = [name for at, name in enumerate(table.columns) if at >= over[0] and table.content(at) == "numbers"]
    if len(over) == 1 and not is_labelled and not named.like_stages([row.cells[over[0]]]):
        return None
    is_merged = any(line == row.line for line, _ in table.sheet.merged)
    if len(over) == 1 and not (is_merged or is_labelled) and len({words(name).partition(" ")[0] for name in lower}) > 1:
        mend = "name the columns as Stage/Machine, or delete this row"
        raise table.error(
            row.line, f"it is not clear which columns {text_of(row.cells[over[0]])!r} stands over: {mend}"
        )
    return table.above.pop()


def _headings(table: Table, job: int | None) -> list[Place]:
    """The upper heading of each column, if there are two, and the lower."""
    lower = next((row for row in table.below if not _is_units(row, job)), None)
    for row in table.below:
        label = "" if job is None else words(row.cells[job])
        if label and row is lower and label not in (*named.MACHINE, *named.OTHER_MACHINE, *named.JOB):
            raise table.not_a_number(row, next(at for at in row.filled if table.content(at) == "numbers" and at != job))
    if lower:
        table.below.remove(lower)
        upper = table.spread(Row(table.header_line, [*table.columns]))
        table.columns[:] = [text_of(cell) or name for cell, name in zip(lower.cells, table.columns, strict=True)]
    else:
        upper = table.spread(above) if (above := _stages_above(table, job)) else [""] * len(table.columns)
        if above:  # a stage with one machine may have no lower heading
            table.columns[:] = [name or text_of(above.at(at)) for at, name in enumerate(table.columns)]
    is_corner = [name == upper[job or 0] and job is not None for name in upper]
    return [("" if corner else one, other) for one, other, corner in zip(upper, table.columns, is_corner, strict=True)]


def _place(upper: str, lower: str) -> Place:
    if upper and not _BANNER.fullmatch(words(upper)):
        return upper, lower
    slash = BRACKETS.sub(lambda found: " " * len(found[0]), lower).find("/")  # not that of (min/piece)
    if slash < 0 or re.match(r"(?i)m/c\b", lower):
        return lower, lower
    return lower[:slash].strip(), lower[slash + 1 :].strip() or lower[:slash].strip()


def _only_counts(table: Table, column: int, job: int | None, names: list[str]) -> bool:
    name, values = table.columns[column], np.array([table.lenient(row, column) for row in table.rows])
    values = values[~np.isnan(values)]
    is_before = job is not None and column < job
    if words(name) in COUNTERS - {"x", "n", "line"} and len(set(values)) == len(values):
        return True
    if not counts_up(values) or len(names) < 2 or named.like_stages([name]):
        return False
    is_unlike_the_others = list(map(shape, names)).count(shape(name)) == 1
    if is_before or words(name) in COUNTERS or (len(values) >= _SURELY_COUNTING and is_unlike_the_others):
        return True
    if len(values) > 3:
        table.log.note(f"{name} only counts up, and was read as a stage; --ignore {quoted(name)} leaves it out.")
    return False


def _check_delivery(table: Table, column: int, others: list[int]) -> None:
    """Times that no job could beat look like due dates."""
    late = [table.lenient(row, column) >= np.nansum([table.lenient(row, at) for at in others]) for row in table.rows]
    if others and 2 * sum(late) > len(late):
        name = table.columns[column]
        ways = map(Alternative, (["--column", f"due={name}"], ["--ignore", name], ["--keep", name]))
        raise table.ambiguity(table.header_line, f"{name!r} may hold due dates or a stage's times", *ways)


def _note_likely_parallel(table: Table, places: dict[int, Place]) -> None:
    alone = [stage for stage, machine in places.values() if stage == machine]
    stems = Counter(found[1] for name in alone if (found := re.fullmatch(r"(\w{3,}?) ?(\d+|\b\w)", name)))
    for stem, count in stems.items():
        if 1 < count < len(places):
            mend = f"if they are alternatives, name their columns as Stage/{stem} 1"
            table.log.note(f"The {count} {stem} columns were read as stages, one after another; {mend}.")


def stage_columns(table: Table, job: int | None) -> tuple[dict[int, Place], dict[int, str]]:
    """The columns of times, and those of other facts about the jobs. All others are left out."""
    headings = _headings(table, job)
    table.leave_unnamed()
    facts = {table.need(name): role for role, name in table.options.columns.items() if role != "job"}
    places: dict[int, Place] = {}
    names = [table.columns[at] for at in table.free]
    for column in table.free:
        (upper, name), content = headings[column], table.content(column)
        if column in facts:
            continue
        if table.is_kept(name):
            places[column] = _place(upper, name)
        elif fact := named.fact_of(name) or named.fact_of(upper):
            facts[column] = "other" if fact in table.options.columns else fact
        elif content in ("text", "dates"):
            # A few numbers, or text that starts like one, may be a stage with its times mistyped.
            has_digits = any(text[:1].isdigit() for text in table.texts(column))
            if content == "text" and has_digits and named.like_stages([name]):
                raise table.not_a_number(next(row for row in table.rows if not is_number(row.cells[column])), column)
            table.leave(column, content)
        elif _only_counts(table, column, job, names):
            table.leave(column, "it only numbers the rows")
        else:
            places[column] = _place(upper, name)
    worked = {named.fold(stage) for at, (stage, _) in places.items() if table.content(at) != "nothing"}
    for column in list(places):
        if named.fold(places[column][0]) not in worked:
            table.leave(column, "empty")
            del places[column]
        elif words(table.columns[column]) in named.DELIVERY and not table.is_kept(table.columns[column]):
            _check_delivery(table, column, [at for at in places if at != column])
    if not places:
        mend = "give each stage a column of numbers, or have the columns job, stage and time"
        raise table.error(
            table.header_line, f"none of the columns {', '.join(filter(None, table.columns))[:300]} holds times: {mend}"
        )
    _note_likely_parallel(table, places)
    return places, facts
