"""A table of results, from a file or a DataFrame, as a frame with one name over each column."""

import copy
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from analysis.reading.table_frames import as_named, runs_in
from calibrate.comparison import column_names
from calibrate.comparison.result_cells import is_printed_result, undecorated
from calibrate.errors import StudyError
from hfs_io.cells import Row, text_of
from hfs_io.numbers import stands_for_number
from hfs_io.tables.books import read_any_table
from hfs_io.tables.columns import Column
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.table import Table

_TURNED = "The table was turned: each of its rows is an algorithm."


class LooseTable(NamedTuple):
    frame: pd.DataFrame
    log: ReadLog
    check: Callable[[str], None]  # refuses a column whose numbers cannot be read surely


def _needs_transposing(headers: Sequence[str], first: pd.Series) -> bool:
    """A row for each algorithm, and columns that are instances rather than measures."""
    column, rest = Column(headers[0], first), headers[1:]
    measures = sum(column_names.mentions(each, column_names.MEASURES) for each in rest)
    is_listed = column_names.names_algorithms(column) and len(column) == len(first)
    return is_listed and len(rest) > 1 and measures < len(rest) / 2


def _header_rows(table: Table) -> list[list[str]]:
    """A header of two rows has the algorithm over its statistics, and either may have been taken for the header."""
    if table.below and ("" in table.columns[1:] or len(set(table.columns)) < len(table.columns)):
        return [table.columns, [text_of(cell) for cell in table.below[0].cells]]
    if table.above and not table.below and len(set(table.columns)) < len(table.columns) - 1:
        return [[text_of(table.above[-1].at(at)) for at in range(len(table.columns))], table.columns]
    return [table.columns]


def _headers(table: Table) -> dict[int, str]:
    rows = _header_rows(table)
    if len(rows) > 1:  # a merged cell has its text in its first column
        rows[0] = pd.Series(rows[0]).replace("", None).ffill().fillna("").tolist()
    names = {at: " ".join(row[at] for row in rows).strip() for at in table.open}
    if names.get(0) == "" and table.content(0) == "text":
        names[0] = "instance"
    names = {at: name for at, name in names.items() if name}
    if len(set(names.values())) < len(names):
        twice = max(names.values(), key=list(names.values()).count)
        raise table.error(table.header_line, f"two columns are named {twice!r}: rename one")
    return names


def _undecorate(table: Table, columns: Sequence[int]) -> None:
    """So that a number in bold, or with its spread, is read with the same decimal mark as the others."""
    for at in columns:
        plain = {cell: undecorated(cell) for cell in {row.cells[at] for row in table.rows}}
        if any(cell != number for cell, number in plain.items()):
            table.rows = [Row(line, [*cells[:at], plain[cells[at]], *cells[at + 1 :]]) for line, cells in table.rows]


def _upright_table(path: Path, options: ReadOptions) -> Table:
    table = read_any_table(path, options)
    while table.below and any(map(is_printed_result, table.below[-1].cells)):
        if "" in table.columns[1:] or table.below[-1].cells[0] in ("", table.columns[0]):
            break
        table.rows.insert(0, table.below.pop())  # a first instance with no plain number is not a row of units
    turn = options.transpose
    if turn is None and table.rows:
        turn = _needs_transposing(table.columns, pd.Series([row.cells[0] for row in table.rows]))
    if turn:
        table = table.transposed()
        table.columns[0] = "instance"
        table.log.note(_TURNED)
    return table


def from_file(path: Path, options: ReadOptions) -> LooseTable:
    table = _upright_table(path, options)
    table.log.sources.append(str(path))
    table.obey()
    if not table.rows:
        raise table.error(table.header_line, "the table has no results under its header")
    names = _headers(table)
    for column in names:
        table.use(column)
    table.leave_unnamed()
    labels = [at for at, name in names.items() if column_names.names_instances(Column(name, pd.Series([])))]
    table.holds_names(*labels)
    _undecorate(table, [at for at in names if at and at not in labels])
    frame = as_named(table, runs_in(table), names)
    table.require_whole_rows()

    def check(name: str) -> None:
        column, part = next(at for at in names if names[at] == name), copy.copy(table)
        first_rows = {row.cells[column]: row for row in reversed(table.rows)}
        part.rows = sorted(
            row for cell, row in first_rows.items() if stands_for_number(cell) and cell == undecorated(cell)
        )
        part.numbers(column)

    return LooseTable(frame, table.close(), check)


def from_frame(table: pd.DataFrame, options: ReadOptions) -> LooseTable:
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in table.columns]
    frame = table.set_axis(names, axis=1)
    if any(frame.index.names) or frame.index.dtype.kind == "O":
        frame = frame.reset_index(names=[str(name or "instance") for name in frame.index.names], allow_duplicates=True)
    unknown = [name for name in options.ignore if name not in frame.columns]
    if faulty := unknown or list(frame.columns[frame.columns.duplicated()]):
        raise StudyError(f"the table has no single column {faulty[0]!r}")
    log = ReadLog(left_out=[LeftOut("column", name, "as asked") for name in options.ignore])
    frame = frame.drop(columns=list(options.ignore)).reset_index(drop=True)
    if frame.empty:
        raise StudyError("the table has no results")
    if _needs_transposing(list(frame.columns), frame.iloc[:, 0]) if options.transpose is None else options.transpose:
        frame = frame.set_index(frame.columns[0]).T.rename(columns=str).infer_objects().reset_index(names="instance")
        log.note(_TURNED)
    return LooseTable(frame, log, lambda _: None)
