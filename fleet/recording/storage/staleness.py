"""Noting which derived tables a write affects, so that results made from them can be shown as stale."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial

from django.db.models import Exists, OuterRef

from fleet.records.gaps import edges
from fleet.records.history import has_assemblies, having
from fleet.records.models import (
    ArrivalAge,
    Asset,
    Attribute,
    Change,
    Component,
    ComponentType,
    Failure,
    FailureMode,
    Gap,
    Installation,
    MeterReading,
    Record,
    RecordsMark,
    Repair,
    Site,
)
from fleet.records.rules import EVER, NEVER

_OF_NO_EFFECT_WHEN_NEW = (Component, Site, Asset, ComponentType, FailureMode)
_STAY = ("component_id", "asset_id", "parent_id", "position", "time", "time_known")
# What a run takes from its type unless it is told otherwise.
_DEFAULTS = ("default_scale", "size", "planned_cost", "failure_cost")
_EARLIEST_ZONE = "Etc/GMT-14"

# Whose tables: ("type", id); or ("asset", id) or ("parent", id), which stand for each type that has been fitted to it,
# at any depth. Then on which meter ("" for every scale), and from when.
Effect = tuple[str, int, str, datetime]
Earliest = dict[str, dict[tuple[int, str], datetime]]


def note_changes(versions: Iterable[tuple[Record | None, Record | None]]) -> None:
    """Take pairs (before, after); None stands before a new record and after a deleted one."""
    note(earliest_effects(versions))


def earliest_effects(versions: Iterable[tuple[Record | None, Record | None]]) -> Earliest:
    earliest: Earliest = defaultdict(dict)
    is_nested = has_assemblies()
    for before, after in versions:
        for effect in _effects(before, after):
            if is_nested or effect[0] != "parent":
                _keep(earliest, *effect)
    return earliest


def _keep(earliest: Earliest, whose: str, key: int, meter: str, since: datetime) -> bool:
    """Whether this is news."""
    if is_news := since < earliest[whose].get((key, meter), NEVER):
        earliest[whose][key, meter] = since
    return is_news


def note(earliest: Earliest) -> None:
    """Call under the writers' lock."""
    keep = partial(_keep, earliest)
    for handed in _handed_down(earliest["asset"], "asset_id", "component__type_id"):
        keep("type", *handed)
    if (earliest["asset"] or earliest["parent"]) and has_assemblies():
        for handed in _handed_down(earliest["asset"], "asset_id", "component_id", only_parents=True):
            keep("parent", *handed)
        level = dict(earliest["parent"])
        while level:
            for handed in _handed_down(level, "parent_id", "component__type_id"):
                keep("type", *handed)
            below = _handed_down(level, "parent_id", "component_id", only_parents=True)
            level = {(key, meter): since for key, meter, since in below if keep("parent", key, meter, since)}
    Change.objects.bulk_create(
        Change(type_id=type_id, meter=meter, since=None if since == EVER else since)
        for (type_id, meter), since in earliest["type"].items()
    )


def _handed_down(
    effects: dict[tuple[int, str], datetime], carrier: str, column: str, *, only_parents: bool = False
) -> Iterator[tuple[int, str, datetime]]:
    """The effects on some carriers, each for every value that the installations in it have in the `column`."""
    installations = Installation.objects.all()
    if only_parents:
        installations = installations.filter(Exists(Installation.objects.filter(parent=OuterRef("component"))))
    carried = defaultdict(list)
    for key, value in having(installations.values_list(carrier, column).distinct(), carrier, {k for k, _ in effects}):
        carried[key].append(value)
    return ((value, meter, since) for (key, meter), since in effects.items() for value in carried[key])


def _effects(before: Record | None, after: Record | None) -> Iterator[Effect]:
    if before is None and isinstance(after, _OF_NO_EFFECT_WHEN_NEW):
        return
    if isinstance(after, ComponentType) and any(getattr(before, name) != getattr(after, name) for name in _DEFAULTS):
        yield "type", after.pk, "", EVER
    only_removal = isinstance(before, Installation) and all(
        getattr(before, name) == getattr(after, name, None) for name in _STAY
    )
    for record in (before, after):
        if isinstance(record, Installation):
            since = record.removed_at if only_removal else record.time if record.time_known else EVER
            if since:
                yield "type", record.component.type_id, "", since
                yield "parent", record.component_id, "", since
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
        case Gap():
            kinds = [record.type_id] if record.type_id else ComponentType.objects.values_list("pk", flat=True)
            yield from (("type", pk, "", edges(record, _EARLIEST_ZONE)[0]) for pk in kinds)
        case ArrivalAge():
            yield "type", record.component.type_id, "", EVER
        case Component() | FailureMode() | Attribute() if record.type_id:
            yield "type", record.type_id, "", EVER
        case Asset():
            yield "asset", record.pk, "", EVER
        case Site():
            yield from (("asset", pk, "", EVER) for pk in record.assets.values_list("pk", flat=True))
