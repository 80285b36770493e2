"""Pointwise limits and simultaneous bands for a product-limit estimate.

`variance` is Greenwood's sum, the variance of log survival.
"""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import betaincinv, ndtr, ndtri

from analytics.columns import Floats


def normal_point(confidence: float) -> float:
    return float(-ndtri((1 - confidence) / 2))


def product_limit(failures: Floats, at_risk: Floats) -> tuple[Floats, Floats]:
    """Survival after each step, and Greenwood's sum, which is NaN once survival is 0."""
    survivors = at_risk - failures
    terms = failures / (at_risk * np.where(survivors > 0, survivors, np.nan))
    return np.cumprod(survivors / at_risk, dtype=np.float64), np.cumsum(terms)


def log_log_limits(survival: Floats, variance: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Normal limits for log(-log survival). At survival 0 there is no upper limit; at 1 both are 1."""
    with np.errstate(invalid="ignore"):
        return log_log_range(survival, normal_point(confidence) * np.sqrt(variance))


def log_log_range(survival: Floats, margin: Floats) -> tuple[Floats, Floats]:
    """The limits that a margin for log survival gives, when it is carried over to log(-log survival)."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        log_survival = np.log(survival)
        factor = np.where(survival == 1, 1.0, np.exp(margin / -log_survival))
        return np.where(survival > 0, np.exp(log_survival * factor), 0.0), np.exp(log_survival / factor)


def no_failure_limit(at_risk: Floats, confidence: float) -> Floats:
    """The exact binomial lower limit of survival when none of so many units has failed."""
    with np.errstate(divide="ignore"):
        return ((1 - confidence) / 2) ** (1 / at_risk)


def beta_quantile(a: Floats, b: Floats, share: float) -> Floats:
    # SciPy 1.17 is far out if one shape is exactly 1,000 and the other is 1e8 or more.
    return betaincinv(*(np.where(shape == 1000, np.nextafter(shape, np.inf), shape) for shape in (a, b)), share)


def exact_limits(count: Floats, trials: Floats | float, confidence: float) -> tuple[Floats, Floats]:
    """Limits for a binomial share that miss on neither side more often than they may (Clopper and Pearson 1934)."""
    tail, rest = (1 - confidence) / 2, trials - count
    return (
        np.where(count == 0, 0.0, beta_quantile(count, rest + 1, tail)),
        np.where(rest == 0, 1.0, beta_quantile(count + 1, rest, 1 - tail)),
    )


def wilson_limits(share: Floats, trials: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Score limits for a binomial share (Wilson 1927), which are needlessly wide if no trial or every trial fails.

    They then stop at the mid-p limit, the "rule of three" at 95%.
    """
    weight = normal_point(confidence) ** 2 / trials
    half_width = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    lower, upper = ((share + weight / 2 + sign * half_width) / (1 + weight) for sign in (-1, 1))
    all_alike = (1 - confidence) ** (1 / trials)
    return (
        np.clip(lower, np.where(share == 1, all_alike, 0), share),
        np.clip(upper, share, np.where(share == 0, 1 - all_alike, 1)),
    )


def band_confidence(angle: float, confidence: float) -> float:
    """The pointwise level at which limits for a curve with two parameters hold all along it at once.

    `angle` is that through which the curve's standardised gradient turns: 0 leaves the level alone, and pi gives
    Scheffe's band. It is exact for normal estimates, by integrating over their direction.
    """

    def excess(bound: float) -> float:
        beside = quad(lambda turn: np.exp(-((bound / np.cos(turn / 2)) ** 2) / 2), 0, np.pi - angle)[0]
        return (angle * np.exp(-(bound**2) / 2) + beside) / np.pi - (1 - confidence)

    return float(1 - 2 * ndtr(-brentq(excess, 0, 10)))


def hall_wellner_band(survival: Floats, variance: Floats, units: int, confidence: float) -> tuple[Floats, Floats]:
    """The band of Hall and Wellner (1980), in its original linear form, over all the steps given."""
    spread = 1 + units * variance
    half_width = hall_wellner_point(1 - 1 / spread[-1], confidence) / np.sqrt(units) * survival * spread
    return np.maximum(survival - half_width, 0), np.minimum(survival + half_width, 1)


def hall_wellner_point(end: float, confidence: float) -> float:
    """The bound within which a Brownian bridge stays on [0, end] with this probability, by the method of images."""
    image = np.arange(-200, 201)
    sd = np.sqrt(end * (1 - end))

    def shortfall(bound: float) -> float:
        centre = 2 * image * bound * (1 - end)
        inside = ndtr((bound - centre) / sd) - ndtr((-bound - centre) / sd)
        return np.sum((-1.0) ** image * np.exp(-2 * (image * bound) ** 2) * inside) - confidence

    low, high = 0.2 * np.sqrt(end), 10 * np.sqrt(end)
    if shortfall(low) >= 0 or shortfall(high) <= 0:
        return float(low if confidence < 0.5 else high)
    return brentq(shortfall, low, high)


def equal_precision_band(survival: Floats, variance: Floats, confidence: float) -> tuple[Floats, Floats]:
    """The band of Nair (1984) over all the steps given, on the arcsine scale, which holds its level near the ends."""
    point = equal_precision_point(variance[-1] / variance[0], confidence)
    angle = np.arcsin(np.sqrt(survival))
    half_width = point / 2 * np.sqrt(variance * survival / (1 - survival))
    return np.sin(np.maximum(angle - half_width, 0)) ** 2, np.sin(np.minimum(angle + half_width, np.pi / 2)) ** 2


def equal_precision_point(variance_ratio: float, confidence: float) -> float:
    """The bound on a standardised Brownian bridge, by the approximation of Miller and Siegmund (1982)."""

    def excess(bound: float) -> float:
        density = np.exp(-(bound**2) / 2) / np.sqrt(2 * np.pi)
        return density * (4 / bound + (bound - 1 / bound) * np.log(variance_ratio)) - (1 - confidence)

    return brentq(excess, 1, 40) if excess(1) > 0 else 1.0
