"""The forms that a failure intensity may take with age: Table 1 of Atwood (1990), free of cancellation.

Each form runs on a `clock` of its own that has no unit, and has one parameter `theta`, between `low` and `high`. The
ends of that range stand for the limiting cases. A form's `rate` is the intensity per unit of its clock, up to a factor
(the level), and its `volume` is the integral of the rate. All arguments broadcast.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import bernoulli, exprel, factorial, xlogy

from analytics.columns import Floats

Theta = Floats | float

# Steep enough to put all the weight of a window on ages that tie with its end.
_STEEPEST = 1e11
_EDGE = 1e-12
# The width, in log age, of a window that opens at age 0. Infinity itself would give NaN.
_FROM_NEW = 1e30
_ORDERS = np.arange(2, 16, 2)
_DEPTH_SERIES = bernoulli(14)[_ORDERS] / factorial(_ORDERS)
_ATANH_SERIES = 1 / np.arange(3, 21, 2)


class Spans(NamedTuple):
    """Windows on a form's clock. The width is kept, not the start, so that a short window loses no digits."""

    top: Floats
    width: Floats


@dataclass(frozen=True)
class Form(ABC):
    """The clock is scaled to the ages from `first` to `last`. `lambda0` is the intensity at the `reference` age."""

    first: float
    last: float
    reference: float

    term: ClassVar[str] = "beta"
    low: ClassVar[float]
    high: ClassVar[float]
    no_trend: ClassVar[float]

    def clock(self, age: Floats) -> Floats:
        return (age - self.first) / (self.last - self.first)

    def spans(self, start: Floats, stop: Floats) -> Spans:
        return Spans(self.clock(stop), (stop - start) / (self.last - self.first))

    def log_intensity(self, theta: Theta, age: Floats) -> Floats:
        """The log of the rate per unit of age."""
        return self.log_rate(theta, self.clock(age)) - np.log(self.last - self.first)

    def log_mean(self, theta: Theta, start: Floats, stop: Floats) -> Floats:
        """The log of the volume between any two ages, observed or not."""
        return self.log_volume(theta, self.spans(start, stop))

    @abstractmethod
    def trend(self, theta: Theta) -> Floats:
        """The published parameter, which rises with theta."""

    @abstractmethod
    def log_rate(self, theta: Theta, clock: Floats) -> Floats: ...

    @abstractmethod
    def score(self, theta: Theta, clock: Floats) -> Floats:
        """The derivative of the log rate with respect to theta."""

    @abstractmethod
    def log_volume(self, theta: Theta, spans: Spans) -> Floats: ...

    @abstractmethod
    def moments(self, theta: Theta, spans: Spans) -> tuple[Floats, Floats]:
        """The mean and variance of the score of a failure in each span."""

    @abstractmethod
    def quantile(self, theta: float, spans: Spans, share: Floats) -> Floats:
        """The time on the clock by which this share of a span's volume has passed."""


class LogLinear(Form):
    """lambda0 exp(beta t), which Atwood calls exponential."""

    low, high, no_trend = -_STEEPEST, _STEEPEST, 0.0

    def trend(self, theta: Theta) -> Floats:
        return np.where(np.abs(theta) < self.high, theta, np.copysign(np.inf, theta)) / (self.last - self.first)

    def log_rate(self, theta: Theta, clock: Floats) -> Floats:
        return theta * clock

    def score(self, theta: Theta, clock: Floats) -> Floats:
        return clock

    def log_volume(self, theta: Theta, spans: Spans) -> Floats:
        heavy_end = spans.top - (theta < 0) * spans.width
        return theta * heavy_end + np.log(spans.width * exprel(-np.abs(theta) * spans.width))

    def moments(self, theta: Theta, spans: Spans) -> tuple[Floats, Floats]:
        depth, variance = _truncated_exponential(np.abs(theta) * spans.width)
        return spans.top - spans.width * np.where(theta < 0, 1 - depth, depth), spans.width**2 * variance

    def quantile(self, theta: float, spans: Spans, share: Floats) -> Floats:
        decay = np.maximum(abs(theta) * spans.width, 1e-100)
        depth = -np.log1p((share if theta < 0 else 1 - share) * np.expm1(-decay)) / decay
        return spans.top - spans.width * (1 - depth if theta < 0 else depth)


class Constant(LogLinear):
    """lambda0 at every age."""

    low = high = 0.0


class PowerLaw(LogLinear):
    """A mean of (t / scale)^shape: log-linear in log age, with theta the shape. Atwood's Weibull beta is shape - 1."""

    term = "shape"
    low, no_trend = _EDGE, 1.0

    def clock(self, age: Floats) -> Floats:
        return np.log(age / self.last)

    def spans(self, start: Floats, stop: Floats) -> Spans:
        width = np.log1p((stop - start) / np.where(start > 0, start, np.nan))
        return Spans(self.clock(stop), np.where(start > 0, width, _FROM_NEW))

    def trend(self, theta: Theta) -> Floats:
        return np.where(theta <= self.low, 0.0, np.where(theta < self.high, theta, np.inf))

    def log_intensity(self, theta: Theta, age: Floats) -> Floats:
        return xlogy(theta - 1, age / self.last) - np.log(self.last)

    def log_mean(self, theta: Theta, start: Floats, stop: Floats) -> Floats:
        diverges = (theta <= self.low) & (start == 0) & (stop > 0)
        return np.where(diverges, np.inf, super().log_mean(theta, start, stop))

    def log_scale(self, theta: Floats, log_level: Floats) -> Floats:
        return np.log(self.last) + (np.log(theta) - log_level) / theta


class Linear(Form):
    """lambda0 (1 + beta (t - reference)), as the straight line from 1 - theta at `first` to theta at `last`.

    The range of theta is thus exactly that of the lines that stay positive, and an infinite beta is an ordinary point.
    """

    low, high, no_trend = _EDGE, 1 - _EDGE, 0.5

    def trend(self, theta: Theta) -> Floats:
        return self.rise(theta) / _line(self._snapped(theta), self.clock(np.array(self.reference)))

    def rise(self, theta: Theta) -> Floats:
        """The change in the rate for each unit of age."""
        return (2 * self._snapped(theta) - 1) / (self.last - self.first)

    def log_intensity(self, theta: Theta, age: Floats) -> Floats:
        return super().log_intensity(self._snapped(theta), age)

    def log_mean(self, theta: Theta, start: Floats, stop: Floats) -> Floats:
        """Outside the ages observed the line may fall below zero, where no failures are expected."""
        before, after = (_line(self._snapped(theta), self.clock(age)) for age in (start, stop))
        least, most = np.minimum(before, after), np.maximum(np.maximum(before, after), 0)
        height = np.where(least >= 0, least + most, most**2 / (most - least)) / 2
        return np.log(height * self.spans(start, stop).width)

    def log_rate(self, theta: Theta, clock: Floats) -> Floats:
        return np.log(np.maximum(_line(theta, clock), 0))

    def score(self, theta: Theta, clock: Floats) -> Floats:
        return (2 * clock - 1) / _line(theta, clock)

    def log_volume(self, theta: Theta, spans: Spans) -> Floats:
        return np.log(spans.width * _line(theta, spans.top - spans.width / 2))

    def moments(self, theta: Theta, spans: Spans) -> tuple[Floats, Floats]:
        middle, tilt = spans.top - spans.width / 2, np.abs(self._tilt(theta, spans))
        steep = np.clip(tilt, 0.1, 1 - 1e-15)
        excess = np.where(tilt < 0.1, polyval(tilt**2, _ATANH_SERIES), (np.arctanh(steep) - steep) / steep**3)
        return self.score(theta, middle), excess * (spans.width / 2) ** 2 / _line(theta, middle) ** 4

    def quantile(self, theta: float, spans: Spans, share: Floats) -> Floats:
        tilt = self._tilt(theta, spans)
        target = 4 * share - 2 + tilt
        return spans.top - spans.width * (1 - target / (1 + np.sqrt(np.maximum(1 + tilt * target, 0)))) / 2

    def _tilt(self, theta: Theta, spans: Spans) -> Floats:
        """The relative rise of the rate from the middle of a span to its end."""
        return (theta - 0.5) * spans.width / _line(theta, spans.top - spans.width / 2)

    def _snapped(self, theta: Theta) -> Floats:
        return np.where(theta <= self.low, 0.0, np.where(theta < self.high, theta, 1.0))


def _line(theta: Theta, clock: Floats) -> Floats:
    return (1 - theta) * (1 - clock) + theta * clock


def _truncated_exponential(decay: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the density on (0, 1) that is proportional to exp(-decay x)."""
    gentle, steep = np.minimum(decay, 0.5), np.maximum(decay, 0.5)
    odds = -np.exp(-steep) / np.expm1(-steep)
    mean = np.where(decay < 0.5, 0.5 - gentle * polyval(gentle**2, _DEPTH_SERIES), 1 / steep - odds)
    variance = np.where(decay < 0.5, polyval(gentle**2, _DEPTH_SERIES * (_ORDERS - 1)), steep**-2 - odds * (1 + odds))
    return mean, variance
