"""One unit's survival under the model of its fleet's forecast."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.decisions.fleet_model.factors import Overrides
from analytics.decisions.fleet_model.traits import Traits
from analytics.decisions.forecasting.cells import AfterFailure, Plan
from analytics.decisions.forecasting.dates import read_past
from analytics.decisions.forecasting.months import Months
from analytics.decisions.forecasting.projection import Origin, Projection
from analytics.decisions.forecasting.units import Units
from analytics.life.limits import normal_point
from analytics.lifetimes import Lifetimes
from analytics.sequences import Sequences


@dataclass(frozen=True)
class OwnSurvival:
    """The chance of no failure after `age`, with the unit's own attributes and record, at the coming year's mean level.

    The limits allow for doubt about the parameters and about the unit's frailty.
    """

    projection: Projection
    traits: Traits
    age: float
    confidence: float

    @classmethod
    def of(
        cls,
        table: Lifetimes | Sequences,
        history: pd.DataFrame,
        in_service: pd.DataFrame,
        start: str,
        unit: pd.DataFrame,
        confidence: float,
    ) -> Self | None:
        """`unit` is one row, with its `age`. None if nothing but age tells the fleet's units apart."""
        units, calendar = Units.of(table, in_service, None), Months.of(start, 12)
        if (past := read_past(table, history, units, start, Overrides()).history) is None:
            return None
        policy: AfterFailure = "minimal" if past.repaired else "replace"
        origin = Origin(past, units, past.coding.traits(units.frame), calendar.past, calendar.ends)
        projection = Projection.of(origin, Plan(policy, np.inf, calendar.ends), Overrides())
        found = cls(projection, past.coding.traits(unit), float(unit["age"].iloc[0]), confidence)
        return found if projection.model.tells_units_apart else None

    @property
    def _risk(self) -> float:
        level = self.projection.calendar.level
        calendar = self.projection.scale.mean() * (1.0 if level is None else level[0])
        return float(self.projection.model.risk(self.traits)[0] * calendar)

    def _spread(self, ages: Floats) -> Floats:
        """The standard error of the log of the hazard met on the way to each age."""
        each, middle = np.arange(len(ages)), (self.age + np.nan_to_num(ages, posinf=self.age)) / 2
        variance = self.projection.model.log_variance(self.traits[0 * each], middle, np.ones(len(ages)), each)
        return np.sqrt(variance + self.projection.calendar.level_variance)

    def at(self, ages: Floats) -> pd.DataFrame:
        """`survival`, `se`, `lower` and `upper` at these ages from new."""
        hazard, spread = self._risk * self.projection.curve.hazard_between(np.array(self.age), ages), self._spread(ages)
        survival, factor = np.exp(-hazard), np.exp(normal_point(self.confidence) * spread)
        limits = {"lower": survival**factor, "upper": survival ** (1 / factor)}
        return pd.DataFrame({"survival": survival, "se": survival * hazard * spread, **limits})

    def quantiles(self, shares: Floats) -> pd.DataFrame:
        """The `time` from new by which each share of such units has failed, with `lower` and `upper` limits."""
        curve = self.projection.curve
        met, hazard = curve.cumulative_hazard(self.age), -np.log1p(-shares) / self._risk
        time = curve.age_at(met + hazard)
        factor = np.exp(normal_point(self.confidence) * self._spread(time))
        limits = {"lower": curve.age_at(met + hazard / factor), "upper": curve.age_at(met + hazard * factor)}
        return pd.DataFrame({"time": time, **limits})
