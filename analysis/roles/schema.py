"""The roles that a column of a table of runs may have."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.errors import AnalysisError
from hfs_io.tables.read_log import LeftOut
from hfs_io.wording import listed

FACTOR, RESPONSE, MEASUREMENT, BLOCK, BOOKKEEPING = "factor", "response", "other measurement", "block", "bookkeeping"
UNUSED = "not named"  # where the factors are given


class Role(NamedTuple):
    column: str
    role: str
    reason: str
    sure: bool = True
    alternative: str | None = None  # the other role that it may have, if that would change the answer
    support: int | None = None  # the weight of the evidence, where the data alone made it a factor
    looks_measured: bool = False


@dataclass(frozen=True)
class Said:
    """What the user, or a plan's file, says of the columns. With ``factors``, no other column is one."""

    responses: Sequence[str]
    factors: Sequence[str] | None = None
    blocks: Sequence[str] = ()
    keep: Collection[str] = ()
    terms: str | Sequence[str] | None = None  # what they name is a factor
    source: str = "as asked"
    headed: Mapping[str, str] = field(default_factory=dict)  # roles from a row over the names

    def __post_init__(self) -> None:
        taken = [*self.responses, *self.blocks, *dict.fromkeys(self.factors or ())]
        if repeated := [name for name in taken if taken.count(name) > 1]:
            raise AnalysisError(f"column {repeated[0]!r} can be only one of response, block and factor")

    @property
    def named(self) -> list[str]:
        return [*self.responses, *self.blocks, *(self.factors or ())]


def named(roles: Sequence[Role], *wanted: str) -> list[str]:
    return [each.column for each in roles if each.role in wanted]


def left_out(roles: Sequence[Role]) -> list[LeftOut]:
    return [LeftOut("column", each.column, each.reason) for each in roles if each.role not in (RESPONSE, FACTOR, BLOCK)]


def roles_in_words(roles: Sequence[Role]) -> list[str]:
    """A line for each role."""
    lines = []
    for role in (RESPONSE, FACTOR, BLOCK, MEASUREMENT, BOOKKEEPING, UNUSED):
        if names := [each.column + " (not sure)" * (not each.sure) for each in roles if each.role == role]:
            title = role.capitalize() + "s" * (len(names) > 1 and role not in (BOOKKEEPING, UNUSED))
            lines.append(f"{title}: {listed(names, len(names)) if role == FACTOR else listed(names)}.")
    return lines
