"""A DataFrame's columns, with errors that name the place."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hfs_io.errors import AnalysisError
from hfs_io.wording import listed

_MOST_ROWS_NAMED = 20
_LARGEST = 1e150  # its square is still a number


def describe_rows(frame: pd.DataFrame, labels: Sequence[Any]) -> str:
    return f"{frame.index.name or 'row'} {listed(labels, _MOST_ROWS_NAMED)}"


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    count = list(frame.columns).count(name)
    if count != 1:
        columns = ", ".join(map(str, frame.columns))
        raise AnalysisError(f"the table has {count or 'no'} columns named {name!r}; its columns are {columns}")
    return frame[name]


def numbers_of(frame: pd.DataFrame, name: str) -> pd.Series:
    column = column_of(frame, name).replace(r"^\s*$", np.nan, regex=True)
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    bad = (column.notna() & ~(numbers.abs() < _LARGEST)).to_numpy()
    if bad.any():
        rows = describe_rows(frame, list(frame.index[bad]))
        raise AnalysisError(f"column {name!r} holds {column[bad].iloc[0]!r}, not a finite number, in {rows}")
    return numbers


def require_filled(frame: pd.DataFrame, name: str, empty: np.ndarray) -> None:
    if empty.any():
        rows = describe_rows(frame, list(frame.index[empty]))
        raise AnalysisError(f"column {name!r} is empty in {rows}: fill it in, or delete the run")
