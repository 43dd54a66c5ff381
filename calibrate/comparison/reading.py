"""One reading of a table of results, long or wide. Where a choice is open, it raises `AmbiguousTable`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.roles.exports import layout_of
from calibrate.comparison import column_names as names
from calibrate.comparison import measures
from calibrate.comparison.long_tables import sort_long, take_algorithm
from calibrate.comparison.results import Results
from calibrate.comparison.schema import Schema, giving, names_of, selecting
from calibrate.comparison.table_runs import runs_in
from calibrate.comparison.units import to_seconds
from calibrate.comparison.wide_tables import sort_wide
from calibrate.errors import StudyError
from hfs_io.cells import spelled_as, text_of
from hfs_io.endings import ending_of
from hfs_io.errors import Alternative, AmbiguousTable
from hfs_io.numbers import is_missing
from hfs_io.tables import labels
from hfs_io.tables.books import Source
from hfs_io.tables.columns import Column
from hfs_io.tables.frames import frame_of
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut
from hfs_io.tables.reader import read_any_table
from hfs_io.tables.statuses import is_status
from hfs_io.tables.table import Table
from hfs_io.wording import counted, listed

_BEYOND = 0.9  # of the instances, on which the results would beat the best known value
_LEAST_BEYOND = 3  # instances: one or two may well have new records
_LEAST_STEPS, _LEAST_CHANGES = 3, 20  # of a run, and of all runs: fewer may go one way by chance
_STEADY = 0.5  # the share of the steps that go one way, less the share that go the other
_LEAST_PERCENT = 10  # a score above this, beside scores of 1 at most
_TALLY = re.compile(r"\d{1,3} ?/ ?\d{1,3} ?/ ?\d{1,3}")
_DIRECTIONS = Alternative(["--maximise"]), Alternative(["--minimise"])


def _lists_algorithms(table: Table) -> bool:
    """A row for each algorithm, and columns that are instances rather than measures."""
    first, rest = table.texts(table.first_filled), table.columns[table.first_filled + 1 :]
    is_listed = labels.names_algorithms(table.columns[table.first_filled]) and len(set(first)) == len(first)
    return is_listed and len(rest) > 1 and 2 * sum(labels.mentions(each, names.MEASURES) for each in rest) < len(rest)


def _select(table: Table, name: str, value: str) -> None:
    """Keep the rows that have this value in the named column."""
    at = table.need(name.strip())
    if (level := spelled_as(value.strip(), texts := table.texts(at))) is None:
        raise StudyError(f"--where must be NAME=VALUE, and {name} has the values {listed(dict.fromkeys(texts))}")
    table.rows = [row for row, text in zip(table.rows, texts, strict=True) if text == level]
    table.leave(at, f"only its rows of {level} are used")


def _open(source: Source, options: ReadOptions) -> Table:
    """Every column that is open has a name of its own, and plain numbers or labels in all its rows."""
    table = read_any_table(source, options, _lists_algorithms)
    tallies = [row for row in table.rows if any(_TALLY.fullmatch(text_of(cell)) for cell in row.cells[1:])]
    table.drop(tallies if len(tallies) == 1 else [], "wins, ties and losses")
    first = table.first_filled
    if table.sheet.transposed_from or (not table.columns[first] and table.content(first) == "text"):
        table.columns[first] = "instance"
    named = [table.use(table.need(table.columns[at])) for at in table.open if table.columns[at]]
    table.leave_unnamed()
    table.require_whole_rows()
    is_label = True  # they come before the results
    for at in named:
        name = table.columns[at]
        if labels.names_instances(name):
            table.holds_names(at)
        elif at != first:
            table.undecorate(at)
        is_named = labels.names_instances(name) or names.names_kind_of_instance(name)
        is_text = table.content(at) == "text" and not any(map(ending_of, set(table.texts(at))))
        is_label = is_named or (is_label and is_text)
        if is_label:
            table.fill_down(at)
    to_seconds(table)
    for text in options.where:
        _select(table, *text.partition("=")[::2])
    return table


def _columns(table: Table) -> list[Column]:
    """For finding the roles. A column of results may hold more failures than numbers, so those become gaps."""
    frame, columns = frame_of(table, {at: table.columns[at] for at in table.open}), []
    for at in table.open:
        column = Column(table.columns[at], frame[table.columns[at]], at)
        if column.words and not is_status(column) and all(ending_of(each) or is_missing(each) for each in column.words):
            numbers = np.array([table.lenient(row, at) for row in table.rows])
            is_all_failed = np.isnan(numbers).all() and any(map(ending_of, column.words))
            column = Column(column.name, pd.Series(np.where(column.filled & is_all_failed, np.inf, numbers)), at)
        columns.append(column)
    return columns


def _schema(table: Table, measure: str = "") -> Schema:
    """Where a column says what each row measures, the rows of other measures leave the table."""
    schema = Schema(_columns(table), table.options, measure)
    # Beside a column that is the measure, such as test_accuracy, a column of measures' names is a setting.
    is_chosen = schema.response in table.columns and not names.says_only(str(schema.response), names.RESULTS)
    is_chosen = is_chosen and bool(measures.telling_name([str(schema.response)]))
    for column in schema.take(lambda each: names.lists_measures(each) and each.name not in schema.by and not is_chosen):
        levels = list(map(str, column.levels))
        if schema.response not in table.columns and (level := spelled_as(schema.response or "", levels)):
            _select(table, column.name, level)
            return _schema(table, level)
        if schema.splits_instances(column):
            readings = [Alternative(["--response", level]) for level in levels]
            raise AmbiguousTable(f"{column.name} seems to name several measures ({listed(levels)})", readings)
        schema.measure = levels[0] if len(levels) == 1 else schema.measure
        schema.traits.append(column)
    schema.algorithm = take_algorithm(schema)
    if schema.algorithm:
        sort_long(schema)
    elif (layout := layout_of(table.columns)).settings:
        raise StudyError(
            f"this is {layout.tool}'s table of settings, so its columns are no algorithms. Use `calibrate analyze`, "
            "or name a column of algorithms with --column algorithm=NAME"
        )
    else:
        sort_wide(schema)
    return schema


def _shared_words(columns: Sequence[str]) -> str:
    """The measure that all the columns of a wide table name, such as "accuracy"."""
    shared = set(labels.words_in(columns[0])).intersection(*map(labels.words_in, columns))
    arrows = [arrow for arrow in "↑↓" if all(arrow in each for each in columns)]
    return " ".join([*(word for word in labels.words_in(columns[0]) if word in shared & names.MEASURES), *arrows])


def _direction(table: Table, name: str, is_own_name: bool, results: Results) -> bool:
    """Whether higher is better. Results that beat the best known value nearly everywhere speak against the name."""
    judge = measures.higher_is_better if is_own_name else measures.higher_by_title
    is_higher = judge(name, results.runs["result"])
    if is_higher is None:
        raise AmbiguousTable("nothing shows whether higher or lower results are better", _DIRECTIONS)
    if results.best_known is not None:
        gains = (results.means.mean(axis=1) - results.best_known).dropna() * (1 if is_higher else -1)
        if (gains > 0).sum() > _BEYOND * (gains != 0).sum() and (gains > 0).sum() >= _LEAST_BEYOND:
            raise AmbiguousTable("the results would beat the best known values nearly everywhere", _DIRECTIONS)
    if not name:
        table.log.note("No name says which way is better, so the results are taken for costs; or pass --maximise.")
    elif is_higher or not is_own_name:
        way, flag = ("Higher", "--minimise") if is_higher else ("Lower", "--maximise")
        table.log.note(f"{way} results are taken as better, because of the name {name!r}; {flag} turns that round.")
    return is_higher


def _check_repeats(schema: Schema, results: Results) -> None:
    """Results that rise or fall with a number, such as the epoch, are one run's progress and not its repeats."""
    runs = results.runs
    for column in [] if "run" in schema.given or results.unit == "run" else schema.repeats:
        if column.is_numeric and len(column) >= _LEAST_STEPS and not names.pairs_runs(column):
            steps = pd.Series(column.numbers[list(results.rows)], runs.index)
            in_order = runs["result"].loc[steps.sort_values(kind="stable").index]
            trends = in_order.groupby([runs["instance"], runs["algorithm"]]).diff()
            at_one_step = trends.groupby([runs["instance"], steps])
            if np.allclose(at_one_step.max().dropna(), at_one_step.min().dropna(), atol=0):
                continue  # a shift that all the algorithms share changes no difference
            by_algorithm = [each for _, each in trends.groupby(runs["algorithm"])]  # one alone may be learning
            signs = map(np.sign, [trends, *by_algorithm])
            if any(abs(each.mean()) > _STEADY and each.count() >= _LEAST_CHANGES for each in signs):
                readings = [*selecting(column), giving("run", schema.repeats)]
                raise AmbiguousTable(f"the results change steadily with {column.name}", readings)


def _check_units(results: Results) -> None:
    least, most = results.means.min(), results.means.max()
    if (fractions := list(most.index[most <= 1])) and (percentages := list(least.index[least > _LEAST_PERCENT])):
        raise StudyError(
            f"{listed(fractions)} seems to be in fractions and {listed(percentages)} in percent: "
            "give all in one unit, or pass --difference plain"
        )


def read_results(source: Source, options: ReadOptions) -> Results:
    table = _open(source, options)
    schema = _schema(table)
    own_name = schema.results[0].name if schema.algorithm else _shared_words(names_of(schema.results))
    is_of_objective = not labels.mentions(schema.response or own_name, labels.COSTS | names.PERCENTAGES)
    if schema.best and not is_of_objective and "best" not in schema.given:
        schema.left_out[schema.best.name], schema.best = "it is of another measure", None
    results = runs_in(table, schema, schema.measure or schema.response or own_name or "result")
    files = [Path(each).stem for each in table.log.sources]
    name = measures.telling_name([results.response, own_name, table.title, table.sheet.name, *files])
    maximise = options.maximise
    if maximise is None:
        maximise = _direction(table, name, name in (results.response, own_name), results)
    wants_percentages = measures.wants_percentages(name, results.runs["result"], maximise, options.difference)
    _check_repeats(schema, results)
    if not options.difference and labels.mentions(name, names.SCORES):
        _check_units(results)
    reasons = {each.name: "it describes the instances" for each in schema.traits} | schema.left_out
    table.log.left_out += [LeftOut("column", each, reason) for each, reason in reasons.items() if each not in schema.by]
    units = names_of(schema.instances if results.unit == "instance" else schema.repeats)
    table.close().summary = (
        f"{counted(len(results.runs), 'run')} of {len(results.algorithms)} algorithms ({listed(results.algorithms)}) "
        f"on {counted(len(results.instances), results.unit)} ({listed(units) or 'one a row'})"
    )
    if schema.best and results.known is not None:
        table.log.summary += f", with the best known value in {schema.best.name}"
    return replace(results, maximise=maximise, wants_percentages=wants_percentages)
