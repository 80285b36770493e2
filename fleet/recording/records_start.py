"""One start of records for many assets: those of an import, or of a site."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from fleet.recording.replay.catalogue import Catalogue
from fleet.recording.rows import Row
from fleet.recording.storage import light
from fleet.recording.wording import Remark
from fleet.records.assemblies import MAX_DEPTH, Assemblies
from fleet.records.history import having, identity
from fleet.records.models import Asset, Installation, RecordsMark, Site
from fleet.records.rules import NEVER
from fleet.tabular.moments import FIRST_YEAR

START = RecordsMark.Kind.START
_OWN_START = Remark("Assets whose records already have another start keep it", "")
_STOPPED_BEFORE = Remark("Assets whose records stop before the given start do not get it", "")


@dataclass(frozen=True)
class RecordsStart:
    """A `clock` with no offset is read in `zone`, or else as the asset's own dates are."""

    clock: datetime
    zone: str | None = None

    @classmethod
    def read(cls, text: str, zone: str | None = None) -> "RecordsStart":
        """A year, or ISO 8601. Raises ValueError with the cause."""
        text = text.strip()
        try:
            clock = datetime.fromisoformat(f"{text}-01-01" if re.fullmatch(r"\d{4}", text) else text)
        except ValueError:
            raise ValueError(f"{text!r} is not a date such as 1997-01-01, or a year") from None
        if clock.year < FIRST_YEAR or clock.replace(tzinfo=clock.tzinfo or UTC) > timezone.now():
            raise ValueError(f"records cannot start at {text}: give a date from {FIRST_YEAR} to today")
        return cls(clock, zone)

    def zone_at(self, site: Site | None) -> str:
        return "" if self.clock.tzinfo else self.zone or (site and site.time_zone) or settings.TIME_ZONE

    def at(self, site: Site | None) -> datetime:
        zone = self.zone_at(site)
        return (self.clock.replace(tzinfo=ZoneInfo(zone)) if zone else self.clock).astimezone(UTC)


def draft_starts(catalogue: Catalogue, rows: Sequence[Row], start: RecordsStart) -> None:
    """Give a start to each asset of the rows that has none, and never had one from an import that still stands."""
    draft = catalogue.draft
    marks, assets = draft.history.marks, _assets_of(catalogue, rows)
    had = RecordsMark.history.filter(kind=START, source__isnull=False, source__batch__undone_at=None)
    has_own = {identity(mark.asset) for mark in marks if mark.kind == START}
    has_own.update(having(had.values_list("asset_id", flat=True), "asset_id", {a.pk for a, _ in assets if a.pk}))
    # The time of each asset's first mark.
    first: dict[int, datetime] = {}
    for mark in marks:
        first[identity(mark.asset)] = min(mark.time, first.get(identity(mark.asset), mark.time))
    for asset, row in assets:
        key, time = identity(asset), start.at(asset.site)
        if key in has_own:
            if first.get(key) != time:
                draft.remarks[_OWN_START].append(row)
        elif key in first and first[key] <= time:
            draft.remarks[_STOPPED_BEFORE].append(row)
        else:
            mark = draft.add(light.new(RecordsMark, asset=asset, time=time, kind=START), row)
            mark.source_zone = start.zone_at(asset.site)


def _assets_of(catalogue: Catalogue, rows: Sequence[Row]) -> list[tuple[Asset, Row]]:
    """Those that the rows name, or that have carried a part which a row names alone; each with its first row."""
    tags: dict[str, Row] = {}
    serials: dict[str, Row] = {}
    parents: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: row.origin):
        if row.parent and not (row.asset or row.serial):
            parents.setdefault(row.parent, row)
        if row.asset or (row.serial and not row.lists_a_thing):
            (tags if row.asset else serials).setdefault(row.asset.casefold() or row.serial, row)
    found = {tag: (catalogue.assets[tag], row) for tag, row in tags.items() if tag in catalogue.assets}
    installations = catalogue.draft.history.installations if serials or parents else []
    assemblies = Assemblies(installations if any(each.parent for each in installations) else ())
    for each in installations:
        if row_of := serials.get(each.component.serial) or (parents.get(each.parent.serial) if each.parent else None):
            for asset in _carriers(assemblies, each, each.time, each.removed_at or NEVER):
                found.setdefault(asset.tag.casefold(), (asset, row_of))
    return list(found.values())


def _carriers(
    assemblies: Assemblies, installation: Installation, since: datetime, until: datetime, depth: int = 0
) -> Iterator[Asset]:
    """The installation's own asset, or those that have carried its parent in that time."""
    if installation.asset:
        yield installation.asset
    elif installation.parent and depth < MAX_DEPTH:
        for each in assemblies.installations_of(installation.parent):
            if (start := max(since, each.time)) < (end := min(until, each.removed_at or NEVER)):
                yield from _carriers(assemblies, each, start, end, depth + 1)


def without_a_start(site: Site) -> QuerySet[Asset]:
    """The site's assets that have no start of their own."""
    return site.assets.filter(~Exists(RecordsMark.objects.filter(asset=OuterRef("pk"), kind=START))).order_by("tag")
