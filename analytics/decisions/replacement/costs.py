"""Long-run cost for each unit of use, under the two policies of Barlow and Hunter (1960), with discounting."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from analytics.columns import Floats
from analytics.decisions.replacement.cycles import Cycle
from analytics.models.curves import Ages, HazardCurve, bisect

# A difference in cost of this share is not worth acting on.
NEGLIGIBLE = 0.01
# Logs of the cumulative hazard, between which the least cost is looked for.
_LOG_HAZARDS = np.array([-700, -100, -30, *np.arange(-15, 6.1, 0.5), 30, 100, 300, 700])
_HALVINGS = 40


@dataclass(frozen=True)
class Costs:
    """`force` is the force of interest for each unit of age."""

    planned: float
    failure: float
    force: float = 0.0
    repaired: ClassVar[bool]

    def rate(self, curve: HazardCurve, age: Ages) -> Floats:
        """The level, continuous payment that is worth as much as all that follows the fitting of a new unit."""
        return self._rate(self._cycle(curve), age)

    def best_age(self, curve: HazardCurve) -> Floats:
        """The cheapest age at which cost turns from falling to rising; infinite if no planned work is cheaper."""
        cycle = self._cycle(curve[..., None])
        ages = cycle.curve.age_at(np.exp(_LOG_HAZARDS)).clip(1e-300, 1e300)
        worths = cycle.until(ages)
        slope, rates = self._slope(cycle.curve.hazard(ages), *worths), self._level(*worths)
        turns = ~(slope[..., :-1] > 0) & (slope[..., 1:] > 0) & np.isfinite(slope[..., 1:])
        cell = np.where(turns, np.nan_to_num(rates[..., 1:]), np.inf).argmin(axis=-1, keepdims=True)
        low, high = (np.log(np.take_along_axis(ages, end, -1)) for end in (cell, cell + 1))

        def slope_at(log_age: Floats) -> Floats:
            return self._slope(cycle.curve.hazard(np.exp(log_age)), *cycle.until(np.exp(log_age)))

        best = np.exp(bisect(slope_at, low, high, _HALVINGS))
        # Where the hazard falls again, cost may fall below that of the turn.
        beaten = self._rate(cycle, best) > (1 + 1e-9) * rates[..., -1:]
        return np.where(turns.any(axis=-1) & ~beaten[..., 0], best[..., 0], np.inf)

    def flat_range(self, curve: HazardCurve, best: float) -> tuple[float, float]:
        """The ages round the best at which cost is negligibly above its least."""
        cycle, sides = self._cycle(curve), np.array([-1.0, 1.0])
        ceiling = (1 + NEGLIGIBLE) * self._rate(cycle, best)
        away = bisect(lambda away: self._rate(cycle, best * np.exp(sides * away)) - ceiling, np.zeros(2), 50.0)
        return best * math.exp(-away[0]), best * math.exp(away[1]) if away[1] < 50 else math.inf

    def _cycle(self, curve: HazardCurve) -> Cycle:
        return Cycle(curve, self.force, self.repaired)

    def _rate(self, cycle: Cycle, age: Ages) -> Floats:
        return self._level(*cycle.until(age))

    def _level(self, use: Floats, failures: Floats, planned: Floats) -> Floats:
        return np.asarray((self.planned * planned + self.failure * failures) / use)

    def _slope(self, hazard: Floats, use: Floats, failures: Floats, _: Floats) -> Floats:
        """It has the sign of the slope of the rate. A failure that ends the cycle spares the planned work."""
        at_stake = self.failure if self.repaired else max(self.failure - self.planned, 0.0)
        # Under a constant rate the two terms are equal, and their rounding must not pass for wear.
        return np.asarray(at_stake * (hazard * use - (1 + 1e-11) * failures) - self.planned)


class AgeReplacement(Costs):
    """A unit is replaced when it fails or reaches the age, whichever comes first."""

    repaired = False


class Overhaul(Costs):
    """A failure is repaired and leaves the unit as old as it was; an overhaul at the age makes it new."""

    repaired = True
