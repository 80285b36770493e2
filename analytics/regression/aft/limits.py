"""Estimates and limits for functions of a regression's parameters.

With sigma estimated from few units, a likelihood ratio is larger than chi-square on average, and its limits are too
narrow. Bartlett's correction divides the ratio by that excess. The factors here are those of the normal linear model;
for censored data and other distributions they are approximations, checked by simulation. With a fixed shape, or heavy
censoring, the excess comes from having few failures, and its factor is an empirical one, chosen by simulation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import chdtr, chdtri

from analytics.columns import Floats
from analytics.estimates import UNKNOWN, Estimate
from analytics.models.autodiff import Jet
from analytics.models.maximiser import Derivatives, Smooth, delta_method, linear, wald_limits
from analytics.models.profile_limits import profile_limits, remembering
from analytics.regression.aft.maximum import MANY_FAILURES, Peak

Bounds = Literal["adjusted", "likelihood", "wald"]
# A function of two weighted sums of the parameters, usually mu and the log shape under some conditions.
Figure = Callable[[Jet, Jet], Jet]

# A standard error, across a covariate's range and in sigmas, that takes some 45 failures at either end.
_SHORT_STEP = 0.15
# In standard errors, or in the figure's own unit if that is more. Further out, a limit counts as infinite.
_SEARCH_RANGE = 100.0


@dataclass(frozen=True)
class Inference:
    peak: Peak
    units: float
    failures: float
    bounds: Bounds
    confidence: float

    @property
    def size(self) -> int:
        """The number of parameters estimated."""
        return len(self.peak.maximum.point)

    @property
    def sigma_is_free(self) -> bool:
        return bool(self.peak.coordinates.free[self.peak.coordinates.locations])

    def linear(self, weights: Floats) -> Estimate:
        return self._estimate(linear(weights)) if self.peak.determines(weights) else UNKNOWN

    def figure(self, weights: Floats, figure: Figure) -> Estimate:
        """`weights` has two lines, one for each argument of `figure`."""

        def quantity(parameters: Floats) -> Derivatives:
            value, gradient, hessian = figure(*Jet.parameters(weights @ parameters)).derivatives()
            return value, gradient @ weights, weights.T @ hessian @ weights

        return self._estimate(quantity) if self.peak.determines(weights).all() else UNKNOWN

    def covariance(self) -> Floats:
        """Of (beta, gamma); it has a meaning only for those that the peak determines."""
        point, coordinates = self.peak.maximum.point, self.peak.coordinates
        jacobian = np.array([coordinates.of(linear(line))(point)[1] for line in np.eye(len(coordinates.anchor))])
        return jacobian @ self.peak.maximum.covariance @ jacobian.T

    def is_parabolic(self, step: Floats) -> bool:
        """Whether Wald's method can stand in for the likelihood's, over this step of one standard error."""
        return self.failures >= MANY_FAILURES and bool(np.abs(step).max(initial=0) < _SHORT_STEP)

    def excess(self, df: int = 1, share_of_sigma: float = 0.0, added: int = 0) -> float:
        """Bartlett's factor, for a figure that owes this share of its variance to sigma, or a test on `df` degrees.

        `added` counts further parameters in the larger of the models that a test compares.
        """
        if self.bounds != "adjusted":
            return 1.0
        p = self.size + added - self.sigma_is_free
        of_failures = 1 + (p - df / 2) / (2 * self.failures)
        if not self.sigma_is_free:
            return of_failures
        of_location = max(self.units / max(self.units - p - 1 + df / 2, 0.5), of_failures)
        of_sigma = 1 + (3 * p**2 + 6 * p + 2) / (6 * self.units)
        return (1 - share_of_sigma) * of_location + share_of_sigma * of_sigma

    def _estimate(self, of_parameters: Smooth) -> Estimate:
        maximum, coordinates = self.peak.maximum, self.peak.coordinates
        quantity = remembering(coordinates.of(of_parameters))
        value, se = delta_method(maximum, quantity)
        if not (math.isfinite(value) and 0 < se < math.inf):
            return Estimate(value, math.nan, math.nan, math.nan)
        with np.errstate(all="ignore"):
            step = maximum.covariance @ quantity(maximum.point)[1] / se
        confidence = self._level(step)
        if self.bounds == "wald" or self.is_parabolic(step):
            return Estimate(value, se, *wald_limits(maximum, quantity, confidence))
        unit = max(se, 1.0)

        def scaled(point: Floats) -> Derivatives:
            level, gradient, hessian = quantity(point)
            return level / unit, gradient / unit, hessian / unit

        lower, upper = profile_limits(self.peak.log_likelihood, maximum, scaled, confidence, search_range=_SEARCH_RANGE)
        return Estimate(value, se, lower * unit, upper * unit)

    def _level(self, step: Floats) -> float:
        """The nominal confidence at which limits have the confidence asked for."""
        if self.excess() == 1:
            return self.confidence
        coordinates = self.peak.coordinates
        place = int(coordinates.free[: coordinates.locations].sum())
        share = min((step[place] / self.peak.maximum.se[place]) ** 2, 1.0) if self.sigma_is_free else 0.0
        level = chdtr(1, chdtri(1, 1 - self.confidence) * self.excess(share_of_sigma=share))
        return min(float(level), max(self.confidence, 1 - 1e-12))
