"""Sums over risk sets that never subtract.

Each row covers a span of slots. The usual running total, which adds rows as they enter and subtracts them as they
leave, loses every digit when a row that has left had a far greater weight than those that stay. Here a span is cut
at its roundest slot number; spans with the same cut are nested on either side of it, so plain cumulative sums serve.
This is a disjoint sparse table, built one level at a time: n log n time, and linear memory.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from analytics.columns import Floats, Indices


@dataclass(frozen=True)
class Incidence:
    """Each of `rows`, which are distinct and ascending, belongs to one of `size` cells."""

    rows: Indices
    cells: Indices
    size: int

    def by_cell(self, weight: Floats, values: Floats) -> Floats:
        """For each cell, the sum of `weight` times `values` (rows by columns) over its rows."""
        # The matrix reads the rows in order, which is several times quicker than cell by cell.
        return sparse.coo_array((weight[self.rows], (self.cells, self.rows)), (self.size, len(values))) @ values

    def add_to_rows(self, total: Floats, by_cell: Floats) -> None:
        total[self.rows if len(self.rows) < len(total) else slice(None)] += by_cell.take(self.cells, axis=0)


def group_sums(group: Indices, weight: Floats, values: Floats) -> Floats:
    """For each group, the sum of `weight` times `values` over its rows."""
    return Incidence(np.arange(len(group)), group, int(group.max()) + 1).by_cell(weight, values)


@dataclass(frozen=True)
class _Sweep:
    """Pieces of spans that run one way from their cuts.

    The cells form a grid with a line of `width` for each cut, which runs inwards: from the far end towards the cut.
    `ends` has the cell where each row's piece ends.
    """

    first_slots: Indices
    direction: int
    width: int
    ends: Incidence

    def slots(self, size: int) -> Indices:
        """Each cell's slot; cells beyond the last slot, which no piece reaches, share a spare one."""
        return np.minimum(self.first_slots[:, None] + self.direction * np.arange(self.width)[::-1], size)


class Spans:
    """Row i covers the slots from `first[i]` up to, but not including, `end[i]`, out of `size`."""

    def __init__(self, first: Indices, end: Indices, size: int) -> None:
        self.size, self.rows = size, len(first)
        self._sweeps: list[_Sweep] = []
        last = end - 1
        highest_differing_bit = np.maximum(np.frexp(first ^ last)[1] - 1, 0)
        level = np.where(end > first, np.where(first == 0, size.bit_length(), highest_differing_bit), -1)
        for bit in np.flatnonzero(np.bincount(level + 1)[1:]):
            rows = np.flatnonzero(level == bit)
            cut = last[rows] >> bit << bit
            self._add(rows, cut, end[rows] - cut, 1)
            self._add(rows, cut - 1, cut - first[rows], -1)

    def _add(self, rows: Indices, origin: Indices, length: Indices, direction: int) -> None:
        if not (kept := length > 0).any():
            return
        is_origin = np.bincount(origin[kept]) > 0
        first_slots, width = np.flatnonzero(is_origin), int(length.max())
        cells = np.cumsum(is_origin)[origin[kept]] * width - length[kept]
        self._sweeps.append(
            _Sweep(first_slots, direction, width, Incidence(rows[kept], cells, len(first_slots) * width))
        )

    def by_slot(self, weight: Floats, values: Floats) -> Floats:
        """For each slot, the sum of `weight` times `values` (rows by columns) over the rows that cover it."""
        total = np.zeros((self.size + 1, values.shape[1]))
        for sweep in self._sweeps:
            grid = sweep.ends.by_cell(weight, values).reshape(-1, sweep.width, values.shape[1])
            np.cumsum(grid, axis=1, out=grid)
            if len(grid) == 1 and sweep.direction == 1:
                # Often most of the work, and much quicker as a slice.
                total[sweep.first_slots[0] :][: sweep.width] += grid[0, ::-1]
            else:
                total[sweep.slots(self.size)] += grid
        return total[:-1]

    def by_row(self, values: Floats) -> Floats:
        """For each row, the sum of `values` (slots by columns) over the slots that it covers."""
        padded = np.vstack([values, np.zeros(values.shape[1])])
        total = np.zeros((self.rows, values.shape[1]))
        for sweep in self._sweeps:
            grid = padded.take(sweep.slots(self.size), axis=0)
            np.cumsum(grid[:, ::-1], axis=1, out=grid[:, ::-1])
            sweep.ends.add_to_rows(total, grid.reshape(-1, values.shape[1]))
        return total
