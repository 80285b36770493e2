"""Changing what is on record. Call these inside `locking.exclusive`, and let a `ValidationError` roll it back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError

from fleet.recording import writing
from fleet.records.event_log import LoggedEvent, part_name
from fleet.records.failures import FailureHistory
from fleet.records.models import Component, FailureMode, Installation, Reason
from fleet.records.models.events import REMOVAL_FIELDS, moment_text


def correct(
    event: LoggedEvent, job: Sequence[LoggedEvent], time: datetime, reason: str, edit: Callable[[], Mapping[str, Any]]
) -> None:
    """Move the event's whole job to `time`. When the event's turn comes, `edit` changes it and says what is new."""
    moved = time != event.time
    changes: Mapping[str, Any] = {}
    # Whichever event leads the way moves first, so that each step leaves a valid history.
    for step in sorted(job, key=lambda each: each.order, reverse=time > event.time) if moved else [event]:
        setattr(step.record, step.time_field, time)
        if moved and step.kind == "installation":
            step.record.time_known = True
        if step == event:
            changes = edit()
        writing.save(step.record, reason)
    if "serial" in changes:
        change_serial(event.record, changes["serial"], reason)
    if {"mode", "removal_mode"} & set(changes):
        spread_mode(event, reason)


def void(events: Iterable[LoggedEvent], reason: str) -> None:
    """The latest first, so that each step leaves a valid history."""
    for event in sorted(events, key=lambda each: each.order, reverse=True):
        record = event.record
        record.refresh_from_db()
        if event.kind == "removal":
            for field in REMOVAL_FIELDS:
                setattr(record, field.name, field.get_default())
            writing.save(record, reason)
            continue
        if later := _resting_on(event):
            raise ValidationError(f"First void {later}, which depends on this.")
        writing.delete(record, reason)
        if event.kind == "installation":
            _forget_if_unused(record.component, reason)


def _resting_on(event: LoggedEvent) -> str:
    record = event.record
    if event.kind == "failure" and (repair := record.repairs.first()):
        return f"the repair at {moment_text(repair.time)}"
    if event.kind != "installation":
        return ""
    if record.removed_at:
        return f"the removal of {part_name(record.component)} at {moment_text(record.removed_at)}"
    failure = record.failures.order_by("time").last()
    return f"the failure of {part_name(record.component)} at {moment_text(failure.time)}" if failure else ""


def _forget_if_unused(part: Component, reason: str) -> None:
    """A mistyped serial would otherwise stay on as a spare."""
    if not (part.attributes or part.installations.exists() or part.repairs.exists() or part.arrival_ages.exists()):
        writing.delete(part, reason)


def change_serial(installation: Installation, serial: str, reason: str) -> None:
    """Mend the spelling if this installation is all that is known of the part. Otherwise another part was fitted."""
    old = installation.component
    new = Component.objects.filter(type=old.type, serial=serial).first()
    known_otherwise = (
        old.installations.exclude(pk=installation.pk).exists()
        or old.repairs.filter(time__lt=installation.time).exists()
    )
    if new is None and not (known_otherwise or (old.tracked and old.attributes)):
        old.serial, old.tracked = serial, True
        writing.save(old, reason)
        return
    repairs = old.repairs.filter(time__gt=installation.time)
    if repair := (repairs.filter(time__lte=installation.removed_at) if installation.removed_at else repairs).first():
        raise ValidationError(f"First void the repair at {moment_text(repair.time)}, which is recorded for {old}.")
    if new is None:
        writing.save(new := Component(type=old.type, serial=serial), reason)
    installation.component = new
    writing.save(installation, reason)
    _forget_if_unused(old, reason)


def spread_mode(event: LoggedEvent, reason: str) -> None:
    """Give a changed mode to both a failure and the removal that it led to, since either may be the one that counts."""
    installation = Installation.objects.get(pk=event.installation.pk)
    if (failure := FailureHistory.stored(installation).cause) is None:
        return
    if (
        event.kind == "removal"
        and installation.removal_reason == Reason.FAILURE
        and failure.mode != installation.removal_mode
    ):
        failure.mode = installation.removal_mode
        writing.save(failure, reason)
    elif failure == event.record and installation.removal_mode not in (None, failure.mode):
        installation.removal_mode = failure.mode
        writing.save(installation, reason)


def record_finding(installation: Installation, *, faulty: bool, mode: FailureMode | None, note: str) -> None:
    """What the shop found in a part that came off as failed. The same finding again changes nothing."""
    found = (Reason.FAILURE if faulty else Reason.NO_FAULT_FOUND, mode)
    reason = f"Shop finding: {mode or ('faulty' if faulty else 'no fault')}"
    if (installation.removal_reason, installation.removal_mode) != found or note not in installation.removal_note:
        installation.removal_reason, installation.removal_mode = found
        if note not in installation.removal_note:
            installation.removal_note = f"{installation.removal_note}\n{note}".strip()
        writing.save(installation, reason)
    spread_mode(LoggedEvent("removal", installation), reason)
