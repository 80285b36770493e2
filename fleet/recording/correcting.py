"""Changing events that are on record. Each function does all of its work, or raises and does none.

`ValidationError` names a broken rule. `EntryError` asks the questions that a first entry would get.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q

from analytics.wording import listing
from fleet.recording import writing
from fleet.recording.adding import ask
from fleet.recording.checks.saving import questions_about_saving
from fleet.recording.jobs import Job, job_of, shared_with
from fleet.recording.voiding import forget_if_unused, leave_reading
from fleet.records import locking
from fleet.records.event_log import LoggedEvent, find, part_name
from fleet.records.failures import UNSCHEDULED, FailureHistory
from fleet.records.former_names import merged_serials
from fleet.records.models import ArrivalAge, Component, Failure, FailureMode, Installation, Reason, Record
from fleet.records.models.events import moment_text


class Correction:
    """Several saves for one reason, and the questions that they raise. Use it inside one `locking.exclusive`."""

    def __init__(self, reason: str) -> None:
        self.reason = reason
        self.questions: list[str] = []

    def save(self, record: Record, **values: Any) -> None:
        for name, value in values.items():
            setattr(record, name, value)
        writing.check(record)
        self.questions += questions_about_saving(record)
        writing.save(record, self.reason)


def correct(
    event: LoggedEvent, changes: Mapping[str, Any], reason: str, *, confirmed: bool | str = False
) -> LoggedEvent:
    """Give an event new values, and return it as it then is.

    `changes` are by the name of the record's field. A new `time` moves the whole job; a fitting may also be given a
    `serial`, and be called `second_hand` or not.
    """
    values = {name: value for name, value in changes.items() if name not in ("time", "serial", "second_hand")}
    with locking.exclusive():
        correction, job, time = Correction(reason), job_of(event), changes.get("time", event.time)
        _check_reason(event, values)
        if time != event.time:
            corrected = _move(correction, job, time, event, values)
        else:
            corrected = _afresh(event)
            if values:
                correction.save(corrected.record, **values)
            if {"value", "reset"} & set(values) and (sharer := job.sharer(event)):
                correction.questions.append(f"{shared_with(sharer)}, and it would change for both")
        if "serial" in changes:
            _change_serial(correction, corrected.record, changes["serial"])
        if "second_hand" in changes:
            _call_second_hand(corrected.record, changes["second_hand"], reason)
        if {"mode", "removal_mode"} & set(changes):
            _spread_mode(corrected, reason)
        ask(correction.questions, repr((event.name, sorted(changes.items()))), confirmed)
        return corrected


def _afresh(event: LoggedEvent) -> LoggedEvent:
    """A fitting and its removal are one row, and what is refused must not stay changed in the caller's hands."""
    return find([(event.kind, event.record.pk)])[0]


def _check_reason(event: LoggedEvent, values: Mapping[str, Any]) -> None:
    planned = values.get("removal_reason", Reason.FAILURE) not in UNSCHEDULED
    if planned and FailureHistory.stored(event.record).cause:
        raise ValidationError("Its failure would still count. Void the failure, if there was none.")


def _move(
    correction: Correction, job: Job, time: datetime, event: LoggedEvent, values: Mapping[str, Any]
) -> LoggedEvent:
    sharers, moved = {each: job.sharer(each) for each in job.events}, {}
    # Whichever event leads the way moves first, so that each step leaves a valid history.
    for each in sorted(job.events, key=lambda each: each.order, reverse=time > event.time):
        moved[each] = step = _afresh(each)
        if sharer := sharers[each]:
            # The other job keeps its reading, and this one takes a copy along.
            leave_reading(_afresh(each).record, sharer, correction.reason)
            if step.record.job != job.submission:
                step.record.job, step.record.source, step.record.line = job.submission, None, None
            step.record.pk, step.record._state.adding = None, True
        dated = {"time_known": True} if step.kind == "installation" else {}
        correction.save(step.record, **{step.time_field: time}, **dated, **(values if each == event else {}))
    return _afresh(moved[event])


def is_second_hand(installation: Installation) -> bool | None:
    """Whether the part came to this fitting with an unknown age. None if its earlier life or its age is on record."""
    part = installation.component
    ages = list(part.arrival_ages.values_list("age", flat=True))
    if part.installations.filter(time__lt=installation.time).exists() or any(age is not None for age in ages):
        return None
    return bool(ages)


def _call_second_hand(installation: Installation, wanted: bool, reason: str) -> None:
    now = is_second_hand(installation)
    if wanted and now is None:
        raise ValidationError(f"The age of {installation.component} follows from its records. Untick second-hand.")
    if wanted and not now:
        writing.save(ArrivalAge(component=installation.component, job=installation.job), reason)
    for age in installation.component.arrival_ages.all() if now and not wanted else ():
        writing.delete(age, reason)


def _change_serial(correction: Correction, installation: Installation, serial: str) -> None:
    """Mend the spelling if this installation is all that is known of the part. Otherwise another part was fitted."""
    old = installation.component
    if (kept := merged_serials().get(serial)) and kept.type_id == old.type_id:
        serial = kept.serial
    if (new := Component.objects.filter(type=old.type, serial=serial).first()) == old:
        return
    known_otherwise = (
        old.installations.exclude(pk=installation.pk).exists()
        or old.repairs.filter(time__lt=installation.time).exists()
        or old.child_installations.filter(time__lt=installation.time).exists()
    )
    if new is None and not (known_otherwise or (old.tracked and old.attributes)):
        correction.save(old, serial=serial, tracked=True)
        return
    repairs = old.repairs.filter(time__gt=installation.time)
    if repair := (repairs.filter(time__lte=installation.removed_at) if installation.removed_at else repairs).first():
        raise ValidationError(f"First void the repair at {moment_text(repair.time)}, which is recorded for {old}.")
    if new is None:
        correction.save(new := Component(type=old.type, serial=serial))
    # An age that was given with this fitting is that of whichever part was fitted, unless its records tell better.
    is_unknown = not (new.installations.filter(time__lt=installation.time).exists() or new.arrival_ages.exists())
    for age in old.arrival_ages.filter(job=installation.job) if installation.job else ():
        if is_unknown:
            correction.save(age, component=new)
        else:
            writing.delete(age, correction.reason)
    if children := old.child_installations.filter(Q(removed_at=None) | Q(removed_at__gt=installation.time)):
        names = listing(part_name(each.component) for each in children.select_related("component__type"))
        correction.questions.append(f"what is fitted to {old} stays with it, and leaves {installation.place}: {names}")
    correction.save(installation, component=new)
    forget_if_unused(old, correction.reason)


def _spread_mode(event: LoggedEvent, reason: str) -> bool:
    """Give a changed mode to both a failure and the removal that it led to, since either may be the one that counts."""
    installation = Installation.objects.get(pk=event.installation.pk)
    if (failure := FailureHistory.stored(installation).cause) is None or failure.mode == installation.removal_mode:
        return False
    if event.kind == "removal" and installation.removal_reason == Reason.FAILURE:
        failure.mode = installation.removal_mode
        writing.save(failure, reason)
        return True
    if failure == event.record and installation.removal_mode:
        installation.removal_mode = failure.mode
        writing.save(installation, reason)
        return True
    return False


def record_finding(installation: Installation, *, faulty: bool, mode: FailureMode | None, note: str) -> bool:
    """What the shop found in a part that came off as failed. False if just that is on record already."""
    found = (Reason.FAILURE if faulty else Reason.NO_FAULT_FOUND, mode)
    reason = f"Shop finding: {mode or ('faulty' if faulty else 'no fault')}"
    with locking.exclusive():
        installation = Installation.objects.get(pk=installation.pk)
        is_noted = note in installation.removal_note
        if is_news := (installation.removal_reason, installation.removal_mode) != found or not is_noted:
            installation.removal_reason, installation.removal_mode = found
            if not is_noted:
                installation.removal_note = f"{installation.removal_note}\n{note}".strip()
            writing.save(installation, reason)
        return _spread_mode(LoggedEvent("removal", installation), reason) or is_news


def give_severity(failure: Failure, severity: str) -> None:
    """For a failure whose extent showed only when the part came off."""
    with locking.exclusive():
        failure = Failure.objects.get(pk=failure.pk)
        if failure.severity != severity:
            failure.severity = severity
            writing.save(failure, "Given when the part was taken off")
