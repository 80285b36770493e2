"""Recording the rows of an import: all of them or none, while others go on writing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import TypeVar

from analytics.wording import counted
from fleet.recording.checks.plausibility import questions_of_an_import
from fleet.recording.records_start import RecordsStart, draft_starts
from fleet.recording.replay import earlier_parts
from fleet.recording.replay.draft import Draft
from fleet.recording.replay.events import drafted
from fleet.recording.rows import Row
from fleet.recording.source_rows.recognition import recognised
from fleet.recording.storage import bulk, statements, unhurried
from fleet.recording.storage.read_set import ReadSet
from fleet.recording.wording import PRESUMED_PART, Fault, Questions, Remark
from fleet.records import locking
from fleet.records.models import Import, Source

Progress = Callable[[str], None]
Report = TypeVar("Report")


@dataclass
class Checked:
    """`faults` and `mended` go by the origins of rows. A row that is `mended` is invalid, but no fault."""

    draft: Draft
    faults: dict[tuple[int, int], Fault]
    mended: set[tuple[int, int]]
    questions: Questions
    read_set: ReadSet


@dataclass(frozen=True)
class Assumptions:
    """What the importer says of an old fleet, and its rows do not."""

    records_start: RecordsStart | None = None
    earlier_parts: bool = False


def record_batch(
    batch: Import,
    sources: list[Source],
    rows: list[Row],
    unread: list[Row],
    skip_invalid: bool,
    assumptions: Assumptions,
    review: Callable[[Checked], tuple[Report, bool]],
    written: Callable[[Report, int | None], None],
    progress: Progress,
) -> Report:
    """`review` reports on the checked rows, and says whether to store them. The `unread` have invalid cells.

    `written` is then called with the import's number, inside the transaction; or with None if nothing was new.
    """

    def attempt(while_checking: unhurried.WhileChecking) -> Report | None:
        with while_checking():
            checked = _check(sources, rows, unread, skip_invalid, assumptions, progress)
        report, accepted = review(checked)
        if accepted and checked.draft.productive:
            progress(f"Storing {counted(len(rows) - len(checked.faults), 'row')}")
            return report if _store(checked, batch, lambda: written(report, batch.pk)) else None
        if accepted:
            written(report, None)
        return report

    return unhurried.until_undisturbed(attempt)


def _check(
    sources: list[Source],
    rows: list[Row],
    unread: list[Row],
    skip_invalid: bool,
    assumptions: Assumptions,
    progress: Progress,
) -> Checked:
    read_set, known = ReadSet(), recognised(earlier_parts.on_stored_parts(rows), unread)
    strays = earlier_parts.strays(known.rows) if assumptions.earlier_parts else {}
    kept = {stray.row: stray for stray in strays.values()}
    rows = [strays[row].row if row in strays else row for row in known.rows] if strays else known.rows
    total = len(rows)
    start = assumptions.records_start
    faults = {row.origin: fault for row, fault in known.faults.items()}
    while True:
        draft = drafted(
            sources,
            rows,
            lambda done: progress(f"Checking row {done:,} of {total:,}"),
            before=partial(earlier_parts.lay, kept=[kept[row] for row in rows if row in kept]) if kept else None,
            after=partial(draft_starts, rows=rows, start=start) if start else None,
        )
        failed = {row.origin: fault for row, fault in draft.faults.items()}
        # What a mended row breaks may not be the fault of the others.
        mended = failed.keys() & known.mended
        left_out = mended or failed.keys()
        faults |= {origin: failed[origin] for origin in left_out}
        rows = [row for row in rows if row.origin not in left_out] if failed else rows
        # Leaving out a row may leave others without their installation or removal.
        if not (mended or (failed and skip_invalid)):
            break
        # Two drafts at once would take twice the memory.
        del draft
    read_set.cover(chain(draft.added, chain.from_iterable(draft.changed.values())))
    draft.remarks |= known.remarks
    mended = known.mended & {*faults, *(row.origin for row in unread)}
    faults = {origin: fault for origin, fault in faults.items() if origin not in mended}
    if not assumptions.earlier_parts:
        _offer_earlier_parts(draft, known.rows, faults)
    return Checked(draft, faults, mended, known.questions | questions_of_an_import(draft), read_set)


def _offer_earlier_parts(draft: Draft, rows: list[Row], faults: dict[tuple[int, int], Fault]) -> None:
    """In each rejection that it would mend; and where a part is presumed, which would stay in service for ever."""
    presumed = set(draft.remarks.get(PRESUMED_PART, ()))
    for row in earlier_parts.strays(rows) if faults or presumed else ():
        if fault := faults.get(row.origin):
            faults[row.origin] = Fault(fault.cause, "; ".join(filter(None, (fault.advice, earlier_parts.offer()))))
        elif row in presumed and row.event != "repair":
            draft.remarks[Remark(f"A presumed part stays in service; {earlier_parts.offer()}", "")].append(row)


def _store(checked: Checked, batch: Import, written: Callable[[], None]) -> bool:
    draft = checked.draft
    if batch.pk is None:
        with locking.exclusive():
            statements.number([batch])
            statements.number(draft.sources)

    def save_files() -> None:
        batch.save(force_insert=True)
        Source.objects.bulk_create(draft.sources)

    write = bulk.Write(bulk.Author(batch.imported_by, str(batch), batch.pk), draft.added, list(draft.changed.values()))
    return unhurried.store(write, checked.read_set, first=save_files, last=written)
