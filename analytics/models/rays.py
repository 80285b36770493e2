"""Points of a given deviance, along rays from the maximum of any family's likelihood: for limits, and for draws."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from analytics.columns import Floats
from analytics.models.curves import bisect
from analytics.models.distributions.family import Family
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Maximum
from analytics.models.posterior import GOLDEN, evenly, log_likelihoods

# Directions, by the number of parameters: enough that a limit falls short by under 1% of its distance.
DIRECTIONS = {2: 90, 3: 500}
# In standardised log age, as for the posterior.
_BAND = 0.03


@dataclass(frozen=True)
class Rays:
    family: Family
    sample: Sample
    maximum: Maximum

    def rim(self, deviance: float) -> Floats:
        """A column for each point round the edge of the likelihood region."""
        return self._reaching(self._spread(DIRECTIONS[len(self.maximum.point)]), deviance)

    def draws(self, size: int) -> Floats:
        """Each has a direction, and a deviance from chi-square. So they follow a skewed likelihood."""
        shares = (np.arange(size) * math.sqrt(2) + 0.5 / size) % 1
        return self._reaching(self._spread(size), chdtri(len(self.maximum.point), shares))

    def _spread(self, size: int) -> Floats:
        """Evenly round a circle or over a sphere, which the axes then stretch to the region."""
        if len(self.maximum.point) == 2:
            turn = 2 * np.pi * evenly(size)
            return np.asarray(self._axes @ np.array([np.cos(turn), np.sin(turn)]))
        height, angle = 2 * evenly(size) - 1, 2 * np.pi * GOLDEN * np.arange(size)
        across = np.sqrt(1 - height**2)
        return np.asarray(self._axes @ np.array([across * np.cos(angle), across * np.sin(angle), height]))

    @cached_property
    def _axes(self) -> Floats:
        """Near a boundary the covariance gives the right directions, but not their lengths, which are measured."""
        axes = np.linalg.cholesky(self.maximum.covariance[::-1, ::-1])[::-1, ::-1]
        both = self._lengths(np.hstack([axes, -axes]), 4.0, -30.0).reshape(2, -1)
        return np.asarray(axes * both.min(axis=0) / 2)

    def _reaching(self, directions: Floats, deviance: Floats | float) -> Floats:
        return self._points(directions * self._lengths(directions, deviance, -5.0))

    def _lengths(self, directions: Floats, deviance: Floats | float, log_shortest: float) -> Floats:
        floor = self._log_likelihood(self.maximum.point[:, None]) - deviance / 2

        def fallen(log_length: Floats) -> Floats:
            return np.asarray(floor - self._log_likelihood(self._points(directions * np.exp(log_length))))

        return np.exp(bisect(fallen, np.full(directions.shape[1], log_shortest), 4.0, steps=15))

    def _points(self, steps: Floats) -> Floats:
        """A ray that meets a boundary runs on along it: beyond, the coordinates would only mirror the region."""
        points = self.maximum.point[:, None] + steps
        for place, here in enumerate(self.maximum.point):
            ends = {edge.held[place] for edge in self.family.edges if place in edge.held}
            if len(ends) > 1:
                cell = math.ceil(here / max(ends))
                points[place] = points[place].clip((cell - 1) * max(ends), cell * max(ends))
            elif ends:
                points[place] = points[place].clip(0, None) if here >= 0 else points[place].clip(None, 0)
        return np.asarray(points)

    @cached_property
    def _banded(self) -> Sample:
        return self.sample.banded(_BAND / max(self.sample.rough_shape(), 3.0))

    def _log_likelihood(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return log_likelihoods(self.family, self._banded, *points)
