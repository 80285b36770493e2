"""Removals that count as one with a failure of long before. Where repairs in place go unlogged, they were two."""

from collections.abc import Iterator

from django.db.models import F, QuerySet

from analytics.cautions import Caution
from analytics.wording import counted
from fleet.lifetimes.selection import Selection
from fleet.records.failures import LONG_WAIT, is_last_unrepaired
from fleet.records.models import Failure, Installation, Reason, Review

CHECK = "long_wait"
# Of the removals for failure. A few parts do wait for a shutdown.
_FEWEST, _NOTABLE_SHARE = 3, 0.05


def long_waits(selection: Selection) -> QuerySet[Failure]:
    """The causes of such removals, the earliest first."""
    failures = Failure.objects.filter(installation__in=_removals(selection), installation__removed_at__gt=F("time"))
    return (
        failures.filter(installation__removed_at__gt=F("time") + LONG_WAIT)
        .filter(is_last_unrepaired())
        .order_by("time", "pk")
    )


def merged_failures(selection: Selection) -> Iterator[Caution]:
    """Findings on data quality that were answered do not count."""
    if len(causes := long_waits(selection).values_list("pk", flat=True)) < _FEWEST:
        return
    answered = set(selection.type.reviews.values_list("finding", flat=True))
    waits = sum(Review.key(CHECK, (each,)) not in answered for each in causes)
    if waits >= max(_FEWEST, _NOTABLE_SHARE * _removals(selection).count()):
        yield Caution(
            "merged_failures",
            f"Are repairs in place missing? {counted(waits, 'removal')} for failure came over {LONG_WAIT.days} days "
            "after a failure with no repair on record, and each counts as one with it. If the parts ran in between, "
            "counts and forecasts lack that many failures. Record the repairs, or answer the findings on data quality.",
            {"removals": waits},
        )


def _removals(selection: Selection) -> QuerySet[Installation]:
    return Installation.objects.filter(
        component__type=selection.type, removal_reason=Reason.FAILURE, removed_at__lte=selection.as_of
    )
