"""What dropping a model's weak terms does to its predictions."""

from typing import NamedTuple

from analysis.fitting.regression import Regression
from hfs_io.wording import listed

_MOST_WORK_TO_OFFER = 2e9  # runs times terms cubed: beyond, a reduced model is made only if it is asked for


def three_places(value: float) -> str:
    return f"{value:.3f}".replace("nan", "undefined")


class Reduction(NamedTuple):
    applied: bool
    terms: list[str]
    dropped: list[str]
    predicted_r2_before: float
    predicted_r2_after: float

    def __str__(self) -> str:
        change = (
            f"the predicted R² from {three_places(self.predicted_r2_before)} to {three_places(self.predicted_r2_after)}"
        )
        if self.applied:
            return f"Reduction took {change}."
        return f"--reduce would drop {listed(self.dropped, 8)}, and take {change}."


def reduction_of(full: Regression, used: Regression) -> Reduction | None:
    is_offered = used is full and len(full.values) * len(full.coefficients) ** 3 < _MOST_WORK_TO_OFFER
    fit = full.reduced() if is_offered else used
    dropped = [name for name in full.model.names if name not in fit.model.names]
    return Reduction(fit is used, fit.model.names, dropped, full.predicted_r2, fit.predicted_r2) if dropped else None
