"""A plan laid over real factors: coded and natural units together, and a run order."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from designs import plans
from designs.factors import (
    AnyFactor,
    DesignError,
    Factor,
    Floats,
    check_names,
    code_all,
    is_categorical,
    level_count,
    settings_at,
)

_COMPOSITES = ("face-centred", "rotatable", "inscribed")
KINDS = ("box-behnken", *_COMPOSITES, "full-factorial", "fractional-factorial", "latin-hypercube")
_ALIASES = {"central-composite": "face-centred", "face-centered": "face-centred", "lhs": "latin-hypercube"}


@dataclass(frozen=True, eq=False)
class Design:
    """The points of an experiment, indexed by their number from 1 and listed in run order.

    ``coded`` holds the codes of the values really run, so an integer factor's centre may not be 0.
    """

    kind: str
    factors: tuple[AnyFactor, ...]
    natural: pd.DataFrame
    coded: pd.DataFrame

    def __len__(self) -> int:
        return len(self.natural)


def _shuffled(count: int, seed: str) -> list[int]:
    # `random()` is the one method whose stream Python promises never to change.
    draws = random.Random(seed)
    return sorted(range(count), key=lambda _: draws.random())


def _plan(kind: str, factors: Sequence[AnyFactor], runs: int | None, levels: int, seed: int) -> Floats:
    count = len(factors)
    if count == 0:
        return np.zeros((1, 0))
    if kind == "box-behnken":
        return plans.box_behnken(count)
    if kind in _COMPOSITES:
        return plans.central_composite(count, kind)
    if kind == "full-factorial":
        return plans.full_factorial([int(min(levels, level_count(factor))) for factor in factors])
    if kind == "fractional-factorial":
        return plans.fractional_factorial(count, runs)
    return plans.latin_hypercube(count, (count + 1) * (count + 2) if runs is None else runs, seed)


def _add_categories(plan: Floats, factors: Sequence[AnyFactor]) -> Floats:
    """Repeat the plan for each combination of unordered levels, or for a balanced sample of them."""
    counts = [int(level_count(factor)) for factor in factors if is_categorical(factor)]
    if not counts:
        return plan
    least = 2 * (1 + sum(count - 1 for count in counts)) if plan.size == 0 else max(counts)
    if math.prod(counts) <= 2 * least:
        combinations = np.indices(counts).reshape(len(counts), -1).T
        combinations = np.tile(combinations, (math.ceil(least / len(combinations)), 1))
        levels = combinations.repeat(len(plan), axis=0)
    else:
        size = 2 * least * len(plan)
        levels = np.column_stack([np.array(_shuffled(size, f"levels {at}")) % n for at, n in enumerate(counts)])
    categorical = np.array([is_categorical(factor) for factor in factors])
    coded = np.empty((len(levels), len(factors)))
    coded[:, categorical], coded[:, ~categorical] = levels, np.tile(plan, (len(levels) // len(plan), 1))
    return coded


def make_design(
    factors: int | Sequence[AnyFactor],
    kind: str | None = None,
    *,
    seed: int = 0,
    runs: int | None = None,
    levels: int | None = None,
) -> Design:
    """Plan an experiment. The default kind can estimate a full quadratic.

    Parameters
    ----------
    factors
        The factors, or their number for ``x1``, ``x2``, ... from -1 to 1.
    kind
        One of `KINDS`. By default Box-Behnken, or face-centred for one or two factors.
    seed
        Sets the run order, and the points of a Latin hypercube.
    runs
        The size of a fractional factorial or a Latin hypercube.
    levels
        The levels of each factor in a full factorial; 2 by default.
    """
    count = factors if isinstance(factors, int) else len(factors)
    if not 1 <= count <= plans.MAX_FACTORS:
        raise DesignError(f"a design has 1 to {plans.MAX_FACTORS} factors, not {count}")
    if isinstance(factors, int):
        factors = [Factor(f"x{number + 1}", -1, 1) for number in range(count)]
    check_names(factors)
    if conditional := [factor.name for factor in factors if factor.when]:
        raise DesignError(
            f"a design cannot follow the condition of {conditional[0]!r}: that needs a study with a budget"
        )
    numeric = [factor for factor in factors if not is_categorical(factor)]
    kind = (kind or ("box-behnken" if len(numeric) > 2 else "face-centred")).lower().replace("_", "-")
    kind = _ALIASES.get(kind, kind)
    if kind not in KINDS:
        raise DesignError(f"there is no design {kind!r}; choose from {', '.join(KINDS)}")
    if runs is not None and kind not in ("fractional-factorial", "latin-hypercube"):
        raise DesignError(f"a {kind} design has a set size: leave out the number of runs")
    if levels is not None and kind != "full-factorial":
        raise DesignError("only a full factorial takes a number of levels")
    plan = _plan(kind, numeric, runs, 2 if levels is None else levels, seed)
    for column, factor in enumerate(numeric):
        if level_count(factor) == 2:  # no middle value: share those runs between the two ends
            middle = np.flatnonzero(plan[:, column] == 0)
            plan[middle, column] = np.array(_shuffled(len(middle), f"middle {column}")) % 2 * 2 - 1
    coded = _add_categories(plan, factors)
    order = _shuffled(len(coded), f"order {seed}")
    points = pd.Index(np.array(order) + 1, name="point")
    natural = pd.DataFrame([settings_at(factors, coded[row]) for row in order], points)
    for at, factor in enumerate(factors):
        if not isinstance(factor, Factor) and None in factor.levels:  # pandas would take it for a missing number
            natural[factor.name] = pd.Series([factor.value(coded[row, at]) for row in order], points, object)
        if isinstance(factor, Factor) and factor.log and natural[factor.name].min() <= 0:
            raise DesignError(f"the star points take the log factor {factor.name!r} to 0: use inscribed")
    return Design(kind, tuple(factors), natural, pd.DataFrame(code_all(factors, natural), points, natural.columns))
