"""Simulated critical points for the terms of a family whose boundaries are seldom far from its estimate.

Ages are grouped into cells, and the family is reduced to a fine lattice of hazards, each at its best level. Two
products of matrices then fit every simulated fleet.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import exprel, softmax

from analytics.columns import Floats
from analytics.critical_points import FEWEST_BEYOND, accepted_deviance
from analytics.life.fitting.age_cells import AgeCells
from analytics.life.fitting.likelihood import Sample

# Hazards by row, column and cell, each with a mean of 1 over the time at risk; and each term by row and column, on any
# scale that rises with it and is finite at both ends of its range.
Hazards = Callable[[AgeCells], tuple[Floats, Mapping[str, Floats]]]

# With more, the lattice is coarse beside the precision of the fit.
_MOST_FAILURES = 500
_FLEETS = 1000


@dataclass(frozen=True)
class Lattice:
    """Fleets are drawn from the best hazard that has the value under test.

    For the terms that are `averaged`, very unlike hazards fit about as well, and each is drawn by its likelihood.
    """

    cells: AgeCells
    hazards: Floats
    terms: Mapping[str, Floats]
    averaged: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample, hazards: Hazards, averaged: tuple[str, ...] = ()) -> Self | None:
        if sample.failures()[1].sum() > _MOST_FAILURES:
            return None
        cells = AgeCells.of(sample)
        rates, terms = hazards(cells)
        return cls(cells, np.maximum(rates, 1e-12), terms, averaged)

    def cutoff(self, term: str, side: int, usual: float, confidence: float) -> float:
        """The deviance at a term's lower (-1) or upper (1) limit. It is never above the `usual` one."""
        values = side * self.terms[term]

        def critical_at(deviance: float) -> float:
            on_the_rim = _contour(values[..., None], self._deviance - deviance)
            outermost = np.append(on_the_rim, values[self._deviance <= deviance]).max()
            return self._critical_point(_contour(self.hazards, values - outermost), term in self.averaged, confidence)

        if _FLEETS * (1 - confidence) < FEWEST_BEYOND:
            return usual
        return accepted_deviance(usual, self._deviance[values == values.max()].min(), critical_at)

    @cached_property
    def _deviance(self) -> Floats:
        height = np.log(self.hazards) @ self.cells.failures
        return 2 * (height.max() - height)

    def _critical_point(self, null: Floats, averaged: bool, confidence: float) -> float:
        seen = self.cells.failures
        heights = np.log(null) @ seen
        chances = softmax(heights) if averaged else np.arange(len(null)) == heights.argmax()
        drawn = np.searchsorted(np.cumsum(chances), (np.arange(_FLEETS) + 0.5) / _FLEETS)
        failures, exposure = self.cells.simulate(null[drawn].T * seen.sum() / self.cells.exposure.sum())

        def highest(hazards: Floats) -> Floats:
            return (np.log(hazards) @ failures - failures.sum(axis=0) * np.log(hazards @ exposure)).max(axis=0)

        gain = highest(self.hazards.reshape(-1, len(seen))) - highest(null)
        return 2 * float(np.quantile(gain, confidence))


def makeham_hazards(cells: AgeCells) -> tuple[Floats, dict[str, Floats]]:
    """A row for each c, from 0 to where all the rise comes in the first cell; a column for each share that rises."""
    ages, columns = cells.middle, 12 + int(1.5 * np.sqrt(cells.failures.sum()))
    c = np.append(0.0, np.geomspace(0.3 / ages[-1], 3 / ages[0], 23))[:, None]
    rise, share = exprel(-c * ages) * ages, np.sin(np.linspace(0, np.pi / 2, columns)) ** 2
    mean = cells.mean(rise)
    hazards = (1 - share)[:, None] + share[:, None] * (rise / mean)[:, None]
    # b is share / (c mean), and is given as b / (1 + b).
    b = share / np.maximum(share + c * mean, 1e-300)
    return hazards, {"a": np.broadcast_to(1 - share, b.shape), "b": b, "c": np.broadcast_to(c, b.shape)}


def pareto_hazards(cells: AgeCells) -> tuple[Floats, dict[str, Floats]]:
    """A row for each scale, from infinity down. At the best level of the hazard, the shape rises with the scale."""
    ages = cells.middle
    inverse = np.append(0.0, np.geomspace(0.02 / ages[-1], 10 / ages[0], 300))[:, None]
    falling = 1 / (1 + inverse * ages)
    return (falling / cells.mean(falling))[:, None], {"shape": -inverse, "scale": -inverse}


def _contour(figures: Floats, gap: Floats) -> Floats:
    """The figures wherever the `gap` is 0: at points of the lattice, and between neighbours."""
    found = [figures[gap == 0]]
    for across, gaps in ((figures, gap), (figures.swapaxes(0, 1), gap.T)):
        crosses = np.sign(gaps[:-1]) * np.sign(gaps[1:]) < 0
        part = (gaps[:-1][crosses] / (gaps[:-1] - gaps[1:])[crosses])[:, None]
        found.append(across[:-1][crosses] + part * np.diff(across, axis=0)[crosses])
    return np.vstack(found)
