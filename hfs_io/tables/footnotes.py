"""Legends and notes under a table, told from its last records by what their cells hold."""

import re
from collections.abc import Sequence

from hfs_io.cells import Row, shape, text_of, words
from hfs_io.numbers import is_missing, stands_for_number
from hfs_io.tables.summaries import names_a_summary

_NOTE_START = re.compile(
    r"(?i)[*(†]|#(?!\S*\d\S*$)"
    r"|(note|legend|legenda|leyenda|key|source|nota|fonte|fuente|obs|end|generated|exported|printed|page)s?\b"
)
_DEFINITION = re.compile(r"(.+?)(?: ?=|:(?: |$)| [-–—] )")  # "heat = oven temperature", or "Units:"
_LONGEST_NAME = 3  # words; more make a sentence
_SAMPLE_ROWS = 200  # enough to see what each column holds


class _Records:
    """What the rows of a table look like."""

    def __init__(self, header: Row, rows: Sequence[Row]) -> None:
        sample = rows[:_SAMPLE_ROWS]
        counts = [sum(map(stands_for_number, row.cells)) for row in sample]
        # A legend may be longer than its table, so only the rows that are rich in numbers speak.
        richest = max(counts)
        sample = [row for row, count in zip(sample, counts, strict=True) if 2 * count > richest] or sample[:1]
        self.width, self.names = len(header.filled), set(filter(None, map(words, header.cells)))
        self.label = min(row.filled[0] for row in sample)
        self.label_shapes = {shape(row.at(self.label)) for row in sample}
        self.numeric = {
            at
            for at in range(max(len(row.cells) for row in sample))
            if 2 * sum(stands_for_number(row.at(at)) for row in sample) >= len(sample)
        }

    def numbers(self, row: Row) -> int:
        return sum(stands_for_number(row.at(at)) for at in self.numeric)

    def stray_words(self, row: Row) -> int:
        """Words where the records have numbers. The first column may always hold a label."""
        cells = (row.at(at) for at in self.numeric - {self.label})
        return sum(not stands_for_number(cell) and not is_missing(cell) for cell in cells)

    def explains_a_column(self, row: Row) -> bool:
        first = text_of(row.cells[row.filled[0]])
        name = found[1] if (found := _DEFINITION.match(first)) else first
        # In a matrix, the records themselves are named as the columns are.
        is_label = not self.stray_words(row) and shape(first) in self.label_shapes
        return words(name) in self.names and not stands_for_number(name) and not is_label

    def is_record(self, row: Row) -> bool:
        """It has most of the numbers that a record has, and more numbers than words."""
        wanted = self.numeric - {self.label} or self.numeric
        found = sum(stands_for_number(row.at(at)) for at in wanted)
        return 2 * found > len(wanted) and not self.explains_a_column(row)

    def is_wordy(self, row: Row) -> bool:
        return self.numbers(row) <= self.stray_words(row) or self.explains_a_column(row)

    def opens_notes(self, row: Row, is_apart: bool) -> bool:
        texts = [text_of(row.cells[at]) for at in row.filled]
        is_prose = bool(_NOTE_START.match(texts[0]) or _DEFINITION.match(texts[0]))
        is_prose = is_prose or any(len(text.split()) > _LONGEST_NAME for text in texts)
        if not self.numeric:  # where the records are words too, only a lone sentence stands out
            return is_prose and len(texts) == 1 < self.width
        if self.explains_a_column(row):
            return True
        if not self.is_wordy(row):
            return False
        if shape(row.at(self.label)) in self.label_shapes:  # it may be a record that is unfinished or mistyped
            return is_apart and (is_prose or (self.label in self.numeric and len(texts) < self.width))
        return is_apart or (is_prose and len(texts) < self.width)


def footnote_lines(header: Row, rows: Sequence[Row]) -> set[int]:
    """Notes come after the last record, and start with a sentence, a column's name or an empty row."""
    if not rows:
        return set()
    records, start = _Records(header, rows), len(rows)

    def is_summary(row: Row) -> bool:
        return names_a_summary(text_of(row.cells[row.filled[0]]))

    while start and (not records.is_record(rows[start - 1]) or is_summary(rows[start - 1])):
        start -= 1
    spacing = rows[1].line - rows[0].line if start > 1 else 1  # some programs leave every other line empty
    lines: set[int] = set()
    is_apart = is_announced = False
    for at in range(start, len(rows)):
        row = rows[at]
        if is_summary(row) and records.numbers(row):
            continue
        is_apart |= at > 0 and row.line - rows[at - 1].line > spacing
        follows = bool(lines) and bool(records.numeric) and (is_announced or records.is_wordy(row))
        if follows or records.opens_notes(row, is_apart):
            lines.add(row.line)
            # Under a heading such as "Legend" a row with a number is a note too. Under "Rush orders" it is a record.
            is_announced |= is_apart and bool(_NOTE_START.match(text_of(row.cells[row.filled[0]])))
    return lines
