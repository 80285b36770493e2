"""What renewing each place would save, and its best schedule when each year's money has a price."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from analytics.columns import Flags, Floats, Indices
from analytics.decisions.planning.costs import Costs
from analytics.decisions.planning.places import Places


@dataclass(frozen=True)
class Onward:
    """For a place that is renewed in each year: the least that it costs `after` that, and the same if it is renewed
    `again`, for which the best year is the `next`. Prices are included.
    """

    after: Floats
    again: Floats
    next: Indices

    def trace(self, first: Indices, again: Flags, rows: Indices) -> Flags:
        """The schedules of these rows, if they begin in the `first` years."""
        schedule, left, year = np.zeros((len(rows), self.after.shape[1]), bool), np.arange(len(rows)), first
        while len(left):
            schedule[left, year] = True
            left, year = left[again], self.next[rows[left], year][again]
            again = self.again[rows[left], year] <= self.after[rows[left], year]
        return schedule


@dataclass(frozen=True)
class Savings:
    """In present worth, against doing nothing, by place and year.

    `once` is the net saving of a place's only renewal. `opening` is that of the first of a cycle, before the cost of
    all that follows. `new` is the cost of a new unit's failures by year of service, before each year's `weight`.
    """

    cost: Floats
    once: Floats
    opening: Floats
    new: Floats
    weight: Floats
    worth: Floats

    @classmethod
    def of(cls, places: Places, costs: Costs) -> Self:
        failure, planned = costs.failure[:, None], costs.renewal[:, None] * costs.at_start
        to_come = (failure * places.failures() * costs.in_year)[:, ::-1].cumsum(axis=1)[:, ::-1]
        new, weight = failure * places.new, costs.in_year * places.level
        of_new = np.transpose([new[:, : places.years - year] @ weight[year:] for year in range(places.years)])
        once = failure * places.avoidable(costs.in_year) - places.there * (planned + of_new)
        return cls(costs.renewal, once, to_come - planned, new, weight, costs.at_start)

    def __getitem__(self, rows: Indices | Flags) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in ("cost", "once", "opening", "new")})

    @property
    def years(self) -> int:
        return len(self.worth)

    def running(self, year: int, rows: Indices | slice = slice(None)) -> Floats:
        """The cost of a unit fitted in that year, through each year from it."""
        return np.cumsum(self.new[rows, : self.years - year] * self.weight[year:], axis=1)

    @cached_property
    def cycling(self) -> Indices:
        """The places in which a second renewal could pay."""
        onward = self._onward(np.zeros(self.years), np.arange(len(self.cost)))
        return np.flatnonzero((onward.again <= onward.after).any(axis=1))

    def onward(self, prices: Floats) -> Onward:
        """`prices` are what a unit of each year's budget is worth beyond its face."""
        shape, found = self.once.shape, self._onward(prices, self.cycling)
        whole = Onward(np.zeros(shape), np.full(shape, np.inf), np.zeros(shape, np.intp))
        for name, each in vars(found).items():
            getattr(whole, name)[self.cycling] = each
        return whole

    def _onward(self, prices: Floats, rows: Indices) -> Onward:
        shape, dear = (len(rows), self.years), self.cost[rows, None] * (self.worth + prices)
        found = Onward(np.zeros(shape), np.full(shape, np.inf), np.zeros(shape, np.intp))
        for year in reversed(range(self.years)):
            running = self.running(year, rows)
            if year + 1 < self.years:
                ways = running[:, :-1] + dear[:, year + 1 :] + found.after[:, year + 1 :]
                found.again[:, year], found.next[:, year] = ways.min(axis=1), year + 1 + ways.argmin(axis=1)
            found.after[:, year] = np.minimum(running[:, -1], found.again[:, year])
        return found

    def by_first_year(self, prices: Floats, onward: Onward) -> tuple[Floats, Flags]:
        """The best saving at these prices of a schedule that begins in each year, and whether that is a cycle."""
        cycle = self.opening - onward.again
        return np.maximum(self.once, cycle) - self.cost[:, None] * prices, cycle > self.once

    def best(self, prices: Floats) -> tuple[Floats, Flags]:
        """Each place's saving at these prices, and the schedule that gives it."""
        onward = self.onward(prices)
        saving, cycle = self.by_first_year(prices, onward)
        schedule, most = np.zeros(saving.shape, bool), saving.max(axis=1).clip(0)
        rows = np.flatnonzero(most)
        first = saving[rows].argmax(axis=1)
        schedule[rows] = onward.trace(first, cycle[rows, first], rows)
        return most, schedule

    def of_schedule(self, schedule: Flags) -> Floats:
        """Each place's net saving."""
        rows, first, count = np.arange(len(schedule)), schedule.argmax(axis=1), schedule.sum(axis=1)
        cycle, last = self.opening[rows, first] + self.cost * self.worth[first], first
        for year in range(self.years):
            last = np.where(schedule[:, year], year, last)
            of_year = self.new[rows, (year - last).clip(0)] * self.weight[year] * (year >= first)
            cycle = cycle - of_year - schedule[:, year] * self.cost * self.worth[year]
        return np.select([count == 1, count > 1], [self.once[rows, first], cycle])
