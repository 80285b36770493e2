"""The cumulative hazard behind a forecast, and values of its parameters that the data leave plausible."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri_exp

from analytics.cautions import Caution
from analytics.columns import Floats
from analytics.decisions.forecasting.posterior import LEAST_SHAPE, weighted_points
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.distribution_fit import LocationScaleFit
from analytics.models.distributions.location_scale import DISTRIBUTIONS
from analytics.models.fitting import fit_distribution
from analytics.sequences import Sequences
from analytics.wording import counted

Distribution = Literal["weibull", "lognormal", "loglogistic", "exponential"]

# The standardised log age at which each family has met a cumulative hazard, accurate far into the upper tail.
_STANDARD_AGE: dict[str, Callable[[Floats], Floats]] = {
    "weibull": np.log,
    "lognormal": lambda hazard: -ndtri_exp(-hazard),
    "loglogistic": lambda hazard: hazard + np.log(-np.expm1(-hazard)),
}
_FEWEST_FOR_A_SHAPE = 3


@dataclass(frozen=True)
class Law:
    """One or many laws of a family, in z = shape * (log age - origin) - offset. The parameters broadcast with ages."""

    name: str
    origin: float
    offset: Floats
    shape: Floats

    def __getitem__(self, index: Any) -> Self:
        return replace(self, offset=self.offset[index], shape=self.shape[index])

    def __len__(self) -> int:
        return len(self.offset)

    def hazard(self, age: Floats) -> Floats:
        z = self.shape * (np.log(age) - self.origin) - self.offset
        return np.where(age > 0, -DISTRIBUTIONS[self.name].standard_log_survival(z)[0], 0.0)

    def hazard_between(self, start: Floats, stop: Floats) -> Floats:
        # Both ends overflow only where failure is certain.
        met = self.hazard(stop) - self.hazard(start)
        return np.where(stop > start, np.where(np.isnan(met), np.inf, met), 0.0)

    def chance_between(self, start: Floats, stop: Floats) -> Floats:
        return -np.expm1(-self.hazard_between(start, stop))

    def age_at(self, hazard: Floats) -> Floats:
        return np.exp((_STANDARD_AGE[self.name](hazard) + self.offset) / self.shape + self.origin)


def as_lifetimes(table: Lifetimes | Sequences) -> Lifetimes:
    """A power-law process has the likelihood of Weibull lives that enter at each row's start.

    Further failures at one age enter at that very age, and so add only the hazard there.
    """
    if isinstance(table, Lifetimes):
        return table
    tied = table.event > 1
    time = np.append(table.stop, table.stop[tied])
    event = np.append(table.event > 0, tied[tied])
    count = np.append(np.ones(len(tied)), table.event[tied] - 1)
    entry = np.append(table.start, table.stop[tied])
    return Lifetimes(time, event, count, entry, time * np.nan, pd.DataFrame(index=range(len(time))), table.wording)


@dataclass(frozen=True)
class Model:
    """`failures` are those after age 0, to which it was fitted."""

    distribution: Distribution
    fitted: LocationScaleFit
    failures: int
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def of(cls, lives: Lifetimes, distribution: Distribution | None, shape: float | None) -> Self:
        """By default a Weibull, or a constant rate where the failures cannot give a shape."""
        failures = int(lives.count[lives.event & (lives.time > 0)].sum())
        if shape is not None and distribution not in (None, "weibull"):
            raise AnalysisError("invalid_option", f"Only the Weibull takes a fixed shape, not the {distribution}.")
        if distribution == "exponential":
            return cls(distribution, fit_distribution(lives, shape=1.0), failures)
        if distribution or shape is not None:
            name = distribution or "weibull"
            return cls(name, fit_distribution(lives, DISTRIBUTIONS[name], shape=shape), failures)
        if failures >= _FEWEST_FOR_A_SHAPE:
            try:
                model = cls("weibull", fit_distribution(lives), failures)
                # Under late entry, a shape near 0 says only that no young unit was seen.
                if model.best.shape[0] > LEAST_SHAPE or not lives.entry.all():
                    return model
            except AnalysisError as refusal:
                if refusal.code != "no_finite_estimate":
                    raise
        message = (
            f"How the failure rate changes with age cannot be told from {counted(failures, 'failure')}, so it is taken "
            "as constant. If the units wear out, more will fail than forecast: set the option shape from similar parts."
        )
        return cls("exponential", fit_distribution(lives, shape=1.0), failures, (Caution("assumed_constant", message),))

    @property
    def best(self) -> Law:
        """At the maximum of the likelihood. With no failures, half a failure stands in for them."""
        fitted = self.fitted
        if fitted.maximum is None:
            point = np.array([fitted.sample.log_exposure(np.exp(fitted.held[0])) + np.log(2)])
        else:
            point = fitted.maximum.point
        offset, log_shape = np.append(point, fitted.held)
        name = "weibull" if self.distribution == "exponential" else self.distribution
        return Law(name, fitted.sample.origin, np.array([offset]), np.exp([log_shape]))

    def plausible(self, size: int, severity: Callable[[Law], Floats]) -> Law:
        """Equally likely laws from the posterior, spread evenly over the order that `severity` gives them."""
        best, maximum, share = self.best, self.fitted.maximum, (np.arange(size) + 0.5) / size
        if maximum is None or self.fitted.held:
            # Jeffreys's prior for a rate. Failures found by inspection count for a little less than one each.
            count = 1 / maximum.covariance[0, 0] if maximum else 0.0
            ratio = gammaincinv(count + 0.5, share) / (count or 0.5)
            return replace(best, offset=best.offset - np.log(ratio), shape=best.shape.repeat(size))
        offset, log_shape, weight = weighted_points(self.fitted.distribution, self.fitted.sample, maximum, 3 * size)
        laws = replace(best, offset=offset, shape=np.exp(log_shape))
        order = np.argsort(severity(laws), kind="stable")
        return laws[order[np.searchsorted(np.cumsum(weight[order]), share * weight.sum())]]
