"""Putting photos on events, and deleting them."""

from collections.abc import Callable
from typing import Any

from django.db.models import Max
from django.utils import timezone

from fleet.photos import finding
from fleet.photos.models import Photo
from fleet.recording.screens.zones import zone_of_event
from fleet.records import locking
from fleet.records.event_log import LoggedEvent, part_name
from fleet.records.models import Installation
from fleet.records.models.events import moment_text


def may_look(user: Any, kind: str) -> bool:
    return user.has_perm(f"records.view_{'installation' if kind == 'removal' else kind}")


def may_attach(user: Any, kind: str) -> bool:
    return user.has_perm(f"records.{LoggedEvent(kind, None).permission('add')}")


def may_delete(user: Any, photo: Photo) -> bool:
    """Whoever may correct the event; and whoever added the photo, while they may add any."""
    own = photo.added_by_id == user.pk and may_attach(user, photo.kind)
    return own or user.has_perm(f"records.{LoggedEvent(photo.kind, None).permission('change')}")


def caption_of(event: LoggedEvent) -> str:
    part: Any = event.part
    place = f" on {event.installation.place_in_words}" if event.installation else ""
    with timezone.override(zone_of_event(event.record)):
        return f"{event.kind.capitalize()} of {part_name(part)}{place} at {moment_text(event.time)}"


def attach(photo: Photo, kind: str, pk: int) -> bool:
    """Store a new photo on an event, or move one there; an event has each picture once. False if the event is gone."""
    with locking.exclusive():
        if (event := finding.find_event(kind, pk)) is None:
            return False
        others = [each for each in finding.photos_of(event) if each != photo and not each.deleted_at]
        if any(each.digest == photo.digest for each in others):
            Photo.objects.filter(pk=photo.pk).delete()
            return True
        origin = finding.origin_of(event)
        if not origin or Installation.objects.filter(**origin).count() > 1:
            origin = {}
        photo.removal_job, photo.removal_source, photo.removal_line = (
            origin.get(name) for name in ("removal_job", "removal_source", "removal_line")
        )
        photo.kind, photo.event_id, photo.part, photo.caption = kind, pk, finding.part_of(event), caption_of(event)
        photo.version = event.record.history.aggregate(latest=Max("history_id"))["latest"] or 0
        photo.save()
        return True


def carry_over(event: LoggedEvent, move: Callable[[], LoggedEvent]) -> LoggedEvent:
    """`move` puts the event on another part, and returns it. A removal then has another record."""
    with locking.exclusive():
        photos = [each for each in finding.photos_of(event) if not each.deleted_at]
        moved = move()
        for photo in photos:
            if now := finding.attached().get(pk=photo.pk).event_now:
                attach(photo, photo.kind, now)
            else:
                attach(photo, moved.kind, moved.record.pk)
        return moved


def delete(photo: Photo, user: Any) -> None:
    """The picture is erased, since it may show what should never have been stored. Who did it is kept."""
    Photo.objects.filter(pk=photo.pk, deleted_at=None).update(
        thumbnail=b"", picture=b"", deleted_by=user, deleted_at=timezone.now()
    )
