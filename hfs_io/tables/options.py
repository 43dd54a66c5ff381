"""The user's options for reading a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hfs_io.cells import key
from hfs_io.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What a user may say about a table, where the reader would otherwise judge or refuse."""

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # by role
    ignore: Sequence[str] = ()  # columns' names, or "row 7"
    keep: Sequence[str] = ()  # the same, to be read as data whatever they look like
    transpose: bool | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is {self.decimal!r}: it must be . or ,")
        for name in ("ignore", "keep"):
            given = getattr(self, name) or ()
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))
        if both := set(map(key, self.ignore)) & set(map(key, self.keep)):
            raise InputError(f"{both.pop()!r} is both ignored and kept: choose one")
