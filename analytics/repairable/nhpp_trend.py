"""The estimate of an intensity's trend parameter, and its likelihood, score and exact intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, gammainccinv, gammaincinv

from analytics.columns import Floats
from analytics.life.limits import normal_point
from analytics.models.maximiser import Derivatives, maximise, no_finite_estimate
from analytics.repairable.intensity_forms import Constant, Linear
from analytics.repairable.strata import Strata

_ADVICE = (
    "The failures all lie at the very end of the observation, so any steeper rise fits better. Add the time that "
    "units ran after their last failure, or fix the shape by choosing the constant model."
)


@dataclass(frozen=True)
class TrendFit:
    """The value of theta at which the likelihood of these strata, each of which has a failure, is greatest."""

    strata: Strata
    theta: float

    @classmethod
    def of(cls, strata: Strata) -> Self:
        """Refuses if the likelihood rises without end. A maximum at a finite end of the range is returned."""
        if isinstance(strata.form, Constant):
            return cls(strata, 0.0)
        strata = strata.only(strata.failures > 0)
        return cls(strata, _best_line(strata) if isinstance(strata.form, Linear) else _concave_maximum(strata))

    @property
    def is_interior(self) -> bool:
        return self.strata.form.low < self.theta < self.strata.form.high

    @cached_property
    def se(self) -> float:
        """From the observed information; NaN on a boundary, where the estimate is not normal."""
        information = self.strata.observed_information(self.theta) if self.is_interior else 0
        return information**-0.5 if information > 0 else np.nan

    def deviance(self, thetas: Floats) -> Floats:
        return np.maximum(2 * (self._height - self.strata.along(self.strata.log_likelihood, thetas)), 0)

    def score_statistic(self, theta: float) -> float:
        """Atwood's formula 12."""
        score, information = self.strata.score(theta)
        return float(score.sum() / np.sqrt(information.sum()))

    def likelihood_limits(self, confidence: float) -> tuple[float, float]:
        def excess(theta: float) -> float:
            return float(np.sqrt(self.deviance(np.array([theta]))[0])) - normal_point(confidence)

        return self._crossing(excess, -1), self._crossing(excess, 1)

    def score_limits(self, confidence: float) -> tuple[float, float]:
        """The statistic need not be monotone, so these are the nearest values rejected; NaN if even the estimate is."""
        z = normal_point(confidence)
        lower = self._crossing(lambda theta: self.score_statistic(theta) - z, -1)
        upper = self._crossing(lambda theta: -self.score_statistic(theta) - z, 1)
        return (lower, upper) if lower < upper else (np.nan, np.nan)

    def exact_limits(self, confidence: float) -> tuple[float, float]:
        """From the gamma pivot; NaN if it rejects every theta.

        For a power law observed from new, these are the chi-square limits of Deshpande and Purohit, section 10.5.
        """
        n, tail = self.strata.count.sum(), (1 - confidence) / 2
        lower, upper = self._pivot_root(gammaincinv(n, tail)), self._pivot_root(gammainccinv(n, tail))
        return (lower, upper) if lower < upper else (np.nan, np.nan)

    @cached_property
    def _height(self) -> float:
        return float(self.strata.log_likelihood(self.theta).sum())

    @cached_property
    def _stride(self) -> float:
        form = self.strata.form
        return float(np.clip(self.strata.score(self.theta)[1].sum() ** -0.5, 1e-14, (form.high - form.low) / 16))

    def _pivot_root(self, target: float) -> float:
        side = 1 if self.strata.pivot(self.theta).sum() < target else -1
        return self._crossing(lambda theta: side * (self.strata.pivot(theta).sum() - target), side)

    def _crossing(self, excess: Callable[[float], float], side: int) -> float:
        """Where a function first turns positive on one side of the estimate, or else that end of the range."""
        form, inside, step = self.strata.form, self.theta, self._stride
        end = form.high if side > 0 else form.low
        while inside != end:
            # The score statistic can turn back just short of an end, so the last part is crossed in halves.
            room = abs(end - inside)
            outside = inside + side * min(step, room / 2) if room > 1e-3 * self._stride + 1e-14 * abs(end) else end
            if excess(outside) > 0:
                if not excess(inside) < 0:
                    return inside
                return float(brentq(excess, inside, outside, xtol=1e-10 * self._stride, maxiter=500))
            inside, step = outside, 1.5 * step
        return end


def _concave_maximum(strata: Strata) -> float:
    form = strata.form
    if strata.score(form.high)[0].sum() >= 0:
        raise no_finite_estimate(_ADVICE)
    if strata.score(form.low)[0].sum() <= 0:
        if form.low < 0:
            raise no_finite_estimate("The failures all lie at the very start of the observation.")
        return form.low
    # The maximiser wants a parameter for which a change of 1 is large but not absurd, so find the order of size first.
    side, start = np.sign(strata.score(form.no_trend)[0].sum()), form.no_trend
    while form.low < (further := 10 * start or side) < form.high and side * (further - start) > 0:
        if side * strata.score(further)[0].sum() <= 0:
            break
        start = further
    unit = float(np.sqrt(strata.count.sum() / strata.score(start)[1].sum()))

    def log_likelihood(point: Floats) -> Derivatives:
        theta = float(point[0]) * unit
        score, information = strata.score(theta)
        value = strata.log_likelihood(theta).sum() if theta > form.low or strata.start.all() else -np.inf
        return float(value), np.array([score.sum() * unit]), np.array([[-information.sum() * unit**2]])

    return max(float(maximise(log_likelihood, [start / unit], advice=_ADVICE).point[0]) * unit, form.low)


def _best_line(strata: Strata) -> float:
    """The linear likelihood may have several peaks, and often has its highest at an end: compare them all."""
    form = strata.form
    grid = np.concatenate([[form.low], expit(np.sinh(np.linspace(-3.9, 3.9, 41))), [form.high]])
    slope = strata.along(lambda theta: strata.score(theta)[0], grid)
    peaks = [
        brentq(lambda theta: strata.score(theta)[0].sum(), grid[index], grid[index + 1], xtol=1e-16, maxiter=500)
        for index in np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))
    ]
    candidates = np.array([form.no_trend, form.low, form.high, *peaks])
    height = strata.along(strata.log_likelihood, candidates)
    # The first of equals, so that rounding makes no trend out of a level likelihood, nor a peak out of an end.
    return float(candidates[np.argmax(height >= height.max() - 1e-13 * strata.count.sum())])
