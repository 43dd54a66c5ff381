"""The analysis of a table of runs."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis import canonical, diagnostics
from analysis.descent import lowest, random_points
from analysis.diagnostics import ALPHA, Check, make_check
from analysis.errors import AnalysisError
from analysis.model import Model
from analysis.optimum import Optimum, Surface, minimise
from analysis.regression import Regression
from analysis.runs import Runs, describe_rows, prepare
from analysis.serialise import optimum_as_dict, shape_as_dict
from designs.factors import AnyFactor, Factor, Floats, code_all, described, is_categorical, level_count, settings_at
from hfs_io.plain import plain

_ROBUST = "The robust standard errors in use allow for it."


def analyze(
    table: pd.DataFrame,
    response: str,
    factors: Sequence[AnyFactor | str] | None = None,
    *,
    block: str | None = None,
    model: str = "quadratic",
    transform: str | None = None,
    robust: bool = False,
    reduce: bool = False,
) -> "Analysis":
    """Fit and check a response surface. The rows should be in run order.

    Parameters
    ----------
    factors
        Factors, or names of columns to code by their own range. By default every other column,
        except run and point numbers.
    block
        A column of labels whose effects add to the surface.
    model
        ``"linear"`` or ``"quadratic"``.
    transform
        ``"box-cox"`` or ``"log"``. Predictions come back in the response's own units.
    robust
        Use HC3 standard errors, which allow for unequal variance.
    reduce
        Drop terms with p above 0.10, keeping those that a higher term contains.
    """
    if model not in ("linear", "quadratic"):
        raise AnalysisError(f"there is no model {model!r}; choose linear or quadratic")
    runs = prepare(table, response, factors, block)
    regression = Regression(runs, response, block, Model.full(runs.factors, model == "quadratic"), transform, robust)
    if reduce:
        regression.reduce()
    return Analysis(runs, response, model, regression)


class Analysis:
    """A fitted response surface. Made by `analyze`.

    Attributes
    ----------
    fit
        The statsmodels result, in coded units.
    runs
        The rows that were fitted.
    """

    def __init__(self, runs: Runs, response: str, model: str, regression: Regression) -> None:
        self.runs, self.factors, self.response, self.fit = runs.frame, runs.factors, response, regression.ols
        self._missing, self._kind, self._regression, self._model = (runs.missing, model, regression, regression.model)
        self._surface = Surface(regression.model, regression.coefficients)
        self._radius = float(np.linalg.norm(regression.coded[:, self._model.numeric], axis=1).max())
        self._optima: dict[tuple[bool, str], Optimum] = {}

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
        return self._regression.anova()

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Each run's residual, also standardised and externally studentised, leverage and Cook's distance."""
        return self._regression.residual_table()

    @cached_property
    def _statistics(self) -> dict[str, Any]:
        regression = self._regression
        errors, noisy = regression.errors, not regression.exact and regression.df > 1
        return {
            "residual_ss": self.fit.ssr,
            "residual_sd": self.fit.scale**0.5,
            "r2": self.fit.rsquared,
            "adjusted_r2": self.fit.rsquared_adj,
            "press": regression.press,
            "predicted_r2": 1 - regression.press / regression.total_ss,
            "lack_of_fit": regression.lack_of_fit(),
            "lack_of_fit_within_blocks": regression.lack_of_fit(within_blocks=True),
            "shapiro_wilk": diagnostics.shapiro_wilk(errors) if noisy else None,
            "durbin_watson": diagnostics.durbin_watson(errors, regression.matrix) if noisy else None,
            "breusch_pagan_fitted": diagnostics.breusch_pagan(errors, regression.values - errors) if noisy else None,
        }

    @cached_property
    def checks(self) -> list[Check]:
        """Normality, equal variance, independence and lack of fit, each at the 5% level."""

        def p(test: str, key: str = "p") -> Any:
            return (self._statistics[test] or {}).get(key)

        exact, robust = self._regression.exact, self._regression.robust
        why = "the model fits every run exactly" if exact else "too few runs are left over"
        no_repeats = "it needs repeated runs that differ, and more settings than terms"
        tried = "A transform has not cured it: look for stray runs, or narrow the ranges."
        remedy = tried if self._regression.transform else None
        return [
            make_check("normality", p("shapiro_wilk"), why, remedy),
            make_check("equal variance", p("breusch_pagan_fitted"), why, _ROBUST if robust else remedy),
            make_check("independence", p("durbin_watson", "p_two_sided"), why),
            make_check("lack of fit", p("lack_of_fit"), why if exact else no_repeats, remedy),
        ]

    @cached_property
    def notes(self) -> list[str]:
        """What was left out or changed on the way to this fit."""
        regression, notes = self._regression, []
        if self._missing:
            rows = describe_rows(self.runs, self._missing)
            notes.append(f"Runs left out because they have no response: {len(self._missing)} ({rows}).")
        for factor in self.factors if self._kind == "quadratic" else ():
            if level_count(factor) == 2 and not is_categorical(factor):
                notes.append(f"{factor.name}^2 cannot be estimated, because {factor.name} has only two values.")
        full = Model.full(self.factors, self._kind == "quadratic")
        if dropped := [name for name in full.names if name not in self._model.names]:
            notes.append(f"Reduction dropped {', '.join(dropped)}. The remaining p-values are optimistic.")
        if regression.transform:
            notes.append(f"The fit is to {regression.transform}. Predictions are turned back, so they are medians.")
        if regression.robust:
            notes.append("Standard errors are robust (HC3). The ANOVA is the ordinary one.")
        return notes

    @cached_property
    def importance(self) -> pd.DataFrame:
        """For each factor, a test of all its terms together, and how far it alone moves the prediction."""
        rows = {}
        for number, factor in enumerate(self.factors):
            terms = [at for at, term in enumerate(self._model.terms) if number in term.factors]
            f, p = self._regression.joint_test(terms)
            large = abs(self._surface.coefficients[terms]).max(initial=0) > 1e-9 * self._regression.values.std()
            swing = np.ptp(self._profile(number)[1]["predicted"].to_numpy())
            rows[factor.name] = swing, len(terms), f, p, large if self._regression.exact else p < ALPHA
        return pd.DataFrame(rows.values(), pd.Index(rows, name="factor"), ["swing", "df", "f", "p", "matters"])

    def _profile(self, number: int, through: Floats | None = None) -> tuple[Floats, pd.DataFrame]:
        """Coded values along one factor, and the predictions there."""
        factor = self.factors[number]
        steps = np.linspace(-1, 1, 41) if isinstance(factor, Factor) else factor.code(factor.levels)
        points = np.tile(np.zeros(len(self.factors)) if through is None else through, (len(steps), 1))
        points[:, number] = steps
        return steps, self._regression.predict(points)

    def predict(self, settings: Mapping[str, Any] | pd.DataFrame) -> pd.DataFrame:
        """Predictions at natural settings, with 95% intervals for the mean and for one new run."""
        if absent := [factor.name for factor in self.factors if factor.name not in settings]:
            raise AnalysisError(f"a prediction needs a value for {', '.join(absent)}")
        coded, run = code_all(self.factors, settings), self._regression.coded
        outside = ((coded < run.min(axis=0) - 1e-6) | (coded > run.max(axis=0) + 1e-6)).any(axis=1)
        far = np.linalg.norm(coded[:, self._model.numeric], axis=1) > self._radius + 1e-6
        return self._regression.predict(coded).assign(extrapolated=outside | far)

    def _region_radius(self, region: str) -> float | None:
        if region not in ("box", "ball"):
            raise AnalysisError(f"there is no region {region!r}; choose box or ball")
        return self._radius if region == "ball" else None

    def optimum(
        self,
        *,
        maximise: bool = False,
        region: str = "box",
        cap: "tuple[Analysis, float] | None" = None,
        solver: str | None = None,
    ) -> Optimum:
        """The best settings on the surface, found by Ipopt, with whole values for integer factors.

        Parameters
        ----------
        region
            ``"box"`` for the factors' ranges; ``"ball"`` also stays as near the centre as the runs did.
        cap
            Another analysis of the same factors, and the most that its prediction may be.
        solver
            The name or path of an ``ipopt`` program to use in place of the bundled one.
        """
        if cap is None and solver is None and (maximise, region) in self._optima:
            return self._optima[maximise, region]
        limit = None
        if cap is not None:
            if cap[0].factors != self.factors:
                raise AnalysisError("the capped analysis must have the same factors")
            transform = cap[0]._regression.transform
            limit = cap[0]._surface, float(transform.apply(np.array(cap[1])) if transform else cap[1])
        surface = Surface(self._model, self._surface.coefficients * (-1 if maximise else 1))
        coded = minimise(surface, self._region_radius(region), limit, solver)
        settings = settings_at(self.factors, coded)
        row = self.predict(settings).to_dict("records")[0]
        codes = dict(zip(settings, coded.tolist(), strict=True))
        found = Optimum(settings, codes, row["predicted"], (row["low"], row["high"]), row["extrapolated"])
        return found if cap or solver else self._optima.setdefault((maximise, region), found)

    def optimum_ranges(
        self, *, maximise: bool = False, region: str = "box", samples: int = 400, seed: int = 0
    ) -> pd.DataFrame:
        """How far each optimal setting moves when the experiment's noise is drawn again.

        A wild bootstrap: ``low`` and ``high`` hold the middle 95% of the resampled optima. For a
        category, ``levels`` lists those that win in at least 5% of them.
        """
        regression, random = self._regression, np.random.default_rng(seed)
        errors = regression.errors / np.sqrt(np.maximum(1 - regression.leverage, 1e-9))
        shifts = np.linalg.pinv(regression.matrix)[: len(regression.coefficients)] * errors
        resampled = regression.coefficients + np.array(
            [shifts @ random.choice([-1, 1], len(errors)) for _ in range(samples)]
        )
        starts = random_points(self._model, 12 if self._model.numeric.all() else 40, random)
        optima = lowest(self._model, -resampled if maximise else resampled, starts, self._region_radius(region))
        rows: dict[str, tuple[Any, ...]] = {}
        for factor, column in zip(self.factors, optima.T, strict=True):
            if is_categorical(factor):
                shares = pd.Series(column).value_counts(normalize=True)
                rows[factor.name] = None, None, [factor.value(code) for code in shares.index[shares >= 0.05]]
            else:
                rows[factor.name] = *map(factor.value, np.quantile(column, [0.025, 0.975]).tolist()), None
        return pd.DataFrame(rows.values(), pd.Index(rows, name="factor"), ["low", "high", "levels"], dtype=object)

    def ridge(self, *, maximise: bool = False, steps: int = 10) -> pd.DataFrame:
        """The best point at each coded distance from the centre, out to the furthest run."""
        if not all(isinstance(factor, Factor) for factor in self.factors):
            raise AnalysisError("a ridge path needs factors that are all numbers")
        _, linear, square = self._model.quadratic(self._surface.coefficients * (-1 if maximise else 1))
        radii = np.linspace(0, self._radius, steps + 1)
        coded = np.array([canonical.lowest_on_sphere(linear, square, radius) for radius in radii])
        columns = {each.name: each.decode(x) for each, x in zip(self.factors, coded.T, strict=True)}  # type: ignore
        path = pd.concat([pd.DataFrame(columns), self._regression.predict(coded)["predicted"]], axis=1)
        return path.set_axis(pd.Index(radii, name="radius"))

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data, ready for JSON: what ``calibrate analyze --json`` prints."""
        regression, coded, natural = self._regression, self.coefficients, self.natural_coefficients
        return plain(  # type: ignore[no-any-return]
            {
                "model": self._kind,
                "factors": [described(factor) for factor in self.factors],
                "response": self.response,
                "block": regression.block,
                "n_runs": len(self.runs),
                "residual_df": regression.df,
                "coefficients": coded["coefficient"].to_dict(),
                "standard_errors": coded["standard_error"].to_dict(),
                "p_values": coded["p"].to_dict(),
                "block_effects": regression.block_effects(),
                **self._statistics,
                **shape_as_dict(regression, self._kind != "linear"),
                "box_minimum": optimum_as_dict(self.optimum()),
                "box_maximum": optimum_as_dict(self.optimum(maximise=True)),
                "intervals": dict(zip(coded.index, coded[["low", "high"]].to_numpy(), strict=True)),
                "vif": coded["vif"].iloc[1:].to_dict(),
                "natural_units": {
                    "coefficients": natural["coefficient"].to_dict(),
                    "standard_errors": natural["standard_error"].to_dict(),
                },
                "anova": self.anova,
                "importance": self.importance,
                "checks": [asdict(check) for check in self.checks],
                "transform": regression.transform and regression.transform._asdict(),
                "robust": regression.robust,
                "missing_rows": [label if isinstance(label, int) else str(label) for label in self._missing],
                "notes": self.notes,
            }
        )

    def _headline(self) -> str:
        r2 = [
            f"{self._statistics[key]:.3f}".replace("nan", "undefined") for key in ("r2", "adjusted_r2", "predicted_r2")
        ]
        return (
            f"{self._kind.capitalize()} model of {self.response} on {len(self.runs)} runs: "
            f"R² {r2[0]}, adjusted {r2[1]}, predicted {r2[2]}."
        )

    def __str__(self) -> str:
        table = self.coefficients.to_string(float_format="{:.4g}".format, na_rep="")
        return "\n".join([self._headline(), *self.notes, "", table, "", *(each.sentence for each in self.checks)])

    def __repr__(self) -> str:
        return f"<Analysis: {self._headline()}>"

    def _repr_html_(self) -> str:
        lines = [self._headline(), *self.notes, *(check.sentence for check in self.checks)]
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        table = self.coefficients.to_html(float_format="{:.4g}".format, na_rep="")
        return f'<div class="tex2jax_ignore mathjax_ignore"><ul>{items}</ul>{table}</div>'
