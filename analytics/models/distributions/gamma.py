"""The gamma distribution. Its survival function has no closed derivative in the shape, so that one is differenced."""

import math

import numpy as np
from scipy import special

from analytics.columns import Floats
from analytics.models.autodiff import Jet
from analytics.models.distributions.family import Family, Parameters, Terms
from analytics.models.likelihood import Sample

# Five-point differences in the log of the shape.
_STEP = 5e-3
_SLOPE = np.array([1, -8, 0, 8, -1]) / (12 * _STEP)
_CURVATURE = np.array([-1, 16, -30, 16, -1]) / (12 * _STEP**2)
_UNDERFLOW = 1e-280


class Gamma(Family):
    """The parameters are the logs of the mean and of the shape, whose estimates are nearly independent."""

    title = "gamma"

    def starts(self, sample: Sample) -> list[list[float]]:
        shape = sample.rough_shape()
        return [[sample.rough_offset(shape) / shape, math.log(shape * max(shape, 1))], [sample.rough_offset(1), 0.0]]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        log_mean, log_shape = parameters
        return {"shape": (log_shape, "log"), "scale": (log_mean - log_shape + origin, "log")}

    def log_density(self, parameters: Parameters, y: Floats) -> Jet:
        log_mean, log_shape = parameters
        fall = (-log_mean + y).through(lambda w: (w - np.expm1(w), -np.expm1(w), -np.exp(w)))
        return log_shape.exp() * fall + log_shape.through(_log_peak)

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        return self.log_density(parameters, y) - self.log_survival(parameters, y)

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        return _log_tail(-parameters[0] + y, parameters[1], side=1)

    def log_cdf(self, parameters: Parameters, y: Floats) -> Jet:
        return _log_tail(-parameters[0] + y, parameters[1], side=-1)

    def mean(self, parameters: Parameters) -> Jet:
        return parameters[0]

    def _ages_at(self, parameters: Parameters, hazards: Floats, zooms: int) -> Floats:
        log_mean, log_shape = (each.value for each in parameters)
        shape = np.exp(log_shape)
        early, late = special.gammaincinv(shape, -np.expm1(-hazards)), special.gammainccinv(shape, np.exp(-hazards))
        y = np.log(np.where(hazards < 1, early, late)) + log_mean - log_shape
        return y if np.isfinite(y).all() else super()._ages_at(parameters, hazards, zooms)


def _log_peak(log_shape: Floats) -> tuple[Floats, Floats, Floats]:
    """k log k - k - log Gamma(k), whose terms cancel for a large shape k: Stirling's series then takes over."""
    k = np.exp(log_shape)
    slope = k * (log_shape - special.digamma(k))
    exact = k * log_shape - k - special.gammaln(k), slope, slope + k - k**2 * special.zeta(2, k)
    first, second = 1 / (12 * k), 1 / (360 * k**3)
    series = (log_shape - math.log(2 * math.pi)) / 2 - first + second, 0.5 + first - 3 * second, 9 * second - first
    value, slope, curvature = np.where(k > 300, series, exact)
    return value, slope, curvature


def _log_tail(w: Jet, log_shape: Jet, side: int) -> Jet:
    """The log of the share above (`side` 1) or below (-1) the age exp(w) times the mean."""
    if not len(w.gradient):
        return Jet(_tail_and_slope(w.value, log_shape.value, side)[0], w.gradient, w.hessian)
    values, slopes = _tail_and_slope(w.value, log_shape.value + _STEP * np.arange(-2, 3)[:, None], side)
    value, slope = values[2], slopes[2]
    curvature = slope * (-np.exp(log_shape.value) * np.expm1(w.value) - slope)
    dw, dk, rises = w - w.value, log_shape - log_shape.value, values - value
    along_shape = dk * (dk * (_CURVATURE @ rises / 2) + _SLOPE @ rises)
    return dw * (dw * (curvature / 2) + dk * (_SLOPE @ slopes) + slope) + along_shape + value


def _tail_and_slope(w: Floats, log_shape: Floats, side: int) -> tuple[Floats, Floats]:
    k, x = np.broadcast_arrays(np.exp(log_shape), np.exp(log_shape + w))
    log_density = k * (w - np.expm1(w)) + _log_peak(log_shape)[0]
    # Only the smaller tail keeps its digits.
    smaller = special.gammainc(k, x)
    upper = smaller > 0.999
    smaller[upper] = special.gammaincc(k[upper], x[upper])
    # Where it underflows, the first terms of its continued fraction are enough.
    far = log_density - np.log(
        np.where(upper, x - k + 1 + (k - 1) / (x - k + 3), k - k * x / (k + 1 + x / (k + 2 - x)))
    )
    log_smaller = np.where(smaller < _UNDERFLOW, far, np.log(smaller))
    value = np.where(upper == (side > 0), log_smaller, np.log1p(-np.exp(log_smaller)))
    return value, -side * np.exp(log_density - value)
