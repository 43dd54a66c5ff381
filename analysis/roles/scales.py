"""How a column's numbers were chosen: spaced evenly, spaced by ratios, or drawn."""

import numpy as np

from designs.factors import Floats

MOST_LISTED = 9  # more distinct values than this were drawn or generated, and not typed
CLEAR = 3.0  # a log-likelihood ratio of about 20 to 1
_MORE_EVEN = 0.6  # a log scale may leave at most this share of the levels' unevenness


def _scales(levels: Floats) -> list[Floats]:
    """From 0 to 1: on a plain scale, and on a log scale if they have one."""
    scales = [levels, np.log(levels)] if levels[0] > 0 else [levels]
    return [(each - each[0]) / np.ptp(each) for each in scales]


def _tilt(unit: Floats) -> float:
    return float(abs(unit + unit[::-1] - 1).max())


def is_regular(levels: Floats) -> bool:
    """On a plain or a log scale: mirrored about the middle; or, if many, one in each of as many equal steps."""
    count, even = len(levels), np.linspace(0, 1, len(levels))
    return count > 2 and any(
        _tilt(each) < (0.02 if count == 5 else 0.002) or (count > MOST_LISTED and abs(each - even).max() * count < 1.2)
        for each in _scales(levels)
    )


def is_round(levels: Floats) -> bool:
    """As people choose numbers: one significant digit, or two or three that end in 5, or a power of two."""
    digits = [f"{abs(each):.9e}".split("e")[0].replace(".", "").rstrip("0") for each in levels[: 3 * MOST_LISTED]]
    plain = [
        len(text) < 2 or (len(text) < 4 and text[-1] == "5") or np.log2(abs(level)) % 1 == 0
        for text, level in zip(digits, levels, strict=False)
    ]
    return bool(np.mean(plain) > 0.6 or (len(levels) < 5 and max(map(len, digits)) < 4))


def is_dense(levels: Floats) -> bool:
    """Whether they fill nearly every step between their ends, as counts and rounded values do."""
    steps = np.diff(levels)
    return len(levels) > 3 and bool(
        np.median(steps) < 1.01 * steps.min() and np.ptp(levels) < 1.5 * steps.min() * len(levels)
    )


def is_flat(values: Floats) -> bool:
    """Whether uniform draws, on a plain or a log scale, are far likelier than a bell on either."""
    levels = np.unique(values)
    # Values repeat by chance where they are rounded, and otherwise because a run was repeated.
    values, spare = (values, 1 / (len(levels) - 1)) if is_dense(levels) else (levels, 2 / max(1, len(levels) - 1))
    if (count := len(values)) <= MOST_LISTED or len(levels) < 4:
        return False
    scales = [(values, 0.0), *([(np.log(values), np.log(values).sum())] if levels[0] > 0 else [])]
    flat = max(-count * np.log(np.ptp(each) * (1 + spare)) - stretch for each, stretch in scales)
    bell = max(-count * np.log(each.std() * np.sqrt(2 * np.pi * np.e)) - stretch for each, stretch in scales)
    return bool(flat - bell > np.clip(count / 20, CLEAR / 2, CLEAR))


def is_planned(levels: Floats) -> bool:
    """A few levels that are mirrored on a plain or a log scale, as a design's are."""
    return len(levels) < 3 or (len(levels) <= 5 and is_regular(levels))


def is_logarithmic(values: Floats) -> bool:
    """Whether the values are spaced by ratios, as 0.01, 0.1 and 1 are, or were drawn on a log scale."""
    levels = np.unique(values)
    if len(levels) < 3 or levels[0] <= 0:
        return False
    ratio, even = levels[-1] / levels[0], np.linspace(0, 1, len(levels))
    tilt, log_tilt = map(_tilt, _scales(levels))
    is_rounded = len(levels) == 3 and not (levels % 1).any() and round((levels[0] * levels[2]) ** 0.5) == levels[1]
    is_mirrored = log_tilt < 1e-4 < tilt / 100 or (ratio >= 4 and tilt > 0.25 and (log_tilt < 0.12 or is_rounded))
    uneven, log_uneven = (abs(each - even).max() for each in _scales(levels))
    return bool((is_mirrored and len(levels) <= MOST_LISTED) or (ratio >= 10 and log_uneven < _MORE_EVEN * uneven))
