"""The story of a component or an asset, with a link to each record in it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from fleet.admin.records.timeline_chart import timeline_chart
from fleet.lifetimes.selection import SelectionError, select
from fleet.lifetimes.tables import lifetimes
from fleet.records import event_history
from fleet.records.assemblies import Assemblies
from fleet.records.attributes import definitions_for
from fleet.records.carried import Carried, last_asset
from fleet.records.event_log import stored
from fleet.records.models import DAYS, Asset, Component, Event, Failure, Installation, MeterReading, RecordsMark, Repair
from fleet.records.positions import Positions

MOST_EVENTS = 500
_MOST_VOIDED = 50
# So many positions and records are shown of an asset that has too many positions for a tree.
_A_GLANCE = 15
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
    installations = _latest(
        component.installations.select_related("component", "asset__site", "parent", "removal_mode")
    )
    failures = _failures(Failure.objects.filter(installation__component=component))
    repairs = _latest(component.repairs.select_related("component"))
    marks = list(RecordsMark.objects.filter(asset__in={each.asset_id for each in installations}).order_by("time"))
    now, positions = timezone.now(), Positions(component)
    path = Assemblies.above([component]).path(component, now)

    def marks_of(installation: Installation) -> list[RecordsMark]:
        return [mark for mark in marks if mark.asset_id == installation.asset_id]

    return {
        "zone": _zone(last_asset(installations[0] if installations else None, now)),
        "now_at": next((installation for installation in installations if installation.removed_at is None), None),
        "above": path[1:],
        "is_shelved": bool(path and path[-1].parent_id),
        **_installed(positions),
        "attributes": _attributes(component),
        "ages": list(_ages(component)),
        "picture": timeline_chart(installations, failures, repairs, marks_of, lambda installation: installation.place),
        "voided": event_history.voided_of(component, _MOST_VOIDED),
        **_story(_entries(installations, installations, failures, repairs)),
    }


def of_asset(asset: Asset) -> dict[str, Any]:
    """With what happened to the parts on its parts, while it had them."""
    positions = Positions(asset)
    carried, most = positions.carried, _A_GLANCE if positions.are_many else MOST_EVENTS
    fittings, removals, failures, repairs = (
        positions.latest(kind, most) for kind in ("installation", "removal", "failure", "repair")
    )
    marks = list(asset.marks.order_by("time"))
    readings = list(asset.readings.order_by("-time", "-pk")[:most])
    entries = [*_entries(fittings, removals, failures, repairs), *_asset_entries(readings, marks)]
    return {
        "zone": _zone(asset),
        **_installed(positions),
        "attributes": _attributes(asset),
        "picture": None if positions.are_many else _picture(carried, fittings, failures, repairs, marks),
        "voided": event_history.voided_on(carried, min(most, _MOST_VOIDED)),
        **_story(entries, most),
    }


def _installed(positions: Positions) -> dict[str, Any]:
    if not positions.are_many:
        return {"installed": [each for each in positions.tree() if not each.installation.removed_at]}
    failed = positions.listed("failed", 0, _A_GLANCE)
    others = positions.listed("filled", 0, _A_GLANCE - len(failed))
    return {"installed": failed + [each for each in others if each not in failed], "has_many_positions": True}


def _picture(
    carried: Carried,
    fittings: list[Installation],
    failures: list[Failure],
    repairs: list[Repair],
    marks: list[RecordsMark],
) -> dict[str, Any] | None:
    """A child's bar covers only the time for which the asset had it."""
    bars = [each for each in fittings if each.asset_id]
    for child in _latest(stored("installation").filter(parent__in=list(carried.spans))):
        bars += carried.stretches(child)

    def lane(installation: Installation) -> str:
        return installation.place if installation.parent_id else installation.position or "No position"

    return timeline_chart(bars, failures, repairs, lambda _: marks, lane)


def _latest(events: QuerySet[Any]) -> list[Any]:
    return list(events.order_by("-time", "-pk")[:MOST_EVENTS])


def _failures(failures: QuerySet[Failure]) -> list[Failure]:
    return _latest(
        failures.select_related("installation__component", "installation__asset", "installation__parent", "mode")
    )


def _zone(asset: Asset | None) -> str:
    return (asset and asset.site and asset.site.time_zone) or settings.TIME_ZONE


def _attributes(record: Component | Asset) -> list[dict[str, Any]]:
    held = record.attributes
    return [{"definition": each, "value": held[each.name]} for each in definitions_for(record) if each.name in held]


def _ages(component: Component) -> Iterator[dict[str, Any]]:
    """Its lifetimes as they stand, on its type's own scale and by the calendar."""
    for scale in dict.fromkeys((component.type.default_scale, DAYS)):
        try:
            own = select(component.type, scale=scale, where=[f"serial={component.serial}"])
            derived = lifetimes(own.across_gaps, warn=False)
        except SelectionError:
            continue
        rows = derived.rows.astype(object).where(derived.rows.notna(), None)
        yield {"scale": scale, "lives": rows.to_dict("records"), "left_out": derived.left_out.to_dict("records")}


def _story(entries: Iterable[Entry], most: int = MOST_EVENTS) -> dict[str, Any]:
    ordered = sorted(entries, key=lambda entry: (entry.time, _KINDS.index(entry.kind)), reverse=True)
    return {"entries": ordered[:most], "is_cut": len(ordered) >= most}


def _entries(
    fittings: list[Installation], removals: list[Installation], failures: list[Failure], repairs: list[Repair]
) -> Iterator[Entry]:
    for installation in fittings:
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
    for installation in removals:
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
