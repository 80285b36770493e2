"""Each stored or voided event, with every version that it has had. The first of an imported one is its source row."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, F
from django.db.models.functions import Coalesce

from fleet.recording.rows import Row
from fleet.recording.source_rows.candidates import candidates, ids_with, parts_named
from fleet.recording.source_rows.kinds import KINDS
from fleet.records.former_names import NAME_FIELDS
from fleet.records.history import having
from fleet.records.models import Asset, Component, ComponentType, FailureMode, Import, Installation, Record, Source

# A carrier is the id of an asset, or else minus the id of a parent.
_CARRIER = Coalesce("asset_id", -F("parent_id"), output_field=BigIntegerField())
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
    """`all` are those that the rows may be. An undone import has left none.

    Nothing is taken for granted about the date of a `doubtful` row.
    """

    def __init__(self, rows: Sequence[Row], doubtful: Sequence[Row]) -> None:
        self._undone = set(Import.objects.exclude(undone_at=None).values_list("pk", flat=True))
        self._withdrawn = set(Source.objects.exclude(batch__undone_at=None).values_list("pk", flat=True))
        self.assets, self.types, self.modes = Names(Asset), Names(ComponentType), Names(FailureMode)
        named = parts_named(rows)
        wanted = candidates(rows, named, doubtful, self.assets.ids)
        self.installations = dict(self._read("installation", wanted.pop("installation")))
        others = [trace for kind, ids in wanted.items() for _, trace in self._read(kind, ids)]
        self.all = [*self.installations.values(), *others]
        self._of_part: dict[int, list[Trace]] = defaultdict(list)
        self._parents_in: dict[int, set[int]] = defaultdict(set)
        parts = self._read_places(others, named)
        self.parts = Names(Component, parts, more="type")

    def _read_places(self, events: list[Trace], named: set[int]) -> set[int]:
        """Add the installations that say where these events and parts were. Return every part that has been met."""

        def owners(kind: str) -> set[int]:
            return {version.own[0] for trace in events if trace.kind == kind for version in trace.versions}

        parts = named | owners("repair") | owners("removal")
        wanted, parents = owners("failure") | ids_with(Installation, "component_id", parts), set[int]()
        while True:
            self.installations.update(self._read("installation", wanted - self.installations.keys()))
            carriers = {version.own[1] for trace in self.installations.values() for version in trace.versions}
            if not (above := {-each for each in carriers if each < 0} - parents):
                break
            parents |= above
            wanted = ids_with(Installation, "component_id", above)
        for trace in self.installations.values():
            for part in {version.own[0] for version in trace.versions}:
                self._of_part[part].append(trace)
        for parent in parents:
            for carrier in {version.own[1] for trace in self._of_part[parent] for version in trace.versions}:
                self._parents_in[carrier].add(-parent)
        return {*parts, *self._of_part}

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
