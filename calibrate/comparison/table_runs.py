"""The runs of a table of results whose columns have their roles."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from calibrate.comparison.column_names import names_size, owner_of, pairs_runs
from calibrate.comparison.results import Results, check_size
from calibrate.comparison.schema import Schema, names_of
from calibrate.comparison.units import by_unit_column, require_one_unit
from calibrate.errors import StudyError
from hfs_io.endings import Ending, ending_of
from hfs_io.numbers import is_missing
from hfs_io.shell import quoted
from hfs_io.tables.columns import Column
from hfs_io.tables.read_log import LeftOut
from hfs_io.tables.statuses import at_a_limit, run_endings
from hfs_io.tables.summaries import names_a_summary, summaries
from hfs_io.tables.table import Table
from hfs_io.wording import counted, listed

_LAST_ROWS = 5  # among which counts of wins and mean ranks are sought
_LEAST_ROWS = 9  # with fewer, a row of results may equal the counts of wins by chance
_ROUNDING = 0.051  # of a mean rank that is printed with one decimal
_FAR_FROM_MINUS_ONE = 2  # among results that are all above this, -1 is how a program says "none"
_OWN_COLUMNS = ["row", "instance", "algorithm", "result", "ending", "is_empty"]  # any others are what a run cost


def _numbers(table: Table, column: Column) -> pd.Series:
    """NaN for a word, or a limit that was passed."""
    texts = table.texts(column.place)
    is_number = {text: bool(re.search(r"\d", text)) and not ending_of(text) for text in set(texts)}
    return pd.Series(table.numbers(column.place, map(is_number.__getitem__, texts)))


def _labels(columns: Sequence[Column], rows: int) -> pd.Series:
    """A name for each row."""
    joined = pd.Series([""] * rows, dtype=object)
    for column in sorted(columns, key=lambda each: each.place):
        texts = [str(level).strip() for level in column.levels]
        known = set(texts)  # a stray full stop makes no new name
        texts = [text[:-1] if text[-1:] == "." and text[:-1] in known else text for text in texts]
        joined += " " + np.array([*texts, ""], object)[column.codes]
    return joined.str.strip()


def _column_of_runs(table: Table, result: Column, statuses: Sequence[Column], costs: dict[str, Column]) -> pd.DataFrame:
    """A run for each row. A word in place of a result is a failure, unless it says that the run was not made."""
    texts, values = pd.Series(table.texts(result.place), dtype=object), _numbers(table, result)
    if (is_unknown := values == -1).any() and values[~is_unknown].min() > _FAR_FROM_MINUS_ONE:
        table.log.note(f"In {result.name}, -1 was read as a run that found no result.")
        texts, values = texts.mask(is_unknown, "failed"), values.mask(is_unknown)
    found = run_endings(Column(result.name, texts.where(values.isna(), values)), statuses)
    for column in statuses:
        if count := int(np.sum(at_a_limit(column) & (found.endings == Ending.FINISHED))):
            table.log.note(f"By {column.name}, {counted(count, 'run')} reached a limit. What they found counts.")
    for name, count in found.told_by(result.name).items():
        table.log.note(f"{name} marks {counted(count, 'run')} as unfinished; --ignore {quoted(name)} undoes that.")
    runs = pd.DataFrame({"row": values.index, "result": values.mask(found.endings > 0), "ending": found.endings})
    runs["is_empty"] = texts.map(is_missing) & (runs["ending"] == Ending.FINISHED)
    return runs.assign(**{f"{name} " if name in _OWN_COLUMNS else name: _numbers(table, costs[name]) for name in costs})


def _all_runs(table: Table, schema: Schema) -> pd.DataFrame:
    if schema.algorithm:
        runs = _column_of_runs(table, schema.results[0], schema.statuses, {each.name: each for each in schema.costs})
        return runs.assign(
            algorithm=_labels(schema.algorithm, len(runs)), result=runs["result"] * by_unit_column(table)
        )
    parts, algorithms = [], names_of(schema.results)
    schema.left_out |= {each.name: "of no algorithm" for each in schema.statuses if not owner_of(each.name, algorithms)}
    require_one_unit(table, schema.results)
    for result in schema.results:
        statuses = [each for each in schema.statuses if owner_of(each.name, algorithms) == result.name]
        times = [each for each in schema.costs if owner_of(each.name, algorithms) == result.name]
        costs = {"time": times[-1]} if times else {}
        parts.append(_column_of_runs(table, result, statuses, costs).assign(algorithm=result.name))
    return pd.concat(parts, ignore_index=True)


def _is_not_made(runs: pd.DataFrame, is_wide: bool, empty: str | None) -> pd.Series:
    """Empty cells after an algorithm's last repeat only fill the table up.

    A long table could leave such rows out, so there they must come after the last repeat on every instance.
    """
    not_made, is_filled = runs["ending"] == Ending.NOT_MADE, ~runs["is_empty"]
    if empty:
        return not_made | (runs["is_empty"] & (empty == "not-run"))
    cells = [runs["algorithm"], runs["instance"]]
    filled_so_far, filled = is_filled.groupby(cells).cumsum(), is_filled.groupby(cells).transform("sum")
    is_padding = runs["is_empty"] & (filled_so_far == filled) & (filled > 0)
    if not is_wide:
        is_padding &= is_padding.groupby(cells).transform("any").groupby(runs["algorithm"]).transform("all")
    return not_made | is_padding | ~is_filled.groupby(runs["instance"]).transform("any")


def _counts_others(own: np.ndarray, others: np.ndarray) -> bool:
    """Whether a row holds the mean ranks, or the numbers of wins, of the rows above it."""
    for table in (pd.DataFrame(others), -pd.DataFrame(others)):
        is_best = table.eq(table.min(axis=1), axis=0)
        found = (table.rank(axis=1).mean(), is_best.sum(), is_best[is_best.sum(axis=1) == 1].sum())
        if any(np.allclose(own, each, atol=_ROUNDING, rtol=0) for each in found):
            return True
    return False


def _summary_rows(means: pd.DataFrame, with_tallies: bool) -> dict[str, str]:
    """By name, with the reason. Tallies of wins and ranks stand last, under names with no digit."""
    names, values = list(means.index), means.to_numpy()
    found = {label: relation or label for _, label, relation, is_sure in summaries(names, values) if is_sure}
    if with_tallies and len(names) >= _LEAST_ROWS:
        for at in range(len(names) - _LAST_ROWS, len(names)):
            is_unnumbered = not any(map(str.isdigit, "".join(names[at:])))
            if is_unnumbered and _counts_others(values[at], values[:at][[each not in found for each in names[:at]]]):
                found[names[at]] = "worked out from the others"
    return found


def _without_summaries(table: Table, runs: pd.DataFrame) -> pd.DataFrame:
    """An average is no instance and no algorithm, in whichever form the table has it."""
    sizes = [name for name in runs["instance"].unique() if len(name) > 1 and names_size(name)]
    sizes = [name for name in sizes if not (table.is_kept(name) or any(map(str.isdigit, name)))]
    table.log.left_out += [LeftOut("row", name, "it describes the algorithms") for name in sizes]
    runs = runs[~runs["instance"].isin(sizes)]
    for kind, other, place in (("instance", "algorithm", "row"), ("algorithm", "instance", "column")):
        means = runs.pivot_table("result", kind, other, sort=False, dropna=False)
        found = {name: why for name, why in _summary_rows(means, kind == "instance").items() if not table.is_kept(name)}
        table.log.left_out += [LeftOut(place, name, reason) for name, reason in found.items()]
        runs = runs[~runs[kind].isin(found)]
    return runs


def _by_run(runs: pd.DataFrame, repeats: pd.Series, may_be_paired: bool) -> tuple[pd.Series, bool]:
    """On one instance the runs are the units. They are paired if all the algorithms met the same seeds or folds."""
    own = runs["row"].map(repeats)
    if may_be_paired and own.groupby(runs["algorithm"]).nunique().eq(own.nunique()).all():
        return own, True
    return "run " + (runs.groupby("algorithm").cumcount() + 1).astype(str), False


def runs_in(table: Table, schema: Schema, response: str) -> Results:
    """Its direction and its kind of difference are still to be set."""
    runs, rows = _all_runs(table, schema), len(table.rows)
    instances, repeats = _labels(schema.instances, rows), _labels(schema.repeats, rows)
    runs["instance"] = runs["row"].map(instances)
    not_made = _is_not_made(runs, not schema.algorithm, table.options.empty)
    if instances.nunique() < 2 and not (schema.instances or schema.repeats or schema.algorithm or not_made.any()):
        runs["instance"] = "instance " + (runs["row"] + 1).astype(str)  # a wide table with no names
    is_single = runs["instance"].nunique() < 2
    if not_made.any():
        table.log.note(f"{counted(int(not_made.sum()), 'result')} of runs that were not made count for nothing.")
    runs = runs[~not_made].copy()
    check_size(list(runs["algorithm"].unique()), runs["instance"].nunique())
    is_paired = True
    if is_single:
        runs = runs[~runs["row"].map(repeats).map(names_a_summary)]
        runs["instance"], is_paired = _by_run(runs, repeats, any(map(pairs_runs, schema.repeats)))
    runs = _without_summaries(table, runs)
    lacking = [name for name, is_empty in runs.groupby("algorithm")["is_empty"].all().items() if is_empty]
    table.log.left_out += [LeftOut("algorithm", str(name), f"it has no {response}") for name in lacking]
    runs = runs[~runs["algorithm"].isin(lacking)]
    if runs["result"].isna().all() or (lacking and runs["algorithm"].nunique() < 2):
        raise StudyError(f"{response} has no results for {listed(lacking) or 'any algorithm'}")
    traits = pd.DataFrame(
        {each.name: _labels([each], rows) for each in (*schema.instances, *schema.traits)}, range(rows)
    )
    known = runs["row"].map(_numbers(table, schema.best)) if schema.best else None
    if known is not None and runs["result"].min() >= 0:
        known = known.mask(known == -1)  # as programs write a value that they do not know
    return Results(
        runs[["instance", "algorithm", "result", *runs.columns.drop(_OWN_COLUMNS)]],
        response,
        maximise=False,
        traits=traits.iloc[runs["row"]].set_axis(runs.index),
        known=None if known is None or known.isna().all() else known,
        unit="run" if is_single else "instance",
        is_paired=is_paired,
        empty=() if table.options.empty else tuple(runs.index[runs["is_empty"]]),
        log=table.log,
        rows=tuple(runs["row"]),
    )
