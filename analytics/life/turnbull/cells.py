"""Lifetimes as spans of cells of age, which is all that the nonparametric likelihood knows of them.

Each distinct age is a cell, and so is the open stretch between two. Cell i lies between nodes i and i + 1, so node 2k
is just before the kth age and node 2k + 1 just after it. Late entry only shortens the span that a unit survives.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analytics.columns import Flags, Floats, Indices, count_below, count_up_to
from analytics.life.turnbull.maximiser import SpanLikelihood, Spans
from analytics.lifetimes import Lifetimes


@dataclass(frozen=True)
class Inspections:
    """`survivors` are known to have lived through each cell. Survival is counted from the node `origin`."""

    ages: Floats
    failures: Spans
    survivors: Floats
    origin: int

    @classmethod
    def of(cls, table: Lifetimes, given: float | None = None) -> Self:
        known_good = np.where(table.in_interval, table.last_good, table.time)
        ages = np.unique(np.concatenate([table.entry, known_good, table.time]))
        if given is not None and count_up_to(ages, given) == count_below(ages, given):
            ages = np.union1d(ages, [given])
        entry, good, found = (2 * np.searchsorted(ages, age) + 1 for age in (table.entry, known_good, table.time))
        entry -= table.entry == 0
        good -= table.event & ~table.in_interval
        cells, failed = 2 * len(ages) - 1, table.event
        survivors = Spans(entry, good, table.count, cells).covering(table.count)
        origin = int(entry.min() if given is None else 2 * count_up_to(ages, given) - 1)
        return cls(ages, Spans(good[failed], found[failed], table.count[failed], cells), survivors, origin)

    def nodes(self, ages: ArrayLike) -> tuple[Indices, Indices]:
        """The nodes on either side of each age; the same one twice at an age of the table."""
        before, after = 2 * count_up_to(self.ages, ages) - 1, 2 * count_below(self.ages, ages)
        last = len(self.survivors)
        return np.clip(before, self.origin, last), np.clip(np.maximum(before, after), self.origin, last)


@dataclass(frozen=True)
class Candidates:
    """The cells that can carry hazard at the maximum: Turnbull's innermost intervals, as late entry extends them.

    Cells form runs that lie in the same failures' spans. Hazard costs least in a run's cell with the fewest survivors,
    and is wasted on a run whose neighbour serves the same failures and more at no greater cost. `run` numbers each
    cell's run, `cheapest` marks those cells, and `cells` holds the first of them in each run that is kept.
    """

    run: Indices
    cheapest: Flags
    cells: Indices

    @classmethod
    def of(cls, failures: Spans, survivors: Floats, cuts: Sequence[int] = ()) -> Self:
        """No cell stands in for another across one of the nodes `cuts`."""
        opens, closes = np.zeros((2, failures.cells + 1), dtype=bool)
        opens[failures.first] = closes[failures.after] = True
        opens[[0, -1, *cuts]] = closes[[0, -1, *cuts]] = True
        edges, run = np.flatnonzero(opens | closes), np.cumsum(opens | closes)[:-1] - 1
        fewest = np.minimum.reduceat(survivors, edges[:-1])
        wasted = ~closes[edges[1:]] & (np.roll(fewest, -1) <= fewest)
        wasted |= ~opens[edges[:-1]] & (np.roll(fewest, 1) <= fewest)
        cheapest = (survivors == fewest[run]) & ~wasted[run] & (failures.covering(failures.count) > 0)
        cells = np.flatnonzero(cheapest)
        return cls(run, cheapest, cells[np.diff(run[cells], prepend=-1) > 0])


def unexplained(failures: Spans, survivors: Floats) -> Spans:
    """The failures whose span holds no cell that nobody outlives. Infinite hazard there makes the others certain."""
    kept = failures.totals((survivors == 0).astype(float)) == 0
    return Spans(failures.first[kept], failures.after[kept], failures.count[kept], failures.cells)


def likelihood_of(failures: Spans, survivors: Floats, cuts: Sequence[int] = ()) -> tuple[Candidates, SpanLikelihood]:
    """The likelihood over the candidate cells alone."""
    spans = unexplained(failures, survivors)
    candidates = Candidates.of(spans, survivors, cuts)
    return candidates, SpanLikelihood(spans.on(candidates.cells), survivors[candidates.cells])
