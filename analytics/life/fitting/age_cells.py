"""A sample grouped into cells of age, and fleets like it drawn cell by cell, at a cost that is blind to their size."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from analytics.columns import Floats
from analytics.life.fitting.tallies import ExactTally
from analytics.models.likelihood import Sample

_CELLS = 48
# Cells start this far within the time to the first failure, and end this far beyond the last age.
_EARLIEST, _LATEST = 1 / 30, 4.0


@dataclass(frozen=True)
class AgeCells:
    """Ages are relative to the sample's origin. A failure counts at the age when it was found.

    At the start of each cell its `entries` join, and then the share `suspended` of all who are working leaves.
    """

    edges: Floats
    failures: Floats
    exposure: Floats
    entries: Floats
    suspensions: Floats

    @classmethod
    def of(cls, sample: Sample) -> Self:
        _, found, failed = sample.brackets()
        ages, leaving = np.append(found, np.exp(sample.survivors.y[0])), np.append(failed, sample.survivors.count)
        from_new = leaving.sum()
        start = 0.0 if from_new else ages.min()
        first, last = np.maximum([found.min() - start, ages.max() - start], 1e-6 * start)
        edges = start + np.append(0.0, np.geomspace(_EARLIEST * first, _LATEST * last, _CELLS))
        cell, middle = np.searchsorted(edges[1:-1], ages), (edges[:-1] + edges[1:]) / 2
        passing = from_new - np.cumsum(np.bincount(cell, leaving, _CELLS))
        exposure = passing * np.diff(edges) + np.bincount(cell, leaving * (ages - edges[cell]), _CELLS)
        failures = np.bincount(cell[: len(found)], failed, _CELLS).astype(float)

        entries, suspensions = (
            np.bincount(np.searchsorted(middle, np.exp(rows.y[0])), rows.count, _CELLS + 1).astype(float)
            for rows in (sample.entry, sample.right)
        )
        entries[0] += from_new
        return cls(edges, failures, np.maximum(exposure, 1e-12 * np.diff(edges)), entries[:-1], suspensions[:-1])

    @cached_property
    def suspended(self) -> Floats:
        # Entries and suspensions have been moved to the nearest edge, so a unit may now leave where it enters.
        working = np.cumsum(self.entries - self.failures - self.suspensions) + self.failures + self.suspensions
        return self.suspensions / np.maximum(working, np.maximum(self.suspensions, 1))

    @property
    def middle(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def mean(self, rates: Floats) -> Floats:
        """Of each row, over the time at risk."""
        return np.average(rates, axis=1, weights=self.exposure, keepdims=True)

    def simulate(self, hazard: Floats) -> ExactTally:
        """The hazard is by cell and fleet."""
        # One seed for all data would tilt all limits the same way. This one is blind to row order and the unit of age.
        rng, working = np.random.default_rng(self.failures.astype(np.int64)), np.zeros(hazard.shape[1], dtype=np.int64)
        failures, exposure = np.zeros((2, *hazard.shape))
        met = hazard * np.diff(self.edges)[:, None]
        # The mean share of its cell that a failure does not live to see.
        lost = np.where(met > 1e-4, -1 / np.expm1(-met) - 1 / met, 0.5)
        for cell, width in enumerate(np.diff(self.edges)):
            working += round(self.entries[cell])
            working -= rng.binomial(working, self.suspended[cell]) if self.suspended[cell] else 0
            failed = rng.binomial(working, -np.expm1(-met[cell]))
            failures[cell], exposure[cell] = failed, np.maximum(working - failed * lost[cell], 1e-12) * width
            working -= failed
        return ExactTally(failures, exposure)
