"""A file's table as a DataFrame, read loosely: a column that nothing uses may hold anything."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hfs_io.cells import Row
from hfs_io.numbers import EITHER_WAY, PLAIN_NUMBER, is_missing, is_number, without_grouping
from hfs_io.shell import quoted
from hfs_io.tables.summaries import summaries
from hfs_io.tables.table import Table


def _loosely(table: Table, column: int) -> list[Any]:
    """Numbers where they can be read, None for an empty cell, and text elsewhere."""
    has_numbers = table.content(column) == "numbers"

    def value(cell: Any, row: Row) -> Any:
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


def _drop_notes(table: Table, response: int | None) -> None:
    lone = [row for row in table.rows if row.cells.count("") == len(row.cells) - 1]
    notes = [row for row in lone if row.filled != [response] and not is_number(row.cells[row.filled[0]])]
    table.drop([row for row in notes if not table.is_kept(table.place(row))], "a note")


def _labels(table: Table, frame: pd.DataFrame, response: int | None) -> list[str]:
    """For each row, a word among numbers, or a name that no other row has: "mean" may be a category's level."""
    labels = pd.Series("", frame.index, object)
    for at in reversed([at for at in table.open if at != response and frame[at].dtype.kind == "O"]):
        content, counts = table.content(at), Counter(frame[at].tolist())
        words = [cell for cell in counts if isinstance(cell, str) and not is_missing(cell) and content != "dates"]
        own = [cell for cell in words if content == "numbers" or counts[cell] == 1 or "total" in cell.casefold()]
        labels = labels.mask(frame[at].isin(own), frame[at])
    return labels.tolist()


def runs_in(table: Table, response: int | None = None) -> pd.DataFrame:
    """The open columns by their numbers, indexed by line. Rows that sum the others up leave the table."""
    numeric = [at for at in table.open if table.content(at) == "numbers"]
    if len(numeric) > 1 and response is not None:
        _drop_notes(table, response)
    index = pd.Index([row.line for row in table.rows], name="column" if table.sheet.transposed_from else "line")
    frame = pd.DataFrame({at: _loosely(table, at) for at in table.open}, index)
    is_open = [not (table.options.keep and table.is_kept(table.place(row))) for row in table.rows]
    rows, judged = list(itertools.compress(table.rows, is_open)), frame[np.array(is_open, bool)]
    values = judged[numeric].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    for at, reason, is_sure in summaries(_labels(table, judged, response), np.where(np.isinf(values), np.nan, values)):
        place = table.place(rows[at])
        if is_sure:
            table.drop([rows[at]], reason)
        else:
            table.log.note(
                f"{place.capitalize()} ({reason}) was read as a run; --ignore {quoted(place)} leaves it out."
            )
    return frame


def as_named(table: Table, frame: pd.DataFrame, names: Mapping[int, str]) -> pd.DataFrame:
    """The rows that the table has now, in its order, with these columns under these names."""
    return frame.loc[[row.line for row in table.rows], sorted(names)].rename(columns=names).infer_objects()


def distinct_names(table: Table, columns: Sequence[int]) -> dict[int, str]:
    """A name that stands twice gets its place."""
    counts = Counter(table.columns[at] for at in table.open)
    places = {at: f" ({' '.join(table.sheet.column_place(at))})" * (counts[table.columns[at]] > 1) for at in columns}
    return {at: table.columns[at] + places[at] for at in columns if table.columns[at]}
