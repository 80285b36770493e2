"""The story of a component or an asset, with a link to each record in it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet

from fleet.admin.records.timeline_chart import timeline_chart
from fleet.lifetimes.selection import SelectionError, select
from fleet.lifetimes.tables import lifetimes
from fleet.records import event_history
from fleet.records.attributes import definitions_for
from fleet.records.models import DAYS, Asset, Component, Event, Failure, Installation, MeterReading, RecordsMark, Repair

MOST_EVENTS = 500
_MOST_VOIDED = 50
# The order of events that share a timestamp.
_KINDS = ("reading", "reset", "records", "failure", "removal", "repair", "installation")


@dataclass(frozen=True)
class Entry:
    time: datetime
    kind: str
    text: str
    record: Event
    component: Component | None = None
    installation: Installation | None = None
    cost: Decimal | None = None
    remarks: tuple[str, ...] = ()


def of_component(component: Component) -> dict[str, Any]:
    installations = _latest(component.installations.select_related("component", "asset__site", "removal_mode"))
    failures = _failures(Failure.objects.filter(installation__component=component))
    repairs = _latest(component.repairs.select_related("component"))
    marks = list(
        RecordsMark.objects.filter(asset__in={installation.asset_id for installation in installations}).order_by("time")
    )
    return {
        "zone": _zone(installations[0].asset if installations else None),
        "now_at": next((installation for installation in installations if installation.removed_at is None), None),
        "attributes": _attributes(component),
        "ages": list(_ages(component)),
        "picture": timeline_chart(installations, failures, repairs, marks, lambda installation: installation.place),
        "voided": event_history.voided_of(component, _MOST_VOIDED),
        **_story(_entries(installations, failures, repairs)),
    }


def of_asset(asset: Asset) -> dict[str, Any]:
    all_installations = asset.installations.select_related("component__type", "asset", "removal_mode")
    installations = _latest(all_installations)
    failures = _failures(Failure.objects.filter(installation__asset=asset))
    here = asset.installations.filter(
        Q(removed_at=None) | Q(removed_at__gte=OuterRef("time")),
        component=OuterRef("component"),
        time__lt=OuterRef("time"),
    )
    carried = Repair.objects.filter(Exists(here), component__in=asset.installations.values("component"))
    repairs = _latest(carried.select_related("component"))
    marks = list(asset.marks.order_by("time"))
    return {
        "zone": _zone(asset),
        "installed": all_installations.filter(removed_at=None).order_by("position")[:MOST_EVENTS],
        "attributes": _attributes(asset),
        "picture": timeline_chart(
            installations, failures, repairs, marks, lambda installation: installation.position or "No position"
        ),
        "voided": event_history.voided_on(asset, _MOST_VOIDED),
        **_story([*_entries(installations, failures, repairs), *_asset_entries(_latest(asset.readings.all()), marks)]),
    }


def _latest(events: QuerySet[Any]) -> list[Any]:
    return list(events.order_by("-time", "-pk")[:MOST_EVENTS])


def _failures(failures: QuerySet[Failure]) -> list[Failure]:
    return _latest(failures.select_related("installation__component", "installation__asset", "mode"))


def _zone(asset: Asset | None) -> str:
    return (asset and asset.site and asset.site.time_zone) or settings.TIME_ZONE


def _attributes(record: Component | Asset) -> list[dict[str, Any]]:
    held = record.attributes
    return [{"definition": each, "value": held[each.name]} for each in definitions_for(record) if each.name in held]


def _ages(component: Component) -> Iterator[dict[str, Any]]:
    """Its lifetimes as they stand, on its type's own scale and by the calendar."""
    for scale in dict.fromkeys((component.type.default_scale, DAYS)):
        try:
            derived = lifetimes(select(component.type, scale=scale, where=[f"serial={component.serial}"]), warn=False)
        except SelectionError:
            continue
        rows = derived.rows.astype(object).where(derived.rows.notna(), None)
        yield {"scale": scale, "lives": rows.to_dict("records"), "left_out": derived.left_out.to_dict("records")}


def _story(entries: Iterable[Entry]) -> dict[str, Any]:
    ordered = sorted(entries, key=lambda entry: (entry.time, _KINDS.index(entry.kind)), reverse=True)
    return {"entries": ordered[:MOST_EVENTS], "is_cut": len(ordered) >= MOST_EVENTS}


def _entries(installations: list[Installation], failures: list[Failure], repairs: list[Repair]) -> Iterator[Entry]:
    for installation in installations:
        text = "Installed" if installation.time_known else "Already in place; installation date unknown"
        yield Entry(
            installation.time,
            "installation",
            text,
            installation,
            installation.component,
            installation,
            installation.cost,
            (installation.reference, installation.note),
        )
        if installation.removed_at:
            text = f"Removed: {installation.get_removal_reason_display().lower()}"
            text += f" ({installation.removal_mode})" if installation.removal_mode else ""
            remarks = (installation.removal_reference, installation.removal_note)
            yield Entry(
                installation.removed_at,
                "removal",
                text,
                installation,
                installation.component,
                installation,
                installation.removal_cost,
                remarks,
            )
    for failure in failures:
        text, installation = f"Failed ({failure.mode})" if failure.mode else "Failed", failure.installation
        remarks = (failure.reference, failure.note)
        yield Entry(failure.time, "failure", text, failure, installation.component, installation, failure.cost, remarks)
    for repair in repairs:
        text = "Renewed: as good as new" if repair.effect == Repair.Effect.RENEWAL else "Repaired"
        yield Entry(
            repair.time, "repair", text, repair, repair.component, None, repair.cost, (repair.reference, repair.note)
        )


def _asset_entries(readings: list[MeterReading], marks: list[RecordsMark]) -> Iterator[Entry]:
    for reading in readings:
        kind, verb = ("reset", "reset to") if reading.reset else ("reading", "read")
        text = f"Meter {verb} {reading.value:,.12g} {reading.meter}"
        yield Entry(reading.time, kind, text, reading, remarks=(reading.reference, reading.note))
    for mark in marks:
        yield Entry(mark.time, "records", mark.get_kind_display(), mark, remarks=(mark.reference, mark.note))
