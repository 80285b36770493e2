"""Reading a ledger's dates, which may be moments or the names of periods."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Flags, Indices
from analytics.decisions.figures.periods import FREQUENCIES, Length
from analytics.wording import level_name

PERIOD_NAME = re.compile(r"(\d{4})(?:-(\d\d)|[- ]?Q([1-4])|[- ]?W(\d\d?))?", re.IGNORECASE)
_OFFSET = r"[T ]\d.*(?:Z|[-+]\d\d(?::?\d\d)?)$"
_LENGTHS = list(FREQUENCIES)
_FIRST_YEAR, _LAST_YEAR = 1800, 2199
_SPREADSHEET_ZEROS, _NEAR_1900 = pd.date_range("1899-12-30", "1900-01-01"), 1915


@dataclass(frozen=True)
class Dates:
    """`clock` is in UTC where `has_offset`, and otherwise local. `length` is that of the period which a row names."""

    clock: pd.DatetimeIndex
    has_offset: Flags
    length: Indices

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        codes, values = pd.factorize(frame["date"])
        columns.refuse_rows(frame, codes < 0, "date is missing")
        length = np.zeros(len(values), dtype=np.intp)
        if isinstance(values, pd.DatetimeIndex):
            clock, has_offset = pd.to_datetime(values, utc=True), np.full(len(values), values.tz is not None)
        else:
            texts = [level_name(value).strip() for value in values.tolist()]
            for index, text in enumerate(texts):
                if named := PERIOD_NAME.fullmatch(text):
                    texts[index], length[index] = _first_day(named)
            written = pd.Index(texts, dtype="str")
            clock = pd.to_datetime(written.where(written.str.match(r"\d")), format="ISO8601", utc=True, errors="coerce")
            has_offset = np.asarray(written.str.contains(_OFFSET))
        is_date = (clock.year >= _FIRST_YEAR) & (clock.year <= _LAST_YEAR)
        cause = "date is not such as 2024-03-25, 2024-W13, 2024-03, 2024-Q1 or 2024"
        columns.refuse_rows(frame, ~is_date[codes], cause)
        # Among other dates of those years, it is a day like them.
        zero, old = clock.tz_localize(None).normalize().isin(_SPREADSHEET_ZEROS), clock.year < _NEAR_1900
        if not (old & ~zero).any():
            columns.refuse_rows(frame, (zero & (length == 0))[codes], "date is what a spreadsheet shows for no date")
        return cls(clock.tz_localize(None)[codes], has_offset[codes], length[codes])

    def periods(self, length: Length, zone: ZoneInfo) -> pd.PeriodIndex:
        local = self.clock.tz_localize("UTC").tz_convert(zone).tz_localize(None)
        return local.where(self.has_offset, self.clock).to_period(FREQUENCIES[length])

    def longer_than(self, length: Length) -> Flags:
        return self.length > _LENGTHS.index(length)


def _first_day(named: re.Match[str]) -> tuple[str, int]:
    year, month, quarter, week = named.groups()
    if week:
        try:
            return date.fromisocalendar(int(year), int(week), 1).isoformat(), _LENGTHS.index("week")
        except ValueError:
            return "", 0
    if quarter:
        return f"{year}-{3 * int(quarter) - 2:02}-01", _LENGTHS.index("quarter")
    return f"{year}-{month or '01'}-01", _LENGTHS.index("month" if month else "year")
