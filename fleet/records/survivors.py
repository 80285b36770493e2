"""A log of failures names only the places that have failed. How often they failed tells how many others it lacks."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import Count, Exists, F, OuterRef, Q

from analytics.wording import counted
from fleet.records.earlier_parts import SUFFIX
from fleet.records.models import Failure, Installation, Reason

# Fewer than so many, or than this share of all places, may be chance and matter little.
_FEWEST, _LEAST_SHARE = 5, 0.1
# The estimate is rough, so survivors count as listed once there are this share of it.
_LISTED = 0.25
_MANY = 10


@dataclass(frozen=True)
class MissingSurvivors:
    """`known` places are on record only because they failed, and at least about `missing` others never did."""

    known: int
    missing: int

    def text(self, type_name: str) -> str:
        return (
            f"The type {type_name} is on record in {counted(self.known, 'place')} only because it failed there. To "
            f"judge by how seldom it failed again, it is probably in {self.missing:,} or more others too"
        )


def missing_survivors(failures: Iterable[int], never_failed: int, in_all: int) -> MissingSurvivors | None:
    """`failures` has the count of each place that is known by its failures; `in_all` is the type's number of places.

    The estimate is the bias-corrected Chao1, which errs low where the places are unlike.
    """
    places = Counter(failures)
    estimate = places[1] * (places[1] - 1) / (2 * (places[2] + 1))
    missing = round(estimate - never_failed)
    if never_failed >= _LISTED * estimate or missing < max(_FEWEST, _LEAST_SHARE * in_all):
        return None
    return MissingSurvivors(places.total(), missing)


def stored_missing_survivors(type_id: int) -> MissingSurvivors | None:
    """A part was presumed for a failure if it has no date, and came from the very row that told of that."""
    of_type = Installation.objects.filter(component__type=type_id, asset__isnull=False).order_by()
    # Earlier parts have a warning of their own, and there is no list of them to ask for.
    undated = of_type.filter(time_known=False).exclude(component__serial__endswith=SUFFIX)
    same_row = Failure.objects.filter(installation=OuterRef("pk"), source=OuterRef("source"), line=OuterRef("line"))
    removed = Q(removal_reason=Reason.FAILURE, removal_source=F("source"), removal_line=F("line"))
    presumed = set(undated.filter(Exists(same_row) | removed).values_list("asset", "position"))
    if len(presumed) < 2:
        return None
    implied = Count("pk", filter=Q(removal_reason=Reason.FAILURE, failures=None))
    counts = of_type.values_list("asset", "position").annotate(total=Count("failures") + implied)
    failures = {(asset, position): total for asset, position, total in counts}
    never_failed = sum(not failures[place] for place in set(undated.values_list("asset", "position")))
    return missing_survivors((failures[place] for place in presumed), never_failed, len(failures))


def has_only_failed_parts(type_id: int) -> bool:
    """Whether many were installed, and every one came out for a failure, so that none is in place."""
    of_type = Installation.objects.filter(component__type=type_id)
    return not of_type.exclude(removal_reason=Reason.FAILURE).exists() and of_type.count() >= _MANY
