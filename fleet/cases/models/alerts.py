"""Alerts, when each type was last checked for them, and who gets them by mail."""

from datetime import date, datetime

from django.conf import settings
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from fleet.cases.models.cases import Case
from fleet.mail.models import Mail
from fleet.records.models import ComponentType, FailureMode, Site

_USER = settings.AUTH_USER_MODEL


class AlertQuerySet(models.QuerySet["Alert"]):
    def new(self) -> "AlertQuerySet":
        return self.filter(status=Alert.Status.NEW)

    def at_site(self, site: Site | None) -> "AlertQuerySet":
        """Those of the site, and those of a whole type that has served there. With no site, all."""
        serves = Exists(Watch.sites.through.objects.filter(watch=OuterRef("type"), site=site))
        return self.filter(Q(site=site) | (Q(site=None) & serves)) if site else self

    def raised_between(self, start: datetime, end: datetime) -> "AlertQuerySet":
        return self.filter(raised_at__gte=start, raised_at__lt=end)

    def of_period(self, first_day: date, last_day: date, start: datetime, soon_after: datetime) -> "AlertQuerySet":
        """For a report: those that were open or raised from its `start` to `soon_after`, and what began within it."""
        current = Q(raised_at__lt=soon_after) & (Q(status=Alert.Status.NEW) | Q(raised_at__gte=start))
        silent = Q(kind=Alert.Kind.SILENCE) & (Q(until=None) | Q(until__gte=first_day))
        began = Q(kind__in=[Alert.Kind.RISE, Alert.Kind.FALL], since__gte=first_day)
        chosen = self.filter((current & ~Q(status=Alert.Status.PAST)) | silent | began)
        return chosen.exclude(status=Alert.Status.WITHDRAWN).exclude(since__gt=last_day)


class Alert(models.Model):
    class Kind(models.TextChoices):
        RISE = "rise", "More failures"
        FALL = "fall", "Fewer failures"
        SILENCE = "silence", "Records may be missing"
        BATCH = "batch", "Bad batch"
        UNIT = "unit", "Unit that keeps failing"
        RETURNED = "returned", "Failures are back"

    class Status(models.TextChoices):
        NEW = "new", "New"
        ACKNOWLEDGED = "acknowledged", "Acknowledged"
        IN_CASE = "in_case", "In a case"
        GAP = "gap", "Marked as a gap"
        WITHDRAWN = "withdrawn", "Withdrawn"
        PAST = "past", "Old news"

    type = models.ForeignKey(ComponentType, models.CASCADE, verbose_name="component type", related_name="alerts")
    kind = models.CharField(max_length=20, choices=Kind)
    # Tells it from every other of its type and kind.
    key = models.CharField(max_length=100)
    # What a later check knows it by: part of its row in the result of `changes`.
    finding = models.JSONField(default=dict)
    since = models.DateField(null=True)
    # Its last day, if it has ended.
    until = models.DateField(null=True)
    site = models.ForeignKey(Site, models.CASCADE, null=True, related_name="+")
    mode = models.ForeignKey(FailureMode, models.SET_NULL, null=True, related_name="+")
    # Conditions, as in a saved analysis. They name records as those were called at `named_at`, when it was last found.
    where = models.JSONField(default=list)
    named_at = models.DateTimeField(default=timezone.now)
    headline = models.TextField()
    detail = models.TextField(blank=True)
    observed = models.FloatField(null=True)
    expected = models.FloatField(null=True)
    raised_at = models.DateTimeField(default=timezone.now)
    status = models.CharField(max_length=20, choices=Status, default=Status.NEW, db_index=True)
    # What it goes back to, if it is found again after being withdrawn, or if its gap is voided.
    former_status = models.CharField(max_length=20, choices=Status, default=Status.NEW)
    answered_by = models.ForeignKey(_USER, models.SET_NULL, null=True, related_name="+")
    answered_at = models.DateTimeField(null=True)
    note = models.TextField(blank=True)
    case = models.ForeignKey(Case, models.SET_NULL, null=True, related_name="alerts")

    objects = AlertQuerySet.as_manager()
    is_derived = True

    class Meta:
        ordering = ["-raised_at", "id"]
        constraints = [models.UniqueConstraint(fields=["type", "kind", "key"], name="alert_once")]

    def __str__(self) -> str:
        return f"{self.type}: {self.headline}"

    @property
    def told(self) -> str:
        """Its sentence, and what became of it."""
        return self.headline + ("" if self.status == self.Status.NEW else f" ({self.get_status_display()}.)")


class Watch(models.Model):
    """The last check of a type. Workers take turns at storing its alerts by locking this row."""

    type = models.OneToOneField(ComponentType, models.CASCADE, primary_key=True, related_name="+")
    checked_at = models.DateTimeField(null=True)
    last_change = models.BigIntegerField(default=0)
    failures = models.BigIntegerField(default=0)
    # SVG, if anything was found.
    chart = models.BinaryField(default=bytes)
    # Why the type could not be checked.
    refusal = models.TextField(blank=True)
    # Where it has served, which for a child in an assembly takes too long to find out for a page.
    sites = models.ManyToManyField(Site, related_name="+")

    is_derived = True

    class Meta:
        default_permissions = ()


class Subscription(models.Model):
    """A user's wish for alerts by mail. No type means every type, and no site every site."""

    user = models.OneToOneField(_USER, models.CASCADE, related_name="+")
    # Ids, not relations: deleting the last type that was chosen must not widen the wish to all.
    types = models.JSONField(default=list)
    sites = models.JSONField(default=list)
    # Where the user reached the list of alerts, since a worker does not know the server's address.
    page = models.TextField()

    class Meta:
        default_permissions = ()


class AlertMail(Mail):
    """Tells one subscriber of the alerts that were raised together."""

    subscription = models.ForeignKey(Subscription, models.CASCADE, related_name="mails")
    subject = models.TextField()
    body = models.TextField()

    class Meta:
        default_permissions = ()
        ordering = ["id"]
