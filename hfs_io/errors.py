"""The exceptions for bad input. Each package exports its own, and the message names the cause."""

from collections.abc import Sequence
from typing import NamedTuple

from hfs_io.shell import quoted


class UserError(ValueError):
    """The command line prints its message, with no traceback."""


class InputError(UserError):
    """A file, instance, order or setting that cannot be used."""


class AnalysisError(UserError):
    """Runs or options that cannot give a sound analysis."""


class TooFewRuns(AnalysisError):
    """More runs, at other settings, would give the model."""


class StudyError(UserError):
    """A study that cannot start or go on."""


class TableError(InputError, AnalysisError, StudyError):
    """A table that cannot be read. All the packages read tables, so each one's exception catches it."""


class Alternative(NamedTuple):
    """One way to read a table."""

    flags: Sequence[str]  # that choose it, such as ["--keep", "row 7"]
    meaning: str = ""
    arguments: str = ""  # that choose it in Python, where they are not plain from the flags

    def __str__(self) -> str:
        choice = self.arguments or " ".join(word if word.startswith("--") else quoted(word) for word in self.flags)
        return f"{choice} for {self.meaning}" if self.meaning else choice


class AmbiguousTable(TableError):
    """A table that can be read in several ways, the likeliest first."""

    def __init__(self, question: str, alternatives: Sequence[Alternative] = ()) -> None:
        super().__init__(question, alternatives)
        self.question, self.alternatives = question, alternatives

    def __str__(self) -> str:
        return f"{self.question}: pass {' or '.join(map(str, self.alternatives))}"
