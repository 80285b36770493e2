"""The photos' own pages, which have the logbook's look, and the pictures themselves."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.cache import get_conditional_response

from analytics.wording import counted
from fleet.photos import attaching, finding
from fleet.photos.models import Photo
from fleet.photos.uploads import Upload
from fleet.recording.screens.holding import is_held
from fleet.recording.screens.phone_pages import View, private
from fleet.recording.screens.zones import zone_of_event
from fleet.records.event_log import LoggedEvent

_A_PAGE = 30


def _private(view: View) -> View:
    return private(view, "The photo may have been deleted, or its entry voided.")


def _require(allowed: bool) -> None:
    if not allowed:
        raise PermissionDenied


def _home_of(photo: Any) -> str:
    return reverse("logbook:event", args=[photo.kind, photo.event_now]) if photo.event_now else reverse("photos:voided")


@_private
def image(request: HttpRequest, pk: int, column: str) -> HttpResponse:
    found = get_object_or_404(Photo.objects.only("kind", "digest", "added_by"), pk=pk, deleted_at=None)
    _require(attaching.may_look(request.user, found.kind) if found.kind else found.added_by_id == request.user.pk)
    etag = f'"{found.digest}"'
    response = get_conditional_response(request, etag) or HttpResponse(getattr(found, column), "image/jpeg")
    response["ETag"], response["X-Content-Type-Options"] = etag, "nosniff"
    return response


@_private
def photo(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(finding.attached(), pk=pk, deleted_at=None)
    _require(attaching.may_look(request.user, found.kind))
    event = finding.find_event(found.kind, found.event_now)
    context = {
        "title": "Photo",
        "subject": attaching.caption_of(event) if event else found.caption,
        "photo": found,
        "may_delete": attaching.may_delete(request.user, found),
        "back": _home_of(found),
    }
    with timezone.override(zone_of_event(event.record) if event else None):
        return render(request, "photos/photo.html", context)


@_private
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(finding.attached(), pk=pk)
    _require(attaching.may_look(request.user, found.kind) and attaching.may_delete(request.user, found))
    if request.method != "POST" and not found.deleted_at:
        return render(request, "photos/delete.html", {"title": "Delete this photo?", "photo": found})
    attaching.delete(found, request.user)
    messages.success(request, "The photo is deleted.")
    return redirect(_home_of(found))


@_private
def add(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    if kind not in Photo.Kind.values:
        raise Http404
    _require(attaching.may_look(request.user, kind) and attaching.may_attach(request.user, kind))
    if (event := finding.find_event(kind, pk)) is None:
        text = "This entry is not on record, and may have been voided. No photo was added."
        return render(request, "logbook/refused.html", {"title": "Not found", "text": text}, status=404)
    back = reverse("logbook:event", args=[kind, pk])
    context: dict[str, Any] = {"title": "Add photos", "subject": attaching.caption_of(event), "back": back}
    if is_held(request.POST):
        context["photos"] = Upload(request).keep()
    elif request.method == "POST":
        if _added(request, event):
            return redirect(back)
        context["is_empty"] = True
    return render(request, "photos/add.html", context | {"left_over": _left_over(request, event)})


@_private
def ahead(request: HttpRequest) -> HttpResponse:
    """Takes a photo as soon as it is chosen, so that its form travels without it and shares none of its risks."""
    _require(any(attaching.may_attach(request.user, kind) for kind in Photo.Kind.values))
    result = Upload(request).keep()
    return JsonResponse({"kept": [each.digest for each in result["kept"]], "refusals": result["refusals"]})


def _left_over(request: HttpRequest, event: LoggedEvent) -> list[Any]:
    """An entry that was voided, or whose import was undone, is often recorded again."""
    photos = finding.of_voided_events().filter(part=finding.part_of(event))
    return [each for each in photos if attaching.may_look(request.user, each.kind)]


def _added(request: HttpRequest, event: LoggedEvent) -> bool:
    """False if the form was empty."""
    upload, ticked = Upload(request), request.POST.getlist("left_over")
    count = upload.attach(event.kind, event.record.pk)
    for each in _left_over(request, event):
        if str(each.pk) in ticked:
            count += attaching.attach(each, event.kind, event.record.pk)
    if count:
        messages.success(request, f"Added {counted(count, 'photo')}.")
    return bool(count or ticked or upload.refusals)


@_private
def voided(request: HttpRequest) -> HttpResponse:
    kinds = [kind for kind in Photo.Kind.values if attaching.may_look(request.user, kind)]
    _require(bool(kinds))
    photos = finding.of_voided_events().filter(kind__in=kinds).reverse()
    sheet = Paginator(photos, _A_PAGE).get_page(request.GET.get("page"))
    return render(request, "photos/voided.html", {"title": "Photos of voided entries", "sheet": sheet})
