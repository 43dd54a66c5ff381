"""The paper's comparison: a preset with built-in algorithms, a reference run, and runs at equal evaluations."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calibrate.define.definition import ComparisonDefinition
from calibrate.define.instances import distinct, with_references
from calibrate.define.seeds import seeds
from calibrate.define.study import MAX_STUDY_RUNS
from calibrate.errors import StudyError
from calibrate.execute.opening import open_session
from calibrate.execute.session import RunOptions, Session
from calibrate.flowshop.algorithms import objective_of, setup_for
from calibrate.flowshop.comparison import Comparison
from calibrate.flowshop.comparison_page import write_comparison
from calibrate.flowshop.paper_tables import PaperTables
from calibrate.flowshop.readings import name_of, settings_of
from calibrate.flowshop.shops import flow_shops
from calibrate.store.folder import locked
from calibrate.store.records import RunKey
from ga.generate import SET_NAMES
from ga.settings import make_settings, stated
from hfs_io.docstrings import with_shared_parameters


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
    if stray := [name for name in settings if name not in algorithms]:
        raise StudyError(
            f"there are settings for {stray[0]}, which is not among the algorithms {', '.join(algorithms)}"
        )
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
    with open_session(definition, setup_for(sources, layout, Path.cwd(), chosen), folder, options) as session:
        _make_runs(definition, session)
    paper = PaperTables(session.record)
    if folder:
        with locked(folder):
            write_comparison(paper, folder)
    return Comparison(paper)


def _make_runs(definition: ComparisonDefinition, session: Session) -> None:
    """All the algorithms meet in each block: on one instance, with one seed."""
    stream, chosen, cases = seeds(definition.seed, "compare"), definition.algorithms, definition.instances
    blocks = {(case.name, at + 1): next(stream) for case in cases for at in range(definition.replicates)}
    own = [
        session.trial(RunKey("paper", point, *block), seed, settings)
        for block, seed in blocks.items()
        for point, settings in enumerate(chosen, 1)
    ]
    rivals = {
        point: {name: value for name, value in settings.items() if name != "seconds"}
        for point, settings in enumerate(chosen[1:], 2)
        if definition.equal and "evaluations" in settings
    }
    session.execute("At their own budgets", own + session.references(cases), later=len(blocks) * len(rivals))
    equal = []
    for block, seed in blocks.items():
        if spent := session.record.runs[RunKey("paper", 1, *block)].outcome.effort:
            limit = {"evaluations": max(1, int(spent))}
            equal += [session.trial(RunKey("equal", point, *block), seed, rivals[point] | limit) for point in rivals]
    session.execute("At equal evaluations", equal)
    session.finish()
