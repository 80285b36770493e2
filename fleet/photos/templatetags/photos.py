"""What other apps' pages show of photos."""

from collections.abc import Sequence
from typing import Any

from django import template
from django.db.models import Model

from fleet.photos import attaching, finding, shrinking, uploads
from fleet.photos.models import Photo
from fleet.records.event_log import LoggedEvent
from fleet.records.models import Import

register = template.Library()


@register.inclusion_tag("photos/parts/field.html")
def photo_field(earlier: dict[str, Any] | None = None) -> dict[str, Any]:
    """For a multipart form. `earlier` is from `Upload.keep`."""
    limits = {"megabytes": shrinking.MOST_MEGABYTES, "bytes": shrinking.MOST_BYTES, "at_once": uploads.MOST_AT_ONCE}
    return {"most": limits, **(earlier or {})}


def _leading(events: LoggedEvent | Sequence[LoggedEvent]) -> LoggedEvent | None:
    by_kind = {each.kind: each for each in ([events] if isinstance(events, LoggedEvent) else events)}
    return by_kind.get(uploads.leading_kind(by_kind) or "")


@register.inclusion_tag("photos/parts/gallery.html", takes_context=True)
def photo_gallery(context: Any, events: LoggedEvent | Sequence[LoggedEvent]) -> dict[str, Any]:
    """The photos of an event or a job, those just refused, and the way to add more."""
    request = context["request"]
    if (event := _leading(events)) is None or not attaching.may_look(request.user, event.kind):
        return {}
    photos = finding.photos_of(event)
    return {
        "event": event,
        "photos": [each for each in photos if not each.deleted_at],
        "deleted": [each for each in photos if each.deleted_at],
        "refusals": uploads.take_refusals(request, event.kind, event.record.pk),
        "may_add": attaching.may_attach(request.user, event.kind),
    }


@register.inclusion_tag("photos/parts/thumbnails.html")
def photos_of_voided(kind: str, pk: int) -> dict[str, Any]:
    return {"photos": finding.of_voided_events().filter(kind=kind, event_id=pk)}


@register.inclusion_tag("photos/parts/before_voiding.html")
def photos_before_voiding(voided: Sequence[LoggedEvent] | Model) -> dict[str, Any]:
    """For a page that asks whether to void some events or a record, or to undo an import."""
    if isinstance(voided, Import):
        return {"count": finding.of_import(voided.pk).count()}
    events = [finding.event_of(voided)] if isinstance(voided, Model) else voided
    with_photos = [each for each in events if each and each.kind in Photo.Kind.values]
    own = (finding.own_photos(each).filter(deleted_at=None) for each in with_photos)
    return {"count": sum(photos.count() for photos in own)}
