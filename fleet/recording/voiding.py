"""Withdrawing what should not have been recorded. Each function does all of its work, or raises `ValidationError`."""

from collections.abc import Collection, Iterator

from django.core.exceptions import ValidationError

from fleet.recording import writing
from fleet.recording.jobs import Job
from fleet.records import locking
from fleet.records.event_log import LoggedEvent, part_name
from fleet.records.failures import FailureHistory
from fleet.records.models import Component, Failure, Installation, MeterReading, Reason, Record, Submission
from fleet.records.models.events import REMOVAL_FIELDS, moment_text

REMOVAL_ANSWERS = {
    Reason.PREVENTIVE.value: "Planned work",
    Reason.TRANSFER.value: "To be used elsewhere",
    Reason.RETIRED.value: "No longer needed",
    Reason.NO_FAULT_FOUND.value: "It seemed faulty, but was not",
    Reason.FAILURE.value: "It had failed: count that",
}


def void(job: Job, chosen: Collection[LoggedEvent], reason: str, removal_reason: str = "") -> None:
    """Void some or all of a job's events. `removal_reason` answers `question_about`.

    A meter reading that another job gave too stays on record, as that job's.
    """
    with locking.exclusive():
        sharers = {each: job.sharer(each) for each in chosen}
        _restate_removals(chosen, reason, removal_reason)
        # The latest first, so that each step leaves a valid history.
        for event in sorted(chosen, key=lambda each: each.order, reverse=True):
            record = type(event.record).objects.get(pk=event.record.pk)
            if sharer := sharers[event]:
                leave_reading(record, sharer, reason)
            elif event.kind == "removal":
                void_removal(record, reason)
            elif later := _resting_on(record):
                raise ValidationError(f"First void {later}, which depends on this.")
            else:
                _delete(record, reason)
                if isinstance(record, Installation):
                    forget_if_unused(record.component, reason)


def void_record(record: Record, reason: str, removal_reason: str = "") -> None:
    """Void one record of any kind. `removal_reason` answers `removal_question`."""
    with locking.exclusive():
        _restate_removals(_as_failure(record), reason, removal_reason)
        _delete(record, reason)


def removal_question(record: Record) -> str:
    return question_about(_as_failure(record))


def question_about(chosen: Collection[LoggedEvent]) -> str:
    """What must be answered, with one of `REMOVAL_ANSWERS`, before these events can be voided. Empty if nothing."""
    return " ".join(
        f"The {part_name(each.component)} is on record as taken off at {moment_text(each.removed_at or each.time)} "
        "because it had failed, which would still count as a failure. Why did it come off?"
        for each in removals_left_counting(chosen)
    )


def removals_left_counting(chosen: Collection[LoggedEvent]) -> Iterator[Installation]:
    """The installations whose removal would imply a failure once these events are gone, and does not now."""
    failures = [each.record for each in chosen if each.kind == "failure"]
    gone = [each.record.pk for each in chosen if each.kind == "removal"]
    for installation in Installation.objects.filter(failures__in=failures).exclude(pk__in=gone).distinct():
        now = FailureHistory.stored(installation)
        then = FailureHistory(installation, [each for each in now.failures if each not in failures], now.repairs)
        if then.implies_failure and not now.implies_failure:
            yield installation


def _as_failure(record: Record) -> list[LoggedEvent]:
    return [LoggedEvent("failure", record)] if isinstance(record, Failure) else []


def _restate_removals(chosen: Collection[LoggedEvent], reason: str, removal_reason: str) -> None:
    for installation in list(removals_left_counting(chosen)):
        if removal_reason not in REMOVAL_ANSWERS:
            raise ValidationError(question_about(chosen))
        if removal_reason != Reason.FAILURE:
            installation.removal_reason = removal_reason
            installation.removal_mode = installation.removal_last_good = None
            writing.save(installation, reason)


def void_removal(installation: Installation, reason: str) -> None:
    """The part is back in its position."""
    for field in REMOVAL_FIELDS:
        setattr(installation, field.name, field.get_default())
    writing.save(installation, reason)


def leave_reading(reading: MeterReading, sharer: Submission | LoggedEvent, reason: str) -> None:
    """A job gives up a reading that it shared."""
    if isinstance(sharer, Submission) and reading.job != sharer:
        reading.job = sharer
        writing.save(reading, reason)


def _delete(record: Record, reason: str) -> None:
    if isinstance(record, Installation) and record.job_id:
        # That the part was second-hand was said with this fitting, and may have been the very mistake.
        others = record.component.installations.exclude(pk=record.pk)
        for age in () if others.exists() else record.component.arrival_ages.filter(job=record.job_id):
            writing.delete(age, reason)
    writing.delete(record, reason)


def _resting_on(record: Record) -> str:
    if isinstance(record, Failure) and (repair := record.repairs.first()):
        return f"the repair at {moment_text(repair.time)}"
    if not isinstance(record, Installation):
        return ""
    if record.removed_at:
        return f"the removal of {part_name(record.component)} at {moment_text(record.removed_at)}"
    failure = record.failures.order_by("time").last()
    return f"the failure of {part_name(record.component)} at {moment_text(failure.time)}" if failure else ""


def forget_if_unused(part: Component, reason: str) -> None:
    """A mistyped serial would otherwise stay on as a spare."""
    records = (part.installations, part.child_installations, part.repairs, part.arrival_ages)
    if not (part.attributes or any(each.exists() for each in records)):
        writing.delete(part, reason)
