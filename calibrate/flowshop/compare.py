"""The paper's comparison: a preset with built-in algorithms, a reference run, and runs at equal evaluations."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from calibrate.comparison.driver import Batch, run_batches
from calibrate.define.definition import ComparisonDefinition
from calibrate.define.instances import distinct, with_references
from calibrate.define.seeds import seeds
from calibrate.define.study import MAX_STUDY_RUNS
from calibrate.errors import StudyError
from calibrate.execute.session import RunOptions, Session
from calibrate.execute.targets import Trial
from calibrate.flowshop.algorithms import expected_evaluations, objective_of, setup_for
from calibrate.flowshop.comparison import Comparison
from calibrate.flowshop.comparison_page import write_comparison
from calibrate.flowshop.paper_tables import PaperTables
from calibrate.flowshop.readings import name_of, settings_of
from calibrate.flowshop.shops import Shape, flow_shops
from calibrate.store.folder import locked
from calibrate.store.records import RunKey
from ga.generate import SET_NAMES
from ga.settings import make_settings, stated
from hfs_io.docstrings import with_shared_parameters


class _Slot(NamedTuple):
    """Where all the algorithms meet."""

    instance: str
    replicate: int
    seed: int

    def key(self, budget: str, point: int) -> RunKey:
        return RunKey(budget, point, self.instance, self.replicate)


@with_shared_parameters
def compare(
    instances: Sequence[Any] = SET_NAMES,
    algorithms: Sequence[str] = ("ag_m", "ga_h"),
    out: str | Path | None = None,
    *,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    replicates: int = 5,
    seed: int = 0,
    equal: bool = True,
    objective: str | None = None,
    order: str | None = None,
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
    instances
        Benchmark sets, files, folders and globs. A DataFrame of results goes to `compare_results`, with its options.
    algorithms
        The first is compared with each of the others. At equal evaluations, they get as many as it
        made on the same instance and replicate. ``ag_m+neh``, ``ag_m+pop`` and ``ag_m+neh+pop`` are other
        readings of AG_M.
    out
        The comparison's folder. Without one, nothing is stored.
    replicates
        The runs of each algorithm on each instance.
    seed
        Every run's seed comes from this one.
    objective, order
        These two settings, for all the algorithms.
    settings
        By algorithm, the values that differ from its defaults.
    equal
        Whether to make the runs at equal evaluations too.
    reference
        A table of best known values, in place of GA_H's result after 20,000 evaluations.
    layout
        The instance files' layout, where the content fits several.
    """
    settings = settings or {}
    if len(algorithms) < 2 or len(set(algorithms)) < len(algorithms):
        raise StudyError("a comparison needs two or more different algorithms")
    for stray in settings.keys() - set(algorithms):
        raise StudyError(f"there are settings for {stray}, which is not among the algorithms {', '.join(algorithms)}")
    shared = {name: value for name, value in (("objective", objective), ("order", order)) if value}
    chosen = [
        {"algorithm": algorithm, **stated(make_settings(algorithm, {**settings.get(name, {}), **reading, **shared}))}
        for name, (algorithm, reading) in zip(algorithms, map(settings_of, algorithms), strict=True)
    ]
    if len(set(map(name_of, chosen))) < len(chosen) or len(set(map(objective_of, chosen))) > 1:
        raise StudyError("a comparison needs different algorithms, with the same objective: pass --objective for all")
    sources = distinct(flow_shops(instances, Path(), layout, objective_of(chosen[0])), [])[0]
    if reference:
        sources = with_references(sources, Path(reference))
    if not 1 <= replicates * len(sources) * len(chosen) <= MAX_STUDY_RUNS / 2:
        raise StudyError(f"a comparison needs an instance and a replicate, and has at most {MAX_STUDY_RUNS:,} runs")
    definition = ComparisonDefinition(tuple(each.case for each in sources), tuple(chosen), replicates, seed, equal)
    folder, options = None if out is None else Path(out), RunOptions(workers, scheduler, retry_failed, progress)
    setup = setup_for(sources, layout, Path.cwd(), chosen)
    paper = PaperTables(run_batches(definition, setup, folder, options, partial(_plan, definition)))
    if folder:
        with locked(folder):
            write_comparison(paper, folder)
    return Comparison(paper)


def _plan(definition: ComparisonDefinition, session: Session) -> Iterator[Batch]:
    stream, chosen, cases = seeds(definition.seed, "compare"), definition.algorithms, definition.instances
    slots = [_Slot(case.name, at + 1, next(stream)) for case in cases for at in range(definition.replicates)]
    own = [
        session.trial(slot.key("paper", point), slot.seed, each)
        for slot in slots
        for point, each in enumerate(chosen, 1)
    ]
    rivals = [(point, each) for point, each in enumerate(chosen, 1) if point > 1 and "evaluations" in each]
    rivals = rivals if definition.equal else []

    def at_equal(slot: _Slot, evaluations: float) -> list[Trial]:
        limit = {"evaluations": max(1, int(evaluations))}
        untimed = [(point, {key: value for key, value in each.items() if key != "seconds"}) for point, each in rivals]
        return [session.trial(slot.key("equal", point), slot.seed, each | limit) for point, each in untimed]

    sizes = {case.name: Shape.of(case).jobs for case in cases}
    expected = [
        trial for slot in slots for trial in at_equal(slot, expected_evaluations(chosen[0], sizes[slot.instance]))
    ]
    yield Batch("At their own budgets", own + session.references(cases), later=len(expected))
    spent = {slot: session.record.runs[slot.key("paper", 1)].outcome.effort for slot in slots}
    yield Batch(
        "At equal evaluations", [each for slot, count in spent.items() if count for each in at_equal(slot, count)]
    )
