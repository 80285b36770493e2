"""Each component's chance of running on from its present age, and the asset's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from analytics.columns import Flags, Floats, Indices
from analytics.decisions.systems.components import Components
from analytics.decisions.systems.modules import Module
from analytics.decisions.systems.type_models import DRAWS, TypeModel, Uncertain
from analytics.models.curves import HazardCurve, LifeDistribution

_CELLS_AT_ONCE = 1_000_000

Chances = tuple[Floats, Floats]


@dataclass(frozen=True)
class Outlook:
    """`basis` says where each component's chance comes from. All rows of one of the `shared` groups have one curve."""

    parts: Components
    age: Floats
    down: Flags
    basis: list[str]
    shared: list[tuple[Indices, Uncertain]]

    @classmethod
    def of(cls, parts: Components, models: Mapping[str, TypeModel], *, restored: bool = False) -> Self:
        """With `restored`, every failed component and empty position has a new one."""
        age = np.where(parts.down, 0.0, parts.age) if restored else parts.age
        down = parts.down & (not restored)
        basis = [
            parts.states[row] if down[row] else _basis(parts, row, age[row], models.get(kind))
            for row, kind in enumerate(parts.types)
        ]
        groups: dict[tuple[str, str], list[int]] = {}
        for row, key in enumerate(zip(parts.types, basis, strict=True)):
            if key[1] in ("weibull", "mean_rate"):
                groups.setdefault(key, []).append(row)
        shared = [
            (np.array(rows), (how == "weibull" and models[kind].weibull) or models[kind].constant)
            for (kind, how), rows in groups.items()
        ]
        return cls(parts, np.nan_to_num(age), down, basis, shared)

    @cached_property
    def unknown(self) -> Flags:
        return np.asarray(np.array(self.basis) == "unknown")

    @cached_property
    def curves(self) -> LifeDistribution:
        """A column of estimates, which are NaN for a component with no distribution."""
        shape, log_scale = self.parts.shape.copy(), np.log(self.parts.scale)
        for rows, model in self.shared:
            shape[rows], log_scale[rows] = model.best.shape, model.best.log_scale
        return LifeDistribution.of(np.where(self.down | self.unknown, np.nan, shape)[:, None], log_scale[:, None])

    def estimate(self, horizons: Floats) -> Chances:
        """A column for each horizon. A component of which nothing is known counts as working."""
        hazard = self.curves.hazard_ahead(self.age[:, None], self.parts.usage[:, None] * horizons)
        hazard = np.where(np.isnan(self.parts.reliability)[:, None], hazard, -np.log(self.parts.reliability)[:, None])
        return _chances(np.where(self.down[:, None], np.inf, np.where(self.unknown[:, None], 0.0, hazard)))

    def limits(self, system: Module, horizon: float, confidence: float) -> tuple[float, float]:
        """Each draw of a type's curve holds for all its components, whose errors therefore do not average out.

        A component of which nothing is known fails for the lower limit, and works for the upper.
        """
        tail, differ = (1 - confidence) / 2, any(model.harsh is not model.kind for _, model in self.shared)
        harsh = self._draws(system, horizon, harsh=True)
        kind = self._draws(system, horizon, harsh=False) if differ or self.unknown.any() else harsh
        estimate = float(system.chances(*self.estimate(np.array([horizon])))[0][0])
        return min(_quantile(harsh, tail), estimate), max(_quantile(kind, 1 - tail), estimate)

    def own_limits(self, horizon: float, confidence: float) -> tuple[Floats, Floats]:
        """Of each component. A figure that was given has none."""
        lower, upper = np.full((2, len(self.age)), np.nan)
        for rows, model in self.shared:
            for some in np.array_split(rows, 1 + len(rows) * DRAWS // _CELLS_AT_ONCE):
                for limit, curve, side in ((lower, model.harsh, 1), (upper, model.kind, -1)):
                    hazard = np.minimum(self._drawn_hazard(some, curve, horizon), 1e3)
                    limit[some] = np.exp(-np.quantile(hazard, (1 + side * confidence) / 2, axis=1, method="hazen"))
        return lower, upper

    def _draws(self, system: Module, horizon: float, harsh: bool) -> Floats:
        works, fails = self.estimate(np.array([horizon]))
        if harsh:
            works[self.unknown], fails[self.unknown] = 0.0, 1.0
        draws, found = np.arange(DRAWS if self.shared else 1), []
        for some in np.array_split(draws, 1 + len(works) * (len(draws) - 1) // _CELLS_AT_ONCE):
            up, down = works.repeat(len(some), axis=1), fails.repeat(len(some), axis=1)
            for rows, model in self.shared:
                curve = (model.harsh if harsh else model.kind)[some]
                up[rows], down[rows] = _chances(self._drawn_hazard(rows, curve, horizon))
            found.append(system.chances(up, down)[0])
        return np.concatenate(found)

    def _drawn_hazard(self, rows: Indices, curve: HazardCurve, horizon: float) -> Floats:
        return curve.hazard_ahead(self.age[rows, None], self.parts.usage[rows, None] * horizon)


def _basis(parts: Components, row: int, age: float, model: TypeModel | None) -> str:
    if not np.isnan(parts.reliability[row]):
        return "given"
    if np.isnan(parts.usage[row]):
        return "unknown"
    if not np.isnan(parts.shape[row]):
        return "unknown" if np.isnan(age) and parts.shape[row] != 1 else "given"
    if model is None:
        return "unknown"
    return "weibull" if model.weibull and not np.isnan(age) else "mean_rate"


def _chances(hazard: Floats) -> Chances:
    return np.exp(-hazard), 0.0 - np.expm1(-hazard)


def _quantile(values: Floats, share: float) -> float:
    return float(np.quantile(values, share, method="hazen"))
