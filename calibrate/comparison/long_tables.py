"""The columns of a long table, which has a row for each run and a column that names its algorithm."""

import numpy as np

from calibrate.comparison import column_names as names
from calibrate.comparison.column_roles import ColumnDoubt, Parts, Sorting, giving, names_of
from hfs_io.tables import labels
from hfs_io.tables.columns import Column, cells_of, count_cells
from hfs_io.wording import listed

_LEAST_MET = 1.5  # algorithms that an instance meets on average: two, less some that are missing
_LEAST_FILLED = 0.5  # of the pairs of an algorithm and a condition. A measurement's values fill far fewer
_MOSTLY_FULL = 0.6  # of those pairs, which have all their runs: a solver may skip the large instances
_NEARLY_ALL = 0.9  # leaves room for a few runs that were lost
_MORE_INSTANCES = 2  # times as many names in one column as in another: it is the one with the instances


def _may_name_algorithms(column: Column, sorting: Sorting) -> bool:
    """Names that each meet the same instances. A column of remarks has gaps."""
    if column.is_numeric or not column.has_levels or len(column) < 2 or column.name in sorting.said.by:
        return False
    instances = sorting.instances
    is_crossed = not instances or count_cells([*instances, column]) >= _LEAST_MET * count_cells(instances)
    return is_crossed and bool(column.filled.mean() > _NEARLY_ALL)


def _guess_algorithm(sorting: Sorting) -> list[Column]:
    """The candidates, where no name says which column it is."""
    found = sorted((each for each in sorting.open if _may_name_algorithms(each, sorting)), key=len)
    if sorting.instances or not found:
        return found
    if len(found) == 1:  # beside several columns of results, it names a wide table's instances
        return found if sum(each.is_numeric and not each.has_levels for each in sorting.open) < 2 else []
    return found[:1] if len(found[1]) >= _MORE_INSTANCES * len(found[0]) else found


def take_algorithm(sorting: Sorting) -> list[Column]:
    """The columns that name the algorithms; none in a wide table."""
    found = sorting.take(lambda each: names.names_algorithms(each) and len(each) > 1, "algorithm")
    if "algorithm" in sorting.said.given:
        return found
    found = found or sorting.take(_guess_algorithm(sorting).__contains__)
    distinct = [each for at, each in enumerate(found) if not any(other.determines(each) for other in found[:at])]
    if len(distinct) > 1:
        mends = [giving("algorithm", [each]) for each in distinct]
        if sorting.instances and count_cells(distinct) > max(map(len, distinct)):
            mends.append(giving("algorithm", distinct))
        raise ColumnDoubt(f"any of {listed(names_of(distinct))} may name the algorithms", mends)
    return distinct


def _splits_runs(column: Column, sorting: Sorting) -> bool:
    """Whether it varies among one algorithm's runs on an instance, more often than a rerun elsewhere would make it."""
    pairs = [*sorting.algorithm, *sorting.instances]
    return count_cells([*pairs, column]) * _NEARLY_ALL > count_cells(pairs)


def _is_condition(column: Column, sorting: Sorting) -> bool:
    """Every algorithm was run under each of its values, as it was not under each value of a result."""
    if not column.has_levels or names.mentions(column.name, names.RESULTS):
        return False
    cells, algorithms = cells_of([*sorting.instances, column]), cells_of(sorting.algorithm)
    shape = (cells.max() + 1, algorithms.max() + 1)
    if len(cells) < _LEAST_FILLED * shape[0] * shape[1]:
        return False
    counts = np.zeros(shape, int)
    np.add.at(counts, (cells, algorithms), 1)
    if sorting.instances and sorting.splits_instances(column) and not _splits_runs(column, sorting):
        return False
    is_full = counts == counts.max(axis=1, keepdims=True)
    if names.mentions(column.name, names.MEASURES):  # a budget; but algorithms also tie in what is measured
        return bool(is_full.all()) and sorting.splits_instances(column)
    return bool(is_full.mean() > _MOSTLY_FULL and np.mean(is_full | (counts == 0)) > _NEARLY_ALL)


def _sort_conditions(sorting: Sorting) -> None:
    """Names come before numbers, and fine before coarse, so that the first is the one that names the instances."""
    conditions = []
    for column in sorted(sorting.open, key=lambda each: (each.is_numeric, -len(each))):
        is_bound = names.names_best(column)
        if column.name in sorting.said.by or (not is_bound and _is_condition(column, sorting)):
            found = sorting.take([column].__contains__)
            if sorting.instances:
                conditions += found
            else:
                sorting.place_conditions(found)
    sorting.place_conditions(conditions)


def _choose_result(sorting: Sorting, measured: list[Column]) -> Column:
    said = sorting.said
    plain = [each for each in measured if names.says_only(each.name, names.RESULTS)]
    chosen = [each for each in measured if each.name == said.response] or plain or measured
    if len(chosen) == 1:
        return chosen[0]
    if not measured:
        raise ColumnDoubt("no column holds results", [{"response": "COLUMN"}])
    mends = [giving("result", [each]) if said.is_measure_chosen else {"response": each.name} for each in measured]
    if "algorithm" not in said.given and not names.names_algorithms(sorting.algorithm[0]):
        mends.append({"by": sorting.algorithm[0].name})  # a wide table after all
    raise ColumnDoubt(f"any of {listed(names_of(measured))} may hold the results", mends)


def sort_long(sorting: Sorting) -> Parts:
    algorithm = sorting.algorithm
    sorting.leave(lambda each: len(each) == 1 and each.filled.all() and not names.names_best(each), "it has one value")
    sorting.leave(
        lambda each: len(each) > 1 and count_cells([*algorithm, each]) == count_cells(algorithm),
        f"it only describes {listed(names_of(algorithm))}",
    )
    sorting.leave(lambda each: names.mentions(each.name, names.SPREADS), "a spread")
    _sort_conditions(sorting)
    # A "best" that differs between the algorithms is the best of each one's runs.
    best = sorting.take_best(lambda each: _is_same_for_all(each, sorting))
    sorting.leave(lambda each: not each.is_numeric or labels.numbers_rows(each), "no result")
    costs = sorting.take(lambda each: names.mentions(each.name, names.COSTS), "time")
    result = _choose_result(sorting, sorting.take(lambda _: False, "result") or sorting.open or costs)
    sorting.others |= {each.name: "another measurement" for each in sorting.open if each is not result}
    return sorting.parts([result], best, [each for each in costs if each is not result])


def _is_same_for_all(column: Column, sorting: Sorting) -> bool:
    """On each instance, where it is given."""
    if not sorting.instances:
        return len(column) == 1
    instances = cells_of(sorting.instances, column.filled)
    return bool(cells_of([*sorting.instances, column], column.filled).max() == instances.max())
