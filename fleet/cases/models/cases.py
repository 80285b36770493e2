"""A case, and what is done, written and attached in it."""

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from simple_history.models import HistoricalRecords

from fleet.analyses.models import Run
from fleet.cases.models.causes import Cause
from fleet.records.models import ComponentType, FailureMode
from fleet.records.models.fields import NAME_LENGTH, check, named

_USER = settings.AUTH_USER_MODEL


class Case(models.Model):
    """An investigation. It holds no failure: those in its scope are found by query, so corrections need not mind it."""

    class Status(models.TextChoices):
        INVESTIGATING = "investigating", "Finding the cause"
        FIXING = "fixing", "Fixing"
        WATCHING = "watching", "Watching the fix"
        CLOSED = "closed", "Closed"

    title = models.CharField(max_length=NAME_LENGTH)
    description = models.TextField("what is wrong", blank=True)
    type = models.ForeignKey(ComponentType, models.PROTECT, verbose_name="component type", related_name="cases")
    mode = models.ForeignKey(
        FailureMode, models.PROTECT, null=True, blank=True, verbose_name="failure mode", related_name="cases"
    )
    # Conditions, as in a saved analysis. Like `treated`, they name records as those were called at `named_at`.
    where = models.JSONField("selection", default=list, blank=True)
    treated = models.JSONField("fix applied only to", default=list, blank=True)
    compared = models.BooleanField("compare with the other units", default=True)
    named_at = models.DateTimeField(default=timezone.now, editable=False)
    owner = models.ForeignKey(_USER, models.PROTECT, null=True, blank=True, related_name="+")
    status = models.CharField(max_length=20, choices=Status, default=Status.INVESTIGATING)
    cause_category = models.CharField("category of cause", max_length=40, choices=Cause, blank=True)
    root_cause = models.TextField(blank=True)
    opened_on = models.DateField("opened", default=timezone.localdate)
    closed_on = models.DateField("closed", null=True, blank=True)
    # The runs that judge its fix, as the scope and the actions now stand.
    checks = models.ManyToManyField(Run, editable=False, related_name="+")

    history = HistoricalRecords(excluded_fields=["named_at"])

    class Meta:
        constraints = [
            named("title"),
            check(
                "case_closed_on_a_day",
                Q(status="closed", closed_on__isnull=False) | (~Q(status="closed") & Q(closed_on=None)),
                "A closed case has a date of closing, and no other has.",
            ),
        ]

    def __str__(self) -> str:
        return self.title


class Action(models.Model):
    case = models.ForeignKey(Case, models.CASCADE, related_name="actions")
    title = models.CharField("what is to be done", max_length=NAME_LENGTH)
    owner = models.ForeignKey(_USER, models.PROTECT, null=True, blank=True, related_name="+")
    due_on = models.DateField("due", null=True, blank=True)
    done_on = models.DateField("done", null=True, blank=True)
    # Only for an action that should change how often units fail.
    effective_on = models.DateField("in effect from", null=True, blank=True)
    new_part = models.BooleanField("a change of part", default=False)

    history = HistoricalRecords()

    class Meta:
        constraints = [named("title")]

    def __str__(self) -> str:
        return self.title

    @property
    def is_overdue(self) -> bool:
        return bool(self.due_on and not self.done_on and self.due_on < timezone.localdate())


class Note(models.Model):
    case = models.ForeignKey(Case, models.CASCADE, related_name="notes")
    text = models.TextField()
    added_by = models.ForeignKey(_USER, models.PROTECT, null=True, related_name="+")
    added_at = models.DateTimeField(default=timezone.now)

    history = HistoricalRecords()

    class Meta:
        # Whoever may see or change the case may do so with its notes and files.
        default_permissions = ()

    def __str__(self) -> str:
        return self.text


class Attachment(models.Model):
    """A file, in the database so that backups and every machine have it."""

    case = models.ForeignKey(Case, models.CASCADE, related_name="attachments")
    name = models.CharField(max_length=NAME_LENGTH)
    size = models.PositiveIntegerField()
    digest = models.CharField("SHA-256 of the content", max_length=64)
    added_by = models.ForeignKey(_USER, models.PROTECT, null=True, related_name="+")
    added_at = models.DateTimeField(default=timezone.now)
    # Last, since SQLite reads through a row to reach a column.
    content = models.BinaryField()

    history = HistoricalRecords(excluded_fields=["content"])

    class Meta:
        default_permissions = ()
        verbose_name = "file"
        constraints = [models.UniqueConstraint(fields=["case", "digest"], name="attachment_once")]

    def __str__(self) -> str:
        return self.name
