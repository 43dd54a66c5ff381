"""A table as a DataFrame, read loosely: a column that nothing uses may hold anything."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hfs_io.cells import Cell, Row
from hfs_io.numbers import EITHER_WAY, PLAIN_NUMBER, without_grouping
from hfs_io.tables.table import Table


def _loosely(table: Table, column: int) -> list[Any]:
    """Numbers where they can be read, None for an empty cell, and text elsewhere."""
    has_numbers = table.content(column) == "numbers"

    def value(cell: Cell, row: Row) -> Any:
        if not isinstance(cell, str) or not cell:
            return cell if cell != "" else None
        is_plain, is_ambiguous = PLAIN_NUMBER.fullmatch(cell), EITHER_WAY.fullmatch(cell)
        if is_plain and not (is_ambiguous and has_numbers):
            return float(cell)
        if has_numbers and not math.isnan(number := table.lenient(row, column)):
            return number
        return float(without_grouping(cell)) if has_numbers and is_ambiguous else cell

    values = {cell: value(cell, row) for cell, row in {row.cells[column]: row for row in table.rows}.items()}
    return [values[row.cells[column]] for row in table.rows]


def frame_of(table: Table, names: Mapping[int, str]) -> pd.DataFrame:
    """These columns under these names. The index says where the user finds each row.

    A DataFrame's own values keep their types, unless they are numbers as text or were filled down.
    """
    if not table.rows:
        raise table.error(table.header_line, "the table has no runs under its header")
    sheet, lines = table.sheet, [row.line for row in table.rows]
    given = None if sheet.frame is None else sheet.frame.iloc[[line - 2 for line in lines]]
    index = pd.Index(lines, name="column" if sheet.transposed_from else "line") if given is None else given.index
    columns = {}
    for at in sorted(names):
        own = None if given is None or at < sheet.row_names else given.iloc[:, at - sheet.row_names]
        is_text = own is not None and own.dtype.kind == "O" and own.dtype != "category"
        if own is None or at in table.rewritten or (is_text and table.content(at) == "numbers"):
            own = pd.Series(_loosely(table, at), index)
        columns[names[at]] = own.array
    return pd.DataFrame(columns, index)
