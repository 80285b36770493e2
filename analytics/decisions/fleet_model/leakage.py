"""Attributes that were recorded because of a unit's fate, and so only seem to foretell it."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import betainc

from analytics.columns import Flags, Floats

Leak = Literal["filled_when_failed", "filled_when_removed", "blank_never_fails", "sorts_by_outcome", "follows_age"]

_FEWEST_UNITS, _FEW_VALUES, _MOST_VALUES, _FEWEST_MEASUREMENTS = 5, 3, 25, 9
_NEARLY_ALL, _MOST, _UNLIKELY = 0.97, 0.9, 1e-3
# A side that should have had this many failures, and had none.
_CONSPICUOUS = 10


def leak_of(
    column: pd.Series, failed: Flags, ended: Flags, count: Floats, age: Floats, expected: Floats
) -> Leak | None:
    """One row a unit, or `count` like units: whether it ever failed, whether its service has ended, the age reached,
    and the failures that its ages alone would lead one to expect.
    """
    numeric = column.dtype.kind in "iuf"
    code, values = pd.factorize(column)
    blank = np.array([*(isinstance(value, str) and not value.strip() for value in values.tolist()), True])[code]
    if 1 < len(values) <= _MOST_VALUES and not blank.any():
        units, struck = (np.bincount(code + 1, each) for each in (count, count * failed))
        all_failed = (struck >= _NEARLY_ALL * units)[code + 1]
        if _only(all_failed, failed, count) and count[failed & ~all_failed].sum() <= (1 - _NEARLY_ALL) * struck.sum():
            return "sorts_by_outcome"
    # People write 0 for "does not apply", or else one stock value among many others.
    empty = blank | (column == 0).to_numpy(bool, na_value=False) if numeric else blank
    stock = blank | (code == np.bincount(code + 1, count).argmax() - 1) if len(values) > _FEW_VALUES else blank
    if _only(~empty, failed, count) or _only(~stock, failed, count):
        return "filled_when_failed"
    if _only(~blank, ended, count) or _only(~stock, ended, count):
        return "filled_when_removed"
    if any(expected[side].sum() >= _CONSPICUOUS and not failed[side].any() for side in (blank, ~blank)):
        return "blank_never_fails"
    if numeric and len(values) >= _FEWEST_MEASUREMENTS and np.ptp(age[~blank]):
        ranks = (pd.Series(each[~blank]).rank() for each in (column.to_numpy(float, na_value=np.nan), age))
        if abs(next(ranks).corr(next(ranks))) > 0.9:
            return "follows_age"
    return None


def _only(side: Flags, outcome: Flags, count: Floats) -> bool:
    """Whether nearly all units on this side had the outcome, and far more of them than the fleet's share explains."""
    units, hits = count[side].sum(), count[side & outcome].sum()
    if units < _FEWEST_UNITS or hits < _NEARLY_ALL * units or (share := np.average(outcome, weights=count)) > _MOST:
        return False
    return bool(betainc(hits, units - hits + 1, share) < _UNLIKELY)
