"""Sequences in the form that the estimators need: one row for each age at which something happened to a unit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats, Indices
from analytics.sequences import Sequences

FEW_FAILURES = 10
# The share of failures that may coincide with another of their unit before the Poisson tests are in doubt.
TOLERATED_TIES = 0.1


@dataclass(frozen=True)
class CountingProcess:
    """Rows (start, stop] with an `amount` of failures or cost at `stop`, sorted by unit and age.

    No two rows of a unit stop at one age, so a row has no length only at age 0.
    """

    unit: Indices
    start: Floats
    stop: Floats
    amount: Floats
    units: int

    @classmethod
    def of(cls, table: Sequences, amount: Floats | None = None) -> Self:
        """`amount` has a value for each row of the table; by default, its failures."""
        rows = np.flatnonzero(np.append(True, (np.diff(table.unit) != 0) | (np.diff(table.stop) != 0)))
        total = np.add.reduceat(table.event if amount is None else amount, rows)
        return cls(table.unit[rows], table.start[rows], table.stop[rows], total, table.units)

    def with_amount(self, amount: Floats) -> Self:
        return replace(self, amount=amount)

    @property
    def length(self) -> Floats:
        return self.stop - self.start

    @property
    def is_first(self) -> Flags:
        return np.diff(self.unit, prepend=-1) != 0

    @property
    def is_last(self) -> Flags:
        return np.diff(self.unit, append=self.units) != 0

    @property
    def window(self) -> Indices:
        """Numbers the stretches of unbroken observation, through all units."""
        return np.cumsum(self.is_first | (self.start != np.roll(self.stop, 1))) - 1

    def total(self, values: Floats) -> Floats:
        """The sum for each unit."""
        return np.bincount(self.unit, values, self.units).astype(float)

    def running(self, values: Floats) -> Floats:
        """The sum so far within each row's unit. One sum through all units would lose the small ones' digits."""
        return np.asarray(pd.Series(values).groupby(self.unit).cumsum(), dtype=np.float64)
