"""The distinct values of a column, and each row's place among them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from analytics.columns import Floats, Indices

_PROBE = 8192
# A probe has fewer distinct values than this if the column has under some 200,000, which is where hashing pays.
_FEW_IN_PROBE = 0.98 * _PROBE
# By default a hash table has room for every row, and does not fit the processor's cache.
_FIRST_HASH_SIZE = 2**15


@dataclass(frozen=True)
class Ranks:
    """`distinct` ascends, and `distinct[of_row]` is the column, which must have no NaN."""

    distinct: np.ndarray
    of_row: Indices

    @classmethod
    def of(cls, column: np.ndarray) -> Self:
        """Sorting is quickest for values that mostly differ, and hashing for rounded ones."""
        if len(column) <= _PROBE or not _repeats_often(column):
            return cls(*np.unique(column, return_inverse=True))
        # Bits are quicker to hash than floats. 0.0 and -0.0 then differ, until `unique` joins them again.
        codes, bits = pd.factorize(column.view(f"i{column.itemsize}"), size_hint=_FIRST_HASH_SIZE)
        distinct, rank = np.unique(bits.view(column.dtype), return_inverse=True)
        return cls(distinct, rank.take(codes, mode="clip", out=codes))

    def merged(self, values: np.ndarray) -> Self:
        """The ranks once `distinct` is replaced by these values, which never fall but may repeat."""
        is_new = np.append(True, values[1:] != values[:-1])
        return type(self)(values[is_new], (np.cumsum(is_new) - 1).take(self.of_row))

    def totals(self, weight: Floats) -> Floats:
        """For each distinct value, the sum of its rows' weights."""
        return np.bincount(self.of_row, weight).astype(float, copy=False)


def _repeats_often(column: np.ndarray) -> bool:
    # Evenly spaced rows would miss the repeats of a sorted column.
    probe = column[np.random.default_rng(0).choice(len(column), _PROBE, replace=False)]
    return len(pd.unique(probe)) < _FEW_IN_PROBE


def runs(first: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every whole number from each `first` up to but not including its `end`, after the index of the pair."""
    lengths = np.maximum(end - first, 0)
    pair = np.arange(len(lengths)).repeat(lengths)
    return pair, np.arange(len(pair)) + (first + lengths - lengths.cumsum())[pair]
