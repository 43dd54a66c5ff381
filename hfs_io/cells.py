"""Cells, and names as people vary them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from hfs_io.writing import FORMULA_STARTS

Cell = str | float  # a spreadsheet's numbers arrive as numbers

BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def filled(self) -> list[int]:
        return [at for at, cell in enumerate(self.cells) if cell != ""]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Cleaned(dict[str, str]):
    """Each text, less the spaces and guards that programs add. Equal cells share one string, which saves memory."""

    def __missing__(self, raw: str) -> str:
        text = raw
        if not text.isascii():
            text = re.sub("[\xa0\u202f\u2009]", " ", unicodedata.normalize("NFC", text)).replace("\u200b", "")
        text = text.strip()
        text = text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text
        if len(self) < 100_000:
            self[raw] = text
        return text


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def key(name: str) -> str:
    """A name, less what people vary: letter case, spacing, hyphens and underscores."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def words(cell: Cell) -> str:
    """For looking a name up in a vocabulary: also less its accents, punctuation and any unit in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", BRACKETS.sub(" ", text_of(cell)[:200]))
    plain = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.sub(r"[^\w#]+|_", " ", plain).strip().casefold()


def spelled_as(name: str, known: Sequence[str]) -> str | None:
    """The known name that is meant: the exact one, or else one in another letter case, or with the same words."""
    matches = (each for spelling in (str, key, words) for each in known if spelling(each) == spelling(name) != "")
    return next(matches, None)


def natural_order(name: str) -> list[str | float]:
    """A key by which 20x5 comes before 100x5, and 0.25 before 0.5. In a longer name, a full stop parts two numbers."""
    if re.fullmatch(r"[0-9]+\.[0-9]+", name):
        return ["", float(name), ""]
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", name))]


def vocabulary(listed: str) -> frozenset[str]:
    """Names between commas."""
    return frozenset(" ".join(each.split()) for each in listed.split(","))


def shape(cell: Cell) -> str:
    """What the names of a series share: J1 and J12, or A and B."""
    text = text_of(cell)
    return re.sub(r"(?<![^\W\d])[^\W\d](?![^\W\d])", "a", re.sub(r"\d+", "0", text.casefold()))


def letters(column: int) -> str:
    """A column's name in a spreadsheet, from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
