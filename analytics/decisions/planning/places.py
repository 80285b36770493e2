"""The failures to come in each unit's place, year by year, under any schedule of renewals.

A schedule has a row for each place and a column for each year, and renews at the start of that year. Where a place is
listed once, the renewal lapses if its unit has failed and been replaced by then. A place listed more often is on a
cycle, and is renewed whatever has happened there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.columns import Flags, Floats, Indices
from analytics.decisions.forecasting.cells import Cells, Plan
from analytics.decisions.forecasting.expectation import expected
from analytics.models.curves import HazardCurve

# The steps in which a present unit may fail are finest at the start, where one that is overdue does.
_FIRST_YEAR, _LATER_YEARS = (np.arange(1, 17) / 16) ** 2, np.arange(1, 5) / 4
_MOST_BANDS, _NARROWEST_BAND = 400, 0.01


@dataclass(frozen=True)
class Occupants:
    """Each place's unit: its hazard is `risk` x `curve`, and that of any unit after it `new_risk` x `curve`.

    `edges` are those of the years, in days. `level` multiplies each year's failures, as in a forecast.
    """

    curve: HazardCurve
    repaired: bool
    age: Floats
    usage: Floats
    risk: Floats
    new_risk: Floats
    edges: Floats
    level: Floats

    def hazards(self, days: Floats, *, new: bool = False) -> Floats:
        """Cumulative from now to each day, of the present units or of new ones."""
        age, risk = (0 * self.age, self.new_risk) if new else (self.age, self.risk)
        return risk[:, None] * self.curve.hazard_between(age[:, None], age[:, None] + self.usage[:, None] * days)


@dataclass(frozen=True)
class Places:
    """`first` has the present units' failures in each step of time, and `step_year` the steps' years. One such failure
    makes `sequel[band, step]` failures by year, itself included. `there` is the chance that the present unit is still
    there as each year starts, and `new` has the failures by year of service that follow from fitting a new unit.
    `halfway` has, by band, those that one failure brings on within half a year, and within half the plan.
    """

    first: Floats
    step_year: Indices
    sequel: Floats
    band: Indices
    there: Floats
    new: Floats
    halfway: Floats
    level: Floats

    @classmethod
    def of(cls, occupants: Occupants) -> Self:
        edges, level, years = occupants.edges, occupants.level, np.arange(len(occupants.level))
        if occupants.repaired:
            first, new = np.diff(occupants.hazards(edges)), np.diff(occupants.hazards(edges, new=True))
            alone, band = np.eye(len(years))[None], np.zeros(len(new), np.intp)
            return cls(first, years, alone, band, np.ones(new.shape), new, np.zeros((1, 2)), level)
        in_years = np.concatenate([[0.0], _FIRST_YEAR, *(year + _LATER_YEARS for year in years[1:])])
        days, step_year = np.interp(in_years, np.arange(len(edges)), edges), in_years[:-1].astype(np.intp)
        survival, band = np.exp(-occupants.hazards(days)), _bands(occupants)
        fitted = np.append((days[1:] + days[:-1]) / 2, 0.0)
        totals = _renewal_functions(occupants, band, np.vstack([edges / 2, np.maximum(edges - fitted[:, None], 0)]))
        later, halfway = np.diff(totals[:, 1:]), totals[:, 0, [1, -1]]
        sequel, there = later[:, :-1] + (step_year[:, None] == years), survival[:, np.searchsorted(in_years, years)]
        return cls(-np.diff(survival), step_year, sequel, band, there, later[band, -1], halfway, level)

    def __getitem__(self, rows: Indices | Flags) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in ("first", "band", "there", "new")})

    @property
    def years(self) -> int:
        return len(self.level)

    def carried_out(self, schedule: Flags) -> Floats:
        """The chance of each renewal."""
        return np.asarray(schedule * np.where(schedule.sum(axis=1, keepdims=True) == 1, self.there, 1.0))

    def failures(self, schedule: Flags | None = None) -> Floats:
        """By place and year. With no schedule, if nothing is renewed."""
        schedule = np.zeros(self.new.shape, bool) if schedule is None else schedule
        years, last = np.arange(self.years), last_renewals(schedule)
        first, found = self.first * (last < 0)[:, self.step_year], np.empty(self.new.shape)
        for band, rows in self._by_band():
            found[rows] = first[rows] @ self.sequel[band]
        chance = np.take_along_axis(self.carried_out(schedule), last.clip(0), axis=1) * (last >= 0)
        found *= (last < 0) | (schedule.sum(axis=1, keepdims=True) == 1)
        return np.asarray((found + chance * np.take_along_axis(self.new, years - last.clip(0), axis=1)) * self.level)

    def of_present_units(self, schedule: Flags) -> Floats:
        """The part of the same that falls on the units now in service."""
        by_year = np.add.reduceat(self.first, np.searchsorted(self.step_year, np.arange(self.years)), axis=1)
        return np.asarray(by_year * (last_renewals(schedule) < 0) * self.level)

    def avoidable(self, worth: Floats) -> Floats:
        """What the failures are worth that a present unit would cause from each year on, its replacements' included."""
        each = self.first * (self.sequel @ (worth * self.level))[self.band]
        return each[:, ::-1].cumsum(axis=1)[:, ::-1][:, np.searchsorted(self.step_year, np.arange(self.years))]

    def _by_band(self) -> Iterator[tuple[int, Indices]]:
        order = np.argsort(self.band, kind="stable")
        bands, starts = np.unique(self.band[order], return_index=True)
        return zip(bands, np.split(order, starts[1:]), strict=False)


def last_renewals(schedule: Flags) -> Indices:
    """For each place and year, the year of the latest renewal so far, or -1."""
    return np.maximum.accumulate(np.where(schedule, np.arange(schedule.shape[1]), -1), axis=1)


def _bands(occupants: Occupants) -> Indices:
    """Places whose new units are alike in usage and risk, as nearly as so many bands allow."""
    usage, width = occupants.usage, _NARROWEST_BAND
    logs = np.log([usage / (usage.max() or 1) + 1e-9, occupants.new_risk + 1e-300])
    while True:
        of_usage, of_risk = (logs // width).astype(np.int64)
        bands, band = np.unique(of_usage * 2**32 + of_risk, return_inverse=True)
        if len(bands) <= _MOST_BANDS:
            return band
        width *= 1.4


def _renewal_functions(occupants: Occupants, band: Indices, days: Floats) -> Floats:
    """For each band, the failures within so many days of fitting a new unit, if each that fails is replaced."""
    grid, at = np.unique(np.append(days, occupants.edges[-1]), return_inverse=True)
    plan, one = Plan("replace", np.inf, grid), np.ones(1)
    usage, risk = (np.bincount(band, each) / np.bincount(band) for each in (occupants.usage, occupants.new_risk))
    cells = (Cells(0 * one, each * one, other * one, one, one, 0) for each, other in zip(usage, risk, strict=True))
    totals = np.array([expected(occupants.curve, cell, plan)[0] for cell in cells])
    return totals[:, at[:-1]].reshape(-1, *days.shape)
