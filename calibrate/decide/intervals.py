"""Means with their uncertainty."""

import numpy as np
import pandas as pd
from scipy import stats


def mean_interval(values: pd.Series) -> tuple[float, float, float]:
    """The mean and its 95% t interval."""
    values = values.dropna()
    if len(values) < 2:
        return values.mean(), np.nan, np.nan
    margin = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return values.mean(), values.mean() - margin, values.mean() + margin
