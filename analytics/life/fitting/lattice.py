"""Simulated critical points for the terms of a family whose boundaries are seldom far from its estimate.

Ages are grouped into cells, and the family is reduced to a fine lattice of hazards, each at several levels. A few
products of matrices then fit every simulated fleet.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import exprel, softmax

from analytics.columns import Floats
from analytics.critical_points import FEWEST_BEYOND, LEAST_SHARE, accepted_deviance
from analytics.life.fitting.age_cells import AgeCells
from analytics.life.fitting.inspections import Inspections
from analytics.life.fitting.tallies import ExactTally, Tally
from analytics.models.likelihood import Sample

# From the cells and the levels: shapes of the hazard by row, column and cell, each with a mean of 1 over the time at
# risk; and each term by level, row and column, on any scale that rises with it and is finite at both ends of its range.
# The first shape is constant.
Hazards = Callable[[AgeCells, Floats], tuple[Floats, Mapping[str, Floats]]]

# With more, the lattice is coarse beside the precision of the fit.
_MOST_FAILURES = 500
# A constant hazard of greater deviance is too far off to call for wider limits.
_FAR_FROM_CONSTANT = 25.0
# By the usual rule of thumb, the data do not separate hazards whose deviances differ by less.
_AS_GOOD = 2.0
_FLEETS = 1000
# The log of each level over the best one, in standard errors.
_LEVELS = np.linspace(-4, 4, 17)[:, None, None]


@dataclass(frozen=True)
class Lattice:
    """Fleets are drawn from the best hazard that has the value under test. `hazards`: level, row, column, cell.

    For the terms that are `averaged`, very unlike hazards fit about as well, and each is drawn by its likelihood.
    Inspections leave those that are `faint` so little deviance that its 95% point can be a fifth of chi-square's.
    A lattice that `is_rough`, through many failures, may only widen limits.
    """

    seen: Tally
    simulate: Callable[[Floats], Tally]
    hazards: Floats
    terms: Mapping[str, Floats]
    averaged: tuple[str, ...]
    faint: tuple[str, ...]
    is_rough: bool

    @classmethod
    def of(
        cls, sample: Sample, family: Hazards, averaged: tuple[str, ...] = (), faint: tuple[str, ...] = ()
    ) -> Self | None:
        cells = AgeCells.of(sample)
        failures = cells.failures.sum()
        shapes = np.maximum(family(cells, np.ones(1))[0], 1e-12) * failures / cells.exposure.sum()
        seen: Tally
        if sample.exact.count.sum() < failures:
            inspections = Inspections.of(sample, cells)
            seen, centres = inspections.tally, inspections.tally.best_levels(shapes)
            at_best = shapes * centres[..., None]
            best = at_best.reshape(-1, len(cells.middle))[seen.heights(at_best).argmax()]
            levels = centres * np.exp(_LEVELS / np.sqrt(np.maximum(inspections.tally.as_poisson(best)[0], 1.0)))
            simulate: Callable[[Floats], Tally] = inspections.plan(best).simulate
        else:
            seen, simulate = ExactTally(cells.failures, cells.exposure), cells.simulate
            levels = np.exp(_LEVELS / np.sqrt(failures))
        terms, is_rough = family(cells, levels)[1], failures > _MOST_FAILURES
        lattice = cls(seen, simulate, levels[..., None] * shapes, terms, averaged, faint, is_rough)
        return None if is_rough and lattice._deviance[:, 0, 0].min() > _FAR_FROM_CONSTANT else lattice

    @property
    def is_inspected(self) -> bool:
        return not isinstance(self.seen, ExactTally)

    def cutoff(self, term: str, side: int, usual: float, confidence: float) -> float:
        """The deviance at a term's lower (-1) or upper (1) limit."""
        values = side * np.broadcast_to(self.terms[term], self._deviance.shape)

        def critical_at(deviance: float) -> float:
            on_the_rim = _contour(values[..., None], self._deviance - deviance)
            outermost = np.append(on_the_rim, values[self._deviance <= deviance]).max()
            return self._critical_point(_contour(self.hazards, values - outermost), term in self.averaged, confidence)

        if _FLEETS * (1 - confidence) < FEWEST_BEYOND:
            return usual
        at_end = self._deviance[values == values.max()].min()
        least_share = LEAST_SHARE / 2 if term in self.faint and self.is_inspected else LEAST_SHARE
        found = accepted_deviance(usual, at_end, critical_at, precise=True, least_share=least_share)
        return max(found, usual) if self.is_rough else found

    @cached_property
    def _deviance(self) -> Floats:
        height = self.seen.heights(self.hazards)
        return 2 * (height.max() - height)

    def _critical_point(self, null: Floats, averaged: bool, confidence: float) -> float:
        def point_under(hazards: Floats) -> float:
            fleets = self.simulate(hazards.T)
            highest = fleets.highest(self.hazards[len(self.hazards) // 2].reshape(-1, null.shape[1])).max(axis=0)
            return 2 * float(np.quantile(highest - fleets.heights(null).max(axis=0), confidence))

        seen = self.seen.heights(null)
        chances = softmax(seen) if averaged else np.arange(len(null)) == seen.argmax()
        point = point_under(null[np.searchsorted(np.cumsum(chances), (np.arange(_FLEETS) + 0.5) / _FLEETS)])
        # Inspections let noise pass for a slight rise, under which the point is lower than under a constant hazard.
        constant = np.ptp(null, axis=1) < 1e-9 * null[:, -1]
        if averaged and self.is_inspected and constant.any() and 2 * (seen.max() - seen[constant].max()) < _AS_GOOD:
            return max(point, point_under(null[np.full(_FLEETS, constant.argmax())]))
        return point


def makeham_hazards(cells: AgeCells, levels: Floats) -> tuple[Floats, dict[str, Floats]]:
    """A row for each c, from 0 to where all the rise comes in the first cell; a column for each share that rises."""
    ages, columns = cells.middle, 12 + int(1.5 * np.sqrt(min(cells.failures.sum(), _MOST_FAILURES)))
    c = np.append(0.0, np.geomspace(0.3 / ages[-1], 3 / ages[0], 23))[:, None]
    rise, share = exprel(-c * ages) * ages, np.sin(np.linspace(0, np.pi / 2, columns)) ** 2
    mean = cells.mean(rise)
    shapes = (1 - share)[:, None] + share[:, None] * (rise / mean)[:, None]
    # b is level share / (c mean), and is given as b / (1 + b).
    b = levels * share / np.maximum(levels * share + c * mean, 1e-300)
    return shapes, {"a": levels * (1 - share), "b": b, "c": c}


def pareto_hazards(cells: AgeCells, levels: Floats) -> tuple[Floats, dict[str, Floats]]:
    """A row for each scale, from infinity down. Both terms are given by their inverses."""
    ages = cells.middle
    inverse = np.append(0.0, np.geomspace(0.02 / ages[-1], 10 / ages[0], 300))[:, None]
    falling = 1 / (1 + inverse * ages)
    mean = cells.mean(falling)
    return (falling / mean)[:, None], {"shape": -inverse * mean / levels, "scale": -inverse}


def _contour(figures: Floats, gap: Floats) -> Floats:
    """The figures wherever the `gap` is 0: at points of the lattice, and between neighbours."""
    found = [figures[gap == 0]]
    for axis in range(gap.ndim):
        across, gaps = figures.swapaxes(0, axis), gap.swapaxes(0, axis)
        crosses = np.sign(gaps[:-1]) * np.sign(gaps[1:]) < 0
        part = (gaps[:-1][crosses] / (gaps[:-1] - gaps[1:])[crosses])[:, None]
        found.append((1 - part) * across[:-1][crosses] + part * across[1:][crosses])
    return np.vstack(found)
