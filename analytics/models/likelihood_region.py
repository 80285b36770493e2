"""The rim of the likelihood region of a level and a shape. A figure's extremes over it are its profile limits."""

import math

import numpy as np

from analytics.columns import Floats
from analytics.models.distributions.location_scale import EXPONENTIAL, WEIBULL, LogLocationScale
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Smooth, maximise

# Outside this range of 1/sigma, rounding decides where the likelihood peaks.
LOG_LEAST_SHAPE, LOG_GREATEST_SHAPE = math.log(1e-3), math.log(1e11)
# Evenly spaced round an ellipse, so that a limit falls short by at most 0.1% of its distance from the estimate.
_AROUND = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2


def log_shapes_between(lower: float, upper: float) -> Floats:
    """From one limit of the shape to the other. One that was not found is taken to be as far off as can be."""
    with np.errstate(divide="ignore"):
        low, high = np.fmax(np.log(lower), LOG_LEAST_SHAPE), np.fmin(np.log(upper), LOG_GREATEST_SHAPE)
    return np.asarray(low + (max(high, math.log(1e-2)) - low) * _AROUND)


def rim_offsets(family: LogLocationScale, sample: Sample, log_shapes: Floats, floor: float) -> Floats:
    """For each shape, the two offsets (a row each) at which the log-likelihood has fallen to `floor`."""
    shapes = np.exp(log_shapes)
    offsets = np.array([sample.rough_offset(shape) for shape in shapes])
    if family in (WEIBULL, EXPONENTIAL) and not len(sample.left.count) + len(sample.interval.count):
        # The likelihood of the level is then that of a Poisson count.
        count = sample.exact.count.sum()
        highest = count * (log_shapes - offsets - 1) + shapes * (sample.exact.y[0] @ sample.exact.count)
        return offsets - log_poisson_ratios(2 * np.maximum(highest - floor, 0) / count)
    slices = [family.likelihood(sample, (log_shape,)) for log_shape in log_shapes]
    return np.array([_crossings(each, start, floor) for each, start in zip(slices, offsets, strict=True)]).T


def log_poisson_ratios(deviance: Floats) -> Floats:
    """Both logs of the mean of a Poisson count over its value, for this deviance per failure, by Newton's method."""
    half = np.maximum(deviance / 2, 1e-20)
    ratio = np.array([[-1], [1]]) * np.sqrt(2 * half)
    for _ in range(25):
        ratio -= (np.expm1(ratio) - ratio - half) / np.expm1(ratio)
    return ratio


def _crossings(likelihood: Smooth, start: float, floor: float) -> Floats:
    """Newton's method on each side of the peak, from where a Poisson count of equal information would cross."""
    top = maximise(likelihood, [start], allow_infinite=True)
    spare, count = max(2 * (top.value - floor), 0.0), max(1 / top.covariance[0, 0], 0.5)
    offsets = top.point[0] - log_poisson_ratios(np.array([spare / count]))[:, 0]
    for side in (0, 1) if spare > 1e-2 else ():
        for _ in range(30):
            value, slope, _ = likelihood(offsets[[side]])
            if not math.isfinite(step := (floor - value) / slope[0]):
                break
            offsets[side] += min(max(step, -2.0), 2.0)
            if abs(value - floor) < 1e-2:
                break
    return np.asarray(offsets)
