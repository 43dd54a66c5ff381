"""Flow shops as a study's instances: benchmark sets, recipes and files."""

import dataclasses
import hashlib
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import ga
from calibrate.define.instances import Case, Source, files_of, listed
from calibrate.errors import StudyError
from ga.formats.setup_tables import owner_of, setups_beside
from ga.generate import SET_NAMES as SET_NAMES  # for callers that may not import ga

# What a reader must be told about our flow shop results.
REGENERATED = "The instances are regenerated from a recipe. They are not Ruiz and Maroto's original files."
RECONSTRUCTED = "the makespan of GA_H, a reconstruction of Ruiz and Maroto's algorithm, after 20,000 evaluations"
DATES_UNUSED = "The due dates did not steer the result: the objective is the makespan. --objective tardiness uses them."

_SET_MEMBER = re.compile(r"(?i)(SSD\d+_P\d+)_(\d{1,3})x(\d{1,3})(?:_(\d{1,4}))?")


class Shape(NamedTuple):
    """A flow shop's traits."""

    jobs: int
    stages: int
    machines: float
    generated: bool = False

    @classmethod
    def of(cls, case: Case) -> "Shape":
        return cls._make(case.traits)

    @property
    def size(self) -> str:
        return f"{self.jobs}x{self.stages}"


def named_recipe(name: str) -> ga.Recipe | None:
    """A benchmark set, one of its sizes (``SSD10_P13_20x5``) or one instance (``SSD10_P13_20x5_01``)."""
    if member := _SET_MEMBER.fullmatch(name):
        one = {"first": int(member[4]), "per_size": 1} if member[4] else {}
        sizes = ((int(member[2]), int(member[3])),)
        return dataclasses.replace(ga.benchmark_set(member[1]), sizes=sizes, **one)  # type: ignore[arg-type]
    return ga.benchmark_set(name) if re.fullmatch(r"(?i)SSD\d+_P\d+", name) else None


def _generated(recipe: ga.Recipe) -> Iterator[Source]:
    for index in range(len(recipe)):
        name, jobs, stages = recipe.describe(index)
        ranges = [*recipe.machines, *recipe.processing, *recipe.setups, float(recipe.ineligible)]
        digest = hashlib.sha256(repr((name, ranges)).encode()).hexdigest()
        shape = Shape(jobs, stages, stages * sum(recipe.machines) / 2, generated=True)
        yield Source(Case(name, digest, None, shape), recipe, index)


def digest_of(instance: ga.Instance, objective: str) -> str:
    """Due dates and weights count only where they steer."""
    if objective != "tardiness":
        return instance.digest()
    return instance.digest() + hashlib.sha256(repr(instance._dates).encode()).hexdigest()[:16]


def _case(instance: ga.Instance, objective: str) -> Case:
    if objective == "tardiness" and instance.due is None:
        raise StudyError(f"{instance.name} has no due dates, which the tardiness objective needs")
    if objective != "tardiness" and instance.due is not None:
        warnings.warn(DATES_UNUSED, stacklevel=1)
    shape = Shape(instance.n_jobs, instance.n_stages, instance.n_machines)
    return Case(instance.name, digest_of(instance, objective), None, shape)


def flow_shops(entries: Any, folder: Path, layout: str | None, objective: str) -> list[Source]:
    """Instances for the built-in algorithms. Every file is read now, so that a bad one stops nothing later."""
    sources: list[Source] = []
    given: list[Any] = [entries] if isinstance(entries, ga.Instance | ga.Recipe) else listed(entries)
    for entry in given:
        recipe = named_recipe(entry) if isinstance(entry, str) and not (folder / entry).exists() else entry
        if isinstance(recipe, ga.Recipe):
            if objective == "tardiness":
                raise StudyError(f"{recipe.name} has no due dates, which the tardiness objective needs")
            sources += _generated(recipe)
        elif isinstance(entry, ga.Instance):
            sources.append(Source(_case(entry, objective), entry))
        else:
            files = files_of(entry, folder)
            owners = {owner_of(path) for path in files}
            setups = {other for path in files if path.stem.casefold() in owners for other in setups_beside(path)}
            for path in files:
                if path not in setups:
                    shops = ga.read(path, layout)
                    sources += [Source(_case(each, objective), path, at) for at, each in enumerate(shops)]
    return sources


def unseen_like(sources: Sequence[Source]) -> dict[str, Source]:
    """For each generated instance, by its name, a new one from the same recipe. Empty if any is not generated."""
    if not all(Shape.of(source.case).generated for source in sources):
        return {}
    offset = max(10, *(source.place.first + source.place.per_size - 1 for source in sources))
    unseen: dict[str, Source] = {}
    for recipe in dict.fromkeys(each.place for each in sources):
        later = dataclasses.replace(recipe, first=recipe.first + offset)
        unseen |= {old.case.name: new for old, new in zip(_generated(recipe), _generated(later), strict=True)}
    return unseen
