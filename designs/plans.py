"""Experimental plans in coded units."""

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from designs.factors import AnyFactor, DesignError, Factor, Floats

MAX_FACTORS = 12
MAX_SCREENED = 30
MAX_RUNS = 100_000


def _pydoe() -> Any:
    import pydoe  # slow to import, and most commands make no design

    return pydoe


def _digits(groups: str) -> list[list[int]]:
    return [[int(digit) for digit in group] for group in groups.split()]


def _cyclic(group: Sequence[int], factors: int) -> list[list[int]]:
    return [[(member - 1 + shift) % factors + 1 for member in group] for shift in range(factors)]


# Box and Behnken (1960): the groups of factors that vary together. For the other counts they are all
# the pairs. pydoe's `bbdesign` always takes all pairs, which for 7 factors is 90 runs and not 62.
_GROUPS = {
    6: _digits("124 235 346 145 256 136"),
    7: _digits("456 167 257 124 347 135 236"),
    9: _digits("147 258 369 123 456 789 159 348 267 168 249 357 147 258 369"),
    10: [[digit or 10 for digit in group] for group in _digits("2670 1250 2378 2469 1890 3450 1478 3579 1369 4568")],
    11: _cyclic([1, 2, 3, 5, 8], 11),
    12: _cyclic([1, 2, 5, 7], 12),
}
_CENTRE_RUNS = {3: 3, 4: 3, 5: 6, 6: 6, 7: 6, 8: 8, 9: 10, 10: 10, 11: 12, 12: 12}

# Generators of the smallest two-level fractions of resolution V or more, in which no main effect or
# two-factor interaction is aliased with another.
_RESOLUTION_FIVE = {
    5: "a b c d abcd",
    6: "a b c d e abcde",
    7: "a b c d e f abcdef",
    8: "a b c d e f abcd abef",
    9: "a b c d e f g acdfg bcefg",
    10: "a b c d e f g abcg bcde acdf",
    11: "a b c d e f g abcg bcde acdf abcdefg",
    12: "a b c d e f g h abcg bcde acdf abcdefg",
}


def _with_centre(runs: Floats, centre_runs: int) -> Floats:
    return np.vstack([runs, np.zeros((centre_runs, runs.shape[1]))])


def box_behnken(factors: int) -> Floats:
    if factors < 3:
        raise DesignError("a Box-Behnken design needs at least 3 factors: use face-centred")
    blocks = []
    for group in _GROUPS.get(factors) or itertools.combinations(range(1, factors + 1), 2):
        corners = fractional_factorial(len(group))
        block = np.zeros((len(corners), factors))
        block[:, np.array(group) - 1] = corners
        blocks.append(block)
    return _with_centre(np.vstack(blocks), _CENTRE_RUNS[factors])


def full_factorial(levels: Sequence[int]) -> Floats:
    if min(levels) < 2 or np.prod(levels, dtype=float) > MAX_RUNS:
        raise DesignError(f"a full factorial needs at least 2 levels a factor, and at most {MAX_RUNS:,} runs")
    return 2 * _pydoe().fullfact(list(levels)) / (np.array(levels) - 1) - 1


def fractional_factorial(factors: int, runs: int | None = None) -> Floats:
    """Resolution V by default, or IV beyond 12 factors; with ``runs``, a fraction of that size."""
    if runs is None and factors > MAX_FACTORS:
        runs = 2 ** (2 * factors - 1).bit_length()
    if runs is None:
        return _pydoe().fracfact(_RESOLUTION_FIVE[factors]) if factors > 4 else _pydoe().ff2n(factors)
    base = runs.bit_length() - 1
    least, most = 2 ** factors.bit_length(), 2**factors if factors <= MAX_FACTORS else 1024
    if runs != 2**base or not least <= runs <= most:
        raise DesignError(f"a fraction for {factors} factors has a power of 2 from {least} to {most} runs")
    if factors <= MAX_FACTORS and runs == len(default := fractional_factorial(factors)):
        return default
    generators = _with_few_short_words(factors, base) if factors > MAX_FACTORS else _least_aliased(factors, base)
    letters = ("".join(chr(ord("a") + bit) for bit in range(base) if bits >> bit & 1) for bits in generators)
    return _pydoe().fracfact(" ".join(letters))


def _least_aliased(factors: int, base: int) -> list[int]:
    """Add generators one by one, each with the fewest short words in the defining relation. A bit is a base factor."""
    words, generators = [0], [1 << bit for bit in range(base)]
    # Generators of odd length keep resolution IV for as long as it is possible.
    odd_only = factors <= 2 ** (base - 1) and factors > base + 1
    pool = [bits for bits in range(2**base) if bits.bit_count() > 1 and (bits.bit_count() % 2 or not odd_only)]
    for added in range(base, factors):
        options = {bits: [word ^ bits ^ 1 << added for word in words] for bits in pool}
        best = max(options, key=lambda bits: sorted(word.bit_count() for word in options[bits]))
        words += options[best]
        generators.append(best)
        pool.remove(best)
    return generators


def _with_few_short_words(factors: int, base: int) -> list[int]:
    """The same for many factors, whose defining relation is too long to list: only words up to length 5 count."""
    generators = [1 << bit for bit in range(base)]
    odd_only = factors <= 2 ** (base - 1)
    pool = [bits for bits in range(2**base) if bits.bit_count() > 1 and (bits.bit_count() % 2 or not odd_only)]
    while len(generators) < factors:
        products = [
            Counter(functools.reduce(operator.xor, each) for each in itertools.combinations(generators, size))
            for size in (2, 3, 4)
        ]
        generators.append(min(pool, key=lambda bits: [each[bits] for each in products]))
        pool.remove(generators[-1])
    return generators


def plackett_burman(factors: int, runs: int | None) -> Floats:
    least = 4 * (factors // 4 + 1)
    if runs is not None and (runs % 4 or not least <= runs <= 100):
        raise DesignError(
            f"a Plackett-Burman design for {factors} factors has a multiple of 4 from {least} to 100 runs"
        )
    return _pydoe().pbdesign((runs or least) - 1)[:, :factors].astype(float)


def definitive_screening(numbers: int, switches: int) -> Floats:
    """The columns of the numbers, with three levels, and then those of the factors with two."""
    if numbers < 1 or numbers + switches < 3:
        raise DesignError("a definitive screening design needs at least 3 factors, and one with three values or more")
    return _pydoe().definitive_screening_design(numbers, switches).astype(float)


def simplex_lattice(parts: Sequence[AnyFactor], levels: int) -> Floats:
    """Each part's low end is the least of it, and its high end must leave room for it to fill the rest."""
    reals = [each for each in parts if isinstance(each, Factor) and not (each.log or each.integer or each.step)]
    if len(reals) < max(2, len(parts)):
        raise DesignError("a simplex lattice needs two or more parts, each a real factor with no log scale")
    if levels < 2 or math.comb(len(parts) + levels - 2, levels - 1) > MAX_RUNS:
        raise DesignError(f"a simplex lattice needs at least 2 levels, and at most {MAX_RUNS:,} runs")
    low, high = np.array([(each.low, each.high) for each in reals]).T
    room = (high - low).min()
    if np.ptp(high) == 0:  # each is given as running up to the total
        room = high[0] - low.sum()
    if low.min() < 0 or room <= 0 or (np.ptp(high) and np.ptp(high - low) > 1e-9 * room):
        names = " + ".join(each.name for each in parts)
        raise DesignError(f"these ranges make no simplex: use d-optimal with a limit such as '{names} == 1'")
    return 2 * room * _pydoe().simplex_lattice_design(len(parts), levels - 1) / (high - low) - 1


def star_points(factors: int) -> Floats:
    """Each factor in turn at its two ends, with the others at the centre."""
    return np.kron(np.eye(factors), [[-1], [1]]) + 0.0


def central_composite(factors: int, kind: str) -> Floats:
    """``face-centred``, ``rotatable`` (star points outside the ranges) or ``inscribed`` (that, shrunk to fit)."""
    cube = fractional_factorial(factors)
    alpha = 1.0 if kind == "face-centred" else len(cube) ** 0.25
    star = alpha * star_points(factors)
    runs = _with_centre(np.vstack([cube, star]), 5 if factors <= 2 else 6)
    return runs / alpha if kind == "inscribed" else runs


def latin_hypercube(factors: int, runs: int, seed: int) -> Floats:
    if not 2 <= runs <= MAX_RUNS:
        raise DesignError(f"a Latin hypercube has 2 to {MAX_RUNS:,} runs, not {runs:,}")
    return 2 * _pydoe().lhs(factors, runs, seed=seed % 2**64) - 1
