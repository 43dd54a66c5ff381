"""The fewest runs that complete a table for its model, as a new block."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.reading.runs import Runs
from designs.factors import AnyFactor, Factor, Floats, level_count, settings_at
from designs.limits import names_in, read_limits
from designs.model import Model
from designs.optimal import d_optimal
from designs.plans import star_points
from hfs_io.cells import words
from hfs_io.errors import AnalysisError
from hfs_io.tables.labels import RUN_ORDER

_CENTRE_RUNS = 2  # beside the star points: they tie the blocks together, and show the new one's noise


class AddedRuns(NamedTuple):
    kind: str
    factors: list[AnyFactor]
    table: pd.DataFrame  # the finished runs, and then the new ones
    block: str
    new_runs: int


def _as_they_were_set(runs: Runs, factor: AnyFactor) -> AnyFactor:
    """A number that was whole in every run stays whole."""
    if isinstance(factor, Factor) and factor.name in runs.open_scales and not runs.mixture:
        return replace(factor, integer=not (runs.frame[factor.name] % 1).any())
    return factor


def _star(runs: Runs, factors: Sequence[AnyFactor], count: int | None) -> Floats | None:
    """The points on the faces and at the centre, if they complete a two-level design for a quadratic."""
    faces = star_points(len(factors))
    centres = _CENTRE_RUNS if count is None else count - len(faces)
    if not runs.two_level or centres < 1 or any(not isinstance(f, Factor) or level_count(f) < 3 for f in factors):
        return None
    points, model = np.vstack([faces, np.zeros((centres, len(factors)))]), Model.full(factors)
    rows = np.vstack([runs.blocks.within(model.matrix(runs.coded)), model.matrix(points)])
    return points if np.linalg.matrix_rank(rows, 1e-6) == len(model.terms) else None


def _with_new_block(runs: Runs, written: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    done, block = written.reset_index(drop=True), runs.block or "block"
    while not runs.block and block in done:
        block += "_"
    if not runs.block:
        done.insert(0, block, 1)
    taken = set(done[block].astype(str))
    new[block] = next(number for number in range(len(taken) + 1, 2 * len(taken) + 2) if str(number) not in taken)
    for name in [name for name in done if words(name) in RUN_ORDER]:
        new[name] = pd.to_numeric(done[name], errors="coerce").max() + 1 + np.arange(len(new))
    table = pd.concat([done.astype(object), new.astype(object)], ignore_index=True)
    cells = [
        [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]
        for row in table.to_numpy()
    ]
    return pd.DataFrame(cells, columns=table.columns, dtype=object), block


def added_runs(
    runs: Runs, written: pd.DataFrame, count: int | None, kind: str, limits: Sequence[str], seed: int
) -> AddedRuns:
    if runs.conditions:
        raise AnalysisError("a design cannot follow a factor that applies only sometimes: use a study with a budget")
    factors = [_as_they_were_set(runs, each) for each in runs.factors]
    measured = [name for name in runs.frame if name not in [each.name for each in factors]]
    limits = [text for text in limits if not names_in([text], measured)]  # only the runs can show those
    if runs.mixture:
        parts = " + ".join(f"`{factors[at].name}`" for at in runs.mixture.parts)
        limits = [*limits, f"{parts} == {runs.mixture.total!r}"]
    coded = star = _star(runs, factors, count) if kind == "quadratic" and not limits else None
    if coded is None:
        coded = d_optimal(factors, count, kind, read_limits(limits, factors), seed, (runs.coded, runs.blocks.codes))
    in_run_order = np.random.default_rng(seed % 2**64).permutation(coded)
    table, block = _with_new_block(
        runs, written, pd.DataFrame([settings_at(factors, row) for row in in_run_order], dtype=object)
    )
    return AddedRuns("d-optimal" if star is None else "star points", factors, table, block, len(coded))
