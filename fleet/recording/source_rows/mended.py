"""Invalid rows whose mended form has been imported. Next month's export brings them again as they were."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from datetime import UTC
from typing import NamedTuple
from zoneinfo import ZoneInfo

from fleet.recording.rows import Row
from fleet.recording.source_rows.kinds import KINDS
from fleet.recording.source_rows.matching import Matcher
from fleet.recording.source_rows.mentions import Mention, mentions_in, references
from fleet.recording.source_rows.traces import Trace
from fleet.records.models import Source

# What a row may have been, if its event could not be read.
_EVENTS = ("failure", "repair", "replace", "remove", "install", "reading")
# Cells that a reader may fail on, and that a mended row must then have supplied.
_READ = ("last_good", "cost", "reading")


def fingerprint(row: Row) -> str:
    """The same for the same row, whatever its line and zone, and however a spreadsheet has spelt its dates."""
    zone = ZoneInfo(row.zone) if row.zone else UTC
    times = [time and f"{time.astimezone(zone):%F %T}" for time in (row.time, row.removed)]
    names: tuple[str, ...]
    names = (row.event, row.asset, row.position, row.serial, row.reference, row.reason, row.mode, row.meter)
    names += (row.parent,) if row.parent else ()
    facts = (times, "" if row.time else _date_cell(row), names, row.reading, row.cost, bool(row.details))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _date_cell(row: Row) -> str:
    cells = dict(row.details)
    return str(cells.get("date", cells.get("installed", "")))


def rejected_before() -> dict[str, int]:
    """For each fingerprint, the first file in which it was left out."""
    sources = Source.objects.filter(batch__undone_at=None, rows_rejected__gt=0).order_by("-pk")
    return {each: pk for pk, rejected in sources.values_list("pk", "rejected") for each in rejected}


class Twin(NamedTuple):
    """A stored event that may be the mended one. The less `unlike`, the likelier."""

    unlike: tuple[int, bool]
    by_reference: bool
    trace: Trace


class Mended:
    """Looks among the imported events that no valid row of the file accounts for."""

    def __init__(self, matcher: Matcher, left_out: dict[tuple[int, int], int]) -> None:
        """`left_out` gives, by a row's origin, the file in which it was rejected before."""
        self.matcher, self.comparer, self.traces, self.left_out = (
            matcher,
            matcher.comparer,
            matcher.index.traces,
            left_out,
        )
        self.earliest = min((each.source for each in matcher.taken if each.source), default=None)
        self.free: dict[Hashable, list[Trace]] = defaultdict(list)
        for trace in (each for each in self.traces.all if each.source and each not in matcher.taken):
            owners = {owner for part, asset, _ in self.traces.places(trace) for owner in (part and -part, asset)}
            for key in (*owners, *references(trace), trace.versions[0].time):
                self.free[trace.kind, key].append(trace)

    def among(self, rows: list[Row]) -> Iterator[tuple[Row, list[Twin]]]:
        """The rows that stored events stand for. Where two could mean one event, the likelier has it."""
        likeliest = {row: twins[0].unlike for row in rows if not row.lists_a_thing and (twins := self._twins(row))}
        for row in sorted(likeliest, key=likeliest.__getitem__):
            if twins := self._twins(row):
                self.matcher.taken.update(twin.trace for twin in twins)
                yield row, twins

    def _twins(self, row: Row) -> list[Twin]:
        """One for each of the row's events, or else none."""
        left_out_of = self.left_out.get(row.origin)
        for event in [row.event] if mentions_in(row) else _EVENTS:
            mentions = mentions_in(replace(row, event=event))
            if dict(row.details).get("removed") and not row.removed:
                mentions.append(Mention(row, "removal", None, main=False))
            best = [
                min(self._candidates(each, left_out_of), key=lambda twin: twin.unlike, default=None)
                for each in mentions
            ]
            twins = [twin for twin in best if twin]
            # A replacement may have found its place empty, and a reading may have been on record.
            needed = [
                twin for each, twin in zip(mentions, best, strict=True) if each.kind != "reading" and event != "replace"
            ]
            if row.outage and best[0]:
                # What was mended may be the end of an outage whose failure was on record before.
                repairs = self.matcher.index.repairs_of[best[0].trace.pk]
                twins += [best[0]._replace(trace=each) for each in repairs]
                needed += [None] * (not repairs and not left_out_of)
            if (
                twins
                and all(needed)
                and (self._is_later(twins, left_out_of) if left_out_of else best[0] and _supplies(row, twins))
            ):
                return twins
        return []

    @staticmethod
    def _is_later(twins: list[Twin], source: int) -> bool:
        return any((twin.trace.source or 0) > source for twin in twins)

    def _candidates(self, mention: Mention, left_out_of: int | None) -> Iterator[Twin]:
        row = mention.row
        parts = (*self.traces.parts.ids(row.serial), *self.traces.parts.ids(row.parent))
        owners = (*self.traces.with_those_below(self.traces.assets.ids(row.asset.casefold())), *(-pk for pk in parts))
        groups = (self.free.get((mention.kind, key), ()) for key in (*owners, row.reference, mention.time) if key)
        near = set(self.matcher.index.near(mention)) if mention.time else set()
        written = set(map(int, re.findall(r"\d{1,4}", _date_cell(row))))
        for trace in dict.fromkeys(each for group in groups for each in group if each not in self.matcher.taken):
            known, time = references(trace), trace.versions[0].time
            if mention.reference and known and mention.reference not in known:
                continue
            is_then, by_reference = trace in near or time == mention.time, mention.reference in known
            otherwise = (not self.comparer.fits(mention, trace)) + self.comparer.disagreements(mention, trace)[0]
            day = time.astimezone(ZoneInfo(row.zone) if row.zone else UTC)
            is_that_month = day.month in written and not written.isdisjoint({day.year, day.year % 100})
            if left_out_of:
                is_same_log = is_that_month or (self.earliest or left_out_of + 1) <= left_out_of
                is_later = (trace.source or 0) > left_out_of
                is_twin = otherwise <= 1 if is_then else is_later and (by_reference or (is_same_log and not otherwise))
            else:
                # With no memory of the row, only its reference shows that it is no new one.
                is_within = is_then or (mention.time is None and (is_that_month or self.matcher.covers(time)))
                is_twin = is_within and not otherwise and (by_reference or not mention.main)
            if is_twin:
                yield Twin((otherwise + (not is_then), not is_that_month), by_reference, trace)


def _supplies(row: Row, twins: list[Twin]) -> bool:
    values = (zip(KINDS[each.trace.kind].values, each.trace.last.values, strict=True) for each in twins)
    held = {name for pairs in values for name, value in pairs if value is not None}
    return all(name in held for name, text in row.details if name in _READ and text)
