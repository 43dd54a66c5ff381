"""Follow each open choice in a table of results to a whole reading. If several are sound, ask once."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from calibrate.comparison.rank_statistics import RankStatistics
from calibrate.comparison.reading import read_results
from calibrate.errors import StudyError
from hfs_io.errors import Alternative, AmbiguousTable, TableError
from hfs_io.tables.books import Source
from hfs_io.tables.options import ReadOptions
from hfs_io.wording import counted, listed

_MOST_TRIED = 40  # each try reads the whole table again
_MOST_OFFERED = 12  # more commands would not be read
_MOST_NAMED = 4  # algorithms, in the description of a reading


def _with_flags(options: ReadOptions, flags: Sequence[str]) -> ReadOptions:
    words = iter(flags)
    for name in (flag.removeprefix("--") for flag in words):
        if name in ("maximise", "minimise"):
            options = replace(options, maximise=name == "maximise")
        elif name == "column":
            role, _, columns = next(words).partition("=")
            options = replace(options, columns={**options.columns, role: columns})
        elif name in ("ignore", "keep", "by", "where"):
            options = replace(options, **{name: [*getattr(options, name), next(words)]})  # type: ignore[arg-type]
        else:
            options = replace(options, **{name: next(words)})  # type: ignore[arg-type]
    return options


def _described(statistics: RankStatistics) -> str:
    results = statistics.results
    return (
        f"{len(results.algorithms)} algorithms ({listed(results.algorithms, _MOST_NAMED)}) on "
        f"{counted(len(results.instances), results.unit)}, by {results.response}, "
        f"where {'higher' if results.maximise else 'lower'} is better"
    )


def _is_same(one: RankStatistics, other: RankStatistics) -> bool:
    return _described(one) == _described(other) and one.results.means.equals(other.results.means)


def read_comparison(source: Source, options: ReadOptions) -> RankStatistics:
    """A reading is dropped if it leaves an algorithm with no results, or goes against an option."""
    waiting: list[list[str]] = [[]]
    readings: list[tuple[list[str], RankStatistics]] = []
    questions, faults, misfits = list[str](), list[TableError](), list[StudyError]()
    for _ in range(_MOST_TRIED):
        if not waiting or len(readings) == _MOST_OFFERED:
            break
        flags = waiting.pop(0)
        try:
            found = RankStatistics(read_results(source, _with_flags(options, flags)), options.by, options.control)
        except AmbiguousTable as error:
            questions.append(error.question)
            waiting[:0] = [[*flags, *each.flags] for each in error.alternatives]
        except TableError as error:  # a faulty cell, which says nothing against the reading
            faults.append(error)
        except StudyError as error:
            misfits.append(error)
        else:
            if not any(_is_same(found, other) for _, other in readings):
                readings.append((flags, found))
    place = f"{source}: " if isinstance(source, Path) else ""
    if not readings:
        raise faults[0] if faults else StudyError(f"{place}{(misfits or questions)[0]}")
    if len(readings) == 1 and not faults and not waiting:
        flags, found = readings[0]
        if flags:
            found.results.log.note(f"Only one reading of the table is sound, which is that of {Alternative(flags)}.")
        return found
    alternatives = []
    for flags, found in readings:
        chosen = vars(_with_flags(options, flags))
        arguments = [f"{name}={value!r}" for name, value in chosen.items() if value != getattr(options, name)]
        alternatives.append(Alternative(flags, _described(found), ", ".join(arguments)))
    doubts = [each.removeprefix(place) for each in dict.fromkeys(questions)]
    doubts += [f"another reading ends in an error ({error})" for error in faults[:1]]
    raise AmbiguousTable(place + "; ".join(doubts), alternatives)
