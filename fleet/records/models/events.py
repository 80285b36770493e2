"""What happened, and when."""

from datetime import datetime
from typing import cast

from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from fleet.records.models.equipment import DAYS, Asset, Component, FailureMode
from fleet.records.models.fields import (
    NAME_LENGTH,
    Record,
    check,
    cost_field,
    job_field,
    job_index,
    named,
    not_negative,
)
from fleet.records.models.provenance import Source


def moment_text(moment: datetime) -> str:
    """A moment for messages, with its zone and no more digits than it has."""
    local = timezone.localtime(moment)
    return local.strftime("%Y-%m-%d %H:%M:%S %Z" if local.second else "%Y-%m-%d %H:%M %Z")


def _zone_field() -> "models.CharField[str, str]":
    """The time zone in which a file's time was read; empty if it had an offset. Where it is in doubt, several."""
    return models.CharField(max_length=NAME_LENGTH, blank=True, default="", editable=False)


def _by_place_field() -> "models.BooleanField[bool, bool]":
    """Its row gave no serial, and so meant whichever part was in that place."""
    return models.BooleanField(default=False, editable=False)


class Reason(models.TextChoices):
    FAILURE = "failure", "Failure"
    PREVENTIVE = "preventive", "Preventive"
    NO_FAULT_FOUND = "no_fault_found", "No fault found"
    TRANSFER = "transfer", "Transfer"
    RETIRED = "retired", "Retired"


class Event(Record):
    """`time` is when it happened. It was either recorded in a `job`, or imported from a `line` of a `source`."""

    time = models.DateTimeField()
    reference = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Such as a work order number.")
    note = models.TextField(blank=True)
    source = models.ForeignKey(Source, models.PROTECT, null=True, editable=False, related_name="+")
    line = models.PositiveIntegerField(null=True, editable=False)
    source_zone = _zone_field()
    job = job_field()

    class Meta:
        abstract = True


class Installation(Event):
    """A component's time in one position of an asset or of a `parent` component, with the removal that ended it.

    One row holds both ends, so that the database itself can refuse overlapping installations.
    """

    component = models.ForeignKey(Component, models.PROTECT, related_name="installations", db_index=False)
    asset = models.ForeignKey(
        Asset, models.PROTECT, null=True, blank=True, related_name="installations", db_index=False
    )
    parent = models.ForeignKey(
        Component,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="child_installations",
        db_index=False,
        help_text="In place of an asset: the component that carries this one.",
    )
    position = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Empty if it is not recorded.")
    time_known = models.BooleanField(
        "date is known", default=True, help_text="If not, give a time just before the first record of the part here."
    )
    cost = cost_field()
    removed_at = models.DateTimeField("removed", null=True, blank=True)
    removal_reason = models.CharField("reason", max_length=20, choices=Reason, blank=True)
    removal_mode = models.ForeignKey(
        FailureMode, models.PROTECT, null=True, blank=True, related_name="+", verbose_name="failure mode"
    )
    removal_last_good = models.DateTimeField("last seen working", null=True, blank=True)
    removal_cost = cost_field("cost of removal")
    removal_reference = models.CharField("reference of removal", max_length=NAME_LENGTH, blank=True)
    removal_note = models.TextField("note on removal", blank=True)
    removal_source = models.ForeignKey(Source, models.PROTECT, null=True, editable=False, related_name="+")
    removal_line = models.PositiveIntegerField(null=True, editable=False)
    removal_source_zone = _zone_field()
    removal_by_place = _by_place_field()
    removal_job = job_field()

    class Meta:
        indexes = [
            models.Index(fields=["component", "time"], name="installation_of_component"),
            models.Index(fields=["asset", "position", "time"], name="installation_in_position"),
            models.Index(fields=["time"], name="installation_time"),
            # Without the condition, SQLite would look among all parts in service for those of a few assets.
            models.Index(fields=["removed_at"], condition=Q(removed_at__isnull=False), name="installation_removed"),
            models.Index(fields=["component"], condition=Q(time_known=False), name="installation_undated"),
            models.Index(
                fields=["parent", "position", "time"], condition=Q(parent__isnull=False), name="installation_in_parent"
            ),
            job_index("installation"),
            job_index("installation", "removal_job"),
        ]
        constraints = [
            check(
                "installation_has_one_carrier",
                Q(asset__isnull=False, parent__isnull=True) | Q(asset__isnull=True, parent__isnull=False),
                "Give either an asset or a parent component.",
            ),
            models.UniqueConstraint(
                fields=["parent", "position"],
                condition=Q(parent__isnull=False, removed_at__isnull=True) & ~Q(position=""),
                name="position_in_parent_holds_one",
                violation_error_message="This position still holds another component.",
            ),
            check("removal_follows", Q(removed_at__gte=F("time")), "The removal precedes the installation."),
            check(
                "removal_has_reason",
                Q(removed_at__isnull=True, removal_reason="")
                | Q(removed_at__isnull=False, removal_reason__in=Reason.values),
                "A removal needs both a time and a reason.",
            ),
            check(
                "removal_last_good_precedes",
                Q(removal_last_good__isnull=True) | Q(removed_at__isnull=False, removal_last_good__lte=F("removed_at")),
                "Last seen working needs a removal, and cannot be after it.",
            ),
            models.UniqueConstraint(
                fields=["component"],
                condition=Q(removed_at__isnull=True),
                name="component_in_one_place",
                violation_error_message="This component is still installed elsewhere.",
            ),
            models.UniqueConstraint(
                fields=["asset", "position"],
                condition=Q(removed_at__isnull=True) & ~Q(position=""),
                name="position_holds_one",
                violation_error_message="This position still holds another component.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.component} on {self.place}"

    @property
    def carrier(self) -> Asset | Component:
        """What it is fitted to."""
        return self.asset or cast(Component, self.parent)

    @property
    def place(self) -> str:
        return f"{self.carrier}/{self.position}" if self.position else str(self.carrier)

    @property
    def place_in_words(self) -> str:
        """For a technician, who has never seen the label by which files know a parent that has no serial."""
        if self.parent is None or self.parent.tracked:
            return self.place
        return f"{self.parent.type} (no serial)" + f"/{self.position}" * bool(self.position)


# The fields of an installation that make up its removal.
REMOVAL_FIELDS = tuple(field for field in Installation._meta.fields if field.name.startswith("remov"))


class Failure(Event):
    """A failure as it was found. A removal for failure needs none: it implies one."""

    class Severity(models.TextChoices):
        CRITICAL = "critical"
        DEGRADED = "degraded"
        INCIPIENT = "incipient"

    installation = models.ForeignKey(Installation, models.PROTECT, related_name="failures", db_index=False)
    last_good = models.DateTimeField(
        "last seen working", null=True, blank=True, help_text="For a failure that was found by inspection."
    )
    mode = models.ForeignKey(FailureMode, models.PROTECT, null=True, blank=True, related_name="failures")
    severity = models.CharField(max_length=20, choices=Severity, blank=True)
    detection = models.CharField("how detected", max_length=NAME_LENGTH, blank=True)
    cost = cost_field()
    by_place = _by_place_field()

    class Meta:
        indexes = [
            job_index("failure"),
            models.Index(fields=["installation", "time"], name="failure_in_installation"),
            models.Index(fields=["time"], name="failure_time"),
        ]
        constraints = [
            check("failure_last_good_precedes", Q(last_good__lte=F("time")), "Last seen working is after the failure."),
            check("failure_severity", Q(severity__in=["", "critical", "degraded", "incipient"]), "Unknown severity."),
        ]

    def __str__(self) -> str:
        return f"Failure of {self.installation.component} at {moment_text(self.time)}"


class Repair(Event):
    """Work completed on a component, in place or in the shop."""

    class Effect(models.TextChoices):
        MINIMAL = "minimal", "Minimal: as old as before"
        RENEWAL = "renewal", "Renewal: as good as new"

    component = models.ForeignKey(Component, models.PROTECT, related_name="repairs", db_index=False)
    failure = models.ForeignKey(
        Failure,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="repairs",
        help_text="Leave empty if the repair mended whatever had failed.",
    )
    effect = models.CharField(max_length=20, choices=Effect, default=Effect.MINIMAL)
    cost = cost_field()
    by_place = _by_place_field()

    class Meta:
        indexes = [
            job_index("repair"),
            models.Index(fields=["component", "time"], name="repair_of_component"),
            models.Index(fields=["time"], name="repair_time"),
        ]
        constraints = [check("repair_effect", Q(effect__in=["minimal", "renewal"]), "Unknown effect.")]

    def __str__(self) -> str:
        return f"Repair of {self.component} at {moment_text(self.time)}"


class MeterReading(Event):
    asset = models.ForeignKey(Asset, models.PROTECT, related_name="readings", db_index=False)
    meter = models.CharField(max_length=NAME_LENGTH, help_text="Such as hours, km or cycles.")
    value = models.FloatField()
    reset = models.BooleanField(default=False, help_text="The meter was changed, or set to this value.")

    class Meta:
        indexes = [
            job_index("reading"),
            models.Index(fields=["meter"], name="reading_meter"),
            models.Index(fields=["time"], name="reading_time"),
        ]
        constraints = [
            named("meter"),
            not_negative("value"),
            check("meter_is_not_days", ~Q(meter=DAYS), "The name days is kept for calendar time."),
            models.UniqueConstraint(fields=["asset", "meter", "time", "reset"], name="one_reading_a_moment"),
        ]

    def __str__(self) -> str:
        return f"{self.asset} {self.meter} {self.value:.12g} at {moment_text(self.time)}"


class RecordsMark(Event):
    """The start or stop of a period in which an asset's failures were recorded."""

    class Kind(models.TextChoices):
        START = "start", "Records start"
        STOP = "stop", "Records stop"

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="marks", db_index=False)
    kind = models.CharField(max_length=20, choices=Kind)

    class Meta:
        verbose_name = "start or stop of records"
        verbose_name_plural = "starts and stops of records"
        constraints = [
            check("mark_kind", Q(kind__in=["start", "stop"]), "Records either start or stop."),
            models.UniqueConstraint(fields=["asset", "time"], name="one_mark_a_moment"),
        ]

    def __str__(self) -> str:
        return f"Records of {self.asset} {self.kind} at {moment_text(self.time)}"
