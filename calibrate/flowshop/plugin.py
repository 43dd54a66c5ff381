"""A study of a built-in algorithm, in the terms that any study has."""

import dataclasses
from pathlib import Path

from calibrate.define.code import Code
from calibrate.define.definition import Definition
from calibrate.define.groups import Group
from calibrate.define.labels import Labels
from calibrate.define.prepare import define
from calibrate.define.study import Study
from calibrate.errors import StudyError
from calibrate.flowshop.algorithms import PAPER_FACTORS, PAPER_SET, TABLE_3, complete_factors, objective_of, setup_for
from calibrate.flowshop.shops import RECONSTRUCTED, REGENERATED, Shape, flow_shops, unseen_like
from calibrate.running import Prepared
from ga.settings import make_settings

AG_M_SETTINGS = frozenset(vars(make_settings("ag_m")))


def _by_jobs(definition: Definition) -> dict[str, Group]:
    return {case.name: int(Shape.of(case).jobs) for case in sorted(definition.cases, key=Shape.of)}


def labels(definition: Definition) -> Labels:
    from_paper = definition.algorithm == "ag_m" and (definition.baseline or {}).items() <= TABLE_3.items()
    shapes = {case.name: Shape.of(case) for case in definition.instances}
    return Labels(
        baseline="Table 3" if from_paper else Labels.baseline,
        cost=objective_of(definition.fixed),
        effort="Evaluations a run",
        reference=RECONSTRUCTED if definition.instances[0].reference is None else Labels.reference,
        sizes={name: shapes[name].size for name in sorted(shapes, key=shapes.__getitem__)},
        cautions=(REGENERATED,) if any(shape.generated for shape in shapes.values()) else (),
        repeats_a_paper=from_paper
        and definition.factors == PAPER_FACTORS
        and definition.strategy == "design"
        and all(shape.generated and name.startswith(PAPER_SET) for name, shape in shapes.items()),
        group="{} jobs" if definition.groups == _by_jobs(definition) else Labels.group,
    )


def prepare(study: Study) -> Prepared:
    algorithm, folder = str(study.target), Path(study.folder).resolve()
    study = dataclasses.replace(study, factors=complete_factors(algorithm, study.factors, study.fixed))
    objective = objective_of(study.fixed)
    train, test = (
        flow_shops(each, folder, study.layout, objective) for each in (study.instances, study.test_instances)
    )
    if not train:
        raise StudyError(f"{algorithm} needs instances: name a set such as SSD10_P13, or files, with --instances")
    unseen = {} if test or study.reference or study.holdout else unseen_like(train)
    test, twins = test or list(unseen.values()), {new.case.name: name for name, new in unseen.items()}
    if objective == "tardiness" and not study.response and not study.reference:  # a reference run may well reach 0
        study = dataclasses.replace(study, response="balanced" if len(train) > 1 else "raw")
    code, defaults = Code(algorithm, f"algorithm {algorithm}", "", {}), vars(make_settings(algorithm, study.baseline))
    definition, sources = define(study, code, train, test, algorithm=algorithm, defaults=defaults, twins=twins)
    if study.groups is None:
        definition = dataclasses.replace(definition, groups=_by_jobs(definition))
    setup = setup_for(sources, study.layout, folder, [{"algorithm": algorithm, **study.fixed}])
    setup = dataclasses.replace(
        setup,
        timeout=study.timeout,
        memory=definition.memory,
        reproducible=study.reproducible,
        reference_run=setup.reference_run if definition.response == "reference" else None,
    )
    return Prepared(definition, setup, labels(definition), study)
