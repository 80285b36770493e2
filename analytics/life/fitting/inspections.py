"""The inspections of a sample, and fleets like it whose failures are known only to lie between two of them.

A row shows one or two of its unit's inspections. The rest are filled in backwards from the end of each watch: the visit
before any age lies as far back as it did for the failures found at about that age. That yields common rounds, a
schedule for each unit, a single look, or a constant watch, whichever the data have.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.columns import Floats
from analytics.life.fitting.age_cells import AgeCells
from analytics.life.fitting.tallies import IntervalTally
from analytics.models.likelihood import Sample

# Of its cell, the time in which a failure of known age is taken to lie.
_INSTANT = 1e-9
# Shares are rounded, so that the last digits, which depend on the unit of age, cannot change a random draw.
_DIGITS = 9


@dataclass(frozen=True)
class Inspections:
    """`found` counts the failures by the edges nearest to the ages when they were last good, and found."""

    cells: AgeCells
    tally: IntervalTally
    found: Floats

    @classmethod
    def of(cls, sample: Sample, cells: AgeCells) -> Self:
        """Intervals that begin in one cell and end in one cell are pooled, at their mean ages."""
        good, failed, count = sample.brackets()
        edges, size = cells.edges, len(cells.edges)
        first, last = np.searchsorted(edges[1:-1], [good, failed])
        group = np.unique((first * size + last) * 2 + (good == failed), return_inverse=True)[1]
        failures = np.bincount(group, count).astype(float)
        start, stop = (np.bincount(group, count * ages)[:, None] / failures[:, None] for ages in (good, failed))
        spans = np.maximum(np.minimum(stop, edges[1:]) - np.maximum(start, edges[:-1]), 0)
        exposure = np.maximum(cells.exposure - failures @ spans, 0)
        spans[group, last] += _INSTANT * np.diff(edges)[last]

        before, after = np.searchsorted(cells.middle, [good, failed])
        pairs = np.where(before < after, before * size + after, last * size + last + 1)
        found = np.bincount(pairs, count, size * size).reshape(size, size).astype(float)
        return cls(cells, IntervalTally(spans, failures, exposure), found)

    def plan(self, hazard: Floats) -> "InspectionPlan":
        """The `hazard` says when the failures happened, and so which share of the working was suspended at each age."""
        met = self.tally.spans * hazard
        chances = -np.expm1(-met) * np.exp(met - met.cumsum(axis=1))
        cells = replace(self.cells, failures=(self.tally.failures / chances.sum(axis=1)) @ chances)
        staying = np.append(1 - cells.suspended, 0.0)
        entries = np.append(cells.entries, 0.0) * staying
        # How many units would be watched in the cell before each edge, if none failed.
        watched = np.zeros(len(staying) + 1)
        for edge, share in enumerate(staying):
            watched[edge + 1] = watched[edge] * share + entries[edge]

        previous, visits, leaving = self._previous(), np.zeros_like(self.found), np.zeros(len(staying))
        for edge in reversed(range(1, len(staying))):
            ended, going_on = watched[edge] * (1 - staying[edge]), visits[edge].sum() - entries[edge]
            arriving = ended + max(going_on, 0.0)
            # Units that enter here have had no earlier visit. They are those seen here, and if need be, some that pass.
            joined = -going_on / max(visits[:edge].sum(), -going_on) if going_on < 0 else 0.0
            visits[edge] += joined * visits[:edge].sum(axis=0)
            visits[:edge] *= 1 - joined
            visits[:edge, edge] = arriving * previous[:edge, edge]
            leaving[edge] = ended / arriving if ended else 0.0
        return InspectionPlan(cells.edges, entries, leaving.round(_DIGITS), visits, self.found[self.found > 0])

    def _previous(self) -> Floats:
        """Of the units seen at each edge (a column), the shares that were last seen at each earlier one."""
        edges, previous = self.cells.edges, np.zeros_like(self.found)
        finding = np.flatnonzero(self.found.any(axis=0))
        for edge in range(1, len(edges)):
            like = finding[np.abs(finding - edge).argmin()]
            starts = np.flatnonzero(self.found[:, like])
            # A long interval is more likely to hold a failure.
            weights = self.found[starts, like] / (edges[like] - edges[starts])
            moved = np.where(starts > 0, np.maximum(starts + edge - like, 0), 0)
            previous[:, edge] = np.bincount(moved, weights / weights.sum(), len(edges))
        return previous


@dataclass(frozen=True)
class InspectionPlan:
    """At each edge, the share `leaving` of the units found working is suspended, and then the `entries` join.

    `visits` are the units that would be seen at one edge (a row) and next at another, if none failed.
    """

    edges: Floats
    entries: Floats
    leaving: Floats
    visits: Floats
    seed: Floats

    def simulate(self, hazard: Floats) -> IntervalTally:
        """The hazard is by cell and fleet."""
        rng, widths = np.random.default_rng(self.seed.astype(np.int64)), np.diff(self.edges)
        starts, stops = np.nonzero(self.visits.round(_DIGITS))
        cell = np.arange(len(widths))
        spans = ((starts[:, None] <= cell) & (cell < stops[:, None])) * widths
        chances = -np.expm1(-spans @ hazard)
        later = self.visits[:, ::-1].cumsum(axis=1)[:, ::-1]
        shares = (self.visits[starts, stops] / later[starts, stops]).round(_DIGITS)
        working = np.zeros((len(self.edges), hazard.shape[1]), dtype=np.int64)
        failures, survivors = np.zeros((2, *chances.shape))
        for edge, waiting in enumerate(working):
            waiting += round(self.entries[edge]) - rng.binomial(waiting, self.leaving[edge])
            for interval in np.flatnonzero(starts == edge):
                sent = rng.binomial(waiting, shares[interval])
                failed = rng.binomial(sent, chances[interval])
                waiting -= sent
                working[stops[interval]] += sent - failed
                failures[interval], survivors[interval] = failed, sent - failed
        seen = failures.any(axis=1)
        return IntervalTally(spans[seen], failures[seen], spans.T @ survivors)
