"""The profile likelihood of a threshold age, its maximum (Lindqvist 2020), and the thresholds that it accepts."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtri, ndtri

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.distribution_fit import DistributionFit, bartlett_factor
from analytics.models.distributions.family import Edge, Family, Parameters, Terms
from analytics.models.distributions.location_scale import EXPONENTIAL, LOGNORMAL, WEIBULL, LogLocationScale
from analytics.models.distributions.mixtures import weibull_terms
from analytics.models.fitting import fit_distribution, fit_exponential, fit_family, require_failures, why_no_maximum
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Derivatives, Smooth, no_finite_estimate

Slice = DistributionFit[Family]

_TRIALS = 36


class AgeingWeibull(LogLocationScale):
    """A Weibull whose shape is at least 1. With less, the likelihood is infinite at the first failure."""

    edges = (Edge({1: 0.0}, "the shape is 1, the least that is allowed with a threshold", {"shape": -1}),)

    def starts(self, sample: Sample) -> list[list[float]]:
        shape = max(sample.rough_shape(), 1.1)
        return [[sample.rough_offset(shape), math.sqrt(math.log(shape))]]

    def unfold(self, coordinates: Parameters) -> Parameters:
        return [coordinates[0], coordinates[1].squared()]

    def likelihood(self, sample: Sample, held: tuple[float, ...] = ()) -> Smooth:
        plain = super().likelihood(sample)

        def folded(point: Floats) -> Derivatives:
            value, gradient, hessian = plain(point * [1, point[1]])
            slopes = np.array([1, 2 * point[1]])
            hessian = hessian * slopes * slopes[:, None]
            hessian[1, 1] += 2 * gradient[1]
            return value, gradient * slopes, hessian

        return folded

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        return {**weibull_terms(parameters, origin), "shape": (parameters[1].log(), "log-log")}


AGEING_WEIBULL = AgeingWeibull(**vars(WEIBULL))


@dataclass(frozen=True)
class Profile:
    """The fits at trial thresholds, each known by its gap below `first`, the age of the first failure."""

    table: Lifetimes
    distribution: LogLocationScale
    first: float
    fits: dict[float, Slice | None] = field(default_factory=dict)
    decades: set[int] = field(default_factory=set)

    def fit(self, gap: float) -> Slice | None:
        """A peak moves little from one gap to the next. Once in each decade of gaps, all peaks are sought afresh."""
        if gap not in self.fits:
            decade = math.floor(math.log10(gap / self.first) - 1e-9)
            self.fits[gap] = (self._followed(gap) if decade in self.decades else None) or self._fit(gap, None)
            self.decades.add(decade)
        return self.fits[gap]

    def log_likelihood(self, gap: float) -> float:
        return fit.log_likelihood if (fit := self.fit(gap)) else -math.inf

    def _followed(self, gap: float) -> Slice | None:
        beside = self.fits[min(self.fits, key=lambda other: abs(other - gap))]
        return self._fit(gap, beside.maximum.point) if beside and beside.maximum else None

    def _fit(self, gap: float, near: Floats | None) -> Slice | None:
        ages = {name: getattr(self.table, name) for name in ("time", "entry", "last_good")}
        table = replace(self.table, **{name: np.maximum(age - self.first + gap, 0) for name, age in ages.items()})
        with suppress(AnalysisError):
            if self.distribution is WEIBULL:
                return fit_family(Sample.from_lifetimes(table), AGEING_WEIBULL, "wald", 0.95, near)
            if self.distribution is EXPONENTIAL:
                return fit_exponential(table)
            return fit_distribution(table, self.distribution, bounds="wald", near=near)
        return None


def search(table: Lifetimes, distribution: LogLocationScale) -> tuple[Profile, Floats, float, Slice]:
    """Search from 0 to the first failure, and compare the best peak with both ends.

    Returns the profile, the trial gaps in rising order, the best gap and its fit.
    """
    sample = Sample.from_lifetimes(table)
    require_failures(sample)
    table = _distinct(table)
    first = float(table.time[table.event].min())
    later = table.time[table.time > first]
    if not later.size:
        raise no_finite_estimate("A threshold needs units that are known to have outlived the first failure.")
    profile = Profile(table, distribution, first)
    near = min(first, float(later.min()) - first)
    gaps = np.unique([near * 1e-9, *np.geomspace(near * 1e-5, first, _TRIALS), *np.linspace(0, first, 11)[1:]])
    gaps = gaps[np.append(np.diff(np.log(gaps)) > 1e-6, True)]
    values = np.array([profile.log_likelihood(gap) for gap in gaps])
    if distribution is LOGNORMAL and not table.in_interval[table.event & (table.time == first)].all():
        # The likelihood rises without end towards an exact first failure. Only what lies before that rise is of use.
        rising = np.flatnonzero(values[1:] > values[:-1])
        if not rising.size:
            raise no_finite_estimate("It rises without end as the threshold nears the first failure. Fit no threshold.")
        gaps, values = gaps[rising[0] :], values[rising[0] :]
    # Where the profile is level, as before the first entry of an exponential, no threshold is claimed.
    top = int(np.flatnonzero(values >= values.max() - 1e-9)[-1])
    gap, around = float(gaps[top]), gaps[max(top - 1, 0) : top + 2]
    if top and np.isfinite(values[top - 1 : top + 2]).all():
        options = {"xatol": 1e-6 * gap}
        peak = minimize_scalar(
            lambda x: -profile.log_likelihood(x), bounds=around[[0, -1]], method="bounded", options=options
        )
        gap = float(peak.x) if -peak.fun > values[top] + 1e-9 else gap
    best = profile.fit(gap)
    if best is None or not np.isfinite(values[max(top - 1, 0) : top + 2]).all():
        raise no_finite_estimate(why_no_maximum(sample, ()))
    return profile, gaps, gap, best


def _distinct(table: Lifetimes) -> Lifetimes:
    """Equal rows as one, since every trial threshold goes through them all; and without rows that end at age 0."""
    columns = {name: getattr(table, name) for name in ("time", "event", "entry", "last_good")}
    rows = pd.DataFrame({**columns, "count": table.count})[table.time > 0]
    rows = rows.groupby(list(columns), dropna=False, as_index=False).sum()
    time, event, entry, last_good, count = (rows[name].to_numpy() for name in (*columns, "count"))
    return Lifetimes(time, event, count, entry, last_good, rows, table.wording)


@dataclass(frozen=True)
class Region:
    """The thresholds within the likelihood limits, and how much of the chi-square point each leaves to other figures.

    The density of the first failure draws the threshold towards that failure, and plain limits are then too narrow. So
    a value is also accepted by the likelihood times (t1 - threshold) / (t2 - threshold), for the first two ages of
    failure (Hall and Wang's factor). That one has an ordinary peak, and gets Bartlett's correction for few failures.
    `gaps` are the trial gaps in rising order, and `gap` is the best.
    """

    profile: Profile
    gaps: Floats
    gap: float
    confidence: float

    def room(self, gap: float) -> float:
        """The deviance that the other parameters may use at this gap; below 0 if the gap is rejected."""
        point = float(chdtri(1, 1 - self.confidence))
        deviance = min(max(2 * (self.profile.log_likelihood(self.gap) - self.profile.log_likelihood(gap)), 0.0), 1e6)
        if self._is_exponential:
            # The estimate can only be too late, so its tail is one side of a normal deviate.
            return point - min(float(ndtri(max(math.exp(-deviance / 2), 1e-300))), 0.0) ** 2
        return max(point - deviance, point * self._bartlett - 2 * (self._modified(self.centre) - self._modified(gap)))

    @cached_property
    def centre(self) -> float:
        """The gap that leaves the most room."""
        if self._is_exponential:
            return self.gap
        gaps = np.union1d(self.gaps, [self.gap])
        values = np.array([self._modified(gap) for gap in gaps])
        top = int(values.argmax())
        around = slice(max(top - 1, 0), top + 2)
        if not np.isfinite(values[around]).all() or len(gaps) == 1:
            return float(gaps[top])
        ends, options = gaps[around][[0, -1]], {"xatol": 1e-3 * gaps[top]}
        peak = minimize_scalar(lambda gap: -self._modified(gap), bounds=ends, method="bounded", options=options)
        return float(peak.x if -peak.fun > values[top] else gaps[top])

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest gap accepted."""
        gaps = np.union1d(self.gaps, [self.gap, self.centre])
        inside = np.flatnonzero([self.room(gap) > 0 for gap in gaps])

        def end(index: int, outer: int) -> float:
            if not 0 <= outer < len(gaps):
                return float(gaps[index])
            low, high = sorted(gaps[[index, outer]])
            return float(brentq(self.room, low, high, xtol=1e-7 * low))

        return end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)

    def _modified(self, gap: float) -> float:
        factor = math.log(gap) - math.log1p(gap / self._spacing) if self._first_is_exact else 0.0
        return self.profile.log_likelihood(gap) + factor

    @cached_property
    def _bartlett(self) -> float:
        return bartlett_factor(2 if self.profile.distribution is EXPONENTIAL else 3, self.profile.table.failures)

    @cached_property
    def _spacing(self) -> float:
        table, first = self.profile.table, self.profile.first
        return float(table.time[table.event & (table.time > first)].min(initial=np.inf)) - first

    @cached_property
    def _first_is_exact(self) -> bool:
        table = self.profile.table
        return bool((table.event & ~table.in_interval)[table.time == self.profile.first].any())

    @property
    def _is_exponential(self) -> bool:
        """At an exact first failure, the exponential's deviance is chi-square with two degrees of freedom."""
        return self.profile.distribution is EXPONENTIAL and self.gap == self.gaps[0] and self._first_is_exact
