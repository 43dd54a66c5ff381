"""The rule by which studies of format 1 were judged. They did not store its answer."""

import pandas as pd

from calibrate.decide.intervals import mean_interval


def _best_measured(measured: pd.DataFrame, sign: int, cap: float | None) -> str:
    """Fewest failures; then within the cap, or nearest to it; then the best mean; then the least effort."""
    excess = (measured["effort"] - 1.02 * cap).clip(lower=0) if cap else 0
    keys = measured.assign(excess=excess, loss=sign * measured["measured"])
    return str(keys.sort_values(["failures", "excess", "loss", "effort"], kind="stable").index[0])


def first_choice(measured: pd.DataFrame, paired: pd.DataFrame, raced: bool, sign: int, cap: float | None) -> str:
    if not raced:
        return _best_measured(measured, sign, cap)
    # The race's winner, unless its rival is clearly better.
    winner, rival = (paired[point] for point in measured["point"])
    return str(measured.index[int(mean_interval(sign * (winner - rival))[1] > 0)])
