"""From a job order to its schedule, its makespan and its tardiness."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ga.engine.tiers import compiled_makespan
from ga.instance import NO_DUE_DATE, NOT_ELIGIBLE, WEIGHT_DECIMALS, Instance
from hfs_io.docstrings import with_shared_parameters
from hfs_io.errors import InputError


class Operation(NamedTuple):
    """One job on one machine. The setup takes the time just before ``start``."""

    job: str
    stage: str
    machine: str
    setup: float
    start: float
    end: float


class MachineOrders(list[int]):
    """The jobs in the order in which they start, for a schedule in which each machine has an order of its own."""

    machines: list[list[int]]


class _Step(NamedTuple):
    end: int
    machine: int
    setup: int
    job: int
    stage: int


def _checked(instance: Instance, sequence: Iterable[int]) -> list[int]:
    jobs = list(sequence)
    if len(jobs) != instance.n_jobs or set(jobs) != set(range(instance.n_jobs)):
        raise InputError(f"a sequence for {instance.name} holds each job from 0 to {instance.n_jobs - 1} once")
    return list(map(int, jobs))


def _visits(instance: Instance, sequence: Iterable[int]) -> Iterator[tuple[int, int, Iterable[int]]]:
    """Each job at each stage, with the machines that it may take, in an order in which they can be timed."""
    jobs, stages = _checked(instance, sequence), list(enumerate(instance.stage_machines))
    if not isinstance(sequence, MachineOrders):
        return ((job, stage, machines) for job in jobs for stage, machines in stages)
    if len(sequence.machines) != instance.n_machines:
        raise InputError(f"this sequence is for another shop than {instance.name}")
    return ((job, stage, [each]) for stage, machines in stages for each in machines for job in sequence.machines[each])


def _steps(instance: Instance, sequence: Iterable[int]) -> list[_Step]:
    ready, waits, steps = [0] * instance.n_jobs, instance._waits, []
    latest: dict[int, _Step] = {}

    def step_on(machine: int, job: int, stage: int) -> _Step:
        before, arrival = latest.get(machine), ready[job] + int(waits[stage, job])
        table: Any = instance.setups if before else instance.first_setups
        setup = 0 if table is None else int(table[machine, before.job, job] if before else table[machine, job])
        free = before.end if before else 0
        start = max(free + setup, arrival) if instance.anticipatory else max(free, arrival) + setup
        return _Step(start + int(instance.processing[machine, job]), machine, setup, job, stage)

    for job, stage, machines in _visits(instance, sequence):
        if options := [
            step_on(each, job, stage) for each in machines if instance.processing[each, job] != NOT_ELIGIBLE
        ]:
            steps.append(step := min(options))
            ready[job], latest[step.machine] = step.end, step
    return steps


def machine_orders(instance: Instance, sequence: Iterable[int]) -> list[list[int]]:
    orders: list[list[int]] = [[] for _ in range(instance.n_machines)]
    for step in _steps(instance, sequence):
        orders[step.machine].append(step.job)
    return orders


def with_machine_orders(instance: Instance, orders: list[list[int]]) -> MachineOrders:
    sequence = MachineOrders(range(instance.n_jobs))
    sequence.machines = orders
    starts = {
        step.job: step.end - instance.processing[step.machine, step.job] for step in _steps(instance, sequence)[::-1]
    }
    sequence.sort(key=lambda job: starts.get(job, 0))  # a job may skip every stage
    return sequence


@with_shared_parameters
def makespan(instance: Instance, sequence: Iterable[int]) -> float:
    """The makespan of a job order under ECT, or of a solution's ``sequence``. Jobs are numbered from 0."""
    if not isinstance(sequence, MachineOrders):
        sequence = _checked(instance, sequence)
        if (found := compiled_makespan(instance, np.array(sequence, np.int32))) is not None:
            return instance.to_time(found)
    return instance.to_time(max(_steps(instance, sequence)).end)


def lateness(instance: Instance, sequence: Iterable[int]) -> dict[int, int]:
    """For each late job, by how many of the instance's units."""
    if instance.due is None:
        raise InputError(f"{instance.name} has no due dates")
    ends, dates = {step.job: step.end for step in _steps(instance, sequence)}, instance.due.tolist()
    return {job: end - dates[job] for job, end in ends.items() if NO_DUE_DATE < dates[job] < end}


@with_shared_parameters
def tardiness(instance: Instance, sequence: Iterable[int]) -> float:
    """The sum over the jobs of their weight times how late they end."""
    late = lateness(instance, sequence)
    if instance.weights is None:
        return instance.to_time(sum(late.values()))
    total = sum(round(float(instance.weights[job]) * 10**WEIGHT_DECIMALS) * units for job, units in late.items())
    whole, rest = divmod(total, scale := 10 ** (WEIGHT_DECIMALS + instance.decimals))
    return total / scale if rest else whole  # type: ignore[no-any-return]


@with_shared_parameters
def schedule(instance: Instance, sequence: Iterable[int]) -> list[Operation]:
    """The operations of a job order under ECT, or of a solution's ``sequence``, job by job."""
    sequence = sequence if isinstance(sequence, list) else list(sequence)
    steps, rank = _steps(instance, sequence), {job: at for at, job in enumerate(sequence)}
    return [
        Operation(
            instance.job_names[job],
            instance.stage_names[stage],
            instance.machine_names[machine],
            *map(instance.to_time, (setup, end - instance.processing[machine, job], end)),
        )
        for end, machine, setup, job, stage in sorted(steps, key=lambda step: rank[step.job])
    ]
