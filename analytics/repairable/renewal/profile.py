"""Maximum likelihood and profile limits for Kijima's models, over the whole range of q.

The profile of q often has several peaks, and its highest at an end, so it is scanned and not climbed from one start.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit

from analytics.columns import Floats
from analytics.repairable.renewal.virtual_age import LEAST_SHAPE, MOST_SHAPE, RepairCycles, VirtualAgeLikelihood

# With three, some q can often make the virtual ages at all failures nearly equal, and the shape boundless.
FEWEST_FAILURES = 4
# Crowded at both ends, where a long history makes a small change in q count for much.
GRID = np.concatenate([[0], expit(np.arange(-14, -4, 1.0)), expit(np.arange(-4, 4, 0.4)), expit(np.arange(4, 10)), [1]])
_MOST_CELLS = 1_000_000
_MOST_PEAKS = 5
_REFINEMENTS = 2
# From 0 to 1, closest together at the ends, where the edge of a confidence region turns.
_ACROSS = (1 - np.cos(np.linspace(0, np.pi, 13))) / 2


def in_batches(function: Callable[[VirtualAgeLikelihood], Floats], cycles: RepairCycles, q: Floats) -> Floats:
    """The function's rows for all of `q`, with only a few copies of a large table in memory."""
    size = max(1, _MOST_CELLS // len(cycles.stop))
    return np.vstack(
        [function(VirtualAgeLikelihood.of(cycles, q[first : first + size])) for first in range(0, len(q), size)]
    )


def best_at(cycles: RepairCycles, q: Floats, start: float = 1.0) -> Floats:
    """Two rows: the best shape and the log-likelihood at each q."""
    return in_batches(lambda likelihood: np.hstack(likelihood.best_shape(start, 1e-5)[:2]), cycles, q).T


@dataclass(frozen=True)
class Profile:
    """The best `shape` and the `log_likelihood` at increasing `q`, among which are its peaks."""

    cycles: RepairCycles
    q: Floats
    shape: Floats
    log_likelihood: Floats

    @classmethod
    def of(cls, cycles: RepairCycles) -> Self:
        scan = cls(cycles, GRID, *best_at(cycles, GRID))
        inner = [peak for peak in scan.peaks[:_MOST_PEAKS] if 0 < peak < len(GRID) - 1]
        return scan._with([scan._summit(peak) for peak in inner])

    def _with(self, more: list[float]) -> Self:
        if not more:
            return self
        q, order = np.unique(np.append(self.q, more), return_index=True)
        found = np.hstack(
            [[self.shape, self.log_likelihood], best_at(self.cycles, np.array(more), self.shape[self.best])]
        )
        return type(self)(self.cycles, q, *found[:, order])

    def _summit(self, peak: int) -> float:
        low, high = self.q[peak - 1], self.q[peak + 1]
        top = minimize_scalar(
            lambda q: -self._height_at(q, peak), bounds=(low, high), options={"xatol": 1e-6 * (high - low)}
        )
        return float(top.x)

    def _height_at(self, q: float, near: int) -> float:
        return float(best_at(self.cycles, np.array([q]), self.shape[near])[1, 0])

    @cached_property
    def peaks(self) -> list[int]:
        """The places of the local maxima, highest first. Ripples of rounding error do not count."""
        level = np.round((self.log_likelihood - self.log_likelihood.max()) / self.noise)
        places = np.flatnonzero(np.diff(level, prepend=-np.inf))
        if level[-1] == level[places[-1]] and len(places) > 1:
            places[-1] = len(level) - 1
        rises = np.diff(level[places], prepend=-np.inf, append=-np.inf) > 0
        return sorted(places[rises[:-1] & ~rises[1:]].tolist(), key=lambda place: -level[place])

    @property
    def noise(self) -> float:
        return 1e-9 * self.cycles.failures

    @property
    def best(self) -> int:
        return self.peaks[0]

    @property
    def maximum(self) -> float:
        return float(self.log_likelihood[self.best])

    def is_finite(self, place: int) -> bool:
        return bool(LEAST_SHAPE < self.shape[place] < MOST_SHAPE)

    def scale(self, place: int) -> float:
        if not self.is_finite(place):
            return np.nan
        log_scale = VirtualAgeLikelihood.of(self.cycles, self.q[[place]]).log_scale(self.shape[[place], None])
        with np.errstate(over="ignore"):
            return float(np.exp(log_scale[0, 0]))

    def residuals(self) -> Floats:
        """The fitted hazard that builds up in each spell."""
        return VirtualAgeLikelihood.of(self.cycles, self.q[[self.best]]).expected(self.shape[[self.best], None])[0]

    def stretches(self, level: float) -> list[tuple[float, float]]:
        """The intervals of q in which the profile is above `level`."""
        above = self.log_likelihood >= level
        edges = [0.0] * bool(above[0])
        for place in np.flatnonzero(np.diff(above)).tolist():
            low, high = self.q[place : place + 2]
            known = {low: self.log_likelihood[place], high: self.log_likelihood[place + 1]}

            def excess(q: float, place: int = place, known: dict[float, float] = known) -> float:
                return (known[q] if q in known else self._height_at(q, place)) - level

            edges.append(brentq(excess, low, high, xtol=1e-7 * (high - low)))
        edges += [1.0] * bool(above[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))

    def outline(self, stretches: list[tuple[float, float]]) -> tuple[Floats, Floats]:
        """Restorations and their log_likelihoods, close enough to draw in and around these stretches of q."""
        around = [low + (high - low) * np.linspace(-1, 2, 37) for low, high in stretches]
        fine = self._with(np.unique(np.clip(around, 0, 1)).tolist())
        return 1 - fine.q, fine.log_likelihood

    def weibull_limits(self, level: float, stretches: list[tuple[float, float]]) -> Floats:
        """The least and greatest shape, then scale, at which the log-likelihood reaches `level` for some q."""

        def shape_limits(q: Floats) -> Floats:
            return in_batches(
                lambda likelihood: _shape_limits(likelihood, self.shape[self.best], level), self.cycles, q
            )

        across = [low + (high - low) * _ACROSS for low, high in stretches]
        q = np.unique(np.concatenate([*across, self.q[self.log_likelihood >= level]]).round(14))
        found = shape_limits(q)
        for _ in range(_REFINEMENTS):
            closer = _vertex(np.tile(q, (4, 1)), found.T)
            q, order = np.unique(np.append(q, closer), return_index=True)
            found = np.vstack([found, shape_limits(closer)])[order]
        limits = found.max(axis=0) * [-1, 1, -1, 1]
        if limits[0] <= LEAST_SHAPE:
            limits[[0, 2]] = 0, -np.inf
        if limits[1] >= MOST_SHAPE:
            limits[1] = np.inf
        with np.errstate(over="ignore"):
            return np.append(limits[:2], np.exp(limits[2:]))


def _shape_limits(likelihood: VirtualAgeLikelihood, start: float, level: float) -> Floats:
    """For each q, how far the region above `level` extends in -shape, shape, -log scale and log scale."""
    shape, log_likelihood, curvature = likelihood.best_shape(start, 1e-5)

    half_width = np.minimum(np.sqrt(2 * np.maximum(log_likelihood - level, 1e-7) / -curvature) / shape, 3)
    low, high = (likelihood.shape_limit(shape, shape * np.exp(side * half_width), level) for side in (-1, 1))
    shapes = low * (high / low) ** _ACROSS
    scales = np.array([likelihood.log_scale(column[:, None], level) * [-1, 1] for column in shapes.T])
    found = [-low[:, 0], high[:, 0]]
    for side, sign in enumerate((-1, 1)):
        values = scales[:, :, side].T
        closer = likelihood.log_scale(_vertex(shapes, values)[:, None], level)[:, side]
        found.append(np.maximum(values.max(axis=1), sign * closer))
    return np.transpose(found)


def _vertex(x: Floats, y: Floats) -> Floats:
    """For each row, where the parabola through its highest point and two neighbours peaks, within their span."""
    middle = np.clip(y.argmax(axis=1), 1, y.shape[1] - 2)[:, None] + [-1, 0, 1]
    (a, b, c), (fa, fb, fc) = (np.take_along_axis(values, middle, axis=1).T for values in (x, y))
    left, right = (b - a) * (fb - fc), (c - b) * (fb - fa)
    shift = ((c - b) * right - (b - a) * left) / np.where(left + right > 0, 2 * (left + right), np.inf)
    return np.clip(b + shift, a, c)
