"""Forward-mode automatic differentiation to second order, so that a likelihood is written once, as a formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from analytics.columns import Floats
from analytics.models.maximiser import Derivatives

# A function of one variable gives its value, slope and curvature at each of many points.
Curve = Callable[[Floats], tuple[Floats, Floats, Floats]]

_NO_GRADIENT, _NO_HESSIAN = np.empty((0, 1)), np.empty((0, 0, 1))


@dataclass(slots=True)
class Jet:
    """A value with its gradient and Hessian.

    For k parameters and n rows the shapes are (n,), (k, n) and (k, k, n); n is 1 for what all rows share. Further axes
    may stand before that of the rows.

    In arithmetic with plain numbers or arrays, the jet stands on the left. A jet is never changed, but a frozen one
    would take longer to make than to work out.
    """

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def parameters(cls, point: Floats, held: tuple[float, ...] = ()) -> list[Jet]:
        """One jet for each coordinate of `point`, then one for each value that is held constant."""
        slopes, level = _axes(len(point), len(held))
        values = np.array((*point.tolist(), *held))[:, None]
        return [cls(values[place], slope, level) for place, slope in enumerate(slopes)]

    @classmethod
    def constant(cls, value: Floats) -> Jet:
        """With no derivatives, which makes arithmetic far quicker. The value may have any shape."""
        return cls(value, _NO_GRADIENT, _NO_HESSIAN)

    def __add__(self, other: Jet | Floats | float) -> Jet:
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian)
        return Jet(self.value + other, self.gradient, self.hessian)

    def __neg__(self) -> Jet:
        return Jet(-self.value, -self.gradient, -self.hessian)

    def __sub__(self, other: Jet | Floats | float) -> Jet:
        if isinstance(other, Jet):
            return Jet(self.value - other.value, self.gradient - other.gradient, self.hessian - other.hessian)
        return Jet(self.value - other, self.gradient, self.hessian)

    def __mul__(self, other: Jet | Floats | float) -> Jet:
        if not len(self.gradient):
            return Jet(self.value * (other.value if isinstance(other, Jet) else other), self.gradient, self.hessian)
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.gradient * other, self.hessian * other)
        cross = self.gradient[:, None] * other.gradient
        return Jet(
            self.value * other.value,
            self.gradient * other.value + other.gradient * self.value,
            self.hessian * other.value + other.hessian * self.value + cross + cross.swapaxes(0, 1),
        )

    def through(self, curve: Curve) -> Jet:
        """Apply a function, by the chain rule."""
        value, slope, curvature = curve(self.value)
        if not len(self.gradient):
            return Jet(value, self.gradient, self.hessian)
        bend = self.gradient[:, None] * (curvature * self.gradient)
        return Jet(value, slope * self.gradient, slope * self.hessian + bend)

    def exp(self) -> Jet:
        return self.through(lambda x: (power := np.exp(x), power, power))

    def log(self) -> Jet:
        return self.through(lambda x: (np.log(x), 1 / x, -1 / x**2))

    def log1p(self) -> Jet:
        return self.through(lambda x: (np.log1p(x), slope := 1 / (1 + x), -(slope**2)))

    def sin(self) -> Jet:
        return self.through(lambda x: (sine := np.sin(x), np.cos(x), -sine))

    def reciprocal(self) -> Jet:
        return self.through(lambda x: (inverse := 1 / x, -(inverse**2), 2 * inverse**3))

    def squared(self) -> Jet:
        return self * self

    def log_plus(self, other: Jet) -> Jet:
        """From log p and log q to log(p + q)."""
        first = self.value > other.value
        larger, smaller = self.where(first, other), other.where(first, self)
        ratio = smaller - larger
        # A part that is nothing beside the whole may have derivatives that overflow.
        return (larger + ratio.exp().log1p()).where(ratio.value > -700, larger)

    def log_complement(self) -> Jet:
        """From log p to log(1 - p)."""

        def complement(x: Floats) -> tuple[Floats, Floats, Floats]:
            odds = 1 / np.expm1(-x)
            return np.where(x < -1, np.log1p(-np.exp(x)), np.log(-np.expm1(x))), -odds, -odds * (1 + odds)

        return self.through(complement)

    def where(self, chosen: np.ndarray, other: Jet) -> Jet:
        if not len(self.gradient):
            return Jet(np.where(chosen, self.value, other.value), self.gradient, self.hessian)
        count = np.count_nonzero(chosen)
        if count in (0, chosen.size) and chosen.shape == self.value.shape == other.value.shape:
            return self if count else other
        return Jet(
            np.where(chosen, self.value, other.value),
            np.where(chosen, self.gradient, other.gradient),
            np.where(chosen, self.hessian, other.hessian),
        )

    def total(self, weights: Floats) -> Jet:
        """The weighted sum over rows."""
        column = weights[:, None]
        parts = self.value, self.gradient, self.hessian
        return Jet(*(part @ column if part.shape[-1] == len(column) else part * column.sum() for part in parts))

    def derivatives(self) -> Derivatives:
        """A single row, as the maximiser takes it."""
        return float(self.value[0]), self.gradient[:, 0], self.hessian[:, :, 0]


@cache
def _axes(size: int, held: int) -> tuple[list[Floats], Floats]:
    slopes, level = np.eye(size + held, size)[:, :, None], np.zeros((size, size, 1))
    slopes.flags.writeable = level.flags.writeable = False
    return list(slopes), level
