"""Quantiles, reliability and hazard under given conditions (Meeker & Escobar, chapter 17)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.estimates import UNKNOWN, Estimate
from analytics.models.autodiff import Jet
from analytics.models.distributions.location_scale import WEIBULL, LogLocationScale
from analytics.models.likelihood import log_between
from analytics.regression.aft.fit import Specification
from analytics.regression.aft.limits import Inference


@dataclass(frozen=True)
class Prediction:
    """`weights` take the parameters to mu and the log shape under the conditions."""

    model: Specification
    inference: Inference
    weights: Floats

    @property
    def distribution(self) -> LogLocationScale:
        return self.model.likelihood.distribution

    @property
    def is_determined(self) -> bool:
        return bool(self.inference.peak.determines(self.weights).all())

    def quantile(self, share: float) -> Estimate:
        z = float(self.distribution.standard_quantile(np.array(share)))
        return self.inference.figure(self.weights, lambda mu, log_shape: mu + (-log_shape).exp() * z).exp()

    def standardised(self, age: float) -> Estimate:
        """The height of the line on probability paper."""
        return self.inference.figure(self.weights, lambda mu, log_shape: _z(mu, log_shape, age))

    def survival(self, age: float, given: float = 0.0) -> Estimate:
        """The chance of reaching `age`, for a unit that is working at the age `given`."""
        if age <= given:
            return Estimate.certain(1.0)
        paper = WEIBULL if given else self.distribution
        z = self._log_hazard_between(given, age) if given else self.standardised(age)
        with np.errstate(all="ignore"):
            value, upper, lower = np.exp(paper.standard_log_survival(np.array([z.value, z.lower, z.upper]))[0])
            density = float(np.exp(paper.standard_log_density(np.array(z.value))[0]))
        return Estimate(value, density * z.se, lower, upper)

    def hazard(self, age: float) -> Estimate:
        def log_hazard(mu: Jet, log_shape: Jet) -> Jet:
            return _z(mu, log_shape, age).through(self.distribution.standard_log_hazard) + log_shape - math.log(age)

        return self.inference.figure(self.weights, log_hazard).exp() if age else UNKNOWN

    def quantile_table(self, shares: Sequence[float]) -> pd.DataFrame:
        rows = [(share, *self.quantile(share)) for share in dict.fromkeys(shares)]
        table = pd.DataFrame(rows, columns=["p", "time", "se", "lower", "upper"])
        return table.assign(extrapolated=self._unobserved(table["time"].to_numpy()))

    def age_table(self, ages: Sequence[float], given: float) -> pd.DataFrame:
        rows = [(age, *self.survival(age, given), *self.hazard(age)) for age in dict.fromkeys(ages)]
        names = ["time", "survival", "se", "lower", "upper", "hazard", "hazard_se", "hazard_lower", "hazard_upper"]
        table = pd.DataFrame(rows, columns=names).drop(columns="hazard_se")
        return table.assign(extrapolated=self._unobserved(table["time"].to_numpy()))

    @cached_property
    def observed(self) -> tuple[float, float]:
        """The ages at which units were seen, and at which some unit was as far through its life as these would be."""
        table, likelihood, parameters = self.model.table, self.model.likelihood, self.inference.peak.parameters
        first, last = float(table.entry.min()), float(table.time.max())
        if not self.is_determined:
            return first, last
        with np.errstate(all="ignore"):
            mu, log_shape = likelihood.predictors(parameters)
            here, shape = self.weights[0] @ parameters, np.exp(log_shape - self.weights[1] @ parameters)
            earliest = np.exp(here + np.min((likelihood.ages.entry - mu) * shape))
            latest = np.exp(here + np.max((likelihood.ages.upper - mu) * shape))
        return float(np.fmax(first, earliest)), float(np.fmin(last, latest))

    def _unobserved(self, ages: Floats) -> np.ndarray:
        first, last = self.observed
        return (ages > 0) & ((ages < first * (1 - 1e-9)) | (ages > last * (1 + 1e-9)))

    def _log_hazard_between(self, start: float, stop: float) -> Estimate:
        def log_log(mu: Jet, log_shape: Jet) -> Jet:
            parameters, (lower, upper) = [mu * log_shape.exp(), log_shape], np.log([[start], [stop]])
            reached = self.distribution.log_survival(parameters, lower)
            hazard = reached - self.distribution.log_survival(parameters, upper)
            if hazard.value[0] > 1e-12:
                return hazard.log()
            # The difference has underflowed, but it then equals the chance of failing.
            return log_between(self.distribution, parameters, lower, upper) - reached

        return self.inference.figure(self.weights, log_log)


def _z(mu: Jet, log_shape: Jet, age: float) -> Jet:
    return (-mu + math.log(age)) * log_shape.exp()
