"""What a page shows of all of a type's records, kept so that not every visit has to read them."""

from django.db import models
from django.utils import timezone

from fleet.records.models.fields import NAME_LENGTH

WHOLE_FLEET = 0


class Summary(models.Model):
    """With a `scale`, the findings on the quality of the data; with none, the counts."""

    # Not a relation: a summary can be made again, and must not stand in the way of deleting its type.
    type_id = models.BigIntegerField()
    scale = models.CharField(max_length=NAME_LENGTH, blank=True)
    content = models.JSONField()
    as_of = models.DateTimeField()
    last_change = models.BigIntegerField()
    # A new spare alters no derived table, and so is no `Change`.
    last_component = models.BigIntegerField()
    software_version = models.CharField(max_length=50)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["type_id", "scale"], name="summary_of_type")]


class Outlook(models.Model):
    """What `outlook.content` gives for a type at a site, or in the `WHOLE_FLEET`. Null until it has been made."""

    type_id = models.BigIntegerField()
    site_id = models.BigIntegerField()
    # As they were when it was made.
    type_name = models.CharField(max_length=NAME_LENGTH, blank=True)
    scale = models.CharField(max_length=NAME_LENGTH, blank=True)
    content = models.JSONField(null=True)
    as_of = models.DateTimeField(null=True)
    last_change = models.BigIntegerField(default=0)
    software_version = models.CharField(max_length=50, blank=True)
    # No worker renews it before then. Moving this is how one claims it.
    rests_until = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site_id", "type_id"], name="outlook_of_type")]
