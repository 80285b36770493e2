"""Simulated counts of failures, with all that makes them uncertain: chance, the parameters, and past error."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.columns import Floats
from analytics.decisions.forecasting.basis import Basis
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.expectation import expected, response
from analytics.decisions.forecasting.futures import futures
from analytics.decisions.forecasting.months import MEAN_MONTH, increments
from analytics.decisions.forecasting.past_error import PastError, multipliers, rescaled
from analytics.models.curves import HazardCurve

_SEED = 1999
_FEWEST_DRAWS, _MOST_DRAWS, _FEWEST_FUTURES = 400, 1000, 4000
# Futures beyond the furthest limit asked for.
_IN_THE_TAIL = 20
# With so many failures, chance is the lesser part of the doubt, and each simulated future serves several times.
_MANY_FAILURES, _COPIES = 500, 3


@dataclass(frozen=True)
class Outlook:
    """`mean` has the failures expected by each of the plan's days; `failures` and `planned` have a row for each future.

    Under a single curve, the futures run under the `curves` of its posterior. Under the fleet's model they run under
    the best one, and `variance` is what doubt about the parameters adds to the log of the hazard. `response` is the
    share of that which shows in a count.
    """

    basis: Basis
    plan: Plan
    curves: HazardCurve
    mean: Floats
    failures: Floats
    planned: Floats
    variance: float
    response: float
    error: PastError | None
    rng: np.random.Generator

    @classmethod
    def of(cls, basis: Basis, cells: Cells, plan: Plan, horizon: float, tail: float) -> Self:
        def severity(curves: HazardCurve) -> Floats:
            reached = cells.age + cells.usage * plan.horizon
            return curves[:, None].hazard_between(cells.age, reached) @ (cells.count + 1e-9)

        wanted, variance = max(_FEWEST_FUTURES, math.ceil(_IN_THE_TAIL / tail)), 0.0
        if basis.projection:
            curves = basis.curve
            variance = basis.projection.model_variance(replace(plan, days=np.array([horizon])))[0]
        else:
            curves = basis.model.draws(int(np.clip(wanted // 10, _FEWEST_DRAWS, _MOST_DRAWS)), severity=severity)
        # One seed for all data would tilt every forecast the same way. This one is blind to row order and unit of age.
        rng = np.random.default_rng([_SEED, basis.choice.failures, int(cells.count.sum())])
        mean = expected(basis.curve, cells, plan)[0]
        copies = _COPIES if basis.projection and mean[-1] > _MANY_FAILURES else 1
        failures, planned = futures(curves, math.ceil(wanted / curves.size / copies), cells, plan, rng).repeat(
            copies, axis=1
        )
        if basis.projection:
            failures = rescaled(increments(failures), increments(mean), basis.scale(plan.days), rng).cumsum(axis=1)
        share = response(basis.curve, cells, plan, mean[-1]) if basis.projection or basis.allows_for_past_error else 1.0
        error = PastError(basis.track, basis.drift, share) if basis.allows_for_past_error else None
        planned += cells.overdue
        return cls(basis, plan, curves, basis.scaled(mean, plan), failures, planned, variance, share, error, rng)

    def totals(self, days: Floats) -> Floats:
        """Of failures by each of these days of the plan. Each column is right by itself, but a row is no one future."""
        at, months = np.searchsorted(self.plan.days, days), np.maximum(np.round(days / MEAN_MONTH), 1).astype(int)
        return self._widened(self.failures[:, at], self.mean[at], [self.spread(each) for each in months], months)

    def months(self, ends: Floats) -> Floats:
        """The same for each month alone."""
        at, error, size = np.searchsorted(self.plan.days, ends), self.error, len(self.failures)
        counts, means = increments(self.failures[:, at]), increments(self.mean[at])
        spreads = [error.of_month(month + 1, size) if error else np.zeros(size) for month in range(len(ends))]
        return self._widened(counts, means, spreads, np.ones(len(ends)))

    def spread(self, months: int) -> Floats:
        """Equally likely values of the model's relative error over so many months."""
        error, size = self.error, len(self.failures)
        return error.of_total(months, size) if error else np.zeros(size)

    def _widened(self, counts: Floats, means: Floats, spreads: list[Floats], months: np.ndarray) -> Floats:
        projection = self.basis.projection
        variance = self.response**2 * self.variance + np.array(
            [projection.calendar.variance(each, self.response) if projection else 0.0 for each in months]
        )
        found = rescaled(counts, means, multipliers(variance, np.transpose(spreads), self.rng), self.rng)
        return np.minimum(found, self.basis.units.total) if self.plan.after_failure == "none" else found
