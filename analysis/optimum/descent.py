"""Minimise many surfaces at once, quickly and approximately: for resampling and for starting points."""

import numpy as np

from analysis.fitting.surface import level_of
from designs.factors import Floats, level_count
from designs.model import Model

_STEPS = 70


def random_points(model: Model, count: int, random: np.random.Generator) -> Floats:
    """Coded points, spread over the box, the categories and the possible blends."""
    points = random.uniform(-1, 1, (count, len(model.factors)))
    for column in np.flatnonzero(~model.numeric):
        points[:, column] = random.permutation(count) % int(level_count(model.factors[column]))
    if model.mixture:
        middle, half = (each[model.parts] for each in model.stretch)
        shares = _blended(middle + 1.5 * half * points[:, model.parts], middle - half, middle + half)
        points[:, model.parts] = (shares - middle) / half
    return points


def _blended(shares: Floats, low: Floats, high: Floats) -> Floats:
    """The nearest shares that are within their bounds and add up to 1: all are shifted alike, then clipped."""
    shifts = np.sort(np.concatenate([shares - high, shares - low], axis=-1), axis=-1)
    sums = (shares[..., None, :] - shifts[..., None]).clip(low, high).sum(axis=-1)
    after = (sums > 1).sum(axis=-1, keepdims=True).clip(1, shifts.shape[-1] - 1)
    left, right = (np.take_along_axis(shifts, at, -1) for at in (after - 1, after))
    above, below = (np.take_along_axis(sums, at, -1) for at in (after - 1, after))
    return (shares - left - (right - left) * (above - 1) / np.maximum(above - below, 1e-300)).clip(low, high)  # type: ignore[no-any-return]


def _project(points: Floats, radius: float | None) -> Floats:
    """The nearest points in the box and the ball: shrunk towards the centre, then clipped."""
    if radius is None:
        return points.clip(-1, 1)
    shrink = np.ones((*points.shape[:-1], 1))
    for _ in range(4):  # the set of clipped coordinates settles in a few rounds
        clipped = abs(points * shrink) > 1
        room = np.maximum(radius**2 - clipped.sum(-1, keepdims=True), 0)
        rest = np.sum(points**2 * ~clipped, -1, keepdims=True)
        shrink = np.minimum(1, np.sqrt(np.maximum(room, 0.25) / np.maximum(rest, 1e-300)))
    points = (points * shrink).clip(-1, 1)
    return points * radius / np.maximum(np.linalg.norm(points, axis=-1, keepdims=True), radius)


def descend(model: Model, coefficients: Floats, starts: Floats, radius: float | None = None) -> tuple[Floats, Floats]:
    """Accelerated, projected gradient descent on each row of coefficients, from each start. Categories stay.

    Returns the coded points by ``[row, start, factor]`` and their values by ``[row, start]``.
    """
    level = level_of(model, coefficients)
    linear, square = model.quadratic(coefficients - np.outer(level, model.constant))
    higher = [(term.variables, coefficients[:, [at]]) for at, term in enumerate(model.terms) if len(term.variables) > 2]
    is_free, parts = model.numeric[model.owners], np.isin(model.owners, model.parts)
    middle, half = model.stretch
    low, high = (middle - half)[model.parts], (middle + half)[model.parts]
    curvature = 2 * abs(np.linalg.eigvalsh(square)).max(axis=-1) + 0.05 * abs(linear).max(axis=-1)
    curvature += sum(abs(weight[:, 0]) * len(variables) ** 2 / 2 for variables, weight in higher)
    rate = is_free * model.active(starts)[:, model.owners] / np.maximum(curvature, 1e-300)[:, None, None]
    points = ahead = np.tile(model.variables(starts), (len(coefficients), 1, 1))
    for step in range(_STEPS):
        slopes = linear[:, None] + ahead @ (2 * square)
        for variables, weight in higher:
            for at, variable in enumerate(variables):
                slopes[..., variable] += weight * ahead[..., variables[:at] + variables[at + 1 :]].prod(axis=-1)
        moved = ahead - rate * slopes
        if model.mixture:
            moved[..., parts] = _blended(moved[..., parts], low, high)
        if radius is None or model.mixture:
            moved = moved.clip(-1, 1)
        else:
            moved[..., is_free] = _project(moved[..., is_free], radius)
        points, ahead = moved, moved + min(0.9, step / (step + 3)) * (moved - points)
    values = level[:, None] + np.sum(points * (linear[:, None] + points @ square), axis=-1)
    values += sum(weight * points[..., variables].prod(axis=-1) for variables, weight in higher)
    coded = np.tile(starts, (len(coefficients), 1, 1))
    coded[..., model.numeric] = (points[..., is_free] - middle[model.numeric]) / half[model.numeric]
    return coded, values


def lowest(model: Model, coefficients: Floats, starts: Floats, radius: float | None = None) -> Floats:
    """The best coded point found for each row of coefficients."""
    points, values = descend(model, coefficients, starts, radius)
    return points[np.arange(len(points)), values.argmin(axis=1)]
