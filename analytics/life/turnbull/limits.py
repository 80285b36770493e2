"""Limits of survival when each unit was inspected just once, at one of many ages.

The likelihood ratio then follows no one law. Amid well-spread ages it tends to that of Banerjee and Wellner (2001); at
the first or last of them, or where the curve is level, it is much larger. So it is simulated, at the ages inspected.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.optimize import brentq, isotonic_regression
from scipy.special import ndtri

from analytics.columns import Floats, count_below, count_up_to
from analytics.critical_points import FEWEST_BEYOND
from analytics.life.limits import normal_point
from analytics.life.turnbull.curve import POOLED_POINT
from analytics.lifetimes import Lifetimes

# With fewer ages each has many units, and chi-square holds.
_FEWEST_AGES = 13
_FLEETS = 1000
_MOST_GROUPS_A_SIDE = 20
_NEARBY_AGES = 6
_SHAPES = np.append(0, np.geomspace(0.2, 12, 25))[:, None]
_WIDEST_LOG_HAZARD = 60.0
# Survival is then 1 part in 10^13, and 0 for any purpose.
_MOST_HAZARD = 30.0


@dataclass(frozen=True)
class SingleInspections:
    """So many `units` were inspected at each of the `ages`, and so many found `failed`."""

    ages: Floats
    units: Floats
    failed: Floats

    @classmethod
    def of(cls, table: Lifetimes, confidence: float) -> Self | None:
        """None for other data, or for a confidence too high to simulate."""
        from_new = table.in_interval & (table.last_good == 0)
        if table.has_late_entry or not from_new.any() or (table.event & ~from_new).any():
            return None
        seen, (working, failed) = table.ages.distinct > 0, table.endings
        if seen.sum() < _FEWEST_AGES or _FLEETS * (1 - confidence) / 2 < FEWEST_BEYOND:
            return None
        return cls(table.ages.distinct[seen], (working + failed)[seen], failed[seen])

    def limits(self, age: float, confidence: float) -> tuple[float, float]:
        """Each leaves out one tail of the simulated ratio."""
        later, earlier = int(count_below(self.ages, age)), int(count_up_to(self.ages, age))
        most = self._test(age, later, 1).limit(confidence) if later < len(self.ages) else math.inf
        least = self._test(age, earlier, -1).limit(confidence) if earlier else 0.0
        return math.exp(-most), math.exp(-least)

    def _test(self, age: float, cut: int, side: int) -> "_Test":
        """Inspections are pooled in groups that grow with their distance from the age, which bounds the cost."""
        # No curve is trusted across a long gap: the age is moved to within a usual step of those that bound it.
        beyond = np.log(self.ages[cut:] if side > 0 else self.ages[:cut][::-1])[:_NEARBY_AGES]
        step = np.median(np.abs(np.diff(beyond))) if len(beyond) > 1 else 0.0
        log_age = beyond[0] - side * min(abs(beyond[0] - math.log(age)), step)
        passed = np.cumsum(self.units)
        before = passed[cut - 1] if cut else 0.0
        inspected_between = np.append(before - passed[:cut], passed[cut:] - self.units[cut:] - before)
        ring_width = math.log1p(passed[-1] / 4) / _MOST_GROUPS_A_SIDE
        ring = np.floor(np.log1p(inspected_between / 4) / ring_width) + 1
        firsts = np.flatnonzero(np.diff(np.where(np.arange(len(ring)) < cut, -ring, ring), prepend=np.inf))
        units, failed, log_ages = (
            np.add.reduceat(values, firsts)
            for values in (self.units, self.failed, self.units * (np.log(self.ages) - log_age))
        )
        return _Test(log_ages / units, units, failed, int(np.searchsorted(firsts, cut)), side)


@dataclass(frozen=True)
class _Test:
    """Of a cumulative hazard at the log age 0, which lies before the group `cut`. On `side` 1 it may be too high."""

    log_ages: Floats
    units: Floats
    failed: Floats
    cut: int
    side: int

    def limit(self, confidence: float) -> float:
        """The search starts from the limit under Banerjee and Wellner's law, which needs no simulation."""
        wanted = normal_point(confidence)

        def short_of_usual(x: float) -> float:
            return self._deviances(self.failed[None], math.exp(self.side * x))[0] - POOLED_POINT * wanted**2

        @cache
        def excess(x: float) -> float:
            miss = self._normal_score(math.exp(self.side * x)) - wanted
            # The rest is noise of the simulation.
            return miss if abs(miss) > 0.03 else 0.0

        furthest = _WIDEST_LOG_HAZARD if self.side < 0 else math.log(_MOST_HAZARD)
        if short_of_usual(furthest) <= 0:
            return math.inf if self.side > 0 else 0.0
        near = brentq(short_of_usual, -_WIDEST_LOG_HAZARD, furthest, xtol=1e-9)
        stride = -excess(near) * 2 * self.units.sum() ** (-1 / 3)
        while excess(near) * excess(near + stride) > 0:
            if (near := near + stride) > furthest:
                return math.inf if self.side > 0 else 0.0
            stride *= 2
        found = brentq(excess, near, near + stride, xtol=abs(stride) / 5) if stride else near
        return math.exp(self.side * found)

    def _normal_score(self, hazard: float) -> float:
        """Of the mid-p, in fleets from the Weibull that has this hazard and fits best."""
        chances = -np.expm1(-hazard * np.exp(np.minimum(_SHAPES * self.log_ages, 200)))
        chance = chances[np.argmax(self._log_likelihoods(self.failed, chances))]
        # One seed for all data would tilt all limits the same way. This one is blind to row order and the unit of age.
        rng = np.random.default_rng(self.failed.astype(np.int64))
        fleets = rng.binomial(self.units.astype(np.int64), chance, (_FLEETS, len(chance)))
        seen, *drawn = np.round(self._deviances(np.vstack([self.failed, fleets]), hazard), 7).tolist()
        p = (np.sign(np.array(drawn) - seen).sum() / 2 + (_FLEETS + 1) / 2) / (_FLEETS + 1)
        return float(-ndtri(p)) if seen > 0 else 0.0

    def _deviances(self, failed: Floats, hazard: float) -> Floats:
        """For each fleet; 0 unless its estimate lies on the side of the hazard that is being tested."""
        share, shares = -math.expm1(-hazard), failed / self.units
        free = _rising(shares, self.units)
        parts = [_rising(shares[:, part], self.units[part]) for part in (slice(self.cut), slice(self.cut, None))]
        held = np.hstack([np.minimum(parts[0], share), np.maximum(parts[1], share)])
        is_beyond = free[:, self.cut] < share if self.side > 0 else free[:, self.cut - 1] > share
        return 2 * (self._log_likelihoods(failed, free) - self._log_likelihoods(failed, held)) * is_beyond

    def _log_likelihoods(self, failed: Floats, chance: Floats) -> Floats:
        chance = np.clip(chance, 1e-300, 1 - 1e-16)
        return (failed * np.log(chance) + (self.units - failed) * np.log1p(-chance)).sum(axis=1)


def _rising(shares: Floats, units: Floats) -> Floats:
    """The isotonic regression of each row. Each is lifted above the one before, so that one call does for all."""
    lift = 2.0 * np.arange(len(shares))[:, None]
    fitted = (
        isotonic_regression((shares + lift).ravel(), weights=np.tile(units, len(shares))).x if units.size else shares
    )
    return fitted.reshape(shares.shape) - lift
