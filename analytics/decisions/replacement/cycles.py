"""One cycle, from a new unit to the next: the use and the failures that it brings, valued at its start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from analytics.columns import Floats
from analytics.models.curves import Ages, HazardCurve, LifeDistribution
from analytics.models.distributions.family import NODES, PANELS, WEIGHTS

# Panels of the quadrature also end where the force of interest has added up to these.
_DISCOUNTS = np.array([1e-6, 1e-4, 1e-3, 0.01, 0.1, 0.4, 1.5, 5, 15, 40, 120, 700])


@dataclass(frozen=True)
class Cycle:
    """What happens at age t is worth exp(-force * t). A failure ends the cycle, unless the unit is `repaired`.

    The integrals over whole panels are summed once, so that each further age costs only a part of one panel.
    """

    curve: HazardCurve
    force: float
    repaired: bool

    def until(self, age: Ages) -> tuple[Floats, Floats, Floats]:
        """With planned work at this age: the worth of the use, of the failures, and of the planned work."""
        curve, (running, failed) = self.curve, self._states(self.curve, age)
        if not self.force and self.repaired:
            return np.asarray(age), failed, running
        if not self.force and isinstance(curve, LifeDistribution) and curve.is_weibull:
            return curve.restricted_mean(age), failed, running
        use, earlier = self._integrals(np.broadcast_to(age, failed.shape))
        # By parts, the failures are the sum of two positive terms, and need no hazard.
        return use, failed + self.force * earlier, running

    def _states(self, curve: HazardCurve, ages: Ages) -> Floats:
        """The chance of running at each age and the failures expected by then, both discounted from there."""
        hazard = curve.cumulative_hazard(ages)
        states = np.array([np.ones_like(hazard), hazard] if self.repaired else [np.exp(-hazard), -np.expm1(-hazard)])
        if not self.force:
            return states
        worth = np.exp(-self.force * np.asarray(ages))
        return np.where(worth > 0, worth * states, 0.0)

    def _integrals(self, ages: Floats) -> Floats:
        """Of the two states, from age 0."""
        ends = np.broadcast_to(self._ends, (*ages.shape, self._ends.shape[-1]))
        stop = np.clip(ages, ends[..., 0], ends[..., -1])
        panel = (ends[..., 1:] <= stop[..., None]).sum(axis=-1, keepdims=True)
        start, *whole = (
            np.take_along_axis(np.broadcast_to(each, ends.shape), panel, -1)[..., 0] for each in (ends, *self._totals)
        )
        found = np.array(whole) + self._over(self.curve, start, stop)
        # Up to the first end, next to nothing fails.
        first = np.minimum(ages, ends[..., 0])
        found[0] += first * exprel(-self.force * first)
        return np.asarray(found)

    def _over(self, curve: HazardCurve, start: Floats, stop: Floats) -> Floats:
        """By Gauss-Legendre quadrature in log age."""
        half = (np.log(stop) - np.log(start))[..., None] / 2
        nodes = np.exp(np.log(start)[..., None] + half * (1 + NODES))
        return np.asarray((self._states(curve[..., None], nodes) * (nodes * half)) @ WEIGHTS)

    @cached_property
    def _ends(self) -> Floats:
        ends = self.curve[..., None].age_at(PANELS)
        # A normal distribution has a share below age 0.
        ends = np.where(ends > 0, ends, 1e-9 * np.where(ends > 0, ends, np.inf).min(-1, keepdims=True))
        if self.force:
            discounts = np.broadcast_to(_DISCOUNTS / self.force, (*ends.shape[:-1], len(_DISCOUNTS)))
            ends = np.sort(np.concatenate([np.minimum(ends, discounts[..., -1:]), discounts], axis=-1))
        return np.asarray(ends.clip(1e-300, 1e300))

    @cached_property
    def _totals(self) -> Floats:
        panels = self._over(self.curve[..., None], self._ends[..., :-1], self._ends[..., 1:])
        return np.concatenate([np.zeros_like(panels[..., :1]), panels.cumsum(axis=-1)], axis=-1)
