"""Assets that used to be read, and of which nothing has been heard since: they may have left the fleet."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

from django.db.models import Count, Max, Min

from analytics.cautions import Caution
from analytics.wording import counted, listing
from fleet.records.history import having
from fleet.records.models import Asset, Failure, Installation, MeterReading

_SHORTEST_SILENCE = timedelta(days=365)
_FEWEST_READINGS, _READINGS_MISSED = 6, 6


def silent_assets(in_service: Collection[int], as_of: datetime) -> Iterator[Caution]:
    """Of the assets with parts `in_service`. If none is read any more, that says nothing of any one."""
    since = as_of - _SHORTEST_SILENCE
    readings = MeterReading.objects.values_list("asset").annotate(Min("time"), Max("time"), Count("pk")).order_by()
    read = list(having(readings, "asset_id", in_service))
    unread = {
        asset
        for asset, first, last, count in read
        if last < since and count >= _FEWEST_READINGS and as_of - last > _READINGS_MISSED * (last - first) / (count - 1)
    }
    if unread and any(last >= since for _, _, last, _ in read) and (silent := unread - _heard_of(unread, since)):
        tags = sorted(having(Asset.objects.values_list("tag", flat=True), "pk", silent))
        yield Caution(
            "silent_assets",
            f"Nothing is on record for over a year of {counted(len(tags), 'asset')} whose meters used to be read: "
            f"{listing(tags, most=5)}. If they have left service, record that their records stop. Until then their "
            "parts count as survivors, which hides wear and overstates life.",
            {"assets": len(tags)},
        )


def _heard_of(assets: set[int], since: datetime) -> set[int]:
    events = (
        (Installation.objects.filter(time__gte=since, time_known=True), "asset_id"),
        (Installation.objects.filter(removed_at__gte=since), "asset_id"),
        (Failure.objects.filter(time__gte=since), "installation__asset_id"),
    )
    return {each for found, asset in events for each in having(found.values_list(asset, flat=True), asset, assets)}
