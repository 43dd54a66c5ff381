"""A least-squares fit of a surface, and its tables."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, stats

from analysis.blocks import Groups, pure_error
from analysis.fitting.transform import choose_transform
from analysis.reading.runs import Runs
from designs.factors import Floats
from designs.model import Model, contrasts
from hfs_io.errors import AnalysisError

REDUCTION_ALPHA = 0.10
HIGH_VIF = 10  # the usual mark of terms that the runs can hardly tell apart


class Regression:
    """The fit. Blocks are additive and sum to zero, so the surface refers to the average block.

    ``scale`` is the variance of one run, known on ``test_df`` degrees of freedom. Where no run is left over, it is
    Lenth's, or NaN. ``exact`` says that the residuals are only rounding, and ``is_testable`` that a scale is known.
    """

    def __init__(self, runs: Runs, model: Model, transform: str | None, robust: bool) -> None:
        self.runs, self.coded, self.blocks, self.robust = runs, runs.coded, runs.blocks, robust
        self._decompose(model)
        measured = runs.frame[runs.response].to_numpy(float)
        if transform and not self.df and "log" not in transform.lower():
            raise AnalysisError("choosing a transform needs runs that are left over: use log, or fit a smaller model")
        self.transform = choose_transform(transform, measured, self.unexplained) if transform else None
        self.values = self.transform.apply(measured) if self.transform else measured
        self.total_ss = float(np.sum((self.values - self.values.mean()) ** 2))
        self.lenth = runs.two_level.lenth(self.values) if runs.two_level else None
        self._fit()

    def _decompose(self, model: Model) -> None:
        self.model, self.matrix, blocks = model, model.matrix(self.coded), self.blocks
        self.basis, triangle = np.linalg.qr(blocks.within(self.matrix[:, 1:]))
        slopes = linalg.solve_triangular(triangle, self.basis.T) if triangle.size else self.basis.T
        level = 1 / (len(blocks) * blocks.sizes[blocks.codes]) - blocks.means(self.matrix[:, 1:]).mean(axis=0) @ slopes
        # Each coefficient is a weighted sum of the responses.
        self._weights = np.vstack([np.zeros(len(level)), slopes]) + np.outer(model.constant, level)
        self._unscaled = self._weights @ self._weights.T
        self.leverage = 1 / blocks.sizes[blocks.codes] + np.sum(self.basis**2, axis=1)
        self.pinned = self.leverage > 1 - 1e-9  # runs that the model must pass through
        self.df = len(level) - self.basis.shape[1] - len(blocks)

    def unexplained(self, values: Floats) -> Floats:
        within = self.blocks.within(values)
        return within - self.basis @ (self.basis.T @ within)  # type: ignore[no-any-return]

    def _fit(self) -> None:
        if self.robust and self.pinned.any():
            raise AnalysisError("robust standard errors need more runs: the model passes through some exactly")
        mean = self.values.mean()
        self.errors = self.unexplained(self.values - mean) * bool(self.df)
        self.coefficients = self._weights @ (self.values - mean) + mean * self.model.constant
        self.residual_ss = float(self.errors @ self.errors)
        self.exact = bool(self.errors.std() <= 1e-11 * self.values.std() + 1e-15 * abs(self.values).max())
        self.is_testable, self.test_df = not self.exact, float(self.df or np.nan)
        self.scale = self.residual_ss / self.test_df
        self.covariance = self.scale * self._unscaled
        if self.robust:
            spread = self._weights * self.errors / (1 - self.leverage)
            self.covariance = spread @ spread.T
        elif not self.df:
            self._judge_by_lenth()

    def _judge_by_lenth(self) -> None:
        if self.lenth and self.runs.two_level:
            self.scale = self.lenth.pseudo_standard_error**2 / 4 * self.runs.two_level.corners.sum()
            self.is_testable, self.test_df, self.covariance = True, self.lenth.df, self.scale * self._unscaled

    def as_statsmodels(self) -> Any:
        from statsmodels.regression.linear_model import OLS  # slow to import

        names = [*self.model.names, *(f"{self.runs.block}[{level}]" for level in self.blocks.levels[:-1])]
        matrix = np.column_stack([self.matrix, contrasts(self.blocks.codes, len(self.blocks))])
        problem = OLS(pd.Series(self.values, name=self.runs.response), pd.DataFrame(matrix, columns=names))
        return problem.fit(cov_type="HC3" if self.robust else "nonrobust", use_t=True)

    def test(self, rows: Floats) -> tuple[float, float]:
        """F and p for the hypothesis that these independent combinations of the coefficients are all zero."""
        if not self.is_testable or not len(rows):
            return np.nan, np.nan
        values = rows @ self.coefficients
        f = values @ np.linalg.lstsq(rows @ self.covariance @ rows.T, values)[0] / len(rows)
        return float(f), float(stats.f.sf(f, len(rows), self.test_df))

    def recoded(self, runs: Runs, model: Model) -> "Regression":
        """The same responses, with the factors on other scales."""
        fit = copy.copy(self)
        fit.runs, fit.coded = runs, runs.coded
        fit._decompose(model)
        fit._fit()
        return fit

    def reduced(self) -> "Regression":
        """Drop the weakest effect, again and again, but never one that a higher effect contains."""
        fit = copy.copy(self)
        while fit.is_testable and (effects := fit.model.removable()):
            # An error term that is made of the smallest effects would make all others look large.
            if self.lenth and self.df < self.lenth.df and not self.robust:
                fit._judge_by_lenth()
            rows, owners = np.eye(len(fit.coefficients)), [term.factors for term in fit.model.terms]
            p = {each: fit.test(rows[[owner == each for owner in owners]])[1] for each in effects}
            weakest = max(p, key=p.__getitem__)
            if p[weakest] <= REDUCTION_ALPHA:
                break
            fit._decompose(fit.model.without(weakest))
            fit._fit()
        fit._fit()
        return fit

    def to_response(self, values: Any) -> Any:
        return self.transform.undo(values) if self.transform else values

    def predict(self, coded: Floats) -> pd.DataFrame:
        rows = self.model.matrix(coded)
        mean, variance = (rows @ self.coefficients, np.maximum(np.sum(rows @ self.covariance * rows, axis=1), 0))
        t = stats.t.ppf(0.975, self.test_df)
        of_mean, of_run = t * np.sqrt(variance), t * np.sqrt(variance + self.scale)
        columns = {"predicted": mean, "mean_low": mean - of_mean, "mean_high": mean + of_mean}
        columns |= {"low": mean - of_run, "high": mean + of_run}
        return pd.DataFrame({name: self.to_response(values) for name, values in columns.items()})

    def has_more_leverage(self, coded: Floats) -> Floats:
        """Whether each point would weigh more than any run: then it lies beyond them, even within their ranges."""
        new, old = (np.sum(rows @ self._unscaled * rows, axis=1) for rows in (self.model.matrix(coded), self.matrix))
        return new > old.max() * (1 + 1e-5)  # type: ignore[no-any-return]

    def coefficient_table(self, natural: bool) -> pd.DataFrame:
        names, change = self.model.to_natural() if natural else (self.model.names, np.eye(len(self.coefficients)))
        values, errors = change @ self.coefficients, np.sqrt(np.diag(change @ self.covariance @ change.T))
        t = values / errors if self.is_testable else np.full(len(values), np.nan)
        if self.model.mixture:  # a part's own term is the response to it alone, and 0 is no hypothesis for that
            t[: len(self.model.parts)] = np.nan
        margin = stats.t.ppf(0.975, self.test_df) * errors
        columns = {"coefficient": values, "standard_error": errors, "low": values - margin}
        columns |= {"high": values + margin, "t": t, "p": 2 * stats.t.sf(abs(t), self.test_df)}
        if not natural:
            vif = self._unscaled.diagonal() * len(self.values) * self.matrix.var(axis=0)
            columns["vif"] = np.where(self.model.constant, np.nan, vif)
        return pd.DataFrame(columns, pd.Index(names, name="term"))

    def block_effects(self) -> dict[str, float] | None:
        effects = self.blocks.means(self.values - self.matrix @ self.coefficients)
        return dict(zip(self.blocks.levels, effects, strict=True)) if self.runs.block else None

    @property
    def press(self) -> float:
        return np.nan if self.pinned.any() else float(np.sum((self.errors / (1 - self.leverage)) ** 2))

    @property
    def r2(self) -> float:
        return max(0.0, 1 - self.residual_ss / self.total_ss)

    @property
    def predicted_r2(self) -> float:
        return 1 - self.press / self.total_ss

    @property
    def predicted_r2_within_blocks(self) -> float:
        """Of what the blocks leave to explain. A run that is alone in its block has no say."""
        sizes, within = self.blocks.sizes[self.blocks.codes], self.blocks.within(self.values)
        shared = sizes > 1
        if self.pinned[shared].any() or not within.any():
            return np.nan
        missed = np.sum((self.errors[shared] / (1 - self.leverage[shared])) ** 2)
        widening = sizes[shared] / (sizes[shared] - 1) if len(self.blocks) > 1 else 1
        return float(1 - missed / np.sum((within[shared] * widening) ** 2))

    @property
    def p_of_model(self) -> float:
        """For the hypothesis that the settings change nothing."""
        rows = np.eye(len(self.coefficients))
        return self.test(rows[1:] - np.outer(self.model.constant[1:], rows[0]))[1]

    @cached_property
    def pure_error(self) -> tuple[float, int]:
        """The sum of squares among repeated settings, and its degrees of freedom."""
        return pure_error(self.values, Groups.of_rows(self.coded), self.blocks)

    def residual_table(self) -> pd.DataFrame:
        """The influence measures come from the leverage: statsmodels' own need a column for each block."""
        with np.errstate(all="ignore"):
            spread = np.sqrt(self.scale * (1 - self.leverage))
            internal = np.where(self.pinned | self.exact, np.nan, self.errors / spread)
            distance = internal**2 * self.leverage / (1 - self.leverage) / (len(internal) - self.df)
            deleted = internal * np.sqrt((self.df - 1) / (self.df - internal**2)) if self.df > 1 else np.nan
        columns = {"measured": self.values, "fitted": self.values - self.errors, "residual": self.errors}
        columns |= {"standardised": internal, "studentised": deleted, "leverage": self.leverage}
        return pd.DataFrame(columns | {"cooks_distance": distance}, self.runs.frame.index)
