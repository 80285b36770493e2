"""A checked table of lifetimes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.ranks import Ranks
from analytics.table_wording import failed_at_entry
from analytics.wording import Wording


@dataclass(frozen=True)
class Lifetimes:
    """Each row stands for `count` units, at risk on (entry, time]; with entry 0, also at 0.

    `last_good` is NaN unless the failure is only known to lie in (last_good, time], and is never below `entry`.
    `frame` holds the same rows as they were given, for covariates, groups and modes.
    """

    time: Floats
    event: Flags
    count: Floats
    entry: Floats
    last_good: Floats
    frame: pd.DataFrame
    wording: Wording
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, wording: Wording | None = None) -> Self:
        columns.require(frame, ("time", "event"), "lifetimes")
        event = _failed(frame)
        grouped, late, inspected = (name in frame.columns for name in ("count", "entry", "last_good"))
        count = columns.whole_numbers(frame, "count") if grouped else np.ones(len(frame))
        time, absent = columns.ages(frame, "time"), np.empty(0)
        entry = columns.ages(frame, "entry", default=0.0) if late else absent
        last_good = np.where(event, columns.numbers(frame, "last_good"), np.nan) if inspected else absent
        ages = Ranks.of(time)
        merged, entry, last_good = columns.merge_ties(ages.distinct, entry, last_good)
        if (merged != ages.distinct).any():
            time, ages = merged.take(ages.of_row), ages.merged(merged)
        if late:
            columns.refuse_rows(frame, entry > time, "entry is after time")
        else:
            entry = np.zeros(len(frame))
        if inspected:
            columns.refuse_rows(frame, (last_good < 0) | (last_good > time), "last_good is not between 0 and time")
            # A unit that came under observation was working then.
            last_good = np.where(last_good < time, np.maximum(last_good, entry), np.nan)
        else:
            last_good = np.broadcast_to(np.nan, len(frame))
        table = cls(time, event, count, entry, last_good, frame, wording or Wording())
        # Fills the cached property. As a field it would outlive a `replace` of the times.
        vars(table)["ages"] = ages
        return table._without_idle_rows() if grouped or late else table

    def _without_idle_rows(self) -> Self:
        never_at_risk = (self.entry == self.time) & (self.entry > 0)
        kept = ~never_at_risk & (self.count > 0)
        if kept.all():
            return self
        if not kept.any():
            raise AnalysisError("invalid_data", "No unit was ever at risk: each row has count 0 or ends at its entry.")
        table = self.subset(kept)
        lost = int(self.count[never_at_risk & self.event].sum())
        return replace(table, warnings=(failed_at_entry(lost),)) if lost else table

    def subset(self, kept: Flags) -> Self:
        return replace(
            self,
            time=self.time[kept],
            event=self.event[kept],
            count=self.count[kept],
            entry=self.entry[kept],
            last_good=self.last_good[kept],
            frame=self.frame[kept],
        )

    def failing_only(self, struck: Flags) -> Self:
        """As one failure mode sees them: the other failures are suspensions, mid-interval if found by inspection."""
        time = np.where(self.in_interval & ~struck, (self.last_good + self.time) / 2, self.time)
        return replace(self, time=time, event=struck, last_good=np.where(struck, self.last_good, np.nan))

    def as_lifetimes(self) -> Self:
        return self

    def groups(self, by: str) -> dict[str, Self]:
        return {name: self.subset(mask) for name, mask in columns.group_masks(self.frame, by).items()}

    @cached_property
    def ages(self) -> Ranks:
        """The distinct values of `time`."""
        return Ranks.of(self.time)

    @cached_property
    def endings(self) -> tuple[Floats, Floats]:
        """The suspensions and the failures at each of the `ages`."""
        ages = len(self.ages.distinct)
        cell = self.event * ages
        cell += self.ages.of_row
        totals = columns.totals(cell, self.count, 2 * ages)
        return totals[:ages], totals[ages:]

    @cached_property
    def units(self) -> int:
        return int(self.count.sum())

    @cached_property
    def failures(self) -> int:
        return int(self.count @ self.event)

    @property
    def exposure(self) -> float:
        """Total time at risk."""
        return float(self.count @ (self.time - self.entry))

    @cached_property
    def has_late_entry(self) -> bool:
        return bool(self.entry.any())

    @cached_property
    def entered_together(self) -> bool:
        """Units that all enter at one age are a complete sample of those that reach it."""
        return bool(self.entry.max() == self.entry.min())

    @property
    def in_interval(self) -> Flags:
        """The failures whose age is known only to lie in an interval."""
        return ~np.isnan(self.last_good)


def _failed(frame: pd.DataFrame) -> Flags:
    column = frame["event"]
    is_whole = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub"
    status = column.to_numpy() if is_whole else columns.numbers(frame, "event")
    failed = status == 1
    columns.refuse_rows(frame, (status != 0) & ~failed, "event is neither 1 (failed) nor 0 (suspended)")
    return failed
