"""Remembering the outcome of a form that was saved, and giving it to a second sending."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.contrib.messages.storage.cookie import MessageDecoder, MessageEncoder
from django.core.cache import cache
from django.db import connection, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import timezone
from django.utils.cache import add_never_cache_headers

from fleet.recording.models import SentForm
from fleet.recording.screens.keys import FormKey

_REMEMBERED = timedelta(days=30)
# A browser shows only the answer to the second click of two. That page may hold a secret, so it stays in memory.
_PAGE_SECONDS = 60


def is_password(name: str) -> bool:
    return "password" in name


def digest_of(request: HttpRequest) -> str:
    """Of the answers and the files. Names that begin with an underscore are those of buttons and of bookkeeping."""
    answers = [
        (name, values)
        for name, values in sorted(request.POST.lists())
        if not (name.startswith("_") or name == "csrfmiddlewaretoken" or is_password(name))
    ]
    digest = hashlib.sha256(json.dumps([request.path, answers]).encode())
    for name in sorted(request.FILES):
        for file in request.FILES.getlist(name):
            for chunk in file.chunks():
                digest.update(chunk)
            file.seek(0)
    return digest.hexdigest()


@contextmanager
def turn_at(address: str) -> Iterator[None]:
    """A transaction during which no other form is saved at this address. On SQLite every transaction is that."""
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [address])
        yield


def note_saved(request: Any, address: str) -> None:
    """For a view that may answer a saved form with a page. A redirect shows by itself that the form was saved."""
    request.saved_at = address


def new_messages(request: Any) -> list[Any]:
    """Those that this request has added and not yet shown. Django has no public way to read them and leave them."""
    queued: list[Any] = request._messages._queued_messages
    return queued


def remember(request: HttpRequest, key: FormKey, digest: str, response: HttpResponse) -> None:
    """Does nothing unless the response shows that the form was saved."""
    had_page = response.status_code == 200
    outcome = getattr(request, "saved_at", "") if had_page else response.get("Location", "")
    if not outcome or any(message.level >= messages.ERROR for message in new_messages(request)):
        return
    told = json.dumps(new_messages(request), cls=MessageEncoder)
    with turn_at(request.path):
        SentForm.objects.filter(sent_at__lt=timezone.now() - _REMEMBERED).delete()
        SentForm(key=key.id, digest=digest, outcome=outcome, messages=told, had_page=had_page).save()
    if had_page:
        cache.set(f"page-of-{key.id}", (request.user.pk, response.content), _PAGE_SECONDS)


def repeat(request: HttpRequest, sent: SentForm) -> HttpResponse:
    """The first sending's outcome."""
    user, page = cache.get(f"page-of-{sent.key}", (None, b""))
    if page and user == request.user.pk:
        add_never_cache_headers(response := HttpResponse(page))
        return response
    for message in json.loads(sent.messages, cls=MessageDecoder):
        if message not in messages.get_messages(request):
            messages.add_message(request, message.level, message.message)
    text = "This form was sent more than once. It took effect the first time, and nothing was done twice."
    if any(map(is_password, request.POST)):
        text += " The password is the one that was sent first."
    if sent.had_page:
        text += " What was shown then cannot be shown again."
    messages.info(request, text)
    return HttpResponseRedirect(sent.outcome)
