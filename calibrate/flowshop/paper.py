"""The paper's calibration."""

import dataclasses
from pathlib import Path
from typing import Any

import ga
from calibrate.define.study import Study
from calibrate.errors import StudyError
from calibrate.execute.session import RunOptions
from calibrate.flowshop.algorithms import PAPER_SET
from calibrate.flowshop.plugin import prepare
from calibrate.flowshop.readings import READINGS, settings_of
from calibrate.result import Result
from calibrate.running import conduct
from calibrate.store.database import record_in


def paper_study(quick: bool, seed: int) -> Study:
    instances = ga.benchmark_set(PAPER_SET)
    if not quick:
        return Study("ag_m", instances=instances, seed=seed)
    # On small instances the settings' effect is lost in the noise, and 20 stages cost more than they add.
    few = dataclasses.replace(instances, sizes=((200, 10),), per_size=5)
    return Study("ag_m", instances=few, test_instances=dataclasses.replace(few, first=11, per_size=10), seed=seed)


def _as_begun(study: Study, out: str | Path | None) -> Study:
    """A quick study of the first release took one instance of each size up to 100 jobs, and continues so."""
    stored = record_in(Path(out)).definition if out else None
    instances = ga.benchmark_set(PAPER_SET)
    small = dataclasses.replace(instances, sizes=tuple(size for size in instances.sizes if size[0] <= 100), per_size=1)
    names = {small.describe(at)[0] for at in range(len(small))}
    if stored is None or {case.name for case in stored.instances} != names:
        return study
    return dataclasses.replace(study, instances=small, test_instances=dataclasses.replace(small, first=11, per_size=3))


def reproduce(
    out: str | Path | None = None, *, quick: bool = False, seed: int = 0, reading: str | None = None, **options: Any
) -> Result:
    """The paper's calibration: 62 points on the 110 regenerated SSD10_P13 instances.

    Parameters
    ----------
    out
        The study's folder. Without one, nothing is stored.
    quick
        Take five instances of 200 jobs and 10 stages.
    seed
        Every run's seed comes from this one.
    reading
        ``"neh"``, ``"pop"`` or ``"neh+pop"``: another reading of AG_M than the paper's text.
    **options
        Those of `run`.
    """
    if (name := "+".join(["ag_m", *sorted(set((reading or "").split("+")) - {"", "ag_m"})])) not in READINGS:
        raise StudyError(f"there is no reading {reading!r}; choose neh, pop or neh+pop")
    study = dataclasses.replace(paper_study(quick, seed), fixed=settings_of(name)[1])
    prepared = prepare(begun := _as_begun(study, out) if quick else study)
    if quick and begun is study:  # at 200 jobs, ten runs tell the candidates from Table 3
        prepared = prepared._replace(definition=dataclasses.replace(prepared.definition, confirmations=10))
    return conduct(prepared, out, RunOptions(**options))
