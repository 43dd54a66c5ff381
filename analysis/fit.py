"""`Analysis`: the public face of a fit. Each step's work is in its own folder."""

import html
import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.checking.checks import Check, checks_of, statistics_of
from analysis.checking.importance import importance_of
from analysis.checking.notes import cautions_on, notes_on
from analysis.checking.reduction import Reduction, reduction_of, three_places
from analysis.checking.variance import anova
from analysis.fitting.model import Chosen, choose_model
from analysis.fitting.regression import Regression
from analysis.fitting.rescaling import best_scales
from analysis.fitting.surface import Surface
from analysis.optimum.best import Optimum, minimise, optimum_as_dict
from analysis.optimum.canonical import ridge_of, shape_of
from analysis.optimum.ranges import ranges_of
from analysis.reading.ambiguity import as_factors, doubts_in, in_words
from analysis.reading.from_table import read_runs
from analysis.reading.runs import Reading, prepare
from analysis.roles.inference import assign_roles
from analysis.roles.schema import given_roles, left_out
from designs.factors import AnyFactor, DesignError, Floats, described, settings_at
from designs.limits import Limit, read_limits
from hfs_io.docstrings import with_shared_parameters
from hfs_io.errors import AnalysisError
from hfs_io.plain import plain
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import ReadLog


def analyze(
    table: pd.DataFrame,
    response: str,
    factors: Sequence[AnyFactor | str] | None = None,
    *,
    block: str | None = None,
    model: str = "quadratic",
    terms: str | Sequence[str] | None = None,
    transform: str | None = None,
    robust: bool = False,
    reduce: bool = False,
) -> "Analysis":
    """Fit and check a response surface. The rows should be in run order.

    Parameters
    ----------
    table
        One row a run.
    response
        The name of the column to explain.
    factors
        Factors, or names of columns to code by their own range. By default the other columns are judged
        by the evidence, as `Analysis.roles` tells. One whose role is in doubt is fitted, with a warning.
    block
        A column of labels whose effects add to the surface.
    model
        ``"linear"``, ``"interactions"``, ``"quadratic"``, or ``"auto"`` for the fullest that the runs can estimate.
    terms
        Your own model, such as ``"A + B + A:B + A^2"``.
    transform
        ``"box-cox"`` or ``"log"``. Predictions come back in the response's own units.
    robust
        Use HC3 standard errors, which allow for unequal variance.
    reduce
        Drop terms with p above 0.10, keeping those that a higher term contains.
    """
    if not isinstance(table, pd.DataFrame):
        raise AnalysisError("analysis.analyze takes a DataFrame; for a CSV or xlsx file use calibrate.analyze")
    read = read_runs(table, [response], factors, [] if block is None else [block], ReadOptions(), terms=terms)
    roles = as_factors(read.roles)
    if doubts := doubts_in(roles):
        warnings.warn(f"fitted as factors, but {in_words(doubts)}: pass `factors` to settle it", stacklevel=2)
    if factors is None:
        read.log.left_out += left_out(roles)
    return fit_runs(read._replace(roles=roles), response, model, terms, transform, robust, reduce)


def fit_points(
    points: pd.DataFrame, response: str, factors: Sequence[AnyFactor], block: str | None, **options: Any
) -> "Analysis":
    """A quadratic, for a study's own table: none of its rows is a total, and none of its columns a status."""
    given = given_roles([response], [block] if block else [], [each.name for each in factors], "as asked")
    roles = assign_roles(points, given, are_factors_given=True)[0]
    return fit_runs(Reading(points, roles, factors, [], False, ReadLog()), response, "quadratic", **options)


def fit_runs(
    read: Reading,
    response: str,
    model: str,
    terms: str | Sequence[str] | None = None,
    transform: str | None = None,
    robust: bool = False,
    reduce: bool = False,
) -> "Analysis":
    runs = prepare(read, response)
    chosen = choose_model(runs, model, terms)
    full = Regression(runs, chosen.model, transform, robust)
    if read.factors is None:
        full = best_scales(full)
    read.log.summary = full.runs.summary
    return Analysis(chosen, full.reduced() if reduce else full, full)


@with_shared_parameters
class Analysis:
    """A fitted response surface. Made by `analyze`.

    Attributes
    ----------
    runs
        The rows that were fitted.
    """

    def __init__(self, chosen: Chosen, regression: Regression, unreduced: Regression) -> None:
        runs = regression.runs
        self.runs, self.factors, self.response = runs.frame, runs.factors, runs.response
        self._chosen, self._regression, self._unreduced, self._model = chosen, regression, unreduced, regression.model
        self._surface = Surface(regression.model, regression.coefficients, regression.transform)
        self._radius = float(np.linalg.norm(regression.coded[:, self._model.numeric], axis=1).max())
        self._optima: dict[tuple[bool, str], Optimum] = {}

    @cached_property
    def fit(self) -> Any:
        """The statsmodels result, in coded units."""
        return self._regression.as_statsmodels()

    @cached_property
    def roles(self) -> pd.DataFrame:
        """What each column of the table was taken for, why, and whether that is sure."""
        rows = [each[:4] for each in self._regression.runs.roles]
        return pd.DataFrame(rows, columns=["column", "role", "reason", "sure"]).set_index("column")

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """In coded units, with 95% intervals, p-values and variance inflation factors."""
        return self._regression.coefficient_table(natural=False)

    @cached_property
    def natural_coefficients(self) -> pd.DataFrame:
        """In natural units. A log factor enters by its natural logarithm."""
        return self._regression.coefficient_table(natural=True)

    @cached_property
    def anova(self) -> pd.DataFrame:
        """Sequential sums of squares by group of terms, with lack of fit."""
        return anova(self._regression)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Each run's residual, also standardised and externally studentised, leverage and Cook's distance."""
        return self._regression.residual_table()

    @cached_property
    def effects(self) -> pd.DataFrame | None:
        """Of an orthogonal two-level design: each effect, its aliases, and whether Lenth's method finds it active."""
        design = self._regression.runs.two_level
        return design.table(self._regression.values) if design else None

    @cached_property
    def _statistics(self) -> dict[str, Any]:
        return statistics_of(self._regression)

    @cached_property
    def checks(self) -> list[Check]:
        """Normality, equal variance, independence, lack of fit and curvature, each at the 5% level."""
        return checks_of(self._regression, self._statistics)

    @cached_property
    def _cautions(self) -> list[str]:
        return cautions_on(self._regression, self.coefficients["vif"])

    @cached_property
    def _remarks(self) -> list[str]:
        return notes_on(self._regression, self._chosen)

    @cached_property
    def notes(self) -> list[str]:
        """Reasons to doubt the fit, and what was left out or changed on the way to it."""
        return [*self._cautions, *self._regression.runs.log.lines()[1:], *self._remarks]

    @cached_property
    def _reduction(self) -> Reduction | None:
        """What reducing the model does, or would do."""
        return reduction_of(self._unreduced, self._regression)

    @cached_property
    def importance(self) -> pd.DataFrame:
        """For each factor, a test of all its terms together, and how far it alone moves the prediction."""
        return importance_of(self._regression)

    def predict(self, settings: Mapping[str, Any] | pd.DataFrame) -> pd.DataFrame:
        """Predictions at natural settings, with 95% intervals for the mean and for one new run.

        A point is ``extrapolated`` if it has more leverage than any run, lies further from the centre than any,
        or outside the values that a factor was run at; and so is a blend that does not add up.

        Parameters
        ----------
        settings
            A value for each active factor, or a DataFrame with a row for each point.
        """
        run, model = self._regression.coded, self._model
        coded = model.code(settings, AnalysisError)
        outside = ((coded < run.min(axis=0) - 1e-6) | (coded > run.max(axis=0) + 1e-6)).any(axis=1)
        if model.mixture:
            outside |= abs((model.stretch[0] + model.stretch[1] * coded)[:, model.parts].sum(axis=1) - 1) > 0.011
        else:
            outside |= np.linalg.norm(coded[:, model.numeric], axis=1) > self._radius + 1e-6
        return self._regression.predict(coded).assign(extrapolated=outside | self._regression.has_more_leverage(coded))

    def _region_radius(self, region: str) -> float | None:
        if region not in ("box", "ball"):
            raise AnalysisError(f"there is no region {region!r}; choose box or ball")
        return self._radius if region == "ball" and not self._model.mixture else None

    def _limits(self, texts: Sequence[str], others: Sequence["Analysis"]) -> tuple[list[Limit], dict[str, Surface]]:
        if any((each.factors, each._model.mixture) != (self.factors, self._model.mixture) for each in others):
            raise AnalysisError("the analyses must have the same factors: pass the first one's `factors` to the others")
        responses = {each.response: each._surface for each in (*others, self)}
        try:
            return read_limits(texts, self.factors, list(responses)), responses
        except DesignError as error:
            raise AnalysisError(str(error)) from None

    def _optimum_at(self, coded: Floats, others: Sequence["Analysis"]) -> Optimum:
        active = self._model.active(coded)
        settings = dict(itertools.compress(settings_at(self.factors, coded).items(), active))
        row = self.predict(settings).to_dict("records")[0]
        codes = dict(zip(settings, coded[active].tolist(), strict=True))
        further = {each.response: float(each._surface.at(coded[None])[0]) for each in others if each is not self}
        return Optimum(settings, codes, row["predicted"], (row["low"], row["high"]), row["extrapolated"], further)

    def optimum(
        self,
        *,
        maximise: bool = False,
        region: str = "box",
        cap: "tuple[Analysis, float] | None" = None,
        limits: Sequence[str] = (),
        others: Sequence["Analysis"] = (),
        solver: str | None = None,
    ) -> Optimum:
        """The best settings on the surface, found by Ipopt, with whole values for integer factors.

        Parameters
        ----------
        region
            ``"box"`` for the factors' ranges; ``"ball"`` also stays as near the centre as the runs did.
        cap
            Another analysis of the same factors, and the most that its prediction may be.
        limits
            Such as ``"a + b <= 1"``, in natural units. They may name factors, and the responses of ``others``.
        others
            Analyses of further responses, with the same factors.
        solver
            The name or path of an ``ipopt`` program to use in place of the bundled one.
        """
        is_plain = not (cap or solver or limits or others)
        if is_plain and (maximise, region) in self._optima:
            return self._optima[maximise, region]
        capped = None
        if cap is not None:
            if cap[0].factors != self.factors:
                raise AnalysisError("the capped analysis must have the same factors")
            transform = cap[0]._regression.transform
            capped = cap[0]._surface, float(transform.apply(np.array(cap[1])) if transform else cap[1])
        surface = Surface(self._model, self._surface.coefficients * (-1 if maximise else 1))
        coded = minimise(surface, self._region_radius(region), capped, solver, *self._limits(limits, others))
        found = self._optimum_at(coded, others)
        return self._optima.setdefault((maximise, region), found) if is_plain else found

    def optimum_ranges(
        self, *, maximise: bool = False, region: str = "box", samples: int = 400, seed: int = 0
    ) -> pd.DataFrame:
        """A 95% range for each optimal setting.

        Surfaces are drawn from the coefficients' t distribution, and ``low`` and ``high`` hold the middle 95% of their
        optima. For a category, ``levels`` lists those that win most often, up to 95% together.

        Parameters
        ----------
        region
            As in `optimum`.
        samples
            How many surfaces to draw.
        seed
            Of those draws.
        """
        return ranges_of(self._regression, maximise, self._region_radius(region), samples, seed)

    def ridge(self, *, maximise: bool = False, steps: int = 10) -> pd.DataFrame:
        """The best point at each coded distance from the centre, out to the furthest run.

        Parameters
        ----------
        steps
            How many distances, beside 0.
        """
        return ridge_of(self._regression, maximise, np.linspace(0, self._radius, steps + 1))

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data, ready for JSON: what ``calibrate analyze --json`` prints."""
        regression, coded, natural = self._regression, self.coefficients, self.natural_coefficients
        return plain(  # type: ignore[no-any-return]
            {
                "model": self._chosen.kind,
                "factors": [described(factor) for factor in self.factors],
                "response": self.response,
                "block": regression.runs.block,
                "roles": self.roles.to_dict("index"),
                "n_runs": len(self.runs),
                "residual_df": regression.df,
                "coefficients": coded["coefficient"].to_dict(),
                "standard_errors": coded["standard_error"].to_dict(),
                "p_values": coded["p"].to_dict(),
                "block_effects": regression.block_effects(),
                **self._statistics,
                **shape_of(regression, self._chosen.kind != "linear"),
                "effects": self.effects,
                "lenth": regression.lenth and regression.lenth._asdict(),
                "mixture": self._model.mixture
                and {"parts": [self.factors[at].name for at in self._model.parts], "total": self._model.mixture.total},
                "reduction": self._reduction and self._reduction._asdict(),
                "read": regression.runs.log.to_dict(),
                "box_minimum": optimum_as_dict(self.optimum()),
                "box_maximum": optimum_as_dict(self.optimum(maximise=True)),
                "intervals": dict(zip(coded.index, coded[["low", "high"]].to_numpy(), strict=True)),
                "vif": coded["vif"].dropna().to_dict(),
                "natural_units": {
                    "coefficients": natural["coefficient"].to_dict(),
                    "standard_errors": natural["standard_error"].to_dict(),
                },
                "anova": self.anova,
                "importance": self.importance,
                "checks": [asdict(check) for check in self.checks],
                "transform": regression.transform and regression.transform._asdict(),
                "robust": regression.robust,
                "missing_rows": [
                    label if isinstance(label, int) else str(label)
                    for label in (*regression.runs.missing, *regression.runs.unfinished)
                ],
                "notes": self.notes,
            }
        )

    def _headline(self, rows: str = "runs") -> str:
        kind = self._chosen.kind.capitalize() + (" mixture" if self._model.mixture else "")
        r2 = [three_places(self._statistics[key]) for key in ("r2", "adjusted_r2", "predicted_r2")]
        return (
            f"{kind} model of {self.response} on {len(self.runs)} {rows}: "
            f"R² {r2[0]}, adjusted {r2[1]}, predicted {r2[2]}."
        )

    def _text(self, notes: Sequence[str]) -> str:
        tables = [self.coefficients, *([] if self.effects is None else [self.effects.head(40)])]
        shown = (table.to_string(float_format="{:.4g}".format, na_rep="") + "\n" for table in tables)
        offer = [str(self._reduction)] if self._reduction else []
        return "\n".join([self._headline(), *notes, "", *shown, *(each.sentence for each in self.checks), *offer])

    def __str__(self) -> str:
        return self._text(self.notes)

    def __repr__(self) -> str:
        return f"<Analysis: {self._headline()}>"

    def _repr_html_(self) -> str:
        lines = [self._headline(), *self.notes, *(check.sentence for check in self.checks)]
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        table = self.coefficients.to_html(float_format="{:.4g}".format, na_rep="")
        return f'<div class="tex2jax_ignore mathjax_ignore"><ul>{items}</ul>{table}</div>'
