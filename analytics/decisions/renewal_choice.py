"""The model for the question whether renewing a unit helps. That changes its age and not its kind, so the curve
that counts is the one among like units.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeGuard

import numpy as np

from analytics.columns import Flags, Floats
from analytics.decisions.choice import UNITS_DIFFER, Choice, choose_model
from analytics.decisions.fleet_model import wording
from analytics.decisions.fleet_model.factors import RECORD, Overrides
from analytics.decisions.fleet_model.history import History, Stretches
from analytics.decisions.fleet_model.model import FleetModel, TypicalUnit
from analytics.decisions.fleet_model.selection import FAILURES_FOR_A_FACTOR, FAILURES_FOR_A_SHAPE, fit_fleet_model
from analytics.decisions.fleet_model.traits import attribute_names
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.lifetimes import Lifetimes
from analytics.models.curves import HazardCurve, LifeDistribution
from analytics.models.fitted import FittedModel
from analytics.models.likelihood_region import LOG_LEAST_SHAPE
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.nhpp.diagnostics import common_level_test
from analytics.repairable.nhpp.fit import ProcessFit, form_for
from analytics.repairable.nhpp.model import ProcessModel
from analytics.repairable.trend.trend_tests import needs_pooling
from analytics.sequences import Sequences

# Shapes within this ratio tell the same story.
_SAME_SHAPE = 1.1


@dataclass(frozen=True)
class RenewalChoice:
    """`pooled` is the one curve for all units. `model` is that too, unless the units differ.

    If it is the typical unit of a `fleet` model, `history` is what that was fitted to.
    """

    pooled: Choice[FittedModel]
    model: FittedModel
    history: History | None = None
    fleet: FleetModel | None = None

    @property
    def units_differ(self) -> bool:
        return self.model is not self.pooled.model

    @cached_property
    def shape(self) -> Estimate:
        return shape_of(self.model)

    def typical(self, rows: Flags) -> TypicalUnit:
        """Of some rows of the `history`, under the `fleet` model."""
        assert self.fleet
        assert self.history
        return self.fleet.typical(self.history.traits[rows], self.history.weights[rows])

    @property
    def mix_of_kinds(self) -> str:
        """Why the whole fleet shows another shape, if it does."""
        if not is_weibull(self.pooled.model.curve()):
            return ""
        pooled, within = float(self.pooled.model.curve().shape), self.shape.value
        if not self.units_differ or abs(math.log(pooled / within)) < math.log(_SAME_SHAPE):
            return ""
        return wording.mix_of_kinds(pooled, within, self.alike_in)

    @property
    def alike_in(self) -> list[str]:
        return wording.differences(self.fleet) if self.fleet else ["their own record"]


def choose_renewal_model(
    table: Lifetimes | Sequences, shape: float | None, confidence: float, overrides: Overrides | None = None
) -> RenewalChoice:
    """Every row must end after age 0. A `shape` that is given applies to all units, whatever their attributes."""
    overrides, pooled = overrides or Overrides(), choose_model(table, shape=shape, confidence=confidence)
    if pooled.assumed_constant and pooled.failures >= FAILURES_FOR_A_SHAPE:
        # The shape is not unknown but extreme, and a constant rate would give the opposite advice. This may refuse.
        pooled = choose_model(table, "weibull", confidence=confidence)
    repaired, history = isinstance(table, Sequences), None
    rows = CountingProcess.of(table) if isinstance(table, Sequences) and table.units > 1 else None
    # Where each unit is seen only briefly, its own failures say little, and mostly of the calendar.
    across = rows is not None and not shape and needs_pooling(rows)
    if not shape and pooled.failures >= FAILURES_FOR_A_FACTOR and (across or attribute_names(table.frame)):
        history = History.of(Stretches.of(table), table.frame, repaired, overrides)
        fleet = fit_fleet_model(history, overrides, steps=False, confidence=confidence)
        differ = fleet.size or fleet.attributes or (fleet.record and (across or not repaired))
        if differ and fleet.shape != 1 and _ages_suffice(table, history, pooled):
            return RenewalChoice(pooled, fleet.typical(history.traits, history.weights), history, fleet)
    if rows is not None and pooled.failures >= FAILURES_FOR_A_SHAPE and overrides.allows(RECORD) and not across:
        with suppress(AnalysisError):
            process = ProcessFit.of(form_for("power-law", rows, centre=False), rows, "common", False, confidence)
            statistic, df, p = common_level_test(process)
            if p < UNITS_DIFFER:
                # Each unit is compared only with itself. The level stays the fleet's mean, with wider limits.
                trend = shape or process.conditional or process.trend
                model = ProcessModel("power-law", process, trend, confidence, max(statistic / df, 1.0))
                return RenewalChoice(pooled, model, history)
    return RenewalChoice(pooled, pooled.model, history)


def _ages_suffice(table: Lifetimes | Sequences, history: History, pooled: Choice[FittedModel]) -> bool:
    """The fleet's model puts a failure found by inspection in the middle of its interval, which may be too crude."""
    if isinstance(table, Sequences) or not table.in_interval.any():
        return True
    crude = choose_model(history.rows.as_lifetimes(), bounds="wald").model.curve().shape
    return bool(abs(math.log(crude / pooled.model.curve().shape)) < math.log(_SAME_SHAPE) / 2)


def shape_of(model: FittedModel) -> Estimate:
    """The Weibull's. For another model, that of the Weibull with the same B1 life and median."""

    def shape(curve: HazardCurve) -> Floats:
        if is_weibull(curve):
            return curve.shape
        # A normal distribution has a share below age 0.
        early, late, before = -math.log(0.99), math.log(2), curve.cumulative_hazard(1e-300)
        return np.asarray(math.log(late / early) / np.log(curve.age_at(before + late) / curve.age_at(before + early)))

    found = model.estimate(shape)
    return found if math.log(found.lower or 1e-300) > LOG_LEAST_SHAPE + 0.01 else found._replace(lower=0.0)


def is_weibull(curve: HazardCurve) -> TypeGuard[LifeDistribution]:
    return isinstance(curve, LifeDistribution) and curve.is_weibull


def wears_out(shape: Estimate) -> bool:
    return shape.lower > 1 + 1e-9
