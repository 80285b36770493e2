"""Failures and exposure by group, arm, month and band of age."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import xlogy

from analytics.columns import Flags, Floats, Indices, totals
from analytics.decisions.fleet_model.history import Stretches
from analytics.ranks import runs

# The arms: untreated units; treated units without the change, or parts of the old kind; and those with it.
COMPARISON, BEFORE, AFTER = range(3)
# The first band of age ends at this share of the mean age, and each further one is so many times as old.
_FIRST_BAND, _BAND_RATIO, _MOST_BANDS = 0.005, 1.2, 80
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Cells:
    """A cell is one arm's service in one month at like ages. Months count from the change: -1 is the last before it.

    `group_failures` and `group_exposure` have a row a group, and a column a cell. `day` is the middle of its month.
    """

    arm: Indices
    month: Indices
    day: Floats
    log_age: Floats
    failures: Floats
    exposure: Floats
    group_failures: csr_array
    group_exposure: csr_array

    @classmethod
    def of(cls, rows: Stretches, size: Floats, group: Indices, arms: Indices, edges: Floats, change: int) -> Self:
        """`edges` are those of the months, in the rows' days, and `edges[change]` is the change.

        `arms` has two columns: each row's arm up to the change, and after it.
        """
        bands = _bands(rows)
        shape = (3, len(edges) - 1, len(bands) - 1)
        table = (int(group.max()) + 1, int(np.prod(shape)))

        def cell(row: Indices, month: Indices, band: Indices) -> Indices:
            return np.asarray(np.ravel_multi_index((arms[row, (month >= change).astype(int)], month, band), shape))

        exposure, logs = csr_array(table), np.zeros(table[1])
        for first in range(0, len(group), _ROWS_AT_ONCE):
            row, month, band, young, old = _pieces(rows[first : first + _ROWS_AT_ONCE], edges, bands)
            row += first
            weight, place = size[row] * rows.count[row], cell(row, month, band)
            exposure += csr_array((weight * (old - young), (group[row], place)), table)
            logs += totals(place, weight * (xlogy(old, old) - xlogy(young, young) - (old - young)), table[1])
        row = np.flatnonzero((rows.failures > 0) & (rows.until > edges[0]))
        month, band = np.searchsorted(edges, rows.until[row]) - 1, np.searchsorted(bands[1:], rows.stop[row])
        failures = csr_array((rows.failures[row], (group[row], cell(row, month, band))), table)

        run, failed = exposure.sum(axis=0), failures.sum(axis=0)
        kept = np.flatnonzero((run > 0) | (failed > 0))
        arm, month, band = np.unravel_index(kept, shape)
        # A failure on the edge of a cell, or while idle, may have next to no exposure beside it.
        least = 1e-9 * run.max()
        log_age = np.divide(logs[kept], run[kept], out=np.log(bands[band + 1]), where=run[kept] > least)
        figures = log_age, failed[kept], np.maximum(run[kept], least), failures[:, kept], exposure[:, kept]
        return cls(arm, month - change, (edges[month] + edges[month + 1]) / 2, *figures)

    @property
    def treated(self) -> Flags:
        return np.asarray(self.arm != COMPARISON)

    def sums(self, period: Indices, values: Floats, chosen: Flags) -> Floats:
        """The chosen cells' values, or rows of them, added up by period. Periods count from the earliest."""
        return np.asarray(self.totaliser(period, chosen).T @ values)

    def totaliser(self, period: Indices, chosen: Flags, weights: Floats | float = 1.0) -> csr_array:
        """A row a cell and a column a period, with each chosen cell's weight in its own period."""
        return csr_array((chosen * weights, period - period.min(), np.arange(len(period) + 1)))


def _bands(rows: Stretches) -> Floats:
    run = rows.count * (rows.stop - rows.start)
    first, last = _FIRST_BAND * np.average((rows.start + rows.stop) / 2, weights=run), rows.stop.max() * (1 + 1e-9)
    return np.append(0.0, np.geomspace(first, last, min(int(np.log(last / first) / np.log(_BAND_RATIO)), _MOST_BANDS)))


def _pieces(rows: Stretches, edges: Floats, bands: Floats) -> tuple[Indices, Indices, Indices, Floats, Floats]:
    """The rows cut at every edge and band: each piece's row, month and band, and its first and last age."""
    end = np.searchsorted(edges, rows.until)
    # A row with no length in days still has a month.
    row, month = runs(np.minimum(np.searchsorted(edges, rows.since, "right"), end).clip(1) - 1, end)
    cut = rows[row]
    young, old = cut.age_on(edges[month]), cut.age_on(edges[month + 1])
    piece, band = runs(np.searchsorted(bands, young, "right") - 1, np.searchsorted(bands, old))
    return (
        row[piece],
        month[piece],
        band,
        np.maximum(young[piece], bands[band]),
        np.minimum(old[piece], bands[band + 1]),
    )
