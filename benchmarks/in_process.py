"""Conduct a study in this process, with nothing stored, so that thousands can be made and their runs counted."""

from collections.abc import Callable, Sequence

from calibrate import Study
from calibrate.decide.decision import Decision, decide
from calibrate.execute.pool import Finished
from calibrate.execute.session import RunOptions, Session
from calibrate.execute.targets import Runner, Trial
from calibrate.history.run_history import RunHistory, history_of
from calibrate.running import planned, prepare_own
from calibrate.search.strategy import strategy_of
from calibrate.store.database import Record, Store
from calibrate.surrogate.model import Surrogate


class InProcess:
    workers = 1

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def run(self, trials: Sequence[Trial], finished: Finished, leave: int = 0) -> None:
        for trial in trials:
            finished(trial, self._runner.run(trial))

    def close(self) -> None:
        pass


def conduct(study: Study, stop: Callable[[Record], bool] | None = None) -> tuple[RunHistory, Decision]:
    """A target fails here by giving NaN. An exception is a fault of the benchmark, and is raised."""
    prepared = prepare_own(study)
    definition, setup, labels = planned(prepared, Record()), prepared.setup, prepared.labels
    strategy, store = strategy_of(definition), Store(None, Record())
    strategy.check(definition)
    store.define(definition)
    strategy.conduct(
        Session(store, InProcess(setup.target.load()), setup, RunOptions(progress=False, stop=stop)), definition, labels
    )
    history = history_of(definition, store.record)
    return history, decide(history, Surrogate(history), labels.baseline, definition.effort_cap)
