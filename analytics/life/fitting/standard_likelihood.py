"""The likelihood of a location and a scale, from six sums. It is what jets give, several times as fast."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics.columns import Floats
from analytics.models.autodiff import Curve
from analytics.models.maximiser import Derivatives


@dataclass(frozen=True)
class StandardRows:
    """Rows that each add a curve at z = shape * x - offset. `moments` are their counts times 1, x and x squared."""

    curve: Curve
    x: Floats
    moments: Floats

    @classmethod
    def of(cls, curve: Curve, x: Floats, count: Floats) -> Self:
        return cls(curve, x, np.array([count, count * x, count * x * x]))


def standard_total(blocks: Iterable[StandardRows], exact: float, offset: float, log_shape: float) -> Derivatives:
    """In the offset and the log shape. Each of the `exact` failures adds the log shape to its standard density."""
    shape, sums = float(np.exp(log_shape)), np.zeros((3, 3))
    for rows in blocks:
        sums += np.array(rows.curve(shape * rows.x - offset)) @ rows.moments.T
    (value, _, _), (slope, slope_x, _), (bend, bend_x, bend_xx) = sums.tolist()
    hessian = [[bend, -shape * bend_x], [-shape * bend_x, shape * (slope_x + shape * bend_xx)]]
    return value + exact * log_shape, np.array([-slope, shape * slope_x + exact]), np.array(hessian)
