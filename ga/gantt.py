"""The Gantt chart."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ga.instance import Instance
from ga.schedules import schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's light scheme: safe for colour-blind readers, and black text shows on each colour.
_COLOURS = ("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33")
_SETUP_COLOUR = "#444444"
_LABEL_POINTS = 7
_MAX_INCHES = 80


def plot_gantt(instance: Instance, sequence: Iterable[int], ax: "Axes | None" = None) -> "Axes":
    """Draw a job order's schedule: a row for each machine, with setups in dark grey.

    A bar carries its job's name where the name fits. A new figure grows with the instance.
    """
    from matplotlib import pyplot
    from matplotlib.patches import Patch

    order = list(sequence)
    operations = schedule(instance, order)
    makespan = max(operation.end for operation in operations)
    if ax is None:
        typical = sum(each.end - each.start for each in operations) / len(operations)
        width = min(max(10, 2 + 0.28 * makespan / (typical or 1)), _MAX_INCHES)
        height = min(1.4 + 0.34 * instance.n_machines, _MAX_INCHES)
        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    rows = {
        (stage, instance.machine_names[machine]): machine
        for stage, machines in zip(instance.stage_names, instance.stage_machines, strict=True)
        for machine in machines
    }
    colours = {instance.job_names[job]: _COLOURS[at % len(_COLOURS)] for at, job in enumerate(order)}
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
    ax.set(xlim=(0, makespan or 1), ylim=(len(rows) - 0.5, -0.5), xlabel="Time")
    ax.locator_params(axis="x", nbins=max(8, int(ax.bbox.width / ax.figure.dpi / 1.5)))
    ax.set_title(f"{instance.name}: makespan {makespan}", loc="left", parse_math=False)
    if instance.setups is not None:
        handle = Patch(color=_SETUP_COLOUR, label="setup")
        ax.legend(handles=[handle], loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)

    points_per_time = ax.bbox.width / ax.figure.dpi * 72 / (makespan or 1)
    row_points = ax.bbox.height / ax.figure.dpi * 72 / len(rows)
    for each in operations:
        room, needed = (each.end - each.start) * points_per_time, 0.62 * _LABEL_POINTS * len(each.job)
        if room >= needed or (room >= _LABEL_POINTS and row_points >= needed):
            label = ax.text((each.start + each.end) / 2, rows[each.stage, each.machine], each.job, parse_math=False)
            label.set(ha="center", va="center", size=_LABEL_POINTS, rotation=0 if room >= needed else 90)
            label.set_in_layout(False)
    return ax
