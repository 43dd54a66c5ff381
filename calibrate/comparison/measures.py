"""What a measure's name and values say: which way is better, and whether all instances share its scale."""

import re
from collections.abc import Sequence

import pandas as pd

from calibrate.comparison import column_names as names
from hfs_io.cells import vocabulary
from hfs_io.tables.labels import mentions

_EITHER_WAY = vocabulary("fitness, quality, performance")
# Of a cost or of a score, and either may be meant.
_CHANGES = vocabulary("reduction, saving, savings, saved, drop, decrease, improvement, difference, closed, lost")
# As whole words these are too short or too common to tell a column's role, but they do tell a measure's direction.
_HIGHER = re.compile(
    r"(?<![a-z])(m?ap|m?iou|f.measure|(pass|hits?|top).?\d+|exact.match|(log.?)?likelihood|elbo|returns?|fps|qps|sharpe"
    r"|solved|silhouette|modularity|correlation|purity|nmi|ari|bandwidth|utility|efficiency|per.sec\w*)(?![a-z])|[a-z]/s\b",
    re.IGNORECASE,
)
_ANY_SCORE = vocabulary("score, scores")  # beside a loss, as in "Brier score", it is only that loss
_NEGATED = vocabulary("neg, negative")  # as scikit-learn turns an error into a score
_TOP = 0.8  # of the scale: the best accuracy in a table is nearly always above this
_USUAL = 0.6  # and most accuracies are above this


def _as_meant(name: str) -> str:
    """With an arrow for a direction that it states, and less the times that are no measure."""
    name = re.sub(r"(?i)(higher|larger|greater|more)( is| =)? better", "↑", name)
    name = re.sub(r"(?i)(lower|smaller|less)( is| =)? better", "↓", name)
    return re.sub(r"(?i)time.?(limit|budget)", "", name)


def _is_telling(name: str) -> bool:
    name = _as_meant(name)
    is_known = mentions(name, names.LOWER_IS_BETTER | names.HIGHER_IS_BETTER | _EITHER_WAY)
    return is_known or bool(_HIGHER.search(name)) or "↑" in name or "↓" in name


def telling_name(candidates: Sequence[str]) -> str:
    """The first of a column's name, a title and the like that says what is measured."""
    return next(filter(_is_telling, candidates), "")


def _full_scale(values: pd.Series) -> int | None:
    """1 or 100, if the values may be fractions or percentages."""
    return next((top for top in (1, 100) if values.min() >= 0 and values.max() <= top), None)


def _looks_like_accuracy(values: pd.Series) -> bool:
    top = _full_scale(values)
    return top is not None and values.max() > _TOP * top and values.median() > _USUAL * top


def _names_both_ways(name: str, scores: frozenset[str]) -> bool:
    """As "accuracy on time series" does. "Accuracy gap" has no word but a measure's, and is a gap."""
    names_a_score = mentions(name, scores) or bool(_HIGHER.search(name))
    return names_a_score and not names.says_only(name, names.MEASURES)


def higher_is_better(name: str, values: pd.Series) -> bool | None:
    """None where it is open. Results with no telling name are costs, unless they look like accuracies."""
    name = _as_meant(name)
    if "↑" in name or "↓" in name:
        return None if "↑" in name and "↓" in name else "↑" in name
    if mentions(name, _CHANGES) or re.search(r"^1 ?[-−]|(?i:between|to).fail", name):
        return None
    if _HIGHER.search(name) and re.search(r"per.sec|/s\b", name, re.IGNORECASE):
        return True
    if mentions(name, names.LOWER_IS_BETTER):
        if mentions(name, _NEGATED) and values.max() <= 0:
            return True
        return None if _names_both_ways(name, names.HIGHER_IS_BETTER - _ANY_SCORE) else False
    if mentions(name, vocabulary("precision")) and values.max() > 100:  # the distance to an optimum, in BBOB
        return None
    if mentions(name, names.HIGHER_IS_BETTER) or _HIGHER.search(name):
        return not mentions(name, _NEGATED) or None
    return None if _looks_like_accuracy(values) or mentions(name, _EITHER_WAY) else False


def higher_by_title(title: str, values: pd.Series) -> bool | None:
    """A title, or the name of a sheet or a file, may speak of anything. So the values must fit what it says."""
    title = _as_meant(title)
    is_higher = higher_is_better(title, values)
    if is_higher:
        is_doubtful = not (_full_scale(values) or mentions(title, names.GAINS | _NEGATED) or "↑" in title)
    else:
        is_plain = names.says_only(title, names.MEASURES) or "↓" in title
        is_doubtful = not is_plain and (_looks_like_accuracy(values) or _names_both_ways(title, _ANY_SCORE))
    return None if is_doubtful else is_higher


def wants_percentages(name: str, values: pd.Series, maximise: bool, difference: str | None) -> bool:
    """Costs do, so that no instance's unit changes a finding. Scores on a common scale do not."""
    if difference:
        return difference == "relative"
    if mentions(name, names.SCORES | names.PERCENTAGES) or "%" in name:
        return False
    is_score = maximise and not mentions(name, names.GAINS)
    return not ((is_score or mentions(name, vocabulary("error"))) and _full_scale(values))
