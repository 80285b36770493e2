"""What every kind of job has, and who is there to do it."""

from typing import ClassVar

from django.conf import settings
from django.db import models
from django.utils import timezone


class Job(models.Model):
    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    # The Celery task that does it, given its id.
    TASK: ClassVar[str]
    # Which jobs of this kind somebody is waiting for, at a page or in a program. They go before all others.
    AWAITED: ClassVar[models.Q] = models.Q(pk__isnull=False)
    # Whether it changes nothing but its own result.
    ONLY_READS: ClassVar[bool] = False
    # The error codes that say nothing about what was asked.
    MISHAPS = ("internal_error", "worker_lost", "cancelled", "time_limit")

    requested_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+")
    status = models.CharField(max_length=20, choices=Status, default=Status.QUEUED, db_index=True)
    progress = models.CharField(max_length=200, blank=True)
    queued_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    # When the job was last sent to the queue or, once running, when its worker last gave a sign of life.
    heartbeat = models.DateTimeField(default=timezone.now)
    error_code = models.CharField(max_length=50, blank=True)
    error = models.TextField(blank=True)

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                name="%(class)s_status", condition=models.Q(status__in=["queued", "running", "done", "failed"])
            ),
            models.CheckConstraint(name="%(class)s_failure_has_cause", condition=~models.Q(status="failed", error="")),
        ]

    @property
    def finished(self) -> bool:
        return self.status in (self.Status.DONE, self.Status.FAILED)

    @property
    def overdue(self) -> bool:
        return self.status == self.Status.QUEUED and (timezone.now() - self.queued_at).total_seconds() > 30


class Presence(models.Model):
    """When a worker or a scheduler last gave a sign of life."""

    role = models.CharField(max_length=20)
    host = models.CharField(max_length=255)
    process = models.BigIntegerField()
    seen_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["role", "host", "process"], name="presence_of_process")]
