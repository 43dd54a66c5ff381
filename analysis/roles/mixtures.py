"""Notice factors that are the parts of a blend."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from designs.factors import AnyFactor, Factor, Floats
from designs.model import Mixture


def _adds_up(amounts: Floats) -> bool:
    """Thirds that were written as 0.33 still do."""
    sums = amounts.sum(axis=1)
    return bool(amounts.shape[1] > 1 and np.ptp(sums) <= min(0.025 * sums.mean(), 0.12 * np.ptp(amounts, axis=0).min()))


def parts_among(amounts: Floats) -> list[int]:
    """The columns that add up to a constant, if any do."""
    are_amounts = (np.isfinite(amounts) & (amounts >= 0)).all()
    if not are_amounts or amounts.ndim < 2 or not 2 <= amounts.shape[1] <= len(amounts):
        return []
    # The weights that make a constant are equal for the parts, and near 0 for the other columns.
    shares = np.linalg.lstsq(amounts / np.ptp(amounts, axis=0), np.ones(len(amounts)))[0]
    tried = (np.arange(len(shares)), np.flatnonzero(shares > 0.02 * shares.max()))
    return next((each.tolist() for each in tried if _adds_up(amounts[:, each])), [])


def find_mixture(frame: pd.DataFrame, factors: Sequence[AnyFactor]) -> Mixture | None:
    numbers = [at for at, each in enumerate(factors) if isinstance(each, Factor) and (frame[each.name] >= 0).all()]
    amounts = frame[[factors[at].name for at in numbers]].to_numpy(float)
    if not (parts := parts_among(amounts)):
        return None
    sums = amounts[:, parts].sum(axis=1)
    rounded = float(f"{np.median(sums):.1g}")
    is_round = abs(sums - rounded).max() <= max(2 * np.ptp(sums), 1e-9 * rounded)
    return Mixture(tuple(numbers[at] for at in parts), rounded if is_round else float(f"{np.median(sums):.12g}"))


def as_blends(frame: pd.DataFrame, factors: Sequence[AnyFactor], mixture: Mixture) -> tuple[AnyFactor, ...]:
    """Scale each run to the exact total. Returns the factors, with the parts on plain scales."""
    names = [factors[at].name for at in mixture.parts]
    written = frame[names].copy()
    frame[names] = written.div(written.sum(axis=1) / mixture.total, axis=0).round(12)

    def part(factor: Factor) -> Factor:
        is_inferred = (factor.low, factor.high) == (written[factor.name].min(), written[factor.name].max())
        if not is_inferred or frame[factor.name].equals(written[factor.name].astype(float)):
            return replace(factor, log=False)
        low, high = frame[factor.name].min(), frame[factor.name].max()
        return Factor(factor.name, low, high, integer=factor.integer and not (low % 1 or high % 1))

    return tuple(part(each) if each.name in names and isinstance(each, Factor) else each for each in factors)
