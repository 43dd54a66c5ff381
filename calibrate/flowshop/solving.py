"""One solved instance, as rows, data and words."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import ga
from calibrate.flowshop.shops import DATES_UNUSED
from ga.schedules import MachineOrders, lateness
from hfs_io.wording import listed

COLUMNS = ga.Operation._fields
DATED_COLUMNS = (*COLUMNS, "due", "late")


class Solved(NamedTuple):
    shop: ga.Instance
    algorithm: str
    settings: Any
    solution: ga.Solution

    @property
    def late(self) -> dict[str, float]:
        shop = self.shop
        found = {} if shop.due is None else lateness(shop, self.solution.sequence)
        return {shop.job_names[job]: shop.to_time(units) for job, units in found.items()}

    def table(self) -> tuple[tuple[str, ...], list[Any]]:
        """A job's due date, and how late it is, stand on the row of its last operation."""
        shop, operations = self.shop, ga.schedule(self.shop, self.solution.sequence)
        if shop.due is None:
            return COLUMNS, operations
        late, last = self.late, {each.job: each for each in operations}
        dates = {
            name: (shop.to_time(due), late.get(name, 0))
            for name, due in zip(shop.job_names, shop.due, strict=True)
            if due >= 0
        }
        return DATED_COLUMNS, [
            (*each, *(dates.get(each.job, ("", "")) if last[each.job] is each else ("", ""))) for each in operations
        ]

    def _machines(self) -> dict[str, list[str]]:
        shop, sequence = self.shop, self.solution.sequence
        stages = zip(shop.stage_names, shop.stage_machines, strict=True)
        names = [
            f"{stage} / {shop.machine_names[at]}" if len(machines) > 1 else stage
            for stage, machines in stages
            for at in machines
        ]
        orders = sequence.machines if isinstance(sequence, MachineOrders) else []
        return {name: [shop.job_names[job] for job in jobs] for name, jobs in zip(names, orders, strict=False)}

    def to_dict(self) -> dict[str, Any]:
        shop, sequence = self.shop, self.solution.sequence
        content = {"instance": shop.name, "algorithm": self.algorithm, **dataclasses.asdict(self.solution)}
        content |= {"jobs": [shop.job_names[job] for job in sequence], "objective": self.settings.objective}
        content |= {"machines": machines} if (machines := self._machines()) else {}
        return content | ({} if shop.due is None else {"tardiness": ga.tardiness(shop, sequence), "late": self.late})

    def text(self) -> str:
        found = self.to_dict()
        dated = f", tardiness {found['tardiness']}" if "late" in found else ""
        how = f"{self.algorithm}, {found['evaluations']:,} evaluations"
        lines = [f"{self.shop.name}: makespan {found['makespan']}{dated} ({how})"]
        orders = found.get("machines", {"Order": found["jobs"]})
        lines += [f"{name}: {', '.join(jobs)}" for name, jobs in orders.items()]
        if "late" in found:
            late = listed((f"{name} by {time}" for name, time in found["late"].items()), 20)
            lines.append(f"Late: {late}" if late else "No job is late.")
        return "\n".join(lines)

    def hints(self) -> Iterator[str]:
        shop, settings = self.shop, self.settings
        if shop.due is not None and settings.objective == "makespan":
            yield DATES_UNUSED
        # Jobs overtake each other on parallel machines, and by skipping a stage.
        can_overtake = shop.n_machines > shop.n_stages or shop.skips is not None
        if can_overtake and shop.n_stages > 1 and shop.n_jobs > 2 and settings.order == "same":
            yield "All stages took the jobs in one order. In such a shop --order per-stage often does better."
