"""Events as a technician sees them, those that were voided too."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from fleet.logbook import state
from fleet.logbook.wording import SEVERITIES, why_removed
from fleet.recording.screens.zones import zone_of
from fleet.records import event_history
from fleet.records.carried import last_asset
from fleet.records.event_log import KINDS, LoggedEvent, part_name, stored
from fleet.records.models import Asset, Repair
from fleet.records.positions import Positions
from fleet.records.versions import Edit

# Daily readings must not crowd everything else out of a list of events.
ONE_READING_IN = 3


@dataclass(frozen=True)
class ShownEvent(LoggedEvent):
    voiding: Edit | None = None

    @classmethod
    def of(cls, event: LoggedEvent) -> Self:
        return cls(event.kind, event.record)

    @classmethod
    def voided(cls, voiding: Edit) -> Self:
        return cls(voiding.kind, voiding.record, voiding)

    @property
    def address(self) -> str:
        return reverse("logbook:event", args=[self.kind, self.record.pk])

    @cached_property
    def asset(self) -> Asset | None:
        """Where it happened or, on the shelf, where the part had last been."""
        if self.kind == "repair":
            last = state.installations().filter(component=self.part, time__lte=self.time).order_by("time").last()
            return last_asset(last, self.time)
        return last_asset(self.installation, self.time) if self.installation else self.record.asset

    @property
    def when(self) -> str:
        if self.kind == "installation" and not self.record.time_known:
            return "Date unknown"
        zone = timezone.get_current_timezone() if self.kind == "repair" else zone_of(self.asset)
        return f"{self.time.astimezone(zone):%Y-%m-%d %H:%M %Z}"

    @property
    def text(self) -> str:
        record = self.record
        if self.part is None:
            label = "Meter changed or reset" if record.reset else "Meter read"
            return f"{label}: {record.value:.12g} {record.meter} on {record.asset}"
        part = part_name(self.part)
        if self.kind == "repair":
            return f"{'Overhauled' if record.effect == Repair.Effect.RENEWAL else 'Repaired'}: {part}"
        if self.kind == "installation":
            return f"Fitted: {part} to {record.place_in_words}"
        if self.kind == "failure":
            return f"Failed: {part} on {self.installation.place_in_words}" + (
                f" ({record.mode})" if record.mode else ""
            )
        mode = f": {record.removal_mode}" if record.removal_mode else ""
        return f"Taken off: {part} from {record.place_in_words} ({why_removed(record).lower()}{mode})"

    @property
    def remarks(self) -> dict[str, str]:
        severity = SEVERITIES.get(getattr(self.record, "severity", ""), "")
        return {"Severity": severity, "Work order": self.own("reference"), "Note": self.own("note")}


def shown(events: Iterable[LoggedEvent]) -> list[ShownEvent]:
    return [ShownEvent.of(each) for each in events]


def _latest(count: int, voidings: list[Edit], newest: Callable[[str, int], Iterable[Any]]) -> list[ShownEvent]:
    """`newest` gives so many stored records of a kind."""
    found = []
    for kind in KINDS:
        most = count // ONE_READING_IN if kind == "meterreading" else count
        events = [ShownEvent(kind, each) for each in newest(kind, most)]
        events += [ShownEvent.voided(each) for each in voidings if each.kind == kind]
        found += _newest_first(events)[:most]
    return _newest_first(found)[:count]


def _newest_first(events: list[ShownEvent]) -> list[ShownEvent]:
    return sorted(events, key=lambda each: (each.time, not each.voiding, each.order), reverse=True)


def of_asset(positions: Positions, count: int) -> list[ShownEvent]:
    def newest(kind: str, most: int) -> Iterable[Any]:
        if kind == "meterreading":
            return stored(kind).filter(asset=positions.carrier).order_by("-time")[:most]
        return positions.latest(kind, most)

    return _latest(count, event_history.voided_on(positions.carried, count), newest)


def of_part(positions: Positions, count: int) -> list[ShownEvent]:
    """Its own, and those of the parts that it carried."""
    part: Any = positions.carrier

    def newest(kind: str, most: int) -> Iterable[Any]:
        if kind == "meterreading":
            return []
        own = stored(kind).filter(Q(installation__component=part) if kind == "failure" else Q(component=part))
        own = own.order_by("-removed_at" if kind == "removal" else "-time")[:most]
        return {*own, *positions.latest(kind, most)} if positions.carried.spans else own

    return _latest(count, event_history.voided_of(part, count), newest)
