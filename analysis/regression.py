"""A least-squares fit of a surface, and its tables."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.outliers_influence import OLSInfluence

from analysis import diagnostics
from analysis.errors import AnalysisError
from analysis.model import GROUPS, Model, contrasts
from analysis.runs import Runs, check_estimable
from analysis.transform import choose_transform
from designs.factors import Factor, Floats, code_all

REDUCTION_ALPHA = 0.10


class Regression:
    """The fit. Blocks are additive and sum to zero, so the surface refers to the average block."""

    def __init__(
        self, runs: Runs, response: str, block: str | None, model: Model, transform: str | None, robust: bool
    ) -> None:
        self.frame, self.block, self.robust = runs.frame, block, robust
        self.coded = code_all(runs.factors, runs.frame)
        labels = runs.frame[block].astype(str) if block else pd.Series("", runs.frame.index)
        self.block_codes, self.block_levels = pd.factorize(labels, sort=True)
        self.blocks = contrasts(self.block_codes, len(self.block_levels))
        self.model = model
        check_estimable(self.matrix, self.names)
        measured = runs.frame[response].to_numpy(float)
        self.transform = choose_transform(transform, measured, self.matrix) if transform else None
        self.values = self.transform.apply(measured) if self.transform else measured
        self._fit(response)

    @property
    def matrix(self) -> Floats:
        return np.column_stack([self.model.matrix(self.coded), self.blocks])

    @property
    def names(self) -> list[str]:
        return [*self.model.names, *(f"{self.block}[{level}]" for level in self.block_levels[:-1])]

    def _fit(self, response: str) -> None:
        matrix, size = self.matrix, len(self.model.terms)
        basis, triangle = np.linalg.qr(matrix)
        self.leverage = np.sum(basis**2, axis=1)
        self.pinned = self.leverage > 1 - 1e-9  # runs that the model must pass through
        if self.robust and self.pinned.any():
            raise AnalysisError("robust standard errors need more runs: the model passes through some exactly")
        problem = OLS(pd.Series(self.values, name=response), pd.DataFrame(matrix, columns=self.names))
        self.ols = problem.fit(cov_type="HC3" if self.robust else "nonrobust", use_t=True)
        self.df, self.errors = len(matrix) - matrix.shape[1], self.ols.resid.to_numpy()
        self.coefficients = self.ols.params.to_numpy()[:size]
        self.covariance = self.ols.cov_params().to_numpy()[:size, :size]
        self.inverse_root = np.linalg.inv(triangle)
        self.total_ss = float(np.sum((self.values - self.values.mean()) ** 2))
        # Residuals at the level of rounding say nothing about noise.
        self.exact = bool(self.errors.std() <= 1e-11 * self.values.std() + 1e-15 * abs(self.values).max())

    def joint_test(self, terms: list[int]) -> tuple[float, float]:
        """F and p for the hypothesis that these terms are all zero."""
        if self.exact or not terms:
            return np.nan, np.nan
        values = self.coefficients[terms]
        f = values @ np.linalg.lstsq(self.covariance[np.ix_(terms, terms)], values)[0] / len(terms)
        return float(f), float(stats.f.sf(f, len(terms), self.df))

    def reduce(self) -> None:
        """Drop the weakest effect, again and again, but never one that a higher effect contains."""
        while not self.exact and (effects := self.model.removable()):
            terms = list(enumerate(self.model.terms))
            p = {each: self.joint_test([at for at, term in terms if term.factors == each])[1] for each in effects}
            weakest = max(p, key=p.__getitem__)
            if p[weakest] <= REDUCTION_ALPHA:
                return
            self.model = self.model.without(weakest)
            self._fit(self.ols.model.endog_names)

    def to_response(self, values: Any) -> Any:
        return self.transform.undo(values) if self.transform else values

    def predict(self, coded: Floats) -> pd.DataFrame:
        rows = self.model.matrix(coded)
        mean, variance = (rows @ self.coefficients, np.maximum(np.sum(rows @ self.covariance * rows, axis=1), 0))
        t = stats.t.ppf(0.975, self.df)
        of_mean, of_run = t * np.sqrt(variance), t * np.sqrt(variance + self.ols.scale)
        columns = {"predicted": mean, "mean_low": mean - of_mean, "mean_high": mean + of_mean}
        columns |= {"low": mean - of_run, "high": mean + of_run}
        return pd.DataFrame({name: self.to_response(values) for name, values in columns.items()})

    def coefficient_table(self, natural: bool) -> pd.DataFrame:
        change = self.model.to_natural() if natural else np.eye(len(self.coefficients))
        values, errors = change @ self.coefficients, np.sqrt(np.diag(change @ self.covariance @ change.T))
        t = np.full(len(values), np.nan) if self.exact else values / errors
        margin = stats.t.ppf(0.975, self.df) * errors
        columns = {"coefficient": values, "standard_error": errors, "low": values - margin}
        columns |= {"high": values + margin, "t": t, "p": 2 * stats.t.sf(abs(t), self.df)}
        if natural:
            names = [self._natural_name(at) for at in range(len(values))]
            return pd.DataFrame(columns, pd.Index(names, name="term"))
        spread = len(self.values) * self.matrix.var(axis=0)
        vif = (np.sum(self.inverse_root**2, axis=1) * spread)[: len(values)]
        return pd.DataFrame(columns | {"vif": [np.nan, *vif[1:]]}, pd.Index(self.model.names, name="term"))

    def _natural_name(self, at: int) -> str:
        term, parts = self.model.terms[at], []
        linear = {each.variables: each.name for each in self.model.terms}
        for variable, number in dict(zip(term.variables, term.factors, strict=True)).items():
            factor = self.model.factors[number]
            parts.append(f"ln({factor.name})" if isinstance(factor, Factor) and factor.log else linear[(variable,)])
        return ":".join(parts) + "^2" * (len(term.variables) > len(parts)) or term.name

    def block_effects(self) -> dict[str, float] | None:
        effects = self.ols.params.to_numpy()[len(self.coefficients) :]
        return dict(zip(self.block_levels, [*effects, -effects.sum()], strict=True)) if self.block else None

    @cached_property
    def press(self) -> float:
        return np.nan if self.pinned.any() else float(np.sum((self.errors / (1 - self.leverage)) ** 2))

    def lack_of_fit(self, within_blocks: bool = False) -> diagnostics.Test:
        if self.exact or (within_blocks and not self.block):
            return None
        keys = np.column_stack([self.coded, self.block_codes]) if within_blocks else self.coded
        cells = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        return diagnostics.lack_of_fit(float(self.ols.ssr), self.df, self.values, cells, self.blocks)

    def residual_table(self) -> pd.DataFrame:
        influence, undefined = OLSInfluence(self.ols), self.pinned | self.exact
        with np.errstate(all="ignore"):
            internal = np.where(undefined, np.nan, influence.resid_studentized_internal)
            distance = np.where(undefined, np.nan, influence.cooks_distance[0])
            # statsmodels refits the model once for each run to get these.
            deleted = internal * np.sqrt((self.df - 1) / (self.df - internal**2)) if self.df > 1 else np.nan
        columns = {"measured": self.values, "fitted": self.values - self.errors, "residual": self.errors}
        columns |= {"standardised": internal, "studentised": deleted, "leverage": self.leverage}
        return pd.DataFrame(columns | {"cooks_distance": distance}, self.frame.index)

    def anova(self) -> pd.DataFrame:
        """Sequential sums of squares: each group adds to the ones above it."""
        groups = ["intercept", *["blocks"] * self.blocks.shape[1], *(term.group for term in self.model.terms[1:])]
        surface = self.model.matrix(self.coded)
        basis = np.linalg.qr(np.column_stack([surface[:, 0], self.blocks, surface[:, 1:]]))[0]
        shares = (basis.T @ (self.values - self.values.mean())) ** 2
        rows: dict[str, tuple[Any, ...]] = {}
        for group in ("blocks", *GROUPS):
            if df := groups.count(group):
                ss = shares[np.array(groups) == group].sum()
                f = np.nan if self.exact else ss / df / self.ols.scale
                rows[group] = df, ss, f, stats.f.sf(f, df, self.df)
        rows["residual"] = self.df, self.ols.ssr, None, None
        if test := self.lack_of_fit():
            rows["lack of fit"] = test["df"], test["ss"], test["f"], test["p"]
            rows["pure error"] = test["pure_error_df"], test["pure_error_ss"], None, None
        rows["total"] = len(self.values) - 1, self.total_ss, None, None
        table = pd.DataFrame(rows.values(), pd.Index(rows, name="source"), ["df", "ss", "f", "p"], dtype=float)
        table.insert(2, "ms", table["ss"] / table["df"])
        return table.astype({"df": int})
