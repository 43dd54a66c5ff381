"""The numbers of a benchmark file, line by line, without the words around them."""

import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.formats.times import time_fault
from ga.instance import MAX_TIME
from hfs_io.errors import InputError
from hfs_io.numbers import PLAIN_NUMBER

_ONLY_DIGITS = re.compile(r"[0-9 \t]+")
_DECIMAL_COMMAS = re.compile(r"\d+(,\d+)?((; ?|[ \t]+)\d+(,\d+)?)+;?")  # something else parts the numbers
_LEADING_LABEL = re.compile(r"(?i)[a-z ,_]*(job|machine|stage|time)[a-z ,_]*[:=]\s*(?=\d+\s+\d[\d\s]*$)")
_SIZE_WORDS = {"jobs": r"jobs?|n", "stages": r"machines?|stages?|m"}
_MAX_HEADING = 300  # longer lines of text are not searched for a size


class NumberLine(NamedTuple):
    number: int
    values: NDArray[Any]
    worded: bool = False  # a size given in words, such as "20 jobs, 5 machines"


def _sizes_in_words(text: str) -> dict[str, int]:
    for pattern in (r"\b(?:{})\s*[:=]\s*(\d+)\b", r"\b(\d+)\s+(?:{})\b", r"\b(?:{})\s+(\d+)\b"):
        matches = {what: re.search(pattern.format(words), text, re.I | re.A) for what, words in _SIZE_WORDS.items()}
        if any(matches.values()):
            return {what: min(int(match[1]), MAX_TIME) for what, match in matches.items() if match}
    return {}


def _values(text: str, place: str) -> NDArray[Any] | None:
    """The numbers of a line of data; None for a line of words."""
    if _ONLY_DIGITS.fullmatch(text):
        values: NDArray[Any] = np.fromstring(text, np.int64, sep=" ")  # too long a number saturates
    else:
        if _DECIMAL_COMMAS.fullmatch(text):
            text = text.replace(",", ".")
        tokens = re.split(r"[\s,;]+", text.replace("−", "-").strip(",;"))
        words = [token for token in tokens if not PLAIN_NUMBER.fullmatch(token)]
        if tokens[0] in words or 2 * len(words) >= len(tokens):
            return None
        if words:
            raise InputError(f"{place}: {words[0][:40]!r} is not a number: correct it")
        values = np.array(tokens, float)
    if fault := time_fault(values.min()) or time_fault(values.max()):
        raise InputError(f"{place}: {fault}")
    return values


def number_lines(text: str, path: Path) -> tuple[list[NumberLine], list[int]]:
    """The lines of numbers, and where the lines of words are."""
    lines: list[NumberLine] = []
    passed_over: list[int] = []
    size: dict[str, int] = {}
    for number, raw in enumerate(text.split("\n"), 1):
        content = raw.partition("#")[0].partition("//")[0].strip()
        if not content:
            continue
        place = f"{path}, line {number}"
        if content.lower() == "reldue":
            break
        label = _LEADING_LABEL.match(content) if content[0].isalpha() and ":" in content[:_MAX_HEADING] else None
        values = _values(content[label.end() :] if label else content, place)
        if values is not None:
            lines.append(NumberLine(number, values))
            size = {}
            continue
        passed_over.append(number)
        if len(content) <= _MAX_HEADING:
            size |= _sizes_in_words(content)
            if len(size) == 2:
                lines.append(NumberLine(number, np.array([size["jobs"], size["stages"]]), worded=True))
                size = {}
    return lines, passed_over


def job_dates(text: str, path: Path, jobs: int) -> dict[str, Any]:
    """From Ruiz's section Reldue: each job's release date, due date, and weights when early and late; -1 for none."""
    parts = re.split(r"(?im)^[ \t]*reldue[ \t]*$", text, maxsplit=1)
    rows = [re.split(r"[\s,;]+", line.strip()) for line in parts[-1].split("\n") if line.strip()] if parts[1:] else []
    if len(rows) == jobs and all(len(row) == 4 and all(map(PLAIN_NUMBER.fullmatch, row)) for row in rows):
        release, due, _, weights = np.where((table := np.array(rows, float).T) < 0, np.nan, table)
        return {"release": release, "due": due, "weights": weights}
    if any(re.match("0*[1-9]", row[0]) for row in rows):
        raise InputError(f"{path}: the section Reldue has release dates, but not four numbers for each of {jobs} jobs")
    if rows:
        warnings.warn(f"{path}: the section Reldue was left out: it needs four numbers for each job", stacklevel=2)
    return {}
