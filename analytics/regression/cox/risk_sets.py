"""Lifetimes and sequences in the one form that Cox's model needs, and their risk sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Flags, Floats, Indices
from analytics.lifetimes import Lifetimes
from analytics.ranks import Ranks
from analytics.sequences import Sequences

# The start of a row that is at risk at age 0 itself.
FROM_NEW = -1.0


@dataclass(frozen=True)
class Episodes:
    """Each row is `count` units at risk on (start, stop], with `failures` among them at `stop`.

    `ages` ranks `stop`. `unit` is None for lifetimes.
    """

    start: Floats
    stop: Floats
    ages: Ranks
    count: Floats
    failures: Floats
    unit: Indices | None
    frame: pd.DataFrame

    @classmethod
    def of(cls, table: Lifetimes | Sequences) -> Self:
        if isinstance(table, Lifetimes):
            start = np.where(table.entry > 0, table.entry, FROM_NEW)
            return cls(start, table.time, table.ages, table.count, table.count * table.event, None, table.frame)
        same_unit = np.diff(table.unit, prepend=-1) == 0
        start = np.where((table.start > 0) | same_unit, table.start, FROM_NEW)
        # A row with no length adds its failures to the row before, whose attributes held when they happened.
        has_length = table.stop > start
        failures = np.bincount(np.cumsum(has_length) - 1, table.event)[np.cumsum(has_length) - 1]
        rows = cls(start, table.stop, Ranks.of(table.stop), np.ones(len(start)), failures, table.unit, table.frame)
        return rows.subset(has_length)

    def subset(self, kept: Flags) -> Self:
        if kept.all():
            return self
        unit, stop = None if self.unit is None else self.unit[kept], self.stop[kept]
        return type(self)(
            self.start[kept], stop, Ranks.of(stop), self.count[kept], self.failures[kept], unit, self.frame[kept]
        )

    @cached_property
    def missed(self) -> Indices:
        """How many of the distinct ages pass before each row is at risk."""
        missed, late = np.zeros(len(self.start), dtype=np.intp), np.flatnonzero(self.start > FROM_NEW)
        missed[late] = np.searchsorted(self.ages.distinct, self.start[late], "right")
        return missed

    @cached_property
    def total_failures(self) -> float:
        return float(self.failures.sum())

    @cached_property
    def units(self) -> int:
        return int(self.count.sum() if self.unit is None else np.count_nonzero(np.bincount(self.unit)))


@dataclass(frozen=True)
class Strata:
    """Each row's stratum, as an index into `names`. With no columns there is one stratum, named ""."""

    of_row: Indices
    names: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, by: Sequence[str]) -> Self:
        stratum, names = np.zeros(len(frame), dtype=np.intp), [""]
        for name in dict.fromkeys(by):
            codes, levels = columns.levels(frame[name])
            present, stratum = np.unique(stratum * len(levels) + codes, return_inverse=True)
            earlier, level = np.divmod(present, len(levels))
            names = [
                f"{names[i]}{', ' if names[i] else ''}{name}={levels[j]}" for i, j in zip(earlier, level, strict=True)
            ]
        return cls(stratum, names)


@dataclass(frozen=True)
class RiskSets:
    """A slot is an age at which a stratum has failures; slots are in order of stratum, then age.

    Row i is at risk, and does not fail, in the slots from `first[i]` up to but not including `end[i]`. If it fails,
    it does so in slot `end[i]`.
    """

    time: Floats
    stratum: Indices
    failures: Floats
    first: Indices
    end: Indices

    @classmethod
    def of(cls, episodes: Episodes, stratum: Indices) -> Self:
        ages, failed = episodes.ages.distinct, np.flatnonzero(episodes.failures > 0)
        place, missed = episodes.ages.of_row, episodes.missed
        if stratum.any():
            place, missed = (stratum * len(ages) + each for each in (place, missed))
        failing = Ranks.of(place[failed])
        slots = failing.distinct
        first, end = _count_below(slots, missed) if missed.any() else missed, _count_below(slots, place + 1)
        end[failed] = failing.of_row
        return cls(ages[slots % len(ages)], slots // len(ages), failing.totals(episodes.failures[failed]), first, end)

    def compared(self, episodes: Episodes) -> Flags:
        """The rows that are in a risk set. The others have no bearing on the fit."""
        return (self.end > self.first) | (episodes.failures > 0)


def _count_below(slots: Indices, places: Indices) -> Indices:
    if slots[-1] > 4 * len(places):
        return np.searchsorted(slots, places)
    # A table is several times quicker than a search for places that come in no order.
    return np.cumsum(np.bincount(slots + 1, minlength=places.max() + 1)).take(places, mode="clip")
