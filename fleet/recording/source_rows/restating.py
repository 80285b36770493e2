"""Putting a known row as its records now stand, so that the replay finds them and takes only what is new."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fleet.recording import wording
from fleet.recording.replay.descriptions import owner_of
from fleet.recording.rows import SPECIFIC_FIELDS, Redating, Row
from fleet.recording.source_rows.mentions import Comparer, Mention
from fleet.recording.source_rows.traces import Trace
from fleet.records.models.events import moment_text
from fleet.records.placeholders import is_placeholder, is_rounded

_NOTHING: dict[str, Any] = {name: "" for name in SPECIFIC_FIELDS if name != "cost"} | {
    "last_good": None,
    "removed": None,
}
_NO_READING: dict[str, Any] = {"reading": None, "meter": ""}
_NO_PART: dict[str, Any] = {"ages": (), "attributes": (), "installation_key": "", "failure_key": ""}


class Restater:
    def __init__(
        self, comparer: Comparer, remarks: dict[wording.Remark, list[Row]], questions: wording.Questions
    ) -> None:
        self.comparer, self.traces, self.remarks, self.questions = comparer, comparer.traces, remarks, questions

    def is_out_of_date(self, mention: Mention) -> bool:
        """Whether the replay could miss the event, or undo a correction of it."""
        if (trace := mention.trace) is None:
            return False
        if trace.pk is None or len(trace.versions) > 1 or (mention.time and mention.time != trace.last.time):
            return True
        if trace.kind == "installation" and not mention.serial:
            # Format 1 took a placeholder for a serial.
            serial = self.traces.parts.now(trace.last.own[0])
            if is_placeholder(serial) or is_rounded(serial):
                return True
        places = set(self.traces.places(trace)) if trace.kind != "repair" else {(trace.last.own[0], None, "")}
        modes = (trace.last.values[index] for index, name, _ in mention.values() if name == "mode")
        parts, assets = self.traces.parts.renamed, self.traces.assets.renamed
        return (
            len(places) > 1
            or any(part in parts or carrier in assets or -(carrier or 0) in parts for part, carrier, _ in places)
            or self._goes_by_a_parent(mention, trace)
            or not self.traces.modes.renamed.isdisjoint(modes)
        )

    def _goes_by_a_parent(self, mention: Mention, trace: Trace) -> bool:
        """Whether the row ties its part to an asset through a parent, whose moves may since have been corrected."""
        row = mention.row
        if trace.kind == "reading":
            return not row.asset and any(each < 0 for each in self.traces.carriers_of_part(row, mention.time))
        return bool(row.asset) and any((carrier or 0) < 0 for _, carrier, _ in self.traces.places(trace))

    def restated(self, mentions: list[Mention]) -> Iterator[Row]:
        """A row for each of the row's events that has not been voided."""
        for mention in mentions:
            if (trace := mention.trace) and trace.pk is None:
                self.remarks[wording.VOIDED].append(mention.row)
            elif trace:
                yield replace(self._alone(mention), **self._as_it_stands(mention, trace))
            elif new := self._new(mention, mentions):
                yield new

    def _alone(self, mention: Mention) -> Row:
        """A row that says what the whole one says of this event."""
        row = mention.row
        unsaid: dict[str, Any] = {} if mention.main else {"reference": "", "note": "", "cost": None}
        if mention.kind == "reading" and not mention.main:
            return replace(row, **_NOTHING | _NO_PART | unsaid, event="reading", serial="", position="", type="")
        if mention.kind == "installation":
            return replace(row, **_NOTHING | _NO_READING | unsaid, event="install")
        if mention.kind == "removal" and row.event != "remove":
            alone: dict[str, Any] = (
                _NO_READING | _NO_PART | unsaid | {"serial": mention.serial, "time": mention.time, "removed": None}
            )
            return replace(row, **alone, event="remove", time_known=True)
        return replace(row, **{} if mention.kind == "reading" else _NO_READING)

    def _new(self, mention: Mention, mentions: list[Mention]) -> Row | None:
        """What a known row now adds, such as a removal, is of the part that its record has now."""
        alone = self._alone(mention)
        if (known := next((each for each in mentions if each.trace and each.kind != "reading"), None)) is None:
            return alone
        if known.trace is None or known.trace.pk is None:
            return None
        stands = self._place(alone, known.trace)
        if mention.kind == "reading" and stands["parent"] and mention.row.asset:
            stands |= {"asset": mention.row.asset, "parent": ""}
        if mention.time == known.time:
            stands["time"] = self._time(known, known.trace)["time"] or mention.time
        if mention.row.event == "replace" or mention.kind == "reading":
            stands["serial"] = alone.serial
        return replace(alone, **stands)

    def _as_it_stands(self, mention: Mention, trace: Trace) -> dict[str, Any]:
        stands = self._place(self._alone(mention), trace) | self._time(mention, trace)
        self._tell_of_date(mention, trace)
        if trace.pk and _takes_new_date(mention, trace):
            stands["redating"] = Redating(trace.kind, trace.pk)
        for index, name, value in mention.values():
            if self.comparer.has_had(mention, trace, index, name, value):
                held = trace.last.values[index]
                stands[name] = self.traces.modes.now(held) if name == "mode" else held
                if name == "note" and not mention.row.fits_a_part:
                    # Its further columns went into the note too.
                    stands["attributes"] = ()
        if any(version.reference == mention.reference for version in trace.versions):
            stands["reference"] = trace.last.reference
        if trace.kind == "installation" and trace.last.own[0] != trace.versions[0].own[0]:
            # That age was of the part that the row named.
            stands["ages"] = ()
        if trace.kind == "reading":
            stands |= {"meter": trace.last.own[1], "event": "meter_reset" if trace.last.own[2] else "reading"}
        if trace.kind == "mark":
            stands["event"] = f"records_{trace.last.own[1]}"
        return stands

    def _place(self, row: Row, trace: Trace) -> dict[str, Any]:
        *_, (part, carrier, position) = self.traces.places(trace)
        parts, parent = self.traces.parts, -(carrier or 0)
        place: dict[str, Any] = {"asset": self.traces.assets.now(carrier), "position": position}
        for serial, kind, pk in (("serial", "type", part or 0), ("parent", "parent_type", parent)):
            place |= {serial: parts.now(pk), kind: self.traces.types.now(parts.more.get(pk))}
        # What a row says of an asset is of the one that it named.
        if parent > 0 or len({each for _, each, _ in self.traces.places(trace)}) > 1:
            place["site"] = ""
        if parent > 0:
            place["attributes"] = tuple(each for each in row.attributes if owner_of(each[0])[0] == "component")
        return place

    def _time(self, mention: Mention, trace: Trace) -> dict[str, Any]:
        """The record's own, unless the file has changed a date that only imports have written."""
        row = mention.row
        if _takes_new_date(mention, trace):
            return {"time": mention.time}
        if trace.kind == "installation" and not trace.last.own[3]:
            return {"time": row.time if row.installation_key else None, "time_known": not row.installation_key}
        return {"time": trace.last.time, "time_known": True}

    def _tell_of_date(self, mention: Mention, trace: Trace) -> None:
        if mention.time is None or any(mention.time == each.time for each in trace.versions):
            return
        if not mention.redated:
            self.remarks[wording.OTHER_ZONE].append(mention.row)
        elif mention.main:
            here, there = moment_text(mention.time), moment_text(trace.last.time)
            text = f"{mention.reference} has {here} here, and {there} on record"
            heading = wording.REDATED if _takes_new_date(mention, trace) else wording.DATED_OTHERWISE
            self.questions[heading].append((text, mention.row))


def _takes_new_date(mention: Mention, trace: Trace) -> bool:
    is_dated = trace.kind != "installation" or trace.last.own[3]
    return bool(mention.redated and is_dated and trace.is_dated_by_import and trace.pk)
