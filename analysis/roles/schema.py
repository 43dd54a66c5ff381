"""The roles that a column of a table of runs may have."""

from collections.abc import Sequence
from typing import NamedTuple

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


def given_roles(responses: Sequence[str], blocks: Sequence[str], factors: Sequence[str], reason: str) -> list[Role]:
    """The first is that of the first response. ``reason`` says who named the blocks and the factors."""
    roles = [Role(name, RESPONSE, "as asked") for name in responses]
    return roles + [Role(name, BLOCK, reason) for name in blocks] + [Role(name, FACTOR, reason) for name in factors]


def named(roles: Sequence[Role], *wanted: str) -> list[str]:
    return [each.column for each in roles if each.role in wanted]


def left_out(roles: Sequence[Role]) -> list[LeftOut]:
    return [LeftOut("column", each.column, each.reason) for each in roles if each.role not in (RESPONSE, FACTOR, BLOCK)]


def roles_in_words(roles: Sequence[Role]) -> list[str]:
    """A line for each role."""
    lines = []
    for role in (RESPONSE, FACTOR, BLOCK, MEASUREMENT, BOOKKEEPING, UNUSED):
        if names := [each.column if each.sure else f"{each.column} (not sure)" for each in roles if each.role == role]:
            title = f"{role}s" if len(names) > 1 and role not in (BOOKKEEPING, UNUSED) else role
            lines.append(f"{title.capitalize()}: {listed(names, len(names)) if role == FACTOR else listed(names)}.")
    return lines
