"""The time zone of a row about a part in an assembly: that of the asset which carries it on that date."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from fleet.importing.zones import Zones
from fleet.recording.rows import Row
from fleet.records.assemblies import MAX_DEPTH, Assemblies
from fleet.records.history import has_assemblies, having
from fleet.records.models import Component
from fleet.records.rules import EVER


class _Fitting(NamedTuple):
    """`since` is by the clock on the wall. A part goes either into a `parent`, or on an asset in a `zone`."""

    since: datetime
    type: str
    parent: str
    parent_type: str
    zone: str


def read_in_zones_of_carriers(rows: Sequence[Row], zones: Zones) -> None:
    """Change the times that were read in the system's zone for want of an asset.

    A parent on the shelf keeps the zone of its last asset, or else of its first, so that days keep their order.
    """
    if not (zones.by_site and (any(row.parent for row in rows) or has_assemblies())):
        return
    fittings: dict[str, list[_Fitting]] = defaultdict(list)
    for serial, fitting in sorted(_fittings(rows, zones)):
        fittings[serial].append(fitting)
    for row in (row for row in rows if row.zone):
        read_in, is_sited = row.zone, bool(row.asset or row.site)
        if row.removed and (zone := _zone_of(row, _on_the_wall(row.removed, read_in), fittings)):
            row.removed = _as_in(zone, row.removed, read_in)
            row.last_good = row.last_good and _as_in(zone, row.last_good, read_in)
            row.zone = row.zone if row.time else zone
        if row.time and not is_sited and (zone := _zone_of(row, _on_the_wall(row.time, read_in), fittings)):
            row.time, row.zone = _as_in(zone, row.time, read_in), zone
            if row.last_good and not row.removed:
                row.last_good = _as_in(zone, row.last_good, read_in)


def _fittings(rows: Sequence[Row], zones: Zones) -> Iterator[tuple[str, _Fitting]]:
    for row in (row for row in rows if row.fits_a_part and row.serial):
        zone = zones.of_asset(row.asset, row.site)
        since = _on_the_wall(row.time, row.zone or zone) if row.time else EVER
        yield row.serial, _Fitting(since, row.type.casefold(), row.parent, row.parent_type.casefold(), zone)
    serials = {row.parent or row.serial for row in rows if row.parent or not row.asset}
    for each in Assemblies.above(having(Component.objects.all(), "serial", serials)).installations():
        zone = zones.of_asset(each.asset.tag if each.asset else "")
        since = _on_the_wall(each.time, zone) if each.time_known else EVER
        parent = (each.parent.serial, each.parent.type.name.casefold()) if each.parent else ("", "")
        yield each.component.serial, _Fitting(since, each.component.type.name.casefold(), *parent, zone)


def _zone_of(row: Row, time: datetime, fittings: dict[str, list[_Fitting]]) -> str | None:
    """None unless the row's part is in a parent that has been on an asset."""
    serial, kind = (row.parent, row.parent_type) if row.parent else (row.serial, row.type)
    if not row.parent and row.fits_a_part:
        return None
    for step in range(MAX_DEPTH + 2):
        if not (
            own := [each for each in fittings.get(serial, ()) if kind.casefold() in ("", each.type) or not each.type]
        ):
            return None
        last = next((each for each in reversed(own) if each.since <= time), own[0])
        if not last.parent:
            return last.zone if step or row.parent else None
        serial, kind = last.parent, last.parent_type
    return None


def _on_the_wall(time: datetime, zone: str) -> datetime:
    """Labelled UTC, so that the clocks of two zones compare by what they show."""
    return time.astimezone(ZoneInfo(zone)).replace(tzinfo=UTC)


def _as_in(zone: str, time: datetime, read_in: str) -> datetime:
    return time if zone == read_in else _on_the_wall(time, read_in).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
