"""The maximum of a regression's likelihood, also where some coefficients are infinite."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.models.likelihood import Rows, Sample
from analytics.models.maximiser import Derivatives, Maximum, Smooth, maximise, no_finite_estimate
from analytics.regression.aft.likelihood import Likelihood, row_terms
from analytics.regression.design import independent_columns

# Outside this range of 1/sigma, rounding decides where the likelihood peaks.
LOG_LEAST_SHAPE, _LOG_GREATEST_SHAPE = math.log(1e-3), math.log(1e10)
# With this many failures the likelihood is close to a parabola, and has one peak.
MANY_FAILURES = 2000
_NO_INFORMATION = 1e-5
_ENOUGH_FOR_A_START = 10_000
_ADVICE = (
    "The terms may fit the failures exactly, or the failures may be too few to show their spread. Use fewer terms, "
    "or fit a Weibull with the option shape fixed at a value known from similar parts."
)


@dataclass(frozen=True)
class Coordinates:
    """What the maximiser moves: the `free` parameters' distances from `anchor`, those of beta in units of sigma.

    Heavy censoring bends the likelihood into a narrow ridge in beta and sigma; in these it stays nearly round.
    `locations` is the length of beta.
    """

    anchor: Floats
    free: Flags
    locations: int

    def parameters(self, point: Floats) -> Floats:
        return self.anchor + self._shift(point)[0]

    def of(self, function: Smooth) -> Smooth:
        """A function of (beta, gamma) as one of the coordinates, by the chain rule."""
        p, identity, every = self.locations, np.eye(len(self.anchor)), bool(self.free.all())

        def function_of(point: Floats) -> Derivatives:
            shift, sigma = self._shift(point)
            value, gradient, hessian = function(self.anchor + shift)
            jacobian, turn = identity.copy(), sigma * gradient[:p]
            jacobian[:p] *= sigma
            jacobian[:p, p] = -shift[:p]
            hessian = jacobian.T @ hessian @ jacobian
            hessian[:p, p] -= turn
            hessian[p, :p] -= turn
            hessian[p, p] += gradient[:p] @ shift[:p]
            gradient = gradient @ jacobian
            return (
                (value, gradient, hessian) if every else (value, gradient[self.free], hessian[self.free][:, self.free])
            )

        return function_of

    def _shift(self, point: Floats) -> tuple[Floats, float]:
        shift = np.zeros(len(self.anchor))
        shift[self.free] = point
        sigma = np.exp(-self.anchor[self.locations] - shift[self.locations])
        shift[: self.locations] *= sigma
        return shift, sigma


@dataclass(frozen=True)
class Peak:
    """Along the columns of `level`, the data determine nothing."""

    coordinates: Coordinates
    likelihood: Likelihood
    maximum: Maximum
    level: Floats

    @property
    def log_likelihood(self) -> Smooth:
        """As a function of the coordinates."""
        return self.coordinates.of(_walled(self.likelihood))

    @property
    def parameters(self) -> Floats:
        return self.coordinates.parameters(self.maximum.point)

    def determines(self, weights: Floats) -> Flags:
        """Whether weighted sums of the parameters have finite estimates; the last axis holds the weights."""
        return (np.abs(weights @ self.level) <= 1e-7 * (np.abs(weights) @ np.abs(self.level))).all(axis=-1)


def find_peak(likelihood: Likelihood, shape: float | None, near: Floats | None = None) -> Peak:
    """Maximise, with the shape fixed if one is given, or refuse with `no_finite_estimate`.

    With `near`, the parameters at the peak of a similar likelihood, only that peak is followed.
    """
    peak = _followed(likelihood, shape, near) or _highest_peak(likelihood, shape)
    if peak.maximum.infinite.any():
        peak = _in_the_limit(likelihood, peak)
    log_shape = peak.parameters[len(likelihood.x) :] @ likelihood.w
    if not (log_shape[likelihood.ages.exact] < _LOG_GREATEST_SHAPE).all() or log_shape.max() < LOG_LEAST_SHAPE:
        raise no_finite_estimate(_ADVICE)
    return peak


def supremum(likelihood: Likelihood, shape: float | None, near: Floats | None = None) -> float:
    """The greatest log-likelihood, whether or not finite parameters reach it; NaN if there is none."""
    try:
        peak = _followed(likelihood, shape, near) or _highest_peak(likelihood, shape)
    except AnalysisError:
        return math.nan
    return peak.maximum.value if peak.parameters[len(likelihood.x)] < _LOG_GREATEST_SHAPE else math.nan


def _followed(likelihood: Likelihood, shape: float | None, near: Floats | None) -> Peak | None:
    free = _free(likelihood, shape)
    if near is not None and len(near) == len(free):
        coordinates = Coordinates(near, free, len(likelihood.x))
        moved = coordinates.of(_walled(likelihood))
        with suppress(AnalysisError):
            return Peak(coordinates, likelihood, maximise(moved, np.zeros(free.sum())), np.zeros((len(free), 0)))
    return None


def _free(likelihood: Likelihood, shape: float | None) -> Flags:
    free = np.ones(len(likelihood.x) + len(likelihood.w), dtype=bool)
    free[len(likelihood.x)] = shape is None
    return free


def _highest_peak(likelihood: Likelihood, shape: float | None) -> Peak:
    ages, p = likelihood.ages, len(likelihood.x)
    beta, residuals = _least_squares(likelihood)
    free = _free(likelihood, shape)

    def climb(first_shape: float) -> Peak:
        anchor = np.concatenate([beta, [math.log(first_shape)], np.zeros(len(likelihood.w) - 1)])
        coordinates, start = Coordinates(anchor, free, p), np.zeros(free.sum())
        start[0] = residuals.rough_offset(first_shape)
        moved = coordinates.of(_walled(likelihood))
        maximum = maximise(moved, start, allow_infinite=True, advice=_ADVICE)
        return Peak(coordinates, likelihood, maximum, np.zeros((len(free), 0)))

    first_shape = shape or residuals.rough_shape()
    inspected = bool(len(ages.left) + len(ages.between))
    twice = len(ages.late) and (len(likelihood.w) > 1 or likelihood.distribution.may_peak_twice(inspected))
    if shape or not twice or ages.count @ ages.failed >= MANY_FAILURES:
        return climb(first_shape)
    peaks: list[Peak] = []
    for trial in (first_shape, first_shape / 30):
        with suppress(AnalysisError):
            peak = climb(trial)
            if not peaks or peak.maximum.value > peaks[0].maximum.value + 1e-6:
                peaks = [peak]
    if not peaks:
        raise no_finite_estimate(_ADVICE)
    return peaks[0]


def _least_squares(likelihood: Likelihood) -> tuple[Floats, Sample]:
    """A plane through the rough log ages, moved to pass through the failures, and the residuals from it."""
    ages, x = likelihood.ages, likelihood.x
    gram, moments = np.zeros((len(x), len(x))), np.zeros(len(x))
    for rows, block in ages.blocks:
        weighted = x[:, rows] * block.count
        gram += weighted @ x[:, rows].T
        moments += weighted @ ages.rough[rows]
    beta = np.linalg.lstsq(gram, moments, rcond=1e-12)[0].astype(float)
    beta += _tilt_to_failures(likelihood, beta)
    mu = beta @ x
    rise = np.average(ages.rough - mu, weights=ages.count * ages.failed)
    beta[0] += rise
    mu += rise

    def kind(rows: np.ndarray, *ends: Floats) -> Rows:
        return Rows(np.array([end[rows] - mu[rows] for end in ends]), ages.count[rows])

    exact, right = (kind(np.flatnonzero(chosen), ages.upper) for chosen in (ages.exact, ~ages.failed))
    left, interval = kind(ages.left, ages.upper), kind(ages.between, ages.lower, ages.upper)
    return beta, Sample(exact, right, left, interval, kind(ages.late, ages.entry), 0.0, 0.0)


def _tilt_to_failures(likelihood: Likelihood, beta: Floats) -> Floats:
    """Suspensions pull the plane aside. If the failures lie far closer to a plane of their own, start from that."""
    rows = np.flatnonzero(likelihood.ages.failed)
    rows = rows[:: 1 + len(rows) // _ENOUGH_FOR_A_START]
    x = likelihood.x[:, rows]
    residuals = likelihood.ages.rough[rows] - beta @ x
    tilt, _, rank, _ = np.linalg.lstsq(x.T, residuals, rcond=1e-9)
    far_closer = len(rows) >= rank + 3 and np.std(residuals - tilt @ x) < np.std(residuals) / 5
    return tilt.astype(float) if far_closer else np.zeros(len(beta))


def _walled(likelihood: Likelihood) -> Smooth:
    """Under late entry the likelihood can level off as the shape nears 0. A soft wall gives every search an end."""
    p = len(likelihood.x)

    def walled(parameters: Floats) -> Derivatives:
        value, gradient, hessian = likelihood(parameters)
        depth = min(parameters[p] - LOG_LEAST_SHAPE, 0.0)
        gradient[p] += 3 * depth**2
        hessian[p, p] += 6 * depth
        return value + depth**3, gradient, hessian

    return walled


def _in_the_limit(likelihood: Likelihood, stopped: Peak) -> Peak:
    """On the way to infinity some rows cease to inform. The others determine a smaller model, which has a peak."""
    parameters, p = stopped.parameters, len(likelihood.x)
    with np.errstate(all="ignore"):
        mu, log_shape = likelihood.predictors(parameters)
        value, m, g, mm, _, gg = np.abs(row_terms(likelihood.distribution, likelihood.ages, mu, log_shape))
        sigma, least = np.exp(-log_shape), _NO_INFORMATION / likelihood.ages.count
        informs_mu, informs_shape = m * sigma + mm * sigma**2 > least, g + gg > least
    if not (informs_mu.any() and informs_shape.any()):
        raise no_finite_estimate(_ADVICE)
    (kept_x, level_x), (kept_w, level_w) = _span(likelihood.x[:, informs_mu]), _span(likelihood.w[:, informs_shape])
    level = np.zeros((len(parameters), level_x.shape[1] + level_w.shape[1]))
    level[:p, : level_x.shape[1]], level[p:, level_x.shape[1] :] = level_x, level_w
    undetermined = (np.abs(level.T @ np.vstack([likelihood.x, likelihood.w])) > 1e-7).any(axis=0)
    remaining = likelihood.of_rows(~(undetermined & ~informs_mu & (value < least)))
    free = stopped.coordinates.free & np.append(kept_x, kept_w)
    coordinates = replace(stopped.coordinates, anchor=parameters, free=free)
    return Peak(
        coordinates,
        remaining,
        maximise(coordinates.of(_walled(remaining)), np.zeros(free.sum()), advice=_ADVICE),
        level,
    )


def _span(lines: Floats) -> tuple[Flags, Floats]:
    """The lines that are independent, and as columns, the combinations of all lines that vanish."""
    gram = lines @ lines.T
    kept = independent_columns(gram, np.diag(gram))
    vanishing = np.eye(len(gram))[:, ~kept]
    vanishing[kept] = -np.linalg.solve(gram[np.ix_(kept, kept)], gram[np.ix_(kept, ~kept)])
    return kept, np.where(np.abs(vanishing) < 1e-8, 0.0, vanishing)
