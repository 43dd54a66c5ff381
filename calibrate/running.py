"""Run a study, or open one."""

import dataclasses
from pathlib import Path
from typing import Any

import ga
from calibrate.comparison.result import Comparison
from calibrate.errors import StudyError
from calibrate.execution.sandbox import Job
from calibrate.prepare import prepare
from calibrate.result import STRATEGIES, Result
from calibrate.session import RunOptions, open_session
from calibrate.store import read_record
from calibrate.study import Study
from calibrate.study_file import read_study
from calibrate.surfaces import FitOptions


def run(
    study: Study | str | Path,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> Result:
    """Run a study, or continue the one in ``out``, and write its report there.

    Parameters
    ----------
    study
        A `Study`, or the path of a study file.
    out
        The study's folder. Without one, nothing is stored.
    workers
        How many runs to make at once; by default one for each core. It never changes a result.
    scheduler
        The address of a Dask scheduler, to run there.
    retry_failed
        Repeat the stored runs that failed.
    """
    definition, target, sources, home = prepare(study if isinstance(study, Study) else read_study(Path(study)))
    strategy, folder = STRATEGIES[definition.strategy], None if out is None else Path(out)
    strategy.check(definition)
    job, options = (Job.of(target, home, definition.timeout), RunOptions(workers, scheduler, retry_failed, progress))
    with open_session(definition.to_json(), job, sources, folder, options) as session:
        strategy.conduct(session, definition)
        session.finish()
        result = Result(session.store.record)
        if folder:
            result._write(folder)
    return result


def paper_study(quick: bool, seed: int) -> Study:
    instances = ga.benchmark_set("SSD10_P13")
    if not quick:
        return Study("ag_m", instances=instances, seed=seed)
    small = dataclasses.replace(instances, sizes=tuple(size for size in instances.sizes if size[0] <= 100), per_size=1)
    return Study("ag_m", instances=small, test_instances=dataclasses.replace(small, first=11, per_size=3), seed=seed)


def reproduce(out: str | Path | None = None, *, quick: bool = False, seed: int = 0, **options: Any) -> Result:
    """The paper's calibration: 62 points on the 110 regenerated SSD10_P13 instances.

    ``quick`` takes one instance of each size up to 100 jobs. Other options are those of `run`.
    """
    return run(paper_study(quick, seed), out, **options)


def load(
    directory: str | Path,
    *,
    effort_cap: float | None = None,
    transform: str | None = None,
    robust: bool = False,
    reduce: bool = False,
    solver: str | None = None,
) -> Any:
    """Open a stored study as a `Result`, or a stored comparison as a `Comparison`. No target is run.

    The options refit the stored runs, as in `analysis.analyze`. ``effort_cap`` recommends among the
    confirmed candidates that stay within it.
    """
    record = read_record(Path(directory))
    if "definition" not in record.meta:
        raise StudyError(f"the study in {directory} has no runs yet: run its command again")
    options = FitOptions(transform, robust, reduce, solver)
    if record.meta["definition"]["kind"] == "calibration":
        return Result(record, options, effort_cap)
    if any(options) or effort_cap:
        raise StudyError(f"{directory} holds a comparison, which has no model to refit")
    return Comparison(record)
