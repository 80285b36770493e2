"""The risk-set count that the nonparametric estimators share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytics.columns import Floats, count_below
from analytics.lifetimes import Lifetimes
from analytics.ranks import Ranks


@dataclass(frozen=True)
class RiskTable:
    """One row for each distinct age at which a unit failed or was suspended. Failures precede suspensions."""

    time: Floats
    at_risk: Floats
    failures: Floats
    suspensions: Floats


@dataclass(frozen=True)
class RiskSteps:
    """The number at risk at every age: `at_risk[i]` holds from just after `stop[i - 1]`, or from 0, to `stop[i]`."""

    stop: Floats
    at_risk: Floats

    @property
    def start(self) -> Floats:
        return np.append(0.0, self.stop[:-1])

    def at(self, ages: ArrayLike) -> Floats:
        step = count_below(self.stop, ages)
        return np.where(step < len(self.stop), self.at_risk.take(step, mode="clip"), 0.0)

    def exposure(self, ages: ArrayLike) -> Floats:
        """The total time on test up to each age."""
        total = np.cumsum(self.at_risk * (self.stop - self.start))
        return np.interp(np.asarray(ages, dtype=float), np.append(0.0, self.stop), np.append(0.0, total))


def risk_table(lifetimes: Lifetimes) -> RiskTable:
    time, (suspensions, failures) = lifetimes.ages.distinct, lifetimes.endings
    at_risk = _from_the_end(suspensions + failures)
    if lifetimes.has_late_entry:
        at_risk = at_risk - _yet_to_enter(lifetimes, time)
    return RiskTable(time, at_risk, failures, suspensions)


def risk_steps(lifetimes: Lifetimes, risk: RiskTable) -> RiskSteps:
    """Add to the lifetimes' risk table the ages at which units enter."""
    if not lifetimes.has_late_entry:
        return RiskSteps(risk.time, risk.at_risk)
    stop = np.union1d(risk.time, lifetimes.entry[lifetimes.entry > 0])
    yet_to_leave = _from_the_end(risk.failures + risk.suspensions)[np.searchsorted(risk.time, stop)]
    return RiskSteps(stop, yet_to_leave - _yet_to_enter(lifetimes, stop))


def _yet_to_enter(lifetimes: Lifetimes, ages: Floats) -> Floats:
    """A unit that enters at an age is not yet at risk there, unless that age is 0."""
    late = lifetimes.entry > 0
    entries = Ranks.of(lifetimes.entry[late])
    return np.append(_from_the_end(entries.totals(lifetimes.count[late])), 0.0)[np.searchsorted(entries.distinct, ages)]


def _from_the_end(counts: Floats) -> Floats:
    """The running totals from the end, in place of the counts."""
    np.cumsum(counts[::-1], out=counts[::-1])
    return counts
