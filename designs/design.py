"""A plan laid over real factors: coded and natural units together, and a run order."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from designs import optimal, plans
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
from designs.limits import read_limits

_COMPOSITES = ("face-centred", "rotatable", "inscribed")
_TWO_LEVEL = ("fractional-factorial", "plackett-burman")
_FOR_MANY = (*_TWO_LEVEL, "definitive-screening", "latin-hypercube", "d-optimal")
KINDS = (
    "box-behnken",
    *_COMPOSITES,
    "full-factorial",
    "fractional-factorial",
    "latin-hypercube",
    "plackett-burman",
    "definitive-screening",
    "simplex-lattice",
    "d-optimal",
)
_ALIASES = {"central-composite": "face-centred", "face-centered": "face-centred", "lhs": "latin-hypercube"}
_ALIASES |= {"factorial": "full-factorial", "pb": "plackett-burman", "dsd": "definitive-screening"}


@dataclass(frozen=True, eq=False)
class Design:
    """The points of an experiment, indexed by their number from 1 and listed in run order.

    ``coded`` holds the codes of the values really run, so an integer factor's centre may not be 0.
    ``blocks`` numbers each run's block from 1, if there are any.
    """

    kind: str
    factors: tuple[AnyFactor, ...]
    natural: pd.DataFrame
    coded: pd.DataFrame
    blocks: pd.Series | None = None

    def __len__(self) -> int:
        return len(self.natural)


def _shuffled(count: int, seed: str) -> list[int]:
    # `random()` is the one method whose stream Python promises never to change.
    draws = random.Random(seed)
    return sorted(range(count), key=lambda _: draws.random())


def _plan(kind: str, factors: Sequence[AnyFactor], runs: int | None, levels: int | None, seed: int) -> Floats:
    count = len(factors)
    if count == 0:
        return np.zeros((1, 0))
    if kind == "box-behnken":
        return plans.box_behnken(count)
    if kind in _COMPOSITES:
        return plans.central_composite(count, kind)
    if kind == "full-factorial":
        most = [level_count(each) if is_categorical(each) else 2 if levels is None else levels for each in factors]
        return plans.full_factorial(
            [int(min(each, level_count(factor))) for each, factor in zip(most, factors, strict=True)]
        )
    if kind == "fractional-factorial":
        return plans.fractional_factorial(count, runs)
    if kind == "plackett-burman":
        return plans.plackett_burman(count, runs)
    if kind == "definitive-screening":
        is_switch = np.array([level_count(factor) == 2 for factor in factors])
        plan = plans.definitive_screening(int((~is_switch).sum()), int(is_switch.sum()))
        return plan[:, is_switch.argsort(kind="stable").argsort()]
    if kind == "simplex-lattice":
        return plans.simplex_lattice(factors, 3 if levels is None else levels)
    return plans.latin_hypercube(count, (count + 1) * (count + 2) if runs is None else runs, seed)


def _points(kind: str, factors: Sequence[AnyFactor], runs: int | None, levels: int | None, seed: int) -> Floats:
    """A category has a column in the plan where the plan has as many levels. The plan is repeated for the others."""
    most = math.inf if kind == "full-factorial" else 2 if kind in (*_TWO_LEVEL, "definitive-screening") else 0
    is_crossed = np.array([is_categorical(factor) and level_count(factor) > most for factor in factors])
    planned = [factor for factor, crossed in zip(factors, is_crossed, strict=True) if not crossed]
    plan = _plan(kind, planned, runs, levels, seed)
    for column, factor in enumerate(planned):
        if is_categorical(factor):
            plan[:, column] = ((plan[:, column] + 1) / 2 * (level_count(factor) - 1)).round()
        elif level_count(factor) == 2:  # no middle value: share those runs between the two ends
            middle = np.flatnonzero(plan[:, column] == 0)
            plan[middle, column] = np.array(_shuffled(len(middle), f"middle {column}")) % 2 * 2 - 1
    return _add_categories(plan, factors, is_crossed)


def _add_categories(plan: Floats, factors: Sequence[AnyFactor], categorical: Floats) -> Floats:
    """Repeat the plan for each combination of unordered levels, or for a balanced sample of them."""
    counts = [int(level_count(factor)) for factor, crossed in zip(factors, categorical, strict=True) if crossed]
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
    model: str | None = None,
    limits: Sequence[str] = (),
    blocks: int | None = None,
) -> Design:
    """Plan an experiment. The default kind can estimate a full quadratic.

    Parameters
    ----------
    factors
        The factors, or their number for ``x1``, ``x2``, ... from -1 to 1; in a mixture, from 0.
    kind
        One of `KINDS`. By default Box-Behnken, or face-centred for one or two factors.
    seed
        Sets the run order, and the points of a Latin hypercube or a D-optimal design.
    runs
        The size of a fractional factorial, Plackett-Burman design, Latin hypercube or D-optimal design.
    levels
        The levels of each factor in a full factorial, 2 by default; or in a simplex lattice, 3 by default.
    model, limits
        For a D-optimal design: ``"linear"``, ``"interactions"`` or, by default, ``"quadratic"``; and limits
        such as ``"a + b <= 1"`` that every run keeps.
    blocks
        Split the runs into so many blocks.
    """
    count = factors if isinstance(factors, int) else len(factors)
    kind = (kind or ("d-optimal" if limits or model else "")).lower().replace("_", "-")
    kind = _ALIASES.get(kind, kind)
    if not 1 <= count <= (plans.MAX_SCREENED if kind in _FOR_MANY else plans.MAX_FACTORS):
        more = f"these kinds take up to {plans.MAX_SCREENED}: {', '.join(_FOR_MANY)}"
        raise DesignError(f"a design has 1 to {plans.MAX_FACTORS} factors, not {count}; {more}")
    if isinstance(factors, int):
        factors = [Factor(f"x{number + 1}", 0 if kind == "simplex-lattice" else -1, 1) for number in range(count)]
    check_names(factors)
    if conditional := [factor.name for factor in factors if factor.when]:
        raise DesignError(
            f"a design cannot follow the condition of {conditional[0]!r}: that needs a study with a budget"
        )
    numeric = [factor for factor in factors if not is_categorical(factor)]
    kind = kind or ("box-behnken" if len(numeric) > 2 else "face-centred")
    if kind not in KINDS:
        raise DesignError(f"there is no design {kind!r}; choose from {', '.join(KINDS)}")
    if runs is not None and kind not in (*_TWO_LEVEL, "latin-hypercube", "d-optimal"):
        raise DesignError(f"a {kind} design has a set size: leave out the number of runs")
    if levels is not None and kind not in ("full-factorial", "simplex-lattice"):
        raise DesignError("only a full factorial or a simplex lattice takes a number of levels")
    if (limits or model) and kind != "d-optimal":
        raise DesignError("only a d-optimal design takes limits or a model")
    if kind == "d-optimal":
        coded = optimal.d_optimal(factors, runs, model or "quadratic", read_limits(limits, factors), seed)
    else:
        coded = _points(kind, factors, runs, levels, seed)
    labels = np.zeros(len(coded), int) if blocks is None else optimal.blocks_for(factors, coded, blocks, seed)
    order = sorted(_shuffled(len(coded), f"order {seed}"), key=labels.__getitem__)
    points = pd.Index(np.array(order) + 1, name="point")
    natural = pd.DataFrame([settings_at(factors, coded[row]) for row in order], points)
    for at, factor in enumerate(factors):
        if not isinstance(factor, Factor) and None in factor.levels:  # pandas would take it for a missing number
            natural[factor.name] = pd.Series([factor.value(coded[row, at]) for row in order], points, object)
        if isinstance(factor, Factor) and factor.log and natural[factor.name].min() <= 0:
            raise DesignError(f"the star points take the log factor {factor.name!r} to 0: use inscribed")
    codes = pd.DataFrame(code_all(factors, natural), points, natural.columns)
    return Design(
        kind,
        tuple(factors),
        natural,
        codes,
        None if blocks is None else pd.Series(labels[order] + 1, points, name="block"),
    )
