"""An estimate with its standard error and confidence limits."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

Bounds = Literal["likelihood", "wald"]


class Estimate(NamedTuple):
    """In this order: the value, its standard error, and its limits. What is not known is NaN."""

    value: float
    se: float
    lower: float
    upper: float

    @classmethod
    def certain(cls, value: float) -> "Estimate":
        return cls(value, 0.0, value, value)

    @classmethod
    def between(cls, value: float, lower: float, upper: float) -> "Estimate":
        """With limits, but no standard error."""
        return cls(value, math.nan, lower, upper)

    @property
    def with_limits(self) -> tuple[float, float, float]:
        """The value, the lower limit and the upper."""
        return self.value, self.lower, self.upper

    def exp(self) -> "Estimate":
        with np.errstate(over="ignore"):
            value, lower, upper = np.exp([self.value, self.lower, self.upper]).tolist()
        return Estimate(value, value * self.se, lower, upper)

    def expit(self) -> "Estimate":
        """From log odds to a share."""
        value, lower, upper = expit([self.value, self.lower, self.upper]).tolist()
        return Estimate(value, value * (1 - value) * self.se, lower, upper)

    def plus(self, shift: float) -> "Estimate":
        return Estimate(self.value + shift, self.se, self.lower + shift, self.upper + shift)

    def times(self, factor: float) -> "Estimate":
        """`factor` is positive."""
        return Estimate(*(figure * factor for figure in self))


UNKNOWN = Estimate(math.nan, math.nan, math.nan, math.nan)
