"""What each unit ran up, in failures or cost, at which age and in which group."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from analytics import columns
from analytics.columns import Flags, Floats, Indices
from analytics.errors import AnalysisError
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.mean_cumulative import MeanCumulative, mean_cumulative, observed_units
from analytics.sequences import Sequences
from analytics.wording import counted, listing

Measure = Literal["failures", "cost"]
MissingCost = Literal["refuse", "mean", "zero"]


@dataclass(frozen=True)
class Histories:
    """The arrays have one entry for each of the `rows`, whose amounts are in multiples of `size`.

    `group` indexes `names`; without groups the one name is "". `filled` counts the failures that were given their
    group's mean cost, and `pull` is a row's influence on that mean.
    """

    rows: CountingProcess
    failures: Floats
    group: Indices
    filled: Floats
    pull: Floats
    names: tuple[str, ...]
    size: float
    measure: Measure

    @classmethod
    def of(cls, table: Sequences, by: str | None, measure: Measure, missing_cost: MissingCost) -> Self:
        group, names = _groups(table, by)
        amount, filled, pull = table.event, np.zeros(len(group)), np.zeros(len(group))
        size = 1.0
        if measure == "cost":
            _require_costs(table, missing_cost)
            size = float(np.nanmax(np.abs(table.cost))) or 1.0
            amount = np.nan_to_num(table.cost / size)
            if missing_cost == "mean":
                filled = uncosted(table)
                mean, pull = _mean_cost(amount, table.event - filled, filled, group, names)
                amount = amount + filled * mean
        rows = CountingProcess.of(table, amount)
        failures, filled, pull = (CountingProcess.of(table, values).amount for values in (table.event, filled, pull))
        return cls(rows, failures, group[_opens_occasion(table)], filled, pull, names, size, measure)

    def of_groups(self, *groups: int) -> Self:
        kept, rows = np.flatnonzero(np.isin(self.group, groups)), self.rows
        return replace(
            self,
            rows=CountingProcess(rows.unit[kept], rows.start[kept], rows.stop[kept], rows.amount[kept], rows.units),
            failures=self.failures[kept],
            group=self.group[kept],
            filled=self.filled[kept],
            pull=self.pull[kept],
        )

    @cached_property
    def curve(self) -> MeanCumulative:
        return mean_cumulative(self.rows, self.failures > 0)

    @cached_property
    def observed(self) -> tuple[Floats, Floats]:
        return observed_units(self.rows)

    @property
    def units(self) -> int:
        return int(self.rows.is_first.sum())

    @property
    def first_age(self) -> float:
        return float(self.rows.start.min())

    @property
    def last_age(self) -> float:
        return float(self.rows.stop.max())

    def at_risk(self, ages: Floats) -> Floats:
        changes, units = self.observed
        from_new = np.count_nonzero(self.rows.is_first & (self.rows.start == 0))
        return np.where(ages == 0, from_new, np.append(0.0, units)[columns.count_below(changes, ages)])

    def covers(self, ages: Floats) -> Flags:
        """Nothing is known yet at the very age of a late entry."""
        begun = (ages > self.first_age * (1 + columns.TIE_TOLERANCE)) | (self.first_age == 0)
        return begun & (ages <= self.last_age * (1 + columns.TIE_TOLERANCE))


def uncosted(table: Sequences) -> Floats:
    """Each row's failures whose cost is not on record."""
    return table.event * np.isnan(table.cost)


def _opens_occasion(table: Sequences) -> Flags:
    return np.append(True, (np.diff(table.unit) != 0) | (np.diff(table.stop) != 0))


def _groups(table: Sequences, by: str | None) -> tuple[Indices, tuple[str, ...]]:
    """A row with no length belongs to the group that was observing the unit at that age."""
    group = np.zeros(len(table.unit), dtype=np.intp)
    if not by:
        return group, ("",)
    masks = columns.group_masks(table.frame, by)
    for index, mask in enumerate(masks.values()):
        group[mask] = index
    from_new = (table.start == 0) & (table.stop > 0)
    first_group = np.full(table.units, -1)
    first_group[table.unit[from_new]] = group[from_new]
    group = np.where((table.stop == 0) & (first_group[table.unit] >= 0), first_group[table.unit], group)
    opens = _opens_occasion(table)
    present, group = np.unique(group[opens][np.cumsum(opens) - 1], return_inverse=True)
    names = list(masks)
    return group, tuple(names[index] for index in present)


def _require_costs(table: Sequences, missing_cost: MissingCost) -> None:
    missing = uncosted(table)
    if np.isnan(table.cost).all() or (missing.sum() == table.failures > 0 and not np.nan_to_num(table.cost).any()):
        raise AnalysisError("missing_costs", "No cost is on record. Add costs, or set measure to failures.")
    if missing.any() and missing_cost == "refuse":
        units = np.unique(table.unit[missing > 0])
        raise AnalysisError(
            "missing_costs",
            f"No cost is on record for {missing.sum():,.0f} of {counted(table.failures, 'failure')}, in "
            f"unit{'s' * (len(units) > 1)} {listing((table.names[unit] for unit in units), len(units))}. Add the "
            "costs, or set missing_cost to mean if those on record are typical, or to zero if the rest were free.",
        )


def _mean_cost(
    cost: Floats, costed: Floats, missing: Floats, group: Indices, names: tuple[str, ...]
) -> tuple[Floats, Floats]:
    """For each row, the mean cost on record of a failure in its group, and the row's influence on that mean."""
    known = np.bincount(group, costed)
    if (blank := np.flatnonzero((known == 0) & (np.bincount(group, missing) > 0))).size:
        where = f" in these groups: {listing(names[index] for index in blank)}" if names[0] else ""
        raise AnalysisError(
            "missing_costs", f"No failure has a cost on record{where}. There is no mean to use: add some costs."
        )
    cost, known = np.where(costed > 0, cost, 0), np.maximum(known, 1)[group]
    mean = np.bincount(group, cost)[group] / known
    return mean, (cost - costed * mean) / known
