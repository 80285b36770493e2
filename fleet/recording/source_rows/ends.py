"""The end of an outage that is on record. Its repair is known by the failure that it names, not by its time."""

from datetime import timedelta

from fleet.recording import wording
from fleet.recording.rows import Outage, Row
from fleet.recording.source_rows.matching import Index
from fleet.recording.source_rows.mentions import Mention, as_written, has_ended_at
from fleet.recording.source_rows.traces import Trace
from fleet.records.models.events import moment_text


def as_it_stands(
    mention: Mention, index: Index, remarks: dict[wording.Remark, list[Row]], questions: wording.Questions
) -> Outage | None:
    """What the row's outage still has to tell. It has no end, if somebody has corrected or voided the repair."""
    row, failure = mention.row, mention.trace
    if not (row.outage and failure and failure.pk):
        return row.outage
    end = row.outage.end and row.outage.end + _shift(mention, failure)
    repairs, nothing_new = index.repairs_of[failure.pk], Outage(None, failure.pk)
    if end is None or not repairs:
        return Outage(end, failure.pk)
    known = [each for each in repairs if has_ended_at(row, each) or any(end == one.time for one in each.versions)]
    repair = min(known or repairs, key=lambda each: each.pk is None)
    if repair.pk is None and known:
        remarks[wording.VOIDED_END].append(row)
        return nothing_new
    if repair.pk is None:
        # The file has mended the end that was voided.
        return Outage(end, failure.pk)
    if known:
        return Outage(repair.last.time, failure.pk) if len(repair.versions) == 1 else nothing_new
    moves = repair.is_dated_by_import and repair.last.own[1] == failure.pk
    text = f"the outage ends at {moment_text(end)} here, and at {moment_text(repair.last.time)} on record"
    questions[wording.NEW_END if moves else wording.ENDED_OTHERWISE].append((text, row))
    return Outage(end, failure.pk) if moves else nothing_new


def _shift(mention: Mention, failure: Trace) -> timedelta:
    """A start that keeps the time it got in another zone takes the end along, so that the outage keeps its length."""
    time, zone = mention.time, mention.row.zone
    if time is None or mention.redated or time == failure.last.time:
        return timedelta()
    return next(
        (each.time - time for each in failure.versions if each.time in as_written(time, zone, each)), timedelta()
    )
