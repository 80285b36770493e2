"""From the rows of an import to the rows that are to be replayed."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from fleet.recording import wording
from fleet.recording.replay.events import in_order
from fleet.recording.rows import Row
from fleet.recording.source_rows import ends
from fleet.recording.source_rows.matching import Index, Matcher
from fleet.recording.source_rows.mended import Mended, fingerprint, rejected_before
from fleet.recording.source_rows.mentions import Mention, mentions_in
from fleet.recording.source_rows.renaming import under_present_names
from fleet.recording.source_rows.restating import Restater
from fleet.recording.source_rows.traces import Traces
from fleet.records.history import having
from fleet.records.models import Component
from fleet.records.models.events import moment_text


@dataclass
class Recognised:
    """A row may have become several, or none. All keep its origin.

    `mended` holds the origins of rows that are not to be rejected, should they be invalid.
    """

    rows: list[Row] = field(default_factory=list)
    faults: dict[Row, wording.Fault] = field(default_factory=dict)
    remarks: dict[wording.Remark, list[Row]] = field(default_factory=lambda: defaultdict(list))
    questions: wording.Questions = field(default_factory=lambda: defaultdict(list))
    mended: set[tuple[int, int]] = field(default_factory=set)


def recognised(rows: list[Row], unread: list[Row]) -> Recognised:
    """`unread` are the rows that could be read only in part. The result is `in_order`."""
    found, before = Recognised(), rejected_before()
    left_out = {row.origin: before[key] for row in (*rows, *unread) if before and (key := fingerprint(row)) in before}
    rows, unread = under_present_names(rows, found.remarks), unread and under_present_names(unread, defaultdict(list))
    doubtful = [*unread, *(row for row in rows if left_out and row.origin in left_out)]
    index = Index(Traces([*rows, *unread], doubtful))
    if not index.traces.all:
        found.rows = in_order(rows)
        return found
    for file in sorted({row.file for row in (*rows, *unread)}):
        mentions = {row: mentions_in(row) for row in rows if row.file == file}
        _recognise_file(found, index, mentions, [row for row in unread if row.file == file], left_out)
    found.rows = in_order(found.rows)
    return found


def _recognise_file(
    found: Recognised,
    index: Index,
    rows: dict[Row, list[Mention]],
    unread: list[Row],
    left_out: dict[tuple[int, int], int],
) -> None:
    matcher = Matcher(index, list(rows.values()))
    matcher.by_time()
    suspects = [row for row, mentions in rows.items() if row.origin in left_out and not _is_stored(matcher, mentions)]
    if suspects or unread:
        held = {each.trace for row in suspects for each in rows[row] if each.trace}
        matcher.taken -= held
        mended = Mended(matcher, left_out)
        for row, twins in (*mended.among(unread), *mended.among(suspects)):
            found.mended.add(row.origin)
            # It may have become valid, and would then put the mended record back to the wrong date.
            if row in rows and twins[0].by_reference:
                found.faults[row] = wording.Fault("")
                del rows[row]
        matcher.taken |= held
        matcher.rows = list(rows.values())
    for mention, trace in matcher.by_reference():
        found.faults[mention.row] = wording.reference_in_use(mention.reference, moment_text(trace.last.time))
    for mention, trace in matcher.left_behind():
        text = f"the {trace.kind} at {moment_text(trace.last.time)} came from a row that this file lacks"
        found.questions[wording.CHANGED_ROWS].append((text, mention.row))
    restater = Restater(index.comparer, found.remarks, found.questions)
    serials = _corrected_serials(index.traces, matcher)
    stale = {row for row, mentions in rows.items() if any(map(restater.is_out_of_date, mentions))}
    # Parts with neither serial nor position are told apart only by their order, which then no longer holds.
    shuffled = {row.parent or row.asset.casefold() for row in stale if not row.position}
    for row, mentions in rows.items():
        is_shuffled = (
            row.fits_a_part and not (row.serial or row.position) and (row.parent or row.asset.casefold()) in shuffled
        )
        if row in found.faults:
            continue
        if row in stale or (is_shuffled and any(each.trace for each in mentions)):
            standing = list(restater.restated(mentions))
        elif row.serial in serials or row.parent in serials:
            serial, parent = (serials.get(each, each) for each in (row.serial, row.parent))
            standing = [replace(row, serial=serial, parent=parent)]
        else:
            standing = [row]
        if row.outage:
            outage = ends.as_it_stands(mentions[0], index, found.remarks, found.questions)
            standing = [replace(each, outage=outage if each.event == "failure" else None) for each in standing]
        found.rows += standing


def _is_stored(matcher: Matcher, mentions: list[Mention]) -> bool:
    return all(each.trace and not matcher.comparer.disagreements(each, each.trace)[0] for each in mentions)


def _corrected_serials(traces: Traces, matcher: Matcher) -> dict[str, str]:
    """Where the file installs a part under, or in, a serial that has been corrected, its later rows mean it too."""
    serials = {}
    for mention in (each for row in matcher.rows for each in row if each.kind == "installation" and each.serial):
        if (
            mention.trace
            and mention.trace.pk
            and (now := traces.parts.now(mention.trace.last.own[0])) != mention.serial
        ):
            serials[mention.serial] = now
    for mention in (each for row in matcher.rows for each in row if each.kind == "installation" and each.row.parent):
        if mention.trace and (parent := -mention.trace.last.own[1]) in traces.parts.ids(mention.row.parent):
            serials.setdefault(mention.row.parent, traces.parts.now(parent))
    in_use = set(having(Component.objects.values_list("serial", flat=True), "serial", serials))
    return {old: new for old, new in serials.items() if old not in in_use}
