"""The fitted model of a fleet of unlike units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from analytics.columns import Floats, Indices
from analytics.decisions.fleet_model.factors import RECORD, SIZE
from analytics.decisions.fleet_model.traits import Coding, Traits
from analytics.life.limits import normal_point
from analytics.models.curves import LifeDistribution
from analytics.models.fitted import FittedModel
from analytics.models.stepped_weibull import SteppedWeibull

_RIM_POINTS = 360
# Wald's variance is too small by about so many parts in the number of failures, as simulation shows.
_FEW = 10
_GROUPS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Record:
    """For each owner, and lastly for one that is unknown: its failures, and its frailty's posterior mean."""

    strength: float
    failures: Floats
    frailty: Floats


@dataclass(frozen=True, repr=False)
class _WaldFit(FittedModel):
    """Estimates with their covariance, for ages that count in `scale`."""

    estimates: Floats
    spread: Floats
    scale: float
    confidence: float
    repaired: bool = False

    @property
    def point(self) -> Floats:
        return self.estimates

    @property
    def covariance(self) -> Floats:
        return self.spread


@dataclass(frozen=True, repr=False, kw_only=True)
class FleetModel(_WaldFit):
    """`estimates` are the log level, the log shape, a log step for each band, and the log effects of the levels of
    each of the `attributes`, strongest first. With no units, it answers for one of median size whose effects and
    frailty are 1.
    """

    coding: Coding
    size: str | None
    attributes: tuple[str, ...]
    record: Record | None
    cuts: Floats
    failures: float
    oldest: float = np.inf

    @property
    def title(self) -> str:
        return "fleet model"

    @property
    def shape(self) -> float:
        return float(np.exp(self.point[1]))

    @property
    def has_steps(self) -> bool:
        return len(self.cuts) > 0

    @property
    def tells_units_apart(self) -> bool:
        """By more than their age."""
        return bool(self.size or self.attributes or self.record)

    @cached_property
    def _first(self) -> Mapping[str, int]:
        """Where in the point each attribute's effects begin."""
        counts = [len(self.coding.attributes[name].levels) for name in self.attributes]
        return dict(zip(self.attributes, np.cumsum([3 + len(self.cuts), *counts]).tolist(), strict=False))

    def log_effects(self, attribute: str) -> Floats:
        first = self._first[attribute]
        return self.point[first : first + len(self.coding.attributes[attribute].levels)]

    def log_ratios(self, traits: Traits) -> dict[tuple[str, str], Floats]:
        """What each factor adds to each row's log hazard, under the factor's name and its attribute's."""
        ratios = {("", name): np.append(self.log_effects(name), 0.0)[traits.levels[name]] for name in self.attributes}
        if self.size:
            ratios[SIZE, self.size] = np.log(traits.sizes[self.size])
        if self.record:
            ratios[RECORD, ""] = np.log(self.record.frailty[traits.owner])
        return ratios

    def risk(self, traits: Traits) -> Floats:
        """Each row's hazard over that of `curve()`."""
        return np.exp(sum(self.log_ratios(traits).values(), np.zeros(len(traits.owner))))

    def _design(self, traits: Traits) -> sparse.csr_array:
        levels = np.array([traits.levels[name] for name in self.attributes], np.intp).reshape(-1, len(traits.owner))
        attribute, row = np.nonzero(levels >= 0)
        column = levels[attribute, row] + np.array(list(self._first.values()), np.intp)[attribute]
        return sparse.csr_array((np.ones(len(row)), (row, column)), (len(traits.owner), len(self.point)))

    def curve_at(self, point: Floats, units: pd.DataFrame | None) -> SteppedWeibull:
        rates = np.exp(np.moveaxis(point[0] + point[2 : 3 + len(self.cuts)], 0, -1))
        curve = SteppedWeibull(rates, np.asarray(np.exp(point[1])), self.scale, self.cuts, self.oldest)
        if units is None:
            return curve
        traits = self.coding.traits(units)
        risk = self.risk(traits) * np.exp((point.T - self.point) @ self._design(traits).T)
        curve = curve.repeated(len(units))
        return SteppedWeibull(curve.rates * risk[..., None], curve.shape, self.scale, self.cuts, self.oldest)

    def log_variance(self, traits: Traits, ages: Floats, expected: Floats, group: Indices) -> Floats:
        """For each group of rows, of the log of the failures expected at about these ages (the delta method)."""
        rows, groups = np.arange(len(ages)), group.max() + 1
        share = expected / np.maximum(np.bincount(group, expected), 1e-300)[group]
        log_age = np.log(np.clip(ages, 1e-9 * self.scale, self.oldest) / self.scale)
        of_curve = (
            np.concatenate([np.ones(len(rows)), self.shape * log_age, np.ones(len(rows))]),
            (np.tile(rows, 3), np.concatenate([0 * rows, 0 * rows + 1, 2 + np.searchsorted(self.cuts, ages)])),
        )
        slopes = self._design(traits) + sparse.csr_array(of_curve, (len(rows), len(self.point)))
        slopes = sparse.csr_array((share, (group, rows)), (groups, len(rows))) @ slopes
        parts = (slopes[first : first + _GROUPS_AT_ONCE] for first in range(0, groups, _GROUPS_AT_ONCE))
        variance = np.concatenate([part.multiply(part @ self.covariance).sum(axis=1) for part in parts])
        if self.record:
            variance += np.bincount(group, share**2 / (self.record.strength + self.record.failures[traits.owner]))
        return np.asarray(variance)

    def typical(self, traits: Traits, weights: Floats) -> "TypicalUnit":
        """The Weibull of these rows' mean unit; of replaced units, of the one with their mean log hazard."""
        risk = self.risk(traits)
        mean = np.log(np.average(risk, weights=weights)) if self.repaired else np.average(np.log(risk), weights=weights)
        weights = weights * risk if self.repaired else weights
        slopes = np.zeros((2, len(self.point)))
        slopes[0] = weights @ self._design(traits) / weights.sum()
        slopes[:, :2] = [[1, -1], [0, 1]]
        point = np.array([self.point[0] + mean - self.point[1], self.point[1]])
        return TypicalUnit(
            point,
            slopes @ self.covariance @ slopes.T * (1 + _FEW / self.failures),
            self.scale,
            self.confidence,
            self.repaired,
        )


class TypicalUnit(_WaldFit):
    """A Weibull with Wald limits. `estimates` are the logs of the cumulative hazard at `scale` and of the shape."""

    @property
    def title(self) -> str:
        return "Weibull among like units"

    def curve_at(self, point: Floats, units: pd.DataFrame | None) -> LifeDistribution:
        shape = np.exp(point[1])
        curve = LifeDistribution.of(shape, np.log(self.scale) - point[0] / shape)
        return curve if units is None else curve.repeated(len(units))

    @cached_property
    def rim(self) -> LifeDistribution:
        variances, axes = np.linalg.eigh(self.covariance)
        angles = np.linspace(0, 2 * np.pi, _RIM_POINTS, endpoint=False)
        circle = normal_point(self.confidence) * np.array([np.cos(angles), np.sin(angles)])
        return self.curve_at(self.point[:, None] + axes * np.sqrt(variances.clip(0)) @ circle, None)
