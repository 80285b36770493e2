"""Answering findings on data quality that need no mending, or allow none."""

from collections.abc import Collection

from django.contrib.auth.models import User
from django.db import transaction

from fleet.analyses.summary_model import Summary
from fleet.lifetimes.quality import findings
from fleet.lifetimes.selection import select
from fleet.records.history import having
from fleet.records.models import ComponentType, Review


def all_of(kind: ComponentType, scale: str, check: str, *, reviewed: bool) -> list[str]:
    """The keys of a check's findings that have been answered, or that have not."""
    answered = set(kind.reviews.values_list("finding", flat=True))
    return [key for key in findings(select(kind, scale=scale))[check] if (key in answered) == reviewed]


@transaction.atomic
def answer(kind: ComponentType, keys: Collection[str], given: str, reason: str, user: User) -> None:
    """Where a colleague was quicker, that answer stands."""
    made = [Review(type=kind, finding=key, answer=given, reason=reason, made_by=user) for key in keys]
    Review.objects.bulk_create(made, ignore_conflicts=True, batch_size=500)
    _forget_findings(kind)


@transaction.atomic
def reopen(kind: ComponentType, keys: Collection[str]) -> None:
    for review in having(kind.reviews.all(), "finding", keys):
        review.delete()
    _forget_findings(kind)


def _forget_findings(kind: ComponentType) -> None:
    Summary.objects.filter(type_id=kind.pk).exclude(scale="").delete()
