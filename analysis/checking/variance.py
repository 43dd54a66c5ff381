"""The analysis of variance, with the tests that rest on repeated settings."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from analysis.blocks import Groups
from analysis.checking.diagnostics import Test
from analysis.fitting.regression import Regression
from designs.model import GROUPS


def lack_of_fit(fit: Regression, within_blocks: bool = False) -> Test:
    """Compare the fit with one that has a mean for each setting, or for each setting in each block."""
    if fit.exact or (within_blocks and not fit.runs.block):
        return None
    pure_ss, pure_df = fit.pure_error
    if within_blocks:
        cells = Groups.of_rows(np.column_stack([fit.coded, fit.blocks.codes]))
        pure_ss, pure_df = float(np.sum(cells.within(fit.values) ** 2)), len(fit.values) - len(cells)
    df, ss = fit.df - pure_df, max(fit.residual_ss - pure_ss, 0.0)
    if pure_df < 1 or df < 1:
        return None
    f = ss / df / (pure_ss / pure_df) if pure_ss > 1e-20 * fit.residual_ss else None  # None: repeats agree exactly
    p = None if f is None else float(stats.f.sf(f, df, pure_df))
    return {"df": df, "ss": ss, "pure_error_df": pure_df, "pure_error_ss": pure_ss, "f": f, "p": p}


def curvature(fit: Regression) -> Test:
    """Whether a two-level design's centre points lie off the plane of its corners, against pure error if any."""
    if not fit.runs.two_level or fit.runs.two_level.corners.all() or fit.exact:
        return None
    centre = fit.unexplained(1.0 - fit.runs.two_level.corners)
    if (length := centre @ centre) < 1e-9:
        return None
    ss = float((centre @ fit.errors) ** 2 / length)
    error_ss, df = fit.pure_error if fit.pure_error[1] else (fit.residual_ss - ss, fit.df - 1)
    f = ss / (error_ss / df) if df and error_ss > 1e-20 * fit.total_ss else None
    p = float(stats.f.sf(f, 1, df)) if f is not None else 0.0 if df and ss > 1e-12 * fit.total_ss else None
    return {"difference": float(centre @ fit.errors / length), "ss": ss, "error_df": df, "f": f, "p": p}


def anova(fit: Regression) -> pd.DataFrame:
    """Sequential sums of squares: each group adds to the ones above it."""
    centred, groups = fit.values - fit.values.mean(), np.array([term.group for term in fit.model.terms[1:]])
    shares = (fit.basis.T @ centred) ** 2
    parts = {"blocks": (len(fit.blocks) - 1, fit.blocks.sizes @ fit.blocks.means(centred) ** 2)}
    parts |= {group: (np.sum(groups == group), shares[groups == group].sum()) for group in GROUPS if group in groups}
    rows: dict[str, tuple[Any, ...]] = {}
    for group, (df, ss) in parts.items():
        if df:
            f = np.nan if fit.exact else ss / df / fit.scale
            rows[group] = df, ss, f, stats.f.sf(f, df, fit.df)
    rows["residual"] = fit.df, fit.residual_ss, None, None
    if test := lack_of_fit(fit):
        rows["lack of fit"] = test["df"], test["ss"], test["f"], test["p"]
        rows["pure error"] = test["pure_error_df"], test["pure_error_ss"], None, None
    rows["total"] = len(fit.values) - 1, fit.total_ss, None, None
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="source"), ["df", "ss", "f", "p"], dtype=float)
    table.insert(2, "ms", table["ss"] / table["df"])
    return table.astype({"df": int})
