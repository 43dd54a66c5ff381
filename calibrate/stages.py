"""From a stored study to its findings. Each stage is worked out once, when it is first needed."""

from functools import cached_property

import pandas as pd

from calibrate.decide.by_group import ByGroup, by_group
from calibrate.decide.decision import Decision, decide
from calibrate.decide.findings import Findings, find
from calibrate.decide.interim import Interim, interim_of
from calibrate.decide.status import Status, status_of
from calibrate.decide.surfaces import FitOptions, Surfaces
from calibrate.define.definition import Definition
from calibrate.define.labels import Labels
from calibrate.errors import StudyError
from calibrate.history.run_history import RunHistory, history_of, whole_history
from calibrate.history.tables import runs_for_users
from calibrate.search.strategy import strategy_of
from calibrate.store.database import Record
from calibrate.surrogate.model import Surrogate


class Stages:
    def __init__(
        self, record: Record, labels: Labels, options: FitOptions | None = None, effort_cap: float | None = None
    ) -> None:
        assert isinstance(record.definition, Definition)
        if effort_cap is not None and not effort_cap > 0:
            raise StudyError(f"the effort cap is {effort_cap}: it must be above 0")
        self.record, self.definition, self._labels = record, record.definition, labels
        self._options, self._cap = options or FitOptions(), effort_cap or self.definition.effort_cap

    @cached_property
    def history(self) -> RunHistory:
        return history_of(self.definition, self.record)

    @cached_property
    def runs(self) -> pd.DataFrame:
        return runs_for_users(whole_history(self.definition, self.record), self._labels.cost)

    @cached_property
    def surrogate(self) -> Surrogate:
        return Surrogate(self.history)

    @cached_property
    def surfaces(self) -> Surfaces:
        self.record.require_finished()
        return strategy_of(self.definition).surfaces(self.history, self._options)

    @cached_property
    def decision(self) -> Decision:
        self.record.require_finished()
        return decide(self.history, self.surrogate, self._labels.baseline, self._cap)

    @cached_property
    def by_group(self) -> ByGroup | None:
        return by_group(whole_history(self.definition, self.record), self.surrogate, self.decision)

    @cached_property
    def status(self) -> Status:
        """Of a study that is not finished. Its best settings take a fit of the surrogate."""
        return status_of(self.record, None)

    @cached_property
    def interim(self) -> Interim:
        return interim_of(self.history, self.status)

    @property
    def so_far(self) -> Findings | Interim:
        return self.findings if self.record.finished else self.interim

    @cached_property
    def findings(self) -> Findings:
        self.record.require_finished()
        return find(self.history, self.runs, self.surrogate, self._labels, self.decision, self.surfaces, self.by_group)
