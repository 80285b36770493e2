"""The Weibull, lognormal and log-logistic distributions fitted by maximum likelihood, with a free or a fixed shape."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.estimates import Bounds, Estimate
from analytics.life.fitting.fitted import Fitted, Reach
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.family import Quantity
from analytics.models.distributions.location_scale import EXPONENTIAL, WEIBULL, LogLocationScale
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Derivatives, Maximum, Smooth, maximise, no_finite_estimate

# Outside this range of 1/sigma, rounding decides where the likelihood peaks.
_LOG_LEAST_SHAPE, _LOG_GREATEST_SHAPE = math.log(1e-3), math.log(1e11)
FIX_THE_SHAPE = "Fit a Weibull with the option shape fixed at a value known from similar parts."


class FittedLife(Fitted[LogLocationScale]):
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
        log_shape = self._estimate(lambda parameters: parameters[1], reach=(None, 8.0))
        at_the_wall = self.bounds == "likelihood" and log_shape.lower < _LOG_LEAST_SHAPE
        return (log_shape._replace(lower=-math.inf) if at_the_wall else log_shape).exp()

    def sigma(self) -> Estimate:
        value, se, lower, upper = self.shape()
        return Estimate(1 / value, se / value**2, 1 / upper, 1 / lower if lower else math.inf)

    def log_age(self, z: float) -> Estimate:
        """The log of the age at which the standardised variable reaches z: mu at 0."""
        return self._estimate(lambda parameters: self.distribution.log_age(parameters, z) + self.sample.origin)

    @cached_property
    def _likelihood(self) -> Smooth:
        return _likelihood(self.distribution, self.sample, self.held)

    def _estimate(self, quantity: Quantity, reach: Reach = (None, None), unsafe: int = 0) -> Estimate:
        if self.maximum is None:
            return self._without_failures(self._smooth(quantity))
        return super()._estimate(quantity, reach, unsafe)

    def _without_failures(self, quantity: Smooth) -> Estimate:
        """Weibayes: the limit is the scale at which seeing no failure has the chance (1 - confidence) / 2."""
        expected = -math.log((1 - self.confidence) / 2)
        offset = self.sample.log_exposure(math.exp(self.held[0])) - math.log(expected)
        with np.errstate(all="ignore"):
            limit, gradient, _ = quantity(np.array([offset]))
        lower, upper = (limit, math.inf) if gradient[0] > 0 else (-math.inf, limit)
        return Estimate(math.nan, math.nan, lower, upper)


def fit_distribution(
    table: Lifetimes,
    distribution: LogLocationScale = WEIBULL,
    *,
    shape: float | None = None,
    bounds: Bounds = "likelihood",
    confidence: float = 0.95,
    near: Floats | None = None,
) -> FittedLife:
    """Maximise the likelihood, leaving out rows that end at age 0. Censoring and entry must be independent of life.

    With `near`, the peak of a similar table, only that peak is followed.
    """
    if shape is not None and distribution is not WEIBULL:
        raise AnalysisError("invalid_option", f"Only the Weibull takes a fixed shape, not the {distribution.title}.")
    sample = Sample.from_lifetimes(table)
    held = () if shape is None else (math.log(shape),)
    if not (held and len(sample.right.count)):
        require_failures(sample)
    maximum = _maximum(distribution, sample, held, near) if len(sample.failures()[0]) else None
    return FittedLife(distribution, sample, held, maximum, bounds, confidence)


def fit_exponential(table: Lifetimes, bounds: Bounds = "likelihood", confidence: float = 0.95) -> FittedLife:
    """The Weibull of shape 1, so that it too has limits when no unit has failed."""
    weibull = fit_distribution(table, shape=1.0)
    return FittedLife(EXPONENTIAL, weibull.sample, weibull.held, weibull.maximum, bounds, confidence)


def require_failures(sample: Sample) -> None:
    if len(sample.failures()[0]):
        return
    message = f"No unit failed after age 0, so only lower limits for life can be found. {FIX_THE_SHAPE}"
    if not len(sample.right.count):
        message = "Every lifetime ends at age 0, so there is nothing to fit a distribution to."
    raise AnalysisError("no_failures", message)


def _maximum(distribution: LogLocationScale, sample: Sample, held: tuple[float, ...], near: Floats | None) -> Maximum:
    advice = why_no_maximum(sample, held)
    likelihood, shape = _likelihood(distribution, sample, held), math.exp(held[0]) if held else sample.rough_shape()
    maximum = maximise(likelihood, _start(sample, shape, held) if near is None else near, advice=advice)
    inspected = bool(len(sample.left.count) + len(sample.interval.count))
    if len(sample.entry.count) and not held and near is None and distribution.may_peak_twice(inspected):
        with suppress(AnalysisError):
            wider = maximise(likelihood, _start(sample, shape / 30, held))
            maximum = wider if wider.value > maximum.value + 1e-6 else maximum
    if not held and not _LOG_LEAST_SHAPE < maximum.point[1] < _LOG_GREATEST_SHAPE:
        raise no_finite_estimate(advice)
    return maximum


def why_no_maximum(sample: Sample, held: tuple[float, ...]) -> str:
    exact, right, interval = (len(rows.count) for rows in (sample.exact, sample.right, sample.interval))
    if held or not exact + right + interval:
        return "At least one unit must be seen working some time after it came under observation."
    if len(sample.entry.count):
        cause = "With late entry this happens when failures are few, or crowd just after entry."
    elif not exact:
        cause = "The inspections do not show how failures are spread over age."
    else:
        cause = "The failures share one age, and no unit is known to have outlived it."
    return f"{cause} {FIX_THE_SHAPE}"


def _likelihood(distribution: LogLocationScale, sample: Sample, held: tuple[float, ...]) -> Smooth:
    """Under late entry it can level off as the shape nears 0. A soft wall there gives every search an end."""
    likelihood = distribution.likelihood(sample, held)

    def walled(point: Floats) -> Derivatives:
        value, gradient, hessian = likelihood(point)
        if (depth := point[1] - _LOG_LEAST_SHAPE) >= 0:
            return value, gradient, hessian
        return value + depth**3, gradient + np.array([0, 3 * depth**2]), hessian + np.diag([0, 6 * depth])

    return likelihood if held else walled


def _start(sample: Sample, shape: float, held: tuple[float, ...]) -> list[float]:
    offset = sample.rough_offset(shape)
    return [offset] if held else [offset, math.log(shape)]
