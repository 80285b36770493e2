"""The Gompertz distribution, whose hazard grows by the same share in each unit of age."""

import math
from collections.abc import Sequence

import numpy as np

from analytics.columns import Floats
from analytics.models.autodiff import Jet
from analytics.models.distributions.family import Edge, Family, Parameters, Terms
from analytics.models.distributions.hazard_families import decay_ratio, sinh_squared
from analytics.models.likelihood import Sample
from analytics.models.likelihood_region import LOG_GREATEST_SHAPE
from analytics.models.maximiser import Maximum


class Gompertz(Family):
    """h = a exp(bt), held as the log of the hazard at the age 1, and b. With a steep rise, a itself would underflow."""

    title = "Gompertz"
    corrected = True
    edges = (Edge({1: 0.0}, "b is 0: the hazard does not rise, and the fit is the exponential", {"b": -1}),)

    def starts(self, sample: Sample) -> list[list[float]]:
        """From a gentle rise, and from one like the rough Weibull's. Neither may overflow at the greatest age."""
        oldest = math.exp(max(rows.y.max(initial=0.0) for rows in (sample.exact, sample.right, sample.interval)))
        shape = max(sample.rough_shape(), 1.0)
        steep = min(shape, 30 / max(oldest - 1, 1e-12))
        levels = {0.3 / oldest: -sample.rough_offset(1), steep: math.log(shape) - sample.rough_offset(shape)}
        return [[level, math.asinh(math.sqrt(b))] for b, level in levels.items()]

    def unfold(self, coordinates: Parameters) -> Parameters:
        return [coordinates[0], sinh_squared(coordinates[1])]

    def terms(self, parameters: Parameters, origin: float) -> Terms:
        level, b = parameters
        return {"a": (level - b - origin, "log"), "b": (b.log() - origin, "log")}

    def log_cumulative_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        return self.log_hazard(parameters, y) + (parameters[1] * np.exp(y)).through(decay_ratio).log()

    def log_survival(self, parameters: Parameters, y: Floats) -> Jet:
        # At an infinite age the formula would take infinity from infinity.
        return -self.log_cumulative_hazard(parameters, np.minimum(y, 300.0)).exp()

    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        level, b = parameters
        return level + b * np.expm1(y) + y

    def genuine(self, peaks: list[Maximum], sample: Sample, highest: float) -> list[Maximum]:
        """Where the rise is all but a wall, rounding decides where the likelihood peaks."""
        kept = super().genuine(peaks, sample, highest)
        return kept if kept and 2 * abs(kept[0].point[1]) < LOG_GREATEST_SHAPE else []

    def inverse(self, parameters: Sequence[Floats], hazards: Floats) -> Floats:
        level, b = parameters
        constant = np.log(hazards) - level + b
        return np.where(b > 1e-200, np.log(np.logaddexp(0.0, constant + np.log(b)) / b), constant)


GOMPERTZ = Gompertz()
