"""A weighted count of the pairs in a sequence whose keys rise, in n log n time.

As in a radix sort, keys are read a digit at a time from the highest, and a pair is counted at the first digit in which
it differs. For one digit, a table of running totals counts the pairs that lie in different chunks of the sequence, and
those within a chunk are compared one by one.
"""

import math
from collections.abc import Sequence

import numpy as np

from analytics.columns import Floats, Indices, totals

# Longer digits need fewer passes, but more comparisons.
_MOST_DIGIT_BITS = 7
# Rows at a time, which stay in the processor's cache.
_BLOCK = 2**17


def rising_pairs(order: Indices, key: Indices, earlier: Floats, later: Floats) -> float:
    """The sum of earlier[j] * later[i] where j is before i in this order, and has a lower key. Keys start at 0."""
    bits = max(int(key.max()).bit_length(), 1)
    passes = math.ceil(bits / min(len(key).bit_length() // 2 + 1, _MOST_DIGIT_BITS))
    width = math.ceil(bits / passes)
    base, total = 2**width, 0.0
    rows = [key.astype(np.min_scalar_type(2**bits - 1)), _narrowed(earlier, base - 1), _narrowed(later, 1)]
    rows = _reordered(rows, order)
    for shift in reversed(range(0, bits, width)):
        if shift + width < bits:
            # Rows that agree in the higher digits come together, and keep their order.
            groups = 2 ** (bits - shift - width)
            order = np.argsort((rows[0] >> (shift + width)).astype(np.min_scalar_type(groups - 1)), kind="stable")
            rows = _reordered(rows, order)
            # Pairs from two groups were settled at a higher digit, but are about to be counted again.
            total -= _between_lines(*_tables((rows[0] >> shift).astype(np.intp), rows[1:], groups, base))
        total += _rising_digits(((rows[0] >> shift) & (base - 1)).astype(np.uint8), rows[1], rows[2], base)
    return total


def _reordered(rows: Sequence[np.ndarray], order: Indices) -> list[np.ndarray]:
    return [each.take(order, mode="clip") for each in rows]


def _narrowed(weight: Floats, terms: int) -> np.ndarray:
    """Whole numbers in the smallest type that holds a sum of so many, since more of those are added in one step."""
    largest = max(weight.max(), -weight.min()) * terms
    if largest >= 2**31:
        return weight
    narrow = weight.astype(np.min_scalar_type(-int(largest) - 1))
    return narrow if (narrow == weight).all() else weight


def _rising_digits(digit: np.ndarray, earlier: np.ndarray, later: np.ndarray, base: int) -> float:
    """The count for keys below `base`, which is also the length of a chunk."""
    total, block_totals = 0.0, []
    for start in range(0, len(digit), _BLOCK):
        digits, *weights = (_in_chunks(each[start : start + _BLOCK], base) for each in (digit, earlier, later))
        chunks = digits.shape[1]
        tables = _tables((digits + np.arange(0, chunks * base, base)).ravel(), weights, chunks, base)
        total += _within_chunks(digits, *weights) + _between_lines(*tables)
        block_totals.append([np.ones(chunks) @ table for table in tables])
    return total + _between_lines(*np.stack(block_totals, axis=1))


def _in_chunks(values: np.ndarray, length: int) -> np.ndarray:
    """A column for each chunk. The last is filled up with zeros."""
    return np.append(values, np.zeros(-len(values) % length, values.dtype)).reshape(-1, length).T.copy()


def _within_chunks(digits: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> float:
    below = np.zeros_like(earlier)
    for gap in range(1, len(digits)):
        below[gap:] += (digits[:-gap] < digits[gap:]).view(np.int8) * earlier[:-gap]
    return float(np.vdot(below.astype(float), later.astype(float)))


def _tables(cell: Indices, weights: Sequence[np.ndarray], lines: int, base: int) -> list[Floats]:
    """For each kind of weight, its totals with a column for each digit."""
    return [totals(cell, weight.ravel(), lines * base).reshape(lines, base) for weight in weights]


def _between_lines(earlier: Floats, later: Floats) -> float:
    """The pairs in which the earlier is in a higher line of its table, and further left."""
    return float(np.einsum("ij,ij", earlier[:-1, :-1].cumsum(axis=1).cumsum(axis=0), later[1:, 1:]))
