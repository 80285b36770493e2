"""Profile-likelihood limits of any smooth function of a model's parameters."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.special import ndtri

from analytics.columns import Floats
from analytics.models.maximiser import ROUNDING, SETTLED, Derivatives, Maximum, Smooth, climb, delta_method

_MOST_PROFILE_POINTS = 60
_MOST_FAILED_POINTS = 8
_MOST_LEAPS = 8
# For one point. A climb that needs more is crawling through rounding noise, and could take a minute.
_MOST_TRIES = 400
_STIFFNESS = 30.0
# In standard errors. What a last leap of this length leaves undone is about its cube.
_SHORT_LEAP = 0.01


def profile_limits(
    log_likelihood: Smooth,
    maximum: Maximum,
    quantity: Smooth,
    confidence: float,
    *,
    search_range: float | tuple[float, float] = 1000.0,
) -> tuple[float, float]:
    """Where a quantity's profile log-likelihood has fallen by half a chi-square point, below and above the estimate.

    The quantity should be free to take any real value. A limit more than `search_range` from the estimate is infinite,
    and one that cannot be found is NaN. Each side may have its own range, of 0 if it is known to have no limit.
    """
    log_likelihood, quantity = remembering(log_likelihood), remembering(quantity)
    estimate, se = delta_method(maximum, quantity)
    root = float(ndtri((1 + confidence) / 2))

    def distance(side: int, far: float) -> float:
        if far == 0:
            return math.inf
        if not math.isfinite(estimate + se):
            return math.nan
        if root * se < SETTLED * (1 + abs(estimate)):
            # Over so short a way the profile is a parabola, to within rounding.
            return root * se
        return _Profile(log_likelihood, maximum, quantity, estimate, se, side).distance_to(root, far)

    with np.errstate(all="ignore"):
        below, above = map(
            distance, (-1, 1), search_range if isinstance(search_range, tuple) else (search_range, search_range)
        )
    return -math.inf if below == math.inf else estimate - below, math.inf if above == math.inf else estimate + above


def remembering(function: Smooth) -> Smooth:
    """Each point of a profile starts where another ended, which need not be worked out twice."""
    seen: dict[bytes, Derivatives] = {}

    def remembered(point: Floats) -> Derivatives:
        if (key := point.tobytes()) not in seen:
            seen[key] = function(point)
        return seen[key]

    return remembered


@dataclass(frozen=True)
class _Profile:
    """One side of a profile. Where it is smooth, a few leaps reach the limit.

    Elsewhere it is traced by tying the quantity to an anchor with a spring. Whatever maximises the log-likelihood less
    the spring's energy also maximises the log-likelihood for its own value of the quantity, so it lies exactly on the
    profile, and the spring's pull is the profile's slope. No model need be rewritten with the quantity as a parameter.
    """

    log_likelihood: Smooth
    maximum: Maximum
    quantity: Smooth
    estimate: float
    se: float
    side: int

    def distance_to(self, wanted: float, search_range: float) -> float:
        """How far out the root of the deviance, which is nearly straight, is `wanted`: Newton's method in a bracket."""
        inside, outside, start = 0.0, math.inf, self.maximum.point
        outwards = self.maximum.covariance @ self.quantity(start)[1] / self.se**2 * self.side
        if 0 < (leap := self._leap(start + outwards * min(wanted * self.se, 2.0), wanted)) < search_range:
            return leap
        # `run` is the distance over which the root grows by 1.
        aim, run, failures, last = min(wanted * self.se, 2.0), self.se, 0, math.nan
        for _ in range(_MOST_PROFILE_POINTS):
            stiffness = _STIFFNESS / min(aim, wanted * run) ** 2 * wanted**2
            # The anchor lies beyond the aim by as much as the spring is expected to stretch.
            found = self._point(aim + min(wanted / run / stiffness, aim), stiffness, start)
            if found is None:
                if (failures := failures + 1) > _MOST_FAILED_POINTS:
                    break
                aim = (inside + aim) / 2
                continue
            point, distance, root, slope = found
            if distance == last:
                break
            last = distance
            run = root / slope if root > 0 and slope > 0 else math.inf
            aim = distance + (wanted - root) * run
            if abs(root - wanted) < 1e-3 * wanted + ROUNDING * abs(self.maximum.value) and math.isfinite(aim):
                return aim
            if root > wanted:
                outside = min(outside, distance)
            elif distance > search_range:
                return math.inf
            else:
                inside, start = max(inside, distance), point
            if root > wanted / 2 and inside < (leap := self._leap(point, wanted)) < min(outside, search_range):
                return leap
            furthest = outside if math.isfinite(outside) else min(4 * max(inside, SETTLED), 1.5 * search_range)
            if not inside < aim < furthest:
                aim = (inside + outside) / 2 if math.isfinite(outside) else furthest
        return math.nan

    def _leap(self, point: Floats, wanted: float) -> float:
        """The distance to the limit by Newton's method in all parameters at once, or NaN if that does not close in."""
        last = 3 * wanted + 1
        for _ in range(_MOST_LEAPS):
            value, gradient, hessian = self.log_likelihood(point)
            level, rise, bend = self.quantity(point)
            along = self.maximum.covariance @ rise
            variance = along @ rise
            # The stiffness changes no step. With it, the matrix is positive definite just if the point is near a ridge.
            stiffness = _STIFFNESS / variance
            matrix = (stiffness * rise)[:, None] * rise - hessian + (along @ gradient / variance) * bend
            sides = np.array([gradient, rise])
            _, solved, failed = dposv(matrix, sides.T)
            (uphill, cross), (_, spread) = (sides @ solved).tolist()
            if failed or not spread > 0:
                break
            # The profile at this level of the quantity: how far above the point it lies, its slope and its curvature.
            gain, slope, curvature = (uphill - cross * cross / spread) / 2, cross / spread, stiffness - 1 / spread
            fall = self.maximum.value - value - gain
            if not (fall > 0 and self.side * slope < 0):
                break
            root = math.sqrt(2 * fall)
            miss, run = wanted - root, -root / slope
            length = math.sqrt(miss * miss + 2 * abs(gain))
            if not length < last:
                break
            # Halley's step, for the root of the deviance.
            move = miss * run / min(max(1 - miss * (curvature * run * run + 1) / (2 * root), 0.5), 2.0)
            if length < _SHORT_LEAP * min(wanted, 1.0):
                return float(self.side * (level + move - self.estimate))
            point, last = point + solved @ [1.0, (move - cross) / spread], length
        return math.nan

    def _point(self, anchor: float, stiffness: float, start: Floats) -> tuple[Floats, float, float, float] | None:
        """The parameters, the quantity's distance from its estimate, the root of the deviance, and the slope."""
        target, tries = self.estimate + self.side * anchor, count()

        def tied(point: Floats) -> Derivatives:
            if next(tries) > _MOST_TRIES:
                return math.nan, point, self.maximum.covariance
            value, gradient, hessian = self.log_likelihood(point)
            level, rise, bend = self.quantity(point)
            pull = stiffness * (target - level)
            return (
                value - pull * (target - level) / 2,
                gradient + pull * rise,
                hessian + pull * bend - stiffness * rise[:, None] * rise,
            )

        top = climb(tied, start, value_only=True)
        if top is None:
            return None
        distance = self.side * (self.quantity(top.point)[0] - self.estimate)
        stretch = anchor - distance
        deviance = 2 * (self.maximum.value - top.value) - stiffness * stretch**2
        return top.point, float(distance), math.sqrt(max(deviance, 0.0)), float(stiffness * stretch)
