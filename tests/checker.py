"""The rules of a schedule, and the best one by brute force, written without the product's decoders."""

import itertools


def _get(table, *place, otherwise=0):
    return otherwise if table is None else table[place].item()


def _route(shop, job):
    return [stage for stage in range(shop.n_stages) if not _get(shop.skips, stage, job)]


def _earliest(shop, machine, stage, job, before, ends):
    """The setup, and the first moment at which the work can start. ``ends`` is by job and stage."""
    passed = [each for each in _route(shop, job) if each < stage]
    arrival = _get(shop.release, job)
    if passed:
        arrival = ends[job, passed[-1]] + sum(_get(shop.transport, leg, job) for leg in range(passed[-1], stage))
    setup = _get(shop.first_setups, machine, job) if before is None else _get(shop.setups, machine, before, job)
    free = 0 if before is None else ends[before, stage]
    return setup, max(free + setup, arrival if shop.anticipatory else arrival + setup)


def _costs(shop, ends):
    done = [max((ends[job, stage] for stage in _route(shop, job)), default=0) for job in range(shop.n_jobs)]
    dates = [_get(shop.due, job, otherwise=-1) for job in range(shop.n_jobs)]
    late = [_get(shop.weights, job, otherwise=1) * max(0, done[job] - due) for job, due in enumerate(dates) if due >= 0]
    return {"makespan": max(done), "tardiness": sum(late)}


def check(shop, operations):
    """The costs of a schedule in whole units, which must keep every rule and wait for nothing."""
    rows = [
        (shop.stage_names.index(stage), name, start, end, shop.job_names.index(job), setup)
        for job, stage, name, setup, start, end in operations
    ]
    ends = {(job, stage): end for stage, _, _, end, job, _ in rows}
    assert len(rows) == len(ends)
    assert set(ends) == {(job, stage) for job in range(shop.n_jobs) for stage in _route(shop, job)}
    for (stage, name), own in itertools.groupby(sorted(rows), lambda row: row[:2]):
        machine, before = next(at for at in shop.stage_machines[stage] if shop.machine_names[at] == name), None
        for _, _, start, end, job, setup in own:
            assert end - start == shop.processing[machine, job] >= 0
            assert (setup, start) == _earliest(shop, machine, stage, job, before, ends)
            before = job
    return _costs(shop, ends)


def optimum(shop, objective):
    """Over every choice of machines and every order on each."""
    states = [{}]
    for stage, machines in enumerate(shop.stage_machines):
        jobs, found = [job for job in range(shop.n_jobs) if stage in _route(shop, job)], {}
        allowed = {job: [each for each in machines if shop.processing[each, job] >= 0] for job in jobs}
        for order, state in itertools.product(itertools.permutations(jobs), states):
            for chosen in itertools.product(*map(allowed.get, order)):
                ends, last = dict(state), {}
                for job, machine in zip(order, chosen, strict=True):
                    start = _earliest(shop, machine, stage, job, last.get(machine), ends)[1]
                    ends[job, stage], last[machine] = start + shop.processing[machine, job].item(), job
                latest = {job: end for (job, _), end in ends.items()}
                found[tuple(sorted(latest.items()))] = ends
        states = list(found.values())
    return min(_costs(shop, ends)[objective] for ends in states)
