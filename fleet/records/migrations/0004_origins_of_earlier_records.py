"""Fills in, as far as earlier records tell it, the job of each, and how each imported one was read."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.db import migrations
from django.db.models import Exists, OuterRef, Q

_AT_ONCE = 500


def _jobs(apps: Any, _: Any) -> None:
    """A receipt lists what its job added. An age on arrival goes with the job that first installed the part."""
    installations = apps.get_model("records", "Installation").objects
    for job in apps.get_model("records", "Submission").objects.order_by("pk").iterator():
        for line in (line for line in job.receipt if line["added"]):
            if line["record"] == "removal":
                installations.filter(pk=line["id"], removed_at__isnull=False, removal_source=None).update(
                    removal_job=job
                )
            else:
                apps.get_model("records", line["record"]).objects.filter(pk=line["id"]).update(job=job)
    imported = apps.get_model("records", "HistoricalArrivalAge").objects.exclude(history_import=None).values("id")
    ages = apps.get_model("records", "ArrivalAge").objects.exclude(pk__in=imported)
    for pk, component in list(ages.values_list("pk", "component")):
        job = installations.filter(component=component).order_by("time").values_list("job", flat=True).first()
        ages.filter(pk=pk).update(job=job)


def _removals_by_place(apps: Any, _: Any) -> None:
    """A row that removed one part and installed another was a `replace`, which never names the old part."""
    installations = apps.get_model("records", "Installation").objects
    successor = installations.filter(
        asset=OuterRef("asset"),
        position=OuterRef("position"),
        time=OuterRef("removed_at"),
        source=OuterRef("removal_source"),
        line=OuterRef("removal_line"),
    )
    installations.filter(Exists(successor.exclude(pk=OuterRef("pk")))).update(removal_by_place=True)


def _zones(apps: Any, _: Any) -> None:
    """Without --timezone, a row was read in the zone of its asset's site, or if it named no asset in the system's."""
    for batch in apps.get_model("records", "Import").objects.filter(undone_at=None):
        sources = list(batch.sources.values_list("pk", flat=True))
        given = batch.options.get("timezone")
        _set_zone(apps, sources, given or settings.TIME_ZONE, None)
        for zone, assets in () if given else _assets_by_zone(apps, batch):
            for start in range(0, len(assets), _AT_ONCE):
                _set_zone(apps, sources, f"{zone} {settings.TIME_ZONE}", assets[start : start + _AT_ONCE])


def _assets_by_zone(apps: Any, batch: Any) -> Iterator[tuple[str, list[int]]]:
    def then(model: str, field: str) -> dict[int, Any]:
        versions = apps.get_model("records", f"Historical{model}").objects.order_by("history_id")
        known = Q(history_date__lte=batch.imported_at) | Q(history_import=batch.pk)
        return dict(versions.filter(known).values_list("id", field))

    zones, assets = then("Site", "time_zone"), defaultdict(list)
    for asset, site in then("Asset", "site_id").items() if any(zones.values()) else ():
        assets[zones.get(site)].append(asset)
    return ((zone, ids) for zone, ids in assets.items() if zone and zone != settings.TIME_ZONE)


def _set_zone(apps: Any, sources: list[int], zone: str, assets: list[int] | None) -> None:
    carried = apps.get_model("records", "HistoricalInstallation").objects.filter(asset_id__in=assets or [])
    on_asset = Q(asset_id__in=assets)
    for model, prefix, of_assets in (
        ("Installation", "", on_asset),
        ("Installation", "removal_", on_asset),
        ("Failure", "", Q(installation_id__in=carried.values("id"))),
        ("Repair", "", Q(component_id__in=carried.values("component_id"))),
        ("MeterReading", "", on_asset),
        ("RecordsMark", "", on_asset),
    ):
        for name in (model, f"Historical{model}"):
            read = apps.get_model("records", name).objects.filter(**{f"{prefix}source_id__in": sources})
            (read if assets is None else read.filter(of_assets)).update(**{f"{prefix}source_zone": zone})


class Migration(migrations.Migration):
    dependencies = [("records", "0003_jobs_and_source_rows")]
    operations = [migrations.RunPython(step, migrations.RunPython.noop) for step in (_jobs, _removals_by_place, _zones)]
