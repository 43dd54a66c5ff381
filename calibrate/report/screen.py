"""An answer that fits on one screen. What does not fit is counted, and --verbose prints it."""

import math
import os
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from calibrate.report.page import shown

_WIDEST = 100  # longer lines are hard to read
_JOINED = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"
_MOST_LINES = 25  # of a screen of 30: the rest are for what was read, the progress, and the report's place


def _width() -> int:
    return min(_WIDEST, os.get_terminal_size().columns or _WIDEST) if os.isatty(1) else _WIDEST


@dataclass
class Part:
    """A paragraph. Its items are dropped from the end, but never the first ``least``."""

    items: list[str]
    least: int = 1
    dropped: int = 0

    def lines(self) -> list[str]:
        return [*self.items, f"... and {self.dropped} more."] if self.dropped else self.items

    def height(self) -> int:
        return sum(math.ceil(len(line) / _width()) or 1 for item in self.lines() for line in item.split("\n"))


def wrapped(sentences: Iterable[str], mark: str = "") -> list[str]:
    """A setting stays on one line with its value."""
    wrapper = textwrap.TextWrapper(_width(), subsequent_indent=" " * len(mark), break_on_hyphens=False)
    wrapper.break_long_words = False
    return [wrapper.fill(mark + each.replace(" = ", _JOINED)).replace(_JOINED, " = ") for each in sentences if each]


def rows_of(table: pd.DataFrame) -> list[str]:
    """The header, and then a line for each row."""
    return [] if table.empty else table.map(shown).rename_axis(None).to_string().splitlines()


def on_one_screen(*parts: Part) -> str:
    """The tallest part gives way first."""
    filled = [part for part in parts if part.items]
    while sum(part.height() + 1 for part in filled) > _MOST_LINES + 1:
        if not (spare := [part for part in filled if len(part.items) > part.least]):
            break
        tallest = max(spare, key=Part.height)
        tallest.items, tallest.dropped = tallest.items[:-1], tallest.dropped + 1
    return "\n\n".join("\n".join(part.lines()) for part in filled)
