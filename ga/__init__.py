"""Hybrid flow shop scheduling: instances, readers, algorithms and the Gantt chart."""

from ga.algorithms import Solution, solve
from ga.formats.json_file import write
from ga.formats.read import read
from ga.gantt import plot_gantt
from ga.generate import Recipe, benchmark_set
from ga.instance import Instance
from ga.schedules import Operation, makespan, schedule, tardiness
from hfs_io.errors import InputError

__all__ = [
    "InputError",
    "Instance",
    "Operation",
    "Recipe",
    "Solution",
    "benchmark_set",
    "makespan",
    "plot_gantt",
    "read",
    "schedule",
    "solve",
    "tardiness",
    "write",
]
