"""Rows of a planner's table that are about its machines, such as how many there are, and so are no jobs."""

import re
from collections import Counter

import numpy as np

from ga.formats import vocabulary as named
from hfs_io.cells import BRACKETS, Cell, Row, shape, text_of, vocabulary, words
from hfs_io.errors import InputError
from hfs_io.numbers import is_number
from hfs_io.shell import quoted
from hfs_io.tables.summaries import names_a_summary
from hfs_io.tables.table import Table
from hfs_io.wording import listed

_CAPACITY = vocabulary("capacity, capacidade, capacidad")  # in machines, or in minutes or pieces
_MACHINES = _CAPACITY | vocabulary(
    "machines, maquinas, stations, workstations, servers, processors, resources, recursos"
)
_MACHINE = vocabulary("machine, maquina, station, workstation, resource, equipment, mc, parallel")
_HOW_MANY = vocabulary("count, qty, qtd, quantity, quantidade, cantidad, units")
_NUMBER = vocabulary("number, no, nr, nb, num, numero, n, o, #")  # "Machine no" says which one, and not how many
_FILLERS = vocabulary(
    """of, de, per, por, in, at, each, the, stage, estagio, etapa, paralelas, identical, available, disponiveis,
    disponibles, total"""
)
_PROPERTIES = vocabulary(
    """operators, workers, staff, crew, operadores, operarios, speed, velocidade, velocidad, efficiency, eficiencia,
    availability, utilisation, utilization, oee, uptime, downtime, power, buffer, shifts, maintenance, cost, rate"""
)
_MEASURES = vocabulary("id, type, size, factor, time, hour, hours, hourly, day, minutes, shift, load")
_SYMBOL = re.compile(r"m_?[ijks]?")  # for the number of machines, in the literature
_MOST_MACHINES = 1000  # at a stage
_USUAL_MACHINES = 10  # at a stage; more do not look like a count
_EDGE_ROWS = 3  # at either end of the jobs, where other rows are added
_SERIES = 3  # names of one shape, such as J1 to J3, show how the jobs are named
_LONGEST_CODE = 2  # letters: a job may be called RI or DD


def _tokens(name: Cell) -> set[str]:
    return set(words(name).replace("#", " # ").split())


def counts_machines(name: Cell) -> bool:
    """Such as "Machines", "Machine count" or "No. of parallel machines", but not "Capacity (hours)"."""
    found = _tokens(name) - _FILLERS - _NUMBER
    is_counted = bool(found & _MACHINES or (found & _MACHINE and found & _HOW_MANY))
    return is_counted and found <= _MACHINES | _MACHINE | _HOW_MANY and not describes_machines(name)


def describes_machines(name: Cell) -> bool:
    """Such as "Machine speed", "Machine ready time" or "Cost per hour", but not "Washing machine"."""
    found = _tokens(name) - _FILLERS - _HOW_MANY - _NUMBER
    rest = " ".join(word for word in words(name).split() if word not in _MACHINES | _MACHINE)
    is_machines = bool(found & (_MACHINE | _MACHINES))
    if rest in (*named.SETUP, "setups") or (is_machines and found - _MACHINES - _MACHINE and named.fact_of(rest)):
        return True
    has_measure = bool(found & _MEASURES or (found & _CAPACITY and BRACKETS.search(text_of(name))))
    is_described = bool(found & _PROPERTIES or (is_machines and has_measure))
    return is_described and found <= _MACHINES | _MACHINE | _PROPERTIES | _MEASURES


def _question(table: Table, row: Row, job: int) -> InputError:
    question = f"{text_of(row.cells[job])!r} is unlike the jobs. If it counts the machines, name it 'machines'; or else"
    return table.keep_or_ignore(row.line, question, table.place(row))


def machine_count(table: Table, row: Row, column: int, stage: str, columns_of_stage: int = 1) -> int:
    count = table.number(row, column)
    if count is not None and (count % 1 or not 1 <= count <= _MOST_MACHINES or (count > 1 < columns_of_stage)):
        mend = f"give a whole number from 1 to {_MOST_MACHINES:,}, for a stage with one column"
        raise table.error(row.line, f"{stage} has {count:g} machines: {mend}")
    return int(count or 1)


def take_machine_rows(table: Table, job: int) -> Row | None:
    """Takes out the rows whose names say that they are no jobs, and returns that of the machine counts."""
    rows = [row for row in table.rows if not table.is_kept_row(row)]
    table.drop([row for row in rows if describes_machines(row.cells[job])], "about the machines")
    # Over the header, one number is a fact about the whole shop.
    above = [row for row in table.above if sum(map(is_number, row.cells)) > 1 and not table.sheet.transposed_from]
    counts = [row for row in (*above, *rows) if counts_machines(row.at(job))]
    if len(counts) > 1:
        places = " and ".join(map(table.place, counts[:2]))
        raise table.error(counts[1].line, f"{places} may both count the machines: --ignore one")
    if not counts:
        return None
    (table.above if counts[0] in above else table.rows).remove(counts[0])
    row = Row(counts[0].line, [counts[0].at(at) for at in range(len(table.columns))])
    most_of_use = max(_USUAL_MACHINES, len(table.rows))  # machines beyond one for each job would stand idle
    if _tokens(row.cells[job]) & _CAPACITY and any(table.lenient(row, at) > most_of_use for at in table.free):
        raise _question(table, row, job)
    return row


def check_odd_rows(table: Table, job: int, columns: list[int]) -> None:
    """One sign that a first or last row is no job earns a note, and two a question."""
    rows = table.rows
    labels = [text_of(row.cells[job]) for row in rows]
    shapes = list(map(shape, labels))
    if len(rows) < _SERIES or not columns:
        return
    usual, count = Counter(shapes).most_common(1)[0]
    is_series = count >= _SERIES and 2 * count > len(rows)
    edges = [at for at in range(len(rows)) if min(at, len(rows) - 1 - at) < _EDGE_ROWS]
    if is_series:
        first, last = shapes.index(usual), len(rows) - 1 - shapes[::-1].index(usual)
        # A name with a number of its own, such as J4b, is a job's.
        odd = [at for at in edges if not first <= at <= last and not any(map(str.isdigit, words(labels[at])))]
        edges = [at for at in edges if at in odd or _SYMBOL.fullmatch(labels[at])]
    times = np.array([[table.lenient(row, at) for at in columns] for row in rows])
    gaps = np.flatnonzero(np.diff([row.line for row in rows]) > 1) + 1
    for at in edges:
        row, label, place, own = rows[at], labels[at], table.place(rows[at]), times[at][~np.isnan(times[at])]
        others = np.delete(times, at, axis=0)
        if table.is_kept(place) or not label or not own.size:
            continue
        # An empty row sets it apart, unless the jobs come in groups anyway.
        is_apart = len(gaps) == 1 and (at >= gaps[0] > len(rows) / 2 or at < gaps[0] < len(rows) / 2)
        typical = np.median(others[~np.isnan(others)]) if (~np.isnan(others)).any() else 0
        is_small = 1 <= own.min() <= own.max() <= min(_USUAL_MACHINES, typical / 2)
        is_like_counts = is_small and own.size == len(columns) and not (own % 1).any()
        is_fact = len(label) > _LONGEST_CODE and named.fact_of(label) in ("release", "other")
        if is_fact and not is_like_counts:
            table.drop([row], f"{label}, not a job")
            continue
        mentions_machines = is_fact or bool(_tokens(label) & (_MACHINES | _MACHINE | _PROPERTIES))
        says_no_more = mentions_machines and _tokens(label) <= _MACHINE | _NUMBER | _FILLERS
        is_odd = is_series and shapes[at] != usual
        if is_odd + mentions_machines + says_no_more + bool(_SYMBOL.fullmatch(label)) + is_apart + is_like_counts > 1:
            raise _question(table, row, job)
        if (is_odd or mentions_machines) and not names_a_summary(label):  # of which the user has heard already
            table.log.note(
                f"{place.capitalize()} ({listed([label])}) was read as a job; --ignore {quoted(place)} leaves it out."
            )
