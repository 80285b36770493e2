"""The things that events happen to, and their descriptions."""

from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower

from fleet.records.models.fields import NAME_LENGTH, Record, check, cost_field, job_field, named, not_negative

DAYS = "days"


class Site(Record):
    name = models.CharField(max_length=NAME_LENGTH)
    time_zone = models.CharField(
        max_length=64, blank=True, help_text="Such as Europe/Oslo. Empty means the time zone of the whole system."
    )
    attributes = models.JSONField(default=dict, blank=True)

    class Meta:
        constraints = [
            named("name"),
            models.UniqueConstraint(Lower("name"), name="site_name", violation_error_message="This site exists."),
        ]

    def __str__(self) -> str:
        return self.name


class Asset(Record):
    """The machine, vehicle or plant that carries components."""

    tag = models.CharField(max_length=NAME_LENGTH)
    description = models.TextField(blank=True)
    site = models.ForeignKey(Site, models.PROTECT, null=True, blank=True, related_name="assets")
    attributes = models.JSONField(default=dict, blank=True)

    class Meta:
        indexes = [models.Index(fields=["tag"], name="asset_by_tag")]
        constraints = [
            named("tag"),
            models.UniqueConstraint(Lower("tag"), name="asset_tag", violation_error_message="This tag is in use."),
        ]

    def __str__(self) -> str:
        return self.tag


class ComponentType(Record):
    name = models.CharField(max_length=NAME_LENGTH)
    description = models.TextField(blank=True, help_text="Shown with every result: say where the data come from.")
    default_scale = models.CharField(
        max_length=NAME_LENGTH, default=DAYS, help_text="What age is measured in: days, or a meter such as hours."
    )
    size = models.CharField(
        max_length=NAME_LENGTH,
        blank=True,
        default="",
        help_text="The attribute that measures a unit, such as length. Rates are then given per unit of it.",
    )
    planned_cost = cost_field("cost of a planned replacement")
    failure_cost = cost_field("cost of a failure", "With its consequences, such as lost production.")

    class Meta:
        constraints = [
            named("name"),
            named("default_scale"),
            not_negative("planned_cost"),
            not_negative("failure_cost"),
            models.UniqueConstraint(Lower("name"), name="type_name", violation_error_message="This type exists."),
        ]

    def __str__(self) -> str:
        return self.name


class FailureMode(Record):
    type = models.ForeignKey(ComponentType, models.CASCADE, related_name="modes")
    name = models.CharField(max_length=NAME_LENGTH)
    description = models.TextField(blank=True)

    class Meta:
        constraints = [
            named("name"),
            models.UniqueConstraint(
                "type", Lower("name"), name="mode_name", violation_error_message="The type has this mode already."
            ),
        ]

    def __str__(self) -> str:
        return self.name


class Attribute(Record):
    """The definition of an attribute. Values stand in the `attributes` column of whatever they describe."""

    class Owner(models.TextChoices):
        COMPONENT = "component"
        ASSET = "asset"
        SITE = "site"

    class Kind(models.TextChoices):
        NUMBER = "number"
        CHOICE = "choice"
        TEXT = "text"

    owner = models.CharField("describes", max_length=20, choices=Owner, default=Owner.COMPONENT)
    type = models.ForeignKey(
        ComponentType, models.CASCADE, null=True, blank=True, related_name="attributes", verbose_name="component type"
    )
    name = models.CharField(max_length=NAME_LENGTH, help_text="Lower-case letters, digits and underscores.")
    kind = models.CharField(max_length=20, choices=Kind)
    choices = models.JSONField(default=list, blank=True)
    unit = models.CharField(max_length=40, blank=True)

    class Meta:
        constraints = [
            named("name"),
            check("attribute_kind", Q(kind__in=["number", "choice", "text"]), "Choose a kind."),
            check(
                "attribute_owner",
                Q(owner="component", type__isnull=False) | Q(owner__in=["asset", "site"], type__isnull=True),
                "An attribute of components needs a component type; one of assets or sites has none.",
            ),
            models.UniqueConstraint(fields=["type", "name"], name="attribute_name"),
            models.UniqueConstraint(
                fields=["owner", "name"],
                condition=Q(type__isnull=True),
                name="attribute_name_without_type",
                violation_error_message="This attribute exists.",
            ),
        ]

    def __str__(self) -> str:
        return self.column

    @property
    def column(self) -> str:
        """Its name in files and in derived tables."""
        return self.name if self.owner == self.Owner.COMPONENT else f"{self.owner}_{self.name}"


class Component(Record):
    type = models.ForeignKey(ComponentType, models.PROTECT, related_name="components", db_index=False)
    serial = models.CharField(max_length=4 * NAME_LENGTH, db_index=True)
    tracked = models.BooleanField(default=True, help_text="Off for a part with no serial of its own.")
    attributes = models.JSONField(default=dict, blank=True)

    class Meta:
        indexes = [models.Index(fields=["type", "id"], name="component_of_type")]
        constraints = [named("serial"), models.UniqueConstraint(fields=["type", "serial"], name="component_serial")]

    def __str__(self) -> str:
        return self.serial


class ArrivalAge(Record):
    """The age of a used part when it was first installed. A part with no such row arrived new."""

    component = models.ForeignKey(Component, models.CASCADE, related_name="arrival_ages", db_index=False)
    scale = models.CharField(max_length=NAME_LENGTH, default=DAYS, help_text="days, or a meter such as hours.")
    age = models.FloatField(null=True, blank=True, help_text="Leave empty if it was used, but nobody knows how much.")
    job = job_field()

    class Meta:
        verbose_name = "age on arrival"
        verbose_name_plural = "ages on arrival"
        constraints = [
            named("scale"),
            not_negative("age"),
            models.UniqueConstraint(fields=["component", "scale"], name="arrival_age_scale"),
        ]

    def __str__(self) -> str:
        return f"{'unknown' if self.age is None else format(self.age, '.12g')} {self.scale}"
