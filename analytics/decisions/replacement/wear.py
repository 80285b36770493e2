"""A cumulative hazard (age / scale)^shape, fitted to lifetimes as a Weibull or to sequences as a power law."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.columns import Floats
from analytics.life.limits import normal_point
from analytics.lifetimes import Lifetimes
from analytics.models.distribution_fit import LocationScaleFit, smooth
from analytics.models.distributions.location_scale import WEIBULL
from analytics.models.fitting import fit_distribution
from analytics.models.maximiser import Smooth, maximise
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.nhpp.diagnostics import common_level_test
from analytics.repairable.nhpp.fit import ProcessFit, form_for, log_poisson_ratios
from analytics.sequences import Sequences

# With fewer, the likelihood finds wear-out in random failures far too often.
FAILURES_FOR_A_SHAPE = 5
# Evenly spaced round an ellipse, so that a limit is short by at most 0.1% of its reach.
_AROUND = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
_LEAST_SHAPE, _GREATEST_SHAPE = 1e-3, 1e11
_UNITS_DIFFER = 0.01


class Law(NamedTuple):
    """One pair of parameters, or a column of pairs."""

    shape: Floats
    log_scale: Floats

    def hazard_met(self, age: Floats | float) -> Floats:
        return np.asarray(np.exp(self.shape * (np.log(age) - self.log_scale)))

    def age_at(self, log_hazard: Floats | float) -> Floats:
        return np.asarray(np.exp(self.log_scale + log_hazard / self.shape))


class Limited(NamedTuple):
    value: float
    lower: float
    upper: float


MISSING = Limited(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Wear:
    """A figure's extremes over `edge`, the rim of the likelihood region, are its profile-likelihood limits."""

    best: Law
    edge: Law
    units_differ: bool = False

    def curve(self, figure: Callable[[Law], Floats]) -> tuple[Floats, Floats, Floats]:
        value, around = np.atleast_1d(figure(self.best)), figure(self.edge)
        return value, np.minimum(value, around.min(axis=0)), np.maximum(value, around.max(axis=0))

    def limited(self, figure: Callable[[Law], Floats]) -> Limited:
        return Limited(*(float(each[0]) for each in self.curve(figure)))

    @property
    def shape(self) -> Limited:
        value, lower, upper = self.limited(lambda law: law.shape)
        return Limited(value, lower if lower > 1.01 * _LEAST_SHAPE else 0.0, upper)


def law_of(model: LocationScaleFit) -> Law:
    offset, log_shape = (float(each.value[0]) for each in model.parameters)
    return Law(np.exp(log_shape), np.array(offset / math.exp(log_shape) + model.sample.origin))


def wear_of_lives(table: Lifetimes, shape: float | None, confidence: float) -> Wear:
    model = fit_distribution(table, shape=shape, confidence=confidence)
    shapes = np.array([shape]) if shape else shapes_between(*model.shape()[2:])
    offset, deviance, count = level_profile(model, shapes)
    point = normal_point(confidence) ** 2
    # For exact ages the likelihood of the level is that of a Poisson count. Intervals leave a little to correct.
    offsets = offset - log_poisson_ratios(np.maximum(point - deviance, 0) / count)
    if _has_intervals(model):
        for side, index in np.argwhere(np.tile(point - deviance > 1e-2, (2, 1))):
            offsets[side, index] = _offset_at(model, shapes[index], offsets[side, index], point)
    return Wear(law_of(model), _edge(shapes, offsets / shapes + model.sample.origin))


def level_profile(model: LocationScaleFit, shapes: Floats) -> tuple[Floats, Floats, Floats]:
    """For each shape: the best offset (shape times log scale), its deviance, and how many failures it is worth."""
    sample = model.sample
    offset = np.array([sample.rough_offset(shape) for shape in shapes])
    if _has_intervals(model):
        tops = [
            maximise(_likelihood(model, shape), [start], allow_infinite=True)
            for shape, start in zip(shapes, offset, strict=True)
        ]
        offset, height, count = np.array([(top.point[0], top.value, 1 / top.covariance[0, 0]) for top in tops]).T
    else:
        count = np.full(len(shapes), sample.exact.count.sum())
        height = count * (np.log(shapes) - offset - 1) + shapes * (sample.exact.y[0] @ sample.exact.count)
    return offset, np.maximum(2 * (model.log_likelihood - sample.constant - height), 0), np.maximum(count, 0.5)


def _has_intervals(model: LocationScaleFit) -> bool:
    return bool(len(model.sample.left.count) + len(model.sample.interval.count))


def _likelihood(model: LocationScaleFit, shape: float) -> Smooth:
    return smooth(WEIBULL, lambda parameters: model.sample.log_likelihood(WEIBULL, parameters), (math.log(shape),))


def _offset_at(model: LocationScaleFit, shape: float, offset: float, deviance: float) -> float:
    """Newton's method, on a log-likelihood that is concave in the offset."""
    likelihood, floor = _likelihood(model, shape), model.log_likelihood - model.sample.constant - deviance / 2
    for _ in range(30):
        value, slope, _ = likelihood(np.array([offset]))
        if not math.isfinite(step := (floor - value) / slope[0]):
            break
        offset += min(max(step, -2.0), 2.0)
        if abs(value - floor) < 1e-2:
            break
    return offset


def wear_of_sequences(table: Sequences, shape: float | None, confidence: float) -> Wear:
    """Units that differ in level could feign a trend, so each is then compared only with itself.

    Cost is linear in the level, which therefore stays the fleet's mean; its limits widen by the excess scatter.
    """
    rows = CountingProcess.of(table)
    process = ProcessFit.of(form_for("power-law", rows, centre=False), rows, "common", False, confidence)
    statistic, df, p = common_level_test(process) if table.units > 1 else (1.0, 1.0, 1.0)
    differ, spare = p < _UNITS_DIFFER, np.array([normal_point(confidence) ** 2])
    if shape:
        shapes = np.array([shape])
    else:
        trend = (differ and process.conditional) or process.trend
        shape, shapes = max(trend.theta, _LEAST_SHAPE), shapes_between(*trend.likelihood_limits(confidence))
        spare = np.maximum(spare - trend.deviance(shapes), 0)

    def log_scale(thetas: Floats, log_ratio: Floats) -> Floats:
        level = process.points(thetas, math.log(process.failures) + log_ratio).log_level[..., 0]
        return np.asarray(math.log(process.form.last) + (np.log(thetas) - level) / thetas)

    ratios = log_poisson_ratios(spare * (max(statistic / df, 1.0) if differ else 1.0) / process.failures)
    best = Law(np.array(shape), log_scale(np.array([shape]), np.zeros(1))[0, 0])
    return Wear(best, _edge(shapes, log_scale(shapes, ratios)), bool(differ))


def shapes_between(lower: float, upper: float) -> Floats:
    """A limit that was not found is taken to be as far off as can be."""
    low, high = math.log(np.fmax(lower, _LEAST_SHAPE)), math.log(np.clip(np.fmin(upper, _GREATEST_SHAPE), 1e-2, None))
    return np.asarray(np.exp(low + (high - low) * _AROUND))


def _edge(shapes: Floats, log_scales: Floats) -> Law:
    return Law(np.tile(shapes, 2)[:, None], log_scales.reshape(-1, 1))
