"""A fitted Poisson process, with confidence regions from which any figure takes its limits.

With `total` for the failures expected in all the windows, the log-likelihood is that of the trend plus that of a
Poisson count with mean `total`. The two parameters are independent, which makes every region easy to trace.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy.special import gammaln, xlogy

from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.life.limits import band_confidence, normal_point
from analytics.life.rates.constant_rate import ConstantRate
from analytics.models.likelihood_region import log_poisson_ratios
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.nhpp.forms import Constant, Form, Linear, LogLinear, PowerLaw
from analytics.repairable.nhpp.likelihood import Strata, TrendFit
from analytics.repairable.trend.trend_tests import ends_in_failure, nonterminal_failures

Model = Literal["power-law", "log-linear", "linear", "constant"]
Basis = Literal["common", "separate", "conditional"]

_STEP = 1e-4
_CURVE_POINTS = 100
_LARGE_FLEET = 5000


class Points(NamedTuple):
    """A column of thetas, each with a lower and an upper level: the shapes are (n, 1) and (2, n, 1)."""

    theta: Floats
    log_total: Floats
    log_level: Floats


# Gives figures along a last axis. Each must be monotone in the level.
Quantity = Callable[[Points], Floats]


class Estimates(NamedTuple):
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats


def form_for(model: Model, rows: CountingProcess, centre: bool) -> Form:
    first, last = float(rows.start.min()), float(rows.stop.max())
    middle = float(np.average(rows.start + rows.length / 2, weights=rows.length / last))
    if model == "power-law":
        return PowerLaw(first, last, middle)
    reference = middle if centre else 0.0
    if model == "linear":
        # Uncentred, lambda0 is the intensity at age 0, so the line must be positive there too.
        return Linear(first if centre else 0.0, last, reference)
    return (Constant if model == "constant" else LogLinear)(first, last, reference)


@dataclass(frozen=True)
class ProcessFit:
    """`free` is `units` without the failures that ended an observation; `timed` marks the other units."""

    units: Strata
    free: Strata
    timed: Flags
    basis: Basis
    wald: bool
    confidence: float

    @classmethod
    def of(cls, form: Form, rows: CountingProcess, basis: Basis, wald: bool, confidence: float) -> Self:
        free = Strata.of_units(form, rows.with_amount(nonterminal_failures(rows)))
        return cls(Strata.of_units(form, rows), free, ~ends_in_failure(rows)[rows.is_last], basis, wald, confidence)

    @property
    def form(self) -> Form:
        return self.units.form

    @property
    def has_trend(self) -> bool:
        return not isinstance(self.form, Constant)

    @cached_property
    def failures(self) -> float:
        return float(self.units.count.sum())

    @cached_property
    def fleet(self) -> Strata:
        return self.units.pooled()

    @cached_property
    def trend(self) -> TrendFit:
        return TrendFit.of({"common": self.fleet, "separate": self.units, "conditional": self.free}[self.basis])

    @cached_property
    def conditional(self) -> TrendFit | None:
        """The fit that compares each unit only with itself, if the data allow one."""
        return _if_finite(self.free.only(self.free.failures > 0)) if self.free.count.size else None

    @cached_property
    def common(self) -> TrendFit:
        """The fit under one level for all units, against which their levels are tested."""
        return self.trend if self.basis == "common" else _if_finite(self.fleet) or self.trend

    def log_likelihood(self) -> float:
        """Atwood's formula 4, or 5 if conditional, on the scale of the ages given."""
        strata, theta = self.trend.strata, self.trend.theta
        n = strata.failures
        ages = strata.count @ self.form.log_intensity(theta, strata.age) - n @ strata.log_volume(theta)
        return float(ages + np.sum(gammaln(n + 1) if self.basis == "conditional" else xlogy(n, n) - n))

    def points(self, theta: Floats, log_total: Floats) -> Points:
        """`log_total` has a row for each side, and a column for each theta or one for all."""
        log_total = np.broadcast_to(log_total, (2, len(theta)))
        log_level = log_total - self.fleet.along(self.fleet.log_volume, theta)
        return Points(theta[:, None], log_total[..., None], log_level[..., None])

    @cached_property
    def best(self) -> Points:
        return self.points(np.array([self.trend.theta]), np.log([self.failures]))

    @cached_property
    def curve_ages(self) -> Floats:
        ages = np.linspace(self.units.start.min(), self.form.last, _CURVE_POINTS + 1)
        return ages[1:] if isinstance(self.form, PowerLaw) and ages[0] == 0 else ages

    def log_intensity(self, points: Points, ages: Floats) -> Floats:
        return points.log_level + self.form.log_intensity(points.theta, ages)

    def log_lambda0(self, points: Points) -> Floats:
        return self.log_intensity(points, np.array([self.form.reference]))

    def estimates(self, quantity: Quantity, count: float | None = None, wald: bool | None = None) -> Estimates:
        """A quantity with its standard error and limits. `count` is the failures behind its level, if not all."""
        count = count or self.failures
        value = quantity(self.best)[0, 0]
        se = np.sqrt(np.sum(self.sensitivity(quantity, count) ** 2, axis=0))
        lower, upper = extremes(quantity(self._region if count == self.failures else self._region_for(count)))
        if self.wald if wald is None else wald:
            margin, normal = normal_point(self.confidence) * se, np.isfinite(se)
            lower, upper = np.where(normal, value - margin, lower), np.where(normal, value + margin, upper)
        return Estimates(value, se, np.minimum(lower, value), np.maximum(upper, value))

    def positive(self, log_quantity: Quantity, count: float | None = None, wald: bool | None = None) -> Estimates:
        value, se, lower, upper = self.estimates(log_quantity, count, wald)
        return Estimates(np.exp(value), np.exp(value) * se, np.exp(lower), np.exp(upper))

    def sensitivity(self, quantity: Quantity, count: float) -> Floats:
        """The change in a quantity for one standard error of the trend (first row) and of the total (second)."""
        values = quantity(self._nearby)
        by_total = (values[1, 1] - values[0, 1]) / (2 * _STEP * np.sqrt(count))
        if not self.has_trend:
            return np.stack([np.zeros_like(by_total), by_total])
        by_theta = (values[:, 2] - values[:, 0]).mean(axis=0) / np.ptp(self._nearby.theta)
        return np.stack([by_theta * self.trend.se, by_total])

    def count(self, exposure: float = 1.0) -> ConstantRate:
        """Atwood's formulas 13 and 14. One unit stopped by time makes the count random."""
        return ConstantRate(self.failures, exposure, "time" if self.timed.any() else "failure")

    @cached_property
    def joint_region(self) -> Points | None:
        """Atwood's region: the score interval of the trend and the exact one of the level, each with half the risk."""
        if not self.has_trend or self.conditional is None:
            return None
        each = (1 + self.confidence) / 2
        lower, upper = self.conditional.score_limits(each)
        if np.isnan(lower):
            return None
        return self.points(self._grid(lower, upper), np.log(self.count().limits(each))[:, None])

    @cached_property
    def band_region(self) -> Points:
        """The likelihood region over which the intensity's extremes hold at all the ages observed at once."""
        ages = self.curve_ages[[0, -1]]
        by_trend, by_total = self.sensitivity(lambda points: self.log_intensity(points, ages), self.failures)
        # On a boundary there is no standard error, and the band allows for every direction.
        angle = float(np.nan_to_num(np.ptp(np.arctan2(by_trend, by_total)), nan=np.pi))
        return self._likelihood_region(self._profile_at(band_confidence(angle, self.confidence)), self.failures)

    @cached_property
    def _nearby(self) -> Points:
        theta, form = self.trend.theta, self.form
        step = _STEP * np.fmin(self.trend.se, 100 * min(theta - form.low, form.high - theta))
        return self.points(theta + step * np.arange(-1, 2), np.log(self.failures) + np.array([[-_STEP], [_STEP]]))

    @cached_property
    def _region(self) -> Points:
        return self._region_for(self.failures)

    @cached_property
    def _profile(self) -> tuple[Floats, Floats]:
        return self._profile_at(self.confidence)

    def _profile_at(self, confidence: float) -> tuple[Floats, Floats]:
        """Thetas across the likelihood interval, and how much deviance each leaves for the level."""
        theta = self._grid(*self.trend.likelihood_limits(confidence))
        return theta, np.maximum(normal_point(confidence) ** 2 - self.trend.deviance(theta), 0)

    def _region_for(self, count: float) -> Points:
        """A quantity's extremes over this region are its profile-likelihood limits; exact ones without a trend."""
        if not self.has_trend:
            scaled = ConstantRate(count, count / self.failures if count else 1.0, self.count().stopped)
            return self.points(np.zeros(1), np.log(scaled.limits(self.confidence))[:, None])
        return self._likelihood_region(self._profile, count)

    def _likelihood_region(self, profile: tuple[Floats, Floats], count: float) -> Points:
        theta, spare = profile
        return self.points(theta, np.log(self.failures) + log_poisson_ratios(spare / count))

    def _grid(self, lower: float, upper: float) -> Floats:
        """Evenly spaced round an ellipse, so that a limit is short by at most 0.03% of its distance."""
        size = 257 if len(self.units.start) + len(self.units.age) < _LARGE_FLEET else 65
        share = (1 - np.cos(np.linspace(0, np.pi, size))) / 2
        return np.clip(lower * (1 - share) + upper * share, lower, upper)


def extremes(values: Floats) -> tuple[Floats, Floats]:
    """The least and greatest of each figure over a region."""
    return values.min(axis=(0, 1)), values.max(axis=(0, 1))


def _if_finite(strata: Strata) -> TrendFit | None:
    try:
        return TrendFit.of(strata)
    except AnalysisError:
        return None
