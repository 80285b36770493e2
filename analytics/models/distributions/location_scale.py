"""Life distributions under which log age has a location mu and a scale sigma (Meeker & Escobar, chapter 17).

Each is its standard form, in z = (log age - mu) / sigma: three functions in log space, accurate far into both tails,
that give a value, a slope and a curvature.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import special

from analytics.columns import Floats
from analytics.models.autodiff import Curve, Jet
from analytics.models.distributions import family
from analytics.models.likelihood import Sample, StandardRows, log_between, standard_total
from analytics.models.maximiser import Derivatives, Smooth

Terms = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class LogLocationScale(family.Family):
    """The methods take log ages `y` and the parameters (mu / sigma, log(1 / sigma)).

    Heavy censoring bends the likelihood into a narrow ridge in mu and sigma; in these parameters it stays nearly round.
    `log_mean` is log E exp(sigma Z) as a function of sigma, which is finite below `mean_below_sigma`.
    `at_hazard` is the inverse of the cumulative hazard.
    """

    title: str
    standard_log_survival: Curve
    standard_log_hazard: Curve
    standard_log_cdf: Curve
    standard_quantile: Callable[[Floats], Floats]
    standard_log_mean: Curve
    standard_at_hazard: Callable[[Floats], Floats]
    mean_below_sigma: float = np.inf
    log_ages: ClassVar[bool] = True

    def __reduce__(self) -> str:
        """Each is a constant that is compared by identity, so it pickles as its name."""
        return next(name for name, value in vars(sys.modules[self.__module__]).items() if value is self)

    def starts(self, sample: Sample) -> list[list[float]]:
        shape = sample.rough_shape()
        return [[sample.rough_offset(shape), math.log(shape)]]

    def terms(self, parameters: Sequence[Jet], origin: float) -> family.Terms:
        return {"mu": (self.log_age(parameters, 0.0) + origin, "linear"), "sigma": (-parameters[1], "log")}

    def likelihood(self, sample: Sample, held: tuple[float, ...] = ()) -> Smooth:
        kinds = (
            (self.standard_log_density, sample.exact),
            (self.standard_log_survival, sample.survivors),
            (self.standard_log_cdf, sample.left),
        )
        blocks = [StandardRows.of(curve, self._axis(y[0]), n) for curve, rows in kinds for y, n in rows.blocks()]
        exact, free = float(sample.exact.count.sum()), 2 - len(held)
        stretch = 0.0 if self.log_ages else float(sample.exact.y[0] @ sample.exact.count)

        def total(point: Floats) -> Derivatives:
            value, gradient, hessian = standard_total(blocks, exact, *point.tolist(), *held)
            gradient, hessian = gradient[:free], hessian[:free, :free]
            for y, n in sample.interval.blocks():
                more, rise, bend = log_between(self, Jet.parameters(point, held), y[0], y[1]).total(n).derivatives()
                value, gradient, hessian = value + more, gradient + rise, hessian + bend
            return value + stretch, gradient, hessian

        return total

    def may_peak_twice(self, inspected: bool) -> bool:
        """Under late entry a far wider distribution can make a second peak. Without it there is one.

        The Weibull's log hazard is linear in log age, so its likelihood for exact ages is concave even then.
        """
        return inspected or self.standard_log_hazard is not _extreme_log_hazard

    def finite(self, share: float, terms: family.Reported) -> tuple[bool, bool]:
        if share < 1 or math.isinf(self.mean_below_sigma):
            return True, True
        sigma = terms()["sigma"]
        return sigma.value < self.mean_below_sigma, not sigma.upper >= self.mean_below_sigma

    def life(self, parameters: Sequence[Jet], share: float) -> Jet:
        return self.log_age(parameters, float(self.standard_quantile(np.array(share))))

    def mean(self, parameters: Sequence[Jet]) -> Jet:
        return self.log_mean(parameters)

    def standardise(self, parameters: Sequence[Jet], y: Floats) -> Jet:
        offset, log_shape = parameters
        return log_shape.exp() * self._axis(y) - offset

    def log_survival(self, parameters: Sequence[Jet], y: Floats) -> Jet:
        return self.standardise(parameters, y).through(self.standard_log_survival)

    def log_cdf(self, parameters: Sequence[Jet], y: Floats) -> Jet:
        return self.standardise(parameters, y).through(self.standard_log_cdf)

    def log_hazard(self, parameters: Sequence[Jet], y: Floats) -> Jet:
        """Per unit of log age, as is the density."""
        return self.standardise(parameters, y).through(self.standard_log_hazard) + parameters[1]

    def log_density(self, parameters: Sequence[Jet], y: Floats) -> Jet:
        return self.standardise(parameters, y).through(self.standard_log_density) + parameters[1]

    def standard_log_density(self, z: Floats) -> Terms:
        hazard, survival = self.standard_log_hazard(z), self.standard_log_survival(z)
        return hazard[0] + survival[0], hazard[1] + survival[1], hazard[2] + survival[2]

    def log_age(self, parameters: Sequence[Jet], z: float) -> Jet:
        """The inverse of `standardise`; at 0 it is mu."""
        offset, log_shape = parameters
        return (offset + z) * (-log_shape).exp()

    def log_mean(self, parameters: Sequence[Jet]) -> Jet:
        return self.log_age(parameters, 0.0) + (-parameters[1]).exp().through(self.standard_log_mean)

    def _axis(self, y: Floats) -> Floats:
        return y if self.log_ages else np.expm1(y)

    def _ages_at(self, parameters: Sequence[Jet], hazards: Floats, zooms: int) -> Floats:
        offset, log_shape = (each.value for each in parameters)
        x = (offset + self.standard_at_hazard(hazards)) * np.exp(-log_shape)
        return np.clip(x if self.log_ages else np.log1p(np.maximum(x, -1)), -1e4, 1e4)


class LocationScale(LogLocationScale):
    """The same standard forms for age itself. As in other programs, they keep their share below age 0."""

    log_ages = False
    age_link = "linear"
    corrected = True

    def starts(self, sample: Sample) -> list[list[float]]:
        y, count = sample.failures()
        ages = np.expm1(np.concatenate([y, sample.right.y[0]]))
        spread = max(np.abs(ages).max(), 1e-9 if len(sample.exact.count) else 1.0)
        return [[math.log((count.sum() + sample.right.count.sum()) / count.sum()) / 3, -math.log(spread)]]

    def terms(self, parameters: Sequence[Jet], origin: float) -> family.Terms:
        mu = (self.log_age(parameters, 0.0) + 1.0) * math.exp(origin)
        return {"mu": (mu, "linear"), "sigma": (-parameters[1] + origin, "log")}

    def log_hazard(self, parameters: Sequence[Jet], y: Floats) -> Jet:
        return super().log_hazard(parameters, y) + y

    def log_density(self, parameters: Sequence[Jet], y: Floats) -> Jet:
        return super().log_density(parameters, y) + y

    def life(self, parameters: Sequence[Jet], share: float) -> Jet:
        return super().life(parameters, share) + 1.0

    def mean(self, parameters: Sequence[Jet]) -> Jet:
        # The slope of log E exp(sigma Z) at 0 is the mean of Z.
        return self.log_age(parameters, float(self.standard_log_mean(np.zeros(1))[1][0])) + 1.0


def _mirrored(curve: Curve) -> Curve:
    """For a symmetric distribution, F(z) = S(-z)."""

    def mirror(z: Floats) -> Terms:
        value, slope, curvature = curve(-z)
        return value, -slope, curvature

    return mirror


def _extreme_log_survival(z: Floats) -> Terms:
    value = -np.exp(z)
    return value, value, value


def _extreme_log_hazard(z: Floats) -> Terms:
    return z, np.ones(z.shape), np.zeros(z.shape)


def _extreme_log_cdf(z: Floats) -> Terms:
    # Outside this range log F is z, or 0, to the last digit.
    hazard = np.exp(np.clip(z, -40, 6.5))
    slope = hazard / np.expm1(hazard)
    value = np.where(hazard < 1, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-np.maximum(hazard, 1))))
    return np.where(z < -40, z, value), slope, slope * (1 - hazard - slope)


def _extreme_log_mean(sigma: Floats) -> Terms:
    return special.gammaln(1 + sigma), special.digamma(1 + sigma), special.zeta(2, 1 + sigma)


def _normal_hazard(z: Floats) -> Floats:
    return np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))


def _normal_log_survival(z: Floats) -> Terms:
    hazard = _normal_hazard(z)
    return special.log_ndtr(-z), -hazard, hazard * (z - hazard)


def _normal_log_hazard(z: Floats) -> Terms:
    hazard = _normal_hazard(z)
    # Below -10 survival is 1 to the last digit, and the hazard soon underflows.
    value = np.where(z < -10, -(z**2 + np.log(2 * np.pi)) / 2, np.log(np.maximum(hazard, 1e-300)))
    return value, hazard - z, hazard * (hazard - z) - 1


def _normal_log_mean(sigma: Floats) -> Terms:
    return sigma**2 / 2, sigma, np.ones_like(sigma)


def _logistic_log_survival(z: Floats) -> Terms:
    failed = special.expit(z)
    return special.log_expit(-z), -failed, -failed * special.expit(-z)


def _logistic_log_mean(sigma: Floats) -> Terms:
    angle = np.pi * sigma
    value = np.where(sigma < 1, -np.log(np.abs(np.sinc(sigma))), np.inf)
    return value, 1 / sigma - np.pi / np.tan(angle), (np.pi / np.sin(angle)) ** 2 - 1 / sigma**2


WEIBULL = LogLocationScale(
    "Weibull",
    _extreme_log_survival,
    _extreme_log_hazard,
    _extreme_log_cdf,
    lambda p: np.log(-np.log1p(-p)),
    _extreme_log_mean,
    np.log,
)
LOGNORMAL = LogLocationScale(
    "lognormal",
    _normal_log_survival,
    _normal_log_hazard,
    _mirrored(_normal_log_survival),
    special.ndtri,
    _normal_log_mean,
    lambda hazard: -special.ndtri_exp(-hazard),
)
LOGLOGISTIC = LogLocationScale(
    "log-logistic",
    _logistic_log_survival,
    _mirrored(_logistic_log_survival),
    _mirrored(_logistic_log_survival),
    special.logit,
    _logistic_log_mean,
    lambda hazard: hazard + np.log(-np.expm1(-hazard)),
    mean_below_sigma=1.0,
)
EXPONENTIAL = replace(WEIBULL, title="exponential")
NORMAL = LocationScale(**{**vars(LOGNORMAL), "title": "normal"})
SMALLEST_EXTREME_VALUE = LocationScale(**{**vars(WEIBULL), "title": "smallest extreme value"})
DISTRIBUTIONS = {"weibull": WEIBULL, "lognormal": LOGNORMAL, "loglogistic": LOGLOGISTIC}
