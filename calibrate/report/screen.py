"""An answer that fits on one screen. What does not fit is counted, and --verbose prints it."""

import math
import os
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from calibrate.report.page import shown
from hfs_io.wording import counted

_WIDEST = 100  # longer lines are hard to read
_JOINED = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"
_WORTH_OF_CAUTIONS = 3
_MOST_LINES = 25  # of a screen of 30: the rest are for what was read, the progress, and the report's place


def _width() -> int:
    return min(_WIDEST, os.get_terminal_size().columns or _WIDEST) if os.isatty(1) else _WIDEST


@dataclass
class Part:
    """A paragraph that can give up items, but never its ``first`` or its ``last`` so many.

    One that is ``whole`` would mislead in part, and goes at once. ``rest`` says where the dropped items are.
    """

    items: list[str]
    rest: str = "--verbose prints them"
    noun: str = "line"
    first: int = 1
    last: int = 0
    whole: bool = False
    dropped: int = 0
    worth: int = 1  # it gives way only once it is so many times as tall as the others

    def lines(self) -> list[str]:
        cut = len(self.items) - self.last
        note = [f"({counted(self.dropped, f'more {self.noun}')}: {self.rest}.)"] if self.dropped else []
        return [*self.items[:cut], *note, *self.items[cut:]]

    def height(self) -> int:
        return sum(math.ceil(len(line) / _width()) or 1 for item in self.lines() for line in item.split("\n"))

    def shorten(self) -> None:
        cut = len(self.items) - self.last
        start = self.first if self.whole else cut - 1
        self.items, self.dropped = self.items[:start] + self.items[cut:], self.dropped + cut - start


def wrapped(sentences: Iterable[str], mark: str = "", most_lines: int | None = None) -> list[str]:
    """A setting stays on one line with its value."""
    wrapper = textwrap.TextWrapper(_width(), subsequent_indent=" " * len(mark), break_on_hyphens=False)
    wrapper.break_long_words, wrapper.max_lines = False, most_lines
    return [wrapper.fill(mark + each.replace(" = ", _JOINED)).replace(_JOINED, " = ") for each in sentences if each]


def cautions_in(sentences: Iterable[str]) -> Part:
    return Part(wrapped(sentences, "! "), noun="caution", worth=_WORTH_OF_CAUTIONS)


def rows_of(table: pd.DataFrame) -> list[str]:
    """The header, and then a line for each row."""
    return [] if table.empty else table.map(shown).rename_axis(None).to_string().splitlines()


def on_one_screen(*parts: Part) -> str:
    """The tallest part gives way first."""
    filled = [part for part in parts if part.items]
    while sum(part.height() + 1 for part in filled) > _MOST_LINES + 1:
        if not (spare := [part for part in filled if len(part.items) > part.first + part.last]):
            break
        max(spare, key=lambda part: part.height() / part.worth).shorten()
    return "\n\n".join("\n".join(part.lines()) for part in filled)
