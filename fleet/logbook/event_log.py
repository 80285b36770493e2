"""Finding events, and showing them to a technician."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from fleet.logbook import state
from fleet.logbook.fields import zone_of
from fleet.logbook.wording import REASONS
from fleet.records.event_log import KINDS, LoggedEvent, part_name
from fleet.records.models import Asset, Component, Failure, MeterReading, Repair

# Daily readings must not crowd everything else out of a list of events.
ONE_READING_IN = 3


class ShownEvent(LoggedEvent):
    @property
    def name(self) -> str:
        return f"{self.kind}-{self.record.pk}"

    @property
    def address(self) -> str:
        return reverse("logbook:event", args=[self.kind, self.record.pk])

    @property
    def asset(self) -> Asset | None:
        """For a repair, where the part was or had last been."""
        if self.kind == "repair":
            last = state.installations().filter(component=self.part, time__lte=self.time).order_by("time").last()
            return last.asset if last else None
        return (self.installation or self.record).asset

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
            return f"Fitted: {part} to {record.place}"
        if self.kind == "failure":
            return f"Failed: {part} on {self.installation.place}" + (f" ({record.mode})" if record.mode else "")
        mode = f": {record.removal_mode}" if record.removal_mode else ""
        return f"Taken off: {part} from {record.place} ({REASONS[record.removal_reason].lower()}{mode})"

    @property
    def remarks(self) -> dict[str, str]:
        start = "removal_" if self.kind == "removal" else ""
        return {"Work order": getattr(self.record, f"{start}reference"), "Note": getattr(self.record, f"{start}note")}


def _records(kind: str) -> QuerySet[Any]:
    return {
        "meterreading": MeterReading.objects.select_related("asset__site"),
        "failure": Failure.objects.select_related("installation__component__type", "installation__asset__site", "mode"),
        "removal": state.installations().exclude(removed_at=None),
        "repair": Repair.objects.select_related("component__type"),
        "installation": state.installations(),
    }[kind]


def _matching(**conditions: Q) -> list[ShownEvent]:
    found = [ShownEvent(kind, each) for kind, where in conditions.items() for each in _records(kind).filter(where)]
    return sorted(found, key=lambda each: each.order)


def find(names: Iterable[tuple[str, int]]) -> list[ShownEvent]:
    """Those of the (kind, id) that are still on record."""
    pairs = list(names)
    ids = {kind: [pk for other, pk in pairs if other == kind] for kind in KINDS}
    return _matching(**{kind: Q(pk__in=ids[kind]) for kind in KINDS if ids[kind]})


def _latest(count: int, **conditions: Q) -> list[ShownEvent]:
    found = []
    for kind, where in conditions.items():
        newest = _records(kind).filter(where).order_by("-removed_at" if kind == "removal" else "-time")
        found += [
            ShownEvent(kind, each) for each in newest[: count // ONE_READING_IN if kind == "meterreading" else count]
        ]
    return sorted(found, key=lambda each: each.order, reverse=True)[:count]


def of_asset(asset: Asset, count: int) -> list[ShownEvent]:
    here = Q(asset=asset)
    in_place = Q(pk__in=state.repairs_on(asset).values("pk"))
    failed = Q(installation__asset=asset)
    return _latest(count, meterreading=here, failure=failed, removal=here, repair=in_place, installation=here)


def of_part(part: Component, count: int) -> list[ShownEvent]:
    own = Q(component=part)
    return _latest(count, failure=Q(installation__component=part), removal=own, repair=own, installation=own)


def job_of(event: ShownEvent) -> list[ShownEvent]:
    """The event with those that were one job with it: a swap is a failure, a removal, a fitting and maybe a reading."""
    time, record = event.time, event.record
    if event.kind == "meterreading":
        return _matching(meterreading=Q(asset=record.asset, meter=record.meter, time=time))
    installation = event.installation
    if event.kind == "installation":
        installation = state.installations().filter(_linked(record), removed_at=time).exclude(pk=record.pk).first()
    elif event.kind == "repair":
        failure = Failure.objects.filter(installation__component=record.component, time=time).first()
        installation = failure and failure.installation
    job = [event]
    if installation:
        moved = installation.removed_at == time
        job += _matching(
            failure=Q(installation=installation, time=time),
            removal=Q(pk=installation.pk, removed_at=time),
            repair=Q(component=installation.component, time=time),
            installation=_linked(installation) & Q(time=time) & ~Q(pk=installation.pk) if moved else Q(pk=None),
        )
    # An imported reading may share the date by chance.
    if (record.removal_source_id if event.kind == "removal" else record.source_id) is None:
        job += _matching(meterreading=Q(asset__in=[each.asset for each in job], time=time, source=None, reset=False))
    return sorted({each.name: each for each in reversed(job)}.values(), key=lambda each: each.order)


def _linked(installation: Any) -> Q:
    """Other installations of the same part, or in the same place."""
    place = Q(asset=installation.asset, position=installation.position)
    return Q(component=installation.component) | (
        place if installation.position else place & Q(component__type=installation.component.type)
    )
