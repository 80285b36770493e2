"""Sequences as lifetimes: on the unit's own clock, or on one that each failure restarts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats
from analytics.lifetimes import Lifetimes
from analytics.repairable.counting_process import CountingProcess
from analytics.sequences import Sequences

# Units count as repaired if this share of those that failed ran on.
_REPAIRED = 0.25
_SEVERAL = 6
# A failed part may wait in place for its removal. That is no sign of repair unless it lasts this share of a mean stay.
_WAITING = 0.2
# Of the mean time between failures: a level rate leaves only one unit in seven so soon after a failure.
_SOON = 0.15


def share_running_on(table: Sequences) -> float:
    """Of the units that failed, the share that then failed again or ran on."""
    rows = CountingProcess.of(table)
    later = rows.running(rows.amount) > rows.amount
    failed = rows.total(rows.amount) > 0
    ran = rows.total(later * rows.length) > _WAITING * table.exposure / table.units
    return float(np.sum(ran | (rows.total(later * rows.amount) > 0)) / max(failed.sum(), 1))


def never_fail_again(table: Sequences) -> bool:
    """Whether no unit failed twice though several should have, as when the removal of failed parts goes unrecorded."""
    first = until_first_failure(table)
    due = first.failures * (table.exposure - first.exposure)
    return first.failures == table.failures and due > _SEVERAL * first.exposure


def is_repaired(table: Sequences) -> bool:
    return share_running_on(table) >= _REPAIRED and not never_fail_again(table)


def without_waits(table: Sequences) -> Sequences:
    """If most units end soon after a failure, that failure ended them, and the wait would fake a rising trend."""
    is_last = np.diff(table.unit, append=table.units) != 0
    follows = (np.diff(table.unit, prepend=-1) == 0) & (np.roll(table.event, 1) > 0)
    soon = table.stop - table.start < _SOON * table.exposure / max(table.failures, table.units)
    waits = is_last & follows & soon & (table.event == 0) & (table.start > 0)
    failed = len(np.unique(table.unit[table.event > 0]))
    return table.subset(~waits) if waits.sum() >= max(_SEVERAL, failed / 2) else table


def until_first_failure(table: Sequences) -> Sequences:
    """A unit that is dead on arrival and then runs has yet to start its life."""
    failures = table.event * (table.stop > 0)
    return table.subset(pd.Series(failures).groupby(table.unit).cumsum().to_numpy() == failures)


def by_age(table: Sequences) -> Lifetimes:
    """Each row enters at its start, so the hazard of these lifetimes is the rate of the sequences."""
    lasting = table.stop > table.start
    rows = _lifetimes(table, table.start, table.stop, lasting)
    further = table.event - (lasting & (table.event > 0))
    if not (tied := (further > 0) & (table.stop > 0)).any():
        return rows
    # The other failures at one age add to the count, but no time at risk.
    extra = _lifetimes(table, table.stop * (1 - 1e-9), table.stop, tied).frame.assign(count=further[tied])
    return Lifetimes.from_frame(pd.concat([rows.frame.assign(count=1), extra], ignore_index=True), table.wording)


def since_failure(table: Sequences, counted: Flags | None = None) -> Lifetimes:
    """Ages since the latest failure, or since new, where that is known. Failures at one age count as one.

    With `counted`, it is a suspension unless one of them is in such a row.
    """
    opens = (np.diff(table.unit, prepend=-1) != 0) | (table.start != np.roll(table.stop, 1))
    restarts = opens | (np.roll(table.event, 1) > 0)
    first = np.maximum.accumulate(np.where(restarts, np.arange(len(opens)), 0))
    origin = table.start[first]
    known = (~opens[first] | (origin == 0)) & (table.stop > table.start)
    if counted is not None:
        moment = np.cumsum((np.diff(table.unit, prepend=-1) != 0) | (table.stop != np.roll(table.stop, 1)))
        table = replace(table, event=table.event * (np.bincount(moment, counted)[moment] > 0))
    return _lifetimes(table, table.start - origin, table.stop - origin, known)


def _lifetimes(table: Sequences, entry: Floats, time: Floats, kept: Flags) -> Lifetimes:
    frame = pd.DataFrame({"entry": entry, "time": time, "event": table.event > 0})
    return Lifetimes.from_frame(frame[kept], table.wording)
