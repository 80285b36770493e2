"""Which gaps in the records are valid, and when one begins and ends."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from django.conf import settings
from django.utils import timezone

from fleet.records.models import Gap
from fleet.tabular.moments import FIRST_YEAR


def gap_fault(first_day: date, last_day: date) -> str | None:
    if last_day < first_day:
        return "the last day of a gap cannot come before its first"
    if first_day.year < FIRST_YEAR or last_day > timezone.localdate():
        return f"a gap lies between {FIRST_YEAR} and today"
    return None


def twin_of(gap: Gap) -> Gap | None:
    """Another on record for the same type, site and days."""
    same = {name: getattr(gap, name) for name in ("type_id", "site_id", "first_day", "last_day")}
    return Gap.objects.filter(**same).exclude(pk=gap.pk).first()


def edges(gap: Gap, zone: str) -> tuple[datetime, datetime]:
    """The midnights with which it begins and ends. It includes the first, and not the last. No zone is the system's."""
    clock, days = ZoneInfo(zone or settings.TIME_ZONE), (gap.first_day, gap.last_day + timedelta(days=1))
    start, end = (datetime.combine(day, time(), clock).astimezone(UTC) for day in days)
    return start, end
