"""An instance as a PyJobShop model. CP-SAT may order the jobs differently on every machine."""

import itertools
import math

import ga


def solve_with_cp_sat(instance: ga.Instance, seconds: float, workers: int) -> tuple[float, bool]:
    """The makespan, infinite if no schedule was found, and whether it is proven optimal."""
    from pyjobshop import Model, SolveStatus

    model, jobs = Model(), range(instance.n_jobs)
    machines = [model.add_machine() for _ in range(instance.n_machines)]
    tasks = [[model.add_task(owner) for _ in range(instance.n_stages)] for owner in (model.add_job() for _ in jobs)]
    for route in tasks:
        for before, after in itertools.pairwise(route):
            model.add_end_before_start(before, after)
    for stage, numbers in enumerate(instance.stage_machines):
        for number in numbers:
            eligible = [job for job in jobs if instance.processing[number, job] >= 0]
            for job in eligible:
                model.add_mode(tasks[job][stage], machines[number], int(instance.processing[number, job]))
            for one, other in itertools.permutations(eligible if instance.setups is not None else [], 2):
                setup = int(instance.setups[number, one, other])
                model.add_setup_time(machines[number], tasks[one][stage], tasks[other][stage], setup)
    result = model.solve(time_limit=seconds, num_workers=workers, display=False)
    found = result.status in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE)
    return result.objective if found else math.inf, result.status == SolveStatus.OPTIMAL
