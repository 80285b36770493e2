"""The procedure that turns a history into expected failures. It is the same today and at each earlier date."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from analytics.columns import Floats
from analytics.decisions.fleet_model.factors import AGE, LEVEL, SEASON, Overrides
from analytics.decisions.fleet_model.history import History
from analytics.decisions.fleet_model.model import FleetModel
from analytics.decisions.fleet_model.selection import fit_fleet_model
from analytics.decisions.fleet_model.traits import Traits
from analytics.decisions.forecasting.calendar import MONTHS_READ, Calendar, by_month
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.expectation import expected, response
from analytics.decisions.forecasting.months import MEAN_MONTH, increments
from analytics.decisions.forecasting.units import Units
from analytics.models.curves import HazardCurve

# Beyond this correlation between the ages and the dates of failures, a bad spell would pass for a bad age.
_ALL_OF_AN_AGE = 0.8
_MONTHS_WITHOUT_AGE = 12
# A curve that would rise this many times in a year beyond the oldest age seen is not followed there.
_RUNAWAY = 10


@dataclass(frozen=True)
class Origin:
    """A moment from which to forecast. `past` has the edges of the months up to it, in days from the as-of moment, and
    `ends` those of the months ahead, in days from itself.
    """

    history: History
    units: Units
    traits: Traits
    past: Floats
    ends: Floats


@dataclass(frozen=True)
class Projection:
    """The hazard of a unit in month m is `curve` x its risk in `units` x `scale[m]`. The risk includes the level."""

    origin: Origin
    model: FleetModel
    calendar: Calendar
    units: Units
    scale: Floats

    @classmethod
    def of(cls, origin: Origin, plan: Plan, overrides: Overrides) -> Self:
        """Where the level drifts, the curve does not tell the whole story, and its trend may not go on. The counts are
        then the geometric mean of two models, with age and without.
        """
        aged = cls._alone(origin, overrides)
        if aged.calendar.level is None or aged.model.shape == 1 or overrides.forces(AGE):
            return aged
        omitted = (*overrides.omit, AGE, *[SEASON] * (aged.calendar.season is None))
        ageless = cls._alone(origin, replace(overrides, use=(*overrides.use, LEVEL), omit=omitted))
        # Only the model with age knows what a planned replacement does.
        plan = Plan(plan.after_failure, np.inf, origin.ends)
        first, second = aged.monthly(plan), ageless.monthly(plan)
        weight = np.minimum(_MONTHS_WITHOUT_AGE / np.arange(1, len(first) + 1), 1) / 2
        ratio = np.divide(second, first, out=np.ones(len(first)), where=(first > 0) & (second > 0))
        return replace(aged, scale=aged.scale * ratio**weight)

    @classmethod
    def _alone(cls, origin: Origin, overrides: Overrides) -> Self:
        history, months = origin.history, len(origin.ends)
        model = fit_fleet_model(history, overrides, steps=not all_of_an_age(history))
        calendar = Calendar(None, None)
        if history.is_dated:
            first = np.searchsorted(origin.past, history.rows.since.min(), "right") - 1
            edges = origin.past[max(first, 0) :][-MONTHS_READ - 1 :]
            calendar = Calendar.of(
                *by_month(history.rows, model.curve(), model.risk(history.traits), edges), months, overrides
            )
        oldest = float(history.rows.stop.max())
        in_a_year = (origin.units.age + 365 * origin.units.usage).max()
        if model.has_steps or calendar.level is not None or (in_a_year / oldest) ** (model.shape - 1) > _RUNAWAY:
            model = replace(model, oldest=oldest)
        level = 1.0 if calendar.level is None else calendar.level[0]
        units = replace(origin.units, risk=model.risk(origin.traits) * level)
        return cls(origin, model, calendar, units, calendar.multipliers(months) / level)

    @cached_property
    def curve(self) -> HazardCurve:
        curve: HazardCurve = self.model.curve()[None]
        return curve

    @property
    def is_single_curve(self) -> bool:
        """Whether nothing but age has earned its place."""
        calendar = self.calendar.level is not None or self.calendar.season is not None
        return not (calendar or self.model.oldest < np.inf or self.model.tells_units_apart)

    def monthly(self, plan: Plan) -> Floats:
        """For a plan whose days are the months' ends."""
        return increments(expected(self.curve, Cells.of(self.units, plan), plan)[0]) * self.scale

    def trial(self, plan: Plan) -> tuple[Floats, float]:
        """The same, and what doubt about the parameters adds to the log of their total."""
        cells = Cells.of(self.units, plan)
        mean = expected(self.curve, cells, plan)[0]
        share = response(self.curve, cells, plan, mean[-1])
        variance = share**2 * self.model_variance(plan)[0]
        return increments(mean) * self.scale, float(variance + self.calendar.variance(plan.horizon / MEAN_MONTH, share))

    def log_variance(self, plan: Plan, group: np.ndarray) -> Floats:
        """What doubt about the parameters adds to the log of each group's hazard, up to the plan's last day."""
        return self.model_variance(plan, group) + self.calendar.variance(plan.horizon / MEAN_MONTH)

    def model_variance(self, plan: Plan, group: np.ndarray | None = None) -> Floats:
        """The same without the level and the season; with no groups, for the fleet."""
        units, curve = self.units, self.curve
        gained = units.usage * plan.horizon
        ages, met = units.age + gained / 2, units.risk * curve.hazard_between(units.age, units.age + gained)
        if plan.after_failure != "minimal":
            # Where a failure ends a life, the curve matters at the median age of that failure, however long the plan.
            half = -np.log1p(np.expm1(-met) / 2) / units.risk
            ages = np.where(met > 0, curve.age_at(curve.cumulative_hazard(units.age) + half), ages)
            met = np.where(met > 0, units.risk * curve.hazard(ages) * gained, 0.0)
        group = np.zeros(len(ages), np.intp) if group is None else group
        return self.model.log_variance(self.origin.traits, ages, units.count * met, group)


def all_of_an_age(history: History) -> bool:
    """Whether the units have aged together, so that a change with age cannot be told from one over time."""
    struck = history.rows[history.rows.failures > 0]
    if not history.is_dated or not (np.ptp(struck.stop) and np.ptp(struck.until)):
        return False
    return bool(np.corrcoef(struck.stop, struck.until)[0, 1] > _ALL_OF_AN_AGE)
