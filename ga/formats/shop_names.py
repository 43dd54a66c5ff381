"""The jobs, stages and machines that a table names."""

import re
from itertools import pairwise

from ga.formats.forms import Entry, Form
from ga.formats.vocabulary import fold


def _in_line_order(form: Form, stages: dict[str, str]) -> dict[str, str]:
    """As they first appear; but a stage that the first jobs skip goes where the other jobs' routes put it."""
    routes: dict[str, dict[str, Entry]] = {}  # by job and stage: the first entry
    for entry in form.entries:
        routes.setdefault(fold(entry.job), {}).setdefault(fold(entry.stage), entry)
    before: dict[str, set[str]] = {stage: set() for stage in stages}
    for one, other in {pair for route in routes.values() for pair in pairwise(route)}:
        before[other].add(one)
    rank: dict[str, int] = {}
    while left := [stage for stage in stages if stage not in rank]:
        rank[next((stage for stage in left if before[stage] <= rank.keys()), left[0])] = len(rank)
    ordered = {stage: stages[stage] for stage in rank}
    backward = [route[other] for route in routes.values() for one, other in pairwise(route) if rank[other] < rank[one]]
    if backward:
        entry = min(backward, key=lambda each: each.line)
        raise form.table.error(
            entry.line,
            f"job {entry.job} lists its stages in another order than {', '.join(ordered.values())}: "
            "list every job's stages in the order of the line, or number the stages",
        )
    return ordered


class Names:
    """Each is by its folded name, in the order of its first row."""

    def __init__(self, form: Form) -> None:
        self.jobs: dict[str, str] = {}
        self.stages: dict[str, str] = {}
        machines: dict[tuple[str, str], str] = {}
        for entry in form.entries:
            self.jobs.setdefault(fold(entry.job), entry.job)
            self.stages.setdefault(fold(entry.stage), entry.stage)
            machines.setdefault((fold(entry.stage), fold(entry.machine)), entry.machine)
        if all(re.fullmatch("[0-9]{1,9}", stage) for stage in self.stages):
            self.stages = dict(sorted(self.stages.items(), key=lambda item: int(item[0])))
        else:
            self.stages = _in_line_order(form, self.stages)
        rank = {stage: at for at, stage in enumerate(self.stages)}
        self.machines: dict[tuple[str, str], str] = {}
        self._numbers: dict[tuple[str, str], range] = {}
        for (stage, machine), name in sorted(machines.items(), key=lambda item: rank[item[0][0]]):
            count = form.counts.get(stage, 1)
            self._numbers[stage, machine] = range(len(self.machines), len(self.machines) + count)
            copies = [f"{name} {number + 1}" for number in range(count)] if count > 1 else [name]
            self.machines |= {(stage, fold(each)): each for each in copies}
        self.job_number = {job: at for at, job in enumerate(self.jobs)}

    def machines_of(self, entry: Entry) -> range:
        """Several, where one column stands for identical machines."""
        return self._numbers[fold(entry.stage), fold(entry.machine)]
