"""The Gompertz among like units.

On a clock that shows exp(age / span), a Gompertz hazard is a Weibull's of shape b * span, for units that enter when the
clock shows its value at age 0. So the fleet's model, fitted on that clock, is Gompertz proportional hazards.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats
from analytics.decisions.choice import Choice
from analytics.decisions.fleet_model.factors import Overrides
from analytics.decisions.fleet_model.history import History
from analytics.decisions.fleet_model.model import TypicalUnit
from analytics.decisions.fleet_model.selection import fit_fleet_model
from analytics.decisions.renewal_choice import RenewalChoice
from analytics.models.curves import LifeDistribution
from analytics.models.distributions.gompertz import GOMPERTZ
from analytics.models.fitted import FittedModel

# On the clock, the pooled curve has at most this shape, which leaves room for a steeper one among like units.
_POOLED_SHAPE = 3.0


@dataclass(frozen=True)
class _Clock:
    last_age: float
    span: float

    def at(self, ages: Floats) -> Floats:
        return np.exp(np.maximum((ages - self.last_age) / self.span, -200.0))

    def unit(self, weibull: TypicalUnit) -> "GompertzUnit":
        """At the age of the Weibull's `scale`, whose covariance carries over by the delta method."""
        (log_cumulative, log_shape), age = weibull.point, self.last_age + self.span * np.log(weibull.scale)
        b = np.exp(log_shape) * age / self.span
        point, slopes = np.array([log_cumulative + np.log(b), b]), np.array([[1, 1], [0, b]])
        return GompertzUnit(point, slopes @ weibull.covariance @ slopes.T, age, weibull.confidence)


class GompertzUnit(TypicalUnit):
    """`estimates` are the parameters that the family takes. Wald's limits of b can then reach 0, which is no wear."""

    @property
    def title(self) -> str:
        return "Gompertz among like units"

    def curve_at(self, point: Floats, units: pd.DataFrame | None) -> LifeDistribution:
        curve = LifeDistribution(GOMPERTZ, [np.asarray(point[0]), np.maximum(point[1], 0)], np.log(self.scale))
        return curve if units is None else curve.repeated(len(units))


@dataclass(frozen=True, kw_only=True)
class _GompertzChoice(RenewalChoice):
    """The `fleet` goes by the clock, and the `history` by age."""

    clock: _Clock

    def typical(self, rows: Flags) -> TypicalUnit:
        return self.clock.unit(super().typical(rows))


def among_like_units(pooled: Choice[FittedModel], history: History, overrides: Overrides) -> RenewalChoice | None:
    """None if the hazard of like units does not rise, so that no Gompertz describes it."""
    rows, b = history.rows, float(pooled.model.curve().terms["b"])
    clock = _Clock(rows.stop.max(), 1 / max(1 / rows.stop.max(), b / _POOLED_SHAPE))
    clocked = replace(history, rows=replace(rows, start=clock.at(rows.start), stop=clock.at(rows.stop)))
    fleet = fit_fleet_model(clocked, overrides, steps=False, confidence=pooled.model.confidence)
    if fleet.shape == 1:
        return None
    if not fleet.tells_units_apart:
        return RenewalChoice(pooled, pooled.model, history)
    typical = clock.unit(fleet.typical(history.traits, history.weights))
    return _GompertzChoice(pooled, typical, history, fleet, clock=clock)
