"""The age for each single unit, and which of those in service are past theirs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev

from analytics import columns
from analytics.columns import Floats
from analytics.decisions.replacement.advice import Advice
from analytics.decisions.replacement.basis import Basis
from analytics.decisions.replacement.costs import NEGLIGIBLE
from analytics.decisions.replacement.given_model import attributes_of, curves_of
from analytics.decisions.replacement.groups import Groups
from analytics.models.curves import HazardCurve, LifeDistribution
from analytics.models.distributions.location_scale import LogLocationScale

_IDENTITY = ("unit", "serial", "asset", "position", "count")
_UNITS_AT_ONCE = 500
# Of the interpolation: its points, and the error allowed in a log.
_POINTS, _ERROR = 32, 1e-8


@dataclass(frozen=True)
class Overdue:
    """`rows` has the oldest first. `by_group` counts them for each row of the groups' table."""

    count: int
    rows: pd.DataFrame
    by_group: Floats

    @classmethod
    def of(cls, in_service: pd.DataFrame, typical: Advice, groups: Groups | None, own: pd.DataFrame | None) -> Self:
        """Each is judged by its `own` age, or else by its group's, or else by that of the typical unit."""
        dues = np.array([*(each.due for each in (groups.advice.values() if groups else ())), typical.due])
        if in_service.empty:
            return cls(0, in_service, np.zeros(len(dues) - 1))
        columns.require(in_service, ("age",), "units in service")
        ages = columns.ages(in_service, "age")
        count = columns.whole_numbers(in_service, "count") if "count" in in_service.columns else np.ones(len(ages))
        group = groups.rows_of(in_service) if groups else np.full(len(ages), -1)
        due, rows = dues[group], _identity(in_service).assign(age=ages)
        if own is not None:
            due[own.index] = own["age"].fillna(np.inf)
        if groups:
            rows["group"] = np.array([*groups.table["group"], None])[group]
        if groups or own is not None:
            rows["due"] = due
        late = ages > due
        rows = rows[late].sort_values("age", ascending=False, kind="stable", ignore_index=True)
        return cls(int(count[late].sum()), rows, columns.totals(group[late] + 1, count[late], len(dues))[1:])


def own_ages(basis: Basis, typical: Advice) -> pd.DataFrame | None:
    """Under a given model with attributes, the advice for each unit, by the rules for one but without limits."""
    if basis.units is None or not typical.wears_out:
        return None
    curves, costs = curves_of(basis.whole, basis.units), typical.costs
    age = curves.age_at(-np.log(typical.target)) if typical.target else np.full(curves.size, np.inf)
    figures = {}
    if costs:

        def weighed(some: HazardCurve) -> Floats:
            best, usual = costs.best_age(some), typical.usual(some)
            at_target = costs.rate(some, some.age_at(-np.log(typical.target))) if typical.target else usual
            return np.array([best, costs.rate(some, best), usual, at_target])

        best, least, usual, at_target = for_many(weighed, curves)
        pays = (best < age) & (typical.repaired | (1 - least / usual >= NEGLIGIBLE))
        age, rate = np.where(pays, best, age), np.where(pays, least, at_target)
        unmeasured = np.isinf(age) | (typical.repaired & (age > typical.last_age))
        figures = {"cost_rate": rate, "saving": np.where(unmeasured, np.nan, 1 - rate / usual)}
    rows = _identity(basis.units, *attributes_of(basis.whole))
    return rows.assign(age=np.where(np.isinf(age), np.nan, age), **figures)


def for_many(figures: Callable[[HazardCurve], Floats], curves: HazardCurve) -> Floats:
    """Positive figures (a row each) for a long row of curves.

    Where the curves differ only in scale, the logs of the figures are smooth in the log of that. They are then worked
    out at Chebyshev's points alone, and interpolated if the series has converged.
    """
    if (
        curves.size > _POINTS
        and isinstance(curves, LifeDistribution)
        and isinstance(curves.family, LogLocationScale)
        and not np.ptp(curves.shape)
    ):
        middle, half = (curves.log_scale.max() + curves.log_scale.min()) / 2, np.ptp(curves.log_scale) / 2 + 1e-3
        points = chebyshev.chebpts1(_POINTS)
        logs = np.log(figures(LifeDistribution.of(curves.shape[0], middle + half * points, curves.family)))
        if (
            np.isfinite(logs).all()
            and np.abs((series := chebyshev.chebfit(points, logs.T, _POINTS - 1))[-4:]).max() < _ERROR
        ):
            return np.exp(chebyshev.chebval((curves.log_scale - middle) / half, series))
    parts = (curves[first : first + _UNITS_AT_ONCE] for first in range(0, curves.size, _UNITS_AT_ONCE))
    return np.concatenate([figures(part) for part in parts], axis=-1)


def _identity(units: pd.DataFrame, *more: str) -> pd.DataFrame:
    return units[[name for name in dict.fromkeys([*_IDENTITY, *more]) if name in units.columns]]
