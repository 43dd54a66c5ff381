"""What a measure's name and values say: which way is better, and whether all instances share its scale."""

from collections.abc import Sequence

import pandas as pd

from calibrate.comparison import column_names as names
from hfs_io.cells import vocabulary
from hfs_io.tables.labels import mentions

_EITHER_WAY = vocabulary("fitness, quality, performance")
_NEGATED = vocabulary("neg, negative")  # as scikit-learn turns an error into a score
_TOP, _USUAL = (
    0.8,
    0.6,
)  # of the scale: the best accuracy in a table is nearly always above one, and most above the other


def _is_telling(name: str) -> bool:
    return mentions(name, names.LOWER_IS_BETTER | names.HIGHER_IS_BETTER | _EITHER_WAY) or "↑" in name or "↓" in name


def telling_name(candidates: Sequence[str]) -> str:
    """The first of a column's name, a title and the like that says what is measured."""
    return next(filter(_is_telling, candidates), "")


def _full_scale(values: pd.Series) -> int | None:
    """1 or 100, if the values may be fractions or percentages."""
    return next((top for top in (1, 100) if values.min() >= 0 and values.max() <= top), None)


def higher_is_better(name: str, values: pd.Series) -> bool | None:
    """None where it is open. Results with no telling name are costs, unless they look like accuracies."""
    if "↑" in name or "↓" in name:
        return "↑" in name
    if mentions(name, names.LOWER_IS_BETTER):
        return mentions(name, _NEGATED) and bool(values.max() <= 0)
    if mentions(name, vocabulary("precision")) and values.max() > 100:  # the distance to an optimum, in BBOB
        return None
    if mentions(name, names.HIGHER_IS_BETTER):
        return True
    top = _full_scale(values)
    is_like_accuracy = top is not None and values.max() > _TOP * top and values.median() > _USUAL * top
    return None if is_like_accuracy or mentions(name, _EITHER_WAY) else False


def wants_percentages(name: str, values: pd.Series, maximise: bool, difference: str | None) -> bool:
    """Costs do, so that no instance's unit changes a finding. Scores on a common scale do not."""
    if difference:
        return difference == "relative"
    if mentions(name, names.SCORES | names.PERCENTAGES) or "%" in name:
        return False
    is_score = maximise and not mentions(name, names.GAINS)
    return not ((is_score or mentions(name, vocabulary("error"))) and _full_scale(values))
