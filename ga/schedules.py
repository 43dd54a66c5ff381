"""From a job order to its makespan and its schedule."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ga.engine.decoder import Trace, decode_order, make_trace, shop_of
from ga.instance import Instance
from hfs_io.errors import InputError


class Operation(NamedTuple):
    """One job on one machine. The setup takes the time just before ``start``."""

    job: str
    stage: str
    machine: str
    setup: float
    start: float
    end: float


def _trace(instance: Instance, sequence: Iterable[int]) -> Trace:
    jobs = list(sequence)
    if len(jobs) != instance.n_jobs or set(jobs) != set(range(instance.n_jobs)):
        raise InputError(f"a sequence for {instance.name} holds each job from 0 to {instance.n_jobs - 1} once")
    shop = shop_of(instance)
    trace = make_trace(shop)
    decode_order(shop, trace, np.array(jobs, np.int32))
    return trace


def makespan(instance: Instance, sequence: Iterable[int]) -> float:
    """The makespan of a job order under ECT. Jobs are numbered from 0."""
    return instance.to_time(_trace(instance, sequence).span[-1])


def schedule(instance: Instance, sequence: Iterable[int]) -> list[Operation]:
    """The operations of a job order under ECT, job by job."""
    trace = _trace(instance, sequence)
    previous: dict[int, int] = {}
    operations = []
    for job, machines, ends in zip(trace.order[:-1], trace.machine, trace.end, strict=True):
        for stage, machine, end in zip(instance.stage_names, machines, ends, strict=True):
            # A machine's first job has no setup, and the diagonal is zero.
            setup = 0 if instance.setups is None else instance.setups[machine, previous.get(machine, job), job]
            previous[machine] = job
            times = map(instance.to_time, (setup, end - instance.processing[machine, job], end))
            operations.append(Operation(instance.job_names[job], stage, instance.machine_names[machine], *times))
    return operations
