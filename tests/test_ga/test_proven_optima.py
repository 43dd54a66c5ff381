"""No algorithm may be below an optimum that another solver has proven."""

import itertools

import pyscipopt
import pytest
from strategies import random_instance

import ga


def proven_optimum(instance):
    """A disjunctive model in which every machine may have its own order."""
    model, jobs, long = pyscipopt.Model(), range(instance.n_jobs), 2_000
    model.hideOutput()
    makespan, ready = model.addVar(), dict.fromkeys(jobs, 0)
    for machines in instance.stage_machines:
        start = {job: model.addVar() for job in jobs}
        uses = {(k, job): model.addVar(vtype="B") for k in machines for job in jobs if instance.processing[k, job] >= 0}
        for job in jobs:
            model.addCons(sum(use for (_, j), use in uses.items() if j == job) == 1)
            model.addCons(start[job] >= ready[job])
            ready[job] = start[job] + sum(
                int(instance.processing[k, j]) * use for (k, j), use in uses.items() if j == job
            )
        for one, other in itertools.combinations(jobs, 2):
            first = model.addVar(vtype="B")
            for k in (k for k in machines if (k, one) in uses and (k, other) in uses):
                for a, b, holds in ((one, other, first), (other, one, 1 - first)):
                    slack = long * (3 - holds - uses[k, a] - uses[k, b])
                    model.addCons(start[b] >= ready[a] + int(instance.setups[k, a, b]) - slack)
    for job in jobs:
        model.addCons(makespan >= ready[job])
    model.setObjective(makespan)
    model.optimize()
    assert model.getStatus() == "optimal"
    return round(model.getObjVal())


@pytest.mark.parametrize(("seed", "counts"), list(enumerate([[1, 1], [1, 1, 1], [2, 1], [2, 2], [1, 3, 2]])))
def test_no_algorithm_is_below_the_optimum(seed, counts):
    # These setups obey the triangle inequality, so a setup between every two jobs of a machine is exact.
    instance = random_instance(seed, 4, counts, setups=(10, 20))
    optimum = proven_optimum(instance)
    for algorithm in ("ag_m", "ga_h", "neh", "ig"):
        assert ga.solve(instance, algorithm).makespan >= optimum
    if counts == [1, 1]:
        assert ga.solve(instance, "ig").makespan == optimum
