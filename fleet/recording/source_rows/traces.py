"""Each stored or voided event, with every version that it has had. The first of an imported one is its source row."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, F
from django.db.models.functions import Coalesce

from fleet.recording.rows import Row
from fleet.records.former_names import NAME_FIELDS
from fleet.records.history import having
from fleet.records.models import (
    Asset,
    Component,
    ComponentType,
    Event,
    Failure,
    FailureMode,
    Import,
    Installation,
    MeterReading,
    Record,
    RecordsMark,
    Repair,
    Source,
)


class Kind(NamedTuple):
    """`values` are named as in a row. `own` are the columns that say whose event it is."""

    model: type[Event]
    own: tuple[str, ...]
    values: tuple[str, ...]
    prefix: str = ""

    def column(self, name: str) -> str:
        return "removed_at" if self.prefix and name == "time" else self.prefix + {"reading": "value"}.get(name, name)


# A carrier is the id of an asset, or else minus the id of a parent.
_CARRIER = Coalesce("asset_id", -F("parent_id"), output_field=BigIntegerField())
_PLACE = ("component", "carrier", "position")
KINDS = {
    "installation": Kind(Installation, (*_PLACE, "time_known"), ("cost", "note")),
    "removal": Kind(Installation, _PLACE, ("reason", "mode", "last_good", "cost", "note"), "removal_"),
    "failure": Kind(Failure, ("installation",), ("mode", "last_good", "severity", "detection", "cost", "note")),
    "repair": Kind(Repair, ("component", "failure"), ("effect", "cost", "note")),
    "reading": Kind(MeterReading, ("asset", "meter", "reset"), ("reading", "note")),
    "mark": Kind(RecordsMark, ("asset", "kind"), ("note",)),
}
_ORIGIN = ("time", "source_zone", "reference", "source", "line", "job")


class Version(NamedTuple):
    """`own` and `values` are in the order of their kind."""

    time: datetime
    zones: str
    reference: str
    source: int | None
    line: int | None
    job: int | None
    by_import: bool
    own: tuple[Any, ...]
    values: tuple[Any, ...]


@dataclass(slots=True, eq=False)
class Trace:
    """`pk` is None once the event has been voided."""

    kind: str
    pk: int | None = None
    versions: list[Version] = field(default_factory=list)

    @property
    def last(self) -> Version:
        return self.versions[-1]

    @property
    def source(self) -> int | None:
        return self.versions[0].source

    @property
    def origin(self) -> Hashable:
        """What the events of one row, or of one job, have in common."""
        first = self.versions[0]
        return (first.source, first.line) if first.source else first.job or id(self)

    @property
    def is_dated_by_import(self) -> bool:
        """Whether nobody has set its time by hand."""
        return bool(self.source) and any(each.by_import and each.time == self.last.time for each in self.versions)

    @property
    def was_imported(self) -> bool:
        return any(version.by_import for version in self.versions)


class Names:
    """By id, every name that a record has had, the present one last."""

    def __init__(self, model: type[Record], ids: Collection[int] | None = None, more: str = "id") -> None:
        self.had: dict[int, list[str]] = defaultdict(list)
        self.more: dict[int, Any] = {}
        versions = model.history.order_by("history_id").values_list("id", NAME_FIELDS[model], more)
        self._ids: dict[str, set[int]] = defaultdict(set)
        for pk, name, self.more[pk] in versions if ids is None else having(versions, "id", ids):
            self.had[pk].append(name)
            self._ids[name if model is Component else name.casefold()].add(pk)
        self.renamed = {pk for pk, names in self.had.items() if len(set(names)) > 1}

    def ids(self, name: str) -> Collection[int]:
        """Of those that have had the name, which is in lower case unless it is a serial."""
        return self._ids.get(name, ())

    def now(self, pk: int | None) -> str:
        return self.had[pk][-1] if pk in self.had else ""


class Traces:
    """Those of the assets and parts that some rows name. An undone import has left none."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._undone = set(Import.objects.exclude(undone_at=None).values_list("pk", flat=True))
        self._withdrawn = set(Source.objects.exclude(batch__undone_at=None).values_list("pk", flat=True))
        self.assets, self.types, self.modes = Names(Asset), Names(ComponentType), Names(FailureMode)
        assets = {pk for tag in {row.asset for row in rows} for pk in self.assets.ids(tag.casefold())}
        parts = _ids(Component, "serial", {row.serial for row in rows} | {row.parent for row in rows})
        installed = _ids(Installation, "asset_id", assets) | _ids(Installation, "component_id", parts)
        installed |= _in_assemblies(installed, parts)
        self.installations = dict(self._read("installation", installed))
        parts.update(version.own[0] for trace in self.installations.values() for version in trace.versions)
        carriers = {version.own[1] for trace in self.installations.values() for version in trace.versions}
        assets.update(each for each in carriers if each > 0)
        self._parents = {-each for each in carriers if each < 0}
        parts |= self._parents
        events = {row.event for row in rows}
        wanted = {
            "removal": installed,
            "failure": _ids(Failure, "installation_id", installed),
            "repair": _ids(Repair, "component_id", parts),
            "reading": _ids(MeterReading, "asset_id", assets if any(row.meter for row in rows) else ()),
            "mark": _ids(RecordsMark, "asset_id", assets if {"records_start", "records_stop"} & events else ()),
        }
        others = [trace for kind, ids in wanted.items() for _, trace in self._read(kind, ids)]
        # A failure may have been moved to a part that the rows do not name.
        moved_to = {trace.last.own[0] for trace in others if trace.kind == "failure"} - installed
        self.all = [*self.installations.values(), *others]
        self.installations.update(self._read("installation", moved_to))
        self._of_part: dict[int, list[Trace]] = defaultdict(list)
        for trace in self.installations.values():
            for part in {version.own[0] for version in trace.versions}:
                self._of_part[part].append(trace)
        repaired = {trace.last.own[0] for trace in others if trace.kind == "repair"}
        self._parents_in: dict[int, set[int]] = defaultdict(set)
        for part, traces in self._of_part.items():
            for carrier in {version.own[1] for trace in traces for version in trace.versions}:
                if carrier < 0:
                    parts.add(-carrier)
                if part in self._parents:
                    self._parents_in[carrier].add(-part)
        self.parts = Names(Component, {*parts, *self._of_part, *repaired}, more="type")

    def _read(self, name: str, ids: Collection[int]) -> Iterator[tuple[Any, Trace]]:
        """A removal is known by its row, since a back-dated replacement hands it on to another installation."""
        kind = KINDS[name]
        found: dict[Any, Trace] = {}
        columns = [*map(kind.column, _ORIGIN), *kind.own, *map(kind.column, kind.values)]
        history = kind.model.history.annotate(**{"carrier": _CARRIER} if kind.model is Installation else {})
        versions = history.order_by("history_id").values_list("id", "history_type", "history_import", *columns)
        # Of a million events, most have the zone, the owner or the values of another.
        alike: dict[Any, Any] = {}
        holds: dict[int, Trace | None] = {}
        own = slice(len(_ORIGIN), len(_ORIGIN) + len(kind.own))
        for pk, change, batch, *cells in having(versions, "id", ids):
            holds[pk] = None
            if cells[0] is None or change == "-" or batch in self._undone or cells[3] in self._withdrawn:
                continue
            key = (cells[3], cells[4]) if kind.prefix and cells[3] else pk
            shared = [alike.setdefault(each, each) for each in (cells[1], (*cells[own],), (*cells[own.stop :],))]
            version = Version._make((cells[0], shared[0], *cells[2 : own.start], bool(batch), *shared[1:]))
            holds[pk] = trace = found.get(key) or found.setdefault(key, Trace(name))
            if not trace.versions or (trace.last[:6], trace.last[7:]) != (version[:6], version[7:]):
                trace.versions.append(version)
        for pk, holder in holds.items():
            if holder:
                holder.pk = pk
        # What somebody typed and then voided, no file ever said.
        return ((key, trace) for key, trace in found.items() if trace.pk or trace.was_imported)

    def carriers_of_part(self, row: Row, time: datetime | None) -> set[int]:
        """For a row with no asset: what its part has ever been fitted to, and what carried that at the time."""
        installations = (trace for part in self.parts.ids(row.serial) for trace in self._of_part[part])
        own = {-part for part in self.parts.ids(row.parent)}
        return self.with_those_above(own or {v.own[1] for trace in installations for v in trace.versions}, time)

    def with_those_above(self, carriers: set[int], time: datetime | None) -> set[int]:
        """These carriers and what they had last been fitted to at the time, as first recorded or as recorded now."""
        found = set(carriers)
        while carriers := {each for one in carriers if one < 0 for each in self._last_fitted_to(-one, time)} - found:
            found |= carriers
        return found

    def _last_fitted_to(self, part: int, time: datetime | None) -> Iterator[int]:
        traces = self._of_part.get(part, [])
        for versions in ([each.versions[0] for each in traces], [each.last for each in traces if each.pk]):
            earlier = max((each.time for each in versions if time and each.time < time), default=None)
            yield from (each.own[1] for each in versions if not (time and each.own[3]) or each.time in (earlier, time))

    def with_those_below(self, carriers: Collection[int]) -> set[int]:
        """These carriers, and the parents that have ever been in them."""
        found = set(carriers)
        while carriers := {each for one in carriers for each in self._parents_in.get(one, ())} - found:
            found |= carriers
        return found

    def places(self, trace: Trace) -> Iterator[tuple[int | None, int | None, str]]:
        """Each (component, carrier, position) that the event has been of; the last is where it is now."""
        for version in trace.versions:
            owner = version.own[0]
            if trace.kind in ("installation", "removal"):
                yield owner, version.own[1], version.own[2]
            elif trace.kind == "failure":
                yield from self.places(self.installations[owner]) if owner in self.installations else ()
            elif trace.kind == "repair":
                yield from (place for each in self._of_part[owner] for place in self.places(each))
                yield owner, None, ""
            else:
                yield None, owner, ""


def _in_assemblies(installed: set[int], parts: set[int]) -> set[int]:
    """The installations of whatever has been inside these parts or those `installed`, or has had them inside."""
    nested = Installation.history.order_by().filter(parent_id__isnull=False)
    if not nested.exists():
        return set()
    found = parts | set(having(Installation.history.order_by().values_list("component_id", flat=True), "id", installed))
    linked: set[int] = set()
    for column, other in (("parent_id", "component_id"), ("component_id", "parent_id")):
        level, seen = found | linked, set[int]()
        while level := set(having(nested.values_list(other, flat=True), column, level)) - seen:
            seen |= level
        linked |= seen
    return _ids(Installation, "component_id", linked)


def _ids(model: type[Record], column: str, values: Iterable[Any]) -> set[int]:
    return set(having(model.history.order_by().values_list("id", flat=True), column, set(values)))
