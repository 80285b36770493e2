"""Schedules, the reports that they make, and each report's runs, files and mail."""

from collections import Counter
from datetime import datetime, time

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.text import slugify

from fleet.analyses.models import Run
from fleet.jobs.models import Job
from fleet.mail.models import Mail
from fleet.records.models import ComponentType
from fleet.records.models.fields import NAME_LENGTH
from fleet.reports.periods import Period

_WEEKDAYS = list(enumerate(("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")))


def system_time_zone() -> str:
    return settings.TIME_ZONE


class Frequency(models.TextChoices):
    DAILY = "day", "Daily"
    WEEKLY = "week", "Weekly"
    MONTHLY = "month", "Monthly"


class Scope(models.Model):
    """What a report is about, and who gets it."""

    name = models.CharField(max_length=NAME_LENGTH)
    # Empty means all. They are not relations, or deleting the last one chosen would widen the scope to everything.
    type_ids = models.JSONField("component types", default=list, blank=True)
    site_ids = models.JSONField("sites", default=list, blank=True)
    recipients = models.JSONField(default=list, blank=True)
    frequency = models.CharField(max_length=10, choices=Frequency, default=Frequency.MONTHLY)
    time_zone = models.CharField(max_length=64, default=system_time_zone)

    class Meta:
        abstract = True


class Schedule(Scope):
    weekday = models.PositiveSmallIntegerField("day of the week", choices=_WEEKDAYS, default=0)
    day = models.PositiveSmallIntegerField(
        "day of the month", default=1, validators=[MinValueValidator(1), MaxValueValidator(31)]
    )
    time = models.TimeField(default=time(6))
    paused = models.BooleanField(default=False)
    # The first day of the next period to report on. Null leaves it to the scheduler: the next that falls due.
    next_period = models.DateField(null=True, editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["name"], name="schedule_name"),
            models.CheckConstraint(
                name="schedule_timing",
                condition=Q(frequency__in=Frequency.values, weekday__lte=6, day__gte=1, day__lte=31),
            ),
        ]

    def __str__(self) -> str:
        return self.name


class Report(Scope, Job):
    """It is queued while its runs are computed, and running while it is put together. Once done, it needs no other row
    than its files: it has its own copy of the scope, and `content` holds all that it says.
    """

    class Kind(models.TextChoices):
        # The one report of its schedule and period.
        REGULAR = "regular"
        # Asked for again, or without a schedule.
        EXTRA = "extra"
        # Neither mailed nor kept.
        PREVIEW = "preview"

    TASK = "fleet.reports.tasks.advance_report"
    # None: a report stays queued while its runs are computed, and has its place behind them.
    AWAITED = Q(pk__isnull=True)

    schedule = models.ForeignKey(Schedule, models.SET_NULL, null=True, blank=True, related_name="reports")
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.EXTRA)
    first_day = models.DateField()
    # How many periods just before this one were missed, and were too many to catch up.
    skipped = models.PositiveIntegerField(default=0)
    attempts = models.PositiveSmallIntegerField(default=1)
    headline = models.TextField(blank=True)
    content = models.JSONField(default=dict)

    class Meta(Job.Meta):
        constraints = [
            *Job.Meta.constraints,
            models.UniqueConstraint(
                fields=["schedule", "frequency", "first_day"], condition=Q(kind="regular"), name="one_report_a_period"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.name}: {self.period}"

    @property
    def period(self) -> Period:
        return Period(self.frequency, self.first_day)

    @property
    def as_of(self) -> datetime:
        return self.period.end(self.time_zone)

    @property
    def mail_state(self) -> str:
        """Such as "2 sent, 1 failed"."""
        states = Counter(
            "to be tried again" if each.status == each.Status.WAITING and each.error else each.status
            for each in self.deliveries.all()
        )
        return ", ".join(f"{count} {state}" for state, count in states.items())

    @property
    def mail_in_trouble(self) -> bool:
        return any(each.error for each in self.deliveries.all())

    def file_name(self, suffix: str) -> str:
        """For a download or an attachment. Only letters, digits and hyphens of the user's text get into it."""
        return f"{slugify(self.name, allow_unicode=True)[:50] or 'report'}-{self.first_day}.{suffix}"


class Part(models.Model):
    """One analysis of one type for a report. Its run is replaced if it is lost."""

    report = models.ForeignKey(Report, models.CASCADE, related_name="parts", db_index=False)
    type = models.ForeignKey(ComponentType, models.CASCADE, related_name="+")
    topic = models.CharField(max_length=50)
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="+")
    attempts = models.PositiveSmallIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["report", "type", "topic"], name="report_part")]


class ReportFile(models.Model):
    """The PDF, the workbook or a chart. Kept in the database, so that no machine needs another's disk."""

    PDF = "report.pdf"
    WORKBOOK = "report.xlsx"

    report = models.ForeignKey(Report, models.CASCADE, related_name="files", db_index=False)
    name = models.CharField(max_length=100)
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["report", "name"], name="report_file")]


class Delivery(Mail):
    """A report's mail to one recipient."""

    report = models.ForeignKey(Report, models.CASCADE, related_name="deliveries", db_index=False)

    class Meta:
        verbose_name_plural = "deliveries"
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["report", "address"], name="one_mail_a_recipient")]
