"""Sums from rows to the slots in which they are at risk, and back.

A row survives the slots from `first` up to but not including `end`. One of the `failed` fails in slot `end`.
"""

from typing import Protocol

import numpy as np
from scipy import sparse

from analytics.columns import Floats, Indices
from analytics.regression.cox.interval_sums import Incidence, Spans

_BLOCK = 4096


class RiskSums(Protocol):
    def by_slot(self, weight: Floats) -> tuple[Floats, Floats]:
        """For each slot, the sums of `weight` (column 0) and of it times each covariate: of survivors; of failures."""

    def by_row(self, of_surviving: Floats, of_failing: Floats) -> Floats:
        """For each row, the sum of one table (slots by columns) where it survives, and the other where it fails."""


def risk_sums(first: Indices, end: Indices, failed: Indices, slots: int, x: Floats) -> RiskSums:
    return _AnySpans(first, end, failed, slots, x) if first.any() else _FromFirstSlot(end, failed, slots, x)


class _AnySpans:
    def __init__(self, first: Indices, end: Indices, failed: Indices, slots: int, x: Floats) -> None:
        self._surviving, self._failing = Spans(first, end, slots), Incidence(failed, end[failed], slots)
        # Spans pick out rows, so this copy is stored by rows. A block at a time stays in the processor's cache.
        self._values = np.ones((len(x), x.shape[1] + 1))
        for start in range(0, len(x), _BLOCK):
            self._values[start : start + _BLOCK, 1:] = x[start : start + _BLOCK]

    def by_slot(self, weight: Floats) -> tuple[Floats, Floats]:
        return self._surviving.by_slot(weight, self._values), self._failing.by_cell(weight, self._values)

    def by_row(self, of_surviving: Floats, of_failing: Floats) -> Floats:
        total = self._surviving.by_row(of_surviving)
        self._failing.add_to_rows(total, of_failing)
        return total


class _FromFirstSlot:
    """With no strata or late entry, one cell describes a row: where it ends, and whether it fails there.

    The cells of suspensions come first, and then those of failures.
    """

    def __init__(self, end: Indices, failed: Indices, slots: int, x: Floats) -> None:
        self._slots, self._x, self._ones, self._cells = slots, x, np.ones(len(x)), end.copy()
        self._cells[failed] += slots + 1
        self._indices = self._cells.astype(np.int32), np.arange(len(x) + 1, dtype=np.int32)

    def by_slot(self, weight: Floats) -> tuple[Floats, Floats]:
        matrix = sparse.csc_array((weight, *self._indices), (2 * self._slots + 1, len(weight)))
        surviving, failing = np.empty((2, 1 + self._x.shape[1], self._slots))
        for index, column in enumerate([self._ones, *self._x.T]):
            by_cell = matrix @ column
            ending, failing[index] = by_cell[1 : self._slots + 1], by_cell[self._slots + 1 :]
            ending[:-1] += failing[index, 1:]
            np.cumsum(ending[::-1], out=surviving[index, ::-1])
        return surviving.T, failing.T

    def by_row(self, of_surviving: Floats, of_failing: Floats) -> Floats:
        by_cell = np.zeros((2 * self._slots + 1, of_surviving.shape[1]))
        np.cumsum(of_surviving, axis=0, out=by_cell[1 : self._slots + 1])
        np.add(by_cell[: self._slots], of_failing, out=by_cell[self._slots + 1 :])
        return by_cell.take(self._cells, axis=0, mode="clip")
