"""A study's runs, with what is worked out from them. Each part is made once, when it is first needed."""

from functools import cached_property

import numpy as np
import pandas as pd

from calibrate.decide.explanation import importance
from calibrate.decide.hazard import Hazard, fit_hazard
from calibrate.decide.outlook import Outlook
from calibrate.decide.responses import results_of, run_table
from calibrate.decide.scores import gentle_scores_of
from calibrate.define.definition import Definition
from calibrate.store.database import Record, last_round
from calibrate.store.records import Candidate, Plan


class Evidence:
    def __init__(self, definition: Definition, record: Record) -> None:
        self.definition, self.record = definition, record
        self.results = results_of(definition, record.runs.values())

    @cached_property
    def runs(self) -> pd.DataFrame:
        return run_table(self.definition, self.results, self.record.first_rule)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.record.plans.get("confirm", Plan()).candidates

    @property
    def parameters(self) -> tuple[float, ...]:
        """Those of the latest model that a plan was made from."""
        names = (f"round-{number}" for number in range(last_round(self.record), 0, -1))
        return next((plan.model for name in names if (plan := self.record.plans.get(name)) and plan.model), ())

    @cached_property
    def outlook(self) -> Outlook:
        """From every run."""
        return Outlook(self.definition, self.results, np.ones(len(self.results.runs), bool), self.parameters)

    @cached_property
    def importance(self) -> pd.DataFrame:
        everything = np.ones(len(self.results.runs), bool)
        gentle = Outlook(self.definition, self.results, everything, self.parameters, True, gentle_scores_of)
        return importance(self.definition, gentle.expected_loss)

    def search_outlook(self, relearn: bool = False) -> Outlook:
        """From the training instances alone."""
        training = self.results.instance < len(self.definition.instances)
        return Outlook(self.definition, self.results, training, self.parameters, relearn)

    def hazard(self, struck: np.ndarray, among: np.ndarray) -> tuple[Hazard, np.ndarray]:
        """A hazard that may also lie in being one of the candidates, and the candidates' features for it."""
        outlook, space = self.outlook, self.definition.space
        rows = space.rows_of(each.settings for each in self.candidates)
        distinct = np.unique(np.nan_to_num(rows, nan=np.inf), axis=0)

        def features(rows: np.ndarray) -> np.ndarray:
            own = [(np.nan_to_num(rows, nan=np.inf) == each).all(axis=1) for each in distinct]
            return np.column_stack([outlook.encoding.features(rows), *own])

        arguments = features(outlook.rows[among]), struck[among], outlook.instance[among], outlook.slots[among]
        return fit_hazard(*arguments, favoured=len(distinct)), features(rows)

    def for_fitting(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Some of the runs, as a regression should count them.

        A failure that the settings may have brought on is one gap beyond the worst, which a quadratic can
        still follow. Any other takes what its point and its instance usually give.
        """
        mild = pd.Series(self.results.with_penalty(1, self.definition.sign))[runs.index]
        if self.record.first_rule or (runs["status"] == "ok").all() or self.outlook.failures.belief > 0.75:
            return runs.assign(counted_as=mild)
        level = runs["response"].groupby(runs["instance"]).transform("mean")
        usual = level + (runs["response"] - level).groupby(runs["point"]).transform("mean")
        alone = runs.groupby("point")["point"].transform("size") == 1
        return runs.assign(counted_as=runs["response"].fillna(usual).fillna(mild.where(~alone)))
