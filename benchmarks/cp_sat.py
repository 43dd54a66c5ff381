"""An instance as a PyJobShop model. CP-SAT may order the jobs differently on every machine."""

import itertools
import math

import ga
from ga.schedules import with_machine_orders


def solve_with_cp_sat(instance: ga.Instance, seconds: float, workers: int) -> tuple[float, bool]:
    """The makespan, infinite if no schedule was found, and whether it is proven optimal.

    PyJobShop has no first setups, and none that wait for their job. Its machine orders are timed under the real rules.
    """
    from pyjobshop import Model, SolveStatus

    model, tasks = Model(), {}
    machines = [model.add_machine() for _ in range(instance.n_machines)]
    for job in range(instance.n_jobs):
        route = [
            stage for stage in range(instance.n_stages) if instance.skips is None or not instance.skips[stage, job]
        ]
        owner = model.add_job() if route else None  # a job may skip every stage
        tasks |= {(job, stage): model.add_task(owner) for stage in route}
        for before, after in itertools.pairwise(route):
            model.add_end_before_start(tasks[job, before], tasks[job, after])
    for stage, numbers in enumerate(instance.stage_machines):
        for number in numbers:
            eligible = [job for job in range(instance.n_jobs) if instance.processing[number, job] >= 0]
            for job in eligible:
                model.add_mode(tasks[job, stage], machines[number], int(instance.processing[number, job]))
            for one, other in itertools.permutations(eligible if instance.setups is not None else [], 2):
                setup = int(instance.setups[number, one, other])
                model.add_setup_time(machines[number], tasks[one, stage], tasks[other, stage], setup)
    result = model.solve(time_limit=seconds, num_workers=workers, display=False)
    if result.status not in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
        return math.inf, False
    placed = sorted(
        (task.start, task.resources[0], job) for (job, _), task in zip(tasks, result.best.tasks, strict=True)
    )
    orders = [[job for _, used, job in placed if used == machine] for machine in range(instance.n_machines)]
    makespan = ga.makespan(instance, with_machine_orders(instance, orders))
    return makespan, result.status == SolveStatus.OPTIMAL and makespan == result.objective
