"""The fleet at the start of a forecast, as a bounded number of groups of like units."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from analytics.columns import Floats, Indices
from analytics.decisions.forecasting.units import Units
from analytics.models.curves import HazardCurve

AfterFailure = Literal["replace", "minimal", "none"]
MOST_CELLS = 1000
_FINEST, _FINEST_WITH_RISKS = 0.002, 0.05


@dataclass(frozen=True)
class Plan:
    """`days` are the rising times at which counts are wanted. `planned_age` is infinite if there is none."""

    after_failure: AfterFailure
    planned_age: float
    days: Floats

    @property
    def horizon(self) -> float:
        return float(self.days[-1])

    def due(self, age: Floats, usage: Floats) -> Floats:
        """The day on which a unit reaches the planned age."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(age < self.planned_age, (self.planned_age - age) / usage, 0.0)

    def reached(self, age: Floats, usage: Floats, days: Floats | float) -> Floats:
        """The age after so many days, or the planned age if that comes first."""
        return np.maximum(np.minimum(age + usage * days, self.planned_age), age)


@dataclass(frozen=True)
class Cells:
    """Groups of `count` units. Of these, `present` are in service now; the rest are fitted at once, in place of a
    failed unit or of one of the `overdue` that are past the planned age. Their replacements inherit their `risk`.
    """

    age: Floats
    usage: Floats
    risk: Floats
    count: Floats
    present: Floats
    overdue: int

    @classmethod
    def of(cls, units: Units, plan: Plan) -> Self:
        broken = units.failed & (plan.after_failure != "minimal")
        overdue = ~broken & (units.age >= plan.planned_age)
        gone = broken | overdue
        count = np.where(gone & (plan.after_failure == "none"), 0.0, units.count)
        age = np.where(gone, 0.0, units.age)
        cell = _grouped(age, units.usage, units.risk, plan)
        size, risk = np.bincount(cell, units.count), np.bincount(cell, units.count * units.risk)
        mean_age, mean_usage = (
            np.bincount(cell, units.count * units.risk * each) / risk for each in (age, units.usage)
        )
        order = np.lexsort((risk / size, mean_age, mean_usage))
        counts = (np.bincount(cell, each)[order].astype(float) for each in (count, count * ~gone))
        means = mean_age[order], mean_usage[order], (risk / size)[order]
        return cls(*means, next(counts), next(counts), int(units.count[overdue].sum()))

    def chance(self, curve: HazardCurve, ages: Floats) -> Floats:
        """Of failing by these ages, of which the last axis is for the cells."""
        return np.asarray(-np.expm1(-self.risk * curve.hazard_between(self.age, ages)))


def _grouped(age: Floats, usage: Floats, risk: Floats, plan: Plan) -> Indices:
    """Equal units share a cell. If that leaves too many, so do units within one narrow ratio of age, usage and risk.

    The units of a cell reach the planned age between the same two of the plan's days.
    """
    cell = _combined(age, usage, risk)
    if cell.max() < MOST_CELLS or not usage.any():
        return cell if usage.any() else _combined(usage, age == 0)
    apart = _combined(np.searchsorted(plan.days, plan.due(age, usage)), age == 0, usage == 0)
    # Ages far below a month's usage need not be told apart.
    logs = np.log([age / usage.max() + plan.days[0] / 10, np.maximum(usage / usage.max(), 1e-6), risk])
    sample = np.unique(cell, return_index=True)[1]
    width = _FINEST if risk.min() == risk.max() else _FINEST_WITH_RISKS
    while True:
        coarse = _combined(apart[sample], *np.floor(logs[:, sample] / width))
        if coarse.max() < MOST_CELLS + apart.max():
            return coarse[cell]
        width *= max(1.2, ((coarse.max() + 1) / MOST_CELLS) ** 0.4)


def _combined(*keys: np.ndarray) -> Indices:
    """Number the distinct combinations from 0."""
    code = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        part, values = pd.factorize(key)
        code = code * len(values) + part
    return pd.factorize(code)[0]
