"""Published benchmark layouts, told apart by the shape of their rows.

Every layout is tried on the whole file. One that fits is taken; where several fit, the user hears of it.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.formats.number_lines import NumberLine, job_dates, number_lines
from ga.formats.times import build_instance
from ga.instance import Instance, check_size
from hfs_io.errors import InputError
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.summaries import counts_up


class Layout(NamedTuple):
    rows: str  # what the rows of processing times hold: "jobs", "machines" or "pairs"
    counts: bool = False  # a line of machine counts comes first
    setups: bool = False  # one matrix a machine comes last
    size_lines: int = 1  # the published files give jobs and stages on this many lines

    def sections(self, jobs: int, stages: int) -> list[tuple[int, int]]:
        """The number and the width of the rows of machine counts, of times and of setups."""
        times = {"machines": (stages, jobs), "jobs": (jobs, stages), "pairs": (jobs, 2 * stages)}[self.rows]
        return [(1 if self.counts else 0, stages), times, (jobs * stages if self.setups else 0, jobs)]


LAYOUTS = {
    "machine_rows": Layout("machines"),
    "job_rows": Layout("jobs", size_lines=2),
    "pairs": Layout("pairs"),
    "sdst": Layout("jobs", setups=True, size_lines=2),
    "sdst_ruiz": Layout("pairs", setups=True),
    "pan_ruiz": Layout("jobs", counts=True, size_lines=2),
    "carlier_neron": Layout("machines", counts=True),
}
ALIASES = {"taillard": "machine_rows", "vrf": "pairs", "orlib": "pairs", "fernandez_viagas": "carlier_neron"}

_TAILLARD_HEADER = 5  # jobs, machines, seed and two bounds
_SIZE_AND_COUNTS = 3  # lines that may come before the times
_MOST_BOUNDS = 2  # an upper and a lower one
_NO_TIME = 100  # times the longest time: such a number is surely a seed or a bound


class _Misfit(Exception):
    """A layout does not fit. The misfit that got furthest explains the file best."""

    def __init__(self, reached: int, line: int, message: str) -> None:
        self.reached, self.line, self.message = reached, line, message


class _Block(NamedTuple):
    """One instance as it stands in the file."""

    header: list[NumberLine]
    counts: NDArray[Any]
    times: NDArray[Any]  # [stage, job]
    setups: NDArray[Any] | None
    results: list[NumberLine]  # known makespans and job orders

    @property
    def least_makespan(self) -> float:
        """The work of the longest job, or of the busiest machine."""
        return float(max(self.times.sum(axis=0).max(), (self.times.sum(axis=1) / self.counts).max()))

    @property
    def seed_or_bound(self) -> float:
        """The largest number after the size, in units of the longest time; 0 if there is none."""
        return float(self.header[0].values[2:].max(initial=0) / (self.times.max() or 1))


class _Cursor:
    def __init__(self, lines: list[NumberLine]) -> None:
        self.lines, self.at = lines, 0

    def misfit(self, message: str) -> _Misfit:
        return _Misfit(self.at, self.lines[min(self.at, len(self.lines) - 1)].number, message)

    def take(self, rows: int, width: int, what: str) -> NDArray[Any]:
        start = self.at
        for row in range(rows):
            if self.at == len(self.lines):
                raise self.misfit(f"the file ends after {row} of {rows} rows of {what}: restore the rest")
            if (found := len(self.lines[self.at].values)) != width:
                raise self.misfit(f"a row of {what} has {found} numbers, not {width}: complete or correct it")
            self.at += 1
        return np.array([line.values for line in self.lines[start : self.at]])

    def size(self) -> tuple[list[NumberLine], int, int]:
        header = self.lines[self.at : self.at + (2 if len(self.lines[self.at].values) == 1 else 1)]
        values = np.concatenate([line.values for line in header])
        if not 2 <= len(values) <= (_TAILLARD_HEADER if len(header) == 1 else 2) or (values % 1).any():
            raise self.misfit("expected the numbers of jobs and stages, or the end of the file")
        try:
            check_size(int(values[0]), int(values[1]), int(values[1]))
        except InputError as error:
            raise self.misfit(f"the header claims {error}") from None
        self.at += len(header)
        return header, int(values[0]), int(values[1])

    def bounds(self, least: float) -> list[NumberLine]:
        """Short lines of numbers that are large enough to be makespans."""
        start = self.at
        for line in self.lines[start : start + _MOST_BOUNDS]:
            if len(line.values) > _MOST_BOUNDS or line.values.min() < least:
                break
            self.at += 1
        return self.lines[start : self.at]

    def job_order(self, jobs: int) -> list[NumberLine]:
        """The lines that list each job once, if they come next."""
        start, end, order = self.at, self.at, list[float]()
        while len(order) < jobs and end < len(self.lines):
            order += self.lines[end].values.tolist()
            end += 1
        if sorted(order) in (list(range(jobs)), list(range(1, jobs + 1))):
            self.at = end
        return self.lines[start : self.at]


def _stray_route(pairs: NDArray[Any]) -> int | None:
    """The first row whose machines are not numbered in order, from 0 or from 1."""
    route = np.arange(pairs.shape[1] // 2) + (pairs[0, 0] == 1)
    strays = np.flatnonzero((pairs[:, ::2] != route).any(axis=1))
    return int(strays[0]) if strays.size else None


def _blocks(lines: list[NumberLine], layout: Layout, with_results: bool) -> Iterator[_Block]:
    cursor = _Cursor(lines)
    while cursor.at < len(lines):
        header, jobs, stages = cursor.size()
        # The times are not known yet, but each job and each stage adds to a makespan.
        is_told_by_width = with_results and min(jobs, stages) > _MOST_BOUNDS
        bounds = cursor.bounds(jobs + stages - 1) if is_told_by_width else []
        counts = cursor.take(1, stages, "machine counts")[0] if layout.counts else np.ones(stages)
        if counts.min() < 1 or (counts % 1).any():
            cursor.at -= 1
            raise cursor.misfit("every stage needs a whole number of machines, at least 1")
        if layout.rows == "machines":
            times = cursor.take(stages, jobs, "processing times")
        elif layout.rows == "jobs":
            times = cursor.take(jobs, stages, "processing times").T
        else:
            pairs = cursor.take(jobs, 2 * stages, "machine and time pairs")
            if (stray := _stray_route(pairs)) is not None:
                cursor.at -= jobs - stray
                message = "in a flow shop every job lists the machines in the same, rising order"
                raise _Misfit(cursor.at + 1, lines[cursor.at].number, message)
            times = pairs[:, 1::2].T
        setups = cursor.take(stages * jobs, jobs, "setups").reshape(-1, jobs, jobs) if layout.setups else None
        block = _Block(header, counts, times, setups, bounds)
        if any(line.values.min() < block.least_makespan for line in bounds):
            raise _Misfit(0, bounds[0].number, "expected times, or a bound on the makespan")
        # A seed or a bound is above every time. Without one, a longer line that may be a row of times is one.
        is_moved = header[0].number > lines[cursor.at - 1].number
        if 0 < block.seed_or_bound <= 1 and (is_moved or _size_is_like_a_row(block, layout)):
            raise _Misfit(0, header[0].number, "expected the numbers of jobs and stages, and not a row of times")
        if with_results and (after := cursor.bounds(block.least_makespan)):
            block = block._replace(results=[*bounds, *after, *cursor.job_order(jobs)])
        yield block


def _size_is_like_a_row(block: _Block, layout: Layout) -> bool:
    """Then the file may be a bare matrix, whose first or last row only happens to give the size of the rest."""
    stages, jobs = block.times.shape
    widths = {width for rows, width in layout.sections(jobs, stages) if rows}
    is_matrix = layout.rows != "pairs" and not layout.setups
    return is_matrix and len(block.header) == 1 and widths == {len(block.header[0].values)}


def _sizes_first(lines: list[NumberLine], layout: Layout) -> list[NumberLine]:
    """Instances whose sizes come after their times, in the usual order. Nothing, if they are not laid out so."""
    instances, end = [], len(lines)
    while end:
        size = lines[end - 1]
        if not 2 <= len(size.values) <= _TAILLARD_HEADER:
            return []
        jobs, stages = map(int, size.values[:2])
        start = end - 1 - sum(rows for rows, _ in layout.sections(jobs, stages))
        if start < 0:
            return []
        # Only Taillard's own line tells which way a square matrix lies.
        instances.append([size._replace(worded=len(size.values) < _TAILLARD_HEADER), *lines[start : end - 1]])
        end = start
    return [line for instance in reversed(instances) for line in instance]


def _with_header(lines: list[NumberLine], layout: Layout) -> list[NumberLine]:
    """A bare matrix, under the header that it would have in this layout."""
    rows, width = len(lines) - layout.counts, len(lines[-1].values)
    if layout.setups:
        jobs, stages = width, rows // width - 1
    else:
        jobs, stages = {"machines": (width, rows), "jobs": (rows, width), "pairs": (rows, width // 2)}[layout.rows]
    return [NumberLine(lines[0].number, np.array([jobs, stages]), worded=True), *lines]


def _rewrapped(lines: list[NumberLine], layout: Layout) -> list[NumberLine]:
    """The numbers broken into the layout's rows, whatever the file's own line breaks."""
    values = np.concatenate([line.values for line in lines])
    start = len(lines[0].values) if 2 <= len(lines[0].values) <= _TAILLARD_HEADER else 2
    if len(values) <= start or not 1 <= values[0] * values[1] <= len(values) or values[:2].min() < 1:
        return lines
    rows, widths = zip(*layout.sections(int(values[0]), int(values[1])), strict=True)
    ends = np.cumsum([start, *np.repeat(widths, rows)])
    if ends[-1] != len(values):
        return lines
    return [NumberLine(lines[0].number, row) for row in np.split(values, ends[:-1])]


def _fits(
    attempts: list[tuple[str, list[NumberLine]]], misfits: list[_Misfit], with_results: bool = False
) -> dict[str, list[_Block]]:
    fits: dict[str, list[_Block]] = {}
    for name, lines in attempts:
        if name in fits or not lines:
            continue
        try:
            fits[name] = list(_blocks(lines, LAYOUTS[name], with_results))
        except _Misfit as misfit:
            misfits.append(misfit)
    return fits


def _doubt(name: str, block: _Block) -> str | None:
    """Job rows with a line too many fit Pan and Ruiz's layout, and the reverse. The values tell."""
    if name == "job_rows" and len(block.times) > 2 and block.times.shape[1] > 1:
        first, rest = block.times[:, 0], block.times[:, 1:]
        if 1 <= first.min() <= first.max() <= 10 and np.median(rest) > 2 * first.max():
            return "its first row looks like machine counts, so it may be a pan_ruiz file that is cut off"
    if name == "pan_ruiz" and block.counts.max() > 25 and block.counts.mean() > 0.3 * block.times.mean():
        return "its machine counts look like times, so it may be a job_rows file with a row too many"
    return None


def _choose(fits: dict[str, list[_Block]], path: Path) -> str:
    names = list(fits)
    if len(names) > 1 and all(block.times.size == 1 for name in names for block in fits[name]):
        names = names[:1] if len({LAYOUTS[name][1:3] for name in names}) == 1 else names
    header = fits[names[0]][0].header
    if len(names) > 1:
        usual = [name for name in names if LAYOUTS[name].size_lines == len(header)]
        either = f"{path} fits the layouts {' and '.join(names)}"
        if len(usual) != 1 or header[0].worded:
            raise InputError(f"{either}: say which with --layout")
        if len(header[0].values) < _TAILLARD_HEADER:
            message = f"{either}; it was read as {usual[0]}, whose header it has. --layout overrides that"
            warnings.warn(message, stacklevel=2)
        names = usual
    if doubt := _doubt(names[0], fits[names[0]][0]):
        raise InputError(f"{path}, line {header[-1].number + 1}: {doubt}. Mend it, or pass --layout {names[0]}")
    return names[0]


def _bare(lines: list[NumberLine], layout: str | None, log: ReadLog) -> dict[str, list[_Block]]:
    """A matrix with no size. Nothing checks its shape, so whatever does not count as times is named."""
    first = np.array([line.values[0] for line in lines])
    if len(lines) > 3 and len(lines[0].values) > 1 and first[0] in (0, 1) and counts_up(first):
        lines = [line._replace(values=line.values[1:]) for line in lines]
        log.left_out.append(LeftOut("column", "A", "it only numbers the rows"))
    names = [layout] if layout else ["machine_rows", "job_rows", "pairs"]
    fits = _fits([(name, _with_header(lines, LAYOUTS[name])) for name in names], [])
    # Three numbered machines a row are no chance.
    return {"pairs": fits["pairs"]} if "pairs" in fits and len(lines[0].values) >= 6 else fits


def _find_blocks(text: str, path: Path, layout: str | None, log: ReadLog, bare: bool) -> list[_Block]:
    try:
        worded, passed_over = number_lines(text, path)
    except InputError:
        if bare:
            raise
        return []
    lines = [line for line in worded if not line.worded]
    names = [layout] if layout else list(LAYOUTS)
    misfits: list[_Misfit] = []
    forms = [lines] if len(worded) == len(lines) else [lines, worded]
    attempts = [(name, form) for name in names for form in forms]
    fits = _fits(attempts, misfits)
    if not fits and lines and layout:
        fits = _fits([(layout, _rewrapped(lines, LAYOUTS[layout]))], [])
    if not fits:
        moved = [(name, _sizes_first(form, LAYOUTS[name])) for name, form in attempts]
        fits = _fits(moved, []) or _fits(attempts, [], with_results=True)
    if not fits and not bare:
        return []
    if not lines:
        raise InputError(
            f"{path} holds no instance: it has neither rows of numbers, nor JSON, nor a table with a 'job' column"
        )
    # Rows that agree with the first line's numbers show that it is a header, and the file is damaged.
    sized = len(lines[0].values) <= 2 and len(lines[0].values) != len(lines[-1].values)
    is_bare = not fits
    if is_bare and not sized and len({len(line.values) for line in lines}) <= (2 if layout else 1):
        fits = _bare(lines, layout, log)
        log.left_out += [LeftOut("row", str(number), "it has words") for number in passed_over]
    if not fits:
        furthest = max(misfits, key=lambda misfit: misfit.reached)
        # A damaged file goes wrong at some row. One that fits from none of its rows may be sound.
        unknown = f". No row fits, so the file may be sound and in none of the known layouts: {', '.join(LAYOUTS)}"
        is_unknown = not layout and furthest.reached <= _SIZE_AND_COUNTS
        raise InputError(f"{path}, line {furthest.line}: {furthest.message}{unknown if is_unknown else ''}")
    layout = layout or _choose(fits, path)
    log.summary = f"in the layout {layout}"
    results = [line for block in fits[layout] for line in block.results]
    log.left_out += [LeftOut("row", str(line.number), "known results") for line in results]
    first = fits[layout][0]
    size = next((line for line in lines if line.number == first.header[0].number), None)
    if size and not is_bare and first.seed_or_bound < _NO_TIME and _size_is_like_a_row(first, LAYOUTS[layout]):
        log.note(
            f"The numbers on line {size.number} were read as the counts of jobs and stages. If they are times, "
            "put a row of names such as M1,M2 over them."
        )
    return fits[layout]


def read_layout(text: str, path: Path, layout: str | None, log: ReadLog, bare: bool) -> list[Instance]:
    """Without ``bare``, a file that fits no layout with a size gives no instance: it may still be a table."""
    blocks, instances = _find_blocks(text, path, layout, log, bare), []
    for number, block in enumerate(blocks, 1):
        source = f"{path}, line {block.header[0].number}"
        jobs = block.times.shape[1]
        check_size(jobs, len(block.counts), int(block.counts.sum()), source=source)
        name = path.stem if len(blocks) == 1 else f"{path.stem}_{number:02d}"
        counts = block.counts.astype(int).tolist()
        dates = job_dates(text, path, jobs) if number == len(blocks) else {}
        instances.append(
            build_instance(source, name, counts, block.times.repeat(counts, axis=0), block.setups, **dates)
        )
    return instances
