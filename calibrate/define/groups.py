"""Which kind each instance is of, from a table or a mapping."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from calibrate.define.instances import Source
from calibrate.errors import StudyError
from designs.factors import plain_value
from hfs_io.cells import text_of
from hfs_io.tables.reader import read_table
from hfs_io.wording import listed

Group = str | int


def _rows(path: Path) -> list[tuple[str, Group]]:
    table = read_table(path, "group")
    name, group = table.need("instance", "name", "file"), table.need("group")
    # A word above a column of numbers looks like a second header, but here it is a name.
    return [(text_of(row.cells[name]), text_of(row.cells[group])) for row in (*table.below, *table.rows)]


def _pairs(given: Mapping[object, object]) -> list[tuple[str, Group]]:
    """Whole numbers stay numbers. None and NaN are no group."""
    known = {str(plain_value(name)): plain_value(group) for name, group in given.items()}
    are_whole = all(type(group) is int for group in known.values())
    return [
        (name, group if are_whole else str(group))
        for name, group in known.items()
        if group is not None and group == group
    ]


def _spellings(source: Source) -> Iterator[str]:
    """The most exact first. A file goes by any end of its path, with or without the suffix."""
    yield source.case.name
    if isinstance(source.place, Path):
        for path in (source.place, source.place.with_suffix("")):
            yield from (Path(*path.parts[at:]).as_posix() for at in range(len(path.parts)))
    else:
        yield str(source.place)


def read_groups(
    given: Mapping[object, object] | str | Path, folder: Path, sources: Sequence[Source], twins: Mapping[str, str]
) -> dict[str, Group]:
    """By instance, in the order given. One that is not listed takes the group of its twin, if it has one."""
    where = str(folder / given) if isinstance(given, str | Path) else "groups"
    rows = _rows(folder / given) if isinstance(given, str | Path) else _pairs(given)
    group_of: dict[str, Group] = {}
    for name, group in rows:
        if group != "" and group_of.setdefault(name, group) != group:
            raise StudyError(f"{where} puts {name} in both {group_of[name]} and {group}: keep one")
    written = {name.replace("\\", "/").removeprefix("./"): name for name in group_of}
    written |= {name: name for name in group_of}
    entries = {
        source.case.name: entry
        for source in sources
        if (entry := next((written[each] for each in _spellings(source) if each in written), None))
    }
    entries = {name: entries[twin] for name, twin in twins.items() if twin in entries} | entries
    used = set(entries.values())
    unknown = [name for name in group_of if name not in used]
    strays = f"names that are no instances of the study: {listed(unknown)}"
    covered = entries.keys() | twins.keys()
    if missing := [each.case.name for each in sources if each.case.name not in covered]:
        hint = f". It has {strays}" if unknown else ""
        raise StudyError(f"{where} gives no group for {listed(missing)}: give every instance one{hint}")
    if unknown:  # one table may serve several studies
        warnings.warn(f"{where} has {strays}", stacklevel=2)
    place = {name: at for at, name in enumerate(group_of)}
    return {name: group_of[entries[name]] for name in sorted(entries, key=lambda name: place[entries[name]])}
