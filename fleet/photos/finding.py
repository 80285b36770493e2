"""Which event a photo is of, after whatever corrections there have been."""

from typing import Any

from django.db.models import BigIntegerField, Case, Exists, OuterRef, Q, QuerySet, Subquery, When

from fleet.photos.models import Photo
from fleet.records.event_log import LoggedEvent
from fleet.records.failures import FailureHistory
from fleet.records.models import Failure, Installation, Repair, Source

_MODELS: dict[str, Any] = {"failure": Failure, "repair": Repair, "removal": Installation}


def find_event(kind: str, pk: int | None) -> LoggedEvent | None:
    """None unless it is on record, and of a kind that takes photos."""
    record = _MODELS[kind].objects.filter(pk=pk).first() if kind in _MODELS and pk else None
    return LoggedEvent(kind, record) if record and (kind != "removal" or record.removed_at) else None


def event_of(record: Any) -> LoggedEvent | None:
    """For an installation, its removal."""
    return find_event(next((kind for kind, model in _MODELS.items() if isinstance(record, model)), ""), record.pk)


def origin_of(event: LoggedEvent) -> dict[str, int]:
    """The job or the row of a file that recorded a removal, as fields that an installation and a photo both have."""
    record = event.record
    if event.kind != "removal":
        return {}
    if record.removal_job_id:
        return {"removal_job": record.removal_job_id}
    if record.removal_source_id:
        return {"removal_source": record.removal_source_id, "removal_line": record.removal_line}
    return {}


def part_of(event: LoggedEvent) -> str:
    part: Any = event.part
    return f"{part.type} {part.serial}"


def attached() -> QuerySet[Any]:
    """Photos without their pictures. Each has `event_now`, the id of its event's record, or None if that is voided."""

    def removal_with(*fields: str) -> Subquery:
        same = {name: OuterRef(name) for name in fields}
        return Subquery(Installation.objects.filter(removed_at__isnull=False, **same).values("pk")[:1])

    def still_there(kind: str) -> When:
        # An installation whose removal was voided may since have got another.
        voided = Q(history_type="-") | Q(removed_at=None) if kind == "removal" else Q(history_type="-")
        since = _MODELS[kind].history.filter(voided, id=OuterRef("event_id"), history_id__gt=OuterRef("version"))
        return When(~Exists(since), kind=kind, then="event_id")

    event_now = Case(
        When(removal_job__isnull=False, then=removal_with("removal_job")),
        When(removal_source__isnull=False, then=removal_with("removal_source", "removal_line")),
        *map(still_there, _MODELS),
        output_field=BigIntegerField(),
    )
    photos = Photo.objects.exclude(kind="").defer("thumbnail", "picture").select_related("added_by", "deleted_by")
    return photos.annotate(event_now=event_now).order_by("pk")


def own_photos(event: LoggedEvent) -> QuerySet[Any]:
    """With those that were deleted."""
    pk = event.record.pk
    return attached().filter(Q(event_id=pk) | Q(**origin_of(event)), kind=event.kind, event_now=pk)


def photos_of(event: LoggedEvent) -> list[Any]:
    """A failure and the removal that it caused are one event, and so show each other's photos."""
    events = [event]
    if event.installation and (cause := FailureHistory.stored(event.installation).cause):
        if event.kind == "removal":
            events.append(LoggedEvent("failure", cause))
        elif cause == event.record:
            events.append(LoggedEvent("removal", event.installation))
    return sorted((photo for each in events for photo in own_photos(each)), key=lambda photo: photo.pk)


def of_import(number: int) -> QuerySet[Any]:
    """The photos of the events that an import added."""
    sources = Source.objects.filter(batch=number)
    added = Q(pk=None)
    for kind, model in _MODELS.items():
        records = model.objects.filter(**{"removal_source__in" if kind == "removal" else "source__in": sources})
        added |= Q(kind=kind, event_now__in=records.values("pk"))
    return attached().filter(added, deleted_at=None)


def of_voided_events() -> QuerySet[Any]:
    return attached().filter(event_now=None, deleted_at=None)
