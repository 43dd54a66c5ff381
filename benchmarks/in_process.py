"""Conduct a study in this process, with nothing stored, so that thousands can be made and their runs counted."""

from collections.abc import Sequence

from calibrate import Study
from calibrate.decide.decision import Decision, decide
from calibrate.decide.evidence import Evidence
from calibrate.execute.pool import Finished
from calibrate.execute.session import RunOptions, Session
from calibrate.execute.targets import Runner, Trial
from calibrate.running import prepare_own
from calibrate.search.strategy import strategy_of
from calibrate.store.database import Record, Store


class InProcess:
    workers = 1

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def run(self, trials: Sequence[Trial], finished: Finished, leave: int = 0) -> None:
        for trial in trials:
            finished(trial, self._runner(trial))

    def close(self) -> None:
        pass


def conduct(study: Study) -> tuple[Evidence, Decision]:
    """A target fails here by giving NaN. An exception is a fault of the benchmark, and is raised."""
    definition, setup, labels, _ = prepare_own(study)
    strategy, store = strategy_of(definition), Store(None, Record())
    strategy.check(definition)
    store.define(definition)
    strategy.conduct(
        Session(store, InProcess(setup.target.load()), setup, RunOptions(progress=False)), definition, labels
    )
    evidence = Evidence(definition, store.record)
    return evidence, decide(evidence, labels.baseline, definition.effort_cap)
