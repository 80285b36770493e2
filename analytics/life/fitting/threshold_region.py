"""The thresholds that likelihood limits take in, and how much of the chi-square point each leaves to other figures.

The density of the first failure draws the threshold towards that failure, and plain likelihood limits are then too
narrow. So a value is also accepted by the likelihood times (t1 - threshold) / (t2 - threshold), for the first two ages
of failure (Hall and Wang's factor). That one has an ordinary peak, and gets Bartlett's correction for few failures.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtri, ndtri

from analytics.columns import Floats
from analytics.life.fitting.fitted import excess
from analytics.life.fitting.threshold_profile import Profile
from analytics.models.distributions.location_scale import EXPONENTIAL


@dataclass(frozen=True)
class Region:
    """`gaps` are the trial gaps in rising order, and `gap` is the best."""

    profile: Profile
    gaps: Floats
    gap: float
    confidence: float

    def room(self, gap: float) -> float:
        """The deviance that the other parameters may use at this gap; below 0 if the gap is rejected."""
        point = float(chdtri(1, 1 - self.confidence))
        deviance = min(max(2 * (self.profile.height(self.gap) - self.profile.height(gap)), 0.0), 1e6)
        if self._is_exponential:
            # The estimate can only be too late, so its tail is one side of a normal deviate.
            return point - min(float(ndtri(max(math.exp(-deviance / 2), 1e-300))), 0.0) ** 2
        return max(point - deviance, point * self._excess - 2 * (self._modified(self.centre) - self._modified(gap)))

    @cached_property
    def centre(self) -> float:
        """The gap that leaves the most room."""
        if self._is_exponential:
            return self.gap
        gaps = np.union1d(self.gaps, [self.gap])
        heights = np.array([self._modified(gap) for gap in gaps])
        top = int(heights.argmax())
        around = slice(max(top - 1, 0), top + 2)
        if not np.isfinite(heights[around]).all() or len(gaps) == 1:
            return float(gaps[top])
        ends, options = gaps[around][[0, -1]], {"xatol": 1e-3 * gaps[top]}
        peak = minimize_scalar(lambda gap: -self._modified(gap), bounds=ends, method="bounded", options=options)
        return float(peak.x if -peak.fun > heights[top] else gaps[top])

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest gap accepted."""
        gaps = np.union1d(self.gaps, [self.gap, self.centre])
        inside = np.flatnonzero([self.room(gap) > 0 for gap in gaps])

        def end(index: int, outer: int) -> float:
            if not 0 <= outer < len(gaps):
                return float(gaps[index])
            low, high = sorted(gaps[[index, outer]])
            return float(brentq(self.room, low, high, xtol=1e-7 * low))

        return end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)

    def _modified(self, gap: float) -> float:
        factor = math.log(gap) - math.log1p(gap / self._spacing) if self._first_is_exact else 0.0
        return self.profile.height(gap) + factor

    @cached_property
    def _excess(self) -> float:
        return excess(2 if self.profile.distribution is EXPONENTIAL else 3, self.profile.table.failures)

    @cached_property
    def _spacing(self) -> float:
        table, first = self.profile.table, self.profile.first
        return float(table.time[table.event & (table.time > first)].min(initial=np.inf)) - first

    @cached_property
    def _first_is_exact(self) -> bool:
        table = self.profile.table
        return bool((table.event & ~table.in_interval)[table.time == self.profile.first].any())

    @property
    def _is_exponential(self) -> bool:
        """At an exact first failure, the exponential's deviance is chi-square with two degrees of freedom."""
        return self.profile.distribution is EXPONENTIAL and self.gap == self.gaps[0] and self._first_is_exact
