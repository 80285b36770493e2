"""When a schedule's reports fall due, and asking for them."""

import logging
from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.db.models.expressions import Combinable
from django.utils import timezone

from fleet.reports.models import Frequency, Report, Schedule, Scope
from fleet.reports.periods import Period, moment

MOST_CAUGHT_UP = 10
_LATE_AFTER = timedelta(minutes=15)
logger = logging.getLogger(__name__)


def due(schedule: Schedule, period: Period) -> datetime:
    """The report on a period falls due on the chosen day of the next. A short month ends before its 31st."""
    after = period.next
    days = {Frequency.WEEKLY: schedule.weekday, Frequency.MONTHLY: schedule.day - 1}.get(Frequency(period.length), 0)
    return moment(min(after.first_day + timedelta(days), after.last_day), schedule.time, schedule.time_zone)


def first_due_after(schedule: Schedule, now: datetime) -> Period:
    period = Period.last_ended(schedule.frequency, now, schedule.time_zone)
    return period if due(schedule, period) > now else period.next


def next_period(schedule: Schedule, now: datetime) -> Period:
    """The earliest period that the scheduler has yet to deal with."""
    if schedule.next_period is None:
        return first_due_after(schedule, now)
    return Period.holding(schedule.frequency, schedule.next_period)


def is_late(schedule: Schedule, now: datetime) -> bool:
    """Whether a report fell due so long ago that no scheduler can be at work."""
    return not schedule.paused and due(schedule, next_period(schedule, now)) < now - _LATE_AFTER


def create_due(now: datetime) -> None:
    for pk in list(Schedule.objects.filter(paused=False).values_list("pk", flat=True)):
        try:
            _catch_up(pk, now)
        except Exception:
            # Nothing of it was stored, so it is tried again. The other schedules must not wait for that.
            logger.exception("The reports of schedule %s could not be created", pk)


@transaction.atomic
def _catch_up(pk: int, now: datetime) -> None:
    if (schedule := Schedule.objects.select_for_update().filter(pk=pk, paused=False).first()) is None:
        return
    period, owed = next_period(schedule, now), []
    while due(schedule, period) <= now:
        owed.append(period)
        period = period.next
    skipped = max(len(owed) - MOST_CAUGHT_UP, 0)
    for each in owed[skipped:]:
        if not regular_report(schedule, each):
            report = draft(schedule, each, Report.Kind.REGULAR)
            report.skipped, skipped = skipped, 0
            report.save()
    if schedule.next_period != period.first_day:
        Schedule.objects.filter(pk=pk).update(next_period=period.first_day)


def regular_report(schedule: Schedule, period: Period) -> Report | None:
    found = schedule.reports.filter(kind=Report.Kind.REGULAR, frequency=period.length, first_day=period.first_day)
    return found.first()


def draft(schedule: Schedule, period: Period, kind: Report.Kind, user: User | None = None) -> Report:
    scope = {field.name: getattr(schedule, field.name) for field in Scope._meta.fields}
    return Report(**scope, schedule=schedule, kind=kind, first_day=period.first_day, requested_by=user)


@transaction.atomic
def ask_for(schedule: Schedule, period: Period, kind: Report.Kind, user: User | None = None) -> Report:
    """A report that is queued, under way or, if it is the period's regular one, done. No worker is told.

    Asking twice, as with a double click, gives the same report.
    """
    Schedule.objects.select_for_update().get(pk=schedule.pk)
    same = schedule.reports.filter(kind=kind, frequency=period.length, first_day=period.first_day)
    # A preview is always new, to show the schedule as it is now.
    found = {Report.Kind.REGULAR: same, Report.Kind.EXTRA: same.filter(finished_at=None)}.get(kind, same.none())
    if report := found.first():
        requeue(found, attempts=1)
        report.refresh_from_db()
    else:
        report = draft(schedule, period, kind, user)
        report.save()
    return report


def requeue(reports: QuerySet[Report], attempts: int | Combinable) -> None:
    """Queue again those of the reports that have failed."""
    failed = reports.filter(status=Report.Status.FAILED)
    afresh = {"queued_at": timezone.now(), "finished_at": None, "error_code": "", "error": ""}
    # On SQLite even a write of nothing would wait for an import.
    if failed.exists():
        failed.update(status=Report.Status.QUEUED, attempts=attempts, **afresh)
