"""Parts that are unlikely to have been fitted as stated."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise

from django.db.models import Exists, OuterRef

from analytics.wording import listing
from fleet.recording.checks.news import News, Question
from fleet.recording.replay.reassignment import place_of
from fleet.records.failures import LONG_WAIT
from fleet.records.models import Component, Installation, Reason
from fleet.records.models.events import moment_text
from fleet.records.names import skeleton
from fleet.records.rules import NEVER, grouped


def unfit_parts(news: News) -> Iterator[Question]:
    """An overhaul that nobody recorded would add the new life's age to the old; so would one serial on two parts."""
    for installations in news.installations_of.values():
        for last, installation in pairwise(installations):
            if last.removed_at and (news.is_new(installation) or news.has_new_removal(last)):
                failures = news.failures_in(last)
                mended = any(last.removed_at <= each.time <= installation.time for each in failures.repairs)
                is_retired = last.removal_reason == Reason.RETIRED and not mended
                if is_retired or failures.awaits_repair(installation.time):
                    why = "was retired" if is_retired else "had failed"
                    left = f"when it left {last.place} at {moment_text(last.removed_at)}"
                    text = f"part {last.component} {why} {left}, and no repair is on record"
                    yield Question(text, installation if news.is_new(installation) else last)


def unremoved_parts(news: News) -> Iterator[Question]:
    """Where positions have no name, fitting a part does not show that the failed one before it has gone."""
    unplaced = (each for each in news.history.installations if not each.position)
    for together in grouped(unplaced, place_of).values():
        for old, new in pairwise(sorted(together, key=lambda each: each.time)):
            waiting = news.failures_in(old).unrepaired(NEVER) if news.is_new(new) and not old.removed_at else []
            if waiting and timedelta() <= new.time - waiting[-1].time <= LONG_WAIT:
                text = f"{new.component} is fitted to {new.carrier} just after {old.component} failed there"
                yield Question(text, new)


def misplaced_parts(news: News) -> Iterator[Question]:
    for installation in filter(news.is_new, news.history.installations):
        if empty := _empty_positions(news, installation):
            named = (
                f"the position {installation.position} is new to {installation.carrier}"
                if installation.position
                else "no position is given"
            )
            places = listing(f"{installation.carrier}/{each}" for each in empty)
            yield Question(f"{named}, while {places} stands empty", installation)


def _empty_positions(news: News, installation: Installation) -> list[str]:
    """A new name for a position, while one for such a part stands empty, is likely another spelling of that one."""
    carrier = installation.carrier
    # The history in memory may hold only a few of the carrier's positions.
    here = [each for each in news.history.installations if each.carrier is carrier and each.pk]
    stored = Installation.objects.filter(**{"asset_id" if installation.asset else "parent_id": carrier.pk or 0})
    others = stored.exclude(pk__in=[each.pk for each in here if news.is_new(each)])
    if others.filter(position=installation.position).exists():
        return []
    left = others.filter(removed_at__isnull=False, component__type_id=installation.component.type_id or 0)
    empty = left.exclude(Exists(others.filter(position=OuterRef("position"), removed_at=None)))
    emptied_now = {each.position for each in here if news.has_new_removal(each) and not news.is_new(each)}
    return sorted(set(empty.values_list("position", flat=True)) - emptied_now - {""})


def mistyped_serials(parts: Sequence[Component]) -> Iterator[Question]:
    """`parts` are new, or newly named. A known part under a new spelling would start again at age 0."""
    for part in (each for each in parts if each.tracked):
        wanted, stored = skeleton(part.serial), Component.objects.exclude(pk=part.pk)
        digits = max(re.findall(r"\d+", wanted), key=len, default="")
        serials = [
            *stored.filter(type_id=part.type.pk, serial__contains=digits).values_list("serial", flat=True),
            *(each.serial for each in parts if each.type is part.type),
        ]
        if like := [each for each in serials if each != part.serial and skeleton(each) == wanted]:
            text = f"the serial {part} would be a new part, but {listing(like)} is on record and looks the same"
            yield Question(text, part)
        for other in stored.filter(serial=part.serial).exclude(type_id=part.type.pk).select_related("type"):
            text = f"the serial {part} would be a new part of type {part.type}, but is on record for type {other.type}"
            yield Question(text, part)
