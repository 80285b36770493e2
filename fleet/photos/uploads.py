"""The photos that come with a form. Nothing here raises for a bad photo, so none can cost the form its entry."""

import hashlib
import logging
from collections.abc import Container, Iterable, Mapping
from datetime import timedelta
from typing import Any

from django.db import OperationalError, transaction
from django.http import HttpRequest
from django.utils import timezone
from django.utils.text import Truncator

from fleet.photos import attaching
from fleet.photos.models import Photo
from fleet.photos.shrinking import TOO_LARGE, PhotoError, shrink

logger = logging.getLogger(__name__)

MOST_AT_ONCE = 10
_WAIT = timedelta(days=7)
_TOO_MANY = f"only {MOST_AT_ONCE} photos can be sent at once"
# photos.js holds back what would be refused anyway, and sends only its name, in one of these fields.
_HELD_BACK = {
    "photos_too_large": TOO_LARGE,
    "photos_too_many": _TOO_MANY,
    "photos_turned_away": "the web server did not take it, probably for its size. Tell an administrator",
}
_NOT_STORED = "A photo was not added: the database is full or busy."


class Upload:
    """The files in a request, and those that were sent ahead of it and kept."""

    def __init__(self, request: HttpRequest) -> None:
        self.request, self.user = request, request.user
        self.photos: dict[str, Photo] = {}
        # Those of an earlier sending come back with the form.
        self.refusals = [Truncator(text).chars(300) for text in request.POST.getlist("photos_refused")]
        for digest in request.POST.getlist("photos_kept"):
            self._take_kept(digest)
        for number, file in enumerate(request.FILES.getlist("photos")):
            try:
                if number >= MOST_AT_ONCE:
                    raise PhotoError(_TOO_MANY)
                shrunk = shrink(file)
            except PhotoError as error:
                self._refuse(file.name or "", str(error))
            else:
                self._take(shrunk.picture, shrunk.thumbnail)
        for field, cause in _HELD_BACK.items():
            for name in request.POST.getlist(field):
                self._refuse(name, cause)

    def _take(self, picture: bytes, thumbnail: bytes) -> None:
        digest = hashlib.sha256(picture).hexdigest()
        self.photos[digest] = Photo(added_by_id=self.user.pk, digest=digest, thumbnail=thumbnail, picture=picture)

    def _stored(self, digest: str) -> Photo | None:
        """If the form is being sent twice, the photo no longer waits, but is on its event."""
        return Photo.objects.filter(added_by=self.user.pk, digest=digest, deleted_at=None).first()

    def _take_kept(self, digest: str) -> None:
        if digest.isalnum() and (photo := self._stored(digest)):
            self._take(bytes(photo.picture), bytes(photo.thumbnail))
        else:
            self.refusals.append("A photo that was chosen earlier was not added: it is no longer kept.")

    def _refuse(self, name: str, cause: str) -> None:
        self.refusals.append(f"“{Truncator(name).chars(80)}” was not added: {cause}.")

    def keep(self) -> dict[str, Any]:
        """Store the photos until their form is recorded. `photo_field` shows the result."""
        kept = []
        for photo in self.photos.values():
            try:
                with transaction.atomic():
                    Photo.objects.filter(kind="", added_at__lt=timezone.now() - _WAIT).delete()
                    if not self._stored(photo.digest):
                        Photo.objects.bulk_create([photo], ignore_conflicts=True)
                    kept.append(self._stored(photo.digest))
            except OperationalError as error:
                self._failed(error)
        return {"kept": kept, "refusals": list(dict.fromkeys(self.refusals))}

    def attach(self, kind: str, pk: int) -> int:
        """Returns how many the event took. The next page that shows its photos tells of the rest."""
        count = 0
        for photo in self.photos.values():
            try:
                if attaching.attach(photo, kind, pk):
                    count += 1
                    Photo.objects.filter(kind="", added_by=self.user.pk, digest=photo.digest).delete()
                else:
                    self.refusals.append("A photo was not added: its entry has been voided.")
            except OperationalError as error:
                self._failed(error)
        if self.refusals:
            self.request.session[_refusals_key(kind, pk)] = list(dict.fromkeys(self.refusals))
        return count

    def attach_to_job(self, records: Iterable[Mapping[str, Any]]) -> None:
        """`records` are those of a receipt."""
        ids = {line["record"]: line["id"] for line in records}
        if kind := leading_kind(ids):
            self.attach(kind, ids[kind])

    def _failed(self, error: OperationalError) -> None:
        logger.error("A photo could not be stored: %s", error)
        self.refusals.append(_NOT_STORED)


def leading_kind(kinds: Container[str]) -> str | None:
    """A job's photos go on its failure; or else on its repair, or its removal."""
    return next((kind for kind in Photo.Kind.values if kind in kinds), None)


def _refusals_key(kind: str, pk: int) -> str:
    return f"photos refused for {kind} {pk}"


def take_refusals(request: HttpRequest, kind: str, pk: int) -> list[str]:
    return request.session.pop(_refusals_key(kind, pk), [])
