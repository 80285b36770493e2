"""What every kind of mail has."""

from django.db import models
from django.utils import timezone


class Mail(models.Model):
    """One message to one recipient."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        SAVED = "saved", "Saved to the mail folder"
        FAILED = "failed"

    address = models.CharField(max_length=320)
    message_id = models.CharField(max_length=320)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING, db_index=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    next_attempt = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        abstract = True
