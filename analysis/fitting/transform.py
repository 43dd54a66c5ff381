"""Transforms of the response, as remedies for skewed or uneven residuals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from designs.factors import Floats
from hfs_io.errors import AnalysisError

TRANSFORMS = ("box-cox", "log")


class Transform(NamedTuple):
    """``(u ** power - 1) / power`` of ``u = (y + shift) / unit``; the logarithm at power 0."""

    power: float
    shift: float
    unit: float = 1.0

    def apply(self, values: Floats) -> Floats:
        return special.boxcox((values + self.shift) / self.unit, self.power)

    def undo(self, values: Floats) -> Floats:
        """Past the transform's range, the limit: the least possible response, or infinity."""
        with np.errstate(all="ignore"):
            base = np.maximum(1 + self.power * values, 0) ** (1 / self.power) if self.power else np.exp(values)
        return base * self.unit - self.shift

    def __str__(self) -> str:
        inner = f"y {self.shift:+.6g}" if self.shift else "y"
        if self.power == 0 and self.unit == 1:
            return f"log({inner})"
        return f"Box-Cox with power {self.power:g} of ({inner}) / {self.unit:.6g}"


def choose_transform(kind: str, response: Floats, unexplained: Callable[[Floats], Floats]) -> Transform:
    """The power, or for a logarithm the shift, that makes the model's residuals most likely.

    ``unexplained`` gives the residuals of any values. A response that is positive throughout is not shifted.
    """
    kind = kind.lower().replace("_", "-").replace("boxcox", "box-cox").removeprefix("shifted-")
    if kind not in TRANSFORMS:
        raise AnalysisError(f"there is no transform {kind!r}; choose from {', '.join(TRANSFORMS)}")

    def scaled(power: float, shift: float) -> Transform:
        # Dividing by the geometric mean keeps large powers of large numbers exact.
        return Transform(power, shift, float(np.exp(np.log(response + shift).mean())))

    def misfit(power: float, shift: float) -> float:
        transform = scaled(power, shift)
        values = transform.apply(response) * transform.unit
        return float(np.sum(unexplained(values) ** 2))

    shift = 0.0
    if response.min() <= 0:
        # The likelihood is unbounded as the least value nears 0, so it stays 1% of the range above.
        shifts = np.ptp(response) * np.geomspace(0.01, 10, 61) - response.min()
        shift = float(min(shifts, key=lambda each: misfit(0, each)))
    if kind == "log":
        return Transform(0.0, shift)
    power = optimize.minimize_scalar(misfit, bounds=(-3, 3), args=(shift,), method="bounded").x
    return scaled(round(float(power), 2), shift)
