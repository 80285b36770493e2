from django.conf import settings
from django.db import models
from django.db.models import Q


class Photo(models.Model):
    """A shrunken picture, in the database so that backups and every machine have it.

    It names its event without a foreign key, so that it never hinders a correction, and outlives a voided event.
    `fleet.photos.finding` says which event it is of now.
    """

    class Kind(models.TextChoices):
        FAILURE = "failure"
        REPAIR = "repair"
        REMOVAL = "removal"

    # Empty while the photo waits for its form to be recorded.
    kind = models.CharField(max_length=20, choices=Kind, blank=True)
    # The event's record, which for a removal is its installation; and that record's latest version in the history.
    event_id = models.BigIntegerField(default=0)
    version = models.BigIntegerField(default=0)
    # A removal can pass to another installation. Where it came from then identifies it, if no other came from there.
    removal_job = models.BigIntegerField(null=True)
    removal_source = models.BigIntegerField(null=True)
    removal_line = models.PositiveIntegerField(null=True)
    # In words, for when the event and its part are gone.
    part = models.TextField(blank=True)
    caption = models.TextField(blank=True)

    added_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    added_at = models.DateTimeField(auto_now_add=True)
    deleted_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    deleted_at = models.DateTimeField(null=True)

    digest = models.CharField("SHA-256 of the picture", max_length=64)
    # Last, since SQLite reads through a row to reach a column. Both are empty once the photo is deleted.
    thumbnail = models.BinaryField()
    picture = models.BinaryField()

    class Meta:
        # Whoever may see or record the event may see or add its photos.
        default_permissions = ()
        indexes = [
            models.Index(fields=["kind", "event_id"], name="photo_of_event"),
            models.Index(fields=["part"], name="photo_of_part"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["digest", "added_by", "kind", "event_id", "version"],
                condition=Q(deleted_at=None),
                name="photo_once",
            )
        ]

    def __str__(self) -> str:
        return f"Photo: {self.caption}"
