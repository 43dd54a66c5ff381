"""Run several algorithms on the same instances."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calibrate import instances as named
from calibrate.builtin import AlgorithmTarget, expected_evaluations
from calibrate.comparison.result import Comparison
from calibrate.errors import StudyError
from calibrate.execution.sandbox import Job
from calibrate.session import RunOptions, Session, open_session, seeds
from calibrate.study import MAX_STUDY_RUNS
from calibrate.targets import Trial
from ga.generate import SET_NAMES
from ga.settings import make_settings


def compare(
    instances: Sequence[Any] = SET_NAMES,
    algorithms: Sequence[str] = ("ag_m", "ga_h"),
    out: str | Path | None = None,
    *,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    replicates: int = 5,
    seed: int = 0,
    equal: bool = True,
    reference: str | Path | None = None,
    layout: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> Comparison:
    """Compare algorithms at their own budgets, and again at equal evaluations.

    Parameters
    ----------
    algorithms
        The first is compared with each of the others. At equal evaluations, they get as many as it
        made on the same instance and replicate.
    settings
        By algorithm, the values that differ from its defaults.
    equal
        Whether to make the runs at equal evaluations too.
    reference
        A table of best known values, in place of GA_H's result after 20,000 evaluations.
    """
    settings = settings or {}
    if len(algorithms) < 2 or len(set(algorithms)) < len(algorithms):
        raise StudyError("a comparison needs two or more different algorithms")
    for stray in settings.keys() - set(algorithms):
        raise StudyError(f"there are settings for {stray}, which is not among the algorithms {', '.join(algorithms)}")
    entrants = [{"algorithm": name, **vars(make_settings(name, settings.get(name)))} for name in algorithms]
    sources = named.distinct(named.flow_shops(instances, Path(), layout), [])[0]
    if reference:
        sources = named.with_references(sources, Path(reference))
    if not 1 <= replicates * len(sources) * len(entrants) <= MAX_STUDY_RUNS / 2:
        raise StudyError(f"a comparison needs an instance and a replicate, and has at most {MAX_STUDY_RUNS:,} runs")
    definition = {
        "kind": "comparison",
        "instances": [source.case._asdict() for source in sources],
        "algorithms": entrants,
        "replicates": replicates,
        "seed": seed,
        "equal": equal,
    }
    job = Job.of(AlgorithmTarget({source.case.name: source for source in sources}, layout), Path.cwd(), None)
    folder = None if out is None else Path(out)
    with open_session(
        definition, job, sources, folder, RunOptions(workers, scheduler, retry_failed, progress)
    ) as session:
        _conduct(session, definition, [source.case for source in sources])
        comparison = Comparison(session.store.record)
        if folder:
            comparison._write(folder)
    return comparison


def _conduct(session: Session, definition: dict[str, Any], cases: list[named.Case]) -> None:
    stream, entrants = seeds(definition["seed"], "compare"), definition["algorithms"]
    slots = [(case.name, at + 1, next(stream)) for case in cases for at in range(definition["replicates"])]
    own = [session.trial("paper", point, *slot, each) for slot in slots for point, each in enumerate(entrants, 1)]
    rivals = [(point, each) for point, each in enumerate(entrants, 1) if point > 1 and "evaluations" in each]
    rivals = rivals if definition["equal"] else []

    def at_equal(slot: tuple[str, int, int], evaluations: float) -> list[Trial]:
        limit = {"evaluations": max(1, int(evaluations))}
        untimed = [(point, {key: value for key, value in each.items() if key != "seconds"}) for point, each in rivals]
        return [session.trial("equal", point, *slot, each | limit) for point, each in untimed]

    sizes = {case.name: case.jobs for case in cases}
    expected = [trial for slot in slots for trial in at_equal(slot, expected_evaluations(entrants[0], sizes[slot[0]]))]
    session.execute("At their own budgets", own + session.references(cases), later=expected)
    spent = {slot: session.store.record.runs["paper", 1, *slot[:2]][2].effort for slot in slots}
    session.execute(
        "At equal evaluations", [each for slot, count in spent.items() if count for each in at_equal(slot, count)]
    )
    session.finish()
