"""Recording the rows of an import: all of them or none, while others go on writing."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TypeVar, cast

from analytics.wording import counted
from fleet.recording.replay.draft import Draft
from fleet.recording.replay.events import drafted, in_order
from fleet.recording.rows import Row
from fleet.recording.storage import bulk
from fleet.recording.storage.read_set import ReadSet
from fleet.recording.wording import Fault
from fleet.records import locking
from fleet.records.models import Import, Source

Progress = Callable[[str], None]
Report = TypeVar("Report")


@dataclass
class Checked:
    """`rows` are those that passed."""

    draft: Draft
    rows: list[Row]
    faults: dict[Row, Fault]
    read_set: ReadSet


def record_batch(
    batch: Import,
    sources: list[Source],
    rows: list[Row],
    skip_invalid: bool,
    review: Callable[[Checked], tuple[Report, bool]],
    written: Callable[[Report, int | None], None],
    progress: Progress,
) -> Report:
    """`review` reports on the checked rows, and says whether to store them.

    `written` is then called with the import's number, inside the transaction; or with None if nothing was new.
    """
    rows = in_order(rows)

    def attempt(while_checking: Callable[[], AbstractContextManager[None]]) -> Report | None:
        """None if somebody has since written a record that the check depends on."""
        with while_checking():
            checked = _check(sources, rows, skip_invalid, progress)
        report, accepted = review(checked)
        if accepted and checked.draft.productive:
            progress(f"Storing {counted(len(checked.rows), 'row')}")
            with locking.exclusive():
                if checked.read_set.is_touched():
                    return None
                written(report, _write(checked.draft, batch))
        elif accepted:
            written(report, None)
        return report

    # Checking is the slow part, so others go on writing meanwhile. Only if they get in its way twice must they wait.
    if report := attempt(locking.snapshot) or attempt(locking.snapshot):
        return report
    with locking.exclusive():
        return cast(Report, attempt(nullcontext))


def _check(sources: list[Source], rows: list[Row], skip_invalid: bool, progress: Progress) -> Checked:
    read_set, total = ReadSet(), len(rows)
    faults: dict[Row, Fault] = {}
    while True:
        draft = drafted(sources, rows, lambda done: progress(f"Checking row {done:,} of {total:,}"))
        read_set.extend(draft, rows)
        faults |= draft.faults
        rows = [row for row in rows if row not in draft.faults]
        # Leaving out a row may leave others without their installation or removal.
        if not (draft.faults and skip_invalid):
            return Checked(draft, rows, faults, read_set)
        # Two drafts at once would take twice the memory.
        del draft


def _write(draft: Draft, batch: Import) -> int:
    batch.save()
    Source.objects.bulk_create(draft.sources)
    bulk.write(bulk.Author(batch.imported_by, str(batch), batch.pk), draft.added, list(draft.changed.values()))
    return batch.pk
