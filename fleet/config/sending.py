"""The middleware through which every form passes: it is saved once, and what was typed in it is never just dropped.

A view has nothing to do but redirect when it has saved, and build its forms on `HoldableForm`.
"""

from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.db import OperationalError, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, QueryDict
from django.shortcuts import render, resolve_url
from django.utils.html import format_html

from fleet.config.content_policy import View
from fleet.config.outages import outage_page
from fleet.recording.models import SentForm, UnsentForm
from fleet.recording.screens import sent_forms, unsent_forms
from fleet.recording.screens.holding import held
from fleet.recording.screens.keys import FormKey
from fleet.recording.screens.stale_forms import OPENED, Opened

_LOGIN_ENDED = "Nothing was saved, because your login had ended."
_SENT_BEFORE = (
    'You sent this form before with other answers, and <a href="{}">those were saved</a>. These were not saved.'
)
# The logbook's entry forms have a key of their own, which `recording.adding` honours.
_OWN_KEY = "key"


class SendingMiddleware:
    def __init__(self, get_response: View) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.path.startswith("/api/") or request.path.endswith("/logout/"):
            return self.get_response(request)
        try:
            if request.method == "POST" and (key := FormKey.read(request.POST)):
                return self._receive(request, key)
            if request.method == "GET" and (unsent := unsent_forms.waiting(request)):
                return self._bring_back(request, unsent)
        except OperationalError as error:
            # The commit may have failed after the view said that all was well.
            sent_forms.new_messages(request).clear()
            return outage_page(error)
        return self.get_response(request)

    def _receive(self, request: HttpRequest, key: FormKey) -> HttpResponse:
        digest = sent_forms.digest_of(request)
        if _OWN_KEY in request.POST and request.user.is_authenticated:
            return self._save(request, key, digest)
        with sent_forms.turn_at(request.path):
            sent = SentForm.objects.filter(key=key.id).first()
            if sent and sent.digest == digest:
                return sent_forms.repeat(request, sent)
            if not request.user.is_authenticated:
                return self._turn_away(request, key)
            # Sent again with other answers, an edit form is merged like any that is stale.
            if sent and OPENED not in request.POST:
                shown = self._show_unsaved(request, *_sent_before(sent), had_files=bool(request.FILES))
                return shown or HttpResponseRedirect(key.page)
            response = self._save(request, key, digest)
            if response.status_code >= 500:
                transaction.set_rollback(True)
            return response

    def _save(self, request: HttpRequest, key: FormKey, digest: str) -> HttpResponse:
        response = self._respond(request)
        if response.status_code == 403 and not getattr(request, "csrf_processing_done", False):
            if sent := SentForm.objects.filter(key=key.id, digest=digest).first():
                return sent_forms.repeat(request, sent)
            # Logging in again, as in another tab, renews the token that this page has.
            is_ours = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
            return self._turn_away(request, key) if is_ours else response
        if urlsplit(response.get("Location", "")).path != resolve_url(settings.LOGIN_URL):
            sent_forms.remember(request, key, digest, response)
        return response

    def _respond(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        if response.status_code == 404 and (opened := Opened.read(request.POST)):
            context = {"changes": opened.changes_since(), "typed": opened.typed(request.POST)}
            return render(request, "fleet/voided_meanwhile.html", context, status=404)
        return response

    def _turn_away(self, request: Any, key: FormKey) -> HttpResponse:
        """Lead back to the form, by way of the login page if need be."""
        is_logged_in = request.user.is_authenticated
        user = request.user if is_logged_in else User.objects.filter(pk=key.user_id, is_active=True).first()
        # A button that sends elsewhere than its page has nothing typed to keep.
        is_kept = user is not None and urlsplit(key.page).path == urlsplit(request.get_full_path()).path
        back = request.get_full_path() if is_kept else key.page
        response = HttpResponseRedirect(back) if is_logged_in else redirect_to_login(back)
        if user and is_kept:
            unsent_forms.keep(request, key, user, response)
        if not is_kept:
            messages.warning(request, f"{_LOGIN_ENDED} {'Do' if is_logged_in else 'Log in, and do'} it again.")
        elif not is_logged_in:
            messages.warning(request, f"{_LOGIN_ENDED} Log in again as {user} to get the form back as you typed it.")
        return response

    def _bring_back(self, request: Any, unsent: UnsentForm) -> HttpResponse:
        # Django reads the body when the files are first asked for, and would then replace the data.
        request.FILES.clear()
        request.method, request.POST = "POST", QueryDict(unsent.data)
        # Nothing can be saved, so there is nothing to forge.
        request.csrf_processing_done = True
        words = (_LOGIN_ENDED, "Here is what you typed: check it and send it again.")
        if OPENED not in request.POST and (sent := SentForm.objects.filter(key=unsent.key).first()):
            words = _sent_before(sent)
        if not (response := self._show_unsaved(request, *words, had_files=unsent.had_files)):
            request.method, request.POST = "GET", QueryDict()
            response = self.get_response(request)
        if response.status_code < 500:
            unsent.delete()
        return response

    def _show_unsaved(self, request: Any, why: str, advice: str, *, had_files: bool) -> HttpResponse | None:
        """The form as it was sent. None if the view went ahead, as that of a mere button does, and was rolled back."""
        request.POST = held(request.POST)
        messages.warning(request, format_html("{} {}{}", why, advice, " Choose the file again first." * had_files))
        with transaction.atomic():
            response = self._respond(request)
            transaction.set_rollback(True)
        if response.status_code == 200 and not hasattr(request, "saved_at"):
            return response
        sent_forms.new_messages(request).clear()
        if response.status_code >= 400:
            return response
        messages.warning(request, format_html("{} If you still want it, do it again.", why))
        return None


def _sent_before(sent: SentForm) -> tuple[str, str]:
    return format_html(_SENT_BEFORE, sent.outcome), "To save them as well as the first, send the form again."
