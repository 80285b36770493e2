"""Publications as jobs, and their schedule. These are among our own tables, not the warehouse's."""

import calendar

from django.db import models

from fleet.jobs.models import Job


class Publication(Job):
    TASK = "fleet.warehouse.tasks.publish"
    AWAITED = models.Q(scheduled=False)

    scheduled = models.BooleanField(default=False)
    # Until it is done, null asks for the moment when it starts.
    as_of = models.DateTimeField(null=True)
    outcome = models.TextField(blank=True)

    class Meta(Job.Meta):
        pass

    def __str__(self) -> str:
        return f"Publication {self.pk}"


class PublishingSchedule(models.Model):
    """There is at most one. Its hour and weekday are those of the system's time zone."""

    class Frequency(models.TextChoices):
        OFF = "off"
        HOURLY = "hourly"
        DAILY = "daily"
        WEEKLY = "weekly"

    frequency = models.CharField(max_length=20, choices=Frequency, default=Frequency.OFF)
    hour = models.PositiveSmallIntegerField(default=2)
    weekday = models.PositiveSmallIntegerField(default=0)  # Monday
    next_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(name="one_publishing_schedule", condition=models.Q(id=1, hour__lt=24, weekday__lt=7))
        ]

    def __str__(self) -> str:
        when = {
            "hourly": "Every hour",
            "daily": f"Every day at {self.hour:02}:00",
            "weekly": f"Every {calendar.day_name[self.weekday]} at {self.hour:02}:00",
        }
        return when.get(self.frequency, "Off")
