"""What people have decided about doubtful records."""

import hashlib
from collections.abc import Iterable

from django.conf import settings
from django.db import models

from fleet.records.models.equipment import ComponentType


class Decision(models.Model):
    reason = models.TextField()
    made_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    made_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True


class Merge(Decision):
    """Two assets, or two components, were one. `gone` and `kept` are their ids, under which the history names them."""

    kind = models.CharField(max_length=20, choices=[("asset", "asset"), ("component", "component")])
    gone = models.BigIntegerField()
    kept = models.BigIntegerField()

    class Meta:
        default_permissions = ()


class Review(Decision):
    """The answer to a finding on data quality. `finding` holds the facts that it rests on, and lapses with them."""

    class Answer(models.TextChoices):
        TRUE = "true", "Checked and true"
        UNKNOWABLE = "unknowable", "Cannot be found out"

    type = models.ForeignKey(ComponentType, models.CASCADE, related_name="reviews", db_index=False)
    finding = models.CharField(max_length=64)
    answer = models.CharField(max_length=20, choices=Answer)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["type", "finding"], name="one_review_a_finding")]

    @staticmethod
    def key(check: str, facts: Iterable[object]) -> str:
        """What `finding` holds for one of a check's findings."""
        return hashlib.sha256(" ".join(map(str, (check, *facts))).encode()).hexdigest()[:32]
