"""The events that a row speaks of, and how well each agrees with a stored one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from fleet.recording.replay.draft import is_empty
from fleet.recording.rows import Row
from fleet.recording.source_rows.kinds import KINDS
from fleet.recording.source_rows.traces import Trace, Traces, Version
from fleet.tabular.cells import as_read

_KINDS_OF = {
    "install": ("installation",),
    "remove": ("removal",),
    "replace": ("removal", "installation"),
    "failure": ("failure",),
    "repair": ("repair",),
    "reading": ("reading",),
    "meter_reset": ("reading",),
    "records_start": ("mark",),
    "records_stop": ("mark",),
}


@dataclass(slots=True, eq=False)
class Mention:
    """`time` is None for an unknown date. The row's cost, reference and note belong to its `main` event."""

    row: Row
    kind: str
    time: datetime | None
    main: bool
    trace: Trace | None = None
    # Whether it was known only by its reference, and so gives a date that the record has never had.
    redated: bool = False

    @property
    def reference(self) -> str:
        return self.row.reference if self.main else ""

    @property
    def serial(self) -> str:
        return "" if self.kind == "removal" and self.row.event == "replace" else self.row.serial

    def values(self) -> Iterator[tuple[int, str, Any]]:
        """What the row says of the event: each value with its name, and its place among the versions' values."""
        for index, name in enumerate(KINDS[self.kind].values):
            if not is_empty(value := getattr(self.row, name)) and (self.main or name not in ("cost", "note")):
                yield index, name, value


def mentions_in(row: Row) -> list[Mention]:
    kinds = _KINDS_OF.get(row.event, ())
    found = [Mention(row, kind, row.time if row.time_known else None, kind == kinds[0]) for kind in kinds]
    if row.removed:
        found.append(Mention(row, "removal", row.removed, False))
    if row.reading is not None and kinds and kinds != ("reading",):
        found.append(Mention(row, "reading", row.time, False))
    return found


def read_in(time: datetime, zone: str, other: str) -> set[datetime]:
    """What a time that was read in `zone` would have been, if read in the `other`."""
    if zone == other:
        return {time}
    here, there = ZoneInfo(zone), ZoneInfo(other)
    clock = time.astimezone(here)
    # A time that a clock change skips is read as the hour after it.
    written = [clock, *[each for each in [clock - timedelta(hours=1)] if each.astimezone(UTC) == time]]
    return {each.replace(tzinfo=there, fold=0).astimezone(UTC) for each in written}


def as_written(time: datetime, zone: str, version: Version) -> set[datetime]:
    """The times that the version would hold, had it been imported from this same text."""
    if not (zone and version.zones):
        return {time}
    return set().union(*(read_in(time, zone, other) for other in version.zones.split()))


def has_ended_at(row: Row, repair: Trace) -> bool:
    """Whether the repair has ever had the time at which the row's outage ends."""
    end = row.outage and row.outage.end
    return bool(end and any(each.time in {end, *as_written(end, row.zone, each)} for each in repair.versions))


def _times(mention: Mention, trace: Trace) -> set[datetime | None]:
    """The row's time, and what it was in the zones of earlier imports. A parent may have moved in between."""
    time = mention.time
    return {time}.union(*(as_written(time, mention.row.zone, each) for each in trace.versions if time))


class Comparer:
    def __init__(self, traces: Traces) -> None:
        self.traces = traces

    def fits(self, mention: Mention, trace: Trace) -> bool:
        """Whether the event has ever been of the part or the place that the row names."""
        row = mention.row
        if trace.kind == "reading":
            kind = (row.meter, row.event == "meter_reset")
            if all(version.own[1:] != kind for version in trace.versions):
                return False
        if trace.kind == "mark" and all(f"records_{each.own[1]}" != row.event for each in trace.versions):
            return False
        return any(self._is_named(mention, trace, *place) for place in self.traces.places(trace))

    def _is_named(self, mention: Mention, trace: Trace, part: int | None, carrier: int | None, position: str) -> bool:
        row, traces = mention.row, self.traces
        if part and row.type and traces.parts.more.get(part) not in traces.types.ids(row.type.casefold()):
            return False
        is_placed = bool(row.asset or (part and row.parent))
        if part and mention.serial:
            # One part may be moved on the day on which it was fitted.
            is_elsewhere = (
                carrier
                and is_placed
                and mention.kind != "repair"
                and not self._is_there(mention, trace, carrier, position)
            )
            return part in traces.parts.ids(mention.serial) and not is_elsewhere
        if is_placed:
            return carrier is not None and self._is_there(mention, trace, carrier, position)
        return any(carrier in traces.carriers_of_part(row, time) for time in _times(mention, trace))

    def _is_there(self, mention: Mention, trace: Trace, carrier: int, position: str) -> bool:
        row, traces = mention.row, self.traces
        if row.position and position.casefold() not in ("", row.position.casefold()):
            return False
        if row.parent and mention.kind not in ("reading", "mark"):
            types = traces.types.ids(row.parent_type.casefold())
            return -carrier in traces.parts.ids(row.parent) and (
                not row.parent_type or traces.parts.more[-carrier] in types
            )
        assets = traces.assets.ids(row.asset.casefold())
        if carrier < 0 and row.event != "install" and (mention.serial or row.position or row.type):
            return any(traces.with_those_above({carrier}, time).intersection(assets) for time in _times(mention, trace))
        return carrier in assets

    def has_had(self, mention: Mention, trace: Trace, index: int, name: str, value: Any) -> bool:
        return any(self.is_same(mention, version, version.values[index], name, value) for version in trace.versions)

    def is_same(self, mention: Mention, version: Version, held: Any, name: str, value: Any) -> bool:
        if name == "mode":
            return held in self.traces.modes.ids(value.casefold())
        if name == "last_good":
            return held == value or held in as_written(value, mention.row.zone, version)
        return value in as_read(held) if name == "note" else bool(held == value)

    def disagreements(self, mention: Mention, trace: Trace) -> tuple[int, int]:
        """How many of the row's values contradict the event, and how many are only new to it."""
        unheard = [
            (index, name)
            for index, name, value in mention.values()
            if not self.has_had(mention, trace, index, name, value)
        ]
        contrary = sum(name != "note" and not is_empty(trace.last.values[index]) for index, name in unheard)
        return contrary, len(unheard) - contrary


def references(trace: Trace) -> set[str]:
    return {version.reference for version in trace.versions} - {""}
