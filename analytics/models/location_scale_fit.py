"""A fit of a level and a shape, such as the Weibull: its draws and likelihood region, and limits with no failures."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.estimates import Estimate
from analytics.models.curves import LifeDistribution
from analytics.models.distribution_fit import DistributionFit, SearchRange
from analytics.models.distributions.family import Quantity
from analytics.models.distributions.location_scale import EXPONENTIAL, WEIBULL, LogLocationScale
from analytics.models.fitted import Figure
from analytics.models.likelihood import Sample
from analytics.models.likelihood_region import LOG_LEAST_SHAPE, log_shapes_between, rim_offsets
from analytics.models.maximiser import Derivatives, Smooth
from analytics.models.posterior import evenly, log_rate_ratios, weighted_points


class LocationScaleFit(DistributionFit[LogLocationScale]):
    """`held` is the log of a fixed shape, or empty. With no failures there is no `maximum`, only limits."""

    @cached_property
    def _usual_terms(self) -> dict[str, Estimate]:
        if self.distribution is EXPONENTIAL:
            return {"scale": self.log_age(0.0).exp()}
        if self.distribution is WEIBULL:
            return {"shape": self.shape(), "scale": self.log_age(0.0).exp()}
        return {"mu": self.log_age(0.0), "sigma": self.sigma()}

    def shape(self) -> Estimate:
        if self.held:
            return Estimate(math.exp(self.held[0]), math.nan, math.nan, math.nan)
        log_shape = self._estimate(lambda parameters: parameters[1], search=(None, 8.0))
        at_the_wall = self.bounds == "likelihood" and log_shape.lower < LOG_LEAST_SHAPE
        return (log_shape._replace(lower=-math.inf) if at_the_wall else log_shape).exp()

    def sigma(self) -> Estimate:
        value, se, lower, upper = self.shape()
        return Estimate(1 / value, se / value**2, 1 / upper, 1 / lower if lower else math.inf)

    def log_age(self, z: float) -> Estimate:
        """The log of the age at which the standardised variable reaches z: mu at 0."""
        return self._estimate(lambda parameters: self.distribution.log_age(parameters, z) + self.sample.origin)

    def draws(self, size: int, units: pd.DataFrame | None = None, severity: Figure | None = None) -> LifeDistribution:
        """From the posterior. By default they are spread evenly over the hazard up to a typical age at failure."""
        if self.maximum is None or self.held:
            return self.draws_of_rate(size, units)
        with np.errstate(all="ignore"):
            offset, log_shape, weight = weighted_points(self.distribution, self.sample, self.maximum, 3 * size)
            points = np.array([offset, log_shape])
            order = np.argsort(severity(self.curve_at(points)) if severity else -offset, kind="stable")
        chosen = order[np.searchsorted(np.cumsum(weight[order]), evenly(size) * weight.sum())]
        return self.curve_at(points[:, chosen], units)

    def draws_of_rate(self, size: int, units: pd.DataFrame | None = None, prior: float = 0.5) -> LifeDistribution:
        """With a fixed shape. Failures found by inspection count for a little less than one each."""
        failures = 1 / self.covariance[0, 0] if self.maximum else 0.0
        return self.curve_at(self.point[:, None] - log_rate_ratios(failures, size, prior), units)

    @cached_property
    def rim(self) -> LifeDistribution | None:
        if self.maximum is None:
            return None
        log_shapes = np.array(self.held) if self.held else log_shapes_between(*self.shape()[2:])
        with np.errstate(all="ignore"):
            offsets = rim_offsets(self.distribution, self.sample, log_shapes, self.maximum.value - self.cutoff / 2)
        return self.curve_at(np.array([offsets.ravel(), np.tile(log_shapes, 2)])[: self.size])

    @cached_property
    def _likelihood(self) -> Smooth:
        return walled_likelihood(self.distribution, self.sample, self.held)

    def _estimate(self, quantity: Quantity, search: SearchRange = (None, None), unsafe: int = 0) -> Estimate:
        if self.maximum is None:
            return self._without_failures(self._smooth(quantity))
        return super()._estimate(quantity, search, unsafe)

    def _without_failures(self, quantity: Smooth) -> Estimate:
        """Weibayes: the limit is the scale at which seeing no failure has the chance (1 - confidence) / 2."""
        expected = -math.log((1 - self.confidence) / 2)
        offset = self.sample.log_exposure(math.exp(self.held[0])) - math.log(expected)
        with np.errstate(all="ignore"):
            limit, gradient, _ = quantity(np.array([offset]))
        lower, upper = (limit, math.inf) if gradient[0] > 0 else (-math.inf, limit)
        return Estimate(math.nan, math.nan, lower, upper)


def walled_likelihood(distribution: LogLocationScale, sample: Sample, held: tuple[float, ...]) -> Smooth:
    """Under late entry it can level off as the shape nears 0. A soft wall there gives every search an end."""
    likelihood = distribution.likelihood(sample, held)

    def walled(point: Floats) -> Derivatives:
        value, gradient, hessian = likelihood(point)
        if (depth := point[1] - LOG_LEAST_SHAPE) >= 0:
            return value, gradient, hessian
        return value + depth**3, gradient + np.array([0, 3 * depth**2]), hessian + np.diag([0, 6 * depth])

    return likelihood if held else walled
