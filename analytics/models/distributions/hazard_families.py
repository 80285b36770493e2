"""Families that generalise the exponential (Deshpande & Purohit, chapter 3), each in a few lines of log space."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyder

from analytics.columns import Floats
from analytics.models.autodiff import Curve, Jet
from analytics.models.distributions.family import Edge, Family, Parameters, Reported, Terms
from analytics.models.distributions.location_scale import WEIBULL
from analytics.models.likelihood import Sample

_QUARTER_TURN = math.pi / 2


class LinearFailureRate(Family):
    """h = a + bt. The coordinates are the log of a + b, and an angle that shares it out."""

    title = "linear failure rate"
    edges = (
        Edge({1: 0.0}, "b is 0: the hazard does not rise, and the fit is the exponential", {"b": -1}),
        Edge({1: _QUARTER_TURN}, "a is 0: the fit is the Weibull of shape 2", {"a": -1}),
    )

    def starts(self, sample: Sample) -> list[list[float]]:
        return [[-sample.rough_offset(1), 0.3], [-sample.rough_offset(2), 1.2]]

    def unfold(self, coordinates: Parameters) -> Parameters:
        return [share * coordinates[0].exp() for share in shares(coordinates[1])]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        a, b = parameters
        return {"a": (a.log() - origin, "log"), "b": (b.log() - 2 * origin, "log")}

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        (a, b), t = parameters, np.exp(y)
        return -(a + b * (t / 2)) * t

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        a, b = parameters
        return (a + b * np.exp(y)).log() + y

    def inverse(self, parameters: Sequence[Floats], hazards: Floats) -> Floats:
        a, b = parameters
        return np.log(2 * hazards / (a + np.sqrt(a * a + 2 * b * hazards)))


class Makeham(Family):
    """h = a + b(1 - exp(-ct)), held as a, the slope bc at age 0, and c, so that the limit c = 0 can be reached."""

    title = "Makeham"
    overstates_early_life = True
    edges = (
        Edge(
            {1: 0.0, 2: 0.0},
            "b is 0, and c means nothing: the hazard does not rise, and the fit is the exponential",
            {"b": -1},
            # A rise that is over at once, or that never begins, also leaves the hazard constant.
            free={"a": (-1,), "b": (-1, 1), "c": (-1, 1)},
        ),
        Edge(
            {1: _QUARTER_TURN, 2: 0.0},
            "a and c are 0, with b infinite: the fit is the Weibull of shape 2",
            {"a": -1, "b": 1, "c": -1},
        ),
        Edge({2: 0.0}, "c is 0, with b infinite: the fit is the linear failure rate", {"b": 1, "c": -1}),
        Edge({1: _QUARTER_TURN}, "a is 0: the hazard starts from nothing", {"a": -1}),
    )

    def starts(self, sample: Sample) -> list[list[float]]:
        level, before_failures = -sample.rough_offset(1), 1 - sample.failures()[0].min() / 2
        return [
            [level, 0.8, 0.5],
            [level, 0.8, 2.0],
            [level, 1.4, before_failures],
            [-sample.rough_offset(2), 1.3, 0.1],
        ]

    def unfold(self, coordinates: Parameters) -> Parameters:
        level, angle, bend = coordinates
        c = sinh_squared(bend)
        constant, rising = shares(angle)
        total = level.exp()
        return [total * constant, total * rising * (c + 1.0), c]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        a, slope, c = (each.log() for each in parameters)
        return {"a": (a - origin, "log"), "b": (slope - c - origin, "log"), "c": (c - origin, "log")}

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        (a, slope, c), t = parameters, np.exp(y)
        return (a + slope * (c * t).through(_area_ratio) * t) * -t

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        (a, slope, c), t = parameters, np.exp(y)
        return (a + slope * (c * t).through(decay_ratio) * t).log() + y

    def slices(self, sample: Sample) -> list[Mapping[int, float]]:
        """At each c there is one peak in a and b. The rise never ends, or ends among the failures, or before them."""
        first = sample.failures()[0].min()
        return [{2: float(np.arcsinh(np.sqrt(c)))} for c in (0.0, np.exp(-first / 2), 3 * np.exp(-first))]


class Pareto(Family):
    """Lomax's form, S = (1 + t / scale)^-shape, held as the hazard at age 0 and 1 / shape."""

    title = "Pareto"
    edges = (
        Edge(
            {1: 0.0},
            "shape and scale are infinite: the hazard does not fall, and the fit is the exponential",
            {"shape": 1, "scale": 1},
        ),
    )

    def starts(self, sample: Sample) -> list[list[float]]:
        early = -float(sample.failures()[0].min())
        return [[-sample.rough_offset(1), 0.3], [-sample.rough_offset(0.3), 1.5], [early, 3.0]]

    def unfold(self, coordinates: Parameters) -> Parameters:
        return [coordinates[0].exp(), coordinates[1].squared()]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        rate, tail = parameters
        return {"shape": (-tail.log(), "log"), "scale": (-(rate * tail).log() + origin, "log")}

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        (rate, tail), t = parameters, np.exp(y)
        return rate * -t * (rate * tail * t).through(_log_ratio)

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        rate, tail = parameters
        return rate.log() - (rate * tail * np.exp(y)).log1p() + y

    def finite(self, share: float, terms: Reported) -> tuple[bool, bool]:
        return (True, True) if share < 1 else (terms()["shape"].value > 1, not terms()["shape"].lower <= 1)

    def log_residual_life(self, parameters: Parameters, y: float) -> Jet:
        rate, tail = parameters
        return (rate.reciprocal() + tail * math.exp(y)).log() - (-tail).log1p()

    def life(self, parameters: Parameters, share: float) -> Jet:
        (rate, tail), hazard = parameters, -math.log1p(-share)
        return ((tail * hazard).through(decay_ratio) * hazard).log() + tail * hazard - rate.log()


class ExponentiatedExponential(Family):
    """F = (1 - exp(-t / scale))^shape. The coordinates are -log(scale), and log(-log F) at the age 1."""

    title = "exponentiated exponential"

    def starts(self, sample: Sample) -> list[list[float]]:
        shape = sample.rough_shape()
        failed = WEIBULL.standard_log_cdf(np.array([-sample.rough_offset(shape)]))[0][0]
        rate = math.log(shape) if shape > 2 else -sample.rough_offset(1)
        return [[rate, math.log(max(-failed, 0.1))], [-sample.rough_offset(1), 0.0]]

    def unfold(self, coordinates: Parameters) -> Parameters:
        log_rate, level = coordinates
        return [log_rate, level - _log_log_cdf(log_rate)]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        return {"shape": (parameters[1], "log"), "scale": (-parameters[0] + origin, "log")}

    def log_cdf(self, parameters: Parameters, y: Floats) -> Jet:
        return -(parameters[1] + _log_log_cdf(parameters[0] + y)).exp()

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        return (parameters[1] + _log_log_cdf(parameters[0] + y)).through(WEIBULL.standard_log_cdf)

    def log_density(self, parameters: Parameters, y: Floats) -> Jet:
        z = parameters[0] + y
        return parameters[1] + self.log_cdf(parameters, y) - z.through(WEIBULL.standard_log_cdf) + z - z.exp()

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        return self.log_density(parameters, y) - self.log_survival(parameters, y)


def sinh_squared(coordinate: Jet) -> Jet:
    """A parameter that may be 0, or very large."""
    return coordinate.through(lambda x: (np.sinh(x) ** 2, np.sinh(2 * x), 2 * np.cosh(2 * x)))


def shares(angle: Jet) -> Sequence[Jet]:
    """Two shares that sum to 1: the second is 0 at the angle 0, and the first at a quarter turn."""

    def sine_squared(x: Floats) -> tuple[Floats, Floats, Floats]:
        return np.sin(x) ** 2, np.sin(2 * x), 2 * np.cos(2 * x)

    return (-angle + _QUARTER_TURN).through(sine_squared), angle.through(sine_squared)


def _over_x(numerator: Curve, series: list[float]) -> Curve:
    """A curve divided by x. Near 0 the ratio loses its digits, and its series takes over."""
    near_0 = np.array([np.pad(polyder(series, order), (0, order)) for order in range(3)])

    def ratio(x: Floats) -> tuple[Floats, Floats, Floats]:
        top, rise, bend = numerator(x)
        value = top / x
        slope = (rise - value) / x
        curvature = (bend - 2 * slope) / x
        if (small := x < 0.02).any():
            value[small], slope[small], curvature[small] = near_0 @ np.vander(x[small], len(series), increasing=True).T
        return value, slope, curvature

    return ratio


def _undecayed(x: Floats) -> tuple[Floats, Floats, Floats]:
    value, slope, curvature = decay_ratio(x)
    return 1 - value, -slope, -curvature


_log_ratio = _over_x(
    lambda x: (np.log1p(x), slope := 1 / (1 + x), -(slope**2)), [(-1) ** n / (n + 1) for n in range(10)]
)
decay_ratio = _over_x(
    lambda x: (-np.expm1(-x), left := np.exp(-x), -left), [(-1) ** n / math.factorial(n + 1) for n in range(10)]
)
_area_ratio = _over_x(_undecayed, [(-1) ** n / math.factorial(n + 2) for n in range(10)])


def _log_log_cdf(z: Jet) -> Jet:
    """log(-log(1 - exp(-x))) for x = exp(z), which is -x to the last digit once x is large."""
    return (-z.exp()).where(z.value > 3.7, (-z.through(WEIBULL.standard_log_cdf)).log())
