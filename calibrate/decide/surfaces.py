"""The fitted surfaces of a study: quality, and the effort and other results where the target reports them."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis import Analysis, AnalysisError, Optimum
from analysis.fit import fit_points
from calibrate.decide.options import EXPLAINING
from calibrate.define.definition import Definition
from calibrate.define.limits import ResultLimit
from calibrate.define.settings import Settings
from calibrate.history.columns import Columns
from calibrate.history.run_history import RunHistory
from calibrate.history.tables import point_means, result_columns, run_table
from calibrate.store.records import LATE_STAGES
from calibrate.surrogate.observations import Observations
from designs.factors import AnyFactor, Choice
from hfs_io.errors import TooFewRuns

_ERRORS_IN_AN_INTERVAL = 4
_ROUNDING = 1e-7  # relative: a limit that the cheapest settings meet exactly must not fail by it


class FitOptions(NamedTuple):
    transform: str | None = None
    robust: bool = False
    reduce: bool = False
    solver: str | None = None


def runs_to_fit(history: RunHistory) -> pd.DataFrame:
    """The search's runs, as a regression should count them.

    A failure that the settings may have brought on is one gap beyond the worst, which a quadratic can
    still follow. Any other takes what its point and its instance usually give.
    """
    runs = run_table(history).assign(counted_as=history.with_penalty(1))
    runs = runs[~runs["stage"].isin(LATE_STAGES)]
    if (
        history.record.failure_gaps
        or history.ok.all()
        or Observations(history).failure_model(~history.ok).probability > EXPLAINING.failures_caused
    ):
        return runs
    level = runs["response"].groupby(runs["instance"]).transform("mean")
    usual = level + (runs["response"] - level).groupby(runs["point"]).transform("mean")
    alone = runs.groupby("point")["point"].transform("size") == 1
    return runs.assign(counted_as=runs["response"].fillna(usual).fillna(runs["counted_as"].where(~alone)))


class Prediction(NamedTuple):
    predicted: float = np.nan
    predicted_low: float = np.nan
    predicted_high: float = np.nan
    extrapolated: bool = False


class Surfaces:
    """``quality`` is None, and ``problem`` says why, where the runs cannot be fitted."""

    def __init__(
        self,
        definition: Definition,
        factors: tuple[AnyFactor, ...],
        points: pd.DataFrame,
        options: FitOptions,
        block: str | None = None,
        held: Mapping[str, Any] | None = None,
        results: Mapping[str, str] | None = None,
    ) -> None:
        """A model of one neighbourhood has ``held``: the values there of the factors that it leaves out.

        The factors and the points are in the table's `Columns`. Settings, coming and going, are in the user's terms.
        ``results`` has the points' column for each result, beside the effort, that may need a surface.
        """
        self.columns = Columns(definition.factors)
        self.is_local, self._held = held is not None, held or {}
        self.definition, self.factors, self.points, self.options = definition, factors, points, options
        self.quality: Analysis | None = None
        self.column_of, self._results = {"effort": "effort", **(results or {})}, dict[str, Analysis | None]()
        self.problem, self._block = "", block
        try:
            self.quality = fit_points(points, "response", factors, block)
        except TooFewRuns:  # its own advice names options that a study does not have
            self.problem = "No model was fitted: the runs are too few for a quadratic."
        except AnalysisError as error:
            self.problem = f"No model was fitted: {error}."
        remedies = {"transform": options.transform, "robust": options.robust, "reduce": options.reduce}
        if self.quality and any(remedies.values()):  # a fault here is the user's option, and is raised
            self.quality = fit_points(points, "response", factors, block, **remedies)

    def result(self, name: str) -> Analysis | None:
        """The surface of a result, or of its logarithm if it is positive; None unless the settings change it by 1%."""
        if name not in self._results:
            self._results[name], column = None, self.column_of.get(name, "")
            values = self.points[column].dropna() if column and self.quality else pd.Series()
            if len(values) and np.ptp(values) > EXPLAINING.result_varies * abs(values.min()):
                with contextlib.suppress(AnalysisError):  # failures left too few points with a value
                    scale = "log" if values.min() > 0 else None
                    self._results[name] = fit_points(self.points, column, self.factors, self._block, transform=scale)
        return self._results[name]

    @property
    def whole(self) -> Analysis | None:
        """The quality, if it is of the whole range."""
        return None if self.is_local else self.quality

    @property
    def effort(self) -> Analysis | None:
        """It is shown on a logarithmic scale, so it must be positive."""
        return self.result("effort") if self.points["effort"].min() > 0 else None

    def _covers(self, settings: Mapping[str, Any]) -> bool:
        settings = self.columns.cells(settings)
        return all(settings.get(name) == value for name, value in self._held.items()) and all(
            each.name in settings and (not isinstance(each, Choice) or settings[each.name] in each.levels)
            for each in self.factors
        )

    def predict(self, settings: Mapping[str, Any]) -> Prediction:
        """No prediction without a model, or for settings that a local one does not speak for."""
        if not self.quality or not self._covers(settings):
            return Prediction()
        row = self.quality.predict(self.columns.cells(settings)).to_dict("records")[0]
        return Prediction(row["predicted"], row["low"], row["high"], row["extrapolated"])

    def result_at(self, name: str, settings: Mapping[str, Any]) -> float:
        surface = self.result(name)
        return float(surface.predict(self.columns.cells(settings))["predicted"][0]) if surface else np.nan

    def doubt_at(self, name: str, settings: Mapping[str, Any]) -> float:
        """About one standard error of a result's prediction; 0 if it is unknown."""
        if not (surface := self.result(name)):
            return 0.0
        row = surface.predict(self.columns.cells(settings)).iloc[0]
        return float(np.nan_to_num(row["high"] - row["low"])) / _ERRORS_IN_AN_INTERVAL

    def effort_at(self, settings: Mapping[str, Any]) -> float:
        return self.result_at("effort", settings)

    def optimum(
        self, region: str = "box", limits: Sequence[ResultLimit] = (), of: tuple[str, int] | None = None
    ) -> Optimum | None:
        """Of the quality, or ``of`` a result with its sign. None without a surface, or if nothing meets the limits."""
        aim, sign = (self.result(of[0]), of[1]) if of else (self.quality, self.definition.sign)
        bounded = [(each, surface) for each in limits if (surface := self.result(each.result))]
        if not aim or (limits and not bounded and not self.definition.limits):
            return None
        texts = [
            f"{each.sign} * `{surface.response}` <= {each.sign * each.bound + _ROUNDING * abs(each.bound):.17g}"
            for each, surface in bounded
        ]
        options: Any = {"limits": texts, "others": [surface for _, surface in bounded], "solver": self.options.solver}
        try:
            found = aim.optimum(maximise=sign < 0, region=region, **options)
        except AnalysisError:
            if not bounded:
                raise
            return None
        settings, space = self.columns.settings(found.settings), self.definition.space
        if space.sums and not self.is_local:  # Ipopt meets a total only to its tolerance
            row = space.rows_of([settings])
            row[:, space.sums[0].parts] = space.sums[0].nearest(row[:, space.sums[0].parts])
            settings = space.settings_of(row[0])
        return dataclasses.replace(found, settings=settings)

    def front(self, count: int) -> list[Settings]:
        """The best settings under limits on the second aim, at even steps from the quality's optimum to its own."""
        definition, limits = self.definition, self.definition.result_limits()
        name, sign = str(definition.trade_off), definition.trade_off_sign
        ends = [each.settings for of in (None, (name, sign)) if (each := self.optimum(limits=limits, of=of))]
        if len(ends) < 2:
            return ends
        levels = np.linspace(*(self.result_at(name, each) for each in ends), count)[1:].tolist()  # type: ignore[call-overload]
        found = (self.optimum(limits=[*limits, ResultLimit(name, sign, level)]) for level in levels)
        return [ends[0], *(each.settings for each in found if each)]

    @cached_property
    def least_effort(self) -> float:
        assert self.effort is not None
        return self.effort.optimum().predicted

    @cached_property
    def baseline_effort(self) -> float | None:
        baseline = self.definition.baseline
        return self.effort_at(baseline) if self.effort and baseline and self._covers(baseline) else None

    def effort_curve(self, cap: float | None) -> pd.DataFrame:
        """The best settings under a range of caps, from the cheapest settings to the uncapped optimum."""
        rows = {}
        if self.effort and (best := self.optimum()):
            steps = np.geomspace(self.least_effort, self.effort_at(best.settings), EXPLAINING.effort_steps + 1)[1:]
            for each in sorted({*steps.tolist(), *filter(None, (cap, self.baseline_effort))}):
                if found := self.optimum(limits=[ResultLimit("effort", 1, each)]):
                    spent = self.effort_at(found.settings)
                    rows[each] = {"response": found.predicted, "effort": spent, **self.columns.cells(found.settings)}
        return pd.DataFrame(rows.values(), pd.Index(rows, name="effort cap"))


def design_surfaces(history: RunHistory, options: FitOptions) -> Surfaces:
    definition, record = history.definition, history.record
    columns = Columns(definition.factors)
    results = {name: result_columns(history)[name] for name in definition.named_results}
    points = point_means(runs_to_fit(history), list(columns.name_of), list(results.values()))
    # Amounts that were weighed by hand miss their total, and are blends all the same.
    for each in definition.space.sums:
        parts = points.columns[each.parts]
        if not np.allclose(totals := points[parts].sum(axis=1), each.total):
            points[parts] = points[parts].div(totals / each.total, axis=0)
    planned = pd.Index([each.number for each in record.plans["design"].points], name=points.index.name)
    in_run_order = planned.intersection(points.index, sort=False).append(points.index.difference(planned))
    factors = tuple(map(columns.factor, definition.factors))
    return Surfaces(definition, factors, points.loc[in_run_order], options, results=results)
