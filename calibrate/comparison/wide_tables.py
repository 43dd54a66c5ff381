"""The columns of a wide table, which has one for each algorithm's results."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from analysis.roles import heuristics
from analysis.roles.dependence import rank_correlation
from calibrate.comparison import column_names as names
from calibrate.comparison.results import MAX_ALGORITHMS, check_size
from calibrate.comparison.schema import Schema, giving, names_of
from calibrate.comparison.units import states_time
from calibrate.errors import StudyError
from hfs_io.errors import Alternative, AmbiguousTable
from hfs_io.tables import labels
from hfs_io.tables.columns import Column, count_cells
from hfs_io.tables.statistics import rounding
from hfs_io.wording import listed

_MOST_COLUMNS = 5 * MAX_ALGORITHMS  # an algorithm may have a few measures
_NEAR = 1.5  # a ratio between columns, within which algorithms are rivals
_FAR = 3.0  # beyond this ratio a column may hold something else
_IN_STEP = 0.5  # a rank correlation: rivals find the same instances hard
_LEAST_STRETCH = 3  # rows with one value, on average, in a table that is sorted by a size
_SAMPLE_ROWS = 20  # enough to see that a column follows a formula
_LEAST_VALUES = 3  # different ones; fewer may follow a formula by chance
_ROUNDED_INPUTS = 0.02  # of a computed value, by which it may differ if the results were rounded afterwards
_OF_ITS_SPREAD = 0.3  # but by no more than this: any ratio of two rivals, in percent, is near a cost of about 100
_NEARLY_ALL = 0.9  # of the rows: a last one may hold the mean of the percentages

Words = tuple[str, ...]
Measure = dict[Words, Column]  # its columns, by the rest of their names


def _ratio(column: Column, others: Sequence[Column]) -> float:
    """How many times larger or smaller than the nearest of the others its values typically are. 0 is near anything."""
    with np.errstate(all="ignore"):
        distances = np.array([abs(np.log(abs(column.numbers / each.numbers))) for each in others])
    distances = np.where(np.isfinite(distances), distances, np.nan)
    known = [np.nanmedian(each) for each in distances if not np.isnan(each).all()]
    return float(np.exp(min(known, default=0)))


def _are_near(one: Column, other: Column) -> bool:
    return _ratio(one, [other]) < _NEAR


def are_rivals(one: Column, other: Column) -> bool:
    return _are_near(one, other) and rank_correlation(one, other) > _IN_STEP


def _is_planned(column: Column) -> bool:
    """An algorithm that often times out repeats its values too, but not equally often, nor in long stretches."""
    changes = np.count_nonzero(np.diff(column.codes))
    is_sorted = changes < len(column.codes) / _LEAST_STRETCH and column.counts.min() > 1
    return column.has_levels and (heuristics.is_balanced(column) or bool(is_sorted))


def _doubt_about(column: Column, why: str) -> AmbiguousTable:
    readings = [Alternative(["--ignore", column.name]), Alternative(["--keep", column.name])]
    return AmbiguousTable(f"{column.name} {why}, and may or may not be an algorithm", readings)


def _describes(column: Column, others: Sequence[Column]) -> bool:
    """Such as a size: unlike the results in scale, and planned or counted where they are not."""
    if len(others) < 2:
        return False
    rivals = [each for each in others if any(_are_near(each, other) for other in others if other is not each)]
    rivals = [each for each in rivals if not _is_planned(each)] or rivals
    ratio = _ratio(column, rivals or others)
    if column.is_whole and names.names_size(column.name):  # one letter, which may also be an algorithm's name
        return ratio > _NEAR or column.has_levels
    results = rivals or others[-2:]
    is_first = all(column.place < each.place for each in results)
    is_counted = is_first and column.is_whole and not any(each.is_whole for each in results)
    if ratio > _NEAR and (is_counted or (_is_planned(column) and not all(map(_is_planned, others)))):
        return True
    # A slow algorithm is far from the others too, but finds the same instances hard.
    if ratio > _FAR and rivals and (is_first or rank_correlation(column, rivals[0]) < _IN_STEP):
        raise _doubt_about(column, "is far from the other columns")
    return False


def _is_computed(column: Column, columns: Sequence[Column]) -> bool:
    """Whether it is the difference, the ratio or the percentage change between two that are nearer to each other."""
    others = [each for each in columns if each is not column]
    own, values = column.numbers[:_SAMPLE_ROWS], np.array([each.numbers[:_SAMPLE_ROWS] for each in others])
    if len(others) < 2 or len(np.unique(own[np.isfinite(own)])) < _LEAST_VALUES:
        return False
    a, b = values[:, None], values[None]
    with np.errstate(all="ignore"):
        shares = np.array([a / b, (a - b) / a, (a - b) / b])
        misses = abs(np.concatenate([[a - b], shares, 100 * shares]) - own)
    agrees = misses <= 2 * rounding(own) + np.minimum(_ROUNDED_INPUTS * abs(own), _OF_ITS_SPREAD * np.nanstd(own))
    for _, first, second in np.argwhere(agrees.sum(axis=-1) >= _NEARLY_ALL * np.isfinite(own).sum()):
        if _ratio(others[first], [others[second]]) < _ratio(column, [others[first], others[second]]):
            return True
    return False


def _take_labels(schema: Schema) -> list[Column]:
    """Finds the instances' names if no header did, and returns the other columns of names."""
    found = schema.take(lambda each: not each.is_numeric or (labels.numbers_rows(each) and each.place == 0))
    if schema.instances or not found:
        return found
    finest = max(found, key=len)
    if schema.repeats or count_cells([finest]) == len(finest.codes):
        schema.instances.append(finest)
    elif len(finest) > 1 and finest.name not in schema.by and not names.names_kind_of_instance(finest.name):
        doubt = f"rows with the same {finest.name} may be repeats on one instance, or instances of one kind"
        raise AmbiguousTable(doubt, [giving("instance", [finest]), Alternative(["--by", finest.name])])
    return [each for each in found if each not in schema.instances]


def _take_side_columns(schema: Schema, kind: frozenset[str], role: str = "") -> list[Column]:
    """Times or spreads beside the results. But VAR and TimesNet are algorithms."""
    rest = [each for each in schema.open if not labels.mentions(each.name, kind)]
    if role not in schema.given and len(rest) < 2 <= len(schema.open) - len(rest):
        return []  # they are the results
    found = schema.take(lambda each: labels.mentions(each.name, kind), role)
    for column in found:
        is_plain = role in schema.given or names.says_only(column.name, labels.COSTS)
        if not is_plain and not names.owner_of(column.name, names_of(rest)) and _ratio(column, rest) < _FAR:
            raise _doubt_about(column, "is named like a time or a spread but is close to the results")
    return found


def _by_affix(columns: Sequence[Column]) -> dict[Words, Measure]:
    """The columns under each start or end of a name that several share. All are under the empty one."""
    groups: dict[Words, Measure] = defaultdict(dict)
    for column in columns:
        words = labels.words_in(column.name)
        for cut in range(len(words)):
            groups[words[:cut]][words[cut:]] = column
            if cut:
                groups[words[cut:]][words[:cut]] = column
    return {affix: group for affix, group in groups.items() if len(group) > 1}


def _measures(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """Where each algorithm has several columns, those of each measure. "" is for columns that name only the algorithm.

    "GA gap" and "GA cost" differ in their measure by their words or their scale; "GA swap" and "GA insert" do not.
    """
    groups, found = _by_affix(columns), dict[str, list[Column]]()
    for affix, group in groups.items():
        for other, siblings in groups.items():
            owners = [owner for owner in group if owner in siblings]
            if not affix or other == affix or len(owners) < 2:
                continue
            is_named = names.says_only(" ".join(affix), names.MEASURES)
            if is_named or (other and all(_ratio(group[each], [siblings[each]]) > _FAR for each in owners)):
                found[" ".join(affix)] = list(group.values())
                found[" ".join(other)] = list(siblings.values())
    return found


def _choose_measure(schema: Schema) -> None:
    response = schema.response
    wanted = labels.words_in(response or "")
    chosen = [each for each in schema.open if labels.words_in(each.name)[-len(wanted) :] == wanted]
    if len(chosen) < 2:  # the measure need not end the names
        chosen = [each for each in schema.open if set(wanted) <= set(labels.words_in(each.name))]
    if wanted and len(chosen) > 1:
        schema.leave(lambda each: each not in chosen, f"no {response}")
        schema.keep += names_of(chosen) if not _measures(chosen) else []
    measures = _measures(schema.open)
    measured = [column for measure, columns in measures.items() if measure for column in columns]
    if not measures or any(each.name in schema.keep for each in measured):
        return
    if "" in measures:
        schema.leave(measured.__contains__, "another measurement")
        return
    readings = [Alternative(["--response", measure]) for measure in sorted(measures)]
    if not all(names.says_only(measure, names.MEASURES) for measure in measures):
        readings.append(Alternative(["--keep", measured[0].name]))  # each column is an algorithm after all
    raise AmbiguousTable("each algorithm seems to have several columns", readings)


def sort_wide(schema: Schema) -> None:
    if len(schema.open) > _MOST_COLUMNS:  # the rules below try all pairs of them
        check_size(names_of(schema.open), 1)
    schema.take_best()
    about = _take_labels(schema)
    about += schema.take(
        lambda each: each.name in schema.by or (each.is_whole and names.names_size(each.name) and len(each.name) > 1)
    )
    schema.left_out |= {each.name: "a spread or a rank" for each in _take_side_columns(schema, names.SPREADS)}
    are_times_ranked = labels.mentions(schema.response or "", labels.COSTS)
    are_times_ranked = are_times_ranked or all(states_time(each.name) for each in schema.open)
    costs = [] if are_times_ranked else _take_side_columns(schema, labels.COSTS, "time")
    _choose_measure(schema)
    schema.leave(lambda each: _is_computed(each, schema.open), "worked out from two others")
    for column in sorted(schema.open, key=len):
        if column.name not in schema.keep and _describes(column, [each for each in schema.open if each is not column]):
            about += schema.take([column].__contains__)
    if schema.instances or schema.repeats:
        schema.place_conditions(about)
    else:  # each row is an instance
        schema.traits += about
    results = schema.open
    is_one_algorithm = not schema.keep and all(names.says_only(each.name, names.MEASURES) for each in results)
    if len(results) < 2 or is_one_algorithm:
        raise StudyError(
            f"a comparison needs a column that names the algorithms, or one of results for each; "
            f"the results here are {listed(names_of(results)) or 'none'}. Pass --column algorithm=NAME"
        )
    schema.results, schema.costs = results, [each for each in costs if names.owner_of(each.name, names_of(results))]
    schema.left_out |= {each.name: "a time, of no algorithm" for each in costs if each not in schema.costs}
