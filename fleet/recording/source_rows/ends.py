"""The end of an outage that is on record. Its repair is known by the failure that it names, not by its time."""

from fleet.recording import wording
from fleet.recording.rows import Outage, Row
from fleet.recording.source_rows.matching import Index
from fleet.recording.source_rows.mentions import Mention, has_ended_at
from fleet.records.models.events import moment_text


def as_it_stands(
    mention: Mention, index: Index, remarks: dict[wording.Remark, list[Row]], questions: wording.Questions
) -> Outage | None:
    """What the row's outage still has to tell. It has no end, if somebody has corrected or voided the repair."""
    row, failure = mention.row, mention.trace
    if not (row.outage and failure and failure.pk):
        return row.outage
    end, repairs, nothing_new = row.outage.end, index.repairs_of[failure.pk], Outage(None, failure.pk)
    if end is None or not repairs:
        return Outage(end, failure.pk)
    known = [each for each in repairs if has_ended_at(row, each)]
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
