"""Hazard as a function of age, at known parameters: what a decision reckons with.

A curve object holds one curve or an array of them, such as one for each unit or for each draw of the parameters. It is
indexed like an array, and broadcasts with ages like one: `curves[:, None].survival(ages)` has a row for each curve.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammainc, gammaln

from analytics.columns import Floats
from analytics.models.autodiff import Jet
from analytics.models.distributions.family import NODES, PANELS, WEIGHTS, Family, Link
from analytics.models.distributions.location_scale import EXPONENTIAL, WEIBULL, LogLocationScale

Ages = Floats | float

_LOG_OLDEST = 700.0
_UNLINKED: dict[Link, Callable[[Floats], Floats]] = {
    "linear": np.asarray,
    "log": np.exp,
    "logit": expit,
    "log-log": lambda value: np.exp(np.exp(value)),
}


class HazardCurve(ABC):
    """A subclass gives the hazard and its integral. Ages are not checked, and 0 and infinity may be answers."""

    @abstractmethod
    def __getitem__(self, index: Any) -> Self: ...

    @abstractmethod
    def cumulative_hazard(self, ages: Ages) -> Floats: ...

    @abstractmethod
    def hazard(self, ages: Ages) -> Floats: ...

    @property
    def size(self) -> int:
        """The number of curves."""
        return self.cumulative_hazard(1.0).size

    def repeated(self, units: int) -> Self:
        """The same curves for each of so many units, along a new last axis."""
        return self[..., None][..., np.zeros(units, dtype=int)]

    def survival(self, ages: Ages) -> Floats:
        return np.asarray(np.exp(-self.cumulative_hazard(ages)))

    def hazard_between(self, start: Ages, stop: Ages) -> Floats:
        """The cumulative hazard from one age to another: the failures expected under minimal repair."""
        with np.errstate(invalid="ignore"):
            before = self.cumulative_hazard(start)
            # Where it has overflowed at the start, failure is certain.
            between = np.where(np.isinf(before), np.inf, self.cumulative_hazard(stop) - before)
        return np.where(np.greater(stop, start), between, 0.0)

    def hazard_ahead(self, age: Ages, use: Ages) -> Floats:
        """The same over further use, which may be too slight beside the age for a difference to keep its digits."""
        between, slight = self.hazard_between(age, age + use), np.greater(use, 0) & np.less(use, 1e-6 * age)
        return np.where(slight, self.hazard(age + use / 2) * use, between) if slight.any() else between

    def chance_between(self, start: Ages, stop: Ages) -> Floats:
        """The chance of failing by `stop`, for a unit that is working at `start`."""
        return np.asarray(-np.expm1(-self.hazard_between(start, stop)))

    def age_at(self, cumulative_hazard: Ages) -> Floats:
        """The age at which the cumulative hazard reaches a value; infinite if it never does."""
        log_age = bisect(lambda y: self.cumulative_hazard(np.exp(y)) - cumulative_hazard, -_LOG_OLDEST, _LOG_OLDEST)
        return np.where(log_age < _LOG_OLDEST, np.exp(log_age), np.inf)

    def restricted_mean(self, ages: Ages) -> Floats:
        """The area under the survival curve up to each age, by Gauss-Legendre quadrature in log age."""
        with np.errstate(all="ignore"):
            ends = np.minimum(self._panel_ends, np.asarray(ages)[..., None])
            # A normal distribution has a share below age 0.
            ends = np.log(np.where(ends > 0, ends, 1e-9 * np.where(ends > 0, ends, np.inf).min(-1, keepdims=True)))
            half = np.diff(ends)[..., None] / 2
            nodes = np.exp(ends[..., :-1, None] + half * (1 + NODES))
            areas = np.nansum(self[..., None, None].survival(nodes) * nodes * half * WEIGHTS, axis=(-2, -1))
            return np.where(ends[..., -1] < np.inf, np.exp(ends[..., 0]) + areas, ages)

    @cached_property
    def _panel_ends(self) -> Floats:
        return self[..., None].age_at(PANELS)


@dataclass(frozen=True)
class LifeDistribution(HazardCurve):
    """A family at given parameters, which are arrays of one shape. No unit fails before the `threshold`.

    As in the likelihood, the family measures log age from `origin`.
    """

    family: Family
    parameters: Sequence[Floats]
    origin: float = 0.0
    threshold: Ages = 0.0

    @classmethod
    def of(cls, shape: ArrayLike, log_scale: ArrayLike, family: LogLocationScale = WEIBULL) -> Self:
        """From the Weibull's shape and the log of its scale, or from 1 / sigma and mu."""
        return cls(family, np.broadcast_arrays(np.multiply(shape, log_scale), np.log(shape)))

    def __getitem__(self, index: Any) -> Self:
        threshold = np.asarray(self.threshold)[index] if np.ndim(self.threshold) else self.threshold
        return replace(self, parameters=[np.asarray(each)[index] for each in self.parameters], threshold=threshold)

    @property
    def size(self) -> int:
        return int(np.size(self.parameters[0]))

    @property
    def is_weibull(self) -> bool:
        return (self.family is WEIBULL or self.family is EXPONENTIAL) and not np.any(self.threshold)

    @property
    def shape(self) -> Floats:
        """Of a log-location-scale family: the Weibull's shape, or 1 / sigma."""
        return np.asarray(np.exp(self.parameters[1]))

    @property
    def log_scale(self) -> Floats:
        """Of a log-location-scale family: the log of the Weibull's scale, or mu."""
        return np.asarray(self.parameters[0] / self.shape + self.origin)

    @property
    def terms(self) -> dict[str, Floats]:
        """The parameters, named as `fit` names them."""
        with np.errstate(all="ignore"):
            if self.is_weibull:
                return {"shape": self.shape, "scale": np.exp(self.log_scale)}
            linked = self.family.terms([Jet.constant(each) for each in self.parameters], self.origin)
            return {name: _UNLINKED[link](term.value) for name, (term, link) in linked.items()}

    def cumulative_hazard(self, ages: Ages) -> Floats:
        age = np.subtract(ages, self.threshold)
        with np.errstate(all="ignore"):
            return np.where(age <= 0, 0.0, -self._evaluate(self.family.log_survival, np.log(age) - self.origin))

    def hazard(self, ages: Ages) -> Floats:
        """At age 0 it is the limit from above, which may be 0 or infinite."""
        age = np.subtract(ages, self.threshold)
        with np.errstate(all="ignore"):
            hazard = np.exp(self._log_hazard(np.log(age) - self.origin))
            if (age == 0).any():
                near, nearer = self._log_hazard(np.array(-200.0)), self._log_hazard(np.array(-400.0))
                limit = np.select([nearer > near + 1e-9, nearer < near - 1e-9], [np.inf, 0.0], np.exp(near))
                hazard = np.where(age == 0, limit, hazard)
        return np.where(age < 0, 0.0, hazard)

    def age_at(self, cumulative_hazard: Ages) -> Floats:
        if not isinstance(family := self.family, LogLocationScale):
            with np.errstate(all="ignore"):
                y = family.inverse(self.parameters, np.asarray(cumulative_hazard))
                return super().age_at(cumulative_hazard) if y is None else np.exp(y + self.origin) + self.threshold
        with np.errstate(all="ignore"):
            x = (family.standard_at_hazard(np.asarray(cumulative_hazard)) + self.parameters[0]) / self.shape
            age = np.exp(x + self.origin) if family.log_ages else (x + 1) * np.exp(self.origin)
        return np.asarray(age + self.threshold)

    def restricted_mean(self, ages: Ages) -> Floats:
        if not self.is_weibull:
            return super().restricted_mean(ages)
        power, cumulative = 1 / self.shape, self.cumulative_hazard(ages)
        with np.errstate(all="ignore"):
            area = np.exp(self.log_scale + gammaln(1 + power) + np.log(gammainc(power, cumulative)))
        return np.where(cumulative < 1e-14, ages, area)

    def _log_hazard(self, y: Floats) -> Floats:
        return np.asarray(self._evaluate(self.family.log_hazard, y) - y - self.origin)

    def _evaluate(self, function: Callable[[Sequence[Jet], Floats], Jet], y: Floats) -> Floats:
        value = function([Jet.constant(each) for each in self.parameters], np.atleast_1d(y)).value
        return value if np.ndim(y) or np.ndim(self.parameters[0]) else value.reshape(())


@dataclass(frozen=True)
class CompetingCurves(HazardCurve):
    """A unit that fails by the first of several independent modes, whose hazards therefore add up."""

    modes: Sequence[HazardCurve]

    def __getitem__(self, index: Any) -> Self:
        return replace(self, modes=[mode[index] for mode in self.modes])

    def cumulative_hazard(self, ages: Ages) -> Floats:
        return np.asarray(sum(mode.cumulative_hazard(ages) for mode in self.modes))

    def hazard(self, ages: Ages) -> Floats:
        return np.asarray(sum(mode.hazard(ages) for mode in self.modes))


def bisect(rising: Callable[[Floats], Floats], low: Ages, high: Ages, steps: int = 64) -> Floats:
    """Where each of an array of rising functions reaches 0; `high` if it does not. NaN counts as above 0."""
    with np.errstate(all="ignore"):
        for _ in range(steps):
            middle = np.add(low, high) / 2
            short = rising(middle) < 0
            low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray(high)
