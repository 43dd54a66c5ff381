"""Minimise many quadratics at once, quickly and approximately: for bootstraps and for starting points."""

import numpy as np

from analysis.model import Model
from designs.factors import Floats, level_count


def random_points(model: Model, count: int, random: np.random.Generator) -> Floats:
    """Coded points, uniform over the box and the categories."""
    points = random.uniform(-1, 1, (count, len(model.factors)))
    for column in np.flatnonzero(~model.numeric):
        points[:, column] = random.permutation(count) % int(level_count(model.factors[column]))
    return points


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


def descend(
    model: Model, coefficients: Floats, starts: Floats, radius: float | None = None, steps: int = 150
) -> tuple[Floats, Floats]:
    """Projected gradient descent on each row of coefficients, from each start. Categories stay as they start.

    Returns the coded points by ``[row, start, factor]`` and their values by ``[row, start]``.
    """
    constant, linear, square = model.quadratic(coefficients)
    free = model.numeric[model.owners]
    points = np.tile(model.variables(starts), (len(coefficients), 1, 1))
    curvature = 2 * abs(np.linalg.eigvalsh(square)).max(axis=-1) + 0.05 * abs(linear).max(axis=-1)
    rate = 1 / np.maximum(curvature, 1e-300)[:, None, None]
    for _ in range(steps):
        moved = points - rate * (linear[:, None] + 2 * points @ square)
        points[..., free] = _project(moved[..., free], radius)
    values = constant[:, None] + np.sum(points * (linear[:, None] + points @ square), axis=-1)
    coded = np.tile(starts, (len(coefficients), 1, 1))
    coded[..., model.numeric] = points[..., free]
    return coded, values


def lowest(model: Model, coefficients: Floats, starts: Floats, radius: float | None = None) -> Floats:
    """The best coded point found for each row of coefficients."""
    points, values = descend(model, coefficients, starts, radius)
    return points[np.arange(len(points)), values.argmin(axis=1)]
