"""The months in which units ran with no records kept. Their counts say nothing of a forecast's error."""

import numpy as np

from analytics.columns import TIE_TOLERANCE, Flags, Floats
from analytics.decisions.fleet_model.history import History

# Of a month's service. Less would hardly show in a count.
_NOTABLE_SHARE = 0.05


def unobserved_months(history: History, edges: Floats) -> Flags:
    """For each edge, of the month that ends there.

    A break in the rows of a unit or position was unobserved service if a unit comes out of it older than it was last
    seen. After a time on the shelf it is no older, and a new part is at age 0.
    """
    rows = history.rows
    last_seen = np.where(np.diff(rows.unit, prepend=-1) == 0, np.roll(rows.stop, 1), 0.0)
    if not (aged := rows.start > last_seen * (1 + 2 * TIE_TOLERANCE)).any():
        return np.zeros(len(edges), dtype=bool)
    key = history.traits.owner if history.coding.record_of else rows.unit
    order = np.lexsort((rows.since, key))
    before, after = order[:-1], order[1:]
    is_break = (key[before] == key[after]) & aged[after] & (rows.since[after] > rows.until[before])
    missed = _days_by_month(rows.until[before[is_break]], rows.since[after[is_break]], edges)
    return missed > _NOTABLE_SHARE * (missed + _days_by_month(rows.since, rows.until, edges)) + 1e-3


def _days_by_month(since: Floats, until: Floats, edges: Floats) -> Floats:
    def days_after(moments: Floats) -> Floats:
        moments = np.sort(moments)
        passed = np.searchsorted(moments, edges)
        return np.asarray(passed * edges - np.append(0.0, moments.cumsum())[passed])

    return np.diff(days_after(since) - days_after(until), prepend=0.0)
