"""The user's options for reading a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hfs_io.cells import key
from hfs_io.errors import TableError

_VALUES = {"decimal": (".", ","), "empty": ("failed", "not-run"), "difference": ("relative", "plain")}


@dataclass(frozen=True)
class ReadOptions:
    """What a user may say about a table, where the reader would otherwise judge or refuse."""

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # by role
    ignore: Sequence[str] = ()  # columns' names, or "row 7"
    keep: Sequence[str] = ()  # the same, to be read as data whatever they look like
    transpose: bool | None = None
    decimal: str | None = None
    # The rest are for a table of algorithms' results.
    response: str | None = None
    maximise: bool | None = None
    by: Sequence[str] = ()
    control: str | None = None
    empty: str | None = None
    difference: str | None = None
    where: Sequence[str] = ()  # NAME=VALUE: only those rows are used

    def __post_init__(self) -> None:
        for name, values in _VALUES.items():
            if getattr(self, name) not in (None, *values):
                raise TableError(f"--{name} is {getattr(self, name)!r}: it must be {' or '.join(values)}")
        for name in ("ignore", "keep", "by", "where"):
            given = getattr(self, name) or ()
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))
        if both := set(map(key, self.ignore)) & set(map(key, self.keep)):
            raise TableError(f"{both.pop()!r} is both ignored and kept: choose one")
