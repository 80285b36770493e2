"""The one likelihood maximiser: Newton's method with safeguards, and Wald limits.

Callers choose parameters that may take any real value, and for which a change of 1 is large but not absurd: centre
covariates and divide them by their range, and take logs of positive quantities. Outside its domain, a log-likelihood
may overflow or return NaN or minus infinity.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dsyevd
from scipy.special import ndtri

from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError

# A function of the parameters gives its value, gradient and Hessian.
Derivatives = tuple[float, Floats, Floats]
Smooth = Callable[[Floats], Derivatives]

_MOST_STEPS = 200
_LONGEST_STEP = 4.0
_NO_GAIN = 1e-9
ROUNDING = 1e-13
SETTLED = 1e-7
_MOVING = 1e-5
_IDLE_STEPS = 4


@dataclass(frozen=True)
class Maximum:
    """`covariance` is the inverse of the observed information.

    `infinite` marks parameters along which the likelihood levels off without a peak. Their entries in `point` say only
    where the search stopped; `value` is then the supremum, and the other parameters are at their limiting values.
    """

    point: Floats
    value: float
    covariance: Floats
    infinite: Flags

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def maximise(log_likelihood: Smooth, start: ArrayLike, *, allow_infinite: bool = False, advice: str = "") -> Maximum:
    """Climb to a maximum, or refuse with `no_finite_estimate`, ending the message with `advice`.

    With `allow_infinite`, a likelihood that levels off (a monotone Cox likelihood) is reported, not refused.
    """
    with np.errstate(all="ignore"):
        maximum = climb(log_likelihood, np.array(start, dtype=float))
    if maximum is None or (maximum.infinite.any() and not allow_infinite):
        raise no_finite_estimate(advice)
    return maximum


def maximise_holding(log_likelihood: Smooth, start: ArrayLike, held: Mapping[int, float]) -> Maximum:
    """The maximum with some parameters, named by their places, held at given values; these have no variance."""
    point = np.array(start, dtype=float)
    point[list(held)] = list(held.values())
    free = np.setdiff1d(np.arange(len(point)), list(held))
    block = np.ix_(free, free)

    def restricted(values: Floats) -> Derivatives:
        point[free] = values
        value, gradient, hessian = log_likelihood(point)
        return value, gradient[free], hessian[block]

    top, covariance = maximise(restricted, point[free]), np.zeros((len(point), len(point)))
    point[free], covariance[block] = top.point, top.covariance
    return Maximum(point, top.value, covariance, np.zeros(len(point), dtype=bool))


def no_finite_estimate(advice: str) -> AnalysisError:
    message = f"The likelihood has no finite maximum that these data determine. {advice}"
    return AnalysisError("no_finite_estimate", message.strip())


def climb(function: Smooth, point: Floats, *, value_only: bool = False) -> Maximum | None:
    """The value of a maximum is known long before its position, and is the same all along a level ridge."""
    no_gain, settled = (1e-6, 1e-4) if value_only else (_NO_GAIN, SETTLED)
    here = function(point)
    if not _is_finite(here):
        return None
    idle, variance = 0, np.zeros(len(point))
    for _ in range(_MOST_STEPS):
        value, gradient, hessian = here
        covariance, flat = _inverse_information(hessian)
        step = covariance @ gradient
        movement = np.abs(step) / (1 + np.abs(point))
        noise = ROUNDING * abs(value)
        idle = idle + 1 if gradient @ step < no_gain + noise else 0
        if idle and flat.any() and (escape := _off_saddle(function, point, here, value + noise + 10 * no_gain)):
            (point, here), idle = escape, 0
            continue
        # Beside a curved, level ridge the surface seems to have a peak, whose curvature fades as the ridge is neared.
        fading, variance = np.abs(variance / covariance.diagonal() - 1) > 0.1, covariance.diagonal()
        if idle and (movement < settled).all() and (value_only or not fading.any()):
            return Maximum(point + step, float(value + gradient @ step / 2), covariance, flat)
        # Near a peak, Newton's steps shrink quadratically. Steps that gain nothing yet stay long lead to infinity.
        stopped = Maximum(point, float(value), covariance, flat | fading | (movement > _MOVING))
        if idle > _IDLE_STEPS:
            return stopped
        higher = _line_search(function, point, step, value - noise, gradient)
        if higher is None:
            return stopped if idle else None
        point, here = higher
    return None


def _inverse_information(hessian: Floats) -> tuple[Floats, Flags]:
    """The inverse of minus the Hessian, and the parameters along which the surface does not curve down.

    Curvatures of the wrong sign are reflected, so that the Newton step always leads uphill.
    """
    size = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-30))
    scaling = size[:, None] * size
    # NumPy's eigh calls the same routine, but spends longer on checks than a small matrix takes.
    curvature, axes, _ = dsyevd(-hessian / scaling, lower=True) if len(size) else (size, scaling, 0)
    flat = size < 1e-7
    if len(size) and curvature[0] < ROUNDING:
        flat |= (np.abs(axes[:, curvature < ROUNDING]) > 1e-3).any(axis=1)
    return (axes / np.maximum(np.abs(curvature), ROUNDING)) @ axes.T / scaling, flat


def _off_saddle(function: Smooth, point: Floats, here: Derivatives, floor: float) -> tuple[Floats, Derivatives] | None:
    """Where the slope vanishes but the surface curves up, as at a boundary that no longer binds, follow the curve."""
    _, gradient, hessian = here
    curvature, axes = np.linalg.eigh(hessian)
    if curvature[-1] < 1e-5:
        return None
    step = math.copysign(min(0.5, curvature[-1] ** -0.5), gradient @ axes[:, -1]) * axes[:, -1]
    for _ in range(6):
        there = function(point + step)
        if _is_finite(there) and there[0] > floor:
            return point + step, there
        step = step / 3
    return None


def _line_search(
    function: Smooth, point: Floats, step: Floats, floor: float, gradient: Floats
) -> tuple[Floats, Derivatives] | None:
    """Halve the step until it gains a fair part of what its slope promises (Armijo's rule)."""
    step = step / max(1.0, (np.abs(step) / np.maximum(_LONGEST_STEP, np.abs(point))).max())
    for _ in range(40):
        there = function(point + step)
        if _is_finite(there) and there[0] >= floor + 1e-4 * (gradient @ step):
            return point + step, there
        step = step / 2
    return None


def _is_finite(derivatives: Derivatives) -> bool:
    value, gradient, hessian = derivatives
    return math.isfinite(value) and math.isfinite(sum(gradient.tolist()) + hessian.sum())


def linear(weights: ArrayLike, offset: float = 0.0) -> Smooth:
    """A weighted sum of the parameters as a quantity; a row of the identity matrix picks one parameter."""
    gradient = np.array(weights, dtype=float)
    hessian = np.zeros((len(gradient), len(gradient)))
    return lambda point: (float(gradient @ point) + offset, gradient, hessian)


def delta_method(maximum: Maximum, quantity: Smooth) -> tuple[float, float]:
    """The estimate of a function of the parameters, and its standard error."""
    with np.errstate(all="ignore"):
        value, gradient, _ = quantity(maximum.point)
        return float(value), float(np.sqrt(gradient @ maximum.covariance @ gradient))


def wald_limits(maximum: Maximum, quantity: Smooth, confidence: float) -> tuple[float, float]:
    estimate, se = delta_method(maximum, quantity)
    margin = float(ndtri((1 + confidence) / 2)) * se
    return estimate - margin, estimate + margin
