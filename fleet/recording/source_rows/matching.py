"""Which stored or voided event each row of a file is. No event is taken by two rows of one file."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from datetime import datetime, timedelta
from itertools import product

from fleet.recording.source_rows.mentions import Comparer, Mention, as_written, has_ended_at, read_in, references
from fleet.recording.source_rows.traces import Trace, Traces, Version

# A date that moves further than this, out of all that the file covers, may be another job under a standing order.
_A_CORRECTION = timedelta(days=31)
_OF_PARTS = ("installation", "removal", "failure", "repair")
# A file that lacks more of an earlier one than this is a selection from it.
_MOST_COMPARED = 200


def _time_of(trace: Trace, version: Version) -> datetime | None:
    return version.time if trace.kind != "installation" or version.own[3] else None


class Index:
    """The traces, by what a row may have in common with one."""

    def __init__(self, traces: Traces) -> None:
        self.traces, self.comparer = traces, Comparer(traces)
        # By kind, time and owner. Nearly every key has one trace, which is kept without a list.
        self._first_at: dict[Hashable, Trace] = {}
        self._more_at: dict[Hashable, list[Trace]] = defaultdict(list)
        self._of_origin: dict[str, dict[Hashable, list[Trace]]] = {}
        # By the id of a failure, the repairs that have ever named it.
        self.repairs_of: dict[int | None, list[Trace]] = defaultdict(list)
        for trace in traces.all:
            for failure in {each.own[1] for each in trace.versions} - {None} if trace.kind == "repair" else ():
                self.repairs_of[failure].append(trace)
            owners = {owner for part, asset, _ in traces.places(trace) for owner in (part and -part, asset) if owner}
            for time in {_time_of(trace, version) for version in trace.versions}:
                for owner in owners:
                    if self._first_at.setdefault(key := (trace.kind, time, owner), trace) is not trace:
                        self._more_at[key].append(trace)
        self.zones = {
            zone for names in {v.zones for each in traces.all for v in each.versions} for zone in names.split()
        }

    def recorded_with(self, trace: Trace, kind: str) -> list[Trace]:
        """The events of this kind that came from the trace's row or job."""
        if kind not in self._of_origin:
            self._of_origin[kind] = defaultdict(list)
            for each in (each for each in self.traces.all if each.kind == kind):
                self._of_origin[kind][each.origin].append(each)
        return self._of_origin[kind].get(trace.origin, [])

    def under(self, wanted: set[str]) -> dict[tuple[str, str], list[Trace]]:
        """By kind and reference, the events that have had one of these references."""
        found = defaultdict(list)
        for trace in self.traces.all if any(wanted) else ():
            for reference in references(trace) & wanted:
                found[trace.kind, reference].append(trace)
        return found

    def near(self, mention: Mention) -> Iterator[Trace]:
        """Those of the row's part or asset that have had its time, in whichever zone."""
        time, row = mention.time, mention.row
        others = self.zones - {row.zone} if time and row.zone else ()
        times = {time}.union(*(read_in(time, row.zone, zone) for zone in others if time))
        if mention.serial and mention.kind in _OF_PARTS:
            owners: Iterable[int] = [-part for part in self.traces.parts.ids(mention.serial)]
        elif row.asset:
            owners = self.traces.with_those_below(self.traces.assets.ids(row.asset.casefold()))
        else:
            owners = {owner for each in times for owner in self.traces.carriers_of_part(row, each)}
        for key in product([mention.kind], times, owners):
            if first := self._first_at.get(key):
                yield first
                yield from self._more_at.get(key, ())


class Matcher:
    def __init__(self, index: Index, mentions: list[list[Mention]]) -> None:
        """`mentions` are those of one file, row by row."""
        self.index, self.comparer, self.rows = index, index.comparer, mentions
        self.taken: set[Trace] = set()
        times = [each.time for row in mentions for each in row if each.time]
        self.span = (min(times), max(times)) if times else None

    def covers(self, time: datetime) -> bool:
        return bool(self.span and self.span[0] <= time <= self.span[1])

    def take(self, mention: Mention, trace: Trace) -> None:
        mention.trace = trace
        self.taken.add(trace)

    def by_time(self) -> None:
        """The best pairs first: of two like rows, each must find its own record."""
        pairs = defaultdict(list)
        for row in self.rows:
            for mention in row:
                for trace in dict.fromkeys(self.index.near(mention)):
                    if rank := self._rank(mention, trace, row):
                        pairs[rank].append((mention, trace))
        for mention, trace in (pair for rank in sorted(pairs) for pair in pairs[rank]):
            if mention.trace is None and trace not in self.taken:
                self.take(mention, trace)

    def _rank(self, mention: Mention, trace: Trace, row: list[Mention]) -> tuple[int, ...] | None:
        """Lower is better; None if the two cannot be one."""
        known = references(trace)
        if (mention.reference and known and mention.reference not in known) or not self.comparer.fits(mention, trace):
            return None
        contrary, new = self.comparer.disagreements(mention, trace)
        time, ranks = mention.time, []
        for version in trace.versions:
            held, is_source_row = _time_of(trace, version), version.by_import
            # Two logs may be kept in two zones, and then the same clock time shows little.
            if held == time or (time and not contrary and held in as_written(time, mention.row.zone, version)):
                is_as_written = not time or held in as_written(time, mention.row.zone, version)
                ranks.append(0 if is_source_row and is_as_written else 1)
        if not ranks:
            return None
        unlike = (mention.reference not in known, contrary, new, self._ends_otherwise(trace, row))
        return (min(ranks), *unlike, trace.pk is None)

    def _ends_otherwise(self, trace: Trace, row: list[Mention]) -> int:
        """Parts with neither serial nor position, fitted on one day, differ only in their removals.

        Likewise outages that begin together: the same end is the best match, and then none so far.
        """
        if trace.kind == "failure" and row[0].row.outage:
            repairs = self.index.repairs_of[trace.pk]
            if not trace.pk:
                repairs = self.index.recorded_with(trace, "repair")
            return 0 if any(has_ended_at(row[0].row, each) for each in repairs) else 1 + bool(repairs)
        if trace.kind != "installation" or row[0].row.event != "install":
            return False
        ends = {version.time for each in self.index.recorded_with(trace, "removal") for version in each.versions}
        return row[0].row.removed not in ends if ends else row[0].row.removed is not None

    def by_reference(self) -> Iterator[tuple[Mention, Trace]]:
        """Match the rows whose date has changed. Yield those that may as well be new, with what they may be."""
        unknown = [row for row in self.rows if row and row[0].trace is None and row[0].kind in _OF_PARTS]
        under = self.index.under({row[0].reference for row in unknown})
        for main, *others in unknown:
            same = [each for each in under.get((main.kind, main.reference), ()) if self.comparer.fits(main, each)]
            free = [each for each in same if each not in self.taken]
            if not (free and (time := main.time)):
                continue
            trace = min(free, key=lambda each: abs(each.last.time - time))
            is_close = abs(trace.last.time - time) <= _A_CORRECTION and not self.comparer.disagreements(main, trace)[0]
            if any(self.covers(each.time) for each in trace.versions) or (len(same) == 1 and is_close):
                self.take_row([main, *others], trace)
            elif len(same) == 1 and trace.pk:
                yield main, trace

    def take_row(self, row: list[Mention], trace: Trace) -> None:
        """Give the row's main event the trace, and its other events those that were recorded with that."""
        main, *others = row
        self.take(main, trace)
        main.redated = True
        for mention in (each for each in others if each.trace is None and each.time == main.time):
            along = (each for each in self.index.recorded_with(trace, mention.kind) if each not in self.taken)
            if found := next((each for each in along if self.comparer.fits(mention, each)), None):
                self.take(mention, found)
                mention.redated = True

    def left_behind(self) -> Iterator[tuple[Mention, Trace]]:
        """New rows that may be old ones in another form: the file has other rows of that import, but not that one."""
        known = {trace.source for trace in self.taken} - {None}
        missing = defaultdict(list)
        for trace in self.index.traces.all if known else ():
            is_missing = trace.pk and trace not in self.taken and trace.source in known
            if is_missing and trace.kind in _OF_PARTS[1:] and self.covers(trace.versions[0].time):
                missing[trace.kind].append(trace)
        for mention in (row[0] for row in self.rows if row and row[0].trace is None):
            for trace in missing[mention.kind][:_MOST_COMPARED]:
                known_as = references(trace)
                if mention.reference in known_as if known_as else self.comparer.fits(mention, trace):
                    missing[mention.kind].remove(trace)
                    yield mention, trace
                    break
