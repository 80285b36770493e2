"""How things stand: what is where, what waits for repair, and which meters there are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery, Window
from django.db.models.functions import RowNumber
from django.utils import timezone

from fleet.logbook.wording import natural_order
from fleet.recording.screens.zones import zone_of
from fleet.records.assemblies import Assemblies
from fleet.records.carried import Carried, fitted_to, last_asset
from fleet.records.event_log import part_name, stored
from fleet.records.failures import awaiting_repair
from fleet.records.history import has_assemblies, linked, with_parents
from fleet.records.models import DAYS, Asset, Component, ComponentType, Failure, Installation, MeterReading
from fleet.records.models.events import moment_text
from fleet.records.positions import vacated


def installations() -> QuerySet[Installation]:
    return stored("installation")


def path_of(part: Component, time: datetime | None = None, *, before: bool = False) -> list[Installation]:
    """Its installation, then its parent's, and so on. No `time` means now."""
    return Assemblies.above([part]).path(part, time or timezone.now(), before=before)


def asset_carrying(carrier: Asset | Component, time: datetime | None = None, *, before: bool = False) -> Asset | None:
    """The asset itself, or the one that carries a part. None on the shelf."""
    if isinstance(carrier, Asset):
        return carrier
    path = path_of(carrier, time, before=before)
    return path[-1].asset if path else None


def zone_at(carrier: Asset | Component) -> tzinfo:
    """That of the site where it is, or was last."""
    return zone_of(carrier if isinstance(carrier, Asset) else last_asset(last_installation(carrier), timezone.now()))


def whereabouts(installation: Installation) -> str:
    """Its place, and now that of each parent: "E1/turbo, on T1/engine"."""
    if not installation.parent:
        return installation.place_in_words
    path = [installation, *path_of(installation.parent)]
    return ", on ".join(each.place_in_words for each in path) + (", on the shelf" if path[-1].parent_id else "")


def failure_of(part: Component) -> Failure | None:
    """The one for which it waits for repair, wherever it was then."""
    return awaiting_repair([part.pk], timezone.now()).get(part.pk)


def failure_brought_to(installation: Installation) -> Failure | None:
    """A recorded failure in an earlier installation, which no repair had mended by the end of this one."""
    part = installation.component_id
    failure = awaiting_repair([part], installation.removed_at or timezone.now()).get(part)
    return failure if failure and failure.pk and failure.installation_id != installation.pk else None


def last_installation(part: Component) -> Installation | None:
    return installations().filter(component=part).order_by("time", F("removed_at").asc(nulls_last=True)).last()


def standing(part: Component) -> str:
    """Where a part is and whether it has failed, as a sentence. It changes when somebody records either."""
    last, failure = last_installation(part), failure_of(part)
    where = f"is on {whereabouts(last)}" if last else "is not fitted"
    if last and last.removed_at:
        where = f"was taken off {last.place_in_words} at {moment_text(last.removed_at)}"
        holder = installations().filter(**fitted_to(last.carrier), position=last.position, removed_at=None).first()
        where += f", where {part_name(holder.component)} is now" if holder and last.position else ""
    state = f"It failed at {moment_text(failure.time)}, and is not repaired" if failure else "No failure awaits repair"
    return f"The {part_name(part)} {where}. {state}."


def empty_positions(carrier: Asset | Component, count: int, **conditions: Any) -> list[str]:
    empty = vacated(Q(**fitted_to(carrier))).filter(**conditions).order_by("position")
    return sorted(empty.values_list("position", flat=True)[:count], key=natural_order)


@dataclass(frozen=True)
class Meter:
    asset: Asset
    name: str
    last: MeterReading | None


def meters_of(assets: Sequence[Asset]) -> list[Meter]:
    """Those that have been read, and those that the assets' parts are aged by."""
    known: dict[int, dict[str, MeterReading | None]] = defaultdict(dict)
    for asset_id, scale in _scales_of_parts(assets):
        known[asset_id][scale] = None
    rank = Window(RowNumber(), partition_by=["asset", "meter"], order_by=["-time", "-reset"])
    latest = MeterReading.objects.filter(asset__in=assets).annotate(rank=rank).filter(rank=1).values("pk")
    for reading in MeterReading.objects.filter(pk__in=latest):
        known[reading.asset_id][reading.meter] = reading
    return [Meter(asset, name, known[asset.pk][name]) for asset in assets for name in sorted(known[asset.pk])]


def _scales_of_parts(assets: Sequence[Asset]) -> Iterator[tuple[int, str]]:
    if not ComponentType.objects.exclude(default_scale=DAYS).exists():
        return
    # Looked up part by part: for a join, PostgreSQL would read every component.
    its_scale = Subquery(Component.objects.filter(pk=OuterRef("component")).values("type__default_scale"))
    found = set(Installation.objects.filter(asset__in=assets).values_list("asset", its_scale).distinct())
    for asset in assets if has_assemblies() else ():
        children = Installation.objects.filter(parent__in=list(Carried(asset).spans))
        found |= {(asset.pk, scale) for scale in children.values_list(its_scale, flat=True).distinct()}
    yield from (each for each in found if each[1] != DAYS)


def with_meters(assets: QuerySet[Asset]) -> list[int]:
    """Their ids, in the order of their tags."""
    read = MeterReading.objects.filter(asset=OuterRef("pk"))
    aged = Installation.objects.exclude(component__type__default_scale=DAYS)
    tags = dict(assets.filter(Exists(read) | Exists(aged.filter(asset=OuterRef("pk")))).values_list("pk", "tag"))
    if parents := set(aged.filter(parent__isnull=False).values_list("parent", flat=True)):
        carriers = linked("component_id", with_parents(parents), "asset_id")
        tags |= {pk: tag for pk, tag in assets.values_list("pk", "tag") if pk in carriers}
    return sorted(tags, key=lambda pk: natural_order(tags[pk]))
