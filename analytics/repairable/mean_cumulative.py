"""The mean cumulative function: failures, or cost, per unit up to each age."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.columns import Flags, Floats, Indices
from analytics.repairable.counting_process import CountingProcess


@dataclass(frozen=True)
class MeanCumulative:
    """One entry for each age with a failure. Row i of the occasions is at risk at `time[first[i]:end[i]]`."""

    time: Floats
    at_risk: Floats
    amount: Floats
    first: Indices
    end: Indices

    @property
    def mean(self) -> Floats:
        return np.cumsum(self.amount / self.at_risk)

    @property
    def poisson_variance(self) -> Floats:
        """The variance of a mean count if all units follow one Poisson process."""
        return np.cumsum(self.amount / self.at_risk**2)

    def over_rows(self, steps: Floats) -> Floats:
        """For each row, the sum of `steps` over the ages at which it is at risk."""
        total = np.append(0.0, np.cumsum(steps))
        return total[self.end] - total[self.first]

    def while_at_risk(self, values: Floats | Flags) -> Floats:
        """At each age, the sum of the `values` of the rows at risk."""
        return _sum_while_open(self.first, self.end, values, len(self.time))

    def at_stops(self, values: Floats) -> Floats:
        """At each age, the sum of the `values` of the rows that stop there. Other rows must have the value 0."""
        return np.bincount(self.end, values, len(self.time) + 1)[1:].astype(float)

    def latest(self, steps: Floats) -> Floats:
        """For each row, the step at the last age up to its stop."""
        return np.append(0.0, steps)[self.end]


class Term(NamedTuple):
    """Part of an estimate: the amounts of the `member` rows, each times the `weight` of its age."""

    member: Flags
    weight: Floats


def mean_cumulative(rows: CountingProcess, marked: Flags | bool = False) -> MeanCumulative:
    """Nelson's estimate, with gaps and late entry. Assumes that being observed says nothing about a unit's rate.

    The stops of `marked` rows get an entry even if their amount is 0.
    """
    happened = (rows.amount != 0) | marked
    time, step = np.unique(rows.stop[happened], return_inverse=True)
    # A unit observed from age 0 is at risk at 0 too.
    first = np.where(rows.is_first & (rows.start == 0), 0, np.searchsorted(time, rows.start, "right"))
    end = np.searchsorted(time, rows.stop, "right")
    at_risk = _sum_while_open(first, end, np.ones(len(first)), len(time))
    return MeanCumulative(time, at_risk, np.bincount(step, rows.amount[happened]).astype(float), first, end)


def robust_variance(rows: CountingProcess, curve: MeanCumulative) -> Floats:
    """The variance of Lawless and Nadeau, which assumes only that units are independent."""
    return squared_influences(rows, curve, [Term(np.ones(len(rows.unit), dtype=bool), 1 / curve.at_risk)])


def squared_influences(rows: CountingProcess, curve: MeanCumulative, terms: Sequence[Term]) -> Floats:
    """The robust variance of a sum of terms that have no row in common, though they may share units.

    A unit's influence is the running sum of weight * (own amount - mean amount of its term). Within a row it falls by
    the `drift` that all of the term's rows share, so the squares expand into a few running sums.
    """
    jump, fall, drift_at_start = np.zeros((3, len(rows.unit)))
    drifts = []
    for member, weight in terms:
        steps = weight * mean_amount(rows, curve, member)
        drifts.append(np.cumsum(steps))
        jump += member * rows.amount * curve.latest(weight)
        fall += member * curve.over_rows(steps)
        drift_at_start += member * np.append(0.0, drifts[-1])[curve.first]
    after = rows.running(jump - fall)
    before = after - (jump - fall)
    level = before + drift_at_start

    in_open_rows = curve.while_at_risk(level**2 - before**2)
    for (member, _), drift in zip(terms, drifts, strict=True):
        in_open_rows += drift**2 * curve.while_at_risk(member) - 2 * drift * curve.while_at_risk(member * level)
    in_closed_rows = np.cumsum(np.bincount(curve.end, after**2 - before**2, len(curve.time) + 1))[:-1]
    in_jumps = curve.at_stops(after**2 - (after - jump) ** 2)
    return np.maximum(in_open_rows + in_closed_rows + in_jumps, 0)


def mean_amount(rows: CountingProcess, curve: MeanCumulative, member: Flags) -> Floats:
    """At each age, the amount per unit at risk among the `member` rows; 0 where none is."""
    return curve.at_stops(member * rows.amount) / np.maximum(curve.while_at_risk(member), 1)


def observed_units(rows: CountingProcess) -> tuple[Floats, Floats]:
    """The ages at which observation starts or stops, and the number of units observed from each to the next."""
    window = rows.window
    starts = rows.start[np.diff(window, prepend=-1) != 0]
    stops = rows.stop[np.diff(window, append=-1) != 0]
    ages = np.union1d(starts, stops)
    first, end = np.searchsorted(ages, starts), np.searchsorted(ages, stops)
    return ages, _sum_while_open(first, end, np.ones(len(starts)), len(ages))


def _sum_while_open(first: Indices, end: Indices, values: Floats | Flags, size: int) -> Floats:
    """At each position, the sum of the values whose range [first, end) holds it."""
    return np.cumsum(np.bincount(first, values, size + 1) - np.bincount(end, values, size + 1), dtype=float)[:size]
