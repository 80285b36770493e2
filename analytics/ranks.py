"""The distinct values of a column, and each row's place among them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats, Indices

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
        if len(column) <= _PROBE:
            return cls(*np.unique(column, return_inverse=True))
        if not _repeats_often(column):
            order, ascending = in_order(column)
            is_new, of_row = begins_run(ascending), np.empty_like(order)
            of_row[order] = running_count(is_new, -1)
            return cls(ascending[is_new], of_row)
        # Bits are quicker to hash than floats. 0.0 and -0.0 then differ, until `unique` joins them again.
        codes, bits = pd.factorize(column.view(f"i{column.itemsize}"), size_hint=_FIRST_HASH_SIZE)
        distinct, rank = np.unique(bits.view(column.dtype), return_inverse=True)
        return cls(distinct, rank.take(codes, mode="clip", out=codes))

    def merged(self, values: np.ndarray) -> Self:
        """The ranks once `distinct` is replaced by these values, which never fall but may repeat."""
        is_new = begins_run(values)
        return type(self)(values[is_new], running_count(is_new, -1).take(self.of_row, mode="clip"))

    def totals(self, weight: Floats) -> Floats:
        """For each distinct value, the sum of its rows' weights."""
        return np.bincount(self.of_row, weight).astype(float, copy=False)


def in_order(column: np.ndarray) -> tuple[Indices, np.ndarray]:
    """The order of the values, none of which may be NaN, and the values in it.

    `sort` is three times as quick as `argsort`, so each row's number goes through it in place of its value's last
    bits. What those bits decide is mended after.
    """
    row_bits = (1 << len(column).bit_length()) - 1
    # Adding 0.0 makes a copy in floats, and takes the sign from -0.0.
    tagged = np.add(column, 0.0, dtype=np.float64).view(np.int64)
    if column.min(initial=0) < 0:
        # The bits of a float ascend with its size, which is the wrong way round below zero.
        tagged ^= (tagged >> 63) & np.iinfo(np.int64).max
    tagged &= ~row_bits
    tagged |= np.arange(len(column))
    tagged.sort()
    order = tagged & row_bits
    ascending = column.take(order, mode="clip")
    alike = np.unique(tagged[1:][ascending[1:] < ascending[:-1]] & ~row_bits)
    _, unsettled = runs(np.searchsorted(tagged, alike), np.searchsorted(tagged, alike | row_bits, "right"))
    settled = unsettled[np.argsort(ascending[unsettled])]
    order[unsettled], ascending[unsettled] = order[settled], ascending[settled]
    return order, ascending


def begins_run(values: np.ndarray) -> Flags:
    """Where a value differs from the one before it."""
    return np.append(True, values[1:] != values[:-1])


def running_count(flags: Flags, start: int = 0) -> Indices:
    """`start` plus the number of flags set so far. `cumsum` of the flags themselves takes twice as long."""
    counts = flags.astype(np.intp)
    counts[:1] += start
    return np.cumsum(counts, out=counts)


def _repeats_often(column: np.ndarray) -> bool:
    # Evenly spaced rows would miss the repeats of a sorted column.
    probe = column[np.random.default_rng(0).choice(len(column), _PROBE, replace=False)]
    return len(pd.unique(probe)) < _FEW_IN_PROBE


def runs(first: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every whole number from each `first` up to but not including its `end`, after the index of the pair."""
    lengths = np.maximum(end - first, 0)
    pair = np.arange(len(lengths)).repeat(lengths)
    return pair, np.arange(len(pair)) + (first + lengths - lengths.cumsum())[pair]
