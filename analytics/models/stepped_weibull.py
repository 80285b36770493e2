"""A Weibull hazard with a step in each band of age, which may level off beyond the oldest age seen."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from analytics.columns import Floats
from analytics.models.curves import Ages, HazardCurve


@dataclass(frozen=True)
class SteppedWeibull(HazardCurve):
    """In band b the hazard is rates[b] x (age / scale)^(shape - 1) / scale. Beyond `oldest` it stays as it is there.

    `rates` has the shape of `shape`, and a last axis for the bands, which meet at the `cuts`.
    """

    rates: Floats
    shape: Floats
    scale: float
    cuts: Floats
    oldest: float = np.inf

    def __getitem__(self, index: Any) -> Self:
        chosen = np.arange(self.shape.size).reshape(self.shape.shape)[index]
        return replace(self, rates=self.rates.reshape(self.shape.size, -1)[chosen], shape=self.shape.ravel()[chosen])

    @property
    def size(self) -> int:
        return self.shape.size

    def _power(self, ages: Ages) -> Floats:
        return np.asarray(np.divide(ages, self.scale) ** self.shape / self.shape)

    def _bands(self) -> list[tuple[Floats, Floats, Floats]]:
        """The rate of each, and the power of age at its two ends."""
        ends = [self._power(age) for age in (0.0, *self.cuts, self.oldest)]
        return [(self.rates[..., band], ends[band], ends[band + 1]) for band in range(len(ends) - 1)]

    def cumulative_hazard(self, ages: Ages) -> Floats:
        power = self._power(ages)
        total = sum(rate * (np.clip(power, low, high) - low) for rate, low, high in self._bands())
        if self.oldest < np.inf:
            total = total + self.hazard(self.oldest) * np.maximum(np.subtract(ages, self.oldest), 0)
        return np.asarray(total)

    def hazard(self, ages: Ages) -> Floats:
        band = np.searchsorted(self.cuts, ages)
        rate = np.choose(band, list(np.moveaxis(self.rates, -1, 0))) if len(self.cuts) else self.rates[..., 0]
        with np.errstate(divide="ignore"):
            return np.asarray(rate * (np.minimum(ages, self.oldest) / self.scale) ** (self.shape - 1) / self.scale)

    def age_at(self, cumulative_hazard: Ages) -> Floats:
        left, power = np.asarray(cumulative_hazard), np.zeros(())
        for rate, low, high in self._bands():
            spent = np.minimum(left, rate * (high - low))
            with np.errstate(invalid="ignore"):
                left, power = left - spent, power + spent / rate
        age = self.scale * (power * self.shape) ** (1 / self.shape)
        return np.asarray(age + left / self.hazard(self.oldest) if self.oldest < np.inf else age)
