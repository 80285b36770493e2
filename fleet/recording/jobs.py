"""Which events are corrected or voided together. A shared timestamp alone proves nothing.

A job is what one person recorded in one go. Imported events are one job if they came from one row, or from one file
with the same reference. Of a job that is large, such as a meter round or a day's events from another program, only
what happened at one moment to one part or place hangs together.
"""

from dataclasses import dataclass

from django.db.models import Q

from fleet.records.assemblies import parents_on
from fleet.records.event_log import KINDS, LoggedEvent, matching, stored
from fleet.records.failures import FailureHistory
from fleet.records.history import linked, with_children, with_parents
from fleet.records.models import MeterReading, Submission


@dataclass(frozen=True)
class Job:
    """`submission` is None for what was imported, or entered a record at a time."""

    submission: Submission | None
    events: list[LoggedEvent]

    def sharer(self, event: LoggedEvent) -> Submission | LoggedEvent | None:
        """For a meter reading that is not this job's alone: the other job, or an imported event that may rest on it.

        It is the reading itself if that was on record before, and in no job.
        """
        if event.kind != "meterreading":
            return None
        if event.record.job != self.submission:
            return event.record.job or event
        return _other_submission(event.record) or self._other_row(event.record)

    def _other_row(self, reading: MeterReading) -> LoggedEvent | None:
        """A second row with the same reading leaves no trace, so any row for that asset and moment may be one."""
        if reading.job_id or not reading.source_id or not any(each.part for each in self.events):
            return None
        then = Q(time=reading.time, source__isnull=False)
        parents = [each.component_id for each in parents_on(reading.asset, reading.time)]

        def on_it(way: str = "") -> Q:
            return Q(**{f"{way}asset": reading.asset}) | Q(**{f"{way}parent__in": parents})

        found = matching(
            failure=then & on_it("installation__"),
            removal=Q(removed_at=reading.time, removal_source__isnull=False) & on_it(),
            repair=then & on_it("component__installations__"),
            installation=then & on_it(),
        )
        return next((each for each in found if each not in self.events), None)


def shared_with(sharer: Submission | LoggedEvent) -> str:
    if isinstance(sharer, Submission):
        return f"another job, by {sharer.user}, gave this reading too"
    if sharer.kind == "meterreading":
        return "this reading was on record before"
    return "another imported row may have given this reading too"


def recorded_in(submission: Submission) -> Job:
    """All that is left of what it added."""
    conditions = {kind: Q(removal_job=submission) if kind == "removal" else Q(job=submission) for kind in KINDS}
    return Job(submission, matching(**conditions))


def job_of(event: LoggedEvent) -> Job:
    """A swap is a failure, a removal, a fitting and maybe a reading. A reading takes along only its meter's reset."""
    submission = event.own("job")
    if event.kind == "meterreading":
        pair = matching(meterreading=Q(asset=event.record.asset, meter=event.record.meter, time=event.time))
        return Job(submission, [each for each in pair if each == event or _same_origin(each, event)])
    events = [event]
    for member in events:
        events += [each for each in _near(member) if each not in events and _together(each, member)]
    events += [each for each in _readings(events) if _gave(submission, events, each)]
    return Job(submission, sorted(events, key=lambda each: each.order))


def whole_job_of(event: LoggedEvent) -> Job:
    """With the repair or swap that ended its outage. That is voided or moved with it, but has a time of its own."""
    job = job_of(event)
    for other in [other for each in job.events for other in _other_end(each) if other not in job.events]:
        job = Job(job.submission, sorted({*job.events, *job_of(other).events}, key=lambda each: each.order))
    failures = {each.record.pk: each for each in job.events if each.kind == "failure"}
    ends = [
        each
        for each in matching(repair=Q(failure__in=failures))
        if each not in job.events and _same_origin(each, failures[each.record.failure_id])
    ]
    return Job(job.submission, [*job.events, *ends])


def _other_end(event: LoggedEvent) -> list[LoggedEvent]:
    """A failure's removal, or a removal's failure, if one person recorded both in one go."""
    if event.kind not in ("failure", "removal") or not event.own("job_id"):
        return []
    if (cause := FailureHistory.stored(event.installation).cause) is None:
        return []
    pair = matching(failure=Q(pk=cause.pk), removal=Q(pk=cause.installation_id))
    return [each for each in pair if each != event and _same_origin(each, event)] if event in pair else []


def _near(event: LoggedEvent) -> list[LoggedEvent]:
    """The events of the same moment, and the same part or place."""
    if not (event.own("job_id") or event.own("source_id")):
        return []
    there, of_failure = Q(component=event.part), Q(installation__component=event.part)
    if installation := event.installation:
        place = {
            "asset" if installation.asset_id else "parent": installation.carrier,
            "position": installation.position,
        }
        there |= Q(**place)
        of_failure |= Q(**{f"installation__{name}": value for name, value in place.items()})
    repaired = {event.part.pk} if event.part else set()
    if event.kind == "repair" and event.own("job_id"):
        # An overhaul may have renewed some of the children.
        repaired = with_parents(repaired) | with_children(repaired)
    return matching(
        failure=of_failure & Q(time=event.time),
        removal=there & Q(removed_at=event.time),
        repair=Q(component__in=repaired, time=event.time),
        installation=there & Q(time=event.time),
    )


def _same_row(one: LoggedEvent, other: LoggedEvent) -> bool:
    return bool(one.own("source_id")) and all(one.own(name) == other.own(name) for name in ("source_id", "line"))


def _same_origin(one: LoggedEvent, other: LoggedEvent) -> bool:
    if one.own("job_id") or other.own("job_id"):
        return one.own("job_id") == other.own("job_id")
    same_order = all(one.own(name) == other.own(name) for name in ("source_id", "reference"))
    return _same_row(one, other) or (same_order and bool(one.own("source_id")))


def _together(one: LoggedEvent, other: LoggedEvent) -> bool:
    """Of two events that are near each other."""
    if not _same_origin(one, other):
        return False
    if one.part == other.part or one.kind == "repair" or one.installation.position or _same_row(one, other):
        return True
    # With no position, only a part that is fitted as one of its type comes off can be in the same place.
    swap = {one.kind, other.kind} == {"removal", "installation"}
    vouched = bool(one.own("job_id") or one.own("reference"))
    return swap and vouched and one.record.component.type_id == other.record.component.type_id


def _readings(events: list[LoggedEvent]) -> list[LoggedEvent]:
    time, assets = events[0].time, {each.installation.asset_id for each in events if each.installation}
    # A repair names no asset, and its form has the meters of the one that carried the part, even for an earlier time.
    parts = {each.record.component_id for each in events if each.kind == "repair"}
    parts.update(each.installation.parent_id for each in events if each.installation and each.installation.parent_id)
    assets |= linked("component_id", with_parents(parts), "asset_id")
    return matching(meterreading=Q(asset__in=assets - {None}, time=time))


def _gave(submission: Submission | None, events: list[LoggedEvent], reading: LoggedEvent) -> bool:
    if submission:
        return reading.record.job_id == submission.pk or _gave_again(submission, reading.record)
    return any(
        _same_origin(each, reading) and (_same_row(each, reading) or reading.own("reference")) for each in events
    )


def _gave_again(submission: Submission, reading: MeterReading) -> bool:
    return any(
        (line["record"], line["id"], line["added"]) == ("meterreading", reading.pk, False)
        for line in submission.receipt
    )


def _other_submission(reading: MeterReading) -> Submission | None:
    """One that gave the reading again, and has not since been voided or moved to another time."""
    still_there = Q()
    for kind in KINDS:
        time, job = ("removed_at", "removal_job") if kind == "removal" else ("time", "job")
        still_there |= Q(pk__in=stored(kind).filter(**{time: reading.time, f"{job}__isnull": False}).values(job))
    others = Submission.objects.filter(still_there).exclude(pk=reading.job_id or 0).order_by("pk")
    return next((each for each in others if _gave_again(each, reading)), None)
