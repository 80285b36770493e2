"""What is valid but unlikely, and so worth a second look before a technician's entry is stored."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise

from analytics.wording import listing
from fleet.recording.replay.draft import Draft
from fleet.records.failures import FailureHistory
from fleet.records.models import Component, Failure, Installation, MeterReading, Reason
from fleet.records.models.events import moment_text
from fleet.records.names import skeleton
from fleet.records.rules import REPEAT_WITHIN

_TIMES_THE_USUAL_RATE = 5
_HOUR_METERS = ("hours", "hour", "hrs", "h")
_DAY = timedelta(days=1)


def questions_about(draft: Draft) -> Iterator[str]:
    yield from (remark.question for remark in draft.remarks if remark.question)
    for record in draft.added:
        if isinstance(record, Failure):
            yield from _repeat(draft, record.installation, record.time)
        elif isinstance(record, MeterReading):
            yield from _implausible(draft, record)
        elif isinstance(record, Installation):
            yield from _unfit(draft, record)
            yield from _misplaced(draft, record)
        elif isinstance(record, Component) and record.tracked:
            yield from _mistyped(draft, record)
    for installation in draft.history.installations:
        removed_at = installation.removed_at if id(installation) in draft.removal_origins else None
        if removed_at and FailureHistory.within(draft.history, installation).implies_failure:
            yield from _repeat(draft, installation, removed_at)


def _same_place(one: Installation, other: Installation) -> bool:
    return one.component is other.component or (
        bool(one.position) and one.asset is other.asset and one.position == other.position
    )


def _repeat(draft: Draft, installation: Installation, time: datetime) -> Iterator[str]:
    """Two people may report one failure, even after its part has been swapped; or one may, when at last it is."""
    history = draft.history
    times = [each.time for each in history.failures if each.pk and _same_place(each.installation, installation)]
    for each in history.installations:
        if (
            each.removal_reason == Reason.FAILURE
            and id(each) not in draft.removal_origins
            and _same_place(each, installation)
        ):
            times.append(each.removed_at or each.time)
    if near := [other for other in times if abs(other - time) <= REPEAT_WITHIN]:
        yield f"a failure of this part or position is already on record, at {moment_text(max(near))}"
    elif waiting := [each.time for each in FailureHistory.within(history, installation).unrepaired(time) if each.pk]:
        yield f"a failure of this part is already on record, at {moment_text(max(waiting))}, with no repair since"


def _implausible(draft: Draft, reading: MeterReading) -> Iterator[str]:
    of_asset = [each for each in draft.history.readings if each.asset is reading.asset]
    if (known := {each.meter for each in of_asset if each.pk}) and reading.meter not in known:
        yield f"asset {reading.asset} has had no meter named {reading.meter} until now"
    series = sorted((each for each in of_asset if each.meter == reading.meter), key=lambda one: (one.time, one.reset))
    steps = [(before, after) for before, after in pairwise(series) if not after.reset]
    stored = [(before, after) for before, after in pairwise(each for each in series if each.pk) if not after.reset]
    usage = sum(after.value - before.value for before, after in stored)
    span = sum((after.time - before.time) / _DAY for before, after in stored)
    most_a_day: list[float] = [24] * (reading.meter in _HOUR_METERS)
    # Less than a day of readings says little about the usual rate.
    most_a_day += [_TIMES_THE_USUAL_RATE * usage / span] if usage and span >= 1 else []
    for before, after in (step for step in steps if most_a_day and any(each is reading for each in step)):
        gain, days = after.value - before.value, (after.time - before.time) / _DAY
        # A day's grace: a reading may have a date but no time.
        if gain > min(most_a_day) * (days + 1):
            yield (
                f"meter {reading.meter} of {reading.asset} would go from {before.value:.12g} at "
                f"{moment_text(before.time)} to {after.value:.12g}: {gain:.12g} in {days:.1f} days is more than "
                "seems possible"
            )


def _unfit(draft: Draft, installation: Installation) -> Iterator[str]:
    """An overhaul that nobody recorded would add the new life's age to the old."""
    part = installation.component
    others = [each for each in draft.history.installations if each.component is part and each is not installation]
    last = max((each for each in others if each.time <= installation.time), key=lambda each: each.time, default=None)
    if last is None or (left := last.removed_at) is None or last.removal_reason not in (Reason.FAILURE, Reason.RETIRED):
        return
    if not any(each.component is part and left <= each.time <= installation.time for each in draft.history.repairs):
        why = "had failed" if last.removal_reason == Reason.FAILURE else "was retired"
        yield f"part {part} {why} when it left {last.place} at {moment_text(left)}, and no repair is on record"


def _misplaced(draft: Draft, installation: Installation) -> Iterator[str]:
    """A new name for a position, while one for such a part stands empty, is likely another spelling of that one."""
    others = [each for each in draft.history.installations if each.asset is installation.asset and each.pk]
    if any(each.position == installation.position for each in others):
        return
    held = {each.position for each in others if each.removed_at is None or id(each) in draft.removal_origins}
    suitable = {each.position for each in others if each.component.type is installation.component.type}
    if empty := sorted(suitable - held - {""}):
        named = (
            f"the position {installation.position} is new to {installation.asset}"
            if installation.position
            else "no position is given"
        )
        yield f"{named}, while {listing(f'{installation.asset}/{each}' for each in empty)} stands empty"


def _mistyped(draft: Draft, part: Component) -> Iterator[str]:
    """A known part under a new spelling would start again at age 0."""
    wanted = skeleton(part.serial)
    digits = max(re.findall(r"\d+", wanted), key=len, default="")
    stored = Component.objects.filter(type_id=part.type.pk, serial__contains=digits).values_list("serial", flat=True)
    drafted = [each.serial for each in draft.added if isinstance(each, Component) and each.type is part.type]
    if like := [each for each in (*stored, *drafted) if each != part.serial and skeleton(each) == wanted]:
        yield f"the serial {part} would be a new part, but {listing(like)} is on record and looks the same"
    for other in Component.objects.filter(serial=part.serial).select_related("type"):
        yield f"the serial {part} would be a new part of type {part.type}, but is on record for type {other.type}"
