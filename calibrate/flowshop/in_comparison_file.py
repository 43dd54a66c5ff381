"""The built-in algorithms in a comparison file."""

from pathlib import Path

import ga
from calibrate.comparison.comparison_file import ComparisonFile
from calibrate.comparison.driver import InstanceSet
from calibrate.define.instances import Source, distinct
from calibrate.define.study import is_built_in
from calibrate.errors import StudyError
from calibrate.flowshop.algorithms import checked_settings, objective_of, setup_for
from calibrate.flowshop.shops import Shape, flow_shops


def _as_file(source: Source, places: list[Path], layout: str | None, folder: Path, number: int) -> Source:
    """A user's algorithm needs a file that holds this instance alone."""
    if isinstance(source.place, Path) and places.count(source.place) == 1:
        return source
    shops = ga.read(source.place, layout) if isinstance(source.place, Path) else source.place
    path = (folder / f"{number}-{source.case.digest[:12]}.json").absolute()
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        ga.write(shops[source.number], path)
    return Source(source.case, path)


def built_in_instances(file: ComparisonFile, folder: Path) -> InstanceSet:
    chosen = {each.name: each.built_in_settings for each in file.algorithms if is_built_in(each.study)}
    for settings in chosen.values():
        checked_settings(settings)
    objective, *others = set(map(objective_of, chosen.values()))
    if others or file.maximise:
        raise StudyError("the built-in algorithms must all minimise the same objective")
    sources = distinct(flow_shops(file.instances, file.folder, file.layout, objective), [])[0]
    if not sources:
        raise StudyError('the built-in algorithms need instances, such as test = ["SSD10_P13_20x5"] under [instances]')
    setups = {name: setup_for(sources, file.layout, file.folder, [each]) for name, each in chosen.items()}
    shapes, places = [Shape.of(each.case) for each in sources], [each.place for each in sources]
    about = {"jobs": [str(each.jobs) for each in shapes], "size": [each.size for each in shapes]}
    if len(chosen) < len(file.algorithms):
        sources = [_as_file(each, places, file.layout, folder, at) for at, each in enumerate(sources, 1)]
    return InstanceSet(setups, sources, about, objective)
