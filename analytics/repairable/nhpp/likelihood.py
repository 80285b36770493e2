"""The likelihood of an intensity's form, once the levels have been maximised or conditioned away.

Given how many failures a stratum has, their ages are independent draws from the intensity over its windows. Atwood's
(1990) three estimating equations differ only in the strata: the whole fleet (8), each unit (7), or each unit without a
failure that ended its observation (6).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, gammainccinv, gammaincinv

from analytics.columns import Flags, Floats, Indices
from analytics.life.limits import normal_point
from analytics.models.maximiser import Derivatives, maximise, no_finite_estimate
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.nhpp.forms import Constant, Form, Linear, LogLinear, Spans, Theta

_CELLS_AT_ONCE = 200_000
_ADVICE = (
    "The failures all lie at the very end of the observation, so any steeper rise fits better. Add the time that "
    "units ran after their last failure, or fix the shape by choosing the constant model."
)


@dataclass(frozen=True)
class Strata:
    """Windows (start, stop], sorted by `stratum`, and `count` failures at each `age`, sorted by `window`.

    A `theta` is one number, one for each stratum, or a column of either. Results have the strata on their last axis.
    """

    form: Form
    stratum: Indices
    start: Floats
    stop: Floats
    window: Indices
    age: Floats
    count: Floats

    @classmethod
    def of_units(cls, form: Form, rows: CountingProcess) -> Self:
        """One stratum for each unit. Every row must have a length."""
        window, failed = rows.window, rows.amount > 0
        opens, closes = np.diff(window, prepend=-1) != 0, np.diff(window, append=-1) != 0
        windows = rows.unit[opens], rows.start[opens], rows.stop[closes]
        return cls(form, *windows, window[failed], rows.stop[failed], rows.amount[failed])

    def pooled(self) -> Self:
        return replace(self, stratum=np.zeros_like(self.stratum))

    def only(self, chosen: Flags) -> Self:
        """These strata, numbered afresh."""
        windows, failures = chosen[self.stratum], chosen[self.owner]
        return replace(
            self,
            stratum=(np.cumsum(chosen) - 1)[self.stratum[windows]],
            start=self.start[windows],
            stop=self.stop[windows],
            window=(np.cumsum(windows) - 1)[self.window[failures]],
            age=self.age[failures],
            count=self.count[failures],
        )

    @property
    def size(self) -> int:
        return len(self._first_window)

    @cached_property
    def owner(self) -> Indices:
        """The stratum of each failure."""
        return self.stratum[self.window]

    @cached_property
    def failures(self) -> Floats:
        return np.bincount(self.owner, self.count, self.size).astype(float)

    def log_volume(self, theta: Theta) -> Floats:
        return self._volumes(theta)[0]

    def log_likelihood(self, theta: Theta) -> Floats:
        """Up to a constant. This and the methods below need a failure in every stratum."""
        return self._over_failures(self.form.log_rate, theta) - self.failures * self.log_volume(theta)

    def score(self, theta: Theta) -> tuple[Floats, Floats]:
        """The derivative of the log-likelihood, and its variance, the information (Atwood's formula 11)."""
        mean, variance = self._moments(theta)
        return self._over_failures(self.form.score, theta) - self.failures * mean, self.failures * variance

    def observed_information(self, theta: float) -> float:
        mean, variance = self._moments(theta)
        if isinstance(self.form, LogLinear):
            return float(self.failures @ variance)
        return float(self.count @ self.form.score(theta, self._clock) ** 2 - self.failures @ mean**2)

    def log_shares(self, theta: Theta) -> Floats:
        """The log of the share of its stratum's volume that had passed at each failure: uniform under the model."""
        log_volume, weight = self._volumes(theta)
        within = self.form.log_volume(_spread(theta, self.owner), self._elapsed) - log_volume[self.owner]
        if self.size < len(self.stratum):
            within = np.logaddexp(within, np.log(self._before(weight))[self.window])
        return np.minimum(within, 0)

    def pivot(self, theta: Theta) -> Floats:
        """Minus the sum of a stratum's log shares. It rises with theta, and at the true value has a gamma law."""
        return -np.bincount(self.owner, self.count * self.log_shares(theta), self.size).astype(float)

    def score_at_share(self, theta: float, stratum: Indices, share: Floats) -> Floats:
        """The score of a failure that came when this share of the stratum's volume had passed."""
        weight = self._volumes(theta)[1]
        before = self._before(weight)
        window = np.searchsorted(2 * self.stratum + before, 2 * stratum + share, "right") - 1
        spans = Spans(self._spans.top[window], self._spans.width[window])
        return self.form.score(theta, self.form.quantile(theta, spans, (share - before[window]) / weight[window]))

    def share_by(self, theta: float, age: float) -> float:
        """The chance that a failure of any of the strata comes by this age (Atwood's section 6.3)."""
        begun = self.start < age
        passed = self.form.log_volume(theta, self.form.spans(self.start[begun], np.minimum(self.stop[begun], age)))
        stratum = self.stratum[begun]
        return float(self.failures[stratum] @ np.exp(passed - self.log_volume(theta)[stratum]) / self.count.sum())

    def along(self, function: Callable[[Floats], Floats], thetas: Floats) -> Floats:
        """The sum of a function over the strata at each of many thetas, a few at a time to bound the memory."""
        step = max(_CELLS_AT_ONCE // (len(self.start) + len(self.age)), 1)
        parts = [function(thetas[index : index + step, None]).sum(axis=-1) for index in range(0, len(thetas), step)]
        return np.concatenate(parts)

    @cached_property
    def _first_window(self) -> Indices:
        return np.flatnonzero(np.diff(self.stratum, prepend=-1))

    @cached_property
    def _first_failure(self) -> Indices:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def _spans(self) -> Spans:
        return self.form.spans(self.start, self.stop)

    @cached_property
    def _elapsed(self) -> Spans:
        return self.form.spans(self.start[self.window], self.age)

    @cached_property
    def _clock(self) -> Floats:
        return self.form.clock(self.age)

    @cached_property
    def _mean_clock(self) -> Floats:
        return np.add.reduceat(self.count * self._clock, self._first_failure) / self.failures

    def _over_failures(self, function: Callable[[Theta, Floats], Floats], theta: Theta) -> Floats:
        if isinstance(self.form, LogLinear):
            # The log rate is linear in the clock, so the mean of the clock is sufficient.
            return self.failures * function(theta, self._mean_clock)
        values = self.count * function(_spread(theta, self.owner), self._clock)
        return np.add.reduceat(values, self._first_failure, axis=-1)

    def _over_windows(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._first_window, axis=-1)

    def _volumes(self, theta: Theta) -> tuple[Floats, Floats]:
        """The log volume of each stratum, and each window's share of it."""
        logs = self.form.log_volume(_spread(theta, self.stratum), self._spans)
        if self.size == len(self.stratum):
            return logs, np.ones_like(logs)
        largest = np.maximum.reduceat(logs, self._first_window, axis=-1)
        relative = np.exp(logs - largest[..., self.stratum])
        total = self._over_windows(relative)
        return largest + np.log(total), relative / total[..., self.stratum]

    def _moments(self, theta: Theta) -> tuple[Floats, Floats]:
        within, variance = self.form.moments(_spread(theta, self.stratum), self._spans)
        if self.size == len(self.stratum):
            return within, variance
        weight = self._volumes(theta)[1]
        mean = self._over_windows(weight * within)
        return mean, self._over_windows(weight * (variance + (within - mean[..., self.stratum]) ** 2))

    def _before(self, weight: Floats) -> Floats:
        """The sum over the stratum's earlier windows. One sum through all strata would lose the small ones' digits."""
        earlier = np.roll(weight, 1)
        earlier[self._first_window] = 0
        if self.size == 1 or self._most_windows <= 2:
            return np.cumsum(earlier) if self.size == 1 else earlier
        return np.asarray(pd.Series(earlier).groupby(self.stratum).cumsum(), dtype=np.float64)

    @cached_property
    def _most_windows(self) -> int:
        return int(np.bincount(self.stratum).max())


def _spread(theta: Theta, stratum: Indices) -> Theta:
    return theta[..., stratum] if isinstance(theta, np.ndarray) and theta.shape[-1] > 1 else theta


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
        return np.maximum(2 * (self._log_likelihood - self.strata.along(self.strata.log_likelihood, thetas)), 0)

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
    def _log_likelihood(self) -> float:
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
    log_likelihood = strata.along(strata.log_likelihood, candidates)
    # The first of equals, so that rounding makes no trend out of a level likelihood, nor a peak out of an end.
    return float(candidates[np.argmax(log_likelihood >= log_likelihood.max() - 1e-13 * strata.count.sum())])
