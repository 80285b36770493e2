"""A checked table of repair sequences."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags, Floats, Indices
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.table_wording import failed_at_entry
from analytics.wording import Wording


@dataclass(frozen=True)
class Sequences:
    """Rows (start, stop] with `event` failures at `stop`, sorted by unit and age; a unit's rows never overlap.

    `unit` indexes `names`. A row has no length only if it holds failures at age 0, or at the stop of the row before.
    `cost` is NaN where none is given. `frame` holds the same rows as they were given, for covariates and groups.
    """

    unit: Indices
    names: tuple[str, ...]
    start: Floats
    stop: Floats
    event: Floats
    cost: Floats
    frame: pd.DataFrame
    wording: Wording
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, wording: Wording | None = None) -> Self:
        columns.require(frame, ("unit", "start", "stop", "event"), "sequences")
        unit, names = columns.levels(frame["unit"])
        columns.refuse_rows(frame, unit < 0, "unit is missing")
        start, stop = columns.merge_ties(columns.ages(frame, "start"), columns.ages(frame, "stop"))
        columns.refuse_rows(frame, start > stop, "start is after stop")
        event = columns.whole_numbers(frame, "event")
        cost = columns.numbers(frame, "cost")
        columns.refuse_rows(frame, np.isinf(cost), "cost is infinite")
        idle_cost = (start == stop) & (event == 0) & (np.abs(cost) > 0)
        columns.refuse_rows(frame, idle_cost, "There is a cost, but neither a failure nor any time observed,")
        if "count" in frame.columns:
            cause = "Sequences have one unit a row, but count is not 1"
            columns.refuse_rows(frame, columns.numbers(frame, "count") != 1, cause)
        table = cls(unit, tuple(names), start, stop, event, cost, frame, wording or Wording())
        table = table.subset(np.lexsort((stop, start, unit)))
        overlaps = table.start < table._previous_stop()
        columns.refuse_rows(table.frame, overlaps, "A unit's row starts before its previous one stops")
        return table._without_idle_rows()

    def _previous_stop(self) -> Floats:
        return np.where(np.diff(self.unit, prepend=-1) == 0, np.roll(self.stop, 1), -np.inf)

    def _without_idle_rows(self) -> Self:
        has_length = self.stop > self.start
        if not has_length.any():
            raise AnalysisError("invalid_data", "No unit was ever observed: every row stops where it starts.")
        before = np.maximum.accumulate(np.where(has_length, np.arange(len(has_length)), 0))
        observed = has_length[before] & (self.unit[before] == self.unit) & (self.stop[before] == self.stop)
        kept = has_length | ((self.event > 0) & (observed | (self.stop == 0)))
        table = self if kept.all() else self.subset(kept)
        lost = int(self.event[~kept].sum())
        return replace(table, warnings=(failed_at_entry(lost),)) if lost else table

    def subset(self, rows: Flags | Indices) -> Self:
        """These rows, with the units that remain numbered afresh from 0."""
        present, unit = np.unique(self.unit[rows], return_inverse=True)
        return replace(
            self,
            unit=unit,
            names=tuple(self.names[index] for index in present),
            start=self.start[rows],
            stop=self.stop[rows],
            event=self.event[rows],
            cost=self.cost[rows],
            frame=self.frame.iloc[rows],
        )

    def as_lifetimes(self) -> Lifetimes:
        """A power-law process has the likelihood of Weibull lives that enter at each row's start.

        Further failures at one age enter at that very age, and so add only the hazard there.
        """
        tied = self.event > 1
        time, entry = np.append(self.stop, self.stop[tied]), np.append(self.start, self.stop[tied])
        event, count = np.append(self.event > 0, tied[tied]), np.append(np.ones(len(tied)), self.event[tied] - 1)
        return Lifetimes(time, event, count, entry, time * np.nan, pd.DataFrame(index=range(len(time))), self.wording)

    def groups(self, by: str) -> dict[str, Self]:
        return {name: self.subset(mask) for name, mask in columns.group_masks(self.frame, by).items()}

    @property
    def units(self) -> int:
        return len(self.names)

    @property
    def failures(self) -> int:
        return int(self.event.sum())

    @property
    def exposure(self) -> float:
        """Total time under observation."""
        return float((self.stop - self.start).sum())
