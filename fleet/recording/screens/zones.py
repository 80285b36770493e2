"""On whose clock an event's times are shown and typed: that of the site where it happened."""

from datetime import tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from django.utils import timezone

from fleet.records.models import Asset, Failure, Repair, Site


def zone_of(place: Asset | Site | None) -> tzinfo:
    site = place.site if isinstance(place, Asset) else place
    return ZoneInfo(site.time_zone) if site and site.time_zone else timezone.get_default_timezone()


def zone_of_event(event: Any) -> tzinfo:
    """For a repair, that of where the part was or had last been."""
    if isinstance(event, Repair):
        begun = [each for each in event.component.installations.all() if each.time <= event.time]
        return zone_of(max(begun, key=lambda each: (each.time, each.pk)).asset if begun else None)
    return zone_of((event.installation if isinstance(event, Failure) else event).asset)
