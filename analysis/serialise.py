"""An analysis as plain data."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis import canonical
from analysis.optimum import Optimum
from designs.factors import Factor

if TYPE_CHECKING:
    from analysis.fit import Analysis


def plain(value: Any) -> Any:
    """Python's own types throughout, with None for what JSON cannot hold."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("index"))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _optimum(optimum: Optimum) -> dict[str, Any]:
    return {
        "coded": optimum.coded,
        "natural": optimum.settings,
        "predicted": optimum.predicted,
        "prediction_interval": optimum.interval,
        "extrapolated": optimum.extrapolated,
    }


def _shape(analysis: "Analysis") -> dict[str, Any]:
    numbers = [factor for factor in analysis.factors if isinstance(factor, Factor)]
    if analysis._kind == "linear" or len(numbers) < len(analysis.factors):
        return {"stationary_point": None, "eigenvalues": None}
    _, linear, square = analysis._model.quadratic(analysis._surface.coefficients)
    point = None
    if found := canonical.stationary_point(linear, square):
        coded, kind = found
        with np.errstate(over="ignore"):  # far outside a log factor's range
            point = {
                "coded": {factor.name: x for factor, x in zip(numbers, coded, strict=True)},
                "natural": {factor.name: float(factor.decode(x)) for factor, x in zip(numbers, coded, strict=True)},
                "predicted": analysis._regression.predict(coded[None])["predicted"][0],
                "kind": kind,
                "inside_box": abs(coded).max() <= 1,
            }
    return {"stationary_point": point, "eigenvalues": np.linalg.eigvalsh(square)[::-1]}


def as_dict(analysis: "Analysis") -> dict[str, Any]:
    regression, coded, natural = analysis._regression, analysis.coefficients, analysis.natural_coefficients
    return plain(  # type: ignore[no-any-return]
        {
            "model": analysis._kind,
            "factors": [asdict(factor) for factor in analysis.factors],
            "response": analysis.response,
            "block": regression.block,
            "n_runs": len(analysis.runs),
            "residual_df": regression.df,
            "coefficients": coded["coefficient"].to_dict(),
            "standard_errors": coded["standard_error"].to_dict(),
            "p_values": coded["p"].to_dict(),
            "block_effects": regression.block_effects(),
            **analysis._statistics,
            **_shape(analysis),
            "box_minimum": _optimum(analysis.optimum()),
            "box_maximum": _optimum(analysis.optimum(maximise=True)),
            "intervals": dict(zip(coded.index, coded[["low", "high"]].to_numpy(), strict=True)),
            "vif": coded["vif"].iloc[1:].to_dict(),
            "natural_units": {
                "coefficients": natural["coefficient"].to_dict(),
                "standard_errors": natural["standard_error"].to_dict(),
            },
            "anova": analysis.anova,
            "importance": analysis.importance,
            "checks": [asdict(check) for check in analysis.checks],
            "transform": regression.transform and regression.transform._asdict(),
            "robust": regression.robust,
            "missing_rows": [label if isinstance(label, int) else str(label) for label in analysis._missing],
            "notes": analysis.notes,
        }
    )
