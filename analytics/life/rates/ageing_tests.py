"""Tests of a constant hazard against one that rises or falls, which allow for suspensions and late entry."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr

from analytics.columns import Floats
from analytics.estimates import Bounds, Estimate
from analytics.life.rates.time_on_test import TimeOnTest
from analytics.lifetimes import Lifetimes
from analytics.models.fitting import fit_distribution

_SERIES_BELOW = 0.05
# Beyond this many terms, a sum of uniforms is normal to three decimals.
_MOST_EXACT = 100


class AgeingTest(NamedTuple):
    """The one-sided p-values are against an increasing and a decreasing hazard; `basis` says how they were found."""

    test: str
    statistic: float
    p: float
    p_increasing: float
    p_decreasing: float
    basis: str


def total_time_on_test(plot: TimeOnTest) -> AgeingTest:
    """Exact for complete data and for a test stopped at a failure; close to it under other censoring and late entry."""
    name, z, size = "total-time-on-test", plot.statistic, plot.size
    if size > _MOST_EXACT:
        return normal_test(name, z, z)
    falling, rising = scipy.stats.irwinhall.cdf(size / 2 + np.array([z, -z]) * math.sqrt(size / 12), size)
    return two_sided(name, z, rising, falling, "uniform-sum")


@dataclass(frozen=True)
class WeibullScore:
    """`z` compares the mean log age of the failures with that of all time at risk, by the observed information.

    `bias` and `skewness` are those of `z` under a constant hazard, to first order.
    """

    z: float
    bias: float
    skewness: float

    @classmethod
    def of(cls, lives: Lifetimes) -> Self:
        """Every lifetime must end after age 0."""
        count, failures = lives.count, lives.failures

        def over_time_at_risk(power: int, origin: float) -> Floats:
            """For each row, the integral of log(age / origin) ** power, in units of the origin."""
            ends = _log_power_integral(lives.time / origin, power)
            return ends - _log_power_integral(lives.entry / origin if lives.has_late_entry else np.zeros(1), power)

        last = lives.time.max()
        centre = last * math.exp(count @ over_time_at_risk(1, last) * last / lives.exposure)
        exposure = lives.exposure / centre
        variance, third = (count @ over_time_at_risk(power, centre) / exposure for power in (2, 3))
        sd = math.sqrt(failures * variance)
        score = (count * lives.event) @ np.log(lives.time / centre)

        # A failure also takes away its unit's later time at risk, which moves the centre. Summed over the failures
        # expected, that is the rate times the integral of (age - entry) log(age), over the exposure.
        time, entry = lives.time / centre, lives.entry / centre
        with_age = (_log_power_integral(time**2, 1) - _log_power_integral(entry**2, 1)) / 4
        bias = failures / exposure**2 * (count @ (with_age - entry * over_time_at_risk(1, centre)))
        return cls(float(score / sd), float(bias / sd), float(failures * third / sd**3))

    def test(self) -> AgeingTest:
        return normal_test("weibull-score", self.z, self.z - self.bias, "centred-normal")

    def ratio_test(self, statistic: float, shape: float, units: int) -> AgeingTest:
        """Uses the signed root less its null mean: plain chi-square finds wear-out too often in small fleets."""
        root = math.copysign(math.sqrt(statistic), shape - 1)
        # Simulation puts the variance of the root near 1 + 1 / units.
        z = (root - self.bias + self.skewness / 6) / math.sqrt(1 + 1 / units)
        return normal_test("weibull-likelihood-ratio", statistic, z, "centred-normal")


def weibull_shape(lives: Lifetimes, bounds: Bounds, confidence: float) -> tuple[Estimate, float]:
    """The fitted shape, and the likelihood-ratio statistic for a shape of 1. Intervals are used as they are."""
    free, held = fit_distribution(lives, bounds=bounds, confidence=confidence), fit_distribution(lives, shape=1.0)
    return free.shape(), max(2 * (free.log_likelihood - held.log_likelihood), 0.0)


def _log_power_integral(ages: Floats, power: int) -> Floats:
    """The integral of log(u) ** power from 1 to each age; by its series near 1, where the closed form cancels."""
    y = np.log(np.maximum(ages, np.finfo(float).tiny))
    closed = [(-1) ** (power - k) * math.factorial(power) / math.factorial(k) for k in range(power + 1)]
    integral = ages * polyval(y, closed) - closed[0]
    near = np.flatnonzero(abs(y) < _SERIES_BELOW)
    series = [1 / (math.factorial(k) * (power + k + 1)) for k in range(9)]
    integral[near] = y[near] ** (power + 1) * polyval(y[near], series)
    return integral


def normal_test(name: str, statistic: float, z: float, basis: str = "normal") -> AgeingTest:
    return two_sided(name, statistic, ndtr(-z), ndtr(z), basis)


def two_sided(name: str, statistic: float, rising: float, falling: float, basis: str) -> AgeingTest:
    return AgeingTest(name, statistic, min(2 * float(min(rising, falling)), 1.0), float(rising), float(falling), basis)
