"""On whose clock an event's times are shown and typed: that of the site where it happened."""

from datetime import datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from django.utils import timezone

from fleet.records.carried import last_asset
from fleet.records.models import Asset, Failure, Installation, Repair, Site


def zone_of(place: Asset | Site | None) -> tzinfo:
    site = place.site if isinstance(place, Asset) else place
    return ZoneInfo(site.time_zone) if site and site.time_zone else timezone.get_default_timezone()


def asset_of_event(event: Any, time: datetime | None = None) -> Asset | None:
    """Where it happened or, on the shelf, where the part had last been. `time` is for an installation's removal."""
    time = time or event.time
    if isinstance(event, Repair):
        begun = [each for each in event.component.installations.all() if each.time <= time]
        return last_asset(max(begun, key=lambda each: (each.time, each.pk), default=None), time)
    place = event.installation if isinstance(event, Failure) else event
    return last_asset(place, time) if isinstance(place, Installation) else place.asset


def zone_of_event(event: Any, time: datetime | None = None) -> tzinfo:
    return zone_of(asset_of_event(event, time))
