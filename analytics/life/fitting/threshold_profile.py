"""The profile likelihood of a threshold age, and the search for its maximum (Lindqvist 2020)."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.life.fitting.fitted import Fitted
from analytics.life.fitting.parametric import fit_distribution, fit_exponential, require_failures, why_no_maximum
from analytics.life.fitting.peaks import fit_family
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.family import Edge, Family, Parameters, Terms
from analytics.models.distributions.location_scale import EXPONENTIAL, LOGNORMAL, WEIBULL, LogLocationScale
from analytics.models.distributions.mixtures import weibull_terms
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Derivatives, Smooth, no_finite_estimate

Slice = Fitted[Family]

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


_AGEING_WEIBULL = AgeingWeibull(**vars(WEIBULL))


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

    def height(self, gap: float) -> float:
        return fit.log_likelihood if (fit := self.fit(gap)) else -math.inf

    def _followed(self, gap: float) -> Slice | None:
        beside = self.fits[min(self.fits, key=lambda other: abs(other - gap))]
        return self._fit(gap, beside.maximum.point) if beside and beside.maximum else None

    def _fit(self, gap: float, near: Floats | None) -> Slice | None:
        ages = {name: getattr(self.table, name) for name in ("time", "entry", "last_good")}
        table = replace(self.table, **{name: np.maximum(age - self.first + gap, 0) for name, age in ages.items()})
        with suppress(AnalysisError):
            if self.distribution is WEIBULL:
                return fit_family(Sample.from_lifetimes(table), _AGEING_WEIBULL, "wald", 0.95, near)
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
    heights = np.array([profile.height(gap) for gap in gaps])
    if distribution is LOGNORMAL and not table.in_interval[table.event & (table.time == first)].all():
        # The likelihood rises without end towards an exact first failure. Only what lies before that rise is of use.
        rising = np.flatnonzero(heights[1:] > heights[:-1])
        if not rising.size:
            raise no_finite_estimate("It rises without end as the threshold nears the first failure. Fit no threshold.")
        gaps, heights = gaps[rising[0] :], heights[rising[0] :]
    # Where the profile is level, as before the first entry of an exponential, no threshold is claimed.
    top = int(np.flatnonzero(heights >= heights.max() - 1e-9)[-1])
    gap, around = float(gaps[top]), gaps[max(top - 1, 0) : top + 2]
    if top and np.isfinite(heights[top - 1 : top + 2]).all():
        options = {"xatol": 1e-6 * gap}
        peak = minimize_scalar(lambda x: -profile.height(x), bounds=around[[0, -1]], method="bounded", options=options)
        gap = float(peak.x) if -peak.fun > heights[top] + 1e-9 else gap
    best = profile.fit(gap)
    if best is None or not np.isfinite(heights[max(top - 1, 0) : top + 2]).all():
        raise no_finite_estimate(why_no_maximum(sample, ()))
    return profile, gaps, gap, best


def _distinct(table: Lifetimes) -> Lifetimes:
    """Equal rows as one, since every trial threshold goes through them all; and without rows that end at age 0."""
    columns = {name: getattr(table, name) for name in ("time", "event", "entry", "last_good")}
    rows = pd.DataFrame({**columns, "count": table.count})[table.time > 0]
    rows = rows.groupby(list(columns), dropna=False, as_index=False).sum()
    time, event, entry, last_good, count = (rows[name].to_numpy() for name in (*columns, "count"))
    return Lifetimes(time, event, count, entry, last_good, rows, table.wording)
