"""How things stand: what is where, what waits for repair, and which meters there are."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery, Window
from django.db.models.functions import RowNumber
from django.utils import timezone

from fleet.logbook.wording import natural_order
from fleet.records.event_log import part_name
from fleet.records.failures import awaiting_repair
from fleet.records.models import DAYS, Asset, Component, Failure, Installation, MeterReading, Repair
from fleet.records.models.events import moment_text


def installations() -> QuerySet[Installation]:
    return Installation.objects.select_related("component__type", "asset__site", "removal_mode")


def installed(asset: Asset) -> list[Installation]:
    """Each has `failure`, if its part waits for repair."""
    present = installations().filter(asset=asset, removed_at=None)
    waiting = awaiting_repair(present.values("component"), timezone.now())
    for installation in present:
        installation.failure = waiting.get(installation.component_id)  # type: ignore[attr-defined]
    return sorted(
        present,
        key=lambda installation: natural_order(
            f"{installation.position} {installation.component.type} {installation.component}"
        ),
    )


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
    where = f"is on {last.place}" if last else "is not fitted"
    if last and last.removed_at:
        where = f"was taken off {last.place} at {moment_text(last.removed_at)}"
        holder = installations().filter(asset=last.asset, position=last.position, removed_at=None).first()
        where += f", where {part_name(holder.component)} is now" if holder and last.position else ""
    state = f"It failed at {moment_text(failure.time)}, and is not repaired" if failure else "No failure awaits repair"
    return f"The {part_name(part)} {where}. {state}."


def vacated(asset: Asset) -> list[Installation]:
    """The last installation in each position that now stands empty."""
    rank = Window(RowNumber(), partition_by="position", order_by=F("removed_at").desc(nulls_first=True))
    last = installations().filter(asset=asset).exclude(position="").annotate(rank=rank).filter(rank=1)
    return sorted(
        (installation for installation in last if installation.removed_at),
        key=lambda installation: natural_order(installation.position),
    )


@dataclass(frozen=True)
class Meter:
    asset: Asset
    name: str
    last: MeterReading | None


def meters_of(assets: Sequence[Asset]) -> list[Meter]:
    """Those that have been read, and those that the assets' parts are aged by."""
    known: dict[int, dict[str, MeterReading | None]] = defaultdict(dict)
    # Looked up part by part: for a join, PostgreSQL would read every component.
    its_scale = Subquery(Component.objects.filter(pk=OuterRef("component")).values("type__default_scale"))
    scales = Installation.objects.filter(asset__in=assets).values_list("asset", its_scale)
    for asset_id, scale in scales.distinct():
        if scale != DAYS:
            known[asset_id][scale] = None
    rank = Window(RowNumber(), partition_by=["asset", "meter"], order_by=["-time", "-reset"])
    latest = MeterReading.objects.filter(asset__in=assets).annotate(rank=rank).filter(rank=1).values("pk")
    for reading in MeterReading.objects.filter(pk__in=latest):
        known[reading.asset_id][reading.meter] = reading
    return [Meter(asset, name, known[asset.pk][name]) for asset in assets for name in sorted(known[asset.pk])]


def with_meters(assets: QuerySet[Asset]) -> list[int]:
    """Their ids, in the order of their tags."""
    read = MeterReading.objects.filter(asset=OuterRef("pk"))
    aged = Installation.objects.filter(asset=OuterRef("pk")).exclude(component__type__default_scale=DAYS)
    tags = dict(assets.filter(Exists(read) | Exists(aged)).values_list("pk", "tag"))
    return sorted(tags, key=lambda pk: natural_order(tags[pk]))


def repairs_on(asset: Asset) -> QuerySet[Repair]:
    """Repairs of parts while the asset carried them."""
    carried = Installation.objects.filter(asset=asset)
    then = carried.filter(
        Q(removed_at=None) | Q(removed_at__gte=OuterRef("time")),
        component=OuterRef("component"),
        time__lte=OuterRef("time"),
    )
    return Repair.objects.filter(Exists(then), component__in=carried.values("component"))
