"""What a forecast rests on: the fleet's model or one curve for all, and how the same procedure has done before."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from analytics.columns import Floats
from analytics.decisions.choice import Choice, Distribution, choose_model, require_repairable
from analytics.decisions.fleet_model.factors import AGE, ATTRIBUTES, LEVEL, RECORD, SEASON, SIZE, Overrides
from analytics.decisions.fleet_model.history import History
from analytics.decisions.forecasting.cells import AfterFailure, Cells, Plan
from analytics.decisions.forecasting.drift import UNTESTED, Drift
from analytics.decisions.forecasting.expectation import expected
from analytics.decisions.forecasting.months import Months, increments
from analytics.decisions.forecasting.projection import Origin, Projection
from analytics.decisions.forecasting.track_record import TrackRecord
from analytics.decisions.forecasting.units import Units
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.curves import HazardCurve
from analytics.models.fitted import FittedModel
from analytics.models.life_model import LifeModel
from analytics.sequences import Sequences


@dataclass(frozen=True)
class Request:
    """A `distribution` or a `shape` asks for a single curve."""

    distribution: Distribution | None
    shape: float | None
    overrides: Overrides

    def __post_init__(self) -> None:
        if self.is_single_curve and (self.overrides.use or self.overrides.omit or self.overrides.size):
            message = (
                "A distribution or a shape asks for one curve for all units, and does not go with use, omit or size."
            )
            raise AnalysisError("invalid_option", message)

    @property
    def is_single_curve(self) -> bool:
        return bool(self.distribution or self.shape)

    @property
    def reading(self) -> Overrides:
        """A single curve needs no attributes, and takes the records as they are, however silent of late."""
        return Overrides(use=(LEVEL,), omit=(ATTRIBUTES, SIZE)) if self.is_single_curve else self.overrides

    def after_failure(self, table: Lifetimes | Sequences, asked: AfterFailure | None) -> AfterFailure:
        repaired = isinstance(table, Sequences)
        policy = asked or ("minimal" if repaired else "replace")
        if repaired and policy == "replace":
            message = "To forecast replacements, give lifetimes: sequences describe units that are repaired and run on."
            raise AnalysisError("invalid_option", message)
        if repaired or policy == "minimal":
            require_repairable(self.distribution)
        return policy

    def curve_for(self, lives: Lifetimes) -> Choice[LifeModel]:
        by_age = "weibull" if self.overrides.forces(AGE) else None if self.overrides.allows(AGE) else "exponential"
        return choose_model(lives, self.distribution or by_age, self.shape)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Basis:
    """`projection` is None where the single curve of `choice` is used. `ends` are those of the months of `scale`."""

    request: Request
    history: History | None
    choice: Choice[LifeModel]
    projection: Projection | None
    units: Units
    ends: Floats
    track: TrackRecord | None
    drift: Drift

    @classmethod
    def of(
        cls, request: Request, lives: Lifetimes, history: History | None, units: Units, calendar: Months, plan: Plan
    ) -> Self:
        choice, ends, projection, track = request.curve_for(lives), calendar.covering(plan.horizon), None, None
        if (
            history
            and not request.is_single_curve
            and (history.is_dated or history.has_attributes or request.overrides.use)
        ):
            origin = Origin(history, units, history.coding.traits(units.frame), calendar.past, ends)
            projection = Projection.of(origin, plan, request.overrides)
        _require_forced(request.overrides, projection)
        if history:
            track = TrackRecord.of(history, calendar, plan, partial(_earlier, request))
        drift = projection.calendar.drift if projection else UNTESTED
        # The fleet's model gives up on a shape so extreme that the single curve would run away.
        if projection and projection.is_single_curve and (projection.model.shape != 1 or choice.model.size == 1):
            projection = None
        return cls(request, history, choice, projection, projection.units if projection else units, ends, track, drift)

    @property
    def model(self) -> FittedModel:
        return (self.projection or self.choice).model

    @property
    def distribution(self) -> str:
        if not self.projection:
            return self.choice.distribution
        return "exponential" if self.projection.model.shape == 1 else "weibull"

    @property
    def curve(self) -> HazardCurve:
        curve: HazardCurve = self.model.curve()[None]
        return curve

    @property
    def allows_for_past_error(self) -> bool:
        """Not under a curve that was asked for, nor where no dates show how models fare on this fleet."""
        return bool(self.history and self.history.is_dated and not self.request.is_single_curve)

    def scale(self, days: Floats) -> Floats:
        """The multiplier of the stretch that ends on each day, which lies within one month."""
        return self.projection.scale[np.searchsorted(self.ends, days)] if self.projection else np.ones(len(days))

    def scaled(self, totals: Floats, plan: Plan) -> Floats:
        """Running totals by the plan's days, with each month's level and season."""
        if not self.projection:
            return totals
        totals = np.cumsum(np.diff(totals, prepend=0.0) * self.scale(plan.days))
        return np.minimum(totals, self.units.total) if plan.after_failure == "none" else totals


def _earlier(request: Request, origin: Origin, plan: Plan) -> tuple[Floats, float]:
    if request.is_single_curve:
        curve = request.curve_for(origin.history.joined().rows.as_lifetimes()).model.curve()[None]
        return increments(expected(curve, Cells.of(origin.units, plan), plan)[0]), 0.0
    return Projection.of(origin, plan, request.overrides).trial(plan)


def _require_forced(overrides: Overrides, found: Projection | None) -> None:
    """What was asked for is never dropped in silence."""
    used = {AGE: True, ATTRIBUTES: True}
    if found:
        used |= {SIZE: bool(found.model.size), RECORD: bool(found.model.record)}
        used |= {LEVEL: found.calendar.level is not None, SEASON: found.calendar.season is not None}
        used |= dict.fromkeys([*found.model.attributes, found.model.size or AGE], True)
    needs = {
        SIZE: "an attribute that measures the units",
        RECORD: "sequences, or the asset and position of each part",
        LEVEL: "dates",
        SEASON: "a year of dated failures",
    }
    for name in (*overrides.use, *([SIZE] if overrides.size else [])):
        if not used.get(name):
            need = needs.get(name, "values that several units share, in service too")
            raise AnalysisError("invalid_option", f"The forecast cannot use {name}: that takes failures, and {need}.")
