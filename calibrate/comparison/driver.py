"""Run algorithms on common instances and seeds."""

import dataclasses
import hashlib
import json
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from calibrate.comparison.comparison_file import Algorithm, ComparisonFile
from calibrate.comparison.folder import STAGE, Index, holds_comparison, read_index, stored_statistics
from calibrate.comparison.own_code import narrowed
from calibrate.comparison.rank_statistics import RankStatistics, spelled
from calibrate.define.code import Code, find_code
from calibrate.define.definition import Definition, changes
from calibrate.define.groups import read_groups
from calibrate.define.instances import Case, Source, distinct, plain_instances, with_references
from calibrate.define.seeds import seeds
from calibrate.define.study import MAX_STUDY_RUNS, bytes_in, is_built_in
from calibrate.errors import StudyError
from calibrate.execute.opening import open_session
from calibrate.execute.session import RunOptions
from calibrate.execute.setup import Setup, users_target
from calibrate.store.database import record_in
from calibrate.store.folder import check_folder, locked, refuse_study
from hfs_io.tables.options import ReadOptions
from hfs_io.wording import listed


class InstanceSet(NamedTuple):
    """The common instances, for those algorithms that the project brings and for the user's own."""

    setups: dict[str, Setup]  # of the built-in ones, by name
    sources: list[Source]
    about: dict[str, list[str]]
    response: str


BuiltIns = Callable[[ComparisonFile, Path], InstanceSet]  # gets a folder for any instance files that it has to write


def _overlap(algorithm: Algorithm, tuned: Definition | None, cases: Sequence[Case], has_built_ins: bool) -> list[str]:
    if not algorithm.tuned_in:
        return []
    if not tuned:
        return [f"No study is beside the settings of {algorithm.name}: check that it was not tuned on these instances."]
    digests = {each.digest for each in tuned.instances}
    names = {name for each in tuned.instances for name in (each.name, Path(each.name).stem)}
    is_alike = bool(tuned.algorithm) == has_built_ins  # a built-in algorithm's digests are of the shop, not of its file
    shared = [
        case.name for case in cases if (case.digest in digests if case.digest and is_alike else case.name in names)
    ]
    text = f"{algorithm.name} was tuned on {len(shared):,} of these instances ({listed(shared, 5)}), which flatters it."
    return [text] if any(shared) else []


def _place(name: str, definition: Definition, out: Path) -> str:
    """Other code or settings get another store, so they run anew and nothing is lost."""
    given: list[object] = [name, definition.target, definition.target_digest, definition.fixed]
    given += [definition.seed, definition.cutoff, definition.objective]
    while True:
        digest = hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()
        place = f"algorithms/{re.sub(r'[^A-Za-z0-9]+', '-', name)[:30]}-{digest[:8]}"
        stored = record_in(out / place).calibration
        if not stored or "uses" not in changes(stored, definition):
            return place
        given.append("with other imports")


def _prepared(
    algorithm: Algorithm, tuned: Definition | None, file: ComparisonFile, instances: InstanceSet
) -> tuple[Definition, Setup]:
    study = dataclasses.replace(algorithm.study, switches=algorithm.study.switches or (tuned.switches if tuned else {}))
    if is_built_in(study):
        code, setup = Code("", f"algorithm {study.target}", "", {}), instances.setups[algorithm.name]
        study = dataclasses.replace(study, fixed=algorithm.built_in_settings)
    else:
        code = narrowed(find_code(study, file.folder), file.folder)
        setup = Setup(users_target(study, code, instances.sources, file.folder), instances.sources, file.folder)
    definition = Definition(  # of a study with no factors
        target=code.description,
        target_digest=code.digest,
        timeout=study.timeout,
        switches=dict(study.switches),
        fixed=dict(study.fixed),
        instances=tuple(each.case._replace(reference=None) for each in instances.sources),
        seed=file.seed,
        strategy=STAGE,
        uses=code.uses,
        cutoff=study.cutoff,
        memory=None if study.memory is None else bytes_in(study.memory),
        objective=None if is_built_in(study) else study.objective,
    )
    return definition, dataclasses.replace(setup, timeout=study.timeout, memory=definition.memory, may_fail=True)


def _make_runs(name: str, definition: Definition, setup: Setup, index: Index, out: Path, options: RunOptions) -> None:
    """Those that one algorithm's store lacks."""
    # An instance's seeds come from its name, so they stay when others are added.
    streams = {case.name: seeds(definition.seed, f"{STAGE}/{case.name}") for case in definition.instances}
    with open_session(definition, setup, out / index.stores[name], options) as session:
        trials = [session.trial(key, next(streams[key.instance]), definition.fixed) for key in index.keys]
        session.execute(name, trials)
        session.finish()


def run_comparison_file(
    file: ComparisonFile, built_ins: BuiltIns, out: Path, options: RunOptions, asked: ReadOptions, repeat: str
) -> RankStatistics:
    refuse_study(out)
    read_index(out) if holds_comparison(out) else check_folder(out)
    has_built_ins = any(is_built_in(each.study) for each in file.algorithms)
    if has_built_ins:
        instances = built_ins(file, out / "instances")
    else:
        sources = distinct(plain_instances(file.instances, file.folder) or [Source(Case("", ""), "")], [])[0]
        instances = InstanceSet({}, sources, {}, file.algorithms[0].study.objective or "cost")
    referenced = with_references(instances.sources, file.reference) if file.reference else instances.sources
    cases = [each.case for each in referenced]
    if len(cases) * file.replicates * len(file.algorithms) > MAX_STUDY_RUNS:
        raise StudyError(f"a comparison has at most {MAX_STUDY_RUNS:,} runs")
    groups = read_groups(file.groups, file.folder, instances.sources, {}) if file.groups else None
    about = instances.about | ({"group": [str(groups[case.name]) for case in cases]} if groups else {})
    tuned = {each.name: record_in(each.tuned_in).calibration for each in file.algorithms}
    prepared = {each.name: _prepared(each, tuned[each.name], file, instances) for each in file.algorithms}
    index = Index(
        stores={name: _place(name, definition, out) for name, (definition, _) in prepared.items()},
        instances=[case.name for case in cases],
        replicates=file.replicates,
        response=instances.response,
        maximise=file.maximise,
        best_known=[case.reference for case in cases],
        about=about,
        by=[spelled(name, list(about), "trait of the instances") for name in asked.by]
        or [name for name in about if len(set(about[name])) > 1][-1:],
        control=asked.control and spelled(asked.control, list(prepared), "algorithm here"),
        cautions=[line for each in file.algorithms for line in _overlap(each, tuned[each.name], cases, has_built_ins)],
        repeat=repeat,
        difference=asked.difference,
    )
    for name, study in tuned.items():
        if study and study.maximise != file.maximise:
            aim, value = ("highest", "true") if study.maximise else ("lowest", "false")
            index.cautions.append(f"{name} was tuned for the {aim} result. To compare so, set maximise = {value}.")
    for line in index.cautions:
        warnings.warn(line, stacklevel=3)
    with locked(out):
        index.write(out)
        for name, (definition, setup) in prepared.items():
            _make_runs(name, definition, setup, index, out, options)
        return stored_statistics(out, write=True)
