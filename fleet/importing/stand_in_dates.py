"""Dates that are more often a computer's day zero than the day on which something happened."""

from collections.abc import Iterator

import pandas as pd

from fleet.tabular.errors import name_lines, quote

# The first year after 1900, the lowest 32-bit Unix time, and day zero of Mac spreadsheets, of Unix and of DOS.
# 2000-01-01 is too often a true date, or the nearest that anyone remembers.
_ZEROS = ("1901-01-01", "1901-12-14", "1904-01-01", "1970-01-01", "1980-01-01")
# A zone may have shifted midnight by 14 hours, its time may then have been cut off, and it is read in a zone again.
_EARLIER, _LATER = pd.Timedelta(hours=38), pd.Timedelta(hours=26)
_NEIGHBOURHOOD = pd.Timedelta(days=2 * 366)
_TIMES_AS_COMMON = 3


def questions(times: pd.Series, texts: pd.Series) -> Iterator[str]:
    """A fleet that was built in those years has such dates in earnest, so one is questioned only if it stands out."""
    for zero in (pd.Timestamp(day, tz="UTC") for day in _ZEROS):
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
