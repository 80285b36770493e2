"""Moving a failure that was logged on the wrong part, with the rest of its job, to the right one."""

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from fleet.recording.adding import ask
from fleet.recording.correcting import Correction
from fleet.recording.jobs import Job, whole_job_of
from fleet.recording.voiding import removals_left_counting, void_removal
from fleet.records import locking
from fleet.records.assemblies import carrying_asset
from fleet.records.carried import Carried
from fleet.records.event_log import LoggedEvent, part_name, stored
from fleet.records.failures import UNSCHEDULED, FailureHistory
from fleet.records.models import Asset, Component, FailureMode, Installation
from fleet.records.models.events import REMOVAL_FIELDS, moment_text


def is_reassignable(event: LoggedEvent) -> bool:
    """A removal for failure may be the only record of the failure."""
    return event.kind == "failure" or (event.kind == "removal" and event.record.removal_reason in UNSCHEDULED)


def candidates(event: LoggedEvent, carrier: Asset | Component) -> QuerySet[Installation]:
    """The other parts that an asset or a parent carried at the time, at any depth."""
    still_there, there = Q(removed_at=None) | Q(removed_at__gte=event.time), Carried(carrier).places(event.time)
    return stored("installation").filter(still_there, there, time__lt=event.time).exclude(pk=event.installation.pk)


def reassign(event: LoggedEvent, right: Installation, reason: str, *, confirmed: bool | str = False) -> LoggedEvent:
    """Return the event as it then is. Raises as `correcting.correct` does, and then changes nothing.

    The job's repair or removal becomes the right part's, and a part that was fitted goes to that one's position.
    """
    with locking.exclusive():
        job, correction = whole_job_of(event), Correction(reason)
        wrong, right = (stored("installation").get(pk=each.pk) for each in (event.installation, right))
        own = [each for each in job.events if each.part == wrong.component]
        kinds = {each.kind for each in own}
        correction.questions += _what_stays(job, own, wrong, right)
        for failure in (each.record for each in own if each.kind == "failure"):
            if repair := failure.repairs.exclude(pk__in=[each.record.pk for each in own if each.kind == "repair"]):
                raise ValidationError(f"First void the repair at {moment_text(repair[0].time)}, which depends on this.")
            # A repair must never name the failure of another part, even between two steps.
            for each in (naming := list(failure.repairs.all())):
                correction.save(each, failure=None)
            correction.save(failure, installation=right, mode=_mode_for(right, failure.mode, correction))
            for each in naming:
                correction.save(each, component=right.component, failure=failure)
        for repair in stored("repair").filter(pk__in=[each.record.pk for each in own if each.kind == "repair"]):
            if repair.component != right.component:
                correction.save(repair, component=right.component)
        if "removal" in kinds:
            _hand_over_removal(correction, job, wrong, right)
        ask(correction.questions, repr((event.name, right.pk)), confirmed)
        return LoggedEvent(event.kind, right if event.kind == "removal" else event.record)


def _what_stays(job: Job, own: list[LoggedEvent], wrong: Installation, right: Installation) -> list[str]:
    questions = [
        f"the {part_name(each.component)} stays on record as taken off at {moment_text(each.removed_at or each.time)} "
        "because it had failed, which then counts as a failure of its own"
        for each in removals_left_counting(own)
    ]
    cause = FailureHistory.stored(wrong).cause if any(each.kind == "removal" for each in own) else None
    if cause and cause not in [each.record for each in own]:
        questions.append(
            f"the failure of the {part_name(wrong.component)} at {moment_text(cause.time)} was recorded apart, "
            "and stays with that part, where it still counts; move or void it too if it was the same mistake"
        )
    old, new = (carrying_asset(each, job.events[0].time, before=True) for each in (wrong, right))
    readings = [each.record for each in job.events if each.kind == "meterreading" and new != old]
    return questions + [
        f"the reading of {each.value:.12g} {each.meter} stays with {each.asset}; void it if it was another meter's"
        for each in readings
        if each.asset != new
    ]


def _mode_for(right: Installation, mode: FailureMode | None, correction: Correction) -> FailureMode | None:
    if mode is None or mode.type_id == right.component.type_id:
        return mode
    if (alike := right.component.type.modes.filter(name__iexact=mode.name).first()) is None:
        correction.questions.append(f"the type {right.component.type} has no failure mode {mode}, so none is kept")
    return alike


def _hand_over_removal(correction: Correction, job: Job, wrong: Installation, right: Installation) -> None:
    if right.removed_at:
        when = moment_text(right.removed_at)
        raise ValidationError(f"The {part_name(right.component)} is on record as taken off at {when}. Void that first.")
    fitted = [each.record for each in job.events if each.kind == "installation"]
    if any((each.carrier, each.position) != (wrong.carrier, wrong.position) for each in fitted) or (
        fitted and right.component.type != wrong.component.type
    ):
        raise ValidationError(f"What this job fitted cannot go to {right.place}. Void the job, and record it again.")
    removal = {field.name: getattr(wrong, field.name) for field in REMOVAL_FIELDS}
    correction.save(right, **removal | {"removal_mode": _mode_for(right, wrong.removal_mode, correction)})
    for successor in fitted:
        correction.save(successor, asset=right.asset, parent=right.parent, position=right.position)
    void_removal(wrong, correction.reason)
