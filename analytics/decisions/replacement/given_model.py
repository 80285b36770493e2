"""A model that the user fitted, made ready for advice: for one unit at a time, and with a hazard."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from analytics.columns import Floats, Indices
from analytics.decisions.fleet_model.model import FleetModel
from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES
from analytics.life.limits import normal_point
from analytics.models.curves import Ages, HazardCurve
from analytics.models.fitted import Figure, FittedModel
from analytics.regression.aft.model import AftModel
from analytics.regression.cox.model import CoxModel, StepCurve

_AROUND = np.linspace(0, 2 * np.pi, 90, endpoint=False)
_FAILURES_A_KNOT, _MOST_KNOTS = 30, 6
# In log age: further than any age that a number can hold.
_FAR = 2000.0


def attributes_of(model: FittedModel) -> list[str]:
    """The columns that its units need. A regression that was given a profile answers for that alone."""
    if isinstance(model, AftModel) and not model.profile:
        return list(model.specification.design.attributes)
    if isinstance(model, CoxModel) and not model.profile:
        return list(dict.fromkeys([*model.fit.design.attributes, *model.strata]))
    return [*model.attributes, *filter(None, [model.size])] if isinstance(model, FleetModel) else []


def curves_of(model: FittedModel, units: pd.DataFrame | None) -> HazardCurve:
    curves: HazardCurve = model.curve(units)
    return SmoothedSteps.of(curves) if isinstance(curves, StepCurve) else curves


def has_limits(model: FittedModel) -> bool:
    return not isinstance(model, CoxModel) and bool(np.isfinite(model.covariance).all())


@dataclass(frozen=True, repr=False)
class OneUnit(FittedModel):
    """The `whole` model, for the one row of `unit` if it has attributes. Its limits are then Wald's."""

    whole: FittedModel
    unit: pd.DataFrame | None
    confidence: float

    @property
    def title(self) -> str:
        return self.whole.title

    @property
    def point(self) -> Floats:
        return self.whole.point

    @property
    def covariance(self) -> Floats:
        return self.whole.covariance

    def curve_at(self, point: Floats, units: pd.DataFrame | None = None) -> HazardCurve:
        curves = self.whole.curve_at(point, self.unit)
        return curves if self.unit is None else curves[..., 0]

    def curve(self, units: pd.DataFrame | None = None) -> HazardCurve:
        return self._best

    @cached_property
    def _best(self) -> HazardCurve:
        curves = curves_of(self.whole, self.unit)
        return curves if self.unit is None else curves[0]

    @cached_property
    def rim(self) -> HazardCurve:
        """Of all the parameters, only two combinations move one unit's curve: its level and its steepness."""
        variances, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(variances.clip(0))
        nearby, marks = self.curve_at(self.point[:, None] + 1e-4 * root), np.array([0.01, 1.0])
        plane = np.linalg.qr(np.log(nearby[:, None].age_at(marks) / self._best.age_at(marks)))[0]
        circle = normal_point(self.confidence) * np.array([np.cos(_AROUND), np.sin(_AROUND)])
        return self.curve_at(self.point[:, None] + root @ plane @ circle[: plane.shape[1]])

    def band(self, figure: Figure) -> tuple[Floats, Floats, Floats]:
        if has_limits(self.whole):
            return super().band(figure)
        value = np.atleast_1d(figure(self._best))
        return value, value * np.nan, value * np.nan


@dataclass(frozen=True)
class SmoothedSteps(HazardCurve):
    """Cox's curves, with each stratum's steps replaced by a monotone spline of log cumulative hazard on log age.

    On the steps themselves, the cheapest age would be whichever came just before a chance cluster of failures.
    """

    splines: Sequence[PchipInterpolator]
    stratum: Indices
    risk: Floats

    @classmethod
    def of(cls, curves: StepCurve) -> Self:
        strata, stratum = np.unique(curves.stratum, return_inverse=True)
        if curves.baseline.covered[0][strata].any():
            message = "No unit was seen from new, so Cox's model says nothing of a new unit. Fit aft."
            raise AnalysisError("invalid_data", message)
        splines = [_spline(*curves.baseline.steps(each)) for each in strata]
        return cls(splines, stratum.reshape(np.shape(curves.stratum)), np.asarray(curves.risk))

    def __getitem__(self, index: Any) -> Self:
        return replace(self, stratum=np.asarray(self.stratum[index]), risk=np.asarray(self.risk[index]))

    def cumulative_hazard(self, ages: Ages) -> Floats:
        return np.asarray(self.risk * np.exp(self._spline_at(ages, 0)))

    def hazard(self, ages: Ages) -> Floats:
        return np.asarray(self.cumulative_hazard(ages) * self._spline_at(ages, 1) / ages)

    def _spline_at(self, ages: Ages, derivative: int) -> Floats:
        stratum, log_age = np.broadcast_arrays(self.stratum, np.log(np.clip(ages, 1e-305, 1e305)))
        found = np.empty(log_age.shape)
        for each, spline in enumerate(self.splines):
            found[stratum == each] = spline(log_age[stratum == each], derivative)
        return found


def _spline(time: Floats, cumulative: Floats) -> PchipInterpolator:
    """Through the middles of a few evenly spread steps, and on from the outer ones as a Weibull."""
    middles = ((cumulative + np.append(0.0, cumulative[:-1])) / 2)[time > 0]
    if len(middles) < FEW_FAILURES:
        message = f"Cox's model needs failures at {FEW_FAILURES} ages in each stratum to give a curve. Fit aft."
        raise AnalysisError("few_failures", message)
    shares = np.linspace(0.05, 0.95, min(2 + len(middles) // _FAILURES_A_KNOT, _MOST_KNOTS))
    knots = (shares * len(middles)).astype(int)
    x, y = np.log(time[time > 0][knots]), np.log(middles[knots])
    first, last = (np.diff(y) / np.diff(x))[[0, -1]]
    return PchipInterpolator([x[0] - _FAR, *x, x[-1] + _FAR], [y[0] - _FAR * first, *y, y[-1] + _FAR * last])
