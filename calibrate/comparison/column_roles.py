"""The roles of the columns in a table of results, and the rules for them that long and wide tables share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from analysis.roles.unfinished import is_state
from calibrate.comparison import column_names as names
from calibrate.comparison.result_cells import marks_failures
from calibrate.errors import StudyError
from hfs_io.tables import labels
from hfs_io.tables.columns import Column, count_cells
from hfs_io.wording import listed

ROLES = ("instance", "algorithm", "result", "run", "best", "time")
JOIN = "+"  # between columns that have a role together: algorithm=solver+preset

Test = Callable[[Column], object]


class ColumnDoubt(StudyError):
    """``mends`` has, for each reading, the options that choose it."""

    def __init__(self, doubt: str, mends: Sequence[Mapping[str, str]] = ()) -> None:
        super().__init__(doubt, mends)
        self.doubt, self.mends = doubt, mends

    def __str__(self) -> str:
        options = (" ".join(f"--{option} {value!r}" for option, value in each.items()) for each in self.mends)
        return f"{self.doubt}: pass {', or '.join(options)}"


@dataclass(frozen=True)
class Named:
    """What the user said of the columns, spelled as the table has them."""

    response: str | None
    given: Mapping[str, Sequence[str]]  # by role
    by: Sequence[str]
    keep: Sequence[str]
    is_measure_chosen: bool = False  # ``response`` chose rows, and so names no column


@dataclass(frozen=True)
class Parts:
    """The names of the columns. A long table has an ``algorithm`` and one of ``results``; a wide one has several."""

    algorithm: list[str]
    instance: list[str]  # together they name it
    repeats: list[str]
    results: list[str]
    best: str | None
    costs: list[str]
    outcomes: list[str]  # they say which runs failed
    about: list[str]
    others: dict[str, str]  # with the reason


def names_of(columns: Sequence[Column]) -> list[str]:
    return [each.name for each in sorted(columns, key=lambda each: each.place)]


def giving(role: str, columns: Sequence[Column]) -> dict[str, str]:
    """The option that gives the columns this role."""
    return {"column": f"{role}={JOIN.join(names_of(columns))}"}


class Sorting:
    """The columns that are still ``open``, and the roles of the rest. It starts with those that their names settle."""

    def __init__(self, columns: list[Column], said: Named) -> None:
        self.said = said
        self.open = [each for each in columns if len(each) or each.name == said.response]
        self.others = {each.name: "empty" for each in columns if each not in self.open}
        self.algorithm: list[Column] = []
        self.about: list[Column] = []
        self.outcomes = self.take(marks_failures)
        self.leave(lambda each: is_state(each) or each.is_dates, "bookkeeping")
        self.instances = self.take(names.names_instances, "instance") or self._take_files()
        self.repeats = self.take(lambda each: names.names_repeats(each) and each.name not in said.by, "run")
        self.leave(lambda each: labels.why_bookkeeping(each) == "seeds", "seeds")

    def _take_files(self) -> list[Column]:
        files = [each for each in self.open if labels.lists_files(each) and not names.names_algorithms(each)]
        return self.take(lambda each: each in files[:1])

    def take(self, test: Test, role: str = "") -> list[Column]:
        """The user's choice for the role, or else the open columns that pass the test."""
        said = self.said
        reserved = {*(name for each in said.given.values() for name in each), *said.keep, said.response}
        if role in said.given:
            found = [each for each in self.open if each.name in said.given[role]]
        else:
            found = [each for each in self.open if each.name not in reserved and test(each)]
        self.open = [each for each in self.open if each not in found]
        return found

    def leave(self, test: Test, reason: str) -> None:
        self.others |= {each.name: reason for each in self.take(test)}

    def splits_instances(self, column: Column) -> bool:
        """Whether an instance meets several of its values."""
        if not self.instances:
            return len(column) > 1
        return count_cells([*self.instances, column]) > count_cells(self.instances)

    def take_best(self, test: Test = lambda _: True) -> str | None:
        """An upper bound is a value that was reached, and a lower one may be far from any."""
        bounds = self.take(lambda each: names.names_best(each) and test(each), "best")
        bounds.sort(key=lambda each: each.name_words[:1] in (["lb"], ["lower"]))
        self.others |= {each.name: "another bound" for each in bounds[1:]}
        return bounds[0].name if bounds else None

    def place_conditions(self, conditions: Sequence[Column]) -> None:
        """Columns under whose values every algorithm was run: a size, a repeat's number, a preset or a budget.

        To count an instance once for each preset would make the tests too sure, so that is for the user to say.
        """
        doubtful = []
        for column in conditions:
            is_given = "instance" in self.said.given
            is_named = is_given or any(not each.is_numeric for each in self.instances)
            if self.instances and not self.splits_instances(column):
                self.about.append(column)
            elif column.name in self.said.by or not is_named:
                self.instances.append(column)
            elif column.counts_from_one:
                self.repeats.append(column)
            elif names.names_kind_of_instance(column):
                self.instances.append(column)
            elif is_given:
                self.others[column.name] = "its values are averaged"
            else:
                doubtful.append(column)
        if doubtful:
            mends = [giving("instance", self.instances), giving("instance", [*self.instances, *doubtful])]
            if self.algorithm:
                mends.append(giving("algorithm", [*self.algorithm, *doubtful]))
            raise ColumnDoubt(
                f"an instance was run under several values of {listed(names_of(doubtful))}, which may be averaged, "
                f"or tell instances{' or algorithms' if self.algorithm else ''} apart",
                mends,
            )

    def parts(self, results: Sequence[Column], best: str | None, costs: Sequence[Column]) -> Parts:
        return Parts(
            algorithm=names_of(self.algorithm),
            instance=names_of(self.instances),
            repeats=names_of(self.repeats),
            results=names_of(results),
            best=best,
            costs=names_of(costs),
            outcomes=names_of(self.outcomes),
            about=names_of(self.about),
            others=self.others,
        )
