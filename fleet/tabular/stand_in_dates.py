"""Dates that are more often a computer's day zero, or a slip in the century, than a day when something happened."""

from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from fleet.tabular.errors import name_lines, quote
from fleet.tabular.spellings import SPREADSHEET_ZEROS

# The first day of a century, and day zero of MUMPS and of VMS.
_OLD_ZEROS = ("1800-01-01", "1840-12-31", "1858-11-17")
# The first year after 1900, the lowest 32-bit Unix time, and day zero of Mac spreadsheets, of Unix and of DOS.
# 2000-01-01 is too often a true date, or the nearest that anyone remembers.
_ZEROS = ("1901-01-01", "1901-12-14", "1904-01-01", "1970-01-01", "1980-01-01")
# A zone may have shifted midnight by 14 hours, its time may then have been cut off, and it is read in a zone again.
_EARLIER, _LATER = pd.Timedelta(hours=38), pd.Timedelta(hours=26)
_NEIGHBOURHOOD = pd.Timedelta(days=2 * 366)
_TIMES_AS_COMMON = 3
NEW_YEAR_1900 = date(1900, 1, 1)
TAKEN_IN_EARNEST = (
    "{} is taken as a true date, since the file has others of those years; a spreadsheet also shows it for no date"
)
# Little survives from those years, so their dates lie further apart.
_OLD_NEIGHBOURHOOD = pd.Timedelta(days=15 * 366)
# A date before this year is taken for a slip if it lies so far before the rest.
OLD_BEFORE, FAR_APART = 1901, timedelta(days=60 * 365)


def is_day_zero(day: date) -> bool:
    """Whether a day before 1901 is one from which computers count."""
    return day in SPREADSHEET_ZEROS or day.isoformat() in _OLD_ZEROS


def is_1900_in_earnest(days: pd.Series) -> bool:
    """Whether 1900-01-01 is a date like its neighbours, as in a network that was laid in those years."""
    zero = pd.Timestamp(NEW_YEAR_1900)
    near = days[(days - zero).abs() <= _OLD_NEIGHBOURHOOD].dt.floor("D")
    others = near[~near.isin(pd.to_datetime([*map(str, SPREADSHEET_ZEROS), *_ZEROS]))]
    return bool(0 < (near == zero).sum() <= _TIMES_AS_COMMON * max(others.value_counts(), default=0))


def questions(times: pd.Series, texts: pd.Series) -> Iterator[str]:
    yield from _of_zeros(times, texts, _ZEROS)
    yield from of_old_dates(times, texts)


def of_old_dates(times: pd.Series, texts: pd.Series) -> Iterator[str]:
    """About dates before 1901: days zero, and those that lie far before all others, as 1824 does among 2024s."""
    if not (times < pd.Timestamp(str(OLD_BEFORE), tz="UTC")).any():
        return
    yield from _of_zeros(times, texts, _OLD_ZEROS)
    ordered = times.dropna().sort_values()
    gaps = ordered[(ordered.diff(-1) <= -FAR_APART).to_numpy() & (ordered.dt.year < OLD_BEFORE).to_numpy()]
    early = (times <= gaps.max()).to_numpy() if len(gaps) else None
    if early is not None and 2 * early.sum() <= len(ordered):
        yield (
            f"Is the year right? {quote(texts[early].iloc[0])} ({name_lines(sorted(set(texts.index[early])))}) lies "
            f"decades before the other dates, which begin in {times[~early].min().year}. "
            "As it is, ages are counted from it."
        )


def _of_zeros(times: pd.Series, texts: pd.Series, zeros: tuple[str, ...]) -> Iterator[str]:
    """A fleet that was built in those years has such dates in earnest, so one is questioned only if it stands out."""
    for zero in (pd.Timestamp(day, tz="UTC") for day in zeros):
        suspect = times.between(zero - _EARLIER, zero + _LATER).to_numpy()
        if not suspect.any():
            continue
        near = times[times.between(zero - _NEIGHBOURHOOD, zero + _NEIGHBOURHOOD).to_numpy() & ~suspect]
        if suspect.sum() > _TIMES_AS_COMMON * max(near.dt.floor("D").value_counts(), default=0):
            lines = name_lines(sorted(texts.index[suspect]))
            yield (
                f"Is this date right? {quote(texts[suspect].iloc[0])} ({lines}) may stand in "
                f"for a missing one: computers count from {zero:%Y-%m-%d}. As it is, ages are counted from it. "
                "For an installation whose date is not known, write unknown."
            )
