"""Rows of settings as the models see them."""

import numpy as np

from calibrate.decide.process import Inputs, Owners
from calibrate.define.definition import Definition
from designs.factors import Floats, level_count

_WAVES = np.arange(1, 5)  # a number's effect is a sum of these half-waves across its range


class Encoding:
    """A number runs from 0 to 1, and a category has a column for each level.

    An inactive factor takes the baseline's value, so it adds no distance.
    """

    def __init__(self, definition: Definition) -> None:
        self._space, self._home, self._has_baseline = definition.space, definition.home, bool(definition.baseline)
        self._numbers = np.flatnonzero(~self._space.categorical)
        categories = np.flatnonzero(self._space.categorical)
        counts = [int(level_count(self._space.factors[at])) for at in categories]
        self._owners_of_levels = categories.repeat(counts)
        self._levels = np.array([level for count in counts for level in range(count)])
        self._chances = 1 / np.repeat(counts, counts)
        self.owners = Owners(
            *(np.concatenate([self._numbers.repeat(each), self._owners_of_levels]) for each in (1, len(_WAVES)))
        )
        self._home_places = self._places(self._home[None])

    def _units(self, rows: Floats) -> Floats:
        return self._space.to_unit(rows)[:, self._numbers]

    def _is_level(self, rows: Floats) -> Floats:
        return (rows[:, self._owners_of_levels] == self._levels) * 1.0

    def _places(self, full: Floats) -> Floats:
        # Two levels are as far apart as a range's ends. A baseline may lie outside the ranges.
        return np.hstack([self._units(full).clip(-0.5, 1.5), self._is_level(full) * 0.5**0.5])

    def inputs(self, rows: Floats) -> Inputs:
        full = np.where(np.isnan(rows), self._home, rows)
        places = self._places(full)
        waves = 0.6 * np.cos(np.pi * places[:, : len(self._numbers), None].clip(0, 1) * _WAVES) / _WAVES
        effects = np.hstack([waves.reshape(len(rows), -1), (self._is_level(full) - self._chances) * 0.7])
        changes = abs(places - self._home_places)
        changes[:, len(self._numbers) :] *= 0.35
        trend = changes.sum(axis=1) / len(self._home) ** 0.5 * self._has_baseline
        return Inputs(places, effects, trend)

    def features(self, rows: Floats) -> Floats:
        """For a hazard: as the places, but NaN where a factor is inactive."""
        levels = np.where(np.isnan(rows[:, self._owners_of_levels]), np.nan, self._is_level(rows))
        return np.hstack([self._units(rows).clip(0, 1), levels])
