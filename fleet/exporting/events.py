"""Every event as a row of the event log, in order of time, without holding them in memory."""

import heapq
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

from django.db.models import QuerySet

from fleet.records.history import has_assemblies
from fleet.records.models import Failure, Installation, MeterReading, RecordsMark, Repair

Cells = dict[str, Any]

_FIRST = ("date", "event", "asset", "position", "type", "serial", "mode", "reason", "effect", "last_good")
_LAST = ("cost", "severity", "detection", "reference", "note", "installation_key", "failure_key", "in_place_since")
_PART = {"type": "component__type__name", "serial": "component__serial"}
_PARENT = {"parent": "parent__serial", "parent_type": "parent__type__name"}
_STAY = {"asset": "asset__tag", "position": "position", **_PART, **_PARENT, "installation_key": "pk"}


def event_columns(scales: list[str]) -> list[str]:
    parents = _PARENT if has_assemblies() else ()
    return [*_FIRST, "meter", "reading", *(f"age_{scale}" for scale in scales), *_LAST, *parents]


def events(ages: dict[int, Cells]) -> Iterator[Cells]:
    """Each row also has its `time`. The cells of a part's `ages` are taken out, and go into its first installation."""
    kinds = (_readings(), _marks(), _failures(), _removals(), _repairs(), _installations(ages))
    return heapq.merge(*kinds, key=itemgetter("time"))


def _rows(records: QuerySet[Any], order: tuple[str, ...] = ("time",), **fields: str) -> Iterator[Cells]:
    """`fields` gives the source of each column."""
    fields = {"reference": "reference", "note": "note", **fields, "time": order[0]}
    for values in records.order_by(*order, "pk").values_list(*fields.values()).iterator():
        row = dict(zip(fields, values, strict=True))
        yield row | {"date": row["time"]}


def _readings() -> Iterator[Cells]:
    fields = {"asset": "asset__tag", "meter": "meter", "reading": "value", "reset": "reset"}
    for row in _rows(MeterReading.objects.all(), ("time", "reset"), **fields):
        yield row | {"event": "meter_reset" if row["reset"] else "reading"}


def _marks() -> Iterator[Cells]:
    for row in _rows(RecordsMark.objects.all(), ("time",), asset="asset__tag", kind="kind"):
        yield row | {"event": f"records_{row['kind']}"}


def _failures() -> Iterator[Cells]:
    fields = {column: f"installation__{source}" for column, source in _STAY.items()}
    fields |= {name: name for name in ("last_good", "severity", "detection", "cost")}
    for row in _rows(Failure.objects.all(), ("time",), **fields, mode="mode__name", failure_key="pk"):
        yield row | {"event": "failure"}


def _removals() -> Iterator[Cells]:
    fields = {name: f"removal_{name}" for name in ("reason", "last_good", "cost", "reference", "note")}
    removed = Installation.objects.filter(removed_at__isnull=False)
    for row in _rows(removed, ("removed_at",), **_STAY, **fields, mode="removal_mode__name"):
        yield row | {"event": "remove"}


def _repairs() -> Iterator[Cells]:
    for row in _rows(Repair.objects.all(), ("time",), **_PART, effect="effect", cost="cost", failure_key="failure_id"):
        yield row | {"event": "repair"}


def _installations(ages: dict[int, Cells]) -> Iterator[Cells]:
    for row in _rows(Installation.objects.all(), ("time",), **_STAY, cost="cost", known="time_known", part="component"):
        undated = {} if row["known"] else {"date": "unknown", "in_place_since": row["time"]}
        yield row | {"event": "install"} | undated | ages.pop(row["part"], {})
