"""Long-run cost for each unit of use, under the two policies of Barlow and Hunter (1960)."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from analytics.columns import Floats
from analytics.models.curves import Ages, HazardCurve, bisect

# A difference in cost of this share is not worth acting on.
NEGLIGIBLE = 0.01
# Logs of the cumulative hazard, between which the least cost is looked for.
_LOG_HAZARDS = np.array([-700, -100, -30, *np.arange(-15, 6.1, 0.5), 30, 100, 300, 700])


@dataclass(frozen=True)
class Costs(ABC):
    planned: float
    failure: float

    @abstractmethod
    def rate(self, curve: HazardCurve, age: Ages) -> Floats: ...

    @abstractmethod
    def _slope(self, curve: HazardCurve, age: Floats) -> Floats:
        """Anything that has the sign of the slope of the rate."""

    def best_age(self, curve: HazardCurve) -> Floats:
        """The cheapest age at which cost turns from falling to rising; infinite if no planned work is cheaper."""
        each = curve[..., None]
        ages = each.age_at(np.exp(_LOG_HAZARDS))
        slope = self._slope(each, ages)
        turns = ~(slope[..., :-1] > 0) & (slope[..., 1:] > 0) & np.isfinite(slope[..., 1:])
        cell = np.where(turns, np.nan_to_num(self.rate(each, ages[..., 1:])), np.inf).argmin(axis=-1)
        low, high = np.log(np.clip(curve.age_at(np.exp(_LOG_HAZARDS[[cell, cell + 1]])), 1e-300, 1e300))
        best = np.exp(bisect(lambda log_age: self._slope(curve, np.exp(log_age)), low, high))
        # Where the hazard falls again, cost may fall below that of the turn.
        beaten = self.rate(curve, best) > (1 + 1e-9) * self.rate(curve, ages[..., -1])
        return np.where(turns.any(axis=-1) & ~beaten, best, np.inf)

    def flat_range(self, curve: HazardCurve) -> tuple[float, float]:
        """The ages at which cost is negligibly above its least."""
        best, sides = float(self.best_age(curve)), np.array([-1.0, 1.0])
        ceiling = (1 + NEGLIGIBLE) * self.rate(curve, best)
        below, above = bisect(lambda away: self.rate(curve, best * np.exp(sides * away)) - ceiling, np.zeros(2), 50.0)
        return best * math.exp(-below), best * math.exp(above)


class AgeReplacement(Costs):
    """A unit is replaced when it fails or reaches the age, whichever comes first."""

    def rate(self, curve: HazardCurve, age: Ages) -> Floats:
        hazard = curve.cumulative_hazard(age)
        cost = self.planned * np.exp(-hazard) - self.failure * np.expm1(-hazard)
        return np.asarray(cost / curve.restricted_mean(age))

    def _slope(self, curve: HazardCurve, age: Floats) -> Floats:
        excess = curve.hazard(age) * curve.restricted_mean(age) + np.expm1(-curve.cumulative_hazard(age))
        return np.asarray(max(self.failure - self.planned, 0.0) * excess - self.planned)


class Overhaul(Costs):
    """A failure is repaired and leaves the unit as old as it was; an overhaul at the age makes it new."""

    def rate(self, curve: HazardCurve, age: Ages) -> Floats:
        return np.asarray((self.planned + self.failure * curve.cumulative_hazard(age)) / age)

    def _slope(self, curve: HazardCurve, age: Floats) -> Floats:
        # Under a constant rate the two terms are equal, and their rounding must not pass for wear.
        excess = age * curve.hazard(age) - (1 + 1e-11) * curve.cumulative_hazard(age)
        return np.asarray(self.failure * excess - self.planned)
