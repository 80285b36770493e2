"""Keeping the failures of a part that has left the register, or was relaid, on an earlier part of unknown age."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Max

from fleet.recording.replay.catalogue import Catalogue
from fleet.recording.replay.draft import Draft
from fleet.recording.rows import Row, RowError
from fleet.recording.source_rows.mentions import read_in
from fleet.recording.storage import light
from fleet.recording.wording import Remark
from fleet.records.earlier_parts import PRESUMED_END, SUFFIX, earlier_serial
from fleet.records.history import attach_owners, having
from fleet.records.models import Asset, Component, Failure, Installation, Reason, Repair
from fleet.records.rules import EVER, NEVER
from fleet.tabular.controls import control

# The asset of those whose rows name none.
UNKNOWN_PLACE = "Unknown place"
_JUST_BEFORE = timedelta(seconds=1)
_KEPT = Remark(
    "Rows whose part is not in the register, or was installed later, are kept on earlier parts of unknown age. "
    "Their failures count in totals, costs and figures by period, and in no lifetime",
    "",
)
_SIGNS_OF_A_PART = ("failure", "remove")


class _Known(NamedTuple):
    """An installation that is on record, or in a row. One of unknown date holds from `EVER`."""

    since: datetime
    until: datetime
    type: str
    serial: str
    asset: str
    position: str


@dataclass(frozen=True)
class Stray:
    """A row that no known part accounts for, as it reads on the earlier part. `until` is when the next part came."""

    row: Row
    until: datetime | None


def offer() -> str:
    return (
        "if the part has left the register, or has since been relaid, keep this on an earlier part of unknown age "
        f"with {control('earlier-parts')}"
    )


def _may_stray(row: Row) -> bool:
    is_of_a_part = row.event in ("failure", "repair") or (row.event == "remove" and bool(row.serial))
    return (
        is_of_a_part
        and bool(row.time and (row.serial or row.asset))
        and not (row.installation_key or row.failure_key or row.parent)
    )


def _serial_for(row: Row) -> str:
    return earlier_serial(row.serial or (f"{row.asset}/{row.position}" if row.position else row.asset))


def on_stored_parts(rows: list[Row]) -> list[Row]:
    """The rows, with those that fall in the time of an earlier part under its serial. They are then known again."""
    names = {_serial_for(row) for row in rows if _may_stray(row)}
    parts = dict(having(Component.history.order_by().values_list("id", "serial"), "serial", names))
    if not parts:
        return rows
    versions = Installation.history.filter(time_known=False, source__batch__undone_at=None).order_by()
    ends = versions.values_list("component_id", "component__type__name").annotate(Max("removed_at"))
    until = {parts[part]: (end, kind) for part, kind, end in having(ends, "component_id", parts) if end}
    known = _Register([row for row in rows if row.fits_a_part or _serial_for(row) in until])
    events, references, zones = set(), set(), defaultdict(set)
    uses = Counter((_serial_for(row), row.event, row.reference) for row in rows if row.reference and _may_stray(row))
    for part, event, time, read, reference in _events_of(parts):
        events.add((parts[part], event, time))
        references.add((parts[part], event, reference))
        zones[parts[part]].update(read.split())

    def is_its(row: Row) -> bool:
        end, kind = until.get(serial := _serial_for(row), (None, None))
        if not (row.time and end) or (row.type and kind and row.type.casefold() != kind.casefold()):
            return False
        # Read in another zone, a row that is on record may fall on the other side of the part's end.
        times = {row.time}.union(*(read_in(row.time, row.zone, zone) for zone in zones[serial] if row.zone))
        if any((serial, row.event, time) in events for time in times):
            return True
        if (order := (serial, row.event, row.reference)) in references and uses[order] == 1 and not known.of(row):
            # The work order of a part that is gone may have been given a later date.
            return True
        return max(times) < end or (max(times) == end and all(each.since != end for each in known.of(row)))

    return [replace(row, serial=_serial_for(row)) if _may_stray(row) and is_its(row) else row for row in rows]


def _events_of(parts: Collection[int]) -> Iterator[tuple[int, str, datetime, str, str]]:
    """Every version of what rows have said of these parts: (part, event, time, zones of reading, reference)."""
    installations = Installation.history.order_by()
    part_in = dict(having(installations.values_list("id", "component_id"), "component_id", parts))
    failures, repairs = (each.history.filter(source__batch__undone_at=None).order_by() for each in (Failure, Repair))
    said = ("time", "source_zone", "reference")
    for pk, time, zones, reference in having(
        failures.values_list("installation_id", *said), "installation_id", part_in
    ):
        yield part_in[pk], "failure", time, zones, reference
    for part, time, zones, reference in having(repairs.values_list("component_id", *said), "component_id", parts):
        yield part, "repair", time, zones, reference
    removals = installations.filter(removed_at__isnull=False, removal_source__batch__undone_at=None)
    columns = removals.exclude(removal_note=PRESUMED_END).values_list(
        "component_id", "removed_at", "removal_source_zone"
    )
    for part, time, zones in having(columns, "component_id", parts):
        yield part, "remove", time, zones, ""


class _Register:
    """The installations that rows could mean, other than those of earlier parts."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.by_serial: dict[str, list[_Known]] = defaultdict(list)
        self.by_place: dict[tuple[str, str], list[_Known]] = defaultdict(list)
        self.dated_types: set[str] = set()
        for each in (*self._stored(rows), *self._stated(rows)):
            self._enter(each)
        nested = Installation.objects.filter(parent__isnull=False).values_list("position", "component__type__name")
        stated = ((row.position, row.type) for row in rows if row.parent and row.fits_a_part)
        self.in_parents = {(position.casefold(), kind.casefold()) for position, kind in (*nested.distinct(), *stated)}
        # The first removal from a place shows that a part was there.
        for row in rows:
            is_by_place = row.event == "replace" or (row.event == "remove" and not row.serial)
            if is_by_place and row.time and all(each.since >= row.time for each in self.at(row.asset, row.position)):
                self._enter(_Known(EVER, row.time, row.type, "", row.asset, row.position))

    def _enter(self, each: _Known) -> None:
        self.by_serial[each.serial].append(each)
        for position in {each.position.casefold(), ""}:
            self.by_place[each.asset.casefold(), position].append(each)
        if each.since > EVER:
            self.dated_types.add(each.type.casefold())

    @staticmethod
    def _stored(rows: Sequence[Row]) -> Iterator[_Known]:
        tags = {row.asset.casefold() for row in rows if _may_stray(row)}
        assets = {pk for pk, tag in Asset.objects.values_list("pk", "tag") if tag.casefold() in tags}
        columns = ("time_known", "time", "removed_at", "component__type__name", "component__serial", "asset__tag")
        found = Installation.objects.exclude(component__serial__endswith=SUFFIX).values_list(*columns, "position")
        serials = {row.serial for row in rows if _may_stray(row)}
        for is_dated, since, until, kind, serial, asset, position in dict.fromkeys(
            (*having(found, "component__serial", serials), *having(found, "asset_id", assets))
        ):
            yield _Known(since if is_dated else EVER, until or NEVER, kind, serial, asset or "", position)

    @staticmethod
    def _stated(rows: Sequence[Row]) -> Iterator[_Known]:
        for row in rows:
            if row.fits_a_part and not row.serial.endswith(SUFFIX):
                since = row.time if row.time and row.time_known else EVER
                yield _Known(since, row.removed or NEVER, row.type, row.serial, row.asset, row.position)

    def at(self, asset: str, position: str) -> list[_Known]:
        return self.by_place.get((asset.casefold(), position.casefold()), [])

    def may_be_in_a_parent(self, row: Row) -> bool:
        """Whether a row with no serial could mean a part that its asset carries through another."""
        return bool(row.position or row.type) and any(
            row.position.casefold() in ("", position) and row.type.casefold() in ("", kind)
            for position, kind in self.in_parents
        )

    def of(self, row: Row) -> list[_Known]:
        """Those of the row's part, or else of its place."""
        found = self.by_serial.get(row.serial, []) if row.serial else self.at(row.asset, row.position)
        return [each for each in found if not (row.type and each.type) or each.type.casefold() == row.type.casefold()]


def strays(rows: Sequence[Row]) -> dict[Row, Stray]:
    """The failures from before any installation of their part or place, with the repairs and removals among them."""
    register, found = _Register(rows), {}
    types = {each.type for some in register.by_serial.values() for each in some if each.type}
    if not types:
        types = set(Installation.objects.values_list("component__type__name", flat=True).distinct()[:2])
    only_type = min(types) if len({name.casefold() for name in types}) == 1 else ""
    # Where no part of a type has a date, there is no register that a part could be missing from.
    dated = Installation.objects.filter(time_known=True).values_list("component__type__name", flat=True).distinct()
    registered = register.dated_types | {name.casefold() for name in dated}
    for row in rows:
        stray = _stray(row, register, only_type) if _may_stray(row) and not row.serial.endswith(SUFFIX) else None
        if stray and (row.serial or stray.row.type.casefold() in registered):
            found[row] = stray
    failed = {each.row.serial for each in found.values() if each.row.event in _SIGNS_OF_A_PART}
    failed.update(row.serial for row in rows if row.serial.endswith(SUFFIX))
    placed = {each.row.serial for each in found.values() if each.row.asset}
    placed.update(having(Installation.objects.values_list("component__serial", flat=True), "component__serial", failed))
    return {
        row: each if each.row.serial in placed else replace(each, row=replace(each.row, asset=UNKNOWN_PLACE))
        for row, each in found.items()
        if each.row.serial in failed
    }


def _stray(row: Row, register: _Register, only_type: str) -> Stray | None:
    time, first = row.time or NEVER, min(register.of(row), default=None)
    if (first and first.since <= time) or (not row.serial and register.may_be_in_a_parent(row)):
        return None
    asset = row.asset or (first.asset if first else "")
    is_there = first and first.asset.casefold() == asset.casefold()
    position = row.position or (first.position if first and is_there and asset and row.serial else "")
    others = register.at(asset, position) if asset and position else []
    if any(each.since <= time <= each.until for each in others):
        # Another part was there, so the serial is more likely mistyped.
        return None
    until = min((each.since for each in (*others, *filter(None, [first])) if each.since > time), default=None)
    kind = row.type or (first.type if first else only_type)
    return Stray(replace(row, serial=_serial_for(row), type=kind, asset=asset, position=position), until)


def lay(catalogue: Catalogue, kept: Collection[Stray]) -> None:
    """Draft the earlier parts, or lengthen the time of those on record, so that the replay finds them in place."""
    draft, of_part = catalogue.draft, defaultdict(list)
    for stray in sorted(kept, key=lambda each: (each.row.time, each.row.origin)):
        of_part[stray.row.type.casefold(), stray.row.serial].append(stray)
    stored = {
        (each.component.type.name.casefold(), each.component.serial): each
        for each in draft.history.installations
        if each.component.serial.endswith(SUFFIX)
    }
    misplaced = _misplaced_repairs(draft, {serial.removesuffix(SUFFIX) for _, serial in of_part})
    # Of several that held one position in turn, only the last can have stayed until the next known part came.
    last_in = {
        _place(some[-1]): key for key, some in sorted(of_part.items(), key=lambda pair: pair[1][-1].row.time or NEVER)
    }
    for key, some in of_part.items():
        rows = [each.row for each in some]
        is_last = not some[-1].row.position or last_in[_place(some[-1])] == key
        end = (some[-1].until if is_last else None) or max(map(_last_heard_of, rows))
        try:
            installation = stored.get(key) or _drafted(catalogue, rows)
        except RowError as error:
            for row in rows:
                draft.reject(row, error.cause, error.advice)
            continue
        draft.remarks[_KEPT] += rows
        for row in (row for row in rows if row.event == "repair"):
            if repair := misplaced.pop((*key, row.time), None):
                draft.change(repair, row, component=installation.component)
        if installation.removed_at is None and all(row.event != "remove" for row in rows):
            draft.add_removal(installation, end, rows[-1])
            draft.change(installation, rows[-1], removal_reason=Reason.RETIRED, removal_note=PRESUMED_END)
        elif installation.removal_note == PRESUMED_END and (installation.removed_at or NEVER) < end:
            draft.change(installation, rows[-1], removed_at=end)


def _misplaced_repairs(draft: Draft, serials: set[str]) -> dict[tuple[str, str, datetime | None], Repair]:
    """An import that skipped the failures has stored their repairs, as those of a spare under the row's serial."""
    held = {each.pk: each for each in draft.history.repairs}
    imported = Repair.objects.filter(source__isnull=False, failure=None)
    columns = imported.values_list("pk", "component__type__name", "component__serial", "time")
    found = {
        (kind.casefold(), earlier_serial(serial), time): pk
        for pk, kind, serial, time in having(columns, "component__serial", serials)
    }
    others = list(light.stored(Repair.objects.all(), "pk", set(found.values()) - held.keys()))
    attach_owners(others)
    draft.history.repairs += others
    held.update((each.pk, each) for each in others)
    return {key: held[pk] for key, pk in found.items()}


def _last_heard_of(row: Row) -> datetime:
    return (row.outage and row.outage.end) or row.time or NEVER


def _place(stray: Stray) -> tuple[str, str, datetime | None]:
    return stray.row.asset.casefold(), stray.row.position.casefold(), stray.until


def _drafted(catalogue: Catalogue, rows: list[Row]) -> Installation:
    draft, first = catalogue.draft, rows[0]
    component = catalogue.component(first, catalogue.type(first))
    draft.change(component, first, tracked=False)
    placed = next((row for row in rows if row.asset), first)
    asset = catalogue.asset(placed)
    installation = light.new(
        Installation,
        component=component,
        asset=asset,
        position=catalogue.position(placed, asset),
        time=(first.time or NEVER) - _JUST_BEFORE,
        time_known=False,
    )
    return draft.add(installation, first)
