"""A fleet's exposure and failures by day and band of age, for any choice of its rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from analytics.columns import Flags, Floats, Indices, totals
from analytics.decisions.changes.rates import BANDS, Cells, Form
from analytics.decisions.fleet_model.history import Stretches
from analytics.ranks import runs

_ENDS = np.r_[0.0, BANDS, np.inf]
# In days.
_BRIEFEST = 1e-3
# In so many periods, a season would fit any scatter and any silence.
_TOO_FEW_FOR_A_SEASON = 12


@dataclass(frozen=True)
class Grid:
    """One row a day, or a period of a ledger, and one column a band of age. `aged` is exposure times age.

    `days` are those of the rows' edges, and `block` is the week that each row is in.
    """

    exposure: Floats
    aged: Floats
    failures: Floats
    days: Floats
    block: Indices
    forms: tuple[Form, ...]

    @cached_property
    def counts(self) -> Floats:
        return np.asarray(self.failures.sum(axis=1))

    @cached_property
    def ran(self) -> Flags:
        return np.asarray(self.exposure.any(axis=1))

    @cached_property
    def firsts(self) -> Indices:
        """The first row of each week, and the end of the last."""
        return np.append(np.flatnonzero(np.diff(self.block, prepend=-1)), len(self.block))

    @cached_property
    def cells(self) -> Cells:
        exposure, aged, failures = (
            np.add.reduceat(each, self.firsts[:-1]) for each in (self.exposure, self.aged, self.failures)
        )
        low, high = _ENDS[: exposure.shape[1]], _ENDS[1 : exposure.shape[1] + 1]
        # A fit is also asked what was due where a silence was cut out. There, the middle of the band stands in.
        middle = np.zeros_like(aged) + (low + np.minimum(high, 1)) / 2
        age = np.divide(aged, exposure, out=middle, where=exposure > 0).clip(low, high)
        return Cells(exposure, failures, age, self.days[self.firsts], self.forms)

    def expected(self, rate: Floats) -> Floats:
        """In each row, at the rate of each week and band."""
        return np.asarray((rate[self.block] * self.exposure).sum(axis=1))

    def without(self, spells: Iterable[tuple[int, int]]) -> Self:
        kept = np.ones((len(self.block), 1))
        for start, stop in spells:
            kept[start:stop] = 0
        return replace(self, exposure=self.exposure * kept, aged=self.aged * kept, failures=self.failures * kept)


@dataclass(frozen=True)
class _Table:
    row: Indices
    band: Indices

    def __getitem__(self, chosen: Any) -> Self:
        return replace(self, **{name: each[chosen] for name, each in vars(self).items()})


@dataclass(frozen=True)
class _Pieces(_Table):
    """Each gains `rate` of exposure in a day from `since` to `until`, at the age `origin` + `usage` x day."""

    since: Floats
    until: Floats
    rate: Floats
    origin: Floats
    usage: Floats


@dataclass(frozen=True)
class _Failures(_Table):
    day: Indices
    count: Floats


@dataclass(frozen=True)
class Service:
    """`frame` describes the rows. Days are counted along `dates`, which ends with the day after the last."""

    frame: pd.DataFrame
    pieces: _Pieces
    failures: _Failures
    dates: pd.DatetimeIndex
    forms: tuple[Form, ...]

    @classmethod
    def of_stretches(
        cls, rows: Stretches, frame: pd.DataFrame, dates: pd.DatetimeIndex, edges: Floats, forms: tuple[Form, ...]
    ) -> Self:
        """`edges` are the dates in the rows' own days."""
        oldest = float(np.quantile(rows.stop, 0.99, weights=rows.count, method="inverted_cdf"))
        start, stop = rows.start / oldest, rows.stop / oldest
        since, until = (_along(each, edges) for each in (rows.since, rows.until))
        since = np.minimum(since, until - _BRIEFEST)
        usage, last = (stop - start) / (until - since), np.searchsorted(BANDS, stop)
        row, band = runs(np.searchsorted(BANDS, start, "right"), np.where(stop > start, last + 1, 0))
        origin = (start - usage * since)[row]
        ends = ((np.clip(each[row], _ENDS[band], _ENDS[band + 1]) - origin) / usage[row] for each in (start, stop))
        first, second = (each.clip(0, len(edges) - 1) for each in ends)
        pieces = _Pieces(row, band, first, second, (usage * rows.count)[row], origin, usage[row])
        struck = np.flatnonzero((rows.failures > 0) & (until > 0))
        day = np.minimum(until[struck] + 1e-6, len(edges) - 2).astype(np.intp)
        failures = _Failures(struck, last[struck], day, rows.failures[struck])
        return cls(frame, pieces[second > first + 1e-9], failures, dates, forms)

    @classmethod
    def of_periods(cls, rows: pd.DataFrame, run: pd.PeriodIndex, forms: tuple[Form, ...]) -> Self:
        """From a ledger's rows, each booked to a `period` of the run. They have no ages."""
        exposure, count = (np.nan_to_num(rows[name].to_numpy(float)) for name in ("exposure", "failures"))
        period, index = rows["period"].to_numpy(np.intp), np.arange(len(rows))
        pieces = _Pieces(index, 0 * index, period + 0.0, period + 1.0, exposure, 0 * exposure, 0 * exposure)
        failures, dates = _Failures(index, 0 * index, period, count), pd.period_range(run[0], run[-1] + 1).start_time
        forms = tuple(each for each in forms if len(run) > _TOO_FEW_FOR_A_SEASON or not each.waves)
        return cls(rows, pieces[exposure > 0], failures[count > 0], dates, forms)

    @cached_property
    def _calendar(self) -> tuple[Floats, Indices]:
        days = self.dates.to_numpy("datetime64[D]").astype(np.intp)
        # Weeks start on Monday, whatever the date of the look.
        weeks = (days[:-1] + 3) // 7
        return days.astype(float), np.cumsum(np.diff(weeks, prepend=weeks[0]) > 0)

    def grid(self, chosen: Flags | None = None, failed: Flags | None = None) -> Grid:
        """Of the rows `chosen`. With `failed`, all of those run, but only these rows' failures count."""
        pieces, failures = self.pieces, self.failures
        if chosen is not None:
            pieces, failures = pieces[chosen[pieces.row]], failures[chosen[failures.row]]
        if failed is not None:
            failures = failures[failed[failures.row]]
        days, bands = len(self.dates) - 1, len(_ENDS) - 1 if any(each.ages for each in self.forms) else 1
        exposure, level, slope = _swept(pieces, days, bands)
        # A failure at midnight belongs to the day that begins, unless nothing ran on then.
        ran = np.asarray(exposure.any(axis=1))
        day = np.where(ran[failures.day], failures.day, np.maximum(failures.day - 1, 0))
        counts = totals(day * bands + failures.band % bands, failures.count * ran[day], days * bands)
        aged = level + slope * (np.arange(days)[:, None] + 0.5)
        return Grid(exposure, aged, counts.reshape(days, bands), *self._calendar, self.forms)

    def scaled(self, risk: Floats) -> Self:
        return replace(self, pieces=replace(self.pieces, rate=self.pieces.rate * risk[self.pieces.row]))

    def without(self, start: int, stop: int, chosen: Flags | None = None) -> Self:
        """As if no records had been kept on these days, of the rows `chosen` or of any."""
        chosen = np.ones(len(self.frame), dtype=bool) if chosen is None else chosen
        pieces, failures = self.pieces, self.failures
        cut = chosen[pieces.row] & (pieces.since < stop) & (pieces.until > start)
        index = np.append(np.arange(len(cut)), np.flatnonzero(cut))
        until = np.append(np.where(cut, start, pieces.until), pieces.until[cut])
        pieces = replace(pieces[index], since=np.append(pieces.since, np.full(cut.sum(), stop)), until=until)
        lost = chosen[failures.row] & (failures.day >= start) & (failures.day < stop)
        return replace(self, pieces=pieces[pieces.until > pieces.since], failures=failures[~lost])

    def by_row(self, rate: Floats, start: int = 0, stop: int | None = None) -> tuple[Floats, Floats]:
        """Each row's failures from one day up to another, and those expected at the rate of each week and band."""
        daily, stop = rate[self._calendar[1]], len(self.dates) - 1 if stop is None else stop
        pieces, failures, before = self.pieces, self.failures, np.cumsum(daily, axis=0) - daily

        def reached(moment: Floats) -> Floats:
            moment = moment.clip(start, stop)
            day, band = np.minimum(moment.astype(np.intp), len(daily) - 1), pieces.band % rate.shape[1]
            return np.asarray(before[day, band] + daily[day, band] * (moment - day))

        due = pieces.rate * np.maximum(reached(pieces.until) - reached(pieces.since), 0)
        seen = failures.count * ((failures.day >= start) & (failures.day < stop))
        return totals(failures.row, seen, len(self.frame)), totals(pieces.row, due, len(self.frame))


def _along(days: Floats, edges: Floats) -> Floats:
    """In days from the first edge, where a day of a clock change counts as one."""
    return np.asarray(np.interp(days, edges, np.arange(len(edges))) + days - days.clip(edges[0], edges[-1]))


def _swept(pieces: _Pieces, days: int, bands: int) -> list[Floats]:
    """In each day and band: the exposure, and that times the origin and times the usage."""
    ends, band = np.append(pieces.since, pieces.until), np.tile(pieces.band % bands, 2)
    cell, late = ends.astype(np.intp) * bands + band, ends % 1

    def swept(rate: Floats) -> Floats:
        change, size = np.append(rate, -rate), (days + 2) * bands
        steps = totals(cell, change * (1 - late), size) + totals(cell + bands, change * late, size)
        return steps.reshape(-1, bands).cumsum(axis=0)[:days]

    # Counting the pieces too keeps rounding from leaving a trace of exposure on an idle day.
    ran = swept(np.ones(len(pieces.row))) > 1e-6
    exposure, *others = (swept(pieces.rate * each) * ran for each in (1.0, pieces.origin, pieces.usage))
    return [np.maximum(exposure, 0), *others]
