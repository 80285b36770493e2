"""Records as the events of a log, in which a removal is an event of its own and not the end of an installation."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet

from fleet.records.models import Asset, Component, Failure, Installation, MeterReading, Repair

# In the order in which they follow each other on one timestamp.
KINDS = ("meterreading", "failure", "removal", "repair", "installation")


@dataclass(frozen=True)
class LoggedEvent:
    kind: str
    record: Any

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.record.pk}"

    @property
    def time_field(self) -> str:
        return "removed_at" if self.kind == "removal" else "time"

    @property
    def time(self) -> datetime:
        return getattr(self.record, self.time_field)

    @property
    def order(self) -> tuple[datetime, int, bool, int]:
        return self.time, KINDS.index(self.kind), getattr(self.record, "reset", False), self.record.pk

    @property
    def installation(self) -> Any:
        if self.kind == "failure":
            return self.record.installation
        return self.record if self.kind in ("removal", "installation") else None

    @property
    def part(self) -> Component | None:
        return getattr(self.installation or self.record, "component", None)

    def own(self, field: str) -> Any:
        """One of the fields that every event has, such as `note` or `job_id`."""
        return getattr(self.record, f"removal_{field}" if self.kind == "removal" else field)

    def permission(self, verb: str) -> str:
        """A removal is voided by changing its installation."""
        return "change_installation" if self.kind == "removal" else f"{verb}_{self.kind}"


def part_name(part: Component) -> str:
    return f"{part.type} {part.serial}" if part.tracked else f"{part.type} (no serial)"


def carrier_name(carrier: Asset | Component) -> str:
    return carrier.tag if isinstance(carrier, Asset) else part_name(carrier)


def stored(kind: str) -> QuerySet[Any]:
    installations = Installation.objects.select_related(
        "component__type", "asset__site", "parent__type", "removal_mode"
    )
    return {
        "meterreading": MeterReading.objects.select_related("asset__site"),
        "failure": Failure.objects.select_related(
            "installation__component__type", "installation__asset__site", "installation__parent", "mode"
        ),
        "removal": installations.exclude(removed_at=None),
        "repair": Repair.objects.select_related("component__type"),
        "installation": installations,
    }[kind]


def matching(**conditions: Q) -> list[LoggedEvent]:
    """The events of each kind that meet its condition, in order."""
    found = [LoggedEvent(kind, each) for kind, where in conditions.items() for each in stored(kind).filter(where)]
    return sorted(found, key=lambda each: each.order)


def find(names: Iterable[tuple[str, int]]) -> list[LoggedEvent]:
    """Those of the (kind, id) that are still on record."""
    pairs = list(names)
    ids = {kind: [pk for other, pk in pairs if other == kind] for kind in KINDS}
    return matching(**{kind: Q(pk__in=ids[kind]) for kind in KINDS if ids[kind]})
