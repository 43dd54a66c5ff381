"""The best settings on a fitted surface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.fitting.surface import Surface
from analysis.optimum.descent import descend, random_points
from analysis.optimum.region import Region
from designs.factors import Floats
from designs.limits import Limit


@dataclass(frozen=True)
class Optimum:
    """Settings with the surface's prediction for them.

    ``interval`` is the 95% prediction interval of one new run. ``extrapolated`` says that the point lies
    beyond the runs: see `Analysis.predict`. ``others`` has the predictions of any further responses.
    """

    settings: dict[str, Any]
    coded: dict[str, float]
    predicted: float
    interval: tuple[float, float]
    extrapolated: bool
    others: dict[str, float] = field(default_factory=dict)
    desirability: float | None = None


def optimum_as_dict(optimum: Optimum) -> dict[str, Any]:
    return {
        "coded": optimum.coded,
        "natural": optimum.settings,
        "predicted": optimum.predicted,
        "prediction_interval": optimum.interval,
        "extrapolated": optimum.extrapolated,
    }


def minimise(
    surface: Surface,
    radius: float | None,
    cap: tuple[Surface, float] | None,
    solver: str | None,
    limits: Sequence[Limit] = (),
    responses: Mapping[str, Surface] | None = None,
) -> Floats:
    model, region = surface.model, Region(surface.model, radius)
    region.minimise(region.scaled(surface))
    if cap is not None:
        region.problem.rules.add(region.scaled(cap[0]) <= (cap[1] - cap[0].level) / cap[0].size)
    # A quick descent from very many points finds the valleys. Ipopt starts in the deepest, and elsewhere.
    scattered = random_points(model, 400, np.random.default_rng(0))
    points, values = descend(model, surface.coefficients[None], scattered, radius)
    starts = points[0, np.unique((values[0] / surface.size).round(3), return_index=True)[1][:4]]
    if limits:
        region.hold_to(limits, responses or {})
        starts = np.vstack([starts, region.best_sampled(surface.at(region.sample))])
    found = region.solve(starts, solver, f"no settings lie within the region{' and the cap' if cap else ''}")
    models = [model, *(each.model for each in (*(responses or {}).values(), *(cap or ())[:1]))]
    named = {name for limit in limits for name in limit.node.names}
    for at, factor in enumerate(model.factors):  # one that nothing depends on stays at its centre
        if factor.name not in named and not any(at in effect for each in models for effect in each.effects):
            found[at] = factor.code(factor.value(0))
    return found
