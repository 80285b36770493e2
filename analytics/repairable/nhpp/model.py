"""A fitted Poisson process as a model: the intensity of an average unit at any age."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.life.limits import normal_point
from analytics.models.curves import Ages, HazardCurve, LifeDistribution
from analytics.models.fitted import FittedModel
from analytics.models.likelihood_region import LOG_LEAST_SHAPE, log_poisson_ratios, log_shapes_between
from analytics.repairable.nhpp.fit import ProcessFit
from analytics.repairable.nhpp.forms import Form, PowerLaw
from analytics.repairable.nhpp.likelihood import TrendFit


@dataclass(frozen=True)
class Intensity(HazardCurve):
    form: Form
    theta: Floats
    log_level: Floats

    def __getitem__(self, index: Any) -> Self:
        return replace(self, theta=self.theta[index], log_level=self.log_level[index])

    def cumulative_hazard(self, ages: Ages) -> Floats:
        with np.errstate(all="ignore"):
            log_mean = self.form.log_mean(self.theta, np.zeros(np.shape(ages)), np.asarray(ages))
            return np.where(np.greater(ages, 0), np.exp(self.log_level + log_mean), 0.0)

    def hazard(self, ages: Ages) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(self.log_level + self.form.log_intensity(self.theta, np.asarray(ages))))


@dataclass(frozen=True, repr=False)
class ProcessModel(FittedModel):
    """The parameters are theta and the log of the failures expected over all the time observed.

    `trend` is a number if theta was given. `dispersion` is the variance of the count over that of a Poisson one.
    """

    name: str
    process: ProcessFit
    trend: TrendFit | float
    confidence: float
    dispersion: float = 1.0
    repaired = True

    @property
    def title(self) -> str:
        return f"{self.name} process"

    @property
    def point(self) -> Floats:
        theta = self.trend.theta if isinstance(self.trend, TrendFit) else self.trend
        return np.array([theta, np.log(self.process.failures) if self.process.failures else -np.inf])

    @property
    def covariance(self) -> Floats:
        se = self.trend.se if isinstance(self.trend, TrendFit) and self.process.has_trend else 0.0
        return np.diag([se**2, self.dispersion / self.process.failures if self.process.failures else np.nan])

    def curve_at(self, point: Floats, units: pd.DataFrame | None) -> HazardCurve:
        form = self.process.form
        low = np.exp(LOG_LEAST_SHAPE) if isinstance(form, PowerLaw) else form.low
        theta = np.asarray(np.clip(point[0], low, form.high))
        with np.errstate(all="ignore"):
            log_level = self.process.points(theta.ravel(), point[1].ravel()).log_level[0].reshape(theta.shape)
        curve: HazardCurve = Intensity(form, theta, log_level)
        if isinstance(form, PowerLaw):
            curve = LifeDistribution.of(theta, form.log_scale(theta, log_level))
        return curve if units is None else curve.repeated(len(units))

    @cached_property
    def rim(self) -> HazardCurve | None:
        if not isinstance(self.process.form, PowerLaw):
            return None
        thetas, spare = self.point[:1], np.array([normal_point(self.confidence) ** 2])
        if isinstance(self.trend, TrendFit):
            thetas = np.exp(log_shapes_between(*self.trend.likelihood_limits(self.confidence)))
            spare = np.maximum(spare - self.trend.deviance(thetas), 0)
        log_totals = self.point[1] + log_poisson_ratios(spare * self.dispersion / self.process.failures)
        return self.curve_at(np.array([np.tile(thetas, 2), log_totals.ravel()]), None)
