"""Where records came from, and what each write touched."""

from django.conf import settings
from django.db import models

from fleet.records.models.equipment import ComponentType
from fleet.records.models.fields import NAME_LENGTH


class Import(models.Model):
    """Files that were stored together, and can be undone together. Its id marks their rows of change history."""

    options = models.JSONField(default=dict, blank=True)
    imported_at = models.DateTimeField()
    imported_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    undone_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"Import {self.pk}"


class Source(models.Model):
    """An imported file."""

    batch = models.ForeignKey(Import, models.PROTECT, related_name="sources")
    name = models.TextField()
    sha256 = models.CharField("SHA-256", max_length=64)
    rows_added = models.PositiveIntegerField()
    rows_unchanged = models.PositiveIntegerField()
    rows_skipped = models.PositiveIntegerField()
    rows_rejected = models.PositiveIntegerField()
    # A fingerprint of each row that was left out, by which a later export's copy of it is known.
    rejected = models.JSONField(default=list, editable=False)

    class Meta:
        verbose_name = "file"

    def __str__(self) -> str:
        return self.name


class Submission(models.Model):
    """A job: a form or request that recorded events. Sent again with the same key, it gets the same receipt."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False)
    key = models.CharField(max_length=NAME_LENGTH)
    digest = models.CharField(max_length=64)
    receipt = models.JSONField()
    received_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="submission_key")]


class Revision(models.Model):
    """One row, which counts the writes of records. Updating it is also how writers take turns."""

    number = models.BigIntegerField()


class Change(models.Model):
    """A write that may alter the derived tables of a type. Writers take turns, so ids follow the order of commits."""

    type = models.ForeignKey(ComponentType, models.CASCADE, related_name="changes", db_index=False)
    # Set where only ages on this meter are affected.
    meter = models.CharField(max_length=NAME_LENGTH, blank=True)
    # Tables as of an earlier moment are not affected. Null: all are.
    since = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["type", "id"], name="change_order")]


def latest_change() -> int:
    return Change.objects.aggregate(latest=models.Max("id"))["latest"] or 0
