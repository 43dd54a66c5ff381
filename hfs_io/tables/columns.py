"""One column of a table of runs, and the plain facts about its values."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfs_io.cells import key, words
from hfs_io.numbers import DATE, is_missing

Codes = NDArray[np.int64]
Floats = NDArray[np.float64]

MOST_LEVELS = 30  # of a category: with more, it is a list of names or remarks
NONE = ("none", "null")  # among numbers these may be a level, where other marks are only a gap
FEW_LEVELS = 5  # a central composite design has so many, in as few as nine runs
_DATES_TRIED = 50


def _hashable(values: pd.Series) -> pd.Series:
    """A cell may hold a dict, as scikit-learn's do."""
    if values.dtype.kind != "O":
        return values
    return values.astype(object).map(
        lambda each: each if isinstance(each, Iterable) is isinstance(each, str | tuple) else str(each)
    )


class Column:
    """``codes`` number the ``levels``, with -1 for a gap. Numbers are in rising order, before any words.

    Spellings of a word that differ only in case or spacing are one level.
    """

    def __init__(self, name: str, values: pd.Series, place: int = 0) -> None:
        self.name, self.place = name, place
        codes, found = pd.factorize(_hashable(values))
        seen = pd.Series(found, dtype=object)
        self._is_timed = values.dtype.kind in "mM"
        scalars = seen.astype(str) if self._is_timed else seen.map(_scalar)
        numbers = pd.to_numeric(scalars, errors="coerce").astype(float)
        rows, is_word = np.bincount(codes + 1, minlength=len(seen) + 1)[1:], numbers.isna().to_numpy()
        texts = {at: str(seen[at]).strip() for at in np.flatnonzero(is_word).tolist()}
        marks = [at for at, text in texts.items() if is_missing(text)]
        self.is_numeric = bool(rows[~is_word].sum() >= max(1, rows[is_word].sum() - rows[marks].sum()))
        gaps = {at for at in marks if not texts[at] or (self.is_numeric and texts[at].casefold() not in NONE)}
        spelling: dict[str, int] = {}
        first = {at: spelling.setdefault(key(text) or text, at) for at, text in texts.items() if at not in gaps}
        self.words = [seen[at] for at in sorted(spelling.values(), key=texts.__getitem__)]
        self.amounts, places = np.unique(numbers[~is_word], return_inverse=True)
        place_of = {word: len(self.amounts) + at for at, word in enumerate(self.words)}
        recode = np.full(len(seen) + 1, -1)
        recode[:-1][~is_word], recode[list(first)] = places, [place_of[seen[at]] for at in first.values()]
        self.codes: Codes = recode[codes]
        self.filled = self.codes >= 0
        self.counts = np.bincount(self.codes[self.filled])
        self.numbers: Floats = np.append(numbers.to_numpy(), np.nan)[codes]

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def levels(self) -> list[Any]:
        """As a category has them: beside words, a number is text too."""
        return [*(f"{each:.15g}" for each in self.amounts), *self.words]

    @cached_property
    def name_words(self) -> list[str]:
        return words(self.name).split()

    @property
    def has_levels(self) -> bool:
        """Whether it returns to the same values."""
        rows = self.counts.sum()
        return bool(len(self) <= rows / 2 or len(self) <= min(FEW_LEVELS, rows - 1))

    @property
    def is_category(self) -> bool:
        """Text, or numbers beside a word such as "auto". A word that stands once among numbers is a slip."""
        is_meant = all(re.fullmatch(r"\D+", str(each)) for each in self.words)
        return not self.is_numeric or bool(self.words and is_meant and self.counts[len(self.amounts) :].min() > 1)

    @property
    def is_dates(self) -> bool:
        is_written = all(DATE.fullmatch(str(each)) for each in self.words[:_DATES_TRIED])
        return self._is_timed or (not self.is_numeric and is_written)

    @property
    def is_whole(self) -> bool:
        return not self.is_category and bool(np.isfinite(self.amounts).all()) and not (self.amounts % 1).any()

    @property
    def counts_from_one(self) -> bool:
        """Whether the levels are 1, 2, 3 and so on, or start at 0."""
        return self.is_whole and self.amounts[0] in (0, 1) and np.ptp(self.amounts) == len(self.amounts) - 1

    @cached_property
    def applies(self) -> NDArray[np.bool_]:
        """The rows in which it has a value, if "None" among numbers is no value."""
        is_none = self.is_numeric and all(str(each).casefold() in NONE for each in self.words)
        return ~np.isnan(self.numbers) if is_none else self.filled

    def determines(self, other: "Column") -> bool:
        return len(self) + 1 >= len(other) and count_cells([self, other]) == count_cells([self])


def _scalar(value: Any) -> Any:
    return value if isinstance(value, str | int | float | np.number | np.bool_) else str(value)


def columns_of(frame: pd.DataFrame) -> list[Column]:
    return [Column(name, frame.iloc[:, at], at) for at, name in enumerate(frame.columns)]


def cells_of(columns: Sequence[Column], rows: Any = slice(None)) -> Codes:
    """A number for each combination of the columns' levels."""
    cells = np.zeros(len(columns[0].codes[rows]), int)
    for column in columns:
        cells = pd.factorize(cells * (len(column) + 1) + column.codes[rows])[0]
    return cells


def count_cells(columns: Sequence[Column]) -> int:
    return int(cells_of(columns).max(initial=0)) + 1
