"""The likelihood of lifetimes under right, left and interval censoring and late entry, for any life distribution."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Protocol, Self

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.lifetimes import Lifetimes
from analytics.models.autodiff import Curve, Jet
from analytics.models.maximiser import Derivatives
from analytics.ranks import Ranks

# Below this relative width, density times width is more accurate than a difference of two probabilities.
NARROW_INTERVAL = 1e-6
# Rows at a time: few enough for the derivatives to stay in the processor's cache.
BLOCK = 8192


class Distribution(Protocol):
    """What the likelihood needs of a distribution, as functions of log age. The density is that of log age."""

    def log_density(self, parameters: Sequence[Jet], y: Floats) -> Jet: ...
    def log_survival(self, parameters: Sequence[Jet], y: Floats) -> Jet: ...
    def log_cdf(self, parameters: Sequence[Jet], y: Floats) -> Jet: ...


@dataclass(frozen=True)
class Rows:
    """Distinct log ages, and how many units have each. `y` has one line, or for intervals two: lower and upper."""

    y: Floats
    count: Floats

    def blocks(self) -> Iterator[tuple[Floats, Floats]]:
        for first in range(0, len(self.count), BLOCK):
            yield self.y[:, first : first + BLOCK], self.count[first : first + BLOCK]

    def banded(self, width: float) -> "Rows":
        """Each band of log ages of this width, at its mean."""
        bands = np.floor(self.y / width)
        band = np.unique(bands[0] + 1j * bands[-1], return_inverse=True)[1]
        count = np.bincount(band, self.count).astype(float)
        return Rows(np.array([np.bincount(band, self.count * y) / count for y in self.y]), count)


@dataclass(frozen=True)
class Sample:
    """Lifetimes by kind of observation, as y = log(age) - `origin`, so that the unit of age changes nothing.

    `constant` takes a log-likelihood from the scale of log age to that of age.
    """

    exact: Rows
    right: Rows
    left: Rows
    interval: Rows
    entry: Rows
    origin: float
    constant: float

    @classmethod
    def from_lifetimes(cls, table: Lifetimes) -> Self:
        """Rows that end at age 0 have no log age and are left out: the caller reports any failures among them."""
        time, last_good, count = table.time, table.last_good, table.count
        inspected, late = np.flatnonzero(table.in_interval), np.flatnonzero(table.entry > 0)
        is_wide = last_good[inspected] < time[inspected] * (1 - NARROW_INTERVAL)
        wide, narrow = inspected[is_wide], inspected[~is_wide]
        between, from_new = wide[last_good[wide] > 0], wide[last_good[wide] == 0]
        ages, (suspended, failed) = table.ages, table.endings
        if wide.size:
            at_once = count * table.event
            at_once[wide] = 0
            failed = ages.totals(at_once)
        kinds = (
            _tallied(ages.distinct, failed),
            _tallied(ages.distinct, suspended),
            _pooled_by_age(time[from_new], count[from_new]),
            _intervals(last_good[between], time[between], count[between]),
            _pooled_by_age(table.entry[late], count[late]),
        )
        exact, right, left, interval, _ = kinds
        y, weights = _pooled(exact, left, interval)
        origin = float(y @ weights / weights.sum()) if len(y) else float(right.y.max(initial=-700))
        constant = count[narrow] @ np.log(time[narrow] - last_good[narrow]) - exact.y[0] @ exact.count
        exact, right, left, interval, entry = (Rows(kind.y - origin, kind.count) for kind in kinds)
        return cls(exact, right, left, interval, entry, origin, float(constant))

    @cached_property
    def survivors(self) -> Rows:
        """The suspensions, and with negative counts the entries: a unit is taken given that it survived to enter."""
        return Rows(np.hstack([self.right.y, self.entry.y]), np.append(self.right.count, -self.entry.count))

    @property
    def is_one_look(self) -> bool:
        """Whether all units were watched from one age and inspected at one other, which shows nothing of the shape."""
        y = np.concatenate([rows.y.ravel() for rows in (self.right, self.left, self.interval, self.entry)])
        from_new = self.failures()[1].sum() + self.survivors.count.sum() > 0
        return not len(self.exact.count) and (np.diff(np.sort(y)) > NARROW_INTERVAL).sum() + from_new < 2

    def failures(self) -> tuple[Floats, Floats]:
        """A rough log age for each failure, and its count."""
        return _pooled(self.exact, self.left, self.interval)

    def rough_shape(self) -> float:
        """A Weibull shape from the spread of the failures, and of the units that outlived them."""
        y, count = self.failures()
        outlived = self.right.y[0] > 0
        squares = count @ y**2 + self.right.count[outlived] @ self.right.y[0, outlived] ** 2
        spread = math.sqrt(squares / (count.sum() + self.right.count[outlived].sum()))
        return 1 / spread if spread > 1e-9 and len(self.exact.count) else 1 / max(spread, 1.0)

    def rough_offset(self, shape: float) -> float:
        """Shape times log scale for the best Weibull of this shape, if failures are taken at their rough ages."""
        return self.log_exposure(shape) - math.log(self.failures()[1].sum())

    def log_exposure(self, shape: float) -> float:
        """The log of the total time at risk, on a clock that shows age to the power of the shape."""
        failed, count = self.failures()
        powers = shape * np.append(failed, self.survivors.y[0])
        top = float(powers.max())
        total = np.exp(powers - top) @ np.append(count, self.survivors.count)
        return top + math.log(total) if total > 0 else top

    def failure_terms(self, distribution: Distribution, parameters: Sequence[Jet]) -> Iterator[tuple[Jet, Floats]]:
        """Block by block, what one failure of each row adds to the log-likelihood, and the counts."""
        yield from ((distribution.log_density(parameters, y[0]), n) for y, n in self.exact.blocks())
        yield from ((distribution.log_cdf(parameters, y[0]), n) for y, n in self.left.blocks())
        yield from ((log_between(distribution, parameters, y[0], y[1]), n) for y, n in self.interval.blocks())

    def terms(self, distribution: Distribution, parameters: Sequence[Jet]) -> Iterator[tuple[Jet, Floats]]:
        """The same for every row."""
        yield from self.failure_terms(distribution, parameters)
        yield from ((distribution.log_survival(parameters, y[0]), n) for y, n in self.survivors.blocks())

    def log_likelihood(self, distribution: Distribution, parameters: Sequence[Jet]) -> Jet:
        """On the scale of log age."""
        return reduce(add, (term.total(n) for term, n in self.terms(distribution, parameters)))

    def banded(self, width: float) -> Self:
        kinds = "exact", "right", "left", "interval", "entry"
        return replace(self, **{kind: getattr(self, kind).banded(width) for kind in kinds})


def log_between(distribution: Distribution, parameters: Sequence[Jet], lower: Floats, upper: Floats) -> Jet:
    """The log of the chance of failing in (lower, upper], as a difference within whichever tail is smaller."""
    failed_by_upper = distribution.log_cdf(parameters, upper)
    survived_lower = distribution.log_survival(parameters, lower)
    early = failed_by_upper.value < survived_lower.value
    whole = failed_by_upper.where(early, survived_lower)
    excess = distribution.log_cdf(parameters, lower).where(early, distribution.log_survival(parameters, upper))
    ratio = excess - whole
    # A part that is nothing beside the whole may have derivatives that overflow.
    return (whole + ratio.log_complement()).where(ratio.value > -700, whole)


def _tallied(ages: Floats, totals: Floats) -> Rows:
    present = np.flatnonzero((totals > 0) & (ages > 0))
    return Rows(np.log(ages[present])[None], totals[present])


def _pooled_by_age(ages: Floats, count: Floats) -> Rows:
    ranks = Ranks.of(ages)
    return _tallied(ranks.distinct, ranks.totals(count))


def _intervals(lower: Floats, upper: Floats, count: Floats) -> Rows:
    if len(count) == 0:
        return Rows(np.empty((2, 0)), count)
    totals = pd.Series(count).groupby([lower, upper]).sum()
    distinct = [totals.index.get_level_values(level).to_numpy() for level in (0, 1)]
    return Rows(np.log(distinct), np.asarray(totals, dtype=np.float64))


def _pooled(*kinds: Rows) -> tuple[Floats, Floats]:
    return np.concatenate([(kind.y[0] + kind.y[-1]) / 2 for kind in kinds]), np.concatenate(
        [kind.count for kind in kinds]
    )


@dataclass(frozen=True)
class StandardRows:
    """Rows that each add a curve at z = shape * x - offset. `moments` are their counts times 1, x and x squared."""

    curve: Curve
    x: Floats
    moments: Floats

    @classmethod
    def of(cls, curve: Curve, x: Floats, count: Floats) -> Self:
        return cls(curve, x, np.array([count, count * x, count * x * x]))


def standard_total(blocks: Iterable[StandardRows], exact: float, offset: float, log_shape: float) -> Derivatives:
    """In the offset and the log shape. Each of the `exact` failures adds the log shape to its standard density."""
    shape, sums = float(np.exp(log_shape)), np.zeros((3, 3))
    for rows in blocks:
        for total, term in zip(sums, rows.curve(shape * rows.x - offset), strict=True):
            total += rows.moments @ term
    (value, _, _), (slope, slope_x, _), (bend, bend_x, bend_xx) = sums.tolist()
    hessian = [[bend, -shape * bend_x], [-shape * bend_x, shape * (slope_x + shape * bend_xx)]]
    return value + exact * log_shape, np.array([-slope, shape * slope_x + exact]), np.array(hessian)
