"""Totals and means in a planner's table, which are neither jobs nor stages."""

import re
from collections import defaultdict

import numpy as np

from hfs_io.cells import Row, text_of
from hfs_io.shell import quoted
from hfs_io.tables.summaries import bears_out, names_a_summary, names_a_total, summaries
from hfs_io.tables.table import Table

_PART_TOTAL = re.compile(r"(?i)total|\bsum\b|soma|suma")  # as in a pivot table's "Chair Total"


def _refuse_false_total(table: Table, line: int, label: str, option: str) -> None:
    """As a job or a stage, a total would spoil the whole schedule."""
    if names_a_total(label):
        ways = f"pass --ignore {quoted(option)} to leave it out, or --keep {quoted(option)} if it holds times"
        raise table.error(line, f"{label!r} is not the total of the other times: {ways}")


def drop_summaries(table: Table, label: int | None, columns: list[int]) -> None:
    rows = [row for row in table.rows if not table.is_kept(table.place(row))]
    values = np.array([[table.lenient(row, at) for at in columns] for row in rows]).reshape(len(rows), len(columns))
    labels = ["" if label is None else text_of(row.cells[label]) for row in rows]
    for at, reason, is_sure in summaries(labels, values):
        place = table.place(rows[at])
        if is_sure:
            table.drop([rows[at]], reason)
        else:
            _refuse_false_total(table, rows[at].line, labels[at], place)
            table.log.note(f"{place.capitalize()} ({reason}) was read as data; --ignore {quoted(place)} leaves it out.")


def leave_summary_columns(table: Table) -> None:
    columns = [at for at in table.free if not table.is_kept(table.columns[at])]
    names = [table.columns[at] for at in columns]
    values = np.array([[table.lenient(row, at) for row in table.rows] for at in columns])
    for at, reason, is_sure in summaries(names, values.reshape(len(columns), len(table.rows))):
        name = names[at]
        if is_sure:
            reason = "worked out from the others" if reason == name else reason.removeprefix(f"{name}, ")
            table.leave(columns[at], reason)
        else:
            _refuse_false_total(table, table.header_line, name, name)
            table.log.note(f"A column ({reason}) was read as data; --ignore {quoted(name)} leaves it out.")


def drop_long_summaries(table: Table, columns: list[int], time: int) -> None:
    """A summary stands in place of a job, a stage or a machine, and covers the rows that share its other names."""
    plain: list[tuple[list[str], float]] = []
    named: list[tuple[list[str], Row]] = []
    for row in table.rows:
        labels = [text_of(row.cells[at]) for at in columns]
        is_named = any(map(names_a_summary, labels)) or ("" in labels and _PART_TOTAL.search(" ".join(labels)))
        if is_named and not table.is_kept(table.place(row)):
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
            doubtful.append((name, row))
    for name, row in doubtful:
        _refuse_false_total(table, row.line, name, table.place(row))
    # One row of a job named "Mean" may be the mean by chance. All of them are not.
    real = {name for name, _ in doubtful}
    for labels, row in named:
        if row.line in proven and ("" in labels or real.isdisjoint(labels)):
            table.drop([row], " ".join(filter(None, dict.fromkeys(labels))))
