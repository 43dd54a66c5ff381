"""The columns of a long table, which has a row for each run and a column that names its algorithm."""

import numpy as np

from calibrate.comparison import column_names as names
from calibrate.comparison.rank_statistics import spelled
from calibrate.comparison.schema import Schema, giving, names_of
from calibrate.errors import StudyError
from hfs_io.errors import Alternative, AmbiguousTable
from hfs_io.tables import labels
from hfs_io.tables.columns import Column, cells_of, count_cells
from hfs_io.tables.statuses import run_endings
from hfs_io.wording import listed

_LEAST_MET = 1.5  # algorithms that an instance meets on average: two, less some that are missing
_LEAST_FILLED = 0.5  # of the pairs of an algorithm and a condition. A measurement's values fill far fewer
_MOSTLY_FULL = 0.6  # of those pairs, which have all their runs: a solver may skip the large instances
_NEARLY_ALL = 0.9  # leaves room for a few runs that were lost
_MORE_INSTANCES = 2  # times as many names in one column as in another: it is the one with the instances


def _may_name_algorithms(column: Column, schema: Schema) -> bool:
    """Names that each meet the same instances. A column of remarks has gaps."""
    if column.is_numeric or not column.has_levels or len(column) < 2 or column.name in schema.by:
        return False
    instances = schema.instances
    is_crossed = not instances or count_cells([*instances, column]) >= _LEAST_MET * count_cells(instances)
    return is_crossed and bool(column.filled.mean() > _NEARLY_ALL)


def _guess_algorithm(schema: Schema) -> list[Column]:
    """The candidates, where no name says which column it is."""
    found = sorted((each for each in schema.open if _may_name_algorithms(each, schema)), key=len)
    if schema.instances or not found:
        return found
    if len(found) == 1:  # beside several columns of results, it names a wide table's instances
        return found if sum(each.is_numeric and not each.has_levels for each in schema.open) < 2 else []
    return found[:1] if len(found[1]) >= _MORE_INSTANCES * len(found[0]) else found


def take_algorithm(schema: Schema) -> list[Column]:
    """The columns that name the algorithms; none in a wide table."""
    found = schema.take(lambda each: labels.names_algorithms(each.name) and len(each) > 1, "algorithm")
    if "algorithm" in schema.given:
        return found
    if not found and schema.response in (None, *names_of(schema.open)):  # or else it is a word of a wide table's names
        found = schema.take(_guess_algorithm(schema).__contains__)
    distinct = [each for at, each in enumerate(found) if not any(other.determines(each) for other in found[:at])]
    if len(distinct) > 1:
        readings = [giving("algorithm", [each]) for each in distinct]
        if schema.instances and count_cells(distinct) > max(map(len, distinct)):
            readings.append(giving("algorithm", distinct))
        raise AmbiguousTable(f"any of {listed(names_of(distinct))} may name the algorithms", readings)
    return distinct


def _splits_runs(column: Column, schema: Schema) -> bool:
    """Whether it varies among one algorithm's runs on an instance, more often than a rerun elsewhere would make it."""
    pairs = [*schema.algorithm, *schema.instances]
    return count_cells([*pairs, column]) * _NEARLY_ALL > count_cells(pairs)


def _is_condition(column: Column, schema: Schema) -> bool:
    """Every algorithm was run under each of its values, as it was not under each value of a result."""
    if not column.has_levels or labels.mentions(column.name, names.RESULTS):
        return False
    cells, algorithms = cells_of([*schema.instances, column]), cells_of(schema.algorithm)
    shape = (cells.max() + 1, algorithms.max() + 1)
    if len(cells) < _LEAST_FILLED * shape[0] * shape[1]:
        return False
    counts = np.zeros(shape, int)
    np.add.at(counts, (cells, algorithms), 1)
    if schema.instances and schema.splits_instances(column) and not _splits_runs(column, schema):
        return False
    is_full = counts == counts.max(axis=1, keepdims=True)
    if labels.mentions(column.name, names.MEASURES):  # a budget; but algorithms also tie in what is measured
        return bool(is_full.all()) and schema.splits_instances(column)
    return bool(is_full.mean() > _MOSTLY_FULL and np.mean(is_full | (counts == 0)) > _NEARLY_ALL)


def _sort_conditions(schema: Schema) -> None:
    """Names come before numbers, and fine before coarse, so that the first is the one that names the instances."""
    conditions = []
    for column in sorted(schema.open, key=lambda each: (each.is_numeric, -len(each))):
        if column.name in schema.by or (not names.names_best(column) and _is_condition(column, schema)):
            found = schema.take([column].__contains__)
            if schema.instances:
                conditions += found
            else:
                schema.place_conditions(found)
    schema.place_conditions(conditions)


def _algorithms_with(column: Column, schema: Schema) -> int:
    """How many have a value in it, or a status that says why not."""
    has_value = column.filled | (run_endings(column, schema.statuses).endings > 0)
    return len(set(cells_of(schema.algorithm)[has_value]))


def _choose_result(schema: Schema, costs: list[Column]) -> Column:
    """A column that only some algorithms have cannot rank them all. A time comes last of all."""
    counts = {each: _algorithms_with(each, schema) for each in schema.open}
    whole = [each for each in schema.open if counts[each] == count_cells(schema.algorithm)]
    chosen = (
        [each for each in schema.open if each.name in schema.given.get("result", [schema.response])]
        or [each for each in whole if names.says_only(each.name, names.RESULTS)]
        or whole
        or [each for each in schema.open if counts[each] > 1]
        or costs
        or schema.open
    )
    if len(chosen) == 1:
        return chosen[0]
    if not chosen:
        raise StudyError("no column holds results: name it with --response")
    readings = [
        giving("result", [each]) if schema.measure else Alternative(["--response", each.name]) for each in chosen
    ]
    guessed = schema.algorithm
    if "algorithm" not in schema.given and not labels.names_algorithms(guessed[0].name):
        # The column that was guessed to name the algorithms may be a condition of a wide table.
        if schema.instances:
            wide = giving("run", [*schema.repeats, *guessed]), giving("instance", [*schema.instances, *guessed])
            readings = [*wide, *readings]
        else:
            readings.append(Alternative(["--by", guessed[0].name]))
    raise AmbiguousTable(f"any of {listed(names_of(chosen))} may hold the results", readings)


def sort_long(schema: Schema) -> None:
    algorithm = schema.algorithm
    if schema.response:
        spelled(schema.response, names_of(schema.open), "column of results")
    schema.leave(lambda each: len(each) == 1 and each.filled.all() and not names.names_best(each), "it has one value")
    schema.leave(
        lambda each: each.has_levels and len(each) > 1 and count_cells([*algorithm, each]) == count_cells(algorithm),
        f"it only describes {listed(names_of(algorithm))}",
    )
    schema.leave(lambda each: labels.mentions(each.name, names.SPREADS), "a spread or a rank")
    _sort_conditions(schema)
    # A "best" that differs between the algorithms is the best of each one's runs.
    schema.take_best(lambda each: _is_same_for_all(each, schema))
    schema.leave(lambda each: not each.is_numeric or labels.numbers_rows(each), "no result")
    costs = schema.take(lambda each: labels.mentions(each.name, labels.COSTS), "time")
    result = _choose_result(schema, costs)
    schema.left_out |= {each.name: "another measurement" for each in schema.open if each is not result}
    schema.results, schema.costs = [result], [each for each in costs if each is not result]


def _is_same_for_all(column: Column, schema: Schema) -> bool:
    """On each instance, where it is given."""
    if not schema.instances:
        return len(column) == 1
    instances = cells_of(schema.instances, column.filled)
    return bool(cells_of([*schema.instances, column], column.filled).max() == instances.max())
