"""Roles that the data leave open, and on which the answer hangs."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from analysis.reading.runs import Reading
from analysis.reading.settings import Given
from analysis.roles.scales import is_logarithmic
from analysis.roles.schema import BLOCK, FACTOR, MEASUREMENT, Role, named
from designs.factors import Factor
from hfs_io.errors import Alternative, AmbiguousTable
from hfs_io.tables.columns import Column
from hfs_io.wording import listed

_MOST_COMBINED = 2  # columns. With more there would be too many readings to list
_AS = {FACTOR: "set", MEASUREMENT: "measured", BLOCK: "the block"}


def doubts_in(roles: Sequence[Role]) -> list[Role]:
    return [each for each in roles if each.alternative]


def as_factors(roles: Sequence[Role]) -> list[Role]:
    """For a caller who has asked for a regression on whatever may be a factor. The fit then carries a caution."""
    return [each._replace(role=FACTOR, alternative=each.role) if each.alternative == FACTOR else each for each in roles]


def in_words(doubts: Sequence[Role]) -> str:
    groups = defaultdict(list)
    for each in doubts:
        groups[f"may be {_AS[each.role]} or {_AS[str(each.alternative)]} ({each.reason})"].append(each.column)
    return "; ".join(f"{listed(names)} {doubt}" for doubt, names in groups.items())


def _with_scale(read: Reading, name: str) -> Given:
    """A name alone is on a plain scale."""
    column = Column(name, read.frame[name])
    if column.is_category or not is_logarithmic(values := column.amounts):
        return name
    return Factor(name, values.min(), values.max(), log=True)


def _alternative(condition: str, factors: Sequence[Given], blocks: Sequence[str]) -> Alternative:
    flags = []
    for each in factors:
        flags += ["--factor", f"{each.name}={each.low!r}:{each.high!r}:log" if isinstance(each, Factor) else str(each)]
    flags += [word for name in blocks for word in ("--block", name)]
    arguments = f"factors={factors!r}"
    if blocks:
        arguments += f", block={blocks[0] if len(blocks) == 1 else blocks!r}"
    return Alternative(flags, f"the case that {condition}", arguments)


def ask_about(read: Reading, doubts: Sequence[Role], source: str) -> AmbiguousTable:
    """The likeliest reading comes first."""
    options = list(itertools.product(*((each.role, str(each.alternative)) for each in doubts[:_MOST_COMBINED])))
    if len(doubts) > _MOST_COMBINED:
        likeliest = tuple(each.role for each in doubts)
        none_set = tuple(each.role if each.role != FACTOR else str(each.alternative) for each in doubts)
        options = list(dict.fromkeys([likeliest, none_set, (FACTOR,) * len(doubts)]))
    alternatives = []
    for choice in options:
        chosen = dict(zip((each.column for each in doubts), choice, strict=True))
        roles = [each._replace(role=chosen.get(each.column, each.role)) for each in read.roles]
        groups = {role: [name for name in chosen if chosen[name] == role] for role in choice}
        condition = " and ".join(
            f"{listed(names)} {'are' if names[1:] else 'is'} {_AS[role]}" for role, names in groups.items()
        )
        if factors := [_with_scale(read, name) for name in named(roles, FACTOR)]:
            alternatives.append(_alternative(condition, factors, named(roles, BLOCK)))
    question = f"{source}the answer depends on roles that the table leaves open: {in_words(doubts)}"
    return AmbiguousTable(question, alternatives)
