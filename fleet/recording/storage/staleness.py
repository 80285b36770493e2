"""Noting which derived tables a write affects, so that results made from them can be shown as stale."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from fleet.records.history import having
from fleet.records.models import (
    ArrivalAge,
    Asset,
    Attribute,
    Change,
    Component,
    ComponentType,
    Failure,
    FailureMode,
    Installation,
    MeterReading,
    Record,
    RecordsMark,
    Repair,
    Site,
)

_OF_NO_EFFECT_WHEN_NEW = (Component, Site, Asset, ComponentType, FailureMode)
_ALWAYS = datetime.min.replace(tzinfo=UTC)
_STAY = ("component_id", "asset_id", "position", "time", "time_known")
# What a run takes from its type unless it is told otherwise.
_DEFAULTS = ("default_scale", "planned_cost", "failure_cost")

# Whose tables: ("type", id) or ("asset", id), which stands for each type that the asset has carried. Then on which
# meter ("" for every scale), and from when.
Effect = tuple[str, int, str, datetime]


def note_changes(versions: Iterable[tuple[Record | None, Record | None]]) -> None:
    """Take pairs (before, after); None stands before a new record and after a deleted one."""
    earliest: dict[str, dict[tuple[int, str], datetime]] = defaultdict(dict)

    def keep(whose: str, key: int, meter: str, since: datetime) -> None:
        if since <= earliest[whose].get((key, meter), since):
            earliest[whose][key, meter] = since

    for before, after in versions:
        for effect in _effects(before, after):
            keep(*effect)
    carried = defaultdict(list)
    pairs = Installation.objects.values_list("asset_id", "component__type_id").distinct()
    for asset_id, type_id in having(pairs, "asset_id", {asset_id for asset_id, _ in earliest["asset"]}):
        carried[asset_id].append(type_id)
    for (asset_id, meter), since in earliest["asset"].items():
        for type_id in carried[asset_id]:
            keep("type", type_id, meter, since)
    Change.objects.bulk_create(
        Change(type_id=type_id, meter=meter, since=None if since == _ALWAYS else since)
        for (type_id, meter), since in earliest["type"].items()
    )


def _effects(before: Record | None, after: Record | None) -> Iterator[Effect]:
    if before is None and isinstance(after, _OF_NO_EFFECT_WHEN_NEW):
        return
    if isinstance(after, ComponentType) and any(getattr(before, name) != getattr(after, name) for name in _DEFAULTS):
        yield "type", after.pk, "", _ALWAYS
    only_removal = isinstance(before, Installation) and all(
        getattr(before, name) == getattr(after, name, None) for name in _STAY
    )
    for record in (before, after):
        if isinstance(record, Installation):
            since = record.removed_at if only_removal else record.time if record.time_known else _ALWAYS
            if since:
                yield "type", record.component.type_id, "", since
        elif record:
            yield from _effects_of(record)


def _effects_of(record: Record) -> Iterator[Effect]:
    match record:
        case Failure():
            yield "type", record.installation.component.type_id, "", record.time
        case Repair():
            yield "type", record.component.type_id, "", record.time
        case MeterReading():
            yield "asset", record.asset_id, record.meter, record.time
        case RecordsMark():
            yield "asset", record.asset_id, "", record.time
        case ArrivalAge():
            yield "type", record.component.type_id, "", _ALWAYS
        case Component() | FailureMode() | Attribute() if record.type_id:
            yield "type", record.type_id, "", _ALWAYS
        case Asset():
            yield "asset", record.pk, "", _ALWAYS
        case Site():
            yield from (("asset", pk, "", _ALWAYS) for pk in record.assets.values_list("pk", flat=True))
