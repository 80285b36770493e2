"""The likelihood of a regression for log age, under right, left and interval censoring and late entry.

Each row has a location mu = beta . x and a log shape, log(1 / sigma) = gamma . w (Meeker & Escobar, chapter 17).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from analytics.columns import Flags, Floats, Indices
from analytics.lifetimes import Lifetimes
from analytics.models.autodiff import Jet
from analytics.models.distributions.location_scale import LogLocationScale, Terms
from analytics.models.likelihood import BLOCK, NARROW_INTERVAL, log_between
from analytics.models.maximiser import Derivatives


@dataclass(frozen=True)
class LogAges:
    """`lower` is NaN unless the failure lies in an interval. An age of 0 in `lower` or `entry` is minus infinity."""

    upper: Floats
    lower: Floats
    entry: Floats
    exact: Flags
    count: Floats

    @classmethod
    def of(cls, table: Lifetimes) -> tuple[Self, float]:
        """Also the constant that takes a log-likelihood from the scale of log age to that of age."""
        wide = table.last_good < table.time * (1 - NARROW_INTERVAL)
        narrow, exact = table.in_interval & ~wide, table.event & ~wide
        upper, lower, entry = np.log(table.time), np.full(len(wide), np.nan), np.full(len(wide), -np.inf)
        with np.errstate(divide="ignore"):
            np.log(table.last_good, out=lower, where=wide)
        np.log(table.entry, out=entry, where=table.entry > 0)
        widths = table.count[narrow] @ np.log(table.time[narrow] - table.last_good[narrow])
        return cls(upper, lower, entry, exact, table.count), float(widths - (table.count * exact) @ upper)

    def take(self, rows: slice | Flags) -> Self:
        return type(self)(self.upper[rows], self.lower[rows], self.entry[rows], self.exact[rows], self.count[rows])

    @cached_property
    def left(self) -> Indices:
        return np.flatnonzero(self.lower == -np.inf)

    @cached_property
    def between(self) -> Indices:
        return np.flatnonzero(self.lower > -np.inf)

    @cached_property
    def late(self) -> Indices:
        return np.flatnonzero(self.entry > -np.inf)

    @cached_property
    def failed(self) -> Flags:
        return self.exact | ~np.isnan(self.lower)

    @cached_property
    def rough(self) -> Floats:
        """One log age for each row: the middle of an interval, or else its end."""
        ages = self.upper.copy()
        ages[self.between] = (ages[self.between] + self.lower[self.between]) / 2
        return ages

    @cached_property
    def blocks(self) -> list[tuple[slice, Self]]:
        slices = (slice(first, first + BLOCK) for first in range(0, len(self.count), BLOCK))
        return [(rows, self.take(rows)) for rows in slices]


@dataclass(frozen=True)
class Likelihood:
    """A function of (beta, gamma). `x` and `w` have a line for each coefficient, and the first line of each is 1."""

    distribution: LogLocationScale
    ages: LogAges
    x: Floats
    w: Floats

    def __call__(self, parameters: Floats) -> Derivatives:
        p = len(self.x)
        value, gradient, hessian = 0.0, np.zeros(len(parameters)), np.zeros((len(parameters), len(parameters)))
        for rows, ages in self.ages.blocks:
            x, w = self.x[:, rows], self.w[:, rows]
            log_shape = parameters[p:] @ w if len(w) > 1 else parameters[p:]
            terms = row_terms(self.distribution, ages, parameters[:p] @ x, log_shape)
            terms *= ages.count
            value += terms[0].sum()
            gradient[:p] += x @ terms[1]
            gradient[p:] += w @ terms[2]
            hessian[:p, :p] += (x * terms[3]) @ x.T
            hessian[:p, p:] += x @ (w * terms[4]).T
            hessian[p:, p:] += (w * terms[5]) @ w.T
        hessian[p:, :p] = hessian[:p, p:].T
        return float(value), gradient, hessian

    def predictors(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each row's mu and log shape."""
        return parameters[: len(self.x)] @ self.x, parameters[len(self.x) :] @ self.w

    def without(self, places: Sequence[int]) -> Self:
        """The model that lacks the coefficients at these places in (beta, gamma)."""
        kept = ~np.isin(np.arange(len(self.x) + len(self.w)), places)
        return replace(self, x=self.x[kept[: len(self.x)]], w=self.w[kept[len(self.x) :]])

    def of_rows(self, kept: Flags) -> Self:
        return replace(self, ages=self.ages.take(kept), x=self.x[:, kept], w=self.w[:, kept])


def row_terms(distribution: LogLocationScale, ages: LogAges, mu: Floats, log_shape: Floats) -> Floats:
    """What one unit of each row adds, and its derivatives in m (mu) and g (log shape): value, m, g, mm, mg, gg.

    A unit that entered late is taken given that it survived to its entry.
    """
    shape = np.broadcast_to(np.exp(log_shape), mu.shape)
    z = (ages.upper - mu) * shape
    survival, hazard = distribution.standard_log_survival(z), distribution.standard_log_hazard(z)
    value, slope, curvature = (each + ages.exact * more for each, more in zip(survival, hazard, strict=True))
    terms = _chained((value, slope, curvature), z, shape)
    terms[0] += ages.exact * log_shape
    terms[2] += ages.exact
    if len(rows := ages.left):
        terms[:, rows] = _chained(distribution.standard_log_cdf(z[rows]), z[rows], shape[rows])
    if len(rows := ages.between):
        terms[:, rows] = _interval(distribution, ages.lower[rows] - mu[rows], ages.upper[rows] - mu[rows], shape[rows])
    if len(rows := ages.late):
        entered = (ages.entry[rows] - mu[rows]) * shape[rows]
        terms[:, rows] -= _chained(distribution.standard_log_survival(entered), entered, shape[rows])
    return terms


def _chained(curve: Terms, z: Floats, shape: Floats) -> Floats:
    """From derivatives in z to those in mu and log shape, where dz = z dg - shape dm."""
    value, slope, curvature = curve
    cross = slope + z * curvature
    return np.array([value, -shape * slope, z * slope, shape * shape * curvature, -shape * cross, z * cross])


def _interval(distribution: LogLocationScale, lower: Floats, upper: Floats, shape: Floats) -> Floats:
    """The ends are measured from mu."""
    shift, stretch = Jet.parameters(np.zeros(2))
    log_shape = stretch + np.log(shape)
    term = log_between(distribution, [shift * log_shape.exp(), log_shape], lower, upper)
    return np.array([term.value, *term.gradient, *term.hessian[0], term.hessian[1, 1]])
