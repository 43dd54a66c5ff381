"""A table of results, long or wide, as `Results`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.roles.frames import describe_rows
from analysis.roles.inference import columns_of
from analysis.roles.unfinished import why_unfinished
from calibrate.comparison.column_names import lists_measures, owner_of, spelled_as
from calibrate.comparison.column_roles import JOIN, ROLES, ColumnDoubt, Named, Parts, Sorting
from calibrate.comparison.long_tables import sort_long, take_algorithm
from calibrate.comparison.result_cells import as_results, failures_in, with_results
from calibrate.comparison.results import Results
from calibrate.comparison.table_files import LooseTable, from_file, from_frame
from calibrate.comparison.wide_tables import sort_wide
from calibrate.errors import StudyError, suggest
from hfs_io.shell import quoted
from hfs_io.tables.columns import Column
from hfs_io.tables.options import ReadOptions
from hfs_io.tables.read_log import LeftOut, ReadLog
from hfs_io.tables.summaries import summaries
from hfs_io.wording import counted, listed

_LAST_ROWS = 5  # among which counts of wins and mean ranks are sought
_LEAST_ROWS = 9  # with fewer, a row of results may equal the counts of wins by chance
_ROUNDING = 0.051  # of a mean rank that is printed with one decimal
_BEYOND = 0.9  # of the instances, on which the results would beat the best known value
_LEAST_BEYOND = 3  # instances: one or two may well have new records
_MOST_LISTED = 40  # columns, in a message
_ONE_INSTANCE = "The table has one instance, so its runs are the units, and the findings hold for it alone."


class Asked(NamedTuple):
    response: str | None
    maximise: bool | None
    by: Sequence[str]
    choices: ReadOptions


def _no_column(name: str, names: Sequence[str]) -> StudyError:
    return StudyError(f"there is no column {name!r} among {listed(names, _MOST_LISTED)}")


def _said(asked: Asked, names: Sequence[str]) -> Named:
    def known(name: str) -> str:
        if (found := spelled_as(name, names)) is None:
            raise _no_column(name, names)
        return found

    def all_known(text: str) -> list[str]:
        return [text] if text in names else [known(each.strip()) for each in text.split(JOIN)]

    for role in asked.choices.columns.keys() - set(ROLES):
        raise StudyError(f"there is no role {role!r}; {suggest(role, ROLES)}")
    return Named(
        response=asked.response and (spelled_as(asked.response, names) or asked.response),
        given={role: all_known(text) for role, text in asked.choices.columns.items()},
        by=[known(name) for name in asked.by],
        keep=[spelled_as(name, names) or name for name in asked.choices.keep],
    )


def _rows_of_measure(sorting: Sorting, frame: pd.DataFrame) -> pd.DataFrame | None:
    """Where a column says what each row measures, the rows of the response, without that column."""
    said = sorting.said
    for column in sorting.take(lambda each: lists_measures(each) and each.name not in said.by):
        levels = [str(each) for each in column.levels]
        if said.response and said.response not in frame and (level := spelled_as(said.response, levels)):
            return frame[column.codes == levels.index(level)].drop(columns=column.name)
        if sorting.splits_instances(column):
            mends = [*({"response": each} for each in levels), {"by": column.name}]
            raise ColumnDoubt(f"{column.name} seems to name several measures ({listed(levels)})", mends)
        sorting.about.append(column)
    return None


def _sorted(frame: pd.DataFrame, said: Named) -> tuple[pd.DataFrame, Parts]:
    """The rows that hold the response, and the roles of the columns."""
    sorting = Sorting(columns_of(with_results(frame)), said)
    if (rows := _rows_of_measure(sorting, frame)) is not None:
        return _sorted(rows, replace(said, response=None, is_measure_chosen=True))
    sorting.algorithm = take_algorithm(sorting)
    if not sorting.algorithm:
        return frame, sort_wide(sorting)
    if said.response and said.response not in frame:
        raise _no_column(said.response, list(frame.columns))
    return frame, sort_long(sorting)


def _numbers(source: LooseTable, name: str) -> pd.Series:
    source.check(name)
    values = as_results(source.frame[name])
    if values.dtype.kind == "O" and len(texts := values[[isinstance(each, str) for each in values]]):
        rows = describe_rows(source.frame, list(texts.index))
        raise StudyError(f"column {name!r} holds {texts.iloc[0]!r}, not a number, in {rows}")
    return values.astype(float)


def _filled_down(values: pd.Series) -> pd.Series:
    """A name may be written only on the first row of its group. Where it stands on successive rows, a gap is a gap."""
    return values if values.eq(values.shift()).any() else values.ffill()


def _joined(frame: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """A name for each row."""
    parts = []
    for name in names:
        column = Column(name, _filled_down(frame[name]))
        texts = [str(level).strip() for level in column.levels]
        known = set(texts)  # a stray full stop makes no new name
        levels = np.array(
            [*(text[:-1] if text[-1:] == "." and text[:-1] in known else text for text in texts), ""], object
        )
        parts.append(pd.Series(levels[column.codes], frame.index))
    return parts[0].str.cat(parts[1:], " ").str.strip() if parts[1:] else parts[0]


def _units(frame: pd.DataFrame, parts: Parts) -> tuple[pd.Series, str]:
    """Each row's unit for the tests, and whether those are instances or the runs on a single one."""
    if parts.instance and (instances := _joined(frame, parts.instance)).nunique() > 1:
        return instances, "instance"
    if parts.repeats:
        return _joined(frame, parts.repeats), "run"
    unit = "run" if parts.instance or parts.algorithm else "instance"
    algorithms = _joined(frame, parts.algorithm) if parts.algorithm else pd.Series("", frame.index)
    return f"{unit} " + (algorithms.groupby(algorithms).cumcount() + 1).astype(str), unit


def _long_runs(source: LooseTable, parts: Parts, instances: pd.Series) -> pd.DataFrame:
    frame, result = source.frame, parts.results[0]
    has_failed = why_unfinished(frame, result, parts.instance) != ""
    for name in parts.outcomes:
        is_marked = failures_in(Column(name, frame[name]))
        has_failed |= is_marked
        source.log.note(
            f"{name} marks {counted(int(is_marked.sum()), 'run')} as failed; --ignore {quoted(name)} undoes that."
        )
    algorithms, results = _joined(frame, parts.algorithm), _numbers(source, result).mask(has_failed)
    runs = pd.DataFrame({"instance": instances, "algorithm": algorithms, "result": results})
    return runs.assign(**{f"{name} " if name in runs else name: _numbers(source, name) for name in parts.costs})


def _wide_runs(source: LooseTable, parts: Parts, instances: pd.Series) -> pd.DataFrame:
    source.log.left_out += [LeftOut("column", name, "a status, of no algorithm") for name in parts.outcomes]
    times = {owner_of(name, parts.results): name for name in parts.costs}
    is_first, tables = ~instances.duplicated(), []
    for name in parts.results:
        runs = pd.DataFrame({"instance": instances, "algorithm": name, "result": _numbers(source, name)})
        if name in times:
            runs["time"] = _numbers(source, times[name])
        # A deterministic algorithm is run once, beside the repeats of the others.
        is_run_once = source.frame[name].notna().eq(is_first).all()
        tables.append(runs[is_first] if is_run_once else runs)
    return pd.concat(tables)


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
    found = {names[at]: reason for at, reason, is_sure in summaries(names, values) if is_sure}
    if with_tallies and len(names) >= _LEAST_ROWS:
        for at in range(len(names) - _LAST_ROWS, len(names)):
            is_unnumbered = not any(map(str.isdigit, "".join(names[at:])))
            if is_unnumbered and _counts_others(values[at], values[:at][[each not in found for each in names[:at]]]):
                found[names[at]] = "worked out from the others"
    return found


def _without_summaries(runs: pd.DataFrame, log: ReadLog, keep: Sequence[str]) -> pd.DataFrame:
    """An average is no instance and no algorithm, in whichever form the table has it."""
    for kind, other, place in (("instance", "algorithm", "row"), ("algorithm", "instance", "column")):
        means = runs.pivot_table("result", kind, other, sort=False, dropna=False)
        found = {name: reason for name, reason in _summary_rows(means, kind == "instance").items() if name not in keep}
        log.left_out += [LeftOut(place, name, reason) for name, reason in found.items()]
        runs = runs[~runs[kind].isin(found)]
    return runs.reset_index(drop=True)


def _best_known(source: LooseTable, name: str, instances: pd.Series, runs: pd.DataFrame) -> pd.Series | None:
    """Programs write -1 for a value that they do not know."""
    best = _numbers(source, name).groupby(instances).first().reindex(runs["instance"].unique())
    best = best.mask((best == -1) & (runs["result"].min() >= 0))
    if best.isna().all():
        source.log.left_out.append(LeftOut("column", name, "no value is known"))
        return None
    return best


def _check_direction(results: Results, best: str | None) -> None:
    gains = results.sign * (results.best - results.means.mean(axis=1))
    if (gains > 0).sum() > _BEYOND * (gains != 0).sum() and (gains > 0).sum() >= _LEAST_BEYOND:
        doubt = f"the results are lower than {best} nearly everywhere, so higher may be better"
        raise ColumnDoubt(doubt, [{"maximise": ""}, {"minimise": ""}])


def _give_account(results: Results, parts: Parts, by: Sequence[str]) -> None:
    reasons = parts.others | {name: "it describes the instances" for name in parts.about if name not in by}
    results.log.left_out += [LeftOut("column", name, reason) for name, reason in reasons.items()]
    best = "" if results.best_known is None else f", with the best known value in {parts.best}"
    results.log.summary = (
        f"{counted(len(results.runs), 'run')} of {len(results.algorithms)} algorithms ({listed(results.algorithms)}) "
        f"on {counted(len(results.about), results.unit)} ({listed(parts.instance) or 'one a row'}){best}"
    )


def _results(source: LooseTable, asked: Asked) -> Results:
    said = _said(asked, list(source.frame.columns))
    frame, parts = _sorted(source.frame, said)
    source = source._replace(frame=frame)
    instances, unit = _units(frame, parts)
    runs = (_long_runs if parts.algorithm else _wide_runs)(source, parts, instances)
    runs = _without_summaries(runs, source.log, said.keep)
    about = frame[[*parts.instance, *parts.about]].apply(_filled_down).groupby(instances).first()
    results = Results(
        runs,
        response=said.response or (parts.results[0] if parts.algorithm else "result"),
        maximise=bool(asked.maximise),
        about=about.reindex(pd.Index(runs["instance"].unique(), name="instance")),
        best_known=_best_known(source, parts.best, instances, runs) if parts.best else None,
        log=source.log,
        cautions=(_ONE_INSTANCE,) if unit == "run" else (),
        unit=unit,
    )
    if results.best_known is not None and asked.maximise is None:
        _check_direction(results, parts.best)
    _give_account(results, parts, said.by)
    return results


def read_results(path: Path, asked: Asked) -> Results:
    source = from_file(path, asked.choices)
    try:
        return _results(source, asked)
    except ColumnDoubt as doubt:
        raise ColumnDoubt(f"{path}: {doubt.doubt}", doubt.mends) from None
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None


def results_in(table: pd.DataFrame, asked: Asked) -> Results:
    return _results(from_frame(table, asked.choices), asked)
