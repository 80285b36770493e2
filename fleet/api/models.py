"""API tokens, and the answers that the worker prepares for the API alone."""

from django.conf import settings
from django.db import models

from fleet.jobs.models import Job


class Token(models.Model):
    """Only a hash is stored. The secret is random and long, so a slow hash would add nothing."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=200, help_text="What will use it, such as the name of a dashboard.")
    prefix = models.CharField("begins with", max_length=12, editable=False)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField("expires", null=True, blank=True, help_text="Leave empty for no expiry.")
    read_only = models.BooleanField(
        "read-only", default=False, help_text="It can fetch records and estimates, but record nothing and start no run."
    )

    class Meta:
        verbose_name = "API token"

    def __str__(self) -> str:
        return self.name


class Snapshot(Job):
    """A derived table or one component's survival, from one state of the records, ready to be sent."""

    class Kind(models.TextChoices):
        LIFETIMES = "lifetimes"
        SEQUENCES = "sequences"
        SURVIVAL = "survival"

    TASK = "fleet.api.tasks.take_snapshot"
    ONLY_READS = True

    kind = models.CharField(max_length=20, choices=Kind)
    # Not a relation: a snapshot soon expires, and must not stand in the way of deleting its type.
    type_id = models.BigIntegerField()
    # Null asks for the moment when the worker starts.
    fixed_as_of = models.DateTimeField(null=True)
    # scale, mode and where; for tables, unit and split; for survival, component, at, ahead and confidence.
    question = models.JSONField()
    fingerprint = models.CharField(max_length=64, db_index=True)
    last_change = models.BigIntegerField(null=True)
    # JSON: the answer but for its rows. As text, because PostgreSQL does not keep the order of an object's keys.
    heading = models.TextField(blank=True)

    class Meta(Job.Meta):
        pass


class SnapshotBlock(models.Model):
    """Rows of a table from row `first`, gzipped in both formats. The first block's CSV has the headings."""

    snapshot = models.ForeignKey(Snapshot, models.CASCADE, related_name="blocks", db_index=False)
    table = models.CharField(max_length=20)
    first = models.PositiveIntegerField()
    csv_bytes = models.PositiveIntegerField()
    json = models.BinaryField()
    csv = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["snapshot", "table", "first"], name="snapshot_block")]
