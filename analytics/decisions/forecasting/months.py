"""Where the months of a forecast begin and end."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.wording import DAYS_IN

MEAN_MONTH = DAYS_IN["month"]
_FIRST_YEAR, _LAST_YEAR = 20, 9000
_MONTHS_BACK = 200


@dataclass(frozen=True)
class Months:
    """`ends` are in days from the start. Without a `start`, each month has the mean length."""

    start: pd.Timestamp | None
    ends: Floats

    @classmethod
    def of(cls, start: str | None, count: int) -> Self:
        if start is None:
            return cls(None, np.arange(1, count + 1, dtype=float) * MEAN_MONTH)
        first = parse_start(start)
        return cls(first, _days(first, range(1, count + 1)))

    @cached_property
    def past(self) -> Floats:
        """The edges of the months up to the start, which is the last."""
        return _days(self.start, range(-_MONTHS_BACK, 1)) if self.start else np.zeros(1)

    @cached_property
    def edges(self) -> Floats:
        """The same, and those of the year after the start."""
        return np.append(self.past, _days(self.start, range(1, 13)) if self.start else [])

    def covering(self, days: float) -> Floats:
        """The ends, and as many more as it takes to reach that day."""
        if days <= self.ends[-1]:
            return self.ends
        months = range(1, int(days // 28) + 2)
        return _days(self.start, months) if self.start else MEAN_MONTH * np.array(months)

    def date(self, month: int) -> str:
        assert self.start
        return (self.start + pd.DateOffset(months=int(month))).date().isoformat()

    def name(self, month: int) -> str:
        """Of the calendar month that holds the middle of this one, counted from 0."""
        assert self.start
        return (self.start + pd.DateOffset(months=month, days=14)).month_name()

    def frame(self) -> pd.DataFrame:
        dates = [self.date(month) for month in range(len(self.ends) + 1)] if self.start else []
        named = {"start": dates[:-1], "end": dates[1:]} if dates else {}
        return pd.DataFrame({"month": np.arange(1, len(self.ends) + 1), **named})


def increments(totals: Floats) -> Floats:
    """From running totals along the last axis. Rounding never makes one negative."""
    return np.maximum(np.diff(totals, prepend=0.0), 0.0)


def _days(start: pd.Timestamp, months: range) -> Floats:
    return np.array([(start + pd.DateOffset(months=passed) - start) / pd.Timedelta(days=1) for passed in months])


def parse_start(text: str, option: str = "start") -> pd.Timestamp:
    try:
        parsed = datetime.fromisoformat(text.strip())
    except ValueError:
        parsed = None
    if parsed is None or not _FIRST_YEAR < parsed.year <= _LAST_YEAR:
        raise AnalysisError("invalid_option", f"Option {option} cannot be {text!r}: give a date such as 2024-04-10.")
    return pd.Timestamp(parsed)
