"""Leave out the rows and columns of a table that sum up the others."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hfs_io.cells import Row, text_of
from hfs_io.numbers import is_missing, is_number
from hfs_io.shell import quoted
from hfs_io.tables.summaries import Summary, bears_out, names_a_summary, names_a_total, summaries
from hfs_io.tables.table import Table

_PART_TOTAL = re.compile(r"(?i)total|\bsum\b|soma|suma")  # as in a pivot table's "Chair Total"


class Doubtful(NamedTuple):
    """A row or a column that looks like a summary, though its numbers do not prove it."""

    line: int
    label: str
    name: str  # as --ignore takes it


def refuse_false_totals(table: Table, doubtful: Iterable[Doubtful]) -> None:
    """As a job or a stage, a total would spoil a whole schedule."""
    for line, label, name in doubtful:
        if names_a_total(label):
            raise table.keep_or_ignore(line, f"{label!r} is not the total of the other times", name)


def _note_doubt(table: Table, place: str, summary: Summary, name: str) -> None:
    what = ", ".join(filter(None, [summary.label, summary.relation]))
    table.log.note(f"{place} ({what}) was read as data; --ignore {quoted(name)} leaves it out.")


def _values(table: Table, rows: Sequence[Row], columns: Sequence[int]) -> NDArray[np.float64]:
    values = np.array([[table.lenient(row, at) for row in rows] for at in columns]).reshape(len(columns), len(rows))
    return np.where(np.isinf(values), np.nan, values)


def _row_labels(table: Table, columns: Sequence[int]) -> list[str]:
    """For each row, a word among numbers, or a name that no other row has: "mean" may be a category's level."""
    labels = [""] * len(table.rows)
    for at in reversed(columns):
        content, counts = table.content(at), Counter(row.cells[at] for row in table.rows)
        own = {cell for cell in counts if isinstance(cell, str) and not is_number(cell) and not is_missing(cell)}
        own = {cell for cell in own if content == "numbers" or counts[cell] == 1 or "total" in cell.casefold()}
        if own and content != "dates":
            labels = [text if text in own else label for text, label in zip(table.texts(at), labels, strict=True)]
    return labels


def drop_summary_rows(table: Table, labels: Sequence[str], columns: Sequence[int]) -> list[Doubtful]:
    """``labels`` name the rows, and ``columns`` hold their numbers. Returns those that stay, with a note."""
    judged = [at for at, row in enumerate(table.rows) if not table.is_kept_row(row)]
    rows, doubtful = [table.rows[at] for at in judged], []
    for summary in summaries([labels[at] for at in judged], _values(table, rows, columns).T):
        row = rows[summary.at]
        if summary.is_sure:
            table.drop([row], ", ".join(filter(None, [summary.label, summary.relation])))
        else:
            _note_doubt(table, table.place(row).capitalize(), summary, table.place(row))
            doubtful.append(Doubtful(row.line, summary.label, table.place(row)))
    return doubtful


def drop_other_rows(table: Table, result: int) -> None:
    """Of a table of runs: the remarks that stand alone in a row, and the rows that sum up others."""
    numeric = [at for at in table.open if table.content(at) == "numbers"]
    lone = [row for row in table.rows if row.cells.count("") == len(row.cells) - 1 and not table.is_kept_row(row)]
    if len(numeric) > 1:
        table.drop(
            [row for row in lone if row.filled != [result] and not is_number(row.cells[row.filled[0]])], "a note"
        )
    drop_summary_rows(table, _row_labels(table, [at for at in table.open if at != result]), numeric)


def leave_summary_columns(table: Table) -> list[Doubtful]:
    """Of the columns that have no role yet. Returns those that stay, with a note."""
    columns, doubtful = [at for at in table.free if not table.is_kept(table.columns[at])], []
    for summary in summaries([table.columns[at] for at in columns], _values(table, table.rows, columns)):
        if summary.is_sure:
            table.leave(columns[summary.at], summary.relation or "worked out from the others")
        else:
            _note_doubt(table, "A column", summary, summary.label)
            doubtful.append(Doubtful(table.header_line, summary.label, summary.label))
    return doubtful


def drop_long_summaries(table: Table, columns: list[int], time: int) -> None:
    """A summary stands in place of a job, a stage or a machine, and covers the rows that share its other names."""
    plain: list[tuple[list[str], float]] = []
    named: list[tuple[list[str], Row]] = []
    for row in table.rows:
        labels = [text_of(row.cells[at]) for at in columns]
        is_named = any(map(names_a_summary, labels)) or ("" in labels and _PART_TOTAL.search(" ".join(labels)))
        if is_named and not table.is_kept_row(row):
            named.append((labels, row))
        else:
            plain.append((labels, table.lenient(row, time)))
    groups: dict[tuple[int, ...], dict[tuple[str, ...], list[float]]] = {}
    doubtful, proven = [], set[int]()
    for labels, row in named:
        shared = tuple(at for at, label in enumerate(labels) if not names_a_summary(label))
        if shared not in groups:
            groups[shared] = defaultdict(list)
            for others, value in plain:
                groups[shared][tuple(others[at] for at in shared)].append(value)
        covered = np.array(groups[shared][tuple(labels[at] for at in shared)]).reshape(-1, 1)
        name = next(filter(names_a_summary, labels), "")
        # A row that lacks a name is no operation, whatever its number.
        if "" in labels or bears_out(name, np.array([table.lenient(row, time)]), covered):
            proven.add(row.line)
        else:
            doubtful.append(Doubtful(row.line, name, table.place(row)))
    refuse_false_totals(table, doubtful)
    # One row of a job named "Mean" may be the mean by chance. All of them are not.
    real = {each.label for each in doubtful}
    for labels, row in named:
        if row.line in proven and ("" in labels or real.isdisjoint(labels)):
            table.drop([row], " ".join(filter(None, dict.fromkeys(labels))))
