"""The fleet that a plan is made for: the forecast's model of it, with a row for each unit."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics.columns import Flags, Indices
from analytics.decisions.fleet_model.factors import AGE, Overrides
from analytics.decisions.forecasting.basis import Basis
from analytics.decisions.forecasting.months import Months
from analytics.decisions.planning.places import Occupants, Places
from analytics.decisions.planning.successors import Successors
from analytics.decisions.renewal_choice import choose_renewal_model, wears_out
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences

# Units times years.
_MOST_WORK = 10_000_000


@dataclass(frozen=True)
class Fleet:
    """`row` is each place's among the units of the `basis`. `shape` is that among like units, if it is known."""

    basis: Basis
    successors: Successors
    row: Indices
    occupants: Occupants
    places: Places
    shape: Estimate | None

    @classmethod
    def of(cls, basis: Basis, successors: Successors, calendar: Months, repaired: bool, shape: Estimate | None) -> Self:
        """A failed unit that is still installed is replaced at once, as in a forecast."""
        units, edges = basis.units, np.append(0.0, calendar.ends[11::12])
        if units.total * (len(edges) - 1) > _MOST_WORK:
            message = f"The units times the years exceed {_MOST_WORK:,}. Plan fewer years, or one site at a time."
            raise AnalysisError("too_much_work", message)
        row = np.repeat(np.arange(len(units.age)), units.count.astype(np.int64))
        broken, new_risk = units.failed & (not repaired), units.risk * successors.ratio
        figures = np.where(broken, 0.0, units.age), units.usage, np.where(broken, new_risk, units.risk), new_risk
        level = basis.scale(calendar.ends).reshape(-1, 12).mean(axis=1)
        age, usage, risk, new_risk = (each[row] for each in figures)
        occupants = Occupants(basis.curve, repaired, age, usage, risk, new_risk, edges, level)
        return cls(basis, successors, row, occupants, Places.of(occupants), shape)

    @property
    def wears_out(self) -> bool:
        return self.shape is not None and wears_out(self.shape)

    @property
    def renewable(self) -> Flags:
        """Where wear is not shown, being new is no merit by itself, whatever the best estimate of the curve says."""
        return np.asarray(self.wears_out | (self.occupants.new_risk < self.occupants.risk * (1 - 1e-9)))


def shape_among_like(table: Lifetimes | Sequences, basis: Basis, confidence: float) -> Estimate | None:
    """As `replacement` finds it, so that the two agree on whether renewing helps."""
    request, aged = basis.request, (table.stop if isinstance(table, Sequences) else table.time) > 0
    if request.shape:
        return Estimate(request.shape, math.nan, request.shape, request.shape)
    if basis.distribution == "exponential" or not request.overrides.allows(AGE):
        return None
    with suppress(AnalysisError):
        overrides = Overrides(omit=request.overrides.omit, size=request.overrides.size)
        return choose_renewal_model(table if aged.all() else table.subset(aged), None, confidence, overrides).shape
    return None
