"""The p-value that Optuna's Wilcoxon pruner asks SciPy for, found faster.

With ties among at most 13 differences, SciPy ranks them anew for each of up to 8,192 patterns of signs. That takes
several times as long as all the target runs together. Counting the patterns gives the same number.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats

LARGEST_EXACT_SAMPLE = 13


def wilcoxon(differences: np.ndarray, alternative: str, zero_method: str) -> Any:
    if len(differences) > LARGEST_EXACT_SAMPLE or (alternative, zero_method) != ("greater", "zsplit"):
        return stats.wilcoxon(differences, alternative=alternative, zero_method=zero_method)
    sizes = np.abs(differences)
    doubled_ranks = (sizes[:, None] > sizes).sum(axis=1) + (sizes[:, None] >= sizes).sum(axis=1) + 1
    patterns = np.zeros(doubled_ranks.sum() + 1)  # how many give each sum of positive ranks
    patterns[0] = 1
    for rank in doubled_ranks[differences != 0]:
        patterns[rank:] = patterns[rank:] + patterns[:-rank]
    return SimpleNamespace(pvalue=patterns[doubled_ranks[differences > 0].sum() :].sum() / patterns.sum())
