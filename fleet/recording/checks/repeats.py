"""Failures and repairs that may be on record already: two people report one, or one person does so twice."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from datetime import datetime

from fleet.recording.checks.news import News, Question
from fleet.records.failures import LONG_WAIT
from fleet.records.models import Failure, Installation, Reason, Record, Repair
from fleet.records.models.events import moment_text
from fleet.records.rules import NEVER, REPEAT_WITHIN


def _places(installation: Installation) -> list[Hashable]:
    position = [(id(installation.carrier), installation.position)] if installation.position else []
    return [id(installation.component), *position]


def new_failures(news: News) -> Iterator[tuple[Installation, datetime, Record]]:
    """Those recorded and those implied, each with its installation and time."""
    yield from ((each.installation, each.time, each) for each in news.history.failures if news.is_new(each))
    for each in news.history.installations:
        if each.removed_at and news.has_new_removal(each) and news.failures_in(each).implies_failure:
            yield each, each.removed_at, each


def repeated_failures(news: News, *, of_imports_too: bool = True) -> Iterator[Question]:
    """The first report may be of the part that has since been swapped out."""
    known: dict[Hashable, list[tuple[datetime, Record]]] = defaultdict(list)
    for failure in news.history.failures:
        if not news.is_new(failure) and (of_imports_too or failure.source_id is None):
            for place in _places(failure.installation):
                known[place].append((failure.time, failure))
    for each in news.history.installations:
        is_known = each.removal_reason == Reason.FAILURE and not news.has_new_removal(each)
        if is_known and (of_imports_too or each.removal_source_id is None):
            for place in _places(each):
                known[place].append((each.removed_at or each.time, news.failures_in(each).cause or each))
    for installation, time, record in new_failures(news) if known else ():
        others = [when for place in _places(installation) for when, other in known[place] if other is not record]
        if near := [when for when in others if abs(when - time) <= REPEAT_WITHIN]:
            text = f"a failure of this part or position is already on record, at {moment_text(max(near))}"
            yield Question(text, record)
        elif of_imports_too and (waiting := _unrepaired(news, installation, time)):
            text = f"a failure of this part is already on record, at {moment_text(max(waiting))}, with no repair since"
            yield Question(text, record)


def _unrepaired(news: News, installation: Installation, time: datetime) -> list[datetime]:
    """Also those of earlier installations, from which the part was only moved."""
    moved = [
        each
        for each in news.installations_of[id(installation.component)]
        if each is installation or (each.removal_reason == Reason.TRANSFER and each.time <= installation.time)
    ]
    return [
        failure.time
        for each in moved
        for failure in news.failures_in(each).unrepaired(time)
        if not news.is_new(failure)
    ]


def long_waits(news: News) -> Iterator[Question]:
    """The reverse of a repeat: a removal for failure is one event with its cause, however old that is."""
    for each in news.history.installations:
        if each.removed_at and each.removal_reason == Reason.FAILURE and (failures := news.failures_of(each)):
            is_new = news.has_new_removal(each)
            cause = news.failures_in(each).cause if is_new or any(map(news.is_new, failures)) else None
            if cause and (is_new or news.is_new(cause)) and each.removed_at - cause.time > LONG_WAIT:
                days = (each.removed_at - cause.time).days
                text = f"the part on {each.place} failed at {moment_text(cause.time)}, and came out {days:,} days later"
                yield Question(text, each if is_new else cause)


def repeated_repairs(news: News) -> Iterator[Question]:
    """A second overhaul would make a life of the time between the two."""
    for repair in filter(news.is_new, news.history.repairs):
        installations = news.installations_of.get(id(repair.component), [])
        failures = [failure for each in installations for failure in news.failures_in(each).counted(NEVER)]
        others = [each for each in news.repairs_of[id(repair.component)] if not news.is_new(each)]
        if like := [each for each in others if _is_one_job(repair, each, failures)]:
            last = max(like, key=lambda each: each.time)
            what = "an overhaul" if last.effect == Repair.Effect.RENEWAL else "a repair"
            text = f"{what} of this part is already on record, at {moment_text(last.time)}, with no failure in between"
            yield Question(text, repair)


def _is_one_job(one: Repair, other: Repair, failures: list[Failure]) -> bool:
    first, second = sorted([one.time, other.time])
    of_two_failures = one.failure and other.failure and one.failure is not other.failure
    return (
        second - first <= REPEAT_WITHIN
        and not of_two_failures
        and not any(first < each.time <= second for each in failures)
    )
