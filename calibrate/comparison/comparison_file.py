"""The comparison file, in TOML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pydantic import Field

from calibrate.comparison.measures import higher_is_better
from calibrate.define.irace.parameters import read_parameters
from calibrate.define.settings import Settings
from calibrate.define.study import BUILT_IN, Study
from calibrate.define.study_file import Section, TargetSection, checked
from calibrate.errors import StudyError
from calibrate.store.settings_file import stored_settings
from hfs_io.documents import parse_toml
from hfs_io.files import read_text
from hfs_io.limits import MAX_TEXT_BYTES
from hfs_io.wording import suggest

FORMAT = 1


class _ComparisonFile(Section):
    format: int = FORMAT
    algorithms: Mapping[str, Mapping[str, Any]]
    instances: Mapping[str, Any] = Field(default_factory=dict)
    study: Mapping[str, Any] = Field(default_factory=dict)


class _AlgorithmSection(TargetSection):
    settings: Settings | str = Field(default_factory=dict)
    objective: str | None = None


class _Common(Section):
    test: list[str] | str = Field(default_factory=list)
    reference: str | None = None
    layout: str | None = None
    groups: str | None = None


class _Rules(Section):
    seed: int = 0
    replicates: int = 5  # as in the paper
    maximise: bool | None = None
    objective: str | None = None


class Algorithm(NamedTuple):
    name: str
    study: Study  # with no factors: its settings are all fixed
    tuned_in: Path | None  # the folder of its settings file

    @property
    def built_in_settings(self) -> Settings:
        objective = {"objective": self.study.objective} if self.study.objective else {}
        return {"algorithm": self.study.target, **self.study.fixed, **objective}


class ComparisonFile(NamedTuple):
    algorithms: list[Algorithm]
    folder: Path
    instances: list[str]
    reference: Path | None
    layout: str | None
    groups: Path | None
    seed: int
    replicates: int
    maximise: bool


def _algorithm(name: str, given: _AlgorithmSection, rules: _Rules, folder: Path) -> Algorithm:
    path = folder / given.settings if isinstance(given.settings, str) else None
    path = path / "settings.json" if path and path.is_dir() else path
    made_for, settings = stored_settings(path) if path else (None, dict(given.settings))  # type: ignore[arg-type]
    named = [each for each in (given.function, given.command, given.algorithm) if each]
    if made_for and not named:
        named = [made_for]
    if len(named) != 1:
        raise StudyError(f"[algorithms.{name}] needs exactly one of function, command and algorithm")
    if given.algorithm and given.algorithm not in BUILT_IN:
        raise StudyError(f"there is no algorithm {given.algorithm!r}; {suggest(given.algorithm, BUILT_IN)}")
    if made_for and given.algorithm not in (None, made_for):
        raise StudyError(f"{path} has settings for {made_for}, and not for {given.algorithm}")
    study = Study(
        named[0],
        fixed=settings,
        switches=read_parameters(folder / given.parameters).switches if given.parameters else {},
        timeout=given.timeout,
        cutoff=given.cutoff,
        memory=None if given.memory is None else str(given.memory),
        objective=given.objective or rules.objective,
        maximise=bool(rules.maximise),
        replicates=rules.replicates,
        folder=folder,
    )
    return Algorithm(name, study, path and path.parent)


def read_comparison_file(path: Path) -> ComparisonFile:
    document, folder = parse_toml(read_text(path, MAX_TEXT_BYTES), path), path.parent.resolve()
    try:
        if document.get("format", FORMAT) != FORMAT:
            raise StudyError(f"it has format {document['format']!r}, and this version reads {FORMAT}")
        if "target" in document:
            raise StudyError(
                "this is a study, for `calibrate run`. A comparison has sections such as [algorithms.tabu]"
            )
        file = checked(_ComparisonFile, document, "the file")
        common = checked(_Common, dict(file.instances), "[instances]")
        rules = checked(_Rules, dict(file.study), "[study]")
        if len(file.algorithms) < 2:
            raise StudyError("a comparison needs two or more sections such as [algorithms.tabu]")
        algorithms = [
            _algorithm(name, checked(_AlgorithmSection, dict(each), f"[algorithms.{name}]"), rules, folder)
            for name, each in file.algorithms.items()
        ]
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None
    reference, groups = (folder / each if each else None for each in (common.reference, common.groups))
    instances = [common.test] if isinstance(common.test, str) else common.test
    maximise = rules.maximise
    if maximise is None:
        maximise = bool(higher_is_better(algorithms[0].study.objective or "cost", pd.Series(dtype=float)))
    return ComparisonFile(
        algorithms, folder, instances, reference, common.layout, groups, rules.seed, rules.replicates, maximise
    )
