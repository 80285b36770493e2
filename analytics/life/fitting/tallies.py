"""The likelihood of a hazard that is constant within each cell of age, for one fleet or for many at once."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel, xlogy

from analytics.columns import Floats

_NEWTON_STEPS = 6


@dataclass(frozen=True)
class ExactTally:
    """Failures and time at risk by cell. Many fleets have a column each; hazards have the cells on their last axis."""

    failures: Floats
    exposure: Floats

    def heights(self, hazards: Floats) -> Floats:
        return np.log(hazards) @ self.failures - hazards @ self.exposure

    def highest(self, shapes: Floats) -> Floats:
        """The heights, each shape at its best level."""
        total = self.failures.sum(axis=0)
        return np.log(shapes) @ self.failures - total * np.log(shapes @ self.exposure) + xlogy(total, total) - total


@dataclass(frozen=True)
class IntervalTally:
    """Failures by interval, and by cell the time that units are known to have worked.

    `spans` holds the time that each interval has in each cell.
    """

    spans: Floats
    failures: Floats
    exposure: Floats

    def heights(self, hazards: Floats) -> Floats:
        return np.log(-np.expm1(-hazards @ self.spans.T)) @ self.failures - hazards @ self.exposure

    def highest(self, shapes: Floats) -> Floats:
        """The heights of many fleets, each shape at its best level: a step from that of the mean fleet."""
        mean = replace(self, failures=self.failures.mean(axis=1), exposure=self.exposure.mean(axis=1))
        hazards = shapes * mean.best_levels(shapes)[..., None]
        seen, expected = self.as_poisson(hazards)
        return self.heights(hazards) + xlogy(seen, seen / expected) - seen + expected

    def best_levels(self, shapes: Floats) -> Floats:
        """Of one fleet."""
        levels = self.failures.sum() / (shapes @ (self.exposure + self.failures @ self.spans))
        for _ in range(_NEWTON_STEPS):
            seen, expected = self.as_poisson(shapes * levels[..., None])
            levels = levels * np.clip(seen / expected, 0.1, 10)
        return levels

    def as_poisson(self, hazards: Floats) -> tuple[Floats, Floats]:
        """The count and mean whose Poisson likelihood has the slope and curvature of this one, along the level."""
        met = np.minimum(hazards @ self.spans.T, 700)
        slope = 1 / exprel(met)
        seen = (slope * (met + slope)) @ self.failures
        expected = (slope * (met + slope - 1)) @ self.failures + hazards @ self.exposure
        return seen, np.maximum(expected, 1e-3 * seen + 1e-300)


Tally = ExactTally | IntervalTally
