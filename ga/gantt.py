"""The Gantt chart."""

import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ga.instance import NO_DUE_DATE, Instance
from ga.schedules import Operation, lateness, schedule, tardiness
from hfs_io.fonts import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's light scheme: safe for colour-blind readers, and black text shows on each colour.
_COLOURS = ("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33")
_SETUP_COLOUR, _LATE_COLOUR = "#444444", "#CC0000"
_LABEL_POINTS = 7
_BAND_INCHES = 20  # a longer schedule is broken into bands, like lines of text
_MAX_INCHES = 60


def _new_bands(instance: Instance, operations: list[Operation], makespan: float) -> list["Axes"]:
    from matplotlib import pyplot

    typical = sum(each.end - each.start for each in operations) / len(operations)
    length = max(10, 2 + 0.24 * makespan / (typical or 1))
    height = min(1.2 + (0.34 if length <= _BAND_INCHES else 0.26) * instance.n_machines, _MAX_INCHES)
    count = min(math.ceil(length / _BAND_INCHES), int(_MAX_INCHES / height))
    size = min(length / count, _MAX_INCHES), height * count
    return list(pyplot.subplots(count, squeeze=False, figsize=size, layout="constrained")[1].flat)


def _rows(instance: Instance) -> dict[tuple[str, str], int]:
    return {
        (stage, instance.machine_names[machine]): machine
        for stage, machines in zip(instance.stage_names, instance.stage_machines, strict=True)
        for machine in machines
    }


def _draw_dates(
    ax: "Axes", instance: Instance, operations: list[Operation], colours: dict[str, str], late: set[str]
) -> None:
    """Dates, in the job's colour on the rows of its first and last operation; transport; and what ends late."""
    rows, (begin, end) = _rows(instance), ax.get_xlim()
    marks: dict[str, list[tuple[float, float, str]]] = {"release date": [], "due date": []}
    ways, overdue = [], []
    for name, group in itertools.groupby(operations, lambda each: each.job):
        job, own = instance.job_names.index(name), list(group)
        first, last = (rows[each.stage, each.machine] for each in (own[0], own[-1]))
        if instance.release is not None and instance.release[job]:
            marks["release date"].append((instance.to_time(instance.release[job]), first - 0.42, colours[name]))
        if instance.due is not None and instance.due[job] != NO_DUE_DATE and (name in late or instance.n_jobs <= 30):
            marks["due date"].append((instance.to_time(instance.due[job]), last - 0.42, colours[name]))
        if name in late:
            overdue.append((last, own[-1].start, own[-1].end - own[-1].start))
        for one, other in itertools.pairwise(own):
            if way := instance.to_time(instance._waits[instance.stage_names.index(other.stage), job]):
                ways.append((rows[one.stage, one.machine] + 0.46, one.end, one.end + way))
    for (label, places), marker, colour in zip(marks.items(), ">v", ("black", _LATE_COLOUR), strict=True):
        if shown := [each for each in places if begin <= each[0] <= end]:
            across, down, fills = zip(*shown, strict=True)
            ax.scatter(across, down, 45, list(fills), marker=marker, edgecolors=colour, lw=0.7, zorder=3, label=label)
    if ways:
        heights, starts, ends = zip(*ways, strict=True)
        ax.hlines(heights, starts, ends, color="#0072B2", linewidth=1.6, label="transport")
    if overdue:
        heights, starts, widths = zip(*overdue, strict=True)
        ax.barh(heights, widths, 0.84, starts, fill=False, edgecolor=_LATE_COLOUR, linewidth=1.8, label="ends late")


def _draw_band(
    ax: "Axes", instance: Instance, operations: list[Operation], colours: dict[str, str], begin: float, end: float
) -> None:
    rows = _rows(instance)
    operations = [each for each in operations if each.end >= begin and each.start - each.setup <= end]
    for place, row in rows.items():
        own = [each for each in operations if (each.stage, each.machine) == place]
        bars, fills = ([(each.start, each.end - each.start) for each in own], [colours[each.job] for each in own])
        ax.broken_barh(bars, (row - 0.42, 0.84), facecolors=fills, edgecolor="white", linewidth=0.3)
        setups = [(each.start - each.setup, each.setup) for each in own if each.setup]
        ax.broken_barh(setups, (row - 0.25, 0.5), facecolors=_SETUP_COLOUR, linewidth=0)
    for machines in instance.stage_machines[1:]:
        ax.axhline(machines.start - 0.5, color="0.75", linewidth=0.6)
    labels = [stage if stage == machine else f"{stage} / {machine}" for stage, machine in rows]
    ax.set_yticks(list(rows.values()), labels, parse_math=False, fontsize=9)
    ax.set(xlim=(begin, end), ylim=(len(rows) - 0.5, -0.5), xlabel="Time")
    ax.locator_params(axis="x", nbins=max(8, int(ax.bbox.width / ax.figure.dpi / 1.5)))

    points_per_time = ax.bbox.width / ax.figure.dpi * 72 / (end - begin)
    row_points = ax.bbox.height / ax.figure.dpi * 72 / len(rows)
    for each in operations:
        left, right = max(each.start, begin), min(each.end, end)
        room, needed = (right - left) * points_per_time, 0.62 * _LABEL_POINTS * len(each.job)
        if room >= needed or (room >= _LABEL_POINTS and row_points >= needed):
            label = ax.text((left + right) / 2, rows[each.stage, each.machine], each.job, parse_math=False)
            label.set(ha="center", va="center", size=_LABEL_POINTS, rotation=0 if room >= needed else 90)
            label.set_in_layout(False)


@legible
def plot_gantt(instance: Instance, sequence: Iterable[int], ax: "Axes | None" = None) -> "Axes":
    """Draw a job order's schedule: a row for each machine, with setups in dark grey and late jobs edged in red.

    A bar carries its job's name where the name fits.

    Parameters
    ----------
    ax
        The axes to draw on. Without them, the figure grows with the instance, and a long schedule continues on further
        axes below the one that is returned.
    """
    from matplotlib.patches import Patch

    order = sequence if isinstance(sequence, list) else list(sequence)
    late = set() if instance.due is None else {instance.job_names[job] for job in lateness(instance, order)}
    operations = schedule(instance, order)
    makespan = max(operation.end for operation in operations)
    bands = [ax] if ax else _new_bands(instance, operations, makespan)
    colours = {instance.job_names[job]: _COLOURS[at % len(_COLOURS)] for at, job in enumerate(order)}
    step = (makespan or 1) / len(bands)
    for number, band in enumerate(bands):
        _draw_band(band, instance, operations, colours, number * step, (number + 1) * step)
        if instance.due is not None or not instance._is_classic:
            _draw_dates(band, instance, operations, colours, late)
    summary = f", {len(late)} late, tardiness {tardiness(instance, order)}" if instance.due is not None else ""
    bands[0].set_title(f"{instance.name}: makespan {makespan}{summary}", loc="left", parse_math=False)
    handles: dict[str, Any] = {"setup": Patch(color=_SETUP_COLOUR)} if instance._has_setups else {}
    for band in bands:
        handles |= dict(zip(*band.get_legend_handles_labels()[::-1], strict=True))
    if handles:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "fontsize": 9}
        bands[0].legend(handles.values(), handles, frameon=False, ncols=min(3, len(handles)), **place)
    return bands[0]
