"""Days on which failures went unrecorded."""

from django.db import models
from django.db.models import F, Q

from fleet.records.models.equipment import ComponentType, Site
from fleet.records.models.fields import Record, check


class Gap(Record):
    """Unlike an asset's stop and start of records, it can concern one type, and is one row for a whole fleet."""

    type = models.ForeignKey(
        ComponentType,
        models.PROTECT,
        null=True,
        blank=True,
        verbose_name="component type",
        related_name="gaps",
        help_text="Empty for every type.",
    )
    site = models.ForeignKey(
        Site, models.PROTECT, null=True, blank=True, related_name="gaps", help_text="Empty for every site."
    )
    first_day = models.DateField(help_text="Whole days, by each site's clock.")
    last_day = models.DateField()
    note = models.TextField(blank=True, help_text="Why failures were not recorded.")

    class Meta:
        verbose_name = "gap in the records"
        verbose_name_plural = "gaps in the records"
        constraints = [
            check("gap_in_order", Q(first_day__lte=F("last_day")), "The last day cannot come before the first.")
        ]

    def __str__(self) -> str:
        return f"{self.type or 'Every type'}, {self.days}"

    @property
    def days(self) -> str:
        return f"{self.first_day} to {self.last_day}" + (f" at {self.site}" if self.site else "")
