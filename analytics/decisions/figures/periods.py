"""Calendar periods: their names, and where they begin in a time zone."""

from datetime import UTC, datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd
from pydantic import Field

from analytics.errors import AnalysisError

Length = Literal["day", "week", "month", "quarter", "year"]
TimeZone = Annotated[
    str | None,
    Field(
        max_length=64,
        title="Time zone",
        description="In which days begin, such as Europe/Oslo. Default: that of the sites, or of the system.",
    ),
]

MOST_PERIODS = 1000
# How many earlier periods each one is compared with.
HISTORY = 24
FREQUENCIES = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q", "year": "Y"}
_NAMES = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "quarter": "%Y-Q%q", "year": "%Y"}


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        message = f"Option time_zone cannot be {name!r}: give a name such as Europe/Oslo or UTC."
        raise AnalysisError("invalid_option", message) from None


def period_at(moment: datetime, length: Length, zone: ZoneInfo) -> pd.Period:
    return pd.Period(moment.astimezone(zone).replace(tzinfo=None), FREQUENCIES[length])


def start_of(period: pd.Period, zone: ZoneInfo) -> datetime:
    """Its first midnight or, if a clock change skips that, the moment of the change."""
    return period.start_time.to_pydatetime().replace(tzinfo=zone).astimezone(UTC)


def names_of(periods: pd.PeriodIndex, length: Length) -> list[str]:
    # Periods cannot write the year of an ISO week, nor moments a quarter.
    return list((periods.start_time if length == "week" else periods).strftime(_NAMES[length]))
