"""The roles of the columns in a table of results, and the rules for them that long and wide tables share."""

from collections.abc import Callable, Sequence

from calibrate.comparison import column_names as names
from calibrate.comparison.rank_statistics import spelled
from hfs_io.cells import spelled_as, text_of
from hfs_io.errors import Alternative, AmbiguousTable
from hfs_io.tables import labels
from hfs_io.tables.columns import Column, count_cells
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.statuses import is_status
from hfs_io.wording import listed

_ROLES = ["instance", "algorithm", "result", "run", "best", "time"]
_MOST_SELECTED = 3  # such as train, validation and test
_JOIN = "+"  # between columns that have a role together: algorithm=solver+preset

Test = Callable[[Column], object]


def names_of(columns: Sequence[Column]) -> list[str]:
    return [each.name for each in sorted(columns, key=lambda each: each.place)]


def giving(role: str, columns: Sequence[Column]) -> Alternative:
    """The reading in which the columns have this role."""
    return Alternative(["--column", f"{role}={_JOIN.join(names_of(columns))}"])


def selecting(column: Column) -> list[Alternative]:
    """The readings that use only the rows with one of its names, or with its last number."""
    levels = column.levels[-1:] if column.is_numeric else column.levels[:_MOST_SELECTED]
    return [Alternative(["--where", f"{column.name}={text_of(level)}"]) for level in levels]


class Schema:
    """The columns that are still ``open``, and the roles of the rest. It starts with those that their names settle.

    A long table has an ``algorithm`` and one of ``results``. A wide one has several ``results``.
    """

    def __init__(self, columns: list[Column], options: ReadOptions, measure: str = "") -> None:
        """With a ``measure``, the user's response has chosen rows, and so names no column."""
        known, wanted = names_of(columns), None if measure else options.response
        self.measure, self.response = measure, wanted and (spelled_as(wanted, known) or wanted)
        self.by = [spelled(name, known, "column here") for name in options.by]
        self.keep = [spelled_as(name, known) or name for name in options.keep]
        self.given: dict[str, list[str]] = {}
        for role, text in options.columns.items():
            parts = [text] if text in known else text.split(_JOIN)
            self.given[spelled(role, _ROLES, "role")] = [spelled(each, known, "column here") for each in parts]
        self.open = [each for each in columns if len(each) or each.name == self.response]
        self.left_out = {each.name: "empty" for each in columns if each not in self.open}
        self.algorithm: list[Column] = []
        self.traits: list[Column] = []
        self.results: list[Column] = []
        self.costs: list[Column] = []
        self.best: Column | None = None
        self.statuses = self.take(is_status)
        self.leave(lambda each: each.is_dates, "bookkeeping")
        self.instances = self.take(lambda each: labels.names_instances(each.name, not each.is_numeric), "instance")
        if not self.instances:
            files = [each for each in self.open if labels.lists_files(each) and not labels.names_algorithms(each.name)]
            self.instances = self.take(files[:1].__contains__)
        self.repeats = self.take(lambda each: names.names_repeats(each) and each.name not in self.by, "run")

    def take(self, test: Test, role: str = "") -> list[Column]:
        """The user's choice for the role, or else the open columns that pass the test."""
        reserved = {*(name for each in self.given.values() for name in each), *self.keep, self.response}
        if role in self.given:
            found = [each for each in self.open if each.name in self.given[role]]
        else:
            found = [each for each in self.open if each.name not in reserved and test(each)]
        self.open = [each for each in self.open if each not in found]
        return found

    def leave(self, test: Test, reason: str) -> None:
        self.left_out |= {each.name: reason for each in self.take(test)}

    def splits_instances(self, column: Column) -> bool:
        """Whether an instance meets several of its values."""
        if not self.instances:
            return len(column) > 1
        return count_cells([*self.instances, column]) > count_cells(self.instances)

    def take_best(self, test: Test = lambda _: True) -> None:
        """An upper bound is a value that was reached, and a lower one may be far from any."""
        bounds = self.take(lambda each: names.names_best(each) and test(each), "best")
        bounds.sort(key=lambda each: each.name_words[:1] in (["lb"], ["lower"]))
        self.left_out |= {each.name: "another bound" for each in bounds[1:]}
        self.best = next(iter(bounds), None)

    def place_conditions(self, conditions: Sequence[Column]) -> None:
        """Columns under whose values every algorithm was run: a size, a repeat's number, a preset or a budget.

        To count an instance once for each preset would make the tests too sure, so that is for the user to say.
        """
        doubtful = []
        for column in conditions:
            if self.instances and not self.splits_instances(column):
                self.traits.append(column)
            elif "instance" in self.given:
                self.traits.append(column)
                self.left_out[column.name] = "its values are averaged"
            elif column.name in self.by or all(each.is_numeric for each in self.instances):
                self.instances.append(column)
            elif column.counts_from_one:
                self.repeats.append(column)
            elif names.names_kind_of_instance(column.name):
                self.instances.append(column)
            else:
                doubtful.append(column)
        if doubtful:
            readings = selecting(doubtful[0]) if len(doubtful) == 1 else []
            readings += [giving("instance", self.instances), giving("instance", [*self.instances, *doubtful])]
            if self.algorithm:
                readings.append(giving("algorithm", [*self.algorithm, *doubtful]))
            raise AmbiguousTable(f"an instance was run under several values of {listed(names_of(doubtful))}", readings)
