"""What counts as a failure: rule 5 of docs/derivation.md.

- A repair mends every earlier failure of its component, unless it is minimal and names one.
- The cause of an unscheduled removal is the installation's last failure that no repair mended before it.
- A removal for failure is one event with its cause, and implies a failure if it has none.
- A removal with no fault found cancels its cause.

`FailureHistory` is the definition, on records in memory. The querysets below it give the same for lists that are
filtered and paged, and `fleet.lifetimes.failures` for a whole fleet. tests/fleet/lifetimes/test_failure_rule.py holds
the three equal.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Self

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce

from fleet.records.history import History
from fleet.records.models import Failure, Installation, Reason, Repair

UNSCHEDULED = (Reason.FAILURE, Reason.NO_FAULT_FOUND)
# A failure that has waited longer than this may well have been repaired with no record.
LONG_WAIT = timedelta(days=14)
_NEVER = datetime(9999, 1, 1, tzinfo=UTC)


def mends(repair: Any, named: Any, failure: Any, failed_at: Any) -> Any:
    """Whether a repair, which names the failure `named` or none, mends a failure of the same component.

    The operators are those that Python and SQLAlchemy share, so the arguments may be records or columns.
    """
    covers_it = (named == None) | (named == failure) | (repair.effect == Repair.Effect.RENEWAL.value)  # noqa: E711
    return (repair.time >= failed_at) & covers_it


@dataclass(frozen=True)
class FailureHistory:
    """An installation, its recorded failures and its component's repairs. None of them need be stored yet."""

    installation: Installation
    failures: Sequence[Failure]
    repairs: Sequence[Repair]

    @classmethod
    def stored(cls, installation: Installation) -> Self:
        repairs = Repair.objects.filter(component=installation.component_id).select_related("failure")
        return cls(installation, list(installation.failures.all()), list(repairs))

    @classmethod
    def within(cls, history: History, installation: Installation) -> Self:
        failures = [each for each in history.failures if each.installation is installation]
        return cls(installation, failures, [r for r in history.repairs if r.component is installation.component])

    def unrepaired(self, before: datetime) -> list[Failure]:
        """The recorded failures up to this moment that no repair mended before it, the latest last."""
        repairs = [each for each in self.repairs if each.time < before]
        found = [each for each in self.failures if each.time <= before and not _is_mended(each, repairs)]
        return sorted(found, key=lambda each: (each.time, each.pk or math.inf))

    @property
    def cause(self) -> Failure | None:
        """The recorded failure that led to an unscheduled removal."""
        removed_at, reason = self.installation.removed_at, self.installation.removal_reason
        return next(reversed(self.unrepaired(removed_at)), None) if removed_at and reason in UNSCHEDULED else None

    @property
    def implies_failure(self) -> bool:
        return self.installation.removal_reason == Reason.FAILURE and self.cause is None

    def counted(self, as_of: datetime) -> list[Failure]:
        """The failures that count as of this moment. An implied one has a time, but no id."""
        recorded, removed_at = [each for each in self.failures if each.time <= as_of], self.installation.removed_at
        if removed_at is None or removed_at > as_of:
            return recorded
        cancelled = self.cause if self.installation.removal_reason == Reason.NO_FAULT_FOUND else None
        implied = [Failure(time=removed_at, installation_id=self.installation.pk)] if self.implies_failure else []
        return [each for each in recorded if each is not cancelled] + implied

    def awaits_repair(self, as_of: datetime) -> bool:
        """Whether a failure counts that no repair has mended, in place or in the shop."""
        return bool(self.outstanding(as_of))

    def outstanding(self, as_of: datetime) -> list[Failure]:
        repairs = [each for each in self.repairs if each.time <= as_of]
        return [each for each in self.counted(as_of) if not _is_mended(each, repairs)]


def _is_mended(failure: Failure, repairs: Sequence[Repair]) -> bool:
    return any(mends(repair, repair.failure, failure, failure.time) for repair in repairs)


def awaiting_repair(parts: Any, as_of: datetime) -> dict[int, Failure]:
    """By part, the latest failure that counts and that no repair has mended, wherever the part was when it failed.

    `parts` are ids, or a query for them.
    """
    failures, repairs = defaultdict(list), defaultdict(list)
    for failure in Failure.objects.filter(installation__component__in=parts).select_related("mode"):
        failures[failure.installation_id].append(failure)
    for repair in Repair.objects.filter(component__in=parts).select_related("failure"):
        repairs[repair.component_id].append(repair)
    failed = Q(removal_reason=Reason.FAILURE) | Q(Exists(Failure.objects.filter(installation=OuterRef("pk"))))
    found = [
        (each.component_id, failure)
        for each in Installation.objects.filter(failed, component__in=parts)
        for failure in FailureHistory(each, failures[each.pk], repairs[each.component_id]).outstanding(as_of)
    ]
    return dict(sorted(found, key=lambda pair: (pair[1].time, pair[1].pk or math.inf)))


def unrepaired_failures(before: datetime | None = None) -> QuerySet[Failure]:
    """Those that no repair mended before this moment, or else while the part was in place. The latest come first."""
    repairs = Repair.objects.filter(
        Q(failure=None) | Q(failure=OuterRef("pk")) | Q(effect=Repair.Effect.RENEWAL),
        component=OuterRef("installation__component"),
        time__gte=OuterRef("time"),
        time__lt=before or Coalesce(OuterRef("installation__removed_at"), Value(_NEVER)),
    )
    return Failure.objects.exclude(Exists(repairs)).order_by("-time", "-pk")


def is_last_unrepaired() -> Q:
    """Of failures: the one of its installation that would be the cause of an unscheduled removal."""
    return Q(pk=Subquery(unrepaired_failures().filter(installation=OuterRef("installation")).values("pk")[:1]))


def recorded_failures() -> QuerySet[Failure]:
    """Each has `cancelled`; and `mode_name` and `seen_good`, which a removal that it caused supplies if it has none."""
    is_last = is_last_unrepaired()
    removed = Q(installation__removal_reason=Reason.FAILURE) & is_last
    seen_good = When(removed, installation__removal_last_good__lte=F("time"), then="installation__removal_last_good")
    return Failure.objects.annotate(
        cancelled=Case(When(Q(installation__removal_reason=Reason.NO_FAULT_FOUND) & is_last, then=True), default=False),
        mode_name=Coalesce("mode__name", Case(When(removed, then="installation__removal_mode__name"))),
        seen_good=Coalesce("last_good", Case(seen_good)),
    )


def implied_failures() -> QuerySet[Installation]:
    """The installations whose removal implies a failure."""
    cause = unrepaired_failures().filter(installation=OuterRef("pk"))
    return Installation.objects.filter(removal_reason=Reason.FAILURE).exclude(Exists(cause))


def has_ever_failed(types: set[int]) -> bool:
    return (
        Failure.objects.filter(installation__component__type__in=types - {None}).exists()
        or Installation.objects.filter(component__type__in=types - {None}, removal_reason=Reason.FAILURE).exists()
    )
